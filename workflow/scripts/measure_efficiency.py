from magnetrawl._job import job
from magnetrawl.config._simulation import Injections
from magnetrawl.config._triggers import Vetoes
from magnetrawl.simulate._efficiency import efficiency_rows
from magnetrawl.tables._io import read_tables, write_table
from magnetrawl.tables._results import EFFICIENCY, INJECTIONS
from magnetrawl.triggers._cuts import apply_vetoes

with job(snakemake):
    injections = apply_vetoes(read_tables(snakemake.input.injections, INJECTIONS), Vetoes(**snakemake.params.vetoes))
    efficiency = efficiency_rows(injections, Injections(**snakemake.params.injections))
    write_table(snakemake.output.injections, INJECTIONS, injections)
    write_table(snakemake.output.efficiency, EFFICIENCY, list(efficiency))
