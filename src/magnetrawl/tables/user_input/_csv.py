"""Read a user's table from a file, and hand any format other than CSV on to astropy.

A CSV may have any common delimiter, title lines above its header, a row of units, comments and blank rows. The result
is a `Csv`, which contains the cells as text. Throughout, `marked_by` lists the column names by which the header is
recognized, and `aliases` maps other accepted names of columns to the standard ones.
"""

import csv
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from magnetrawl.errors import InputError
from magnetrawl.tables.user_input._cells import plain_text
from magnetrawl.tables.user_input._columns import Csv
from magnetrawl.tables.user_input._formats import format_of
from magnetrawl.tables.user_input._limits import MAX_LIST_BYTES, MAX_TRIGGER_BYTES
from magnetrawl.tables.user_input._position import with_position
from magnetrawl.tables.user_input._text import checked_encoding, read_lines
from magnetrawl.tables.user_input._typed import described_parts
from magnetrawl.tables.user_input._units import bare_unit, column_names, is_row_of_units, is_surely_units

_DELIMITERS = ",;\t|"
_MAX_TITLE_LINES = 100
"""The number of lines that are searched for the header, and then below it for a row of units."""
_COLUMNS_NAMED_IN_ERROR = 4
_CELLS_AT_ONCE = 200_000
"""The approximate number of cells in each part of a table that is read in parts."""
_SPREADSHEET_ERROR = r"#(N/A|NAME\?|REF!|VALUE!|DIV/0!|NUM!|NULL!)"
_NUMBERED_LABEL = r"#\d{1,4}[A-Za-z]?"
"""A row's label such as `#2` or `#12b`, which must not be taken for a comment."""
_SUMMARY_LABEL = r"((grand |sub[ -]?)?totals?|sum|average|mean) ?:?"

log = logging.getLogger(__name__)


class _Row(NamedTuple):
    """The cells of one row of a CSV, and the number of the row's line in the file."""

    line: int
    cells: list[str]


class _Header(NamedTuple):
    """The layout of a CSV: the last line of its header, its delimiter, and the names and units of its columns."""

    line: int
    delimiter: str
    names: list[str]
    units: dict[str, tuple[int, str]]


def _is_comment(line: str) -> bool:
    """Return whether a line begins with `#`."""
    return line.lstrip().startswith("#")


def _lines(path: Path, encoding: str, header: _Header) -> Iterator[str]:
    """Yield the file's lines. A first cell such as `#2` or `#N/A` is put in quotes, so that it does not start a
    comment.
    """
    firsts = (line.split(header.delimiter)[0].strip() for line in islice(read_lines(path, encoding), header.line, None))
    # If other rows begin with plain numbers such as 1 and 3, then #2 is a row that was commented out.
    has_row_numbers = any(first.isdigit() for first in islice(firsts, _MAX_TITLE_LINES))
    names = _SPREADSHEET_ERROR if has_row_numbers else f"{_SPREADSHEET_ERROR}|{_NUMBERED_LABEL}"
    first_cell = re.compile(rf"^ *({names}) *(?={re.escape(header.delimiter)})")
    return (first_cell.sub(r'"\1"', line) if "#" in line else line for line in read_lines(path, encoding))


def _data_lines(path: Path, encoding: str, header: _Header, first_line: int) -> Iterator[str]:
    """Yield the lines of `_lines`, and at the end warn of any comments below the header that look like rows of data."""
    left_out = []
    for number, line in enumerate(_lines(path, encoding, header), 1):
        is_like_row = number > first_line and _is_comment(line) and re.search(r"\d\d", line)
        if is_like_row and line.count(header.delimiter) >= max(len(header.names) - 1, 1):
            left_out.append(number)
        yield line
    if left_out:
        cause = "begins with #, and is left out as a comment; to keep such a row, put its first cell in quotation marks"
        log.warning("%s: line %d %s (%d lines are like it)", path, left_out[0], cause, len(left_out))


def _rows(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[_Row]:
    """Split lines into cells, and yield each row that is neither blank nor a comment."""
    uncommented = ("\n" if _is_comment(line) else line for line in lines)
    reader = csv.reader(uncommented, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(map(plain_text, cells)):
                yield _Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(path, f"line {reader.line_num}: {error}; is a quotation mark unclosed?") from error


def _as_header(row: _Row, delimiter: str, aliases: Mapping[str, str]) -> _Header:
    """Interpret a row as the header, which gives the names of the columns and perhaps their units in brackets."""
    names, units = column_names([plain_text(cell) for cell in row.cells], aliases)
    return _Header(row.line, delimiter, names, {name: (row.line, unit) for name, unit in units.items()})


def _find_header(path: Path, encoding: str, marked_by: Sequence[str], aliases: Mapping[str, str]) -> _Header:
    """Find the header, which is the first row that names a column of `marked_by`.

    Each delimiter is tried, and the one that gives the most columns is chosen.
    """
    headers = []
    for delimiter in _DELIMITERS:
        for row in islice(_rows(path, read_lines(path, encoding), delimiter), _MAX_TITLE_LINES):
            if set((header := _as_header(row, delimiter, aliases)).names) & set(marked_by):
                headers.append(header)
                break
    if not headers:
        raise InputError(path, f"has no header line with a column {' or '.join(marked_by[:_COLUMNS_NAMED_IN_ERROR])}")
    header = max(headers, key=lambda each: (sum(map(bool, each.names)), each.line, each.delimiter))
    if repeated := [name for name, count in Counter(header.names).items() if name and count > 1]:
        raise InputError(path, f"line {header.line}: the column {repeated[0]} appears twice")
    return header


def _with_units(
    path: Path, encoding: str, header: _Header, are_units: Callable[[list[str]], bool] = is_row_of_units
) -> _Header:
    """Extend the header over any row of units (even one written as a comment) or line of dashes below it."""
    units, last_line = dict(header.units), header.line
    below = islice(_lines(path, encoding, header), header.line, header.line + _MAX_TITLE_LINES)
    for line, text in enumerate(below, header.line + 1):
        is_comment = _is_comment(text)
        row = next(_rows(path, [text.lstrip().lstrip("#") if is_comment else text], header.delimiter), None)
        cells = [plain_text(cell) for cell in row.cells] if row else []
        if are_units(cells) and (len(cells) == len(header.names) or not is_comment):
            _check_width(path, _Row(line, cells), header)
            for name, unit in zip(header.names, map(bare_unit, cells), strict=False):
                if name and unit and units.setdefault(name, (line, unit))[1] != unit:
                    raise InputError(path, f"line {line}: {name} is given two units, {units[name][1]} and {unit}")
        elif not is_comment and any(cell.strip("-=") for cell in cells):
            break
        last_line = line
    return header._replace(line=last_line, units=units)


def _check_width(path: Path, row: _Row, header: _Header) -> None:
    """Raise an error if a row has a value beyond the header's last named column."""
    last_named = max(position for position, name in enumerate(header.names) if name)
    if any(map(plain_text, row.cells[last_named + 1 :])):
        hint = f"is there a {header.delimiter!r} inside a value, without quotation marks?"
        raise InputError(path, f"line {row.line}: has more values than the header has columns; {hint}")


def _as_table(path: Path, header: _Header, rows: Iterable[_Row]) -> Csv:
    """Collect rows into a table of text. Short rows are padded with blank cells, and unnamed columns are dropped."""
    width, lines, cells = len(header.names), [], []
    for row in rows:
        lines.append(row.line)
        # A row of exactly the header's width needs no check, unless the last column has no name.
        if len(row.cells) == width and header.names[-1]:
            cells += row.cells
        else:
            _check_width(path, row, header)
            cells += (row.cells + [""] * width)[:width]
    texts = pa.array(cells, pa.large_string())
    columns = {
        name: pd.array(texts.take(np.arange(position, len(texts), width)), "str")
        for position, name in enumerate(header.names)
        if name
    }
    return Csv(path, pd.DataFrame(columns, np.array(lines, int)), header.units)


def read_csv_parts(
    path: str | Path, *, marked_by: Sequence[str], aliases: Mapping[str, str] | None = None, max_bytes: int
) -> Iterator[Csv]:
    """Read a user's table in parts of some thousand rows, so that its text is never in memory all at once.

    Parameters
    ----------
    path
        The file. A CSV is read as text, and a format with its own metadata, such as FITS or ECSV, by astropy.
    marked_by
        Names of columns by which the header is recognized: it is the first line that has one of these names.
    aliases
        Other accepted names of columns, each mapped to the name under which the column is returned.
    max_bytes
        The size of the largest file that is accepted.

    Yields
    ------
    Csv
        Consecutive parts of the table. There is at least one part, even if the table has no rows.
    """
    path = Path(path)
    if kind := format_of(path, max_bytes):
        yield from described_parts(path, kind, marked_by, aliases or {}, max_bytes)
        return
    encoding = checked_encoding(path, max_bytes)
    # `titles` is the line with the columns' names, and `header` extends it over any row of units.
    titles = _find_header(path, encoding, marked_by, aliases or {})
    header = _with_units(path, encoding, titles)
    lines = _data_lines(path, encoding, header, titles.line)
    rows = (row for row in _rows(path, lines, header.delimiter) if row.line > header.line)
    rows_at_once = _CELLS_AT_ONCE // len(header.names) + 1
    yield _as_table(path, header, islice(rows, rows_at_once))
    for first in rows:
        yield _as_table(path, header, chain([first], islice(rows, rows_at_once)))


def _rows_despite_bad_quotes(lines: list[str], header: _Header, row_errors: dict[int, str]) -> Iterator[_Row]:
    """Yield the rows below the header, like `_rows`, but confine an unclosed quotation mark to its own line.

    Such a line is recorded in `row_errors`, and the lines after it are read normally.
    """
    lines = ["\n" if _is_comment(line) else line.rstrip("\n") + "\n" for line in lines]
    done = header.line
    while done < len(lines):
        rest = (lines[position] for position in range(done, len(lines)))
        reader = csv.reader(rest, delimiter=header.delimiter, skipinitialspace=True, strict=True)
        try:
            # `length` is the number of lines in the row, which is more than one if a quoted cell has a line break.
            cells, length = next(reader), reader.line_num
        except csv.Error:
            line = lines[done][: csv.field_size_limit() - 1]
            cells, length = next(csv.reader([line], delimiter=header.delimiter, skipinitialspace=True)), 1
            if cells[-1].endswith("\n") or line != lines[done]:
                row_errors[done + 1] = f"has an unclosed quotation mark or too long a value, {cells[-1].strip()[:60]!r}"
        if any(map(plain_text, cells)):
            yield _Row(done + 1, cells)
        done += length


def _read_with_bad_rows(path: Path, marked_by: Sequence[str], aliases: Mapping[str, str]) -> Csv:
    """Read a CSV, and record each malformed row in the table's `row_errors` instead of raising an error."""
    encoding = checked_encoding(path, MAX_LIST_BYTES)
    titles = _find_header(path, encoding, marked_by, aliases)
    header = _with_units(path, encoding, titles, is_surely_units)
    width = 1 + max(position for position, name in enumerate(header.names) if name)
    row_errors: dict[int, str] = {}
    rows = []
    for row in _rows_despite_bad_quotes(list(_data_lines(path, encoding, header, titles.line)), header, row_errors):
        if extra := [cell for cell in map(plain_text, row.cells[width:]) if cell]:
            hint = f"is there a {header.delimiter!r} inside a value, without quotation marks?"
            row_errors.setdefault(row.line, f"has {extra[0][:60]!r} beyond the header's last column; {hint}")
        rows.append(_Row(row.line, row.cells[:width]))
    return replace(_as_table(path, header, rows), row_errors=row_errors)


def _refuse_summary_rows(table: Csv, marked_by: Sequence[str]) -> None:
    """Refuse a spreadsheet's row of totals, which has a label such as `Total` in one of the columns `marked_by`.

    In a table of times, such a row fails to parse. In a list of sources, it would pass for a source named Total.
    """
    for name in (name for name in marked_by if name in table):
        labels = table.cells[name].map(plain_text)
        for line, label in labels.items():
            if re.fullmatch(_SUMMARY_LABEL, label, re.IGNORECASE):
                raise table.error(line, f"{name} is {label!r}: this looks like a spreadsheet's summary row; delete it")


def read_csv(
    path: str | Path, *, marked_by: Sequence[str], aliases: Mapping[str, str] | None = None, keep_bad_rows: bool = False
) -> Csv:
    """Read a user's table, such as a list of sources, as cells of text.

    Parameters
    ----------
    path
        The file. A CSV is read as text, and a format with its own metadata, such as FITS or ECSV, by astropy.
    marked_by
        Names of columns by which the header is recognized: it is the first line that has one of these names.
    aliases
        Other accepted names of columns, each mapped to the name under which the column is returned. If one maps to
        `ra_deg`, the position is looked for under all its usual names, and is returned in J2000 as `ra_deg` and
        `dec_deg`.
    keep_bad_rows
        Whether to record the error of a bad row in the table's `row_errors`, instead of raising it. If not, a
        spreadsheet's row of totals is an error too.

    Returns
    -------
    Csv
        The table, whose columns can then be parsed.
    """
    path, aliases = Path(path), aliases or {}
    # A table whose bad rows are kept is a list of times, which may be as long as a table of triggers.
    max_bytes = MAX_TRIGGER_BYTES if keep_bad_rows else MAX_LIST_BYTES
    if keep_bad_rows and not format_of(path, max_bytes):
        table = _read_with_bad_rows(path, marked_by, aliases)
    else:
        parts = list(read_csv_parts(path, marked_by=marked_by, aliases=aliases, max_bytes=max_bytes))
        table = replace(
            parts[0], cells=pd.concat([part.cells for part in parts]), row_errors={} if keep_bad_rows else None
        )
    if not keep_bad_rows:
        _refuse_summary_rows(table, marked_by)
    return with_position(table) if "ra_deg" in aliases.values() else table
