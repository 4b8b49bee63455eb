"""Compute the probabilities of all BAT image peaks, check Swift's attitude, and choose the counterparts.

A counterpart is the image peak that shows a GBM trigger's burst. A wrong attitude (orientation) of Swift would shift
it.
"""

from magnetrawl.bat import (
    add_peak_probabilities,
    check_attitudes,
    choose_counterparts,
    count_localized,
    mark_pending_data,
    select_images,
)
from magnetrawl.config import BatImaging, Counterparts, Systematics
from magnetrawl.jobs import job
from magnetrawl.sources import KnownSources
from magnetrawl.tables import (
    BAT_IMAGES,
    BAT_PEAKS,
    COUNTERPARTS,
    DAY_PEAKS,
    LOCALIZED_MAGNETARS,
    looked_up,
    read_table,
    read_tables,
    write_table,
)

with job(snakemake):
    inputs, params, output = snakemake.input, snakemake.params, snakemake.output
    settings, systematics = Counterparts(**params.counterparts), Systematics(**params.systematics)
    known, triggers = KnownSources.read(inputs), read_table(inputs.triggers)
    images = select_images(read_tables(inputs.images, BAT_IMAGES), triggers, BatImaging(**params.bat_imaging))
    peaks = read_tables(inputs.peaks, DAY_PEAKS)
    peaks = peaks[peaks["image_id"].isin(images["image_id"])].reset_index(drop=True)

    # `known.bursters` are the magnetars and X-ray binaries, and `known.everything` adds the other hard X-ray sources.
    peaks = add_peak_probabilities(peaks, images, triggers, known.everything, settings, systematics)
    images = check_attitudes(images, peaks, known.bursters, known.everything, settings)
    counterparts = choose_counterparts(peaks, known.magnetars, settings)
    counterparts = counterparts.join(looked_up(images, counterparts["image_id"])[["attitude_check", "attitude_note"]])
    # On recent days, a note about missing BAT data also says that they may still arrive.
    write_table(output.images, BAT_IMAGES, mark_pending_data(images, "reason", params.recent_days))
    write_table(output.peaks, BAT_PEAKS, BAT_PEAKS.taken_from(peaks))
    write_table(output.counterparts, COUNTERPARTS, COUNTERPARTS.taken_from(counterparts))
    described = LOCALIZED_MAGNETARS.with_settings({"counterparts": params.counterparts})
    write_table(output.magnetars, described, count_localized(counterparts, settings))
