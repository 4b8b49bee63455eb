from magnetrawl._job import job
from magnetrawl.config._search import Bank, Channels
from magnetrawl.gbm._database import read_database
from magnetrawl.gbm._groups import Groups
from magnetrawl.search._bank import write_bank
from magnetrawl.search._placement import place_bank

with job(snakemake):
    params = snakemake.params
    database = read_database(snakemake.input.database)
    bank = place_bank(database, Bank(**params.bank), Groups(Channels(**params.channels)), params.seed)
    write_bank(snakemake.output.bank, bank)
