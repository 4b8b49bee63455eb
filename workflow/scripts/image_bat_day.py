"""Make the BAT images of one day's triggers and their background images, and list the peaks.

A background image is made at a time without a burst, and shows how often noise makes a peak. The aperture file has the
mask pattern, and the teldef file has BAT's alignment on the spacecraft.
"""

from contextlib import nullcontext
from datetime import date

from magnetrawl.bat import Archive, Calibration, NativeImager, heasoft_imager, image_triggers, triggers_of_day
from magnetrawl.config import BatImaging
from magnetrawl.download import reading_downloads
from magnetrawl.jobs import job
from magnetrawl.tables import BAT_IMAGES, DAY_PEAKS, write_table

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
# `reading_downloads` marks the downloads (at their `final_path` in the results folder) as failed if this job fails.
with job(snakemake) as task, reading_downloads(map(task.final_path, inputs.downloaded)):
    day, settings = date.fromisoformat(snakemake.wildcards.day), BatImaging(**params.bat_imaging)
    archive = Archive.around(task.raw.folder, day, settings.background_days)
    calibration = Calibration.find(
        *(files[0] if files else None for files in (inputs.aperture, inputs.teldef)), archive
    )
    triggers = triggers_of_day(day, inputs.triggers, *inputs.localizations, inputs.rates)

    # The native imager is magnetrawl's own. The other one runs NASA's HEASoft tools.
    is_native = params.imager == "native"
    with (
        nullcontext(NativeImager(calibration, settings))
        if is_native
        else heasoft_imager(calibration, settings) as imager
    ):
        result = image_triggers(triggers, archive, imager, settings, params.seed)
    write_table(output.images, BAT_IMAGES, result.images)
    write_table(output.peaks, DAY_PEAKS, result.peaks)
    # The calibration files count as used only if the images have peaks.
    used = result.files | {path.name for path in vars(calibration).values() if path and result.peaks}
    # List the raw files that were read. This fails if one that an earlier run read is missing or unusable.
    task.take_inventory(output.files, used, result.bad_files)
