"""Compute p_bat from the BAT rate searches of all days, and add it to the table of triggers.

p_bat is the probability that a trigger's excess in BAT's count rates is a real signal.
"""

from magnetrawl.bat import mark_pending_data, with_bat_rates
from magnetrawl.config import Pbat
from magnetrawl.jobs import job
from magnetrawl.tables import BAT_RATES, TRIGGERS, read_table, read_tables, write_table

with job(snakemake):
    triggers = read_table(snakemake.input.triggers)
    if snakemake.params.has_archive:
        rates = read_tables(snakemake.input.rates, BAT_RATES)
        triggers = with_bat_rates(triggers, rates, Pbat(**snakemake.params.pbat))
        # On recent days, a note about missing BAT data also says that they may still arrive.
        triggers = mark_pending_data(triggers, "bat_note", snakemake.params.recent_days)
    write_table(snakemake.output.triggers, TRIGGERS, triggers)
