"""Measure the SNR in BAT's count rates at each of one day's GBM triggers."""

from datetime import date

from magnetrawl.bat import Archive, search_rates, triggers_of_day
from magnetrawl.config import BatRates
from magnetrawl.download import reading_downloads
from magnetrawl.files import BadFiles
from magnetrawl.jobs import job
from magnetrawl.tables import BAT_RATES, write_table

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
# `reading_downloads` marks the downloads (at their `final_path` in the results folder) as failed if this job fails.
with job(snakemake) as task, reading_downloads(map(task.final_path, inputs.downloaded)):
    day = date.fromisoformat(snakemake.wildcards.day)
    archive = Archive.around(task.raw.folder, day)
    bad_files = BadFiles(archive.header_errors(day, "rates"))
    rows = search_rates(day, triggers_of_day(day, inputs.triggers), archive, BatRates(**params.bat_rates), bad_files)
    write_table(output.rates, BAT_RATES, list(rows))
    # List the raw files that were read. This fails if one that an earlier run read is missing or unusable.
    task.take_inventory(output.files, (file.path.name for file in archive.on(day, "rates")), bad_files)
