"""Identify the source of each subcluster and burst, and list the periods of high activity (paper Sec. 4.5).

A subcluster is a group of bursts that probably share a source. `params.anchors` has the criteria for an anchor, a burst
with an arcminute position from Swift. The input `weighed` exists only if the config gives a `source`, and has each
detection's probability of being a burst of that source.
"""

from magnetrawl.config import Association, NamedSource, Outbursts, SourceProbability, Systematics
from magnetrawl.files import atomic
from magnetrawl.jobs import job
from magnetrawl.sky import skymap_reader, write_skymap
from magnetrawl.sources import KnownSources, associate_run, read_overrides
from magnetrawl.tables import (
    BURST_COUNTS,
    BURSTS,
    BURSTS_PER_MAGNETAR,
    BUSY_PERIODS,
    OVERRIDES,
    SUBCLUSTERS,
    SYSTEMATICS,
    TRIGGERS,
    read_table,
    read_tables,
    write_table,
)

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake) as task, atomic(output.skymaps) as skymaps:
    known, one_source, source_detections = KnownSources.read(inputs), None, None
    if inputs.weighed:
        one_source = NamedSource(**params.source), SourceProbability(**params.source_probability)
        source_detections = read_table(*inputs.weighed)

    skymaps.mkdir()
    tables = associate_run(
        read_table(inputs.selected),
        read_tables([inputs.triggers], TRIGGERS),
        read_table(inputs.counterparts),
        known,
        Association(**params.association),
        systematics=Systematics(**params.systematics),
        outbursts=Outbursts(**params.outbursts),
        # The clustering treats bursts within this many days of each other as neighbours.
        window_days=params.window_days,
        **params.anchors,
        # The user's own corrections to the associations.
        overrides=read_overrides(*inputs.overrides, known.magnetars) if inputs.overrides else None,
        one_source=one_source,
        source_detections=source_detections,
        # A run that starts from an imported table of triggers has no sky maps.
        skymap_of=skymap_reader(task.results / "days" if params.has_maps else None),
        save_map=lambda number, skymap: write_skymap(skymaps / f"{number}.fits", skymap, name=f"subcluster {number}"),
    )
    write_table(output.overrides, OVERRIDES, tables.overrides)
    write_table(output.subclusters, SUBCLUSTERS, tables.subclusters)
    write_table(output.bursts, BURSTS, tables.bursts)
    write_table(output.systematics, SYSTEMATICS, tables.systematics)
    write_table(output.per_magnetar, BURSTS_PER_MAGNETAR, tables.bursts_per_magnetar)
    write_table(output.busy_periods, BUSY_PERIODS, tables.high_activity_periods)
    write_table(output.counts, BURST_COUNTS, tables.burst_counts)
