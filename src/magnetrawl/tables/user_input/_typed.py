"""Convert tables with typed columns (FITS files, DataFrames, astropy Tables and so on) to cells of text.

They can then go through the same parsers and checks as a CSV file. Such a table of text is a `Csv`. `aliases` maps
other accepted names of columns to the standard ones, and `marked_by` lists the column names by which the wanted table
is recognized in a file with several.
"""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from magnetrawl.errors import InputError
from magnetrawl.tables.user_input._cells import plain_text
from magnetrawl.tables.user_input._columns import Csv
from magnetrawl.tables.user_input._formats import read_described
from magnetrawl.tables.user_input._metadata import ColumnMetadata
from magnetrawl.tables.user_input._scales import BARYCENTRIC, astropy_text, offline, utc_texts
from magnetrawl.tables.user_input._units import bare_unit, column_names

_ROWS_AT_ONCE = 50_000

log = logging.getLogger(__name__)


class _Column(NamedTuple):
    """One column of a typed table, with its name as the user wrote it, its unit and its other metadata."""

    title: str
    values: Any
    unit: str = ""
    metadata: ColumnMetadata = ColumnMetadata()


def _is_time(value: Any) -> bool:
    """Return whether a value is an astropy `Time`, judging by its attributes because astropy is slow to import."""
    return hasattr(value, "jd2") and hasattr(type(value), "light_travel_time")


def _is_position(value: Any) -> bool:
    """Return whether a value is an astropy `SkyCoord` or coordinate frame."""
    return hasattr(type(value), "transform_to")


def _text(value: Any) -> str:
    """Write one value of any type as the text of a cell. A missing or masked value becomes an empty text."""
    if value is None or value is pd.NaT or np.any(getattr(value, "mask", False)):
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, timedelta | np.timedelta64):
        return str(pd.Timedelta(value).total_seconds())
    if isinstance(value, np.ndarray) and value.dtype.kind in "SU":
        # FITS stores a string of variable length as an array of single characters.
        return "".join(_text(letter) or " " for letter in value.ravel())
    return astropy_text(value) if _is_time(value) else str(value)


def _texts(values: Any) -> Any:
    """Write a column's values as text, all at once if they are numbers or astropy times."""
    if _is_time(values):
        return utc_texts(values)
    if not (isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and values.itemsize <= 8):
        return [_text(value) for value in values]
    # FITS stores numbers as big-endian, and Arrow needs the machine's own byte order.
    numbers = np.asarray(values).astype(values.dtype.newbyteorder("="))
    is_blank = np.broadcast_to(getattr(values, "mask", False), numbers.shape) | np.isnan(numbers)
    # Arrow would write 58967.0 as 58967. The first MJD means midnight, but the second means the whole day.
    if numbers.dtype.kind == "f" and (numbers == np.floor(numbers)).any():
        return np.where(is_blank, "", numbers.astype(str))
    return pd.array(pa.array(numbers, mask=is_blank).cast(pa.large_string()).fill_null(""), "str")


def _keywords(meta: Any) -> dict[str, Any]:
    """Return the entries of a table's or a column's metadata that are strings or numbers, with upper-case keys."""
    meta = meta if isinstance(meta, Mapping) else {}
    return {str(key).upper(): value for key, value in meta.items() if isinstance(value, str | int | float)}


def _position_columns(positions: Any) -> list[_Column]:
    """Convert astropy positions in any frame to the two J2000 columns `ra_deg` and `dec_deg`."""
    with offline():
        icrs = positions.transform_to("icrs")
    angles = {"ra_deg": icrs.spherical.lon.deg, "dec_deg": icrs.spherical.lat.deg}
    return [_Column(title, values, "deg", ColumnMetadata(is_converted=True)) for title, values in angles.items()]


def _as_array(values: Any) -> Any:
    """Turn a list of astropy quantities, astropy positions or float32 numbers into a single array of that kind.

    A typed pandas column becomes its array, and any other values are returned as they are, or as a list.
    """
    if not isinstance(values, list | tuple | pd.Series | pd.Index):
        return values
    if not isinstance(values, list | tuple) and values.dtype != object:
        is_number = pd.api.types.is_float_dtype(values.dtype)
        kind = getattr(values.dtype, "numpy_dtype", values.dtype)
        return values.to_numpy(kind, na_value=np.nan) if is_number else values.array
    given = [value for value in values if value is not None and value is not pd.NA and value == value]
    if given and all(isinstance(value, np.float32) for value in given):
        return np.array([value if isinstance(value, np.float32) else np.nan for value in values], np.float32)
    if given and all(hasattr(value, "to_value") and hasattr(value, "unit") for value in given):
        unit = given[0].unit
        if all(value.isscalar and value.unit.is_equivalent(unit) for value in given):
            return np.array([value.to_value(unit) if hasattr(value, "unit") else np.nan for value in values]) * unit
    if given and all(map(_is_position, given)):
        from astropy.coordinates import SkyCoord

        blank = [np.nan, np.nan]
        angles = [
            [column.values for column in _position_columns(position)] if _is_position(position) else blank
            for position in values
        ]
        return SkyCoord(*np.array(angles).T, unit="deg")
    return list(values)


def _column(path: Path, title: str, values: Any, keywords: dict[str, Any], unit: str = "") -> list[_Column]:
    """Extract one column's values, unit and metadata. A column of positions gives both `ra_deg` and `dec_deg`."""
    if isinstance(values, str | bytes) or getattr(values, "isscalar", False) or not np.iterable(values):
        raise InputError(path, f"its column {title} should be a list, with a value for each row")
    if _is_position(values := _as_array(values)):
        return _position_columns(values)
    info = getattr(values, "info", None)
    own = _keywords(getattr(info, "meta", None))
    dtype = getattr(values, "dtype", None)
    is_float32 = isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8
    metadata = ColumnMetadata(keywords | own, getattr(info, "description", None) or "", own.get("UCD", ""), is_float32)
    if _is_time(values) or (isinstance(values, list) and any(map(_is_time, values))):
        scales = {values.scale} if _is_time(values) else {value.scale for value in values if _is_time(value)}
        # If any time is on a barycentric scale, record that scale, so that the column is refused or warned of.
        scale = max(scales, key=lambda each: each in ("tdb", "tcb"))
        metadata = replace(metadata, keywords={"TIMESYS": scale}, is_converted=True)
    elif hasattr(values, "jd2"):  # An astropy `TimeDelta`, which is a duration.
        values, unit = values.sec, "s"
    elif getattr(dtype, "kind", None) == "m":  # NumPy's `timedelta64`.
        unit = "s"
    elif isinstance(values, np.ndarray) and getattr(values, "unit", None) is not None:
        values, unit = values.value, str(values.unit)  # type: ignore[attr-defined]
    if getattr(values, "ndim", 1) > 1:
        values, metadata = [None] * len(values), replace(metadata, error="should hold one value in each row")
    return [_Column(title, values if hasattr(values, "__getitem__") else list(values), bare_unit(unit), metadata)]


def _titles_and_values(path: Path, table: Any) -> list[tuple[Any, Any]]:
    """Return the name and the values of each column of a DataFrame, an astropy Table, a mapping or a list of dicts."""
    if isinstance(table, pd.DataFrame):
        indexes = [name for name in table.index.names if name is not None and name not in table]
        return [*((name, table.index.get_level_values(name)) for name in indexes), *table.items()]
    if isinstance(table, Mapping):
        return list(table.items())
    if hasattr(table, "colnames"):
        return [(name, table[name]) for name in table.colnames]
    if isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table):
        # An empty list has no names, and counts as a table of times without rows.
        names = dict.fromkeys(name for row in table for name in row) or ["time"]
        return [(name, [row.get(name) for row in table]) for name in names]
    kinds = "a path, a DataFrame, an astropy Table, a mapping of columns or a list of dicts"
    raise InputError(path, f"is a {type(table).__name__}: should be {kinds}")


def _columns(path: Path, table: Any) -> list[_Column]:
    """Extract all columns of a typed table, and check that they have the same length."""
    units = {}
    if isinstance(table, pa.Table):
        units = {field.name: (field.metadata or {}).get(b"unit", b"").decode() for field in table.schema}
        table = table.to_pandas()
    keywords = _keywords(table.attrs if isinstance(table, pd.DataFrame) else getattr(table, "meta", None))
    columns = [
        column
        for title, values in _titles_and_values(path, table)
        for column in _column(path, plain_text(str(title)), values, keywords, units.get(title, ""))
    ]
    if len(lengths := {len(column.values) for column in columns}) > 1:
        raise InputError(path, f"its columns have different lengths, from {min(lengths)} to {max(lengths)}")
    return columns


def _by_name(columns: list[_Column], aliases: Mapping[str, str]) -> dict[str, _Column]:
    """Index the columns by their normalized names, as in a CSV.

    Two columns may get the same name, as when their names differ only in case. That is an error only if the name is
    requested.
    """
    names, titled_units = column_names([column.title for column in columns], aliases)
    named: dict[str, _Column] = {}
    for name, column in zip(names, columns, strict=True):
        # A position from a `SkyCoord`, which is marked as converted, wins over a plain column of the same name.
        if name not in named or (column.metadata.is_converted and name in ("ra_deg", "dec_deg")):
            named[name] = column._replace(unit=column.unit or titled_units.get(name, ""))
        elif not named[name].metadata.is_converted or name not in ("ra_deg", "dec_deg"):
            named[name] = column._replace(metadata=ColumnMetadata(error="appears twice"))
    return named


def _parts(path: Path, columns: dict[str, _Column], rows_at_once: int) -> Iterator[Csv]:
    """Yield the columns as tables of text with at most `rows_at_once` rows each. Rows are numbered from 1."""
    units = {name: (0, column.unit) for name, column in columns.items() if column.unit}
    column_metadata = {name: column.metadata for name, column in columns.items()}
    length = max((len(column.values) for column in columns.values()), default=0)
    for start in range(0, max(length, 1), rows_at_once):
        stop = min(start + rows_at_once, length)
        cells = {name: _texts(column.values[start:stop]) for name, column in columns.items()}
        yield Csv(
            path,
            pd.DataFrame(cells, np.arange(start, stop) + 1, dtype="str"),
            units,
            row_errors=None,
            column_metadata=column_metadata,
            row_word="row",
        )


def _is_barycentric(column: _Column) -> bool:
    """Return whether a column is an astropy `Time` on the scale TDB or TCB, which is used for barycentric times."""
    return column.metadata.is_converted and column.metadata.keyword("TIMESYS") in ("TDB", "TCB")


def cells_in_memory(table: Any, subject: str) -> Csv:
    """Convert a table that was passed in Python to cells of text.

    Parameters
    ----------
    table
        A DataFrame, an astropy Table, a mapping from names to columns, or a list of dicts.
    subject
        The name by which error messages refer to the table.

    Returns
    -------
    Csv
        The table, with its rows numbered from 1. It records bad rows in `row_errors` instead of raising an error.
    """
    path = Path(subject)
    columns = _by_name(_columns(path, table), {})
    for name, column in columns.items():
        if _is_barycentric(column):
            scale = column.metadata.keyword("TIMESYS")
            log.warning("%s: %s is taken for times at the Earth, but is in %s, %s", path, name, scale, BARYCENTRIC)
    return replace(next(_parts(path, columns, np.iinfo(np.int32).max)), row_errors={})


def described_parts(
    path: Path, kind: str, marked_by: Sequence[str], aliases: Mapping[str, str], max_bytes: int
) -> Iterator[Csv]:
    """Read a file with its own metadata in parts. Of several tables, the first with a column of `marked_by` is read."""
    tables = [_by_name(_columns(path, table), aliases) for table in read_described(path, kind, max_bytes)]
    marked = [columns for columns in tables if set(columns) & set(marked_by)] or tables[:1]
    if len(marked) > 1:
        log.warning("%s holds %d such tables, and only the first is read", path, len(marked))
    columns = marked[0]
    for name, column in columns.items():
        if _is_barycentric(column):
            error = f"is in {column.metadata.keyword('TIMESYS')}, {BARYCENTRIC}"
            columns[name] = column._replace(metadata=ColumnMetadata(error=error))
    return _parts(path, columns, _ROWS_AT_ONCE)
