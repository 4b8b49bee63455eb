"""Read a user's table of follow-up requests. A bad row is marked with its error, and the other rows are still used.

A request is a time, and perhaps a position, at which to look for a burst.
"""

import logging
import re
from pathlib import Path
from typing import Any

import pandas as pd

from magnetrawl.errors import InputError
from magnetrawl.followups.requests._checks import NUMBERS, RequestFields
from magnetrawl.followups.requests._header import HEADER_MARKS, find_fields, time_scale
from magnetrawl.followups.requests._request import FollowUpRequest
from magnetrawl.followups.requests._times import ParsedTime, day_comes_first, parse_exact_time
from magnetrawl.sources import MagnetarNames
from magnetrawl.tables import Csv, cells_in_memory, read_csv

_CLOCK_ALONE = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d*)?)? ?[a-z]{0,4} ?([+-][\d:]+)?", re.IGNORECASE)
"""Matches a time of day without a date, such as 14:34:24.4."""
_MAX_ROWS_NAMED = 5
_MIDNIGHT = re.compile(r"[ T]00:00:00(\.0*)?(Z|\+00:00)?$")
"""Matches the time 00:00:00 at the end of a date, which is dropped before the real time of day is appended."""

log = logging.getLogger(__name__)


def _filled_fields(values: dict[str, pd.Series], index: pd.Index) -> list[dict[str, Any]]:
    """Return one dict for each row, with the fields that are not blank in that row."""
    rows = pd.DataFrame(values, index).to_dict("records")
    return [{field: value for field, value in row.items() if pd.notna(value)} for row in rows]


def _date_and_time(texts: dict[str, str]) -> str:
    """Return a row's time as text, joined with its `date` column if the time is only a time of day."""
    if "time" not in texts:
        return texts.get("date", "")
    if "date" in texts and _CLOCK_ALONE.fullmatch(texts["time"]):
        return f"{_MIDNIGHT.sub('', texts['date'])} {texts['time']}"
    return texts["time"]


def _parsed_times(table: Csv, column: str, date_column: str | None, errors: dict[int, str]) -> list[ParsedTime | None]:
    """Parse the time of every row. An unreadable time gives None, and its message is added to `errors`."""
    # `steps_s` is the resolution of each time that is an MJD or a float32, and 0 for any other.
    steps_s, is_float32 = table.time_steps_s(column), table.metadata(column).is_float32
    scale = time_scale(table, column)
    table = table.in_utc(column)
    time_columns = {"time": table.column(column)} | ({"date": table.column(date_column)} if date_column else {})
    times = [_date_and_time(row) for row in _filled_fields(time_columns, table.cells.index)]
    # Once a column has been converted to UTC, the time scale in its title does not apply.
    scale, day_first = None if table.metadata(column).is_converted else scale, day_comes_first(times)
    parsed_times: list[ParsedTime | None] = []
    for line, text, step_s in zip(table.cells.index, times, steps_s, strict=True):
        try:
            parsed_time = parse_exact_time(text, scale, day_first)
            parsed_times.append(parsed_time._replace(step_s=step_s or parsed_time.step_s, is_float32=is_float32))
        except ValueError as error:
            parsed_times.append(None)
            errors.setdefault(line, f"{column} is {text[:60]!r}: {error}" if text else f"{column} is empty")
    if caveats := [parsed_time.caveat for parsed_time in parsed_times if parsed_time and parsed_time.caveat]:
        log.warning("%s: %s (%d dates in the table are ambiguous in some way)", table.path, caveats[0], len(caveats))
    return parsed_times


def read_followup_requests(table: Any, magnetars: pd.DataFrame) -> list[FollowUpRequest]:
    """Read a table of times to follow up.

    Parameters
    ----------
    table
        The path of a CSV, ECSV, FITS, VOTable, MRT or Parquet file, a DataFrame, an astropy Table, a mapping of columns
        or a list of dicts.
    magnetars
        The known magnetars that a row may name, as `sources.read_magnetars` returns them.

    Returns
    -------
    list of FollowUpRequest
        One request for each row, in order. The request of a bad row has its `error` set.

    Raises
    ------
    InputError
        If the table as a whole cannot be read.
    """
    if isinstance(table, str | Path):
        cells = read_csv(table, marked_by=HEADER_MARKS, keep_bad_rows=True)
    else:
        cells = cells_in_memory(table, "followups")
    # `with_leap_seconds` restores second 60 in a table that magnetrawl wrote, whose timestamps cannot show it.
    cells, columns = find_fields(cells.with_leap_seconds())
    errors, lines = cells.row_errors, cells.cells.index
    assert errors is not None
    labels = columns | {"time": columns.get("time") or columns["date"]}

    texts = _filled_fields({field: cells.column(column) for field, column in columns.items()}, lines)
    for row in texts:
        row["time"] = _date_and_time(row)
    parsed_times = _parsed_times(cells, labels["time"], columns.get("date"), errors)
    number_columns = {
        field: cells.numbers(columns.get(field, ""), parse, unit=unit) for field, (parse, unit) in NUMBERS.items()
    }
    numbers = _filled_fields(number_columns, lines)

    known, requests = MagnetarNames(magnetars), []
    for row_number, (line, row, parsed_time, row_numbers) in enumerate(
        zip(lines, texts, parsed_times, numbers, strict=True), 1
    ):
        name = row.get("name", f"row {row_number}")
        if parsed_time and line not in errors:
            try:
                requests.append(RequestFields(parsed_time, row_numbers, row, labels).to_request(name, known))
                continue
            except InputError as error:
                errors[line] = " ".join(error.args)
        time = parsed_time.utc if parsed_time else None
        requests.append(
            FollowUpRequest(name, time, stack=row.get("stack"), error=f"{cells.row_word} {line}: {errors[line]}")
        )
    # A request has a caveat if its time has too few digits for its window.
    if rounded := [request for request in requests if request.caveat]:
        names = ", ".join(request.name for request in rounded[:_MAX_ROWS_NAMED]) + ", …" * (
            len(rounded) > _MAX_ROWS_NAMED
        )
        log.warning(
            "%s: %s (this applies to %d rows of the table: %s)", cells.path, rounded[0].caveat, len(rounded), names
        )
    return requests
