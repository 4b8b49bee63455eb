import logging
import os
import select
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from magnetrawl.jobs import _warm, start_jobs_warm
from magnetrawl.jobs._warm import WarmStarts
from magnetrawl.kernels._tested import TESTED_VERSIONS
from tests.support.workflow import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs start warm only on Linux")


@pytest.fixture
def run(tmp_path):
    starts = WarmStarts()

    def run_source(name, source, **environment):
        (tmp_path / name).write_text(source)
        return starts.run(str(tmp_path / name), environment)

    yield run_source
    starts.close()


def test_each_script_has_its_own_process_environment_and_status(run):
    sources = {
        "marks.py": "import sys, os; sys.marked = True; sys.exit(int(os.environ['STATUS']))",
        "looks.py": "import sys; assert not hasattr(sys, 'marked')",
        "lacks.py": "from magnetrawl.jobs import nothing",
        "dies.py": "import os; os.kill(os.getpid(), 9)",
    }
    assert [run(*item, STATUS="3") for item in sources.items()] == [3, 0, 1, -9]


def test_scripts_run_side_by_side(run, tmp_path):
    waits = "import pathlib, time\npathlib.Path({!r}).touch()\nwhile not pathlib.Path({!r}).exists(): time.sleep(0.01)"
    one, other = str(tmp_path / "one"), str(tmp_path / "other")
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(run, ["a.py", "b.py"], [waits.format(one, other), waits.format(other, one)])) == [0, 0]


def test_the_end_of_the_server_fails_the_job_and_hangs_nothing(run):
    with pytest.raises(OSError, match="has ended"):
        run("kills.py", "import os; os.kill(os.getppid(), 9)")


def test_no_scripts_imports_start_jax_which_would_not_survive_a_fork():
    program = """
import pathlib, sys, threading
from magnetrawl.jobs._warm_server import import_for
for script in pathlib.Path(sys.argv[1]).glob("*.py"):
    import_for(script.read_bytes())
from jax._src import xla_bridge
assert not xla_bridge.backends_are_initialized()
assert threading.active_count() == 1
"""
    subprocess.run([sys.executable, "-c", program, ROOT / "workflow/scripts"], check=True)


@pytest.mark.parametrize("untested", [None, *TESTED_VERSIONS])
def test_jobs_start_warm_only_with_the_tested_versions(untested, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.delenv("MAGNETRAWL_COLD_JOBS", raising=False)
    monkeypatch.setattr(_warm, "WarmStarts", lambda: SimpleNamespace(close=lambda: None))
    for package, version in TESTED_VERSIONS.items():
        module = SimpleNamespace(__version__=f"{version}1.0" if package == untested else f"{version}.7")
        monkeypatch.setitem(sys.modules, package, module)
    script_class = SimpleNamespace(execute_script=None)
    # Another version may have no such class.
    monkeypatch.setitem(
        sys.modules, "snakemake.script", None if untested else SimpleNamespace(PythonScript=script_class)
    )
    start_jobs_warm()
    assert (script_class.execute_script is None) == ("doing without warm starts" in caplog.text) == bool(untested)


def children_end_with(program, count):
    """Kill a program once its children have each printed their process id, and tell whether all of them end."""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, bufsize=0) as parent:
        try:
            children = [int(parent.stdout.readline()) for _ in range(count)]
        finally:
            parent.kill()
        # Every descendant holds the pipe open for as long as it lives.
        if select.select([parent.stdout], [], [], 60)[0]:
            return parent.stdout.read() == b""
    for pid in children:
        os.kill(pid, signal.SIGKILL)
    return False


def test_the_server_and_its_jobs_end_with_a_killed_run(tmp_path):
    (script := tmp_path / "waits.py").write_text("import os, time; print(os.getpid(), flush=True); time.sleep(600)")
    program = f"from magnetrawl.jobs._warm import WarmStarts; WarmStarts().run({str(script)!r}, {{}})"
    assert children_end_with(program, 1)


def test_the_drawing_processes_end_with_a_killed_report(tmp_path):
    program = f"""
import os, pathlib, time
from magnetrawl.report.figures._drawing import Drawing, redraw
def wait():
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)
redraw([Drawing(name, wait, ()) for name in "ab"], pathlib.Path({str(tmp_path)!r}), 2)
"""
    assert children_end_with(program, 2)


def test_the_report_forks_only_on_linux(tmp_path, monkeypatch):
    from magnetrawl.report.figures import _drawing

    drawn_by = []
    monkeypatch.setattr(_drawing, "_draw", lambda *arguments: drawn_by.append(os.getpid()))
    monkeypatch.setattr(_drawing, "sys", SimpleNamespace(platform="darwin"))
    _drawing.redraw([_drawing.Drawing(name, print, ()) for name in "ab"], tmp_path, 2)
    assert drawn_by == [os.getpid()] * 2
