"""Recognize and read the file formats that store their own metadata: ECSV, FITS, VOTable, MRT and Parquet.

ECSV is astropy's CSV with a header of units, VOTable is the Virtual Observatory's XML format, and MRT is the journals'
machine-readable table.
"""

import csv
import gzip
import io
import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from magnetrawl.errors import InputError
from magnetrawl.tables.user_input._limits import check_file_size, check_parquet_size, check_rows, check_unpacked
from magnetrawl.tables.user_input._scales import JD_AT_MJD_ZERO
from magnetrawl.tables.user_input._text import checked_encoding, read_lines

_HEAD_BYTES = 65_536
"""The number of bytes at the start of a file in which its format's signature is sought."""
_SIGNATURES = {
    "FITS": rb"\ASIMPLE  =",
    "ECSV": rb"\A\W*# ?%ECSV",
    "VOTable": rb"\A[^\w<]*(<.*)?<(\w+:)?VOTABLE",
    "MRT": rb"(\A|[\r\n])Byte-by-byte Description",
}
_VOTABLE_IN_PARQUET = b"IVOA.VOTable-Parquet.content"
_REMOTE_ROWS = re.compile(rb"<(\w+:)?STREAM\b[^>]*\bhref")
"""The element with which a VOTable points to rows at another address, which astropy would download."""
_VOTABLE_ORIGINS = {"MJD-origin": JD_AT_MJD_ZERO, "JD-origin": 0.0}
"""The Julian date of each named origin from which a VOTable's times can count."""


def _read_unzipped(path: Path, max_bytes: int) -> bytes:
    """Read at most `max_bytes` bytes from the start of a file, and unzip them if the file is gzipped."""
    try:
        with path.open("rb") as file:
            is_gzipped = file.peek(2).startswith(b"\x1f\x8b")
            return (gzip.GzipFile(fileobj=file) if is_gzipped else file).read(max_bytes)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(path, f"cannot be read ({getattr(error, 'strerror', None) or error})") from error


def format_of(path: Path, max_bytes: int) -> str | None:
    """Recognize the format of a user's table from the file's content.

    Parameters
    ----------
    path
        The file, which may be gzipped.
    max_bytes
        The size of the largest file that is accepted.

    Returns
    -------
    str or None
        `FITS`, `ECSV`, `VOTable`, `MRT` or `Parquet`, or None for plain text such as a CSV.
    """
    check_file_size(path, max_bytes)
    head = _read_unzipped(path, _HEAD_BYTES)
    if head.startswith(b"PAR1") and b"\0" in head:
        return "Parquet"
    # Removing the zero bytes turns UTF-16 text into ASCII, so that the same patterns match it.
    found = (
        name for name, signature in _SIGNATURES.items() if re.search(signature, head.replace(b"\0", b""), re.DOTALL)
    )
    return next(found, "Parquet" if path.suffix.casefold() in (".parquet", ".pq") else None)


def states_units(schema: pa.Schema) -> bool:
    """Check whether a Parquet file describes its columns in astropy's way or in that of a VOTable.

    Parameters
    ----------
    schema
        The file's Arrow schema.

    Returns
    -------
    bool
        Whether the file has such metadata, which may state units.
    """
    return bool({b"table_meta_yaml", _VOTABLE_IN_PARQUET} & set(schema.metadata or {}))


def _read_parquet(path: Path, max_bytes: int) -> list[Any]:
    """Read a Parquet file with astropy if another program stored units in it, and otherwise with Arrow."""
    schema = pq.read_schema(path)
    names = [field.name for field in schema if not pa.types.is_nested(field.type)]
    check_parquet_size(path, names, max_bytes)
    # `format_version` marks a table that magnetrawl wrote.
    if b"format_version" in (schema.metadata or {}) or not states_units(schema):
        return [pq.read_table(path, columns=names)]
    from astropy.table import Table  # Astropy is slow to import, and most tables do without it.

    return [Table.read(path, format="parquet.votable" if _VOTABLE_IN_PARQUET in schema.metadata else "parquet")]


def _read_whole_file(path: Path, max_bytes: int) -> bytes:
    """Return a file's unzipped content, and refuse a file that unzips to more than `max_bytes`."""
    content = _read_unzipped(path, max_bytes + 1)
    check_unpacked(path, len(content), max_bytes)
    return content


def _fits_table(hdu: Any, primary: Any) -> Any:
    """Convert one FITS table extension to an astropy Table, with the header's keywords as metadata.

    Astropy's own conversion of FITS times overlooks MJDREFI and MJDREFF, so the times are left for `in_utc` to convert.
    """
    from astropy.table import Table

    table = Table.read(hdu, unit_parse_strict="silent")
    table.meta = {**dict(primary.header), **dict(hdu.header), **table.meta}
    for number, described in enumerate(hdu.columns, 1):
        if described.name not in table.colnames or not isinstance(column := table[described.name], np.ndarray):
            continue
        info = column.info  # type: ignore[attr-defined]
        # A time column's `coord_type` is its time scale, or `TIME` if the header's TIMESYS applies.
        scale = None if described.coord_type == "TIME" else described.coord_type
        own = {"TIMESYS": scale, "TREFPOS": described.time_ref_pos, "ucd": hdu.header.get(f"TUCD{number}")}
        info.meta = {**(info.meta or {}), **{key: value for key, value in own.items() if value}}
        info.description = info.description or hdu.header.get(f"TCOMM{number}") or hdu.header.comments[f"TTYPE{number}"]
        if described.coord_unit and info.unit is None:
            info.unit = described.coord_unit
        # Astropy writes a `Time` as pairs of numbers, with JDREF = 0.
        if described.coord_type and column.shape[1:] == (2,) and table.meta.get("JDREF") == 0:
            table[described.name] = _two_part_times(column, scale or table.meta.get("TIMESYS", "UTC"), info.meta)
    return table


def _two_part_times(julian_dates: Any, scale: str, meta: dict[str, Any]) -> Any:
    """Rebuild an astropy `Time` from a FITS column in which astropy wrote each Julian date as a sum of two numbers."""
    from astropy.time import Time

    parts = np.ma.masked_invalid(np.ma.filled(julian_dates, np.nan).view(np.ndarray))
    times = Time(parts[:, 0], parts[:, 1], format="jd", scale=scale.lower())
    times.info.meta = meta
    return times


def _read_fits(path: Path, max_bytes: int) -> list[Any]:
    """Read every table extension of a FITS file."""
    from astropy.io import fits

    with fits.open(io.BytesIO(_read_whole_file(path, max_bytes))) as hdus:
        found = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        for hdu in found:
            check_rows(path, hdu.header["NAXIS2"])
        return [_fits_table(hdu, hdus[0]) for hdu in found]


def _votable_keywords(system: Any) -> dict[str, Any]:
    """Translate a VOTable's TIMESYS or COOSYS element into the equivalent FITS keywords."""
    if hasattr(system, "timescale"):
        origin = _VOTABLE_ORIGINS.get(system.timeorigin, system.timeorigin)
        keywords = {"TIMESYS": system.timescale, "TREFPOS": system.refposition, "JDREF": origin}
    else:
        keywords = {"RADESYS": (system.system or "").removeprefix("eq_") or None, "EQUINOX": system.equinox}
    return {key: value for key, value in keywords.items() if value is not None}


def _read_votable(path: Path, max_bytes: int) -> list[Any]:
    """Read every table of a VOTable, with its time and coordinate systems as FITS keywords in the metadata."""
    from astropy.io import votable

    content = _read_whole_file(path, max_bytes)
    if _REMOTE_ROWS.search(content.replace(b"\0", b"")):
        raise InputError(path, "is a VOTable that keeps its rows at another address; save it with its rows")
    document, tables = votable.parse(io.BytesIO(content), verify="ignore"), []
    # These are the file's time systems and its coordinate systems.
    kinds = list(document.iter_timesys()), list(document.iter_coosys())
    by_id = {system.ID: _votable_keywords(system) for systems in kinds for system in systems}
    for element in document.iter_tables():
        table = element.to_table(use_names_over_ids=True)
        # If the file defines only one time system or coordinate system, it applies even to columns that do not cite it.
        for (only,) in (systems for systems in kinds if len(systems) == 1):
            table.meta.update(by_id[only.ID])
        for column, field in zip(table.itercols(), element.fields, strict=True):
            column.meta.update(by_id.get(field.ref, {}))
        tables.append(table)
    return tables


def _with_hashes_quoted(lines: list[str]) -> list[str]:
    """Put a first cell such as `#2` of an ECSV row in quotes.

    Astropy writes such a cell without quotes, and on reading would mistake its row for a comment.
    """
    start = next((number for number, line in enumerate(lines) if line.strip() and not line.startswith("#")), 0)
    delimiter = "," if any(re.match(r"# delimiter: .?,", line) for line in lines[:start]) else " "

    def cells(line: str) -> list[str]:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))

    width = len(cells(lines[start]))
    for number, line in enumerate(lines[start:], start):
        if re.match(r"#[^\s\"]", line) and len(row := cells(line)) == width:
            lines[number] = f'"{row[0]}"{line[len(row[0]) :]}'
    return lines


def _read_ecsv_or_mrt(path: Path, max_bytes: int, kind: str) -> list[Any]:
    """Read the single table of an ECSV file or of a journal's machine-readable table (MRT)."""
    from astropy.io import ascii as astropy_ascii

    lines = [line.rstrip("\n") for line in read_lines(path, checked_encoding(path, max_bytes))]
    if kind == "ECSV":
        lines = _with_hashes_quoted(lines)
    return [astropy_ascii.read(lines, format=kind.lower(), guess=False)]


def read_described(path: Path, kind: str, max_bytes: int) -> list[Any]:
    """Read all tables in a file of the format `kind`, which `format_of` returned, as astropy or Arrow tables."""
    readers = {"Parquet": _read_parquet, "FITS": _read_fits, "VOTable": _read_votable}
    try:
        # Astropy warns about the units and keywords even of unused columns. The used columns are checked later.
        with warnings.catch_warnings(action="ignore"):
            tables = readers[kind](path, max_bytes) if kind in readers else _read_ecsv_or_mrt(path, max_bytes, kind)
    except InputError:
        raise
    except Exception as error:  # Astropy's readers raise errors of many kinds for a damaged file.
        raise InputError(path, f"is not a readable {kind} file ({' '.join(str(error).split())[:300]})") from error
    if not tables:
        raise InputError(path, f"is a {kind} file without a table")
    for table in tables:
        check_rows(path, len(table))
    return tables
