from magnetrawl._job import job
from magnetrawl.catalog._assemble import assemble
from magnetrawl.tables._catalog import CATALOG, FITS, LIGHT_CURVES
from magnetrawl.tables._io import read_table, read_tables, write_table

with job(snakemake):
    catalog = assemble(read_table(snakemake.input.bursts), read_tables(snakemake.input.fits, FITS))
    write_table(snakemake.output.catalog, CATALOG, catalog)
    write_table(snakemake.output.light_curves, LIGHT_CURVES, catalog[catalog["best_model"].notna()])
