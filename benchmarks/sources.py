"""Time the target `sources` on thirteen years of triggers, on ten times as many, and with a binary's outburst."""

from pathlib import Path

import numpy as np

from benchmarks.jobs import snakemake
from tests.support.population import PLACES, hiding_place, population
from tests.support.real_sky import as_triggers, new_source, outburst, singles


def with_outbursts(scratch: Path) -> None:
    for count in (30_000, 300_000):
        rng = np.random.default_rng(0)
        month = outburst(rng, PLACES["1A 0535+262"], count, 30, first_day=2865)
        triggers = as_triggers(singles(rng), new_source(rng)[1], month).drop_duplicates("trigtime").drop(columns="met")
        triggers.assign(band_epeak_median=30.0, pe_duration=0.1).to_parquet(table := scratch / f"{count}.parquet")
        cost = snakemake(scratch / str(count), {"triggers": str(table)}, "sources")
        print(f"sources with an outburst of {count} triggers: {cost.seconds:.0f} s, {cost.gigabytes:.2f} GB")


def main(scratch: Path) -> None:
    with_outbursts(scratch)
    for scale in (1, 10):
        rng = np.random.default_rng(0)
        triggers = population(rng, hidden=hiding_place(rng), scale=scale)
        triggers = triggers.assign(band_epeak_median=30.0, pe_duration=0.1).drop(columns="met")
        triggers.to_parquet(table := scratch / f"{scale}.parquet")
        cost = snakemake(scratch / str(scale), {"triggers": str(table)}, "sources")
        print(f"sources of {len(triggers)} triggers: {cost.seconds:.0f} s, {cost.gigabytes:.2f} GB")
