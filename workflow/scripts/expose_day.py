"""Compute one day's 50%-completeness fluences along the orbit, from the background history of its search.

The 50%-completeness fluence is that at which the search would find half of the bursts. The background history is the
background rate through the day, which is stored with the day's live time.
"""

from functools import partial

from magnetrawl.config import parse_settings
from magnetrawl.exposure import expose_day
from magnetrawl.gbm import read_database
from magnetrawl.jobs import job
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import DAY_EXPOSURE, read_row, read_table, write_table

inputs = snakemake.input
with job(snakemake):
    row = expose_day(
        read_row(inputs.livetime),
        partial(read_table, inputs.detections),
        partial(read_database, inputs.database),
        read_magnetars(*inputs.magnetars),
        parse_settings(snakemake.params.settings),
    )
    write_table(snakemake.output.exposure, DAY_EXPOSURE, [row])
