from magnetrawl.files import files_used
from magnetrawl.gbm import Wanted
from magnetrawl.jobs import job
from magnetrawl.search import with_status
from magnetrawl.tables import LIVETIME, read_tables, write_table

source = snakemake.input
with job(snakemake):
    awaited = set()
    for inventory, (day, hours) in zip(source.recent_files, snakemake.params.recent_hours, strict=True):
        wanted = Wanted.of(day, hours)
        if not wanted.is_complete(files_used(inventory)):
            awaited.add(wanted.day)
    write_table(snakemake.output.livetime, LIVETIME, with_status(read_tables(source.livetime, LIVETIME), awaited))
