"""Measure the search's time and disk space per amount of data, for quiet hours, real hours, a flare and a storm.

The time is compared with that of unzipping the same files with Python's `gzip`. Each case is searched with the default
time slide. The time of a search of a few seconds is the fixed cost, and is subtracted.
"""

import gzip
import shutil
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from isal import isal_zlib

from benchmarks.days import (
    apart,
    write_quiet_hours,
    write_quiet_seconds,
    write_real_hours,
    write_solar_flare,
    write_storm,
)
from benchmarks.jobs import DATA, Cost, snakemake

DAY = "2020-04-27"
REAL_SETS = {"bn131229277": "2013-12-29", "bn190525032": "2019-05-25"}
ARCHIVE_S = 4748 * 86400 * 0.85
"""The live time of 2013–2025."""


def with_gzip(path: Path) -> None:
    gzip.decompress(path.read_bytes())


def with_isal(path: Path) -> None:
    stream = isal_zlib.decompressobj(wbits=31)
    with path.open("rb") as file:
        while packed := file.read(400_000):
            stream.decompress(packed)


def unzipping_s(archive: Path, unzip: Callable[[Path], None]) -> float:
    start = time.process_time()
    for path in archive.glob("glg_tte_*.gz"):
        unzip(path)
    return time.process_time() - start


def run(archive: Path, day: str, *targets: str) -> Cost:
    return snakemake(archive.with_suffix(".run"), {"days": [day], "gbm": {"archive": str(archive)}}, *targets)


def search(archive: Path, day: str) -> Cost:
    run(archive, day, "out/shared/bank.parquet")
    shutil.rmtree(archive.with_suffix(".run") / "out/days", ignore_errors=True)
    return run(archive, day, f"out/days/{day}/detections.parquet")


def time_search(name: str, archive: Path, day: str, fixed_s: float) -> None:
    """Print the cost of one search. `gzip` is timed before and after it, since the machine's speed drifts."""
    before_s, cost = unzipping_s(archive, with_gzip), search(archive, day)
    gzip_s, isal_s = (before_s + unzipping_s(archive, with_gzip)) / 2, unzipping_s(archive, with_isal)
    live_s = pd.read_parquet(archive.with_suffix(".run") / f"out/days/{day}/livetime.parquet")["livetime_s"].item()
    further_s = cost.cpu_seconds - fixed_s
    print(
        f"{name}: {further_s:.1f} s for {live_s:.0f} s of data; {further_s / gzip_s:.1f} × gzip ({gzip_s:.2f} s), "
        f"{further_s / isal_s:.1f} × isal; {cost.gigabytes:.2f} GB; "
        f"{further_s / live_s * ARCHIVE_S / 86400:.1f} core-days for 2013–2025"
    )


def weigh_results(archive: Path, day: str) -> None:
    run(archive, day, "triggers", f"out/days/{day}/exposure.parquet")
    folder = archive.with_suffix(".run") / "out/days" / day
    megabytes = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6
    livetime, triggers = (pd.read_parquet(folder / f"{name}.parquet") for name in ("livetime", "detections"))
    projected_gb = megabytes / 1000 * ARCHIVE_S / livetime["livetime_s"].item()
    print(f"  {len(triggers)} triggers leave {megabytes:.2f} MB; {projected_gb:.0f} GB for 2013–2025")


def fixed_cost_s(scratch: Path) -> float:
    apart(write_quiet_seconds, scratch / "seconds", 20)
    fixed_s = sorted(search(scratch / "seconds", DAY).cpu_seconds for _ in range(3))[1]
    print(f"a search of 20 s: {fixed_s:.1f} s")
    return fixed_s


def main(scratch: Path) -> None:
    fixed_s = fixed_cost_s(scratch)
    cases = {
        "quiet": (write_quiet_hours, 4),
        "flare": (write_solar_flare, 360),
        "storm": (write_storm, 360, 100),
        # The same burst rate. In six minutes of data, the fixed cost's scatter is a fifth of the remaining time.
        "hour_of_storm": (write_storm, 3600, 1000),
    }
    for name, (write, *arguments) in cases.items():
        apart(write, scratch / name, *arguments)
        time_search(name, scratch / name, DAY, fixed_s)
    for name, day in REAL_SETS.items():
        if not (DATA / "gbm" / name).is_dir():
            print(f"{name}: not timed, for lack of its files")
            continue
        apart(write_real_hours, scratch / name, DATA / "gbm" / name)
        time_search(name, scratch / name, day, fixed_s)
        weigh_results(scratch / name, day)
