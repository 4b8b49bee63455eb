"""Simulate one day of the GBM archive, and write the table of the transients that it contains."""

from datetime import date

from magnetrawl.config import Simulation
from magnetrawl.files import atomic
from magnetrawl.gbm import read_database
from magnetrawl.jobs import job
from magnetrawl.simulate import simulate_day
from magnetrawl.tables import TRUTH, write_table

with job(snakemake), atomic(snakemake.output.files) as folder:
    wildcards, params = snakemake.wildcards, snakemake.params
    day = date(int(wildcards.yyyy), int(wildcards.mm), int(wildcards.dd))
    database = read_database(snakemake.input.database)
    truth = simulate_day(day, folder, database, Simulation(**params.simulation), params.seed)
    write_table(snakemake.output.truth, TRUTH, truth)
