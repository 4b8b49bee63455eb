"""Search one day's on-source windows and the off-source windows around them in GBM's data.

A follow-up searches at a time that the user gives. Its on-source window is the interval to search, and off-source
windows of the same length nearby measure the background. `params.parts` lists the day's on-source windows. The output
`events` has the candidate bursts.
"""

from datetime import date

from magnetrawl.config import parse_settings
from magnetrawl.download import reading_downloads
from magnetrawl.followups import DaySearch, DayWindow
from magnetrawl.gbm import read_database
from magnetrawl.jobs import job
from magnetrawl.records import read_bank
from magnetrawl.tables import FOLLOWUP_EVENTS, FOLLOWUP_PARTS, write_table

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
# `reading_downloads` marks the downloads (at their `final_path` in the results folder) as failed if this job fails.
with job(snakemake) as task, reading_downloads(map(task.final_path, inputs.downloaded)):
    day, day_windows = (
        date.fromisoformat(snakemake.wildcards.day),
        [DayWindow(*window_fields) for window_fields in params.parts],
    )
    files = task.raw.files()

    search = DaySearch(read_database(inputs.database), read_bank(inputs.bank), parse_settings(params.settings))
    found = search(day, day_windows, files)
    write_table(output.parts, FOLLOWUP_PARTS, found.day_windows)
    write_table(output.events, FOLLOWUP_EVENTS.with_settings(params.settings), found.candidates)
    # List the raw files that were read. This fails if one that an earlier run read is missing or unusable.
    task.take_inventory(output.raw_files, (path.name for path in files.paths), found.bad_files)
