"""Search Swift/BAT's count rates in one day's on-source windows.

An on-source window is the interval that a follow-up request asks to search. `params.parts` lists the day's on-source
windows. The input `events` has the candidate bursts that GBM found.
"""

from datetime import date

from magnetrawl.bat import Archive
from magnetrawl.config import parse_settings
from magnetrawl.download import reading_downloads
from magnetrawl.followups import DayWindow, rate_rows
from magnetrawl.jobs import job
from magnetrawl.tables import FOLLOWUP_RATES, read_table, write_table

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
# `reading_downloads` marks the downloads (at their `final_path` in the results folder) as failed if this job fails.
with job(snakemake) as task, reading_downloads(map(task.final_path, inputs.downloaded)):
    day, day_windows = (
        date.fromisoformat(snakemake.wildcards.day),
        [DayWindow(*window_fields) for window_fields in params.parts],
    )
    archive = Archive.around(task.raw.folder, day)
    files = archive.on(day, "rates")
    rows = rate_rows(day, day_windows, read_table(inputs.events), archive, parse_settings(params.settings))
    write_table(output.rates, FOLLOWUP_RATES, rows)
    # List the raw files that were read. This fails if one that an earlier run read is missing or unusable.
    task.take_inventory(output.files, (file.path.name for file in files), archive.header_errors(day, "rates"))
