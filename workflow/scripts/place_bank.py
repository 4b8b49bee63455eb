"""Place the template bank, or take it from the user's cache, and write it to the results folder.

The bank is the set of templates, each a sky direction and a spectrum, that the search tries. To place it is to choose
those templates.
"""

from magnetrawl.config import Bank, Channels
from magnetrawl.gbm import Groups, read_database
from magnetrawl.jobs import job
from magnetrawl.records import write_bank
from magnetrawl.search import cached_bank

with job(snakemake) as task:
    params = snakemake.params
    database = read_database(snakemake.input.database)
    # `Groups` are the sums of neighbouring energy channels that are searched. A forced job ignores the cache.
    bank = cached_bank(
        database, Bank(**params.bank), Groups(Channels(**params.channels)), params.seed, refresh=task.is_forced
    )
    write_bank(snakemake.output.bank, bank)
