"""A user's table of follow-ups, row by row. A bad row costs no other its answer."""

import logging
import re
from pathlib import Path
from typing import Any

import pandas as pd

from magnetrawl.errors import InputError
from magnetrawl.followups.requests._checks import NUMBERS, Asked
from magnetrawl.followups.requests._header import HEADER_MARKS, find_fields, time_scale
from magnetrawl.followups.requests._request import FollowUpRequest
from magnetrawl.followups.requests._times import Moment, day_comes_first, parse_exact_time
from magnetrawl.sources import MagnetarNames
from magnetrawl.tables import Csv, cells_in_memory, read_csv

_CLOCK_ALONE = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d*)?)? ?[a-z]{0,4} ?([+-][\d:]+)?", re.IGNORECASE)
_ROWS_NAMED = 5
_MIDNIGHT = re.compile(r"[ T]00:00:00(\.0*)?(Z|\+00:00)?$")

log = logging.getLogger(__name__)


def _given(values: dict[str, pd.Series], index: pd.Index) -> list[dict[str, Any]]:
    """For each row, its fields that are not blank."""
    rows = pd.DataFrame(values, index).to_dict("records")
    return [{field: value for field, value in row.items() if pd.notna(value)} for row in rows]


def _whole_time(texts: dict[str, str]) -> str:
    """With the date of its own column, where the time lacks one."""
    if "time" not in texts:
        return texts.get("date", "")
    if "date" in texts and _CLOCK_ALONE.fullmatch(texts["time"]):
        return f"{_MIDNIGHT.sub('', texts['date'])} {texts['time']}"
    return texts["time"]


def _moments(table: Csv, column: str, date_column: str | None, faults: dict[int, str]) -> list[Moment | None]:
    """None for a time that cannot be read, whose fault is noted."""
    steps_s, is_float32 = table.time_steps_s(column), table.metadata(column).is_float32
    scale = time_scale(table, column)
    table = table.in_utc(column)
    parts = {"time": table.column(column)} | ({"date": table.column(date_column)} if date_column else {})
    times = [_whole_time(row) for row in _given(parts, table.cells.index)]
    scale, day_first = None if table.metadata(column).is_converted else scale, day_comes_first(times)
    moments: list[Moment | None] = []
    for line, text, step_s in zip(table.cells.index, times, steps_s, strict=True):
        try:
            moment = parse_exact_time(text, scale, day_first)
            moments.append(moment._replace(step_s=step_s or moment.step_s, is_float32=is_float32))
        except ValueError as error:
            moments.append(None)
            faults.setdefault(line, f"{column} is {text[:60]!r}: {error}" if text else f"{column} is empty")
    if caveats := [moment.caveat for moment in moments if moment and moment.caveat]:
        log.warning("%s: %s (%d of its dates are in such doubt)", table.path, caveats[0], len(caveats))
    return moments


def read_followup_requests(table: Any, magnetars: pd.DataFrame) -> list[FollowUpRequest]:
    """One question for each row, in order. That of a bad row has a `fault`; a bad table is an `InputError`.

    `table` is the path of a CSV, ECSV, FITS, VOTable, MRT or Parquet file, a DataFrame, an astropy Table, a mapping of
    columns or a list of dicts. `magnetars` is as `sources.read_magnetars` gives it.
    """
    if isinstance(table, str | Path):
        cells = read_csv(table, marked_by=HEADER_MARKS, keep_bad_rows=True)
    else:
        cells = cells_in_memory(table, "followups")
    cells, columns = find_fields(cells.with_leap_seconds())
    faults, lines = cells.row_errors, cells.cells.index
    assert faults is not None
    labels = columns | {"time": columns.get("time") or columns["date"]}

    texts = _given({field: cells.column(column) for field, column in columns.items()}, lines)
    for row in texts:
        row["time"] = _whole_time(row)
    moments = _moments(cells, labels["time"], columns.get("date"), faults)
    number_columns = {
        field: cells.numbers(columns.get(field, ""), parse, unit=unit) for field, (parse, unit) in NUMBERS.items()
    }
    numbers = _given(number_columns, lines)

    known, questions = MagnetarNames(magnetars), []
    for row_number, (line, row, moment, row_numbers) in enumerate(zip(lines, texts, moments, numbers, strict=True), 1):
        name = row.get("name", f"row {row_number}")
        if moment and line not in faults:
            try:
                questions.append(Asked(moment, row_numbers, row, labels).question(name, known))
                continue
            except InputError as error:
                faults[line] = " ".join(error.args)
        time = moment.utc if moment else None
        questions.append(
            FollowUpRequest(name, time, stack=row.get("stack"), error=f"{cells.row_word} {line}: {faults[line]}")
        )
    if rounded := [question for question in questions if question.caveat]:
        names = ", ".join(question.name for question in rounded[:_ROWS_NAMED]) + ", …" * (len(rounded) > _ROWS_NAMED)
        log.warning("%s: %s (%d of its rows are like this: %s)", cells.path, rounded[0].caveat, len(rounded), names)
    return questions
