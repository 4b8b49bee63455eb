from datetime import date

from magnetrawl._inventory import BadFiles, refuse_if_all_gone, write_inventory
from magnetrawl._job import job
from magnetrawl.bat._archive import Archive
from magnetrawl.bat._day import triggers_of_day
from magnetrawl.bat._rate_search import search_rates
from magnetrawl.config._bat import BatRates
from magnetrawl.download._scratch import using
from magnetrawl.tables._bat import BAT_RATES
from magnetrawl.tables._io import write_table

source, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake), using(source.downloaded):
    day = date.fromisoformat(snakemake.wildcards.day)
    archive = Archive.around(params.archive, day)
    refuse_if_all_gone(params.archive, params.files_seen, archive.on(day, "rates"))
    bad_files = BadFiles(archive.faults(day, "rates"))
    rows = search_rates(day, triggers_of_day(day, source.triggers), archive, BatRates(**params.bat_rates), bad_files)
    write_table(output.rates, BAT_RATES, list(rows))
    write_inventory(output.files, params.files_seen, (file.path.name for file in archive.on(day, "rates")), bad_files)
