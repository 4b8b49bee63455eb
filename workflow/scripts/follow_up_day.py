"""Search one day's on-source windows and the off-source windows around them in GBM's data."""

from datetime import date

from magnetrawl.config import parse_settings
from magnetrawl.download import reading_downloads
from magnetrawl.followups import DaySearch, DayWindow
from magnetrawl.gbm import read_database
from magnetrawl.jobs import job
from magnetrawl.records import read_bank
from magnetrawl.tables import FOLLOWUP_EVENTS, FOLLOWUP_PARTS, write_table

source, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake) as task, reading_downloads(map(task.final_path, source.downloaded)):
    day, day_windows = date.fromisoformat(snakemake.wildcards.day), [DayWindow(*each) for each in params.parts]
    files = task.raw.files()

    search = DaySearch(read_database(source.database), read_bank(source.bank), parse_settings(params.settings))
    found = search(day, day_windows, files)
    write_table(output.parts, FOLLOWUP_PARTS, found.day_windows)
    write_table(output.events, FOLLOWUP_EVENTS.with_settings(params.settings), found.candidates)
    task.take_inventory(output.raw_files, (path.name for path in files.paths), found.bad_files)
