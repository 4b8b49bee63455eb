"""Simulate one day of the BAT archive, with the bursts of that day's simulated GBM data."""

from datetime import date

from magnetrawl.files import atomic
from magnetrawl.jobs import job
from magnetrawl.simulate import simulate_bat_day
from magnetrawl.tables import read_table

with job(snakemake), atomic(snakemake.output.files) as folder:
    day, truth = date.fromisoformat(snakemake.wildcards.day), read_table(snakemake.input.truth)
    # `truth` lists the simulated transients, and `targets` names the magnetars that BAT is to see.
    simulate_bat_day(day, folder, truth, snakemake.params.targets, snakemake.params.seed)
