from magnetrawl._job import job
from magnetrawl.config._downloads import Downloads
from magnetrawl.download._trigger_catalog import fetch_trigger_catalog

with job(snakemake):
    fetch_trigger_catalog(snakemake.params.source, snakemake.output.catalog, Downloads.of(snakemake.config))
