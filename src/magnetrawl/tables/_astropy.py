"""Make the tables of results open in astropy with their units and descriptions."""

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

if TYPE_CHECKING:
    import astropy.table


def astropy_unit(field: pa.Field) -> str | None:
    """Return a column's unit as astropy spells it.

    Parameters
    ----------
    field
        The column, with its unit in its metadata.

    Returns
    -------
    str or None
        The unit, or None for a column without one. A significance in `sigma` counts as having no unit.
    """
    unit = (field.metadata or {}).get(b"unit", b"").decode()
    return None if unit in ("", "sigma") else unit


def _description(field: pa.Field) -> str | None:
    """Return the description in a column's metadata, or None if there is none."""
    return (field.metadata or {}).get(b"description", b"").decode() or None


def astropy_metadata(fields: Iterable[pa.Field], meta: Mapping[str, str]) -> dict[str, str]:
    """Return the entries of a Parquet file's metadata from which astropy reads units and descriptions.

    The entries do not depend on the rows, so they remain valid when a file is sorted or filtered.
    """
    columns, lengths = [], {}
    for field in fields:
        described = {"name": field.name, "unit": astropy_unit(field), "description": _description(field)}
        columns.append({key: text for key, text in described.items() if text})
        if field.type in (pa.string(), pa.list_(pa.string())):
            # Without this key, astropy measures the longest string itself and fails on a null.
            # A length of zero leaves the measuring to NumPy.
            lengths[f"table::len::{field.name}"] = "0"
    # JSON is valid YAML, and writing it spares each job the slow import of astropy.
    return lengths | {"table_meta_yaml": json.dumps({"datatype": columns, "meta": dict(meta)}, ensure_ascii=False)}


def _to_numpy(cells: pa.ChunkedArray) -> np.ndarray:
    """Convert a column to NumPy without changing its type. Nulls become placeholders, which the caller must mask."""
    if pa.types.is_string(cells.type):
        return np.array(cells.fill_null("").to_pylist(), str)
    if pa.types.is_integer(cells.type) or pa.types.is_boolean(cells.type):
        cells = cells.fill_null(pa.scalar(0).cast(cells.type))
    return np.array(cells.to_numpy())


def to_astropy(rows: pa.Table) -> "astropy.table.Table":
    """Convert a table of results, written by any release, to an astropy Table.

    Parameters
    ----------
    rows
        The table, with a unit and a description in the metadata of each column.

    Returns
    -------
    astropy.table.Table
        The table with its units and descriptions. Nulls are masked, and times are NumPy's `datetime64` in UTC.
    """
    from astropy.table import MaskedColumn, Table

    stamp = rows.schema.metadata or {}
    keys = (b"table", b"format_version", b"magnetrawl_version", b"description")
    columns = [
        MaskedColumn(
            _to_numpy(cells),
            field.name,
            mask=cells.is_null().to_numpy(),
            unit=astropy_unit(field),
            description=_description(field),
        )
        for field, cells in zip(rows.schema, rows.columns, strict=True)
    ]
    return Table(columns, meta={key.decode(): stamp[key].decode() for key in keys if key in stamp})
