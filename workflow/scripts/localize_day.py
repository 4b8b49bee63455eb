"""Fit the sky position and spectrum of each of one day's detections, and write their sky maps and samples.

The fit reads each detection's cut-out, which is the stored events around it.
"""

from magnetrawl.config import Channels, Localization
from magnetrawl.files import atomic
from magnetrawl.gbm import Groups, read_database
from magnetrawl.jobs import job
from magnetrawl.records import read_bank, read_cutouts_to_localize, samples_writer
from magnetrawl.sky import write_compact_skymap
from magnetrawl.tables import DAY_LOCALIZATIONS, read_table, write_table
from magnetrawl.triggers import Localizer

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake), atomic(output.skymaps) as skymaps, samples_writer(output.samples) as keep_samples:
    groups, settings = Groups(Channels(**params.channels)), Localization(**params.localization)
    localize = Localizer(read_database(inputs.database), read_bank(inputs.bank), groups, settings, params.seed)
    detections = read_table(inputs.detections).to_dict("records")
    cutouts = read_cutouts_to_localize(inputs.cutouts, [row["duration"] for row in detections])

    skymaps.mkdir()
    summaries = []
    for detection, cutout in zip(detections, cutouts, strict=True):
        localized = localize(detection, cutout)
        summaries.append(localized.summary)
        # Slide 0 is the real data. The other slides are time-shifted copies that measure the noise, and need no maps.
        if not detection["slide"]:
            keep_samples(localized.samples)
            write_compact_skymap(skymaps / f"{cutout.trigger_id}.fits", localized.skymap, name=cutout.trigger_id)
    write_table(output.localizations, DAY_LOCALIZATIONS, summaries)
