"""Select the magnetar-like triggers, and cluster them by time and sky position (paper Sec. 3 and 4.4)."""

from magnetrawl.config import Clustering, Selection
from magnetrawl.jobs import job
from magnetrawl.sources import cluster, select_magnetar_like
from magnetrawl.tables import PAIR_DENSITIES, SELECTED, THRESHOLD_SCAN, TRIGGERS, read_tables, write_table

with job(snakemake):
    params = snakemake.params
    bursts = select_magnetar_like(read_tables([snakemake.input.triggers], TRIGGERS), Selection(**params.selection))
    clustered = cluster(bursts, Clustering(**params.clustering), params.default_error_deg, params.seed)
    write_table(snakemake.output.selected, SELECTED, clustered.bursts)
    # These two tables are diagnostics of the clustering.
    write_table(snakemake.output.threshold_scan, THRESHOLD_SCAN, clustered.threshold_scan)
    write_table(snakemake.output.pair_densities, PAIR_DENSITIES, clustered.pair_densities)
