"""Time `magnetrawl look` in a new process, and each further row of a table of follow-up requests.

The raw files are local and the caches are filled.
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import magnetrawl as mt
from benchmarks.days import apart, write_quiet_hours
from benchmarks.jobs import DATA
from magnetrawl.gbm import find_day_files, read_attitude
from magnetrawl.jobs import keep_freed_memory
from magnetrawl.sky import ra_dec_deg
from magnetrawl.timing import utc_from_met
from tests.support.stage import DAY

ROWS = 15
"""The number of requests in an hour. It is so small that no two requests share off-source windows."""


def look_seconds(scratch: Path, *arguments: object) -> str:
    command = [Path(sys.executable).with_name("magnetrawl"), "look", *map(str, arguments)]
    for _ in ("to warm the caches", "timed"):
        start = time.perf_counter()
        printed = subprocess.run(command, cwd=scratch, check=True, capture_output=True, text=True).stdout
    return f"{time.perf_counter() - start:.1f} s ({' '.join(printed.splitlines()[0].split()[1:])})"


def table_seconds(rows: list[dict], archive: Path) -> float:
    start = time.perf_counter()
    mt.follow_up(rows, archive=archive)
    return time.perf_counter() - start


def main(scratch: Path) -> None:
    grb = DATA / "gbm/bn131229277"
    if grb.is_dir():
        position = "--ra", 85.2325, "--dec", -4.3961
        print(
            "look, real files, a position:", look_seconds(scratch, "2013-12-29 06:41:00", *position, "--archive", grb)
        )
        print("look, real files, the whole sky:", look_seconds(scratch, "2013-12-29 06:41:00", "--archive", grb))
        print("look, GRB 131229A:", look_seconds(scratch, "2013-12-29 06:39:24.5", *position, "--archive", grb))

    apart(write_quiet_hours, raw := scratch / "raw", 1)
    attitude = read_attitude(find_day_files(raw, DAY).attitude)
    start_met = attitude.met[0] + 60
    print(
        "look, an hour's files, the whole sky:", look_seconds(scratch, utc_from_met(start_met + 1800), "--archive", raw)
    )
    keep_freed_memory()
    for count in (ROWS, 4 * ROWS):
        times_met = start_met + np.linspace(150, 3450, count + 1)
        positions = [
            dict(zip(("ra_deg", "dec_deg"), ra_dec_deg(-attitude.at(met).earth_j2000), strict=True))
            for met in times_met
        ]
        for label, own in (("its own position", positions), ("the whole sky", [{}] * len(positions))):
            rows = [
                {"name": "row", "time": utc_from_met(met)} | position_deg
                for met, position_deg in zip(times_met, own, strict=True)
            ]
            first_s = [table_seconds(rows[:1], raw) for _ in ("to warm the process", "timed")][-1]
            each_s = (table_seconds(rows, raw) - first_s) / count
            print(f"each of {count} further rows in the hour, {label}: {each_s:.2f} s")
