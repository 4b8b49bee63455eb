"""Follow-ups of real files, from Python and from the shell."""

import json
import shutil
import sys
from datetime import UTC, datetime

import numpy as np
import pytest

import magnetrawl as mt
from magnetrawl import cli
from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._writers import write_poshist
from magnetrawl.timing import met_from_utc
from tests.support.stage import GRB_RA_DEC

SWIFT = dict(zip(("ra_deg", "dec_deg"), GRB_RA_DEC, strict=True))
GRB_TIME = "2013-12-29 06:39:24.483"
KILONOVA = [{"name": "GRB 170817A", "time": "17/08/17 12:41:06.45"}]


def test_grb_131229a(real_data):
    rows = [
        {"name": "with", "time": GRB_TIME} | SWIFT,
        {"name": "without", "time": GRB_TIME},
        {"name": "hidden", "time": GRB_TIME, "ra_deg": 228, "dec_deg": -25},
        {"name": "outside", "time": "2013-12-29 08:00:00"},
        {"name": "slip", "time": "soon"},
        {"name": "quiet", "time": "2013-12-29 06:38:30"},
    ]
    found = mt.follow_up_in_full(rows, archive=real_data / "gbm/bn131229277")
    table = found.table.set_index("name")
    print(found, found.text("with"), sep="\n")
    assert list(table["status"]) == ["detected", "detected", "occulted", "no_data", "no_data", "upper_limit"]
    assert list(table["reason"][2:4]) == ["the position was behind the Earth", "there are no TTE data of that time"]
    assert "'soon'" in table.at["slip", "reason"]
    assert table.at["with", "offset_deg"] < 3
    assert table.at["with", "position_probability"] > 0.99
    # The window holds only the first second of the burst, and the fit all of it.
    assert list(table["fluence"][:2]) == pytest.approx([1.0e-5] * 2, rel=0.1)
    assert table["classification"][:2].str.startswith("GRB").all()
    span = "2013-12-29 06:39:00", "2013-12-29 06:40:00"
    trigger = mt.search_span(*span, archive=real_data / "gbm/bn131229277").table.nlargest(1, "snr").squeeze()
    assert list(table["trigger_id"][:2]) == [trigger["trigger_id"]] * 2
    assert list(table["snr"][:2]) == pytest.approx([trigger["snr"]] * 2, rel=1e-5)

    skymap = found.limits.query("spectrum == 'magnetar' and duration == 0.1")["skymap"].item()
    assert np.isnan(skymap).mean() == pytest.approx(0.31, abs=0.02)
    assert np.nanmedian(skymap) < table.at["quiet", "fluence_limit"] < np.nanmax(skymap)
    assert [len(found.plot(name).axes) for name in ("with", "quiet", "outside")] == [3, 4, 0]


def test_grb_170817a_needs_an_attitude(real_data, tmp_path):
    folder = shutil.copytree(real_data / "gbm/bn170817529", tmp_path / "files")
    refused = mt.follow_up(KILONOVA, archive=folder).squeeze()
    assert list(refused[["status", "reason"]]) == ["no_data", "there is no attitude (poshist or trigdat)"]

    # The real attitude is not at hand. Over the whole sky and in one detector, any will do.
    met = met_from_utc(datetime(2017, 8, 17, 12, 41, 6, tzinfo=UTC))
    write_poshist(folder / "glg_poshist_all_170817_v00.fit", survey_attitude(np.arange(met - 600, met + 600)))
    found = mt.follow_up_in_full(KILONOVA, archive=folder)
    print(found)
    assert found.table["status"].item() == "detected"
    assert 0.1 < found.table["duration"].item() < 1


def look(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["magnetrawl", "look", *map(str, arguments)])
    cli.main()


def test_the_command_gives_the_same_as_python(real_data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    archive, radio = real_data / "gbm/bn131229277", ["--dm", 500, "--frequency", 600]
    look(
        monkeypatch,
        "13/12/29",
        "06:41:05.762",
        "--ra",
        "05:40:55.8",
        "--dec",
        "-04:23:46",
        *radio,
        "--archive",
        archive,
        "--json",
    )
    printed = json.loads(capsys.readouterr().out)
    assert printed["time"].startswith("2013-12-29T06:40:59.999")
    assert (len(printed["limits"]), [path.name for path in tmp_path.iterdir()]) == (9, [printed["figure"]])
    row = mt.follow_up([{"name": "same", "time": printed["time"]} | SWIFT], archive=archive).squeeze()
    for name in ("snr", "false_alarm_probability", "fluence_limit"):
        assert printed[name] == pytest.approx(row[name], rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["04/05/2020 12:00:00"], "TIME: .*day or with the month|TIME: .*could be"),
        ([GRB_TIME, "--ra", "10"], "--dec"),
        ([GRB_TIME, "--source", "SGR 1953+2154"], "SGR 1935"),
        ([GRB_TIME, "--figure", "a.txt"], "--figure: is a.txt"),
        ([GRB_TIME, "--bat-archive", "absent"], "absent: as BAT's archive"),
    ],
)
def test_the_command_names_a_slip(monkeypatch, tmp_path, arguments, message):
    with pytest.raises(SystemExit, match=message):
        look(monkeypatch, *arguments, "--archive", tmp_path)
