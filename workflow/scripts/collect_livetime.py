"""Join the days' live-time rows into one table, and give each day its status.

The live time is the time for which there were usable data. A recent day is awaited if some of its requested files have
not yet reached the archive.
"""

from datetime import date
from operator import itemgetter

from magnetrawl.files import files_used
from magnetrawl.gbm import RequestedData
from magnetrawl.jobs import job
from magnetrawl.provenance import record_notices
from magnetrawl.search import omission_notices, unrequested_day_row, with_status
from magnetrawl.tables import LIVETIME, read_tables, write_table

inputs, params = snakemake.input, snakemake.params
with job(snakemake) as task:
    awaited = set()
    # An inventory is the list of raw files that a recent day's search read.
    for inventory, (day, hours) in zip(inputs.recent_files, params.recent_hours, strict=True):
        # `on_board` has the on-board triggers whose files a day needs, or None for a day that needs all files.
        wanted = RequestedData.of(day, hours, dict(params.on_board).get(day))
        if not wanted.is_complete(files_used(inventory)):
            awaited.add(wanted.day)
    searched = read_tables(inputs.livetime, LIVETIME)
    # When only the data around on-board triggers are searched, a day without such files has no job, but still gets a
    # row.
    unrequested = [unrequested_day_row(date.fromisoformat(day)) for day in params.days_without_files]
    rows = sorted(with_status(searched, awaited) + unrequested, key=itemgetter("day"))
    write_table(snakemake.output.livetime, LIVETIME, rows)
    # Store the messages about missing data and skipped files, which are shown at the end of the run.
    record_notices(task.results, "gbm", omission_notices(searched))
