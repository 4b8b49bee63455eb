"""The target `sources` on thirteen years of triggers, and on ten times as many."""

from pathlib import Path

import numpy as np

from benchmarks.jobs import snakemake
from tests.support.population import hiding_place, population


def main(scratch: Path) -> None:
    for scale in (1, 10):
        rng = np.random.default_rng(0)
        triggers = population(rng, hidden=hiding_place(rng), scale=scale)
        triggers = triggers.assign(band_epeak_median=30.0, pe_duration=0.1).drop(columns="met")
        triggers.to_parquet(table := scratch / f"{scale}.parquet")
        cost = snakemake(scratch / str(scale), {"triggers": str(table)}, "sources")
        print(f"sources of {len(triggers)} triggers: {cost.seconds:.0f} s, {cost.gigabytes:.2f} GB")
