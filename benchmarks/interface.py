"""Time the search for GRB 131229A in its triggered files, from Python and through the workflow."""

import subprocess
import sys
import time
from pathlib import Path

from benchmarks.jobs import DATA, snakemake

PROGRAM = """
import sys, time
start = time.perf_counter()
import magnetrawl as mt
imported_s = time.perf_counter() - start
triggers = mt.search_span("2013-12-29 06:39:00", "2013-12-29 06:40:00", archive=sys.argv[1])
place = mt.localize(max(triggers, key=lambda trigger: trigger.snr))
print(f"RA {place.ra_max:.2f}, Dec {place.dec_max:.2f}; the import took {imported_s * 1000:.0f} ms")
"""


def main(scratch: Path) -> None:
    folder = DATA / "gbm/bn131229277"
    if not folder.is_dir():
        print(f"the Python interface is not timed: there is no {folder}")
        return
    for caches in ("as they were", "warm"):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", PROGRAM, folder], cwd=scratch, check=True)
        print(f"from import to the position, with the caches {caches}: {time.perf_counter() - start:.1f} s")
    for caches in ("as they were", "warm"):
        cost = snakemake(scratch / caches, {"days": ["2013-12-29"], "gbm": {"archive": str(folder)}}, "triggers")
        print(f"to the target triggers in a new folder, with the caches {caches}: {cost.seconds:.1f} s")
