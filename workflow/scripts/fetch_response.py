"""Make the GBM response database available to the results folder, downloading it if necessary."""

from magnetrawl.config import parse_settings
from magnetrawl.gbm import provide_database
from magnetrawl.jobs import job

with job(snakemake) as task:
    local_copy = parse_settings({"gbm": snakemake.config.get("gbm", {})}).gbm.response_database
    # `is_forced` means that the job must not reuse anything stored, here the cached download.
    provide_database(snakemake.output.database, local_copy, refresh=task.is_forced)
