from magnetrawl._job import job
from magnetrawl._skymap import read_skymap, skymap_path
from magnetrawl.sources._subclusters import describe_subclusters
from magnetrawl.tables._io import read_table, write_table
from magnetrawl.tables._results import SUBCLUSTERS

with job(snakemake):
    bursts, days_folder = read_table(snakemake.input.selected), snakemake.params.days_folder
    subclusters = describe_subclusters(bursts, lambda trigger_id: read_skymap(skymap_path(days_folder, trigger_id)))
    write_table(snakemake.output.subclusters, SUBCLUSTERS, subclusters)
