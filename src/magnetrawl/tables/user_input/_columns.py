"""The cells of a user's table, and their columns as numbers, times or text."""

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
SCALE_COLUMNS = ("timesys", "time_system", "time_scale", "timescale", "scale")
"""The titles of a column that may name the scale of each row's time."""
_OTHER_SCALES = ("TT", "TAI", "TDB", "TCB")
_COARSE_STEP_S = 0.1
"""A time that is stored in longer steps may miss a typical burst."""

log = logging.getLogger(__name__)


def _could_be_thousands(texts: pa.Array, mark: str) -> pa.Array:
    return pc.match_substring_regex(texts, rf"^\s*[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}\s*$")


def _cast(texts: pa.Array, *types: pa.DataType) -> pa.Array | None:
    """A whole column at once, as the first type that suits every cell. None if its cells must be read one by one."""
    texts = pc.ascii_trim_whitespace(texts)
    texts = pc.if_else(pc.is_in(pc.ascii_lower(texts), pa.array(BLANKS)), None, texts)
    for dtype in types:
        try:
            return texts.cast(dtype)
        except pa.ArrowInvalid:
            continue
    return None


def _accepts(parse: Callable[[str], float], values: np.ndarray) -> bool:
    """Whether a parser leaves the lowest and the highest value as they are."""
    given = values[~np.isnan(values)]
    try:
        return not len(given) or all(parse(repr(float(value))) == value for value in (given.min(), given.max()))
    except ValueError:
        return False


@dataclass(frozen=True)
class Csv:
    """A user's table as text, whose columns are parsed on request."""

    path: Path
    cells: pd.DataFrame
    """Text as it was written, indexed by line number, with column names in lower case."""
    units: Mapping[str, tuple[int, str]]
    """The line and the unit of each column that is given one."""
    row_errors: dict[int, str] | None = None
    """If not None, a bad cell is null in place of an error, and the first error of each line is added here."""
    column_metadata: Mapping[str, ColumnMetadata] = field(default_factory=dict)
    """What a table that describes itself says of each column."""
    row_word: str = "line"
    """What the index counts: the lines of a CSV, or the rows of any other table."""

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def error(self, line: int, cause: str) -> InputError:
        """Line 0 stands for the header of a table that has no lines."""
        return InputError(self.path, f"{self.row_word} {line}: {cause}" if line else cause)

    def metadata(self, name: str) -> ColumnMetadata:
        return self.column_metadata.get(name, ColumnMetadata())

    def renamed(self, names: Mapping[str, str]) -> "Csv":
        """Give the table with these columns under new names, in place of any that had them."""
        kept = [name for name in self.cells if name in names or name not in names.values()]
        units = {names.get(name, name): self.units[name] for name in kept if name in self.units}
        column_metadata = {
            names.get(name, name): self.column_metadata[name] for name in kept if name in self.column_metadata
        }
        return replace(self, cells=self.cells[kept].rename(columns=names), units=units, column_metadata=column_metadata)

    def refuse(self, lines: Iterable[int], cause: str) -> None:
        """Raise an error for these lines, or note it in `row_errors`."""
        for line in lines:
            if self.row_errors is None:
                raise self.error(line, cause) from None
            self.row_errors.setdefault(line, cause)

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self]:
            raise InputError(self.path, f"has no column {missing[0]}; its columns are {', '.join(self.cells)}")

    def refuse_misspelt(self, valid: Sequence[str]) -> None:
        """Other columns are ignored, but not one that looks like a missing column of these."""
        for name in self.cells.columns.difference(valid):
            if close := difflib.get_close_matches(name, [each for each in valid if each not in self], 1, 0.75):
                raise InputError(self.path, f"has a column {name}; should it be {close[0]}?")

    def _texts(self, name: str) -> pa.Array:
        if error := self.metadata(name).error:
            raise InputError(self.path, f"the column {name} {error}")
        return pa.array(self.cells[name]) if name in self else pa.repeat("", len(self.cells))

    def _plain(self, name: str) -> list[str]:
        return [plain_text(text) for text in self._texts(name).to_pylist()]

    def _filled(self, values: pd.Series, *, required: bool) -> pd.Series:
        if required:
            self.require(str(values.name))
            if values.isna().any():
                raise self.error(values.isna().idxmax(), f"{values.name} is empty")
        return values

    def column(self, name: str, parse: Callable[[str], Any] = str, *, required: bool = False) -> pd.Series:
        """The parsed column. Blank cells are null, as is an optional column that the file lacks."""
        texts, parsed = self._texts(name).to_pylist(), {}
        for text in dict.fromkeys(texts):
            plain = plain_text(text)
            try:
                parsed[text] = None if is_blank(plain) else parse(plain)
            except ValueError as error:
                self.refuse(self.cells.index[self.cells[name] == text], f"{name} is {plain[:60]!r}: {error}")
                parsed[text] = None
        return self._filled(pd.Series([parsed[text] for text in texts], self.cells.index, name=name), required=required)

    def _unit_error(self, name: str, cause: object) -> InputError:
        line, unit = self.units[name]
        return self.error(line, f"{name} has the unit {unit[:60]!r}: {cause}")

    @cached_property
    def _unused_decimal_mark(self) -> str | None:
        """The point or the comma, if the first rows show that the other one marks decimals."""
        texts = pa.array(self.cells.head(_ROWS_FOR_DECIMAL_MARK).to_numpy().ravel(), pa.string())
        unused = []
        for mark in ".,":
            numbers = texts.filter(pc.match_substring_regex(texts, rf"^\s*[+-]?\d*[{mark}]\d+\s*$"))
            if pc.all(_could_be_thousands(numbers, mark), min_count=0).as_py():
                unused.append(mark)
        return unused[0] if len(unused) == 1 else None

    def _refuse_thousands(self, name: str) -> None:
        """Among numbers such as 0.25, one such as 1,024 is not known to be a little over one."""
        texts, mark = self._texts(name), self._unused_decimal_mark
        if mark is None or (mark == "." and self.row_word == "row"):
            return
        cause = f"{mark!r} could mark thousands or decimals here; write numbers without a mark for thousands"
        for place in np.flatnonzero(_could_be_thousands(texts, mark)):
            self.refuse([self.cells.index[place]], f"{name} is {texts[place].as_py()!r}: {cause}")

    def numbers(
        self, name: str, parse: Callable[[str], float] = parse_number, *, unit: str = "", required: bool = False
    ) -> pd.Series:
        """In `unit`, or in degrees if the name ends in `_deg`. Of a plain number, `parse` may only check the range."""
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
        if plain is not None and _accepts(parse, values := plain.to_numpy(zero_copy_only=False) * factor):
            return self._filled(pd.Series(values, self.cells.index, name=name), required=required)
        return self.column(name, parse_cell, required=required).astype(float)

    def time_steps_s(self, name: str) -> np.ndarray:
        """Give the step in which each time was stored, for an MJD or a float32, and 0 for any other."""
        unit, metadata = self.units.get(name, (0, ""))[1], self.metadata(name)
        return np.array([step_s(text, unit, metadata) for text in self._plain(name)])

    def in_utc(self, name: str) -> "Csv":
        """Give the table with this column in UTC, if it is on another scale or counts from the table's MJDREF."""
        if name not in self:
            return self
        for title in (title for title in SCALE_COLUMNS if title in self and not self.metadata(name).is_converted):
            scales = self.cells[title].str.strip().str.upper()
            for line, scale in scales[scales.isin(_OTHER_SCALES)].items():
                self.refuse([line], f"{title} says that {name} is in {scale}; give the time at the Earth, in UTC")
        texts = pd.Series(self._plain(name), self.cells.index, object)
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
        """In a table of ours, write the second 60 that `trigtime` has lost and that `met` still holds."""
        if not all(name in self for name in ("trigtime", "met", "in_leap_second")):
            return self
        flagged = self.cells["in_leap_second"].str.casefold().isin(("true", "1", "1.0"))
        met = replace(self, cells=self.cells[flagged]).numbers("met", unit="s").dropna() if flagged.any() else {}
        exact = {line: f"{utc_from_met(value - 1):%F %H:%M:60.%f}" for line, value in met.items()}
        trigtime = self.cells["trigtime"].copy()
        trigtime.loc[list(exact)] = list(exact.values())
        return replace(self, cells=self.cells.assign(trigtime=trigtime))

    def times(self, name: str, *, required: bool = False) -> pd.Series:
        """The times of bursts, in UTC."""
        # A column's first rows show how many digits it has.
        steps_s = replace(self, cells=self.cells.head(_ROWS_FOR_DECIMAL_MARK)).time_steps_s(name)
        if len(steps_s) and (step := steps_s.min()) > _COARSE_STEP_S:
            if self.metadata(name).is_float32:
                cause = f"is a float32, which holds these times only in steps of {step:.3g} s; store it as a float64"
                raise InputError(self.path, f"the column {name} {cause}")
            log.warning("%s: %s has too few digits to place a burst: its steps are %.5g s", self.path, name, step)
        table = self.in_utc(name)
        return table._times(name, day_comes_first(table._plain(name)), required=required)

    def _times(self, name: str, day_first: bool | None, *, required: bool) -> pd.Series:
        if name in self.units and not is_utc(self.units[name][1]):
            raise self._unit_error(name, "should be UTC, as dates or as modified Julian dates")
        if (iso := _cast(self._texts(name), pa.timestamp("us"), pa.timestamp("us", "UTC"))) is None:
            times = self.column(name, partial(parse_utc, day_first=day_first))
        else:
            times = pd.Series(iso.to_numpy(zero_copy_only=False), self.cells.index, name=name)
        return self._filled(pd.to_datetime(times, utc=True).dt.as_unit("us"), required=required)

    def spans(self, start_name: str, end_name: str, *, required: bool = False) -> tuple[pd.Series, pd.Series]:
        """Starts and ends. An end without a time of day, or no end at all, means the end of that day."""
        for name in (start_name, end_name):
            if self.metadata(name).is_float32 and (step := self.time_steps_s(name).max(initial=0)) > _COARSE_STEP_S:
                log.warning("%s: %s is a float32, which holds its times only in steps of %.3g s", self.path, name, step)
        table = self.in_utc(start_name).in_utc(end_name)
        day_first = day_comes_first(table._plain(start_name) + table._plain(end_name))
        start = table._times(start_name, day_first, required=required)
        end = table._times(end_name, day_first, required=False)
        for line in start.index[start.isna() & end.notna()]:
            raise self.error(line, f"{end_name} is given without {start_name}")
        is_whole_day = end.isna() | (end == end.dt.floor("D"))
        end = end.mask(is_whole_day, end.fillna(start).dt.floor("D") + pd.Timedelta(days=1, microseconds=-1))
        for line in start.index[end < start]:
            raise self.error(line, f"{end_name} is before {start_name}")
        return start, end
