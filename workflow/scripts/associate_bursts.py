from magnetrawl.config import Association, Outbursts, Systematics
from magnetrawl.files import atomic
from magnetrawl.jobs import job
from magnetrawl.sky import skymap_reader, write_skymap
from magnetrawl.sources import (
    KnownSources,
    Locator,
    associate,
    burst_counts,
    bursts_per_magnetar,
    busy_periods,
    fit_systematics,
    read_overrides,
    with_anchors,
)
from magnetrawl.tables import (
    BURST_COUNTS,
    BURSTS,
    BURSTS_PER_MAGNETAR,
    BUSY_PERIODS,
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
    bursts = with_anchors(
        read_table(source.selected), read_table(source.counterparts), known, settings, **params.anchors
    )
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
        keep_map=lambda number, skymap: write_skymap(skymaps / f"{number}.fits", skymap, name=f"subcluster {number}"),
    )
    write_table(output.subclusters, SUBCLUSTERS, subclusters)
    write_table(output.bursts, BURSTS, bursts.drop(columns="anchor_probability"))
    write_table(
        output.systematics,
        SYSTEMATICS,
        [systematics.model_dump(include=set(SYSTEMATICS.names)) | {"n_anchors": n_anchors}],
    )
    write_table(output.per_magnetar, BURSTS_PER_MAGNETAR, bursts_per_magnetar(bursts, known.magnetars))
    periods = busy_periods(read_tables([source.triggers], TRIGGERS), subclusters, outbursts)
    write_table(output.busy_periods, BUSY_PERIODS, periods)
    write_table(output.counts, BURST_COUNTS, burst_counts(bursts, settings.min_sgr3_pastro))
