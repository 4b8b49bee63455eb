"""A run from cron, on a clock that the test sets."""

import shutil

import pandas as pd
import pytest

from tests.support.stage import NOON_MET, Stage
from tests.support.workflow import Workflow

DAY_S = 86400
TO_TODAY = {"days": {"start": "2020-04-26", "end": "today"}, "slides": {"count": 0}}


def publish(database, folder, start_met):
    stage = Stage.simulated(database, 30, detectors=["n0", "n1", "n3", "n4"], start_met=start_met)
    stage.add_magnetar_burst(15, 100)
    return stage.write(folder)


@pytest.mark.long
def test_a_day_searched_too_early_is_whole_after_the_next_run(
    workflow, archive, database, shared_results, tmp_path, monkeypatch
):
    publish(database, archive.root / "daily/2020/04/26/current", NOON_MET - DAY_S)
    arriving = publish(database, archive.root / "daily/2020/04/27/current", NOON_MET)
    (late := tmp_path / "late").mkdir()
    for path in arriving.glob("glg_tte_n[03]_*"):
        shutil.move(path, late)

    monkeypatch.setenv("MAGNETRAWL_NOW", "2020-04-28T03:00")
    output = workflow.run("search", **TO_TODAY, gbm={"archive": archive.url})
    assert "The archive does not have the GBM files of 2020-04-26, 2020-04-27, 2020-04-28 yet." in output
    today = workflow.table("livetime").iloc[-1]
    assert (today["status"], today["note"]) == ("not there yet", "not there yet: 86400 s")
    early_snr = workflow.table("days/2020-04-27/detections")["snr"].item()
    # The day's record, in its own folder, will note the last look.
    finished = {path: path.stat().st_mtime_ns for path in (workflow.results / "days/2020-04-26").glob("*.*")}
    assert len(finished) == 4

    # Cron was off for a while. The early day still gets its look, and then all three have settled.
    shutil.copytree(late, arriving, dirs_exist_ok=True)
    monkeypatch.setenv("MAGNETRAWL_NOW", "2020-05-20T03:00")
    archive.requests.clear()
    output = workflow.run("search", days={"start": "2020-04-26", "end": "2020-04-28"})
    assert "New files have arrived, so search_day runs again for 2020-04-27." in output
    assert list(workflow.table("livetime")["status"]) == ["searched", "searched", "not observed"]
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert not [name for name in archive.files_asked_for() if "200426" in name]

    clean = Workflow(tmp_path / "clean", shared_results)
    clean.run("search", hours=["2020-04-27T12"], slides={"count": 0}, gbm={"archive": str(arriving)})
    detections = workflow.table("days/2020-04-27/detections")
    pd.testing.assert_frame_equal(detections, clean.table("days/2020-04-27/detections"))
    assert detections["snr"].item() > early_snr
    assert "not asked for: 82800 s" in clean.table("livetime")["note"].item()

    archive.requests.clear()
    assert workflow.would_run("search") == set()
    assert not archive.requests
    assert workflow.plan("search", **TO_TODAY)["search_day"] == 22


def test_a_failing_trigger_catalog_stops_nothing_and_is_asked_for_again(tmp_path, archive):
    (tmp_path / "bursts.csv").write_text("trigtime,duration,ra,dec\n2020-04-27 18:26:20.2,0.1,293,20\n")
    columns = "trigger_name,trigger_time,ra,dec,trigger_type,error_radius,trigger_timescale,localization_source"
    entry = 'bn200427768,2020-04-27 18:26:20.155,293.73,21.89,SGR,0.05,16,"Swift, BAT"'
    url = archive.put("fermigtrig.csv", f"{columns}\n{entry}\n".encode())
    archive.faults["fermigtrig.csv"] = [503] * 2
    workflow = Workflow(tmp_path)

    quick = {"retries": 1, "first_pause_s": 0}
    last_lines = workflow.run("triggers", triggers="bursts.csv", gbm={"trigger_catalog": url}, downloads=quick)[-500:]
    assert "The GBM trigger catalog could not be fetched" in last_lines
    assert workflow.table("triggers")["position_from"].isna().all()
    assert "could not be fetched" not in workflow.run("triggers")
    assert workflow.table("triggers")["position_from"].item() == "Swift, BAT"
