"""`make bench`, or `python -m benchmarks NAME…` for some of them. They run on one core unless they say otherwise."""

import os
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.jobs import CORES

os.sched_setaffinity(0, CORES[:1])
for name in sys.argv[1:] or (
    "interface",
    "followups",
    "demo",
    "sources",
    "archive",
    "search",
    "hours",
    "exposure",
    "imaging",
):
    with TemporaryDirectory() as scratch:
        import_module(f"benchmarks.{name}").main(Path(scratch))
