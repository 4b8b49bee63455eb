from magnetrawl._job import job
from magnetrawl.config._triggers import Classification
from magnetrawl.tables._io import read_tables, write_table
from magnetrawl.tables._results import TRIGGERS
from magnetrawl.triggers._classes import classify

with job(snakemake):
    detections, localizations = read_tables(snakemake.input.detections), read_tables(snakemake.input.localizations)
    triggers = detections.merge(localizations, on="trigger_id", validate="one_to_one")
    triggers["classification"] = classify(triggers, Classification(**snakemake.params.classification))
    write_table(snakemake.output.triggers, TRIGGERS, triggers)
