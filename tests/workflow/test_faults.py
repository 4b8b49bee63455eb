"""Whatever goes wrong in a run, the next one gives the tables of a clean run."""

import os
import shutil
import signal
import subprocess
import time

import pandas as pd
import pytest

from tests.support.server import ERROR_PAGE
from tests.support.stage import Stage
from tests.support.workflow import Workflow

DAY = {"days": ["2020-04-27"], "slides": {"count": 0}}
TABLES = ("livetime", "days/2020-04-27/detections")
DAMAGED, POSHIST = "glg_tte_n1_200427_12z_v00.fit.gz", "glg_poshist_all_200427_v00.fit"


@pytest.fixture
def raw(database, archive):
    stage = Stage.simulated(database, 30, detectors=["n0", "n1", "n3"])
    stage.add_magnetar_burst(15, 100)
    return stage.write(archive.root / "daily/2020/04/27/current")


def test_a_rerun_after_each_fault_gives_the_clean_tables(workflow, raw, archive, shared_results, tmp_path):
    (raw / DAMAGED).write_bytes((raw / DAMAGED).read_bytes()[:5000])
    clean = Workflow(tmp_path / "clean", shared_results)
    clean.run("search", **DAY, gbm={"archive": str(raw)})

    archive.faults[POSHIST] = ["stall", ERROR_PAGE]
    quick = {"timeout_s": 0.5, "retries": 1, "first_pause_s": 0}
    failed = workflow.attempt("search", **DAY, gbm={"archive": archive.url}, downloads=quick)
    assert failed.returncode != 0
    assert f"{POSHIST}: the server sends a web page in place of the file" in failed.stdout
    assert "1 day to search" in failed.stdout

    # Everything is killed at once, while the search holds its first output open.
    with subprocess.Popen(workflow.command("search"), cwd=workflow.folder, start_new_session=True) as running:
        while not list(workflow.results.glob(".work/*/days/*/.partial-*")):
            assert running.poll() is None
            time.sleep(0.02)
        os.killpg(running.pid, signal.SIGKILL)

    # A limit on the size of files stands in for a full disk.
    full = workflow.attempt("search", under=["bash", "-c", 'ulimit -f 20 && exec "$@"', "-"])
    assert "cannot be written (File too large); make room and run again" in full.stdout
    assert not [path for path in (workflow.results / "days").rglob("*") if path.is_file()]

    last_lines = workflow.run("search").splitlines()[-6:]
    assert f"  {DAMAGED}: truncated: the gzip stream ends early" in last_lines
    for name in TABLES:
        assert len(clean.table(name)) == 1
        pd.testing.assert_frame_equal(workflow.table(name), clean.table(name))
    day = workflow.table("livetime").squeeze()
    assert day["livetime_s"] == pytest.approx(30)
    assert [lost["detector"] for lost in day["lost"] if lost["reason"] == "bad file"] == ["n1"]
    assert f"{DAMAGED}: truncated" in day["note"]
    assert not list(workflow.results.glob("raw/*/*"))


@pytest.mark.long
def test_bad_missing_new_and_deleted_files_in_a_folder(workflow, raw):
    whole = (raw / POSHIST).read_bytes()
    (raw / POSHIST).write_bytes(whole[:7000])
    failed = workflow.attempt("search", **DAY, gbm={"archive": str(raw)})
    assert failed.returncode != 0
    assert f"ERROR: {raw / POSHIST}: not a whole poshist file" in failed.stdout
    assert "Traceback" not in failed.stdout
    assert not [path for path in (workflow.results / "days").rglob("*") if path.is_file()]

    (raw / POSHIST).unlink()
    assert "WARNING: 2020-04-27: 0 s searched; no attitude (poshist or trigdat): 30 s" in workflow.run()
    assert workflow.table("livetime")["livetime_s"].item() == 0
    assert workflow.table("catalog").empty
    assert "1 day without usable data" in (workflow.results / "report/index.html").read_text()

    (raw / POSHIST).write_bytes(whole)
    workflow.run("search")
    assert workflow.table("livetime")["livetime_s"].item() == pytest.approx(30)
    assert {path.name[:4] for path in raw.iterdir()} == {"glg_"}
    shutil.rmtree(raw)
    assert "search_day" not in workflow.would_run("search")
    raw.mkdir()
    assert (
        "no longer has files that were read before" in workflow.attempt("search", search={"threshold_sigma": 7}).stdout
    )
