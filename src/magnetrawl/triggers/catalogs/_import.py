"""Read an existing table of triggers, to be used in place of the search.

The table may be one that magnetrawl wrote, one with the columns of the paper's authors, or HEASARC's `fermigtrig`,
which is the catalog of the triggers that GBM found on board. Each is converted to `TRIGGERS`, the format of
`triggers.parquet`. MET is Fermi's mission elapsed time, in seconds.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from magnetrawl.errors import InputError
from magnetrawl.sky import AREA90_PER_VARIANCE
from magnetrawl.tables import (
    MAX_TRIGGER_BYTES,
    SCALE_COLUMNS,
    TRIGGERS,
    Csv,
    check_parquet_size,
    find_position,
    format_of,
    has_second_60,
    open_table,
    parse_dec_deg,
    parse_flag,
    parse_integer,
    parse_met,
    parse_ra_deg,
    read_csv_parts,
    states_units,
)
from magnetrawl.timing import EPOCH, day_span_met, trigger_id

_RADIUS68_PER_SIGMA = np.sqrt(-2 * np.log(1 - 0.683))
"""The radius that contains 68.3% of a circular Gaussian, in units of its σ along one axis."""
_PARSERS: dict[pa.DataType, Callable[[str], Any]] = {
    pa.int64(): parse_integer,
    pa.bool_(): parse_flag,
    pa.string(): str,
}
_ANGLES = {"ra_max": parse_ra_deg, "dec_max": parse_dec_deg}
_DERIVED = ("trigger_id", "trigtime", "met")
"""The columns that are computed from each trigger's time, and so are not parsed with the others."""

_Columns = dict[str, pd.Series]
"""A table as separate columns. A large table is converted column by column, so that it is never in memory twice."""


def _typed(field: pa.Field, values: pd.Series) -> pd.Series:
    """Convert a column to the type that it would have if it were read from `triggers.parquet`."""
    one_column_table = replace(TRIGGERS, columns=(field,))
    return one_column_table.completed(values.to_frame(field.name))[field.name].set_axis(values.index)


def _parse_class(text: str) -> str:
    """Normalize the name of a trigger's class: upper case, without a final full stop."""
    return unicodedata.normalize("NFKC", text).upper().rstrip(".")


def _from_fermigtrig(table: Csv) -> _Columns:
    """Convert rows of HEASARC's `fermigtrig` to columns of `TRIGGERS`, except for the time."""
    # This also recognizes a position under other column names, and converts it to J2000.
    table, position = find_position(table, "ra", "dec")
    ra, dec = position or ("ra", "dec")
    table.require(ra, dec, "trigger_type")
    # The catalog writes an error radius of zero where none was given.
    radius_deg = table.numbers("error_radius", unit="deg").where(lambda radius: radius > 0)
    return {
        "duration": table.numbers("trigger_timescale", unit="ms").where(lambda ms: ms > 0) / 1000,
        "classification": table.column("trigger_type", _parse_class),
        "gbm_catalog": table.column("trigger_name", str.lower, required=True),
        # The catalog's position also serves as the maximum-likelihood one, `ra_max` and `dec_max`.
        **dict.fromkeys(("ra_max", "catalog_ra"), table.numbers(ra, parse_ra_deg, unit="deg")),
        **dict.fromkeys(("dec_max", "catalog_dec"), table.numbers(dec, parse_dec_deg, unit="deg")),
        "catalog_error_deg": radius_deg,
        "area90_deg2": AREA90_PER_VARIANCE * (radius_deg / _RADIUS68_PER_SIGMA) ** 2,
        "position_from": table.column("localization_source"),
        "origin": pd.Series("fermigtrig", table.cells.index),
    }


def _column(table: Csv, field: pa.Field) -> pd.Series:
    """Parse one column of `TRIGGERS` from the table, according to its type and unit."""
    if field.type in _PARSERS:
        return table.column(field.name.lower(), _PARSERS[field.type])
    return table.numbers(field.name.lower(), unit=field.metadata[b"unit"].decode())


def _best_position(table: Csv, axis: str) -> str:
    """Return the name of the best column for a coordinate: the maximum likelihood, the plain one, or the median."""
    return next((name for name in (f"{axis}_max", axis, f"{axis}_median") if name in table), axis)


def _from_named_columns(table: Csv) -> _Columns:
    """Convert rows of a table that uses the column names of `TRIGGERS`, except for the time."""
    ra, dec = _best_position(table, "ra"), _best_position(table, "dec")
    table, position = find_position(table, ra, dec)
    columns = {
        field.name: _column(table, field)
        for field in TRIGGERS.columns
        if field.name.lower() in table and field.name not in (*_DERIVED, *_ANGLES)
    }
    for (name, parse), given in zip(_ANGLES.items(), position or (ra, dec), strict=True):
        columns[name] = table.numbers(given, parse, unit="deg")
    return columns


def _leap_met(text: str) -> float:
    """Return the MET of a time in a leap second, which a timestamp cannot represent, and NaN for any other time."""
    return parse_met(text) if has_second_60(text) else np.nan


def _joined(parts: Iterable[Csv], convert: Callable[[Csv], _Columns], time_name: str) -> _Columns:
    """Convert each part of a table with `convert`, join the parts, and parse the column `time_name` as `trigtime`."""
    pieces: dict[str, list[pd.Series]] = defaultdict(list)
    times = []
    for part in parts:
        part.require(time_name)
        # `SCALE_COLUMNS` are the possible names of a column that gives the time scale, such as UTC or TT.
        times.append(part.with_leap_seconds().cells.filter([time_name, *SCALE_COLUMNS]))
        for name, values in convert(part).items():
            pieces[name].append(values)
    # The times are parsed together, since only the whole column shows whether dates begin with the day or the month.
    whole = replace(part, cells=pd.concat(times))
    trigtime = whole.times(time_name, required=True)
    columns = {name: pd.concat(pieces.pop(name), ignore_index=True).set_axis(trigtime.index) for name in list(pieces)}
    # A time in a leap second has been parsed as 59.999999 s, so its MET is taken from the original text.
    if len(at_last_microsecond := trigtime.index[(trigtime.dt.second == 59) & (trigtime.dt.microsecond == 999_999)]):
        last = replace(whole, cells=whole.cells.loc[at_last_microsecond]).in_utc(time_name)
        columns["met"] = last.column(time_name, _leap_met).reindex(trigtime.index)
    return columns | {"trigtime": trigtime}


def _first_and_all(path: Path, *marked_by: str) -> tuple[Csv, Iterable[Csv]]:
    """Open a table to be read in parts. Return its first part, and an iterator over all parts from the start."""
    parts = read_csv_parts(path, marked_by=marked_by, max_bytes=MAX_TRIGGER_BYTES)
    first = next(parts)
    return first, chain([first], parts)


def _from_generic_table(path: Path) -> _Columns:
    """Read a table whose cells need parsing, and tell from its column names whether it is `fermigtrig`."""
    first, parts = _first_and_all(path, "trigtime", "trigger_time")
    if "trigger_name" in first and "trigtime" not in first:
        return _joined(parts, _from_fermigtrig, "trigger_time")
    return _joined(parts, _from_named_columns, "trigtime")


def _has_native_columns(path: Path) -> bool:
    """Say whether a Parquet file has magnetrawl's own columns and units, so that it needs no conversion."""
    try:
        schema = pq.read_schema(path)
    except (OSError, pa.ArrowException) as error:
        raise InputError(path, f"not a readable table of triggers ({error})") from error
    # magnetrawl writes this key into its own tables.
    if b"format_version" in (schema.metadata or {}):
        return True
    # A file whose metadata may state other units needs conversion, as does one whose times are plain numbers.
    if states_units(schema) or not {"trigtime", "ra_max"} <= set(schema.names):
        return False
    time_type = schema.field("trigtime").type
    return not (pa.types.is_floating(time_type) or pa.types.is_integer(time_type))


def _from_parquet(path: Path) -> _Columns:
    """Read a Parquet file that has magnetrawl's own columns, one column at a time."""
    try:
        check_parquet_size(path, TRIGGERS.names, MAX_TRIGGER_BYTES)
        is_native = b"format_version" in (pq.read_schema(path).metadata or {})
        with open_table(path) if is_native else pq.ParquetFile(path) as file:
            names = [name for name in TRIGGERS.names if name in file.schema_arrow.names]
            columns = {name: file.read([name])[name].to_pandas() for name in names}
        if "trigtime" not in columns or columns["trigtime"].isna().any():
            raise ValueError("every row needs a trigtime")
        columns["trigtime"] = pd.to_datetime(columns["trigtime"], utc=True, format="ISO8601").dt.as_unit("us")
        return _completed(columns)
    except InputError:
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(path, f"not a readable table of triggers ({error})") from error


def _completed(columns: _Columns) -> _Columns:
    """Convert every column to its type in `TRIGGERS`, in place, and add the missing columns as nulls."""
    nulls = pd.Series(np.nan, columns["trigtime"].index)
    for field in TRIGGERS.columns:
        # A column that already has floats is not copied, and all missing float columns share the one series of nulls.
        if field.type != pa.float64() or columns.setdefault(field.name, nulls).dtype != float:
            columns[field.name] = _typed(field, columns.get(field.name, nulls))
    return columns


def _quoted_area90_deg2(triggers: _Columns) -> pd.Series:
    """Return the 90% area of a circular Gaussian whose variance is the mean of the two coordinates' variances."""
    ra_deg, dec_deg = ((triggers[f"{axis}_err_plus"] + triggers[f"{axis}_err_minus"]) / 2 for axis in ("ra", "dec"))
    return AREA90_PER_VARIANCE * ((ra_deg * np.cos(np.radians(triggers["dec_max"]))) ** 2 + dec_deg**2) / 2


def _midnight_met(day: pd.Series) -> pd.Series:
    """Return the MET of the midnight that begins each day."""
    return day.map({utc_day: day_span_met(utc_day)[0] for utc_day in day.unique()}).astype(float)


def _met(trigtime: pd.Series) -> pd.Series:
    """Convert a column of UTC times to MET, as `met_from_utc` does for one time."""
    midnight = trigtime.dt.floor("D")
    leap_seconds = _midnight_met(trigtime.dt.date) - (midnight - EPOCH).dt.total_seconds()
    return (trigtime - EPOCH).dt.total_seconds() + leap_seconds


def _check(path: Path, triggers: _Columns, row_word: str) -> None:
    """Raise an `InputError` that names a row with a repeated time or an impossible value, if there is one."""
    errors = {
        "has the same time as an earlier trigger": triggers["trigger_id"].duplicated(),
        # `duration` is the search's value, and `pe_duration` the one that the localization refined.
        "has a duration that is not positive": (triggers["duration"] <= 0) | (triggers["pe_duration"] <= 0),
        "has a pastro outside 0 to 1": (triggers["pastro"] - 0.5).abs() > 0.5,
        "has only one of its two coordinates": triggers["ra_max"].isna() != triggers["dec_max"].isna(),
    }
    for cause, is_invalid in errors.items():
        if is_invalid.any():
            raise InputError(path, f"{row_word} {is_invalid.idxmax()} {cause}")


def _frame(columns: _Columns, rows: np.ndarray) -> pd.DataFrame:
    """Build a DataFrame of the rows with these indices. `columns` is emptied on the way, to save memory."""
    return pd.DataFrame(
        {name: columns.pop(name).iloc[rows].reset_index(drop=True) for name in TRIGGERS.names}, copy=False
    )


def read_triggers(path: str | Path, days: Collection[date] = ()) -> pd.DataFrame:
    """Read an existing table of triggers, in place of the search.

    Parameters
    ----------
    path
        A table with the columns of `TRIGGERS`, or some of them, or a copy of HEASARC's `fermigtrig`.
    days
        The UTC days whose triggers are kept. If it is empty, all triggers are kept.

    Returns
    -------
    pandas.DataFrame
        The triggers in order of time, with all columns of `TRIGGERS`. Those that the file lacks are null unless they
        can be derived.

    Raises
    ------
    InputError
        If the file cannot be read or has an invalid value.
    """
    path = Path(path)
    kind = format_of(path, MAX_TRIGGER_BYTES)
    is_native = kind == "Parquet" and _has_native_columns(path)
    triggers = _from_parquet(path) if is_native else _completed(_from_generic_table(path))

    day = triggers["trigtime"].dt.date
    met = triggers["met"] = triggers["met"].fillna(_met(triggers["trigtime"]))
    triggers["trigger_id"] = pd.Series(map(trigger_id, day, met - _midnight_met(day)), day.index, "str")
    triggers["area90_deg2"] = triggers["area90_deg2"].fillna(_quoted_area90_deg2(triggers))
    triggers["origin"] = triggers["origin"].where(triggers["origin"] == "fermigtrig", "table")
    # `kind` is None for plain text, such as a CSV, whose rows are numbered as lines.
    _check(path, triggers, "row" if kind else "line")
    rows = np.argsort(met.to_numpy())
    return _frame(triggers, rows[day.isin(days).to_numpy()[rows]] if days else rows)


def read_gbm_catalog(path: str | Path) -> pd.DataFrame:
    """Read HEASARC's catalog of GBM's on-board triggers.

    Parameters
    ----------
    path
        A copy of the table `fermigtrig`.

    Returns
    -------
    pandas.DataFrame
        The entries in the file's order, with the columns of `TRIGGERS`.
    """
    first, parts = _first_and_all(Path(path), "trigger_time")
    first.require("localization_source")
    catalog = _completed(_joined(parts, _from_fermigtrig, "trigger_time"))
    catalog["met"] = catalog["met"].fillna(_met(catalog["trigtime"]))
    return _frame(catalog, np.arange(len(catalog["met"])))
