from datetime import date

from magnetrawl._job import job
from magnetrawl.config._downloads import Downloads
from magnetrawl.download._gbm import gbm_urls
from magnetrawl.download._scratch import fill
from magnetrawl.download._server import Server

with job(snakemake):
    day = date.fromisoformat(snakemake.wildcards.day)
    server = Server(snakemake.params.archive, Downloads.of(snakemake.config))
    fill(snakemake.output.folder, server, gbm_urls(server, day))
