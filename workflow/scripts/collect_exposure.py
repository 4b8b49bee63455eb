"""Combine the days into the exposure and completeness of each magnetar, each candidate source and the sky.

The exposure is the time for which a direction was observed, and the completeness is the fraction of bursts of a given
fluence that the search would find. `busy_periods` lists the periods of high activity, such as solar flares.
"""

from magnetrawl.config import parse_settings
from magnetrawl.exposure import HighActivityTime, collect_exposure, quiet_snr_ratio
from magnetrawl.jobs import job
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import (
    BURST_EXPOSURE,
    CANDIDATE_EXPOSURE,
    EXPOSURE,
    PASTRO_THRESHOLDS,
    read_row,
    read_table,
    read_tables,
    write_table,
)

inputs, output = snakemake.input, snakemake.output
with job(snakemake):
    settings = snakemake.params.settings
    config = parse_settings(settings)
    found = collect_exposure(
        map(read_row, inputs.days),
        read_magnetars(*inputs.magnetars),
        read_table(inputs.candidates),
        read_table(inputs.bursts),
        HighActivityTime(read_table(inputs.triggers), read_table(inputs.busy_periods), config.exposure),
        # The factor by which the cut on p_astro raises the SNR threshold for a burst of an inactive source.
        quiet_snr_ratio(read_tables(inputs.thresholds, PASTRO_THRESHOLDS), config),
        config,
        # Only in a run on one source: that source's burst rate and SNR threshold over time.
        *map(read_table, inputs.activity),
    )
    write_table(output.candidates, CANDIDATE_EXPOSURE.with_settings(settings), found.candidates)
    write_table(output.bursts, BURST_EXPOSURE.with_settings(settings), found.bursts)
    found.sky.write(output.sky)
    write_table(output.exposure, EXPOSURE.with_settings(settings), found.magnetars)
