from datetime import date

from magnetrawl._files import atomic
from magnetrawl._job import job
from magnetrawl.config._simulation import Simulation
from magnetrawl.gbm._database import read_database
from magnetrawl.simulate._day import simulate_day
from magnetrawl.tables._io import write_table
from magnetrawl.tables._results import TRUTH

with job(snakemake), atomic(snakemake.output.files) as folder:
    wildcards, params = snakemake.wildcards, snakemake.params
    day = date(int(wildcards.yyyy), int(wildcards.mm), int(wildcards.dd))
    database = read_database(snakemake.input.database)
    truth = simulate_day(day, folder, database, Simulation(**params.simulation), params.seed)
    write_table(snakemake.output.truth, TRUTH, truth)
