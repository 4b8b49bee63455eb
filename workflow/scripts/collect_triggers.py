from magnetrawl._job import job
from magnetrawl.config._triggers import Classification, Vetoes
from magnetrawl.tables._days import DETECTIONS, LOCALIZATIONS
from magnetrawl.tables._io import looked_up, read_tables, write_table
from magnetrawl.tables._results import ALL_TRIGGERS, SURVIVORS
from magnetrawl.triggers._classes import classify
from magnetrawl.triggers._cuts import apply_vetoes, count_survivors

with job(snakemake):
    detections = read_tables(snakemake.input.detections, DETECTIONS)
    localizations = read_tables(snakemake.input.localizations, LOCALIZATIONS)
    triggers = detections.join(looked_up(localizations, detections["trigger_id"]))
    triggers["classification"] = classify(triggers, Classification(**snakemake.params.classification))
    vetoes = Vetoes(**snakemake.params.vetoes)
    write_table(snakemake.output.all_triggers, ALL_TRIGGERS, apply_vetoes(triggers, vetoes))
    write_table(snakemake.output.survivors, SURVIVORS, count_survivors(triggers, vetoes))
