"""Apply the vetoes to the injections of all days, and tabulate the detection efficiency.

The injections are simulated bursts that were added to the real data, and the efficiency is the fraction of them that
the search finds and no veto rejects.
"""

from magnetrawl.config import Injections, Vetoes
from magnetrawl.jobs import job
from magnetrawl.simulate import efficiency_rows
from magnetrawl.tables import EFFICIENCY, INJECTIONS, read_tables, write_table
from magnetrawl.triggers import apply_vetoes

with job(snakemake):
    injections = apply_vetoes(read_tables(snakemake.input.injections, INJECTIONS), Vetoes(**snakemake.params.vetoes))
    efficiency = efficiency_rows(injections, Injections(**snakemake.params.injections))
    write_table(snakemake.output.injections, INJECTIONS, injections.drop(columns="saturated"))
    write_table(snakemake.output.efficiency, EFFICIENCY, list(efficiency))
