from magnetrawl.config import Association, NamedSource, Outbursts, SourceProbability, Systematics
from magnetrawl.files import atomic
from magnetrawl.jobs import job
from magnetrawl.sky import skymap_reader, total_area90_deg2, write_skymap
from magnetrawl.sources import (
    KnownSources,
    Locator,
    associate,
    burst_counts,
    bursts_per_magnetar,
    fit_systematics,
    high_activity_periods,
    read_overrides,
    with_anchors,
    with_source_bursts,
)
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

source, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake) as task, atomic(output.skymaps) as skymaps:
    settings, known = Association(**params.association), KnownSources.read(source)
    bursts, triggers, one_source = read_table(source.selected), read_tables([source.triggers], TRIGGERS), None
    for weighed in source.weighed:
        one_source = NamedSource(**params.source), SourceProbability(**params.source_probability)
        bursts = with_source_bursts(bursts, triggers, read_table(weighed), one_source[1].min_probability)
    bursts = with_anchors(bursts, read_table(source.counterparts), known, settings, **params.anchors)
    systematics, n_anchors = fit_systematics(bursts, Systematics(**params.systematics))

    outbursts = Outbursts(**params.outbursts)
    skymaps.mkdir()
    bursts, subclusters = associate(
        bursts,
        known,
        Locator(systematics, skymap_reader(task.results / "days" if params.has_maps else None)),
        settings,
        window_days=params.window_days,
        outbursts=outbursts,
        overrides=read_overrides(*source.overrides, known.magnetars) if source.overrides else None,
        triggers=triggers,
        one_source=one_source,
        keep_map=lambda number, skymap: write_skymap(skymaps / f"{number}.fits", skymap, name=f"subcluster {number}"),
        keep_overrides=lambda table: write_table(output.overrides, OVERRIDES, table),
    )
    error = Systematics(**params.systematics).single_burst_components
    bursts = bursts.assign(area90_total_deg2=total_area90_deg2(bursts["area90_deg2"].to_numpy(float), error))
    write_table(output.subclusters, SUBCLUSTERS, subclusters)
    write_table(output.bursts, BURSTS, bursts.drop(columns="anchor_probability"))
    write_table(
        output.systematics,
        SYSTEMATICS,
        [systematics.model_dump(include=set(SYSTEMATICS.names)) | {"n_anchors": n_anchors}],
    )
    write_table(output.per_magnetar, BURSTS_PER_MAGNETAR, bursts_per_magnetar(bursts, known.magnetars))
    write_table(output.busy_periods, BUSY_PERIODS, high_activity_periods(triggers, subclusters, outbursts))
    write_table(output.counts, BURST_COUNTS, burst_counts(bursts, settings.min_sgr3_pastro))
