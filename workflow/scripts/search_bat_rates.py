from datetime import date

from magnetrawl._files import write_lines
from magnetrawl._job import job
from magnetrawl.bat._archive import Archive
from magnetrawl.bat._rate_search import search_rates
from magnetrawl.config._bat import BatRates
from magnetrawl.tables._bat import BAT_RATES
from magnetrawl.tables._io import read_table, write_table

with job(snakemake):
    params, day = snakemake.params, date.fromisoformat(snakemake.wildcards.day)
    triggers = read_table(snakemake.input.triggers)
    on_time = triggers[triggers["trigger_id"].str.fullmatch(rf"{day:%Y%m%d}-\d+")]
    rows = search_rates(day, on_time, Archive.around(params.archive, day), BatRates(**params.bat_rates))
    write_table(snakemake.output.rates, BAT_RATES, list(rows))
    write_lines(snakemake.output.files, params.files)
