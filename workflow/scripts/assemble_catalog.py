from magnetrawl._job import job
from magnetrawl.tables._io import read_table, write_table
from magnetrawl.tables._results import CATALOG

with job(snakemake):
    bursts = read_table(snakemake.input.selected)
    write_table(snakemake.output.catalog, CATALOG, bursts.reset_index(names="catalog_index"))
