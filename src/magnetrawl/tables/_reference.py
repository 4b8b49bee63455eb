"""The reference page of tables, written from their schemas."""

import re
from collections.abc import Iterator

from magnetrawl.config import Spectra
from magnetrawl.spectra import PHOTON_MODELS, Parameter
from magnetrawl.tables import (
    _bat,
    _catalog,
    _days,
    _exposure,
    _followups,
    _one_source,
    _outside,
    _rates,
    _results,
    _slices,
    _sources,
)
from magnetrawl.tables._schema import FORMAT_VERSION

_INTRODUCTION = f"""\
# Tables

Paths are relative to the `results` folder. Every Parquet file carries `format_version` and `magnetrawl_version` in its
metadata, and a unit and a description on each column. The version is {FORMAT_VERSION}, and for the cut-outs
{_days.CUTOUTS.format_version}. `magnetrawl.tables.read_table` checks it; `pandas.read_parquet` works too. A value that
was not measured is null. Where a description depends on a setting, as the band of a fluence or the confidence of a
limit does, this page shows the default, and each file states the value of its own run.
[Astropy opens these files](reference/tables-out.md#in-astropy) with their units. `make docs` writes this page.

Each trigger also has a sky map, `days/DAY/skymaps/TRIGGER_ID.fits`: HEALPix in RING order and equatorial coordinates,
with the probability in each pixel as `PROB` and its natural logarithm as `LOGPROB`. `healpy.read_map` opens it.
It is [rounded and gzipped](reference/storage.md). The maps in `sources/skymaps/` and `sources/stacks/` have the same columns.
"""

_OTHER_MODELS = "|".join(name for name in PHOTON_MODELS if name != "compt")
_PATHS = {
    "triggers.parquet": _results.TRIGGERS,
    "catalog.parquet": _catalog.CATALOG,
    "subclusters.parquet": _sources.SUBCLUSTERS,
    "candidates.parquet": _sources.CANDIDATES,
    "busy_periods.parquet": _sources.BUSY_PERIODS,
    "exposure.parquet": _exposure.EXPOSURE,
    "exposure/candidates.parquet": _exposure.CANDIDATE_EXPOSURE,
    "exposure/bursts.parquet": _exposure.BURST_EXPOSURE,
    "rates.parquet": _rates.RATES,
    "rates/bursts.parquet": _rates.SOURCE_BURSTS,
    "followups.parquet": _followups.FOLLOWUPS,
    "followups/bursts.parquet": _followups.FOLLOWUP_BURSTS,
    "followups/limits.parquet": _followups.FOLLOWUP_LIMITS,
    "followups/stacks.parquet": _followups.FOLLOWUP_STACKS,
    "light_curves.parquet": _catalog.LIGHT_CURVES,
    "slices.parquet": _slices.SLICES,
    "livetime.parquet": _results.LIVETIME,
    "provenance/raw_files.parquet": _results.RAW_FILES,
    "significance/all_triggers.parquet": _results.ALL_TRIGGERS,
    "significance/survivors.parquet": _results.SURVIVORS,
    "significance/pastro_thresholds.parquet": _results.PASTRO_THRESHOLDS,
    "bat/images.parquet": _bat.BAT_IMAGES,
    "bat/peaks.parquet": _bat.BAT_PEAKS,
    "bat/counterparts.parquet": _bat.COUNTERPARTS,
    "bat/localized_magnetars.parquet": _bat.LOCALIZED_MAGNETARS,
    "sources/bursts_per_magnetar.parquet": _sources.BURSTS_PER_MAGNETAR,
    "sources/burst_counts.parquet": _sources.BURST_COUNTS,
    "sources/overrides.parquet": _sources.OVERRIDES,
    "sources/threshold_scan.parquet": _sources.THRESHOLD_SCAN,
    "sources/pair_densities.parquet": _sources.PAIR_DENSITIES,
    "sources/systematics.parquet": _sources.SYSTEMATICS,
    "sources/bat_positions.parquet": _sources.BAT_POSITIONS,
    "sources/stack_peaks.parquet": _sources.STACK_PEAKS,
    "sources/outside_selection.parquet": _outside.OUTSIDE_SELECTION,
    "source/detections.parquet": _one_source.SOURCE_DETECTIONS,
    "source/activity.parquet": _one_source.SOURCE_ACTIVITY,
    "injections.parquet": _results.INJECTIONS,
    "efficiency.parquet": _results.EFFICIENCY,
    "truth.parquet": _results.TRUTH,
    "days/DAY/samples.parquet": _days.SAMPLES,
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
        has_triggers = table in (_catalog.CATALOG, _results.ALL_TRIGGERS, _one_source.SOURCE_DETECTIONS)
        shared = set(_results.TRIGGERS.names) if has_triggers else set()
        also = " Its other columns are as in `triggers.parquet`." if shared else ""
        if table is _exposure.CANDIDATE_EXPOSURE:
            shared = set(_exposure.EXPOSURE.names)
        if table is _slices.SLICES:
            shared = {field.name for field in _catalog.FIT_COLUMNS}
        if table is _followups.FOLLOWUP_BURSTS:
            shared = set(_followups.FOLLOWUPS.names)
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
