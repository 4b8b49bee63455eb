"""Runs whose days and files are chosen from the on-board triggers."""

import re

import pytest

from magnetrawl.config import parse_settings
from magnetrawl.runs import status_lines
from tests.support.archives import QUICK
from tests.support.on_board import entry, met_of, write_catalog, write_trigger
from tests.support.stage import Stage

DETECTORS = ["n0", "n1", "n3", "n4"]
IMPATIENT = {"retries": 1, "first_pause_s": 0}


def stage_at(database, time, seconds, bursts_s):
    stage = Stage.simulated(database, seconds, detectors=DETECTORS, start_met=met_of(time))
    for at_s in bursts_s:
        stage.add_magnetar_burst(at_s, 100)
    return stage, stage.events()


def test_only_the_chosen_triggers_are_fetched_and_each_burst_is_found_once(workflow, archive, database):
    tree = archive.root / "FTP/fermi/data/gbm"
    # Two triggers whose files share 20 s and a burst. The second one's run on past midnight, to another burst.
    times = ["2020-04-27 23:57:30", "2020-04-27 23:59:50"]
    stage, events = stage_at(database, "2020-04-27 23:57:10", 220, [90, 185])
    wanted = set().union(*(write_trigger(tree, time, stage, events, reach_s=80) for time in times))
    stage.write(tree / "daily/2020/04/27/current", events)
    write_trigger(tree, "2020-04-27 12:00:00", *stage_at(database, "2020-04-27 11:59:40", 40, [20]))
    others = entry("2020-04-27 12:00:00", "GRB", (10, -40)), entry("2020-04-22 01:00:00", position=(26.6, 61.8))
    write_catalog(archive.root / "fermigtrig.csv", *map(entry, times), *others)

    gbm = {"archive": archive.url, "data": "triggered", "trigger_catalog": archive.url + "fermigtrig.csv"}
    days = {"start": "2020-04-20", "end": "2020-04-30", "near_triggers": 1}
    output = workflow.run("search", source="SGR 1935", days=days, gbm=gbm, downloads=IMPATIENT, **QUICK)
    assert set(archive.files_asked_for()) == wanted | {"fermigtrig.csv"}
    assert not [path for _, path in archive.requests if "daily" in path]
    assert "the files of 2 on-board triggers" in output
    assert re.search(r"all days, 107.2 GB on 11 days; days near .*, 29.2 GB on 3 days; triggered files", output)

    livetime = workflow.table("livetime")
    assert dict(zip(map(str, livetime["day"]), livetime["status"], strict=True)) == {
        "2020-04-26": "not asked for",
        "2020-04-27": "searched",
        "2020-04-28": "searched",
    }
    assert livetime["livetime_s"].sum() == pytest.approx(220, abs=2)
    assert "no TTE data" not in " ".join(livetime["note"])
    found = [workflow.table(f"days/2020-04-{day}/detections").query("directed_only != True") for day in (27, 28)]
    for detections, at_s in zip(found, (90, 185), strict=True):
        assert detections["met"].item() == pytest.approx(stage.zero_met + at_s, abs=1)
    assert "2 of 2 days have been searched." in status_lines(
        parse_settings(workflow.config | {"results": workflow.results})
    )

    # Without a network the same days are meant. The whole days give the burst the SNR that the shared 20 s gave.
    archive.outage = lambda: 503
    assert "Nothing to be done" in workflow.run("search")
    archive.outage = lambda: None
    output = workflow.run("search", days=days | {"near_triggers": 0}, gbm=gbm | {"data": "all"})
    assert "gbm.data was triggered and is all" in output
    assert list(map(str, workflow.table("livetime")["day"])) == ["2020-04-27"]
    whole = workflow.table("days/2020-04-27/detections").query("directed_only != True")
    assert whole["snr"].item() == pytest.approx(found[0]["snr"].item(), rel=0.02)


def test_a_run_says_what_its_archive_lacks_and_which_files_it_skips(workflow, archive, database):
    write_trigger(archive.root, "2020-04-27 12:00:00", *stage_at(database, "2020-04-27 11:59:40", 40, [20]))
    archive.put("triggers/2020/bn200427500/current/glg_tte_n5_bn200427500_v00.fit.bz2", b"")
    output = workflow.run("search", days=["2020-04-27", "2020-04-29"], gbm={"archive": archive.url}, **QUICK)
    assert "The GBM archive has no daily/ folder of continuous data" in output
    assert "glg_tte_n5_bn200427500_v00.fit.bz2" in output
    livetime = workflow.table("livetime")
    assert list(livetime["status"]) == ["searched", "not in the archive"]
    assert "no TTE data" not in " ".join(livetime["note"])
