"""Download the Swift/BAT files needed to image those of a day's triggers that are significant in BAT's rates."""

from datetime import date

from magnetrawl.bat import triggers_of_day
from magnetrawl.config import BatImaging, Downloads
from magnetrawl.download import RemoteFiles, archive_gap_notices, download_day, supporting_urls
from magnetrawl.jobs import job
from magnetrawl.provenance import record_notices

with job(snakemake) as task:
    day, params = date.fromisoformat(snakemake.wildcards.day), snakemake.params
    remote = RemoteFiles.of("bat_images", params.archive, Downloads.of(snakemake.config), task.results)
    # `index_folder` caches the start and stop times of Swift's observations.
    server, index_folder, settings = remote.server, remote.index_folder, BatImaging(**params.bat_imaging)
    triggers = triggers_of_day(day, snakemake.input.triggers, snakemake.input.rates)
    times_met = triggers.loc[triggers["bat_snr"] >= settings.min_rate_snr, "met"].to_numpy()

    # The on-time files cover the triggers themselves. The supporting ones are for background images and calibration.
    on_time = remote.available_urls(day, times_met.tolist())
    supporting = supporting_urls(server, on_time, times_met, settings, params.calibration, index_folder)
    # Store a message for the end of the run if the archive lacks kinds of data that HEASARC should have.
    record_notices(remote.results, day.isoformat(), archive_gap_notices(server, times_met, index_folder))
    # `request_record` notes what was wanted and offered, so that a later run can tell which files are new.
    request = remote.request_record(day, times_met.tolist(), on_time)
    download_day(task.in_place(snakemake.output.folder), server, on_time + supporting, request)
