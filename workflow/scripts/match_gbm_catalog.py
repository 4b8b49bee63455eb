from magnetrawl._job import job
from magnetrawl.tables._io import read_table, write_table
from magnetrawl.tables._results import TRIGGERS
from magnetrawl.triggers._gbm_catalog import with_gbm_catalog
from magnetrawl.triggers._import import read_gbm_catalog

with job(snakemake):
    triggers = read_table(snakemake.input.triggers)
    for path in snakemake.input.catalog:
        triggers = with_gbm_catalog(triggers, read_gbm_catalog(path), snakemake.params.tolerance_s)
    write_table(snakemake.output.triggers, TRIGGERS, triggers)
