"""Download one day's GBM event (TTE) and attitude files."""

from datetime import date

from magnetrawl.config import Downloads
from magnetrawl.download import RemoteFiles, download_day
from magnetrawl.jobs import job

with job(snakemake) as task:
    params = snakemake.params
    day, hours = date.fromisoformat(snakemake.wildcards.day), list(params.hours)
    remote = RemoteFiles.of("gbm", params.archive, Downloads.of(snakemake.config), task.results)
    # `on_board` has the on-board triggers whose files the day needs, or None if it needs all files.
    urls = remote.available_urls(day, hours, params.on_board)
    # `request_record` notes what was wanted and offered, so that a later run can tell which files are new.
    request = remote.request_record(day, hours, urls, params.on_board)
    download_day(task.in_place(snakemake.output.folder), remote.server, urls, request)
