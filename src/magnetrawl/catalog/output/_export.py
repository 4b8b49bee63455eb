"""Write the catalog as CSV, as FITS, and as a machine-readable table (MRT) for the journals of the AAS."""

import re
import textwrap
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from astropy import units
from astropy.io import fits

from magnetrawl.files import atomic, write_lines
from magnetrawl.provenance import __version__
from magnetrawl.tables import FORMAT_VERSION, Table, plain_text

_FORMULA_START = r"^(?=\s*[=+\-@]|[\t\r])"
"""Matches the start of a text that a spreadsheet would run as a formula."""
_SPELT_OUT = str.maketrans({"σ": "sigma", "α": "alpha", "β": "beta", "°": " deg", "µ": "u", "²": "^2", "′": "'"})
_NULL_INTEGER = -(2**63)
_DATES = ("met", "mjd", "barycentric_mjd")
"""The columns of times, which need all their digits."""
_RULE = "-" * 80


def _ascii(text: str) -> str:
    """Convert text to ASCII: spell out common symbols, drop accents, and replace other letters by question marks."""
    unaccented = unicodedata.normalize("NFKD", plain_text(text).translate(_SPELT_OUT))
    return (
        "".join(letter for letter in unaccented if not unicodedata.combining(letter))
        .encode("ascii", "replace")
        .decode()
    )


def _unit(field: pa.Field, style: str) -> str:
    """Return a column's unit in astropy's style `fits` or `cds`. σ is dropped, and so is "ph" in the CDS style."""
    name = field.metadata[b"unit"].decode().replace("sigma", "")
    return units.Unit(name.replace("ph/", "1/") if style == "cds" else name).to_string(style)


def _description(field: pa.Field) -> str:
    """Return a column's description as plain ASCII."""
    return _ascii(field.metadata[b"description"].decode().replace("`", ""))


def _plain_columns(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Return the table's columns, with times as ISO text, and with integers and flags that can be null.

    Without nullable types, one missing integer would turn its whole column into floats.
    """
    kinds = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    frame = table.to_arrow(rows).to_pandas(types_mapper=kinds.get)
    times = [field.name for field in table.columns if pa.types.is_timestamp(field.type)]
    return frame.assign(**{name: frame[name].dt.strftime("%Y-%m-%dT%H:%M:%S.%f") for name in times})


def write_csv(path: str | Path, columns_path: str | Path, table: Table, rows: pd.DataFrame) -> None:
    """Write a table as CSV, and the units and descriptions of its columns as a second CSV file.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.

    Parameters
    ----------
    path
        The file for the rows.
    columns_path
        The file for the units and descriptions.
    table
        The definition of the table, such as `CATALOG` with the run's settings.
    rows
        The rows to write.
    """
    frame = _plain_columns(rows, table)
    for name in (field.name for field in table.columns if field.type == pa.string()):
        frame[name] = frame[name].astype(object).replace(_FORMULA_START, "'", regex=True)
    described = [
        (field.name, *(field.metadata[key].decode() for key in (b"unit", b"description"))) for field in table.columns
    ]
    with atomic(path) as scratch, atomic(columns_path) as columns_scratch:
        frame.to_csv(scratch, index=False)
        pd.DataFrame(described, columns=["column", "unit", "description"]).to_csv(columns_scratch, index=False)


def _fits_column(field: pa.Field, values: pd.Series) -> fits.Column:
    """Convert one column to a FITS column of doubles, 64-bit integers or ASCII text."""
    if field.type == pa.float64():
        return fits.Column(field.name, "D", _unit(field, "fits") or None, array=values.to_numpy())
    if field.type in (pa.int64(), pa.bool_()):
        # Flags are written as 0 and 1, because readers take a missing FITS logical for false.
        return fits.Column(
            field.name, "K", null=_NULL_INTEGER, array=values.astype("Int64").fillna(_NULL_INTEGER).to_numpy(int)
        )
    text = np.array([_ascii(value) for value in values.fillna("")], "S")
    return fits.Column(field.name, f"{text.itemsize}A", array=text)


def write_fits(path: str | Path, table: Table, rows: pd.DataFrame) -> None:
    """Write a FITS binary table with units and descriptions. Text is converted to ASCII, and flags to 0 and 1.

    Parameters
    ----------
    path
        The file to write.
    table
        The definition of the table, such as `CATALOG` with the run's settings.
    rows
        The rows to write.
    """
    frame = _plain_columns(rows, table)
    hdu = fits.BinTableHDU.from_columns(
        [_fits_column(field, frame[field.name]) for field in table.columns], name=table.name
    )
    hdu.header.update(CREATOR=f"magnetrawl {__version__}", FORMATV=FORMAT_VERSION, TIMESYS="UTC", RADESYS="ICRS")
    hdu.header.update({f"TCOMM{number}": _description(field) for number, field in enumerate(table.columns, start=1)})
    with atomic(path) as scratch:
        hdu.writeto(scratch)


def _mrt_cells(field: pa.Field, values: pd.Series) -> tuple[str, list[str]]:
    """Return a column's Fortran format, and its values as text of that fixed width."""
    if field.type == pa.float64():
        digits = 16 if field.name in _DATES else 7
        return f"E{digits + 8}.{digits}", [
            (f"{value:.{digits}E}" if np.isfinite(value) else "").rjust(digits + 8) for value in values
        ]
    is_number = field.type in (pa.int64(), pa.bool_())
    cells = ["" if pd.isna(value) else str(int(value)) if is_number else _ascii(value) for value in values]
    width = max([1, *map(len, cells)])
    return f"{'I' if is_number else 'A'}{width}", [
        cell.rjust(width) if is_number else cell.ljust(width) for cell in cells
    ]


def write_mrt(path: str | Path, table: Table, rows: pd.DataFrame) -> None:
    """Write a machine-readable table in the fixed-width format of the AAS journals.

    Astropy's writer is not used, because it cannot write a column in which every value is null.

    Parameters
    ----------
    path
        The file to write.
    table
        The definition of the table, such as `CATALOG` with the run's settings.
    rows
        The rows to write.
    """
    frame, label_width = _plain_columns(rows, table), max(map(len, table.names))
    described, columns, last_byte = [], [], -1
    for field in table.columns:
        form, cells = _mrt_cells(field, frame[field.name])
        # One space separates the columns. A format such as E15.7 gives the width before its point.
        first_byte, last_byte = last_byte + 2, last_byte + 1 + int(form[1:].partition(".")[0])
        # In this format, a description that starts with "?" declares a numeric column that has blank cells.
        may_be_blank = "? " if form[0] != "A" and not all(map(str.strip, cells)) else ""
        head = f"{first_byte:4}-{last_byte:4} {form:7} {_unit(field, 'cds') or '---':14} {field.name:{label_width}} "
        # Astropy may take a line that begins with a number for a new column, so no line is broken before one.
        text = re.sub(r" (?=\d)", "\N{NO-BREAK SPACE}", may_be_blank + _description(field))
        lines = textwrap.wrap(text, 130, initial_indent=head, subsequent_indent=" " * len(head), break_on_hyphens=False)
        described += [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]
        columns.append(cells)
    heading = [
        f"Title: Magnetar-like bursts found by magnetrawl {__version__}",
        "Authors:",
        f"Table: {table.name}",
        "=" * 80,
    ]
    heading += [
        f"Byte-by-byte Description of file: {Path(path).name}",
        _RULE,
        "   Bytes Format Units Label Explanations",
        _RULE,
    ]
    write_lines(path, [*heading, *described, _RULE, *map(" ".join, zip(*columns, strict=True))])
