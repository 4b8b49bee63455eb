from magnetrawl._files import atomic
from magnetrawl._job import job
from magnetrawl._skymap import skymap_reader, write_skymap
from magnetrawl.config._association import Association
from magnetrawl.config._sources import Systematics
from magnetrawl.sources._anchors import with_anchors
from magnetrawl.sources._association import associate
from magnetrawl.sources._known import KnownSources
from magnetrawl.sources._overrides import read_overrides
from magnetrawl.sources._regions import Locator
from magnetrawl.sources._summary import burst_counts, bursts_per_magnetar
from magnetrawl.sources._systematics import fit_systematics
from magnetrawl.tables._io import read_table, write_table
from magnetrawl.tables._sources import BURST_COUNTS, BURSTS, BURSTS_PER_MAGNETAR, SUBCLUSTERS, SYSTEMATICS

source, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake), atomic(output.skymaps) as skymaps:
    settings, known = Association(**params.association), KnownSources.read(source)
    bursts = with_anchors(
        read_table(source.selected), read_table(source.counterparts), known, settings, **params.anchors
    )
    systematics, n_anchors = fit_systematics(bursts, Systematics(**params.systematics))

    skymaps.mkdir()
    bursts, subclusters = associate(
        bursts,
        known,
        Locator(systematics, skymap_reader(params.days_folder)),
        settings,
        window_days=params.window_days,
        overrides=read_overrides(*source.overrides, known.magnetars) if source.overrides else None,
        keep_map=lambda number, skymap: write_skymap(skymaps / f"{number}.fits", skymap, name=f"subcluster {number}"),
    )
    write_table(output.subclusters, SUBCLUSTERS, subclusters)
    write_table(output.bursts, BURSTS, bursts)
    write_table(output.systematics, SYSTEMATICS, [dict(systematics) | {"n_anchors": n_anchors}])
    write_table(output.per_magnetar, BURSTS_PER_MAGNETAR, bursts_per_magnetar(bursts, known.magnetars))
    write_table(output.counts, BURST_COUNTS, burst_counts(bursts, settings.min_sgr3_pastro))
