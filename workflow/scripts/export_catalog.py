from magnetrawl._job import job
from magnetrawl.catalog._export import write_csv, write_fits, write_mrt
from magnetrawl.tables._catalog import CATALOG
from magnetrawl.tables._io import read_table

with job(snakemake):
    catalog, output = read_table(snakemake.input.catalog), snakemake.output
    write_csv(output.csv, output.columns, CATALOG, catalog)
    write_fits(output.fits, CATALOG, catalog)
    write_mrt(output.mrt, CATALOG, catalog)
