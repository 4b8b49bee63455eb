import sys
from contextlib import nullcontext
from datetime import date

# HEASoft's own environment has no magnetrawl installed.
if snakemake.params.library:
    sys.path.append(snakemake.params.library)

from magnetrawl._files import write_lines
from magnetrawl._job import job
from magnetrawl.bat._archive import Archive
from magnetrawl.bat._heasoft import heasoft_imager
from magnetrawl.bat._imager import Calibration
from magnetrawl.bat._imaging import image_triggers
from magnetrawl.bat._native import NativeImager
from magnetrawl.config._bat import BatImaging
from magnetrawl.tables._bat import BAT_IMAGES, DAY_PEAKS
from magnetrawl.tables._io import read_table, write_table

with job(snakemake):
    source, params, day = snakemake.input, snakemake.params, date.fromisoformat(snakemake.wildcards.day)
    settings = BatImaging(**params.bat_imaging)
    archive = Archive.around(params.archive, day, settings.background_days)
    calibration = Calibration.find(
        *(files[0] if files else None for files in (source.aperture, source.teldef)), archive
    )

    is_native = params.imager == "native"
    with (
        nullcontext(NativeImager(calibration, settings))
        if is_native
        else heasoft_imager(calibration, settings) as imager
    ):
        result = image_triggers(day, read_table(source.triggers), archive, imager, settings, params.seed)
    write_table(snakemake.output.images, BAT_IMAGES, result.images)
    write_table(snakemake.output.peaks, DAY_PEAKS, result.peaks)
    write_lines(snakemake.output.files, params.files)
