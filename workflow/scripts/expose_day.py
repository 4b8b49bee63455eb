"""Compute one day's 50%-completeness fluences along the orbit, from the background history of its search."""

from functools import partial

from magnetrawl.config import parse_settings
from magnetrawl.exposure import expose_day
from magnetrawl.gbm import read_database
from magnetrawl.jobs import job
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import DAY_EXPOSURE, read_row, read_table, write_table

source = snakemake.input
with job(snakemake):
    row = expose_day(
        read_row(source.livetime),
        partial(read_table, source.detections),
        partial(read_database, source.database),
        read_magnetars(*source.magnetars),
        parse_settings(snakemake.params.settings),
    )
    write_table(snakemake.output.exposure, DAY_EXPOSURE, [row])
