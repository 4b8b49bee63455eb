from datetime import date
from pathlib import Path

from magnetrawl._job import job
from magnetrawl.bat._day import triggers_of_day
from magnetrawl.config._downloads import Downloads
from magnetrawl.download._bat import rate_urls
from magnetrawl.download._scratch import fill
from magnetrawl.download._server import Server

with job(snakemake):
    day, folder = date.fromisoformat(snakemake.wildcards.day), Path(snakemake.output.folder)
    server = Server(snakemake.params.archive, Downloads.of(snakemake.config))
    times_met = triggers_of_day(day, snakemake.input.triggers)["met"].to_numpy()
    fill(folder, server, rate_urls(server, times_met, folder.parent.with_name("swift_index")))
