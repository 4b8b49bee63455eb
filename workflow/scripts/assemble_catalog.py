from magnetrawl._job import job
from magnetrawl.tables._catalog import CATALOG
from magnetrawl.tables._io import read_table, write_table

with job(snakemake):
    bursts = read_table(snakemake.input.bursts)
    write_table(snakemake.output.catalog, CATALOG, bursts.reset_index(names="catalog_index"))
