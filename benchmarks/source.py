"""Measure what the setting `source` adds to a quiet day's search time, memory and size of results.

This needs 11 GB of disk. The source is the north celestial pole, which the Earth seldom hides, so this is the worst
case.
"""

import os
from datetime import date
from pathlib import Path
from unittest.mock import patch

from benchmarks.days import apart, write_quiet_hours, write_storm
from benchmarks.hours import DAY, unzipping_s, with_gzip
from benchmarks.jobs import snakemake
from magnetrawl.timing import day_span_met

SOURCES = {"blind": {}, "with a source": {"source": {"name": "Pole", "ra_deg": 0, "dec_deg": 90}}}


def main(scratch: Path) -> None:
    apart(write_storm, scratch / "short", 60, 2)
    apart(write_quiet_hours, scratch / "day", 24, day_span_met(date.fromisoformat(DAY))[0])
    for name, source in SOURCES.items():
        # Compiling the kernels takes time and memory too, but only once.
        short = {"days": [DAY], "gbm": {"archive": str(scratch / "short")}} | source
        snakemake(scratch / f"short {name}", short, "search")

        folder, config = scratch / name, short | {"gbm": {"archive": str(scratch / "day")}}
        snakemake(folder, config, "out/shared/bank.parquet")
        with patch.dict(os.environ, MAGNETRAWL_COLD_JOBS="1"):
            cost = snakemake(folder, config, f"out/days/{DAY}/detections.parquet")
        snakemake(folder, config, "catalog", "exposure")
        files = [path for path in (folder / "out/days").rglob("*") if path.is_file()]
        megabytes = sum(path.stat().st_size for path in files) / 1e6
        print(f"{name}: {cost.cpu_seconds:.0f} s, {cost.gigabytes:.2f} GB started cold, {megabytes:.2f} MB under days/")
    print(f"gzip: {unzipping_s(scratch / 'day', with_gzip):.0f} s")
