"""Read the triggers from the user's own table, in place of a search of GBM's data."""

from datetime import date

from magnetrawl.jobs import job
from magnetrawl.tables import TRIGGERS, write_table
from magnetrawl.triggers import read_triggers

with job(snakemake):
    days = [date.fromisoformat(day) for day in snakemake.params.days]
    write_table(snakemake.output.triggers, TRIGGERS, read_triggers(snakemake.input.table, days))
