import time

from magnetrawl.sky import directions_of, nearest
from tests.support.manual import follow
from tests.support.stage import matched
from tests.support.workflow import Workflow


def test_demo_finds_its_bursts(tmp_path):
    """The demo is run by following the manual's first page."""
    demo, start = Workflow(tmp_path, results="results/demo"), time.perf_counter()
    follow("getting-started.md", tmp_path)
    truth, triggers = demo.table("truth"), demo.table("triggers")
    bursts = matched(truth[truth["kind"].isin(["magnetar", "grb"])], triggers)
    bright = bursts[bursts["expected_snr"] > 9]
    print(f"\ndemo: {time.perf_counter() - start:.0f} s; {bright['found'].sum()} of {len(bright)} above SNR 9 found")
    print(f"{matched(truth, triggers)['found'].sum()} of {len(triggers)} triggers match an injected event")
    assert bright["found"].mean() >= 0.95
    assert "Simulated data" in (demo.results / "report/index.html").read_text()

    members = matched(truth, demo.table("catalog")).query("found and subcluster >= 0")
    assert members.groupby("subcluster")["source"].nunique().eq(1).all()
    assert members["source"].nunique() == 3
    assert (members["association"] == members["source"].replace("Unknown source", "unassociated")).all()

    candidates = demo.table("candidates")
    print(candidates[["channel", "ra", "dec", "false_alarm_probability"]])
    for source, channel, radius_deg in (("Unknown source", "subcluster", 5), ("Unknown BAT source", "bat_image", 0.05)):
        found = candidates[candidates["channel"] == channel]
        assert nearest(directions_of(truth[truth["source"] == source]), directions_of(found))[1][0] < radius_deg
    assert (candidates["false_alarm_probability"] < 0.05).sum() == 2
    assert "pulsar" in set(demo.table("busy_periods")["kind"])
