"""Measure the CPU time and memory of a whole day's search. This needs 11 GB of disk.

The job is started both cold, in a new process as on a cluster, and warm.
"""

import os
from datetime import date
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from benchmarks.days import apart, write_quiet_hours, write_storm
from benchmarks.hours import DAY, search
from magnetrawl.timing import day_span_met


def main(scratch: Path) -> None:
    # Compiling the kernels takes memory too, but only once.
    apart(write_storm, scratch / "short", 60, 2)
    search(scratch / "short", DAY)
    apart(write_quiet_hours, scratch / "day", 24, day_span_met(date.fromisoformat(DAY))[0])
    for start, switch in (("cold", "1"), ("warm", "")):
        with patch.dict(os.environ, MAGNETRAWL_COLD_JOBS=switch):
            cost = search(scratch / "day", DAY)
        live_s = pd.read_parquet(scratch / f"day.run/out/days/{DAY}/livetime.parquet")["livetime_s"].item()
        print(f"a day of {live_s:.0f} s, started {start}: {cost.cpu_seconds:.0f} s, {cost.gigabytes:.2f} GB")
