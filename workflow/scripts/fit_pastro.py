"""Compute each trigger's p_astro, the probability that it is astrophysical and not noise.

The triggers of the real data are compared with those of the time slides, in which the detectors' data are shifted
against each other so that only noise can trigger.
"""

from magnetrawl.config import Pastro
from magnetrawl.jobs import job
from magnetrawl.tables import PASTRO_THRESHOLDS, TRIGGERS, read_table, write_table
from magnetrawl.triggers import estimate_pastro

with job(snakemake):
    params = snakemake.params
    triggers, livetime = read_table(snakemake.input.all_triggers), read_table(snakemake.input.livetime)
    significance = estimate_pastro(
        triggers, livetime, params.search["threshold_sigma"], Pastro(**params.pastro), params.seed
    )
    # The result has only unvetoed triggers of the real data, so the columns `slide` and `veto` say nothing.
    write_table(snakemake.output.triggers, TRIGGERS, significance.triggers.drop(columns=["slide", "veto"]))
    write_table(snakemake.output.thresholds, PASTRO_THRESHOLDS, significance.thresholds)
