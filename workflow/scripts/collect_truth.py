"""Join the daily tables of simulated transients into one table."""

from magnetrawl.jobs import job
from magnetrawl.tables import TRUTH, read_tables, write_table

with job(snakemake):
    write_table(snakemake.output.truth, TRUTH, read_tables(snakemake.input.truth, TRUTH))
