"""The memory of a whole day's search, in a job that starts cold as on a cluster. Its files take 11 GB of disk."""

import os
from datetime import date
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from benchmarks.days import apart, write_quiet_hours
from benchmarks.hours import DAY, search
from magnetrawl.timing import day_span_met


def main(scratch: Path) -> None:
    apart(write_quiet_hours, scratch / "day", 24, day_span_met(date.fromisoformat(DAY))[0])
    with patch.dict(os.environ, MAGNETRAWL_COLD_JOBS="1"):
        cost = search(scratch / "day", DAY)
    live_s = pd.read_parquet(scratch / f"day.run/out/days/{DAY}/livetime.parquet")["livetime_s"].item()
    print(f"a whole day, {live_s:.0f} s of data: {cost.cpu_seconds:.0f} s, {cost.gigabytes:.2f} GB")
