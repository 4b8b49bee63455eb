from magnetrawl._job import job
from magnetrawl.bat._pbat import with_bat_rates
from magnetrawl.config._bat import Pbat
from magnetrawl.tables._bat import BAT_RATES
from magnetrawl.tables._io import read_table, read_tables, write_table
from magnetrawl.tables._results import TRIGGERS

with job(snakemake):
    triggers = read_table(snakemake.input.triggers)
    if snakemake.params.has_archive:
        rates = read_tables(snakemake.input.rates, BAT_RATES)
        triggers = with_bat_rates(triggers, rates, Pbat(**snakemake.params.pbat))
    write_table(snakemake.output.triggers, TRIGGERS, triggers)
