from magnetrawl._job import job
from magnetrawl._provenance import raw_file_rows
from magnetrawl.tables._io import table_writer
from magnetrawl.tables._results import RAW_FILES

RECORDS_AT_ONCE = 300

with job(snakemake), table_writer(snakemake.output.raw_files, RAW_FILES) as append:
    records = sorted(snakemake.input)
    for first in range(0, len(records), RECORDS_AT_ONCE):
        append(list(raw_file_rows(records[first : first + RECORDS_AT_ONCE])))
