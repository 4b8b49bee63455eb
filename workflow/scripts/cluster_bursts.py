from magnetrawl._job import job
from magnetrawl.config._sources import Clustering, Selection
from magnetrawl.sources._clustering import cluster
from magnetrawl.sources._selection import select_magnetar_like
from magnetrawl.tables._io import read_table, write_table
from magnetrawl.tables._sources import PAIR_DENSITIES, SELECTED, THRESHOLD_SCAN

with job(snakemake):
    params = snakemake.params
    bursts = select_magnetar_like(read_table(snakemake.input.triggers), Selection(**params.selection))
    clustered = cluster(bursts, Clustering(**params.clustering), params.default_error_deg, params.seed)
    write_table(snakemake.output.selected, SELECTED, clustered.bursts)
    write_table(snakemake.output.threshold_scan, THRESHOLD_SCAN, clustered.threshold_scan)
    write_table(snakemake.output.pair_densities, PAIR_DENSITIES, clustered.pair_densities)
