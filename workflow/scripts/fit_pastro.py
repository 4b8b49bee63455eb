from magnetrawl._job import job
from magnetrawl.config._triggers import Pastro
from magnetrawl.tables._io import read_table, write_table
from magnetrawl.tables._results import PASTRO_THRESHOLDS, TRIGGERS
from magnetrawl.triggers._pastro import assess

with job(snakemake):
    params = snakemake.params
    triggers, livetime = read_table(snakemake.input.all_triggers), read_table(snakemake.input.livetime)
    significance = assess(triggers, livetime, params.threshold_sigma, Pastro(**params.pastro), params.seed)
    write_table(snakemake.output.triggers, TRIGGERS, significance.triggers)
    write_table(snakemake.output.thresholds, PASTRO_THRESHOLDS, significance.thresholds)
