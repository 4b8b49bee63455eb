"""Download the GBM files that cover one day's on-source and off-source windows.

A follow-up searches at a time that the user gives. Its on-source window is the interval to search, and off-source
windows of the same length nearby measure the background. `params.parts` lists the day's on-source windows.
"""

from datetime import date

import numpy as np

from magnetrawl.config import Downloads
from magnetrawl.download import RemoteFiles, download_day
from magnetrawl.followups import DayWindow, times_to_read
from magnetrawl.jobs import job

with job(snakemake) as task:
    day, params = date.fromisoformat(snakemake.wildcards.day), snakemake.params
    remote = RemoteFiles.of("followups", params.archive, Downloads.of(snakemake.config), task.results)
    times = times_to_read(day, [DayWindow(*window_fields) for window_fields in params.parts])
    # The start and the stop of each interval to read, in turn, in Fermi's mission elapsed time (MET).
    ends_met = np.column_stack([times.starts, times.stops]).ravel().tolist()
    urls = remote.available_urls(day, ends_met)
    # `request_record` notes what was wanted and offered, so that a later run can tell which files are new.
    download_day(
        task.in_place(snakemake.output.folder), remote.server, urls, remote.request_record(day, ends_met, urls)
    )
