import pandas as pd
import pytest

from magnetrawl.bat import mark_pending_data
from magnetrawl.report import announce_news
from magnetrawl.report.summary import _news

KNOWN, OTHER = "SGR 1935+2154", "4U 0142+61"


@pytest.fixture
def announce(tmp_path, monkeypatch):
    def run(bursts, candidates=()):
        table = pd.DataFrame(bursts, columns=["trigger_id", "association"])
        columns = ["channel", "ra", "dec", "radius90_deg", "false_alarm_probability"]
        tables = {
            "bursts": table.assign(trigtime=pd.to_datetime(table["trigger_id"], utc=True), ra_max=1.0, dec_max=2.0),
            "candidates": pd.DataFrame(candidates, columns=columns).assign(likely_binary=False),
            "bursts_per_magnetar": pd.DataFrame({"magnetar": [KNOWN, OTHER]}),
        }
        monkeypatch.setattr(_news, "read_table", lambda path: tables[path.stem])
        return announce_news(tmp_path, quiet_days=30)

    return run


def test_each_thing_is_new_once(announce):
    old = [("2020-01-01", KNOWN), ("2020-03-25", OTHER)]
    assert announce(old) == []
    now = [*old, ("2020-04-10", KNOWN), ("2020-04-11", OTHER), ("2020-04-12", "unassociated")]
    lines = announce(now, [("subcluster", 10, 20, 3, 0.2)])
    assert lines[0] == "New since the last run: 3 bursts."
    assert lines[4:] == [
        f"  {KNOWN} became active on 2020-04-10, after 100 days without a burst: 1 new burst",
        "  New candidate: subcluster at RA 10.00, Dec +20.00: false-alarm probability 0.2",
    ]
    assert announce(now, [("subcluster", 11, 21, 3, 0.1)]) == ["Nothing new since the last run."]
    assert "More significant candidate" in announce(now, [("subcluster", 11, 21, 3, 0.005)])[1]


def test_a_burst_that_gets_its_name_later_makes_its_source_active(announce):
    announce([])
    announce([("2020-04-10", "unassociated")])
    lines = announce([("2020-04-10", KNOWN), ("2020-04-11", KNOWN)])
    assert lines[-1] == f"  {KNOWN} became active on 2020-04-10, its first burst in these results: 2 new bursts"


def test_only_a_lack_of_recent_bat_data_is_not_there_yet():
    ids = ["20200401-1", "20200427-1", "20200427-2", "20200427-3"]
    notes = ["no BAT data", "no BAT data", "too little BAT data around the trigger", None]
    marked = mark_pending_data(pd.DataFrame({"trigger_id": ids, "bat_note": notes}), "bat_note", ["2020-04-27"])[
        "bat_note"
    ]
    assert list(marked[:3]) == [notes[0], "no BAT data: not there yet", notes[2]]
    assert pd.isna(marked[3])
