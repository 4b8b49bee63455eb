from magnetrawl.gbm import provide_database
from magnetrawl.jobs import job

with job(snakemake) as is_forced:
    provide_database(snakemake.output.database, snakemake.params.local_copy, refresh=is_forced)
