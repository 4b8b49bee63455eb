"""Compute the probability that each detection is a burst of the named source, and the source's activity.

The named source is the config's `source`, and its activity is its burst rate over time. On-time detections are those of
the real data (`slide` is 0), as opposed to the time slides that measure the noise.
"""

from functools import partial

from magnetrawl.config import parse_settings
from magnetrawl.jobs import job
from magnetrawl.one_source import SearchedDay, weigh_bursts
from magnetrawl.sky import skymap_reader
from magnetrawl.tables import (
    DETECTIONS,
    LOCALIZATIONS,
    SOURCE_ACTIVITY,
    SOURCE_DETECTIONS,
    read_row,
    read_table,
    read_tables,
    write_table,
)
from magnetrawl.triggers import describe_detections

inputs, output = snakemake.input, snakemake.output


def searched_days(config):
    """Yield each day's live time and localized on-time detections, reading one day at a time."""
    for livetime, detections, localizations, samples in zip(
        inputs.livetime, inputs.detections, inputs.localizations, inputs.samples, strict=True
    ):
        on_time = read_tables([detections], DETECTIONS).query("slide == 0")
        localized = read_tables([localizations], LOCALIZATIONS)
        described = describe_detections(on_time, localized, config, config.search.threshold_sigma)
        yield SearchedDay(read_row(livetime), described, partial(read_table, samples))


with job(snakemake) as task:
    config = parse_settings(snakemake.params.settings)
    weighed = weigh_bursts(searched_days(config), config.source, skymap_reader(task.results / "days"), config)
    write_table(output.detections, SOURCE_DETECTIONS, weighed.detections)
    write_table(output.activity, SOURCE_ACTIVITY, weighed.activity)
