"""Search for new sources, and give each candidate its false-alarm probability (paper Sec. 5).

The search uses the positions in BAT images, the subclusters (groups of bursts that probably share a source), and the
stacks (mean sky maps of the unclustered bursts, one for each threshold on p_astro). `fitted` is the model of GBM's
systematic position error that the association of bursts with sources used.
"""

from magnetrawl.config import Candidates, Clustering, Systematics
from magnetrawl.files import atomic
from magnetrawl.jobs import job
from magnetrawl.sky import skymap_reader, write_skymap
from magnetrawl.sources import KnownSources, Locator, find_candidates
from magnetrawl.tables import BAT_POSITIONS, CANDIDATES, STACK_PEAKS, read_table, write_table

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake) as task, atomic(output.stacks) as stacks:
    # `n_anchors` counts the precisely located bursts to which the model was fitted, and is not one of its parameters.
    fitted = read_table(inputs.systematics).drop(columns="n_anchors").iloc[0]
    systematics = Systematics(default_error_deg=params.default_error_deg).model_copy(update=fitted.to_dict())
    found = find_candidates(
        read_table(inputs.bursts),
        read_table(inputs.subclusters),
        KnownSources.read(inputs),
        # The locator builds sky maps with the systematic error. Imported triggers have no stored maps.
        Locator(systematics, skymap_reader(task.results / "days" if params.has_maps else None)),
        Candidates(**params.candidates),
        clustering=Clustering(**params.clustering),
        bat_peaks=read_table(inputs.peaks),
        bat_images=read_table(inputs.images),
        match_radius_arcmin=params.match_radius_arcmin,
        seed=params.seed,
    )
    stacks.mkdir()
    for min_pastro, skymap in found.stacks.maps.items():
        write_skymap(stacks / f"pastro_{min_pastro:g}.fits", skymap, name=f"unclustered bursts, p_astro {min_pastro:g}")
    write_table(output.candidates, CANDIDATES, found.candidates)
    write_table(output.bat_positions, BAT_POSITIONS, BAT_POSITIONS.taken_from(found.bat_positions))
    write_table(output.stack_peaks, STACK_PEAKS, found.stacks.peaks)
