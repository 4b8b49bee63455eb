from datetime import date

from magnetrawl._job import job
from magnetrawl.tables._io import write_table
from magnetrawl.tables._results import TRIGGERS
from magnetrawl.triggers._import import read_triggers

with job(snakemake):
    days = [date.fromisoformat(day) for day in snakemake.params.days]
    write_table(snakemake.output.triggers, TRIGGERS, read_triggers(snakemake.input.table, days))
