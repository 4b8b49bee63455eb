"""The reference page of tables, written from their schemas."""

import re
from collections.abc import Iterator

from magnetrawl.config import Spectra
from magnetrawl.spectra import PHOTON_MODELS, Parameter
from magnetrawl.tables import definitions
from magnetrawl.tables._schema import FORMAT_VERSION

_INTRODUCTION = f"""\
# Tables

Paths are relative to the `results` folder. Every Parquet file carries `format_version` and `magnetrawl_version` in its
metadata, and a unit and a description on each column. The version is {FORMAT_VERSION}, and for the cut-outs
{definitions.CUTOUTS.format_version}. `magnetrawl.tables.read_table` checks it; `pandas.read_parquet` works too. A value that
was not measured is null. Where a description depends on a setting, as the band of a fluence or the confidence of a
limit does, this page shows the default, and each file states the value of its own run.
[Astropy opens these files](reference/tables-out.md#in-astropy) with their units. `make reference-pages` writes this page.

Each trigger also has a sky map, `days/DAY/skymaps/TRIGGER_ID.fits`: HEALPix in RING order and equatorial coordinates,
with the probability in each pixel as `PROB` and its natural logarithm as `LOGPROB`. `healpy.read_map` opens it.
It is [rounded and gzipped](reference/storage.md).
The maps in `sources/skymaps/` and `sources/stacks/` have the same columns.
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
    prior = parameter.prior(Spectra())
    shape = "log-uniform" if prior.shape == "log_uniform" else "uniform"
    text = f"`{parameter.name}` {shape} from {prior.low:g} to {prior.high:g} {parameter.unit}".strip().replace(
        " -", " −"
    )
    return f"{text}, below `{prior.below}`" if prior.below else text


def _models() -> Iterator[str]:
    yield "## Photon models\n\nA column that ends in `_compt` exists with each of these endings.\n"
    yield "| Ending | Name | Shape | Parameters, with their default priors |\n|---|---|---|---|"
    for model in PHOTON_MODELS.values():
        parameters = "; ".join(map(_with_prior, model.parameters))
        yield f"| `_{model.name}` | {model.label} | {model.log_spectrum.__doc__} | {parameters} |"
    yield ""


def tables_page() -> str:
    """The text of docs/tables.md."""
    lines = [_INTRODUCTION, *_models()]
    for path, table in _PATHS.items():
        has_triggers = table in (definitions.CATALOG, definitions.ALL_TRIGGERS, definitions.SOURCE_DETECTIONS)
        shared = set(definitions.TRIGGERS.names) if has_triggers else set()
        also = " Its other columns are as in `triggers.parquet`." if shared else ""
        if table is definitions.CANDIDATE_EXPOSURE:
            shared = set(definitions.EXPOSURE.names)
        if table is definitions.SLICES:
            shared = {field.name for field in definitions.FIT_COLUMNS}
        if table is definitions.FOLLOWUP_BURSTS:
            shared = set(definitions.FOLLOWUPS.names)
        lines.append(f"## `{path}`\n\n{table.description}{also}\n\n| Column | Unit | Meaning |\n|---|---|---|")
        # The columns of one spectral model stand for those of the others, but for their parameters.
        shared |= {name for name in table.names if re.fullmatch(rf"(?!.*_(median|max)_).*_({_OTHER_MODELS})", name)}
        lines += [
            f"| `{field.name}` | {field.metadata[b'unit'].decode()} | {field.metadata[b'description'].decode()} |"
            for field in table.columns
            if field.name not in shared
        ]
        lines.append("")
    return "\n".join(lines)
