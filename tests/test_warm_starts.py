import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from magnetrawl.jobs._warm import WarmStarts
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
