"""The reference page of tables, written from their schemas."""

from magnetrawl.tables import _days, _results
from magnetrawl.tables._io import FORMAT_VERSION

_INTRODUCTION = f"""\
# Tables

Paths are relative to the `results` folder. Every Parquet file carries `format_version` (now {FORMAT_VERSION}) and
`magnetrawl_version` in its metadata, and a unit and a description on each column. `magnetrawl.tables.read_table` checks
the version; `pandas.read_parquet` works too. A value that was not measured is null. In this version that holds for all
BAT, association and spectral-fit columns. `make docs` writes this page.

Each trigger also has a sky map, `days/DAY/skymaps/TRIGGER_ID.fits`: HEALPix in RING order and equatorial coordinates,
with the probability in each pixel as `PROB` and its natural logarithm as `LOGPROB`. `healpy.read_map` opens it.
"""

_PATHS = {
    "triggers.parquet": _results.TRIGGERS,
    "catalog.parquet": _results.CATALOG,
    "subclusters.parquet": _results.SUBCLUSTERS,
    "livetime.parquet": _results.LIVETIME,
    "significance/all_triggers.parquet": _results.ALL_TRIGGERS,
    "significance/survivors.parquet": _results.SURVIVORS,
    "significance/pastro_thresholds.parquet": _results.PASTRO_THRESHOLDS,
    "injections.parquet": _results.INJECTIONS,
    "efficiency.parquet": _results.EFFICIENCY,
    "truth.parquet": _results.TRUTH,
    "days/DAY/samples.parquet": _days.SAMPLES,
}


def tables_page() -> str:
    lines = [_INTRODUCTION]
    for path, table in _PATHS.items():
        shared = set(_results.TRIGGERS.names) if table in (_results.CATALOG, _results.ALL_TRIGGERS) else set()
        also = " Its other columns are as in `triggers.parquet`." if shared else ""
        lines.append(f"## `{path}`\n\n{table.description}{also}\n\n| Column | Unit | Meaning |\n|---|---|---|")
        lines += [
            f"| `{field.name}` | {field.metadata[b'unit'].decode()} | {field.metadata[b'description'].decode()} |"
            for field in table.columns
            if field.name not in shared
        ]
        lines.append("")
    return "\n".join(lines)
