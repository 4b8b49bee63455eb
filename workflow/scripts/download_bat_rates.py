"""Download the Swift/BAT count rates at the times of one day's triggers."""

from datetime import date

from magnetrawl.bat import triggers_of_day
from magnetrawl.config import Downloads
from magnetrawl.download import RemoteFiles, download_day
from magnetrawl.jobs import job

with job(snakemake) as task:
    day, archive = date.fromisoformat(snakemake.wildcards.day), snakemake.params.archive
    remote = RemoteFiles.of("bat_rates", archive, Downloads.of(snakemake.config), task.results)
    times_met = triggers_of_day(day, snakemake.input.triggers)["met"].tolist()
    urls = remote.available_urls(day, times_met)
    # `request_record` notes what was wanted and offered, so that a later run can tell which files are new.
    download_day(
        task.in_place(snakemake.output.folder), remote.server, urls, remote.request_record(day, times_met, urls)
    )
