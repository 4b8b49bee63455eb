from magnetrawl._files import atomic
from magnetrawl._job import job
from magnetrawl._skymap import skymap_reader, write_skymap
from magnetrawl.config._association import Candidates
from magnetrawl.config._sources import Clustering, Systematics
from magnetrawl.sources._candidates import find_candidates
from magnetrawl.sources._known import KnownSources
from magnetrawl.sources._regions import Locator
from magnetrawl.tables._io import read_table, write_table
from magnetrawl.tables._sources import BAT_POSITIONS, CANDIDATES, STACK_PEAKS

source, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake), atomic(output.stacks) as stacks:
    fitted = read_table(source.systematics).drop(columns="n_anchors").iloc[0]
    systematics = Systematics(default_error_deg=params.default_error_deg).model_copy(update=fitted.to_dict())
    found = find_candidates(
        read_table(source.bursts),
        read_table(source.subclusters),
        KnownSources.read(source),
        Locator(systematics, skymap_reader(params.days_folder)),
        Candidates(**params.candidates),
        clustering=Clustering(**params.clustering),
        match_radius_arcmin=params.match_radius_arcmin,
        seed=params.seed,
    )
    stacks.mkdir()
    for level, skymap in found.stacks.maps.items():
        write_skymap(stacks / f"pastro_{level:g}.fits", skymap, name=f"unclustered bursts, p_astro {level:g}")
    write_table(output.candidates, CANDIDATES, found.candidates)
    write_table(output.bat_positions, BAT_POSITIONS, found.bat_positions)
    write_table(output.stack_peaks, STACK_PEAKS, found.stacks.peaks)
