"""A run needs no person: it respects a live one, takes over from a dead one, and says how far it is."""

import contextlib
import os
import pty
import re
import signal
import subprocess
import sys
import termios
import time

import psutil
import pytest

from tests.support.archives import DAYS, QUICK
from tests.support.workflow import ROOT, Workflow
from tests.workflow.test_command import magnetrawl

WAITS = """
import os, pathlib, time
pathlib.Path("job.pid").write_text(str(os.getpid()))
while pathlib.Path("wait").exists():
    time.sleep(0.05)
"""


def wait_for(condition):
    deadline_s = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("ending", "cold"), [(signal.SIGKILL, "1"), (signal.SIGHUP, "")], ids=["kill", "hang up"])
def test_a_live_run_keeps_its_folder_and_a_dead_one_does_not(workflow, three_days, monkeypatch, ending, cold):
    script = workflow.use_own_workflow() / "workflow/scripts/search_day.py"
    opening = "    wanted = RequestedData"
    script.write_text(script.read_text().replace(opening, f"    exec({WAITS!r})\n{opening}"))
    monkeypatch.setenv("MAGNETRAWL_COLD_JOBS", cold)
    (wait := workflow.folder / "wait").touch()
    command = workflow.command("search", **QUICK, days=DAYS[:1], gbm={"archive": str(three_days)})
    assert "No run has started yet" in magnetrawl(workflow.folder, "status").stdout

    # The tests themselves may run under nohup.
    hearing = "import os, signal, sys; signal.signal(1, signal.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"
    with subprocess.Popen([sys.executable, "-c", hearing, *command], cwd=workflow.folder) as running:
        try:
            wait_for((workflow.folder / "job.pid").exists)
            second = workflow.attempt("search")
            assert second.returncode != 0
            assert f"is locked by another run (process {running.pid} on " in second.stdout
            status = magnetrawl(workflow.folder, "status").stdout
            assert re.search(rf"(?s)Running since .* 0 of 2 jobs.*Running now: search_day {DAYS[0]}", status)
            descendants = psutil.Process(running.pid).children(recursive=True)
            running.send_signal(ending)
            wait_for(lambda: all(map(has_ended, descendants)))
        finally:
            wait.unlink()
            running.kill()
    assert not list(workflow.results.glob("days/*/*.parquet"))
    assert "The last run was interrupted" in magnetrawl(workflow.folder, "status").stdout

    workflow.run("search")
    assert not (workflow.results / ".work").exists()
    assert re.search(r"finished at .*\n1 of 1 days", magnetrawl(workflow.folder, "status").stdout)


def test_a_terminal_gets_a_bar_and_a_killed_job_is_named_at_the_end(tmp_path):
    (tmp_path / "bursts.csv").write_text("trigtime,ra,dec\n2020-04-27 10:00:00,293,22\n")
    workflow = Workflow(tmp_path)
    script = workflow.use_own_workflow() / "workflow/scripts/fit_pbat.py"
    script.write_text(script.read_text() + "    import os\n    os.kill(os.getpid(), 9)\n")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    with subprocess.Popen(workflow.command("triggers", triggers="bursts.csv"), cwd=tmp_path, stderr=theirs) as running:
        os.close(theirs)
        shown = b""
        # Reading fails once the other end has closed.
        with contextlib.suppress(OSError):
            while block := os.read(ours, 4096):
                shown += block
    assert running.returncode != 0
    assert re.search(r"\|.{20}\| 2 of 4 jobs", shown.decode())
    assert "jobs done after" not in shown.decode()
    assert shown.decode().splitlines()[-1].startswith("  fit_pbat: it ended without a message")
    assert "Failed:\n  fit_pbat: it ended" in magnetrawl(tmp_path, "status").stdout


def test_braces_get_one_line_or_just_work(tmp_path):
    workflow = Workflow(tmp_path / "in {braces}")
    for name in ("bursts.csv", "{x}.csv"):
        (workflow.folder / name).write_text("trigtime,ra,dec\n2020-04-27 10:00:00,293,22\n")
    workflow.run("import_triggers", triggers="bursts.csv")
    said = workflow.attempt(triggers="{x}.csv").stdout
    assert said.splitlines()[-1].startswith("ERROR: config: triggers is {x}.csv: should be a path without braces")


def test_the_workflow_uses_only_what_snakemake_documents():
    text = "".join(
        path.read_text()
        for path in (ROOT / "Snakefile", *ROOT.glob("workflow/rules/*"), *ROOT.glob("workflow/scripts/*.py"))
    )
    assert set(re.findall(r"\bworkflow\.(\w+)", text)) == {"source_path"}
    assert set(re.findall(r"\brules(?:\.\w+|, name\))\.(?!smk)(\w+)", text)) == {"output"}
    assert set(re.findall(r"\bsnakemake\.(\w+)", text)) == {
        "utils",
        "input",
        "output",
        "params",
        "wildcards",
        "config",
        "threads",
    }
    sources = [
        path.name
        for path in ROOT.glob("src/magnetrawl/*/*.py")
        if re.search(r"""(import |from |["'])snakemake\.\w""", path.read_text())
    ]
    assert sources == ["_warm.py"]


def test_planning_a_run_imports_none_of_the_slow_libraries(workflow, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    said = workflow.run("--dry-run", days=["2020-04-27"], gbm={"archive": "simulated"})
    imported = {line.split("|")[-1].strip().partition(".")[0] for line in said.splitlines() if "import time:" in line}
    assert "pydantic" in imported
    assert not imported & {"jax", "numba", "sklearn", "healpy", "matplotlib"}
