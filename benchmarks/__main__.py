"""Run the benchmarks: all of them with `make bench`, or some with `python -m benchmarks NAME…`.

Each runs in a process of its own, and on one core unless it says otherwise.
"""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.jobs import CORES

ALL = (
    "interface",
    "fits",
    "followups",
    "demo",
    "sources",
    "planning",
    "archive",
    "search",
    "hours",
    "day",
    "source",
    "short_boxcars",
    "exposure",
    "imaging",
)

if len(sys.argv) == 2:
    os.sched_setaffinity(0, CORES[:1])
    with TemporaryDirectory() as scratch:
        import_module(f"benchmarks.{sys.argv[1]}").main(Path(scratch))
else:
    # Each benchmark gets a new process, because the jobs that it times inherit its peak memory.
    for name in sys.argv[1:] or ALL:
        subprocess.run([sys.executable, "-u", "-m", "benchmarks", name], check=True)
