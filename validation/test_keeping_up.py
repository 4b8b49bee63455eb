"""Check that a run which is repeated on a schedule picks up late BAT files and the next day's data."""

import shutil

from tests.support.workflow import SMALL_SIMULATION, Workflow


def test_late_bat_files_and_a_new_day_are_news(tmp_path, shared_results, archive, monkeypatch):
    simulation, workflow = (Workflow(tmp_path / name, shared_results) for name in ("simulation", "scheduled"))
    magnetar = SMALL_SIMULATION["simulation"]["magnetars"][0] | {"last_day": "2020-04-28"}
    both_days = SMALL_SIMULATION | {"simulation": SMALL_SIMULATION["simulation"] | {"magnetars": [magnetar]}}
    simulation.run("collect_truth", "out/simulated/bat/2020-04-27", **both_days)
    url, observations = archive.publish(simulation.results / "simulated"), archive.root / "FTP/swift/data/obs/2020_04"
    shutil.move(observations, tmp_path / "late")
    observations.mkdir()
    archives = {"gbm": {"archive": url}, "bat": {"archive": url, "imager": "native"}}

    monkeypatch.setenv("MAGNETRAWL_NOW", "2020-04-28T06:00")
    workflow.run(days={"start": "2020-04-27", "end": "yesterday"}, **archives)
    assert set(workflow.table("triggers")["bat_note"]) == {"no BAT data: not there yet"}
    searched = (workflow.results / "days/2020-04-27/detections.parquet").stat().st_mtime_ns

    shutil.copytree(tmp_path / "late", observations, dirs_exist_ok=True)
    monkeypatch.setenv("MAGNETRAWL_NOW", "2020-04-29T06:00")
    output = workflow.run()
    print(output[output.rindex("Searched ") :])
    assert "search_bat_rates runs again for 2020-04-27" in output
    assert "New since the last run: 4 bursts." in output
    assert "No scaled maps were found under swift/data/trend, for 2020-04-27." in output
    assert list(workflow.table("triggers")["bat_snr"].notna()) == [True] * 4 + [False] * 4
    assert workflow.table("catalog")["loc_source"].eq("BAT").any()
    assert (workflow.results / "days/2020-04-27/detections.parquet").stat().st_mtime_ns == searched
    assert workflow.would_run() == set()
