"""Generate the manual's page of tables, docs/tables.md, from the definitions of the tables."""

import re
from collections.abc import Iterator

from magnetrawl.config import Spectra
from magnetrawl.spectra import PHOTON_MODELS, Parameter
from magnetrawl.tables import definitions
from magnetrawl.tables._schema import FORMAT_VERSION

_INTRODUCTION = f"""\
# Tables

This page lists the tables that a run writes, with the unit and meaning of every column. Use it to look up a column.
[The overview of the method](method/overview.md) explains how the values are measured. Paths are relative to the results
folder, and equation numbers are those of [the paper](method/paper.md).

A few terms recur. A *boxcar* is a time interval in which counts are summed, and a *trigger* is a boxcar whose
signal-to-noise ratio (SNR) reached the search's threshold. A *template* is the pattern of counts expected for one
spectrum and direction. The *blind search* assumes no source position. *On-time* data are the data as they were
recorded, whereas a *time slide* shifts the detectors against each other in time so that only noise remains. A
*subcluster* is a group of bursts that are close in time and consistent with one position. A burst's *best model* is the
photon model with the lowest Bayesian information criterion. Right ascensions and declinations are J2000 coordinates. A
value that was not measured is null.

Each table is a Parquet file, which you can open with `pandas.read_parquet` or, with its units,
[with astropy](reference/tables-out.md#in-astropy). The file's metadata contain the unit and description of each column,
the `magnetrawl_version` that wrote the file, and its `format_version`. The format version is {FORMAT_VERSION}, except
for the cut-outs (the events stored around each trigger), whose version is {definitions.CUTOUTS.format_version}. The
function `magnetrawl.tables.read_table` also opens these files, and checks their format version.

Some descriptions state a setting, such as the energy band of a fluence or the confidence level of a limit. This page
shows the default, and each file states the value of its own run. The page is generated from the code by
`make reference-pages`.

Each trigger also has a sky map, `days/DAY/skymaps/TRIGGER_ID.fits`, which `healpy.read_map` opens. It is a HEALPix map
in RING order and equatorial coordinates, and is [rounded and gzipped](reference/storage.md). Its column `PROB` is the
probability in each pixel, and `LOGPROB` is the natural logarithm of that probability. The maps in `sources/skymaps/`
and `sources/stacks/` have the same columns.
"""

_OTHER_MODELS = "|".join(name for name in PHOTON_MODELS if name != "compt")
_PATHS = {
    "triggers.parquet": definitions.TRIGGERS,
    "catalog.parquet": definitions.CATALOG,
    "subclusters.parquet": definitions.SUBCLUSTERS,
    "candidates.parquet": definitions.CANDIDATES,
    "busy_periods.parquet": definitions.BUSY_PERIODS,
    "exposure.parquet": definitions.EXPOSURE,
    "exposure/candidates.parquet": definitions.CANDIDATE_EXPOSURE,
    "exposure/bursts.parquet": definitions.BURST_EXPOSURE,
    "rates.parquet": definitions.RATES,
    "rates/bursts.parquet": definitions.SOURCE_BURSTS,
    "followups.parquet": definitions.FOLLOWUPS,
    "followups/bursts.parquet": definitions.FOLLOWUP_BURSTS,
    "followups/limits.parquet": definitions.FOLLOWUP_LIMITS,
    "followups/stacks.parquet": definitions.FOLLOWUP_STACKS,
    "light_curves.parquet": definitions.LIGHT_CURVES,
    "slices.parquet": definitions.SLICES,
    "livetime.parquet": definitions.LIVETIME,
    "provenance/raw_files.parquet": definitions.RAW_FILES,
    "significance/all_triggers.parquet": definitions.ALL_TRIGGERS,
    "significance/survivors.parquet": definitions.SURVIVORS,
    "significance/pastro_thresholds.parquet": definitions.PASTRO_THRESHOLDS,
    "bat/images.parquet": definitions.BAT_IMAGES,
    "bat/peaks.parquet": definitions.BAT_PEAKS,
    "bat/counterparts.parquet": definitions.COUNTERPARTS,
    "bat/localized_magnetars.parquet": definitions.LOCALIZED_MAGNETARS,
    "sources/bursts_per_magnetar.parquet": definitions.BURSTS_PER_MAGNETAR,
    "sources/burst_counts.parquet": definitions.BURST_COUNTS,
    "sources/overrides.parquet": definitions.OVERRIDES,
    "sources/threshold_scan.parquet": definitions.THRESHOLD_SCAN,
    "sources/pair_densities.parquet": definitions.PAIR_DENSITIES,
    "sources/systematics.parquet": definitions.SYSTEMATICS,
    "sources/bat_positions.parquet": definitions.BAT_POSITIONS,
    "sources/stack_peaks.parquet": definitions.STACK_PEAKS,
    "sources/outside_selection.parquet": definitions.OUTSIDE_SELECTION,
    "source/detections.parquet": definitions.SOURCE_DETECTIONS,
    "source/activity.parquet": definitions.SOURCE_ACTIVITY,
    "injections.parquet": definitions.INJECTIONS,
    "efficiency.parquet": definitions.EFFICIENCY,
    "truth.parquet": definitions.TRUTH,
    "days/DAY/samples.parquet": definitions.SAMPLES,
}


def _with_prior(parameter: Parameter) -> str:
    """Describe a photon model's parameter and its default prior in a few words."""
    prior = parameter.prior(Spectra())
    shape = "log-uniform" if prior.shape == "log_uniform" else "uniform"
    text = f"`{parameter.name}` {shape} from {prior.low:g} to {prior.high:g} {parameter.unit}".strip().replace(
        " -", " −"
    )
    return f"{text}, below `{prior.below}`" if prior.below else text


def _photon_models_section() -> Iterator[str]:
    """Yield the lines of the section that lists the photon models and their parameters."""
    yield (
        "## Photon models\n\nEach burst is fitted with the photon models below, and a column that belongs to one "
        "model has "
        "that model's ending. Columns that every model has, such as `fluence_compt`, are listed on this page only with "
        "the ending `_compt`. The same goes for the errors of the parameters, and for their `_is_bounded_` flags.\n"
    )
    yield "| Ending | Name | Shape | Parameters, with their default priors |\n|---|---|---|---|"
    for model in PHOTON_MODELS.values():
        parameters = "; ".join(map(_with_prior, model.parameters))
        yield f"| `_{model.name}` | {model.label} | {model.log_spectrum.__doc__} | {parameters} |"
    yield ""


def tables_page() -> str:
    """Generate the manual's page that lists the tables of results and their columns.

    Returns
    -------
    str
        The Markdown text of docs/tables.md.
    """
    lines = [_INTRODUCTION, *_photon_models_section()]
    for path, table in _PATHS.items():
        has_trigger_columns = table in (definitions.CATALOG, definitions.ALL_TRIGGERS, definitions.SOURCE_DETECTIONS)
        unlisted = set(definitions.TRIGGERS.names) if has_trigger_columns else set()
        also = " Its other columns are as in `triggers.parquet`." if unlisted else ""
        if table is definitions.CANDIDATE_EXPOSURE:
            unlisted = set(definitions.EXPOSURE.names)
        if table is definitions.SLICES:
            unlisted = {field.name for field in definitions.FIT_COLUMNS}
        if table is definitions.FOLLOWUP_BURSTS:
            unlisted = set(definitions.FOLLOWUPS.names)
        lines.append(f"## `{path}`\n\n{table.description}{also}\n\n| Column | Unit | Meaning |\n|---|---|---|")
        # Of the models other than COMPT, only the medians and the maximum-likelihood values are listed.
        unlisted |= {name for name in table.names if re.fullmatch(rf"(?!.*_(median|max)_).*_({_OTHER_MODELS})", name)}
        lines += [
            f"| `{field.name}` | {field.metadata[b'unit'].decode()} | {field.metadata[b'description'].decode()} |"
            for field in table.columns
            if field.name not in unlisted
        ]
        lines.append("")
    return "\n".join(lines)
