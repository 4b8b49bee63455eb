from magnetrawl._job import job
from magnetrawl.tables._io import read_tables, write_table
from magnetrawl.tables._results import TRUTH

with job(snakemake):
    write_table(snakemake.output.truth, TRUTH, read_tables(snakemake.input.truth, TRUTH))
