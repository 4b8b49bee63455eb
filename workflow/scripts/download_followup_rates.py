"""Download the Swift/BAT count rates that one day's follow-ups need.

A follow-up searches an interval that the user gives, its on-source window. `params.parts` lists the day's on-source
windows. The input `events` has the candidate bursts that GBM found.
"""

from datetime import date

from magnetrawl.config import Downloads, parse_settings
from magnetrawl.download import RemoteFiles, download_day
from magnetrawl.followups import DayWindow, rate_times_met
from magnetrawl.jobs import job
from magnetrawl.tables import read_table

with job(snakemake) as task:
    day, params = date.fromisoformat(snakemake.wildcards.day), snakemake.params
    remote = RemoteFiles.of("followup_rates", params.archive, Downloads.of(snakemake.config), task.results)
    day_windows, candidates = (
        [DayWindow(*window_fields) for window_fields in params.parts],
        read_table(snakemake.input.events),
    )
    times_met = rate_times_met(day, day_windows, candidates, parse_settings(params.settings))
    urls = remote.available_urls(day, times_met)
    # `request_record` notes what was wanted and offered, so that a later run can tell which files are new.
    download_day(
        task.in_place(snakemake.output.folder), remote.server, urls, remote.request_record(day, times_met, urls)
    )
