from magnetrawl._job import job
from magnetrawl.tables._io import read_tables, write_table
from magnetrawl.tables._results import LIVETIME

with job(snakemake):
    write_table(snakemake.output.livetime, LIVETIME, read_tables(snakemake.input.livetime, LIVETIME))
