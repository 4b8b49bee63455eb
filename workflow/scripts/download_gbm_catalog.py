"""Download the GBM trigger catalog. If that fails, the run continues with an older copy or without one."""

from magnetrawl.config import Downloads
from magnetrawl.download import renew_trigger_catalog
from magnetrawl.jobs import job

with job(snakemake) as task:
    settings = Downloads.of(snakemake.config)
    # `params.source` is where the catalog is read from. `in_place` gives its path in the results folder.
    renew_trigger_catalog(snakemake.params.source, task.in_place(snakemake.output.catalog), settings, task.results)
