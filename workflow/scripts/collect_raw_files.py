"""Combine the day jobs' lists of raw files into one table, a few hundred lists at a time to save memory."""

from magnetrawl.jobs import job
from magnetrawl.provenance import raw_file_rows
from magnetrawl.tables import RAW_FILES, table_writer

RECORDS_AT_ONCE = 300

with job(snakemake) as task, table_writer(snakemake.output.raw_files, RAW_FILES) as append:
    # The job runs in a temporary work folder. `final_path` gives each input's path in the results folder.
    records = sorted(map(task.final_path, snakemake.input))
    for first in range(0, len(records), RECORDS_AT_ONCE):
        append(list(raw_file_rows(records[first : first + RECORDS_AT_ONCE])))
