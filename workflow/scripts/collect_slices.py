"""Gather the time-resolved spectra of all days into one table."""

from magnetrawl.catalog import collect_slices
from magnetrawl.jobs import job
from magnetrawl.tables import DAY_SLICES, SLICES, read_table, read_tables, write_table

with job(snakemake):
    slices = collect_slices(read_tables(snakemake.input.slices, DAY_SLICES), read_table(snakemake.input.catalog))
    write_table(snakemake.output.slices, SLICES.with_settings(snakemake.params.settings), slices)
