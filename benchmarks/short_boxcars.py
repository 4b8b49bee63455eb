"""Measure the CPU time and memory that boxcars down to 0.25 ms add to a search of 14 detectors with one time slide."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.days import apart, write_quiet_seconds, write_storm
from magnetrawl.config import Bank
from magnetrawl.gbm import cached_database
from magnetrawl.jobs import share_compiled_kernels
from magnetrawl.jobs._process import keep_freed_memory
from magnetrawl.search import cached_bank
from tests.support.stage import GROUPS, search_folder

SETTINGS = {"off": {}, "on": {"shortest_duration_s": 0.00025}}


def search(folder: Path, settings: dict) -> tuple[float, float]:
    """Return a search's CPU time and peak memory in GB. A first search of one minute loads the kernels."""
    keep_freed_memory()
    share_compiled_kernels()
    bank = cached_bank(cached_database(), Bank(), GROUPS, seed=0)
    search_folder(folder.parent / "first", bank, **settings)
    start_s = time.process_time()
    search_folder(folder, bank, slides=1, **settings)
    return time.process_time() - start_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main(scratch: Path) -> None:
    apart(write_storm, scratch / "first", 60, 2)
    apart(write_quiet_seconds, scratch / "quiet half hour", 1800)
    apart(write_storm, scratch / "100 bursts in six minutes", 360, 100)
    for name in ("quiet half hour", "100 bursts in six minutes"):
        for state, settings in SETTINGS.items():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                cpu_s, gigabytes = pool.submit(search, scratch / name, settings).result()
            print(f"{name}, {state}: {cpu_s:.1f} s, {gigabytes:.2f} GB")
