"""Combine the days into the exposure and completeness of each magnetar, each candidate source and the sky."""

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

source, output = snakemake.input, snakemake.output
with job(snakemake):
    settings = snakemake.params.settings
    config = parse_settings(settings)
    found = collect_exposure(
        map(read_row, source.days),
        read_magnetars(*source.magnetars),
        read_table(source.candidates),
        read_table(source.bursts),
        HighActivityTime(read_table(source.triggers), read_table(source.busy_periods), config.exposure),
        quiet_snr_ratio(read_tables(source.thresholds, PASTRO_THRESHOLDS), config),
        config,
        *map(read_table, source.activity),
    )
    write_table(output.candidates, CANDIDATE_EXPOSURE.with_settings(settings), found.candidates)
    write_table(output.bursts, BURST_EXPOSURE.with_settings(settings), found.bursts)
    found.sky.write(output.sky)
    write_table(output.exposure, EXPOSURE.with_settings(settings), found.magnetars)
