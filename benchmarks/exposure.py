"""Time the exposure of a whole day, which has a real orbit and the backgrounds of a short simulated search."""

import time
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.jobs import DATA, snakemake
from magnetrawl.gbm import read_attitude
from magnetrawl.records import BackgroundHistory
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import DAY_LIVETIME, read_row, write_table
from magnetrawl.timing import Intervals, day_span_met
from tests.support.exposure import collected, day_row
from tests.support.workflow import SMALL_SIMULATION

POSHIST = DATA / "gbm/glg_poshist_all_151013_v00.fit.gz"
DAYS = 50


def extend_to_a_day(livetime: Path) -> None:
    row, attitude = read_row(livetime), read_attitude([POSHIST])
    orbit = day_row(attitude, Intervals.of(*day_span_met(date(2015, 10, 13))) - attitude.saa)
    short, middles_met = BackgroundHistory.of_row(row), orbit["track_span_met"].reshape(-1, 2).mean(1)
    history = {name: values for name, values in orbit.items() if name.startswith("track")} | {
        "track_quaternion": np.ravel([attitude.at(met).quaternion for met in middles_met]),
        "track_background_hz": np.tile(short.background_hz[0], len(middles_met)),
        "track_edges_kev": np.tile(short.edges_kev[0], len(middles_met)),
    }
    write_table(livetime, DAY_LIVETIME, [row | history])


def main(scratch: Path) -> None:
    if not POSHIST.exists():
        print(f"exposure: not timed, for lack of {POSHIST}")
        return
    day = Path("out/days", SMALL_SIMULATION["days"][0])
    snakemake(scratch, SMALL_SIMULATION, str(day / "exposure.parquet"))
    extend_to_a_day(scratch / day / "livetime.parquet")
    cost = snakemake(scratch, SMALL_SIMULATION, str(day / "exposure.parquet"), "--force")
    print(f"a day's job: {cost.cpu_seconds:.1f} s of CPU time, {cost.gigabytes:.2f} GB")
    row, start = read_row(scratch / day / "exposure.parquet"), time.process_time()
    collected([row] * DAYS, read_magnetars())
    print(f"collecting: {(time.process_time() - start) / DAYS:.2f} s a day")
