"""A user's table as cells of text, with the methods that parse its columns into numbers, times or names.

Every error names the file, the line and the cause.
"""

import difflib
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from magnetrawl.errors import InputError
from magnetrawl.tables.user_input._cells import (
    BLANKS,
    day_comes_first,
    is_blank,
    parse_in_unit,
    parse_number,
    parse_utc,
    plain_text,
)
from magnetrawl.tables.user_input._metadata import ColumnMetadata
from magnetrawl.tables.user_input._scales import in_utc, step_s
from magnetrawl.tables.user_input._units import is_utc, unit_factor
from magnetrawl.timing import utc_from_met

_ROWS_FOR_DECIMAL_MARK = 100
"""The number of rows that are inspected to learn a table's decimal mark, and how many digits its times have."""
SCALE_COLUMNS = ("timesys", "time_system", "time_scale", "timescale", "scale")
"""The possible names of a column that gives the time scale, such as UTC or TT, of each row's time."""
_OTHER_SCALES = ("TT", "TAI", "TDB", "TCB")
_COARSE_STEP_S = 0.1
"""A time that is stored with a coarser resolution than this may miss a typical burst."""

log = logging.getLogger(__name__)


def _could_be_thousands(texts: pa.Array, mark: str) -> pa.Array:
    """Return for each text whether `mark` could be a thousands separator in it, as the comma is in `1,024`."""
    return pc.match_substring_regex(texts, rf"^\s*[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}\s*$")


def _cast(texts: pa.Array, *types: pa.DataType) -> pa.Array | None:
    """Convert a whole column at once to the first of these types that suits every cell. Blank cells become null.

    The result is None if no type suits, and the cells must then be parsed one by one, which is slower.
    """
    texts = pc.ascii_trim_whitespace(texts)
    texts = pc.if_else(pc.is_in(pc.ascii_lower(texts), pa.array(BLANKS)), None, texts)
    for dtype in types:
        try:
            return texts.cast(dtype)
        except pa.ArrowInvalid:
            continue
    return None


def _passes_parser(parse: Callable[[str], float], values: np.ndarray) -> bool:
    """Return whether a parser accepts the lowest and the highest value unchanged, so that all are within its range."""
    given = values[~np.isnan(values)]
    try:
        return not len(given) or all(parse(repr(float(value))) == value for value in (given.min(), given.max()))
    except ValueError:
        return False


@dataclass(frozen=True)
class Csv:
    """A user's table in any format, stored as text. Its columns are parsed when they are requested."""

    path: Path
    cells: pd.DataFrame
    """The text of the cells as it was written, indexed by line number, with the column names in lower case."""
    units: Mapping[str, tuple[int, str]]
    """For each column that the user gave a unit, the number of the line that states the unit, and the unit."""
    row_errors: dict[int, str] | None = None
    """With None, a bad cell raises an error. Otherwise the cell becomes null, and each line's first error is added
    here.
    """
    column_metadata: Mapping[str, ColumnMetadata] = field(default_factory=dict)
    """The metadata of each column, for formats such as FITS or ECSV that store any."""
    row_word: str = "line"
    """The word by which messages refer to the index: `line` for a CSV file, and `row` for any other table."""

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def error(self, line: int, cause: str) -> InputError:
        """Return an error that names the file, the line and the cause. For line 0, no line is named."""
        return InputError(self.path, f"{self.row_word} {line}: {cause}" if line else cause)

    def metadata(self, name: str) -> ColumnMetadata:
        """Return the metadata of a column, which are empty if the file has none."""
        return self.column_metadata.get(name, ColumnMetadata())

    def renamed(self, names: Mapping[str, str]) -> "Csv":
        """Return the table with some columns renamed. A column that already has one of the new names is dropped."""
        kept = [name for name in self.cells if name in names or name not in names.values()]
        units = {names.get(name, name): self.units[name] for name in kept if name in self.units}
        column_metadata = {
            names.get(name, name): self.column_metadata[name] for name in kept if name in self.column_metadata
        }
        return replace(self, cells=self.cells[kept].rename(columns=names), units=units, column_metadata=column_metadata)

    def refuse(self, lines: Iterable[int], cause: str) -> None:
        """Raise an error for the first of these lines, or, if bad rows are being kept, record all in `row_errors`."""
        for line in lines:
            if self.row_errors is None:
                raise self.error(line, cause) from None
            self.row_errors.setdefault(line, cause)

    def require(self, *names: str) -> None:
        """Raise an error if the table lacks one of these columns."""
        if missing := [name for name in names if name not in self]:
            raise InputError(self.path, f"has no column {missing[0]}; its columns are {', '.join(self.cells)}")

    def refuse_misspelt(self, valid: Sequence[str]) -> None:
        """Raise an error for an unknown column whose name resembles that of a `valid` column which the table lacks."""
        for name in self.cells.columns.difference(valid):
            if close := difflib.get_close_matches(name, [each for each in valid if each not in self], n=1, cutoff=0.75):
                raise InputError(self.path, f"has a column {name}; should it be {close[0]}?")

    def _texts(self, name: str) -> pa.Array:
        """Return a column's cells as they were written. A column that the table lacks is all blank."""
        if error := self.metadata(name).error:
            raise InputError(self.path, f"the column {name} {error}")
        return pa.array(self.cells[name]) if name in self else pa.repeat("", len(self.cells))

    def _plain_texts(self, name: str) -> list[str]:
        """Return a column's cells with their dashes and spaces normalized."""
        return [plain_text(text) for text in self._texts(name).to_pylist()]

    def _checked_for_blanks(self, values: pd.Series, *, required: bool) -> pd.Series:
        """Return a parsed column unchanged. If it is `required`, raise an error if it is absent or has a blank cell."""
        if required:
            self.require(str(values.name))
            if values.isna().any():
                raise self.error(values.isna().idxmax(), f"{values.name} is empty")
        return values

    def column(self, name: str, parse: Callable[[str], Any] = str, *, required: bool = False) -> pd.Series:
        """Parse each cell of a column with `parse`. Blank cells are null, as is an optional column that the table
        lacks.
        """
        texts, parsed = self._texts(name).to_pylist(), {}
        for text in dict.fromkeys(texts):
            plain = plain_text(text)
            try:
                parsed[text] = None if is_blank(plain) else parse(plain)
            except ValueError as error:
                self.refuse(self.cells.index[self.cells[name] == text], f"{name} is {plain[:60]!r}: {error}")
                parsed[text] = None
        return self._checked_for_blanks(
            pd.Series([parsed[text] for text in texts], self.cells.index, name=name), required=required
        )

    def _unit_error(self, name: str, cause: object) -> InputError:
        """Return an error which says that a column's unit cannot be used, and why."""
        line, unit = self.units[name]
        return self.error(line, f"{name} has the unit {unit[:60]!r}: {cause}")

    @cached_property
    def _unused_decimal_mark(self) -> str | None:
        """The point or the comma, if the first rows show that only the other one marks decimals, and otherwise None."""
        texts = pa.array(self.cells.head(_ROWS_FOR_DECIMAL_MARK).to_numpy().ravel(), pa.string())
        unused = []
        for mark in ".,":
            numbers = texts.filter(pc.match_substring_regex(texts, rf"^\s*[+-]?\d*[{mark}]\d+\s*$"))
            # A mark is unused for decimals if every number that has it, if there is any, could be using it for
            # thousands.
            if pc.all(_could_be_thousands(numbers, mark), min_count=0).as_py():
                unused.append(mark)
        return unused[0] if len(unused) == 1 else None

    def _refuse_thousands(self, name: str) -> None:
        """Refuse a number such as `1,024` in a table whose other numbers, like `0.25`, use another decimal mark."""
        texts, mark = self._texts(name), self._unused_decimal_mark
        # In a table that is not a CSV, a point is taken as the decimal mark, since its numbers were written by a
        # program.
        if mark is None or (mark == "." and self.row_word == "row"):
            return
        cause = f"{mark!r} could mark thousands or decimals here; write numbers without a mark for thousands"
        for position in np.flatnonzero(_could_be_thousands(texts, mark)):
            self.refuse([self.cells.index[position]], f"{name} is {texts[position].as_py()!r}: {cause}")

    def numbers(
        self, name: str, parse: Callable[[str], float] = parse_number, *, unit: str = "", required: bool = False
    ) -> pd.Series:
        """Parse a column of numbers, and convert it to `unit`, or to degrees if its name ends in `_deg`.

        A column of plain numbers is converted all at once, and `parse` sees only its extremes. For a plain number,
        `parse` may therefore check the range but must not change the value.
        """
        factor, parse_cell = 1.0, parse
        if name in self.units:
            try:
                factor = unit_factor(self.units[name][1], "deg" if name.endswith("_deg") else unit)
            except ValueError as error:
                raise self._unit_error(name, error) from None
            parse_cell = partial(parse_in_unit, parse=parse, factor=factor)
        self._refuse_thousands(name)
        texts = self._texts(name)
        plain = _cast(texts, pa.float64()) or _cast(pc.replace_substring(texts, ",", "."), pa.float64())
        if plain is not None and _passes_parser(parse, values := plain.to_numpy(zero_copy_only=False) * factor):
            return self._checked_for_blanks(pd.Series(values, self.cells.index, name=name), required=required)
        return self.column(name, parse_cell, required=required).astype(float)

    def time_steps_s(self, name: str) -> np.ndarray:
        """Return the resolution in seconds of each time that is an MJD or a float32, and 0 for any other time."""
        unit, metadata = self.units.get(name, (0, ""))[1], self.metadata(name)
        return np.array([step_s(text, unit, metadata) for text in self._plain_texts(name)])

    def in_utc(self, name: str) -> "Csv":
        """Return the table with a column converted to UTC, if it is on another time scale or counts from an MJDREF."""
        if name not in self:
            return self
        # A time scale that another column gives row by row is not converted, so rows on a scale other than UTC are
        # refused.
        for title in (title for title in SCALE_COLUMNS if title in self and not self.metadata(name).is_converted):
            scales = self.cells[title].str.strip().str.upper()
            for line, scale in scales[scales.isin(_OTHER_SCALES)].items():
                self.refuse([line], f"{title} says that {name} is in {scale}; give the time at the Earth, in UTC")
        texts = pd.Series(self._plain_texts(name), self.cells.index, object)
        given = texts[~texts.str.casefold().isin(BLANKS)]
        try:
            converted = in_utc(name, list(given), self.units.get(name, (0, ""))[1], self.metadata(name))
        except ValueError as error:
            raise InputError(self.path, f"the column {name} {error}") from None
        if converted is None:
            return self
        column = pd.Series(converted, given.index, "str").reindex(texts.index, fill_value="")
        cells = self.cells.assign(**{name: column})
        units = {other: unit for other, unit in self.units.items() if other != name}
        return replace(
            self,
            cells=cells,
            units=units,
            column_metadata={**self.column_metadata, name: ColumnMetadata(is_converted=True)},
        )

    def with_leap_seconds(self) -> "Csv":
        """Restore leap seconds in a table that magnetrawl wrote.

        A timestamp cannot represent second 60, so for the rows with `in_leap_second`, `trigtime` is rewritten from
        `met`.
        """
        if not all(name in self for name in ("trigtime", "met", "in_leap_second")):
            return self
        flagged = self.cells["in_leap_second"].str.casefold().isin(("true", "1", "1.0"))
        met = replace(self, cells=self.cells[flagged]).numbers("met", unit="s").dropna() if flagged.any() else {}
        # Format the time one second earlier, which is in second 59, and write 60 in its place.
        exact = {line: f"{utc_from_met(value - 1):%F %H:%M:60.%f}" for line, value in met.items()}
        trigtime = self.cells["trigtime"].copy()
        trigtime.loc[list(exact)] = list(exact.values())
        return replace(self, cells=self.cells.assign(trigtime=trigtime))

    def times(self, name: str, *, required: bool = False) -> pd.Series:
        """Parse a column of burst times into UTC. Too coarse a time gives a warning, or an error for a float32."""
        # The first rows are enough to show how many digits the column has.
        steps_s = replace(self, cells=self.cells.head(_ROWS_FOR_DECIMAL_MARK)).time_steps_s(name)
        if len(steps_s) and (step := steps_s.min()) > _COARSE_STEP_S:
            if self.metadata(name).is_float32:
                cause = f"is a float32, which holds these times only in steps of {step:.3g} s; store it as a float64"
                raise InputError(self.path, f"the column {name} {cause}")
            log.warning("%s: %s has too few digits to place a burst: its steps are %.5g s", self.path, name, step)
        table = self.in_utc(name)
        return table._parse_times(name, day_comes_first(table._plain_texts(name)), required=required)

    def _parse_times(self, name: str, day_first: bool | None, *, required: bool) -> pd.Series:
        """Parse a column that is already in UTC into timestamps, all at once if every cell is in ISO format."""
        if name in self.units and not is_utc(self.units[name][1]):
            raise self._unit_error(name, "should be UTC, as dates or as modified Julian dates")
        if (iso := _cast(self._texts(name), pa.timestamp("us"), pa.timestamp("us", "UTC"))) is None:
            times = self.column(name, partial(parse_utc, day_first=day_first))
        else:
            times = pd.Series(iso.to_numpy(zero_copy_only=False), self.cells.index, name=name)
        return self._checked_for_blanks(pd.to_datetime(times, utc=True).dt.as_unit("us"), required=required)

    def spans(self, start_name: str, end_name: str, *, required: bool = False) -> tuple[pd.Series, pd.Series]:
        """Parse two columns as the starts and ends of time intervals, in UTC.

        An end without a time of day means the end of that day, and a blank end means the end of the start's day.
        """
        for name in (start_name, end_name):
            if self.metadata(name).is_float32 and (step := self.time_steps_s(name).max(initial=0)) > _COARSE_STEP_S:
                log.warning("%s: %s is a float32, which holds its times only in steps of %.3g s", self.path, name, step)
        table = self.in_utc(start_name).in_utc(end_name)
        day_first = day_comes_first(table._plain_texts(start_name) + table._plain_texts(end_name))
        start = table._parse_times(start_name, day_first, required=required)
        end = table._parse_times(end_name, day_first, required=False)
        for line in start.index[start.isna() & end.notna()]:
            raise self.error(line, f"{end_name} is given without {start_name}")
        is_whole_day = end.isna() | (end == end.dt.floor("D"))
        end = end.mask(is_whole_day, end.fillna(start).dt.floor("D") + pd.Timedelta(days=1, microseconds=-1))
        for line in start.index[end < start]:
            raise self.error(line, f"{end_name} is before {start_name}")
        return start, end
