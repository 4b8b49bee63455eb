"""Parse single cells: numbers, angles and times as people and spreadsheets write them.

For a cell that it cannot read, each parser raises a `ValueError` that says what the cell should contain.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from dateutil import parser as date_parser

from magnetrawl.timing import in_leap_second, met_from_utc

_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-") | dict.fromkeys("\u200b\ufeff"))
"""A translation that turns Unicode's dashes and minus sign into a hyphen, and deletes zero-width spaces."""
BLANKS = {"", "nan", "nat", "null", "none", "n/a", "na", "#n/a", "<na>", "--"}
_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_MJD_RANGE = (50_000, 80_000)
"""The modified Julian dates (MJD) that are accepted as a time, from about 1995 to 2077."""
_YEAR_LAST = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2\d{2}(\d{2})?\b")
"""A date such as 27/04/2020. Groups 1 and 3 are the day and month in either order, and group 4 exists only in a year of
four digits.
"""
_DATE_AND_CLOCK = re.compile(r"([^:]+\d) ([01]?\d|2[0-3]):([0-5]\d):([0-5]\d(?:[.,]\d{1,6})?)(?: UTC)?")
_SECOND_60 = re.compile(r"(\d:\d\d:|\dT\d{4}|\dh ?\d\dm ?)60(?!\d)")
"""The second 60 of a leap second. Group 1 is the text just before it."""
_SEXAGESIMAL = re.compile(r"([+-]?)(\d{1,3})[ :hd°] ?(\d{1,2})[ :m'\u2032] ?(\d{1,2}(?:[.,]\d*)?)[s\"\u2033]?")
"""An angle such as -20:24:40.5, with groups for the sign, the degrees or hours, the minutes and the seconds."""


def plain_text(text: str) -> str:
    """Normalize the dashes and the white space of a text.

    Parameters
    ----------
    text
        Any text.

    Returns
    -------
    str
        The text with ASCII hyphens for all dashes and minus signs, single spaces, and no space at either end.
    """
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_DASHES)
    return " ".join(text.split())


def name_key(name: str) -> str:
    """Reduce a source's name to a key that is the same for different spellings of the name.

    Parameters
    ----------
    name
        The name, such as `SGR 1806−20`.

    Returns
    -------
    str
        The name in lower case, with ASCII hyphens, and without spaces or underscores.
    """
    return re.sub(r"[\s_]", "", plain_text(name)).casefold()


def is_blank(text: str) -> bool:
    """Return whether a cell is empty or contains a word for a missing value, such as `NaN` or `N/A`."""
    return text.casefold() in BLANKS


def parse_number(text: str) -> float:
    """Parse a number that is written with a decimal point or a decimal comma.

    Parameters
    ----------
    text
        The text of one cell.

    Returns
    -------
    float
        The number, which may be infinite.
    """
    if not re.fullmatch(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf)", text, re.IGNORECASE):
        raise ValueError("should be a number")
    return float(text.replace(",", "."))


def parse_integer(text: str) -> int:
    """Parse a whole number, which may also be written as `3.0` or `3e2`.

    Parameters
    ----------
    text
        The text of one cell.

    Returns
    -------
    int
        The number.
    """
    if not math.isfinite(value := parse_number(text)) or value % 1:
        raise ValueError("should be a whole number")
    return int(value)


def parse_flag(text: str) -> bool:
    """Parse a flag that is written as true or false, yes or no, or 1 or 0.

    Parameters
    ----------
    text
        The text of one cell, in any letter case.

    Returns
    -------
    bool
        The flag's value.
    """
    if text.casefold() not in ("true", "false", "yes", "no", "1", "0"):
        raise ValueError("should be true or false")
    return text.casefold() in ("true", "yes", "1")


def _angle_deg(text: str, degrees_per_unit: float) -> float:
    """Parse an angle into degrees. A decimal number is taken to be in degrees.

    The first part of a sexagesimal angle is multiplied by `degrees_per_unit` (15 for hours), unless it is marked with
    `d` or `°`.
    """
    if not (match := _SEXAGESIMAL.fullmatch(text)):
        return parse_number(text.removesuffix("°"))
    whole, minutes, seconds = map(parse_number, match.groups()[1:])
    if max(minutes, seconds) > 60:
        raise ValueError("has more than 60 minutes or seconds")
    magnitude = (whole + minutes / 60 + seconds / 3600) * (1 if re.search("[d°]", text) else degrees_per_unit)
    return -magnitude if match[1] == "-" else magnitude


def parse_ra_deg(text: str) -> float:
    """Parse a right ascension that is written in decimal degrees, or in hours, minutes and seconds.

    Parameters
    ----------
    text
        The text of one cell.

    Returns
    -------
    float
        The right ascension in degrees, from 0 to 360.
    """
    if not 0 <= (value := _angle_deg(text, 15)) <= 360:
        raise ValueError("should be a right ascension of 0 to 360°, or hours, minutes and seconds")
    return value


def parse_dec_deg(text: str) -> float:
    """Parse a declination that is written in decimal degrees, or in degrees, minutes and seconds.

    Parameters
    ----------
    text
        The text of one cell.

    Returns
    -------
    float
        The declination in degrees, from −90 to 90.
    """
    if not -90 <= (value := _angle_deg(text, 1)) <= 90:
        raise ValueError("should be a declination of −90 to 90°")
    return value


def parse_in_unit(text: str, parse: Callable[[str], float], factor: float) -> float:
    """Parse a cell whose column has a unit `factor` times as large as the unit that `parse` expects.

    A sexagesimal angle, or one with a degree sign, implies its own unit, and is refused if that contradicts the
    column's.
    """
    if not _SEXAGESIMAL.fullmatch(text) and not text.endswith("°"):
        return parse(repr(parse_number(text) * factor))
    # Read the angle as it is written and in the column's unit. The two values agree only if the units do.
    if not math.isclose(value := parse(text), _angle_deg(text, factor)):
        raise ValueError("is not written in the unit that its column is given")
    return value


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Return whether the dates that end in the year have the day before the month.

    The result is None if no date reveals the order, or if the dates contradict each other.
    """
    dates = [match for text in texts if (match := _YEAR_LAST.match(text))]
    # A number above 12 cannot be the month, and a date with dots, such as 03.04.2020, always has the day first.
    day_first = any(int(date[1]) > 12 or date[2] == "." for date in dates)
    month_first = any(int(date[3]) > 12 for date in dates)
    return day_first if day_first != month_first else None


def parse_utc(text: str, day_first: bool | None = None) -> datetime:
    """Parse a date or a time. It is taken as UTC unless it names another zone, and a bare number is an MJD.

    Parameters
    ----------
    text
        The text of one cell.
    day_first
        For a date that ends in the year, whether the day comes before the month. With None, an ambiguous date is
        refused.

    Returns
    -------
    datetime.datetime
        The time in UTC. Any time within a leap second becomes 23:59:59.999999.
    """
    if re.fullmatch(r"\d{1,7}([.,]\d*)?", text):
        if not _MJD_RANGE[0] < parse_number(text) < _MJD_RANGE[1]:
            raise ValueError("is neither a date nor a modified Julian date; format the cell as YYYY-MM-DD hh:mm:ss")
        return _MJD_ZERO + timedelta(days=parse_number(text))
    if has_second_60(text):
        # A timestamp cannot represent a leap second, so this gives the instant before it. `parse_met` is exact.
        before = parse_utc(_SECOND_60.sub(r"\g<1>59", text), day_first)
        if (before.hour, before.minute) != (23, 59):
            raise ValueError("has a second 60, which only the last minute of a UTC day can have")
        return before.replace(microsecond=999_999)
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = _parse_non_iso(text, day_first)
    return time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC)


def has_second_60(text: str) -> bool:
    """Check whether a time is written as a leap second, such as 23:59:60.5.

    Parameters
    ----------
    text
        The text of one cell.

    Returns
    -------
    bool
        Whether the time's seconds begin with 60.
    """
    return bool(_SECOND_60.search(text))


def parse_met(text: str, day_first: bool | None = None) -> float:
    """Parse a time as `parse_utc` does, and convert it to Fermi's mission elapsed time (MET).

    Parameters
    ----------
    text
        The text of one cell.
    day_first
        For a date that ends in the year, whether the day comes before the month. With None, an ambiguous date is
        refused.

    Returns
    -------
    float
        The MET in seconds, which is exact even within a leap second.
    """
    if not has_second_60(text):
        return met_from_utc(parse_utc(text, day_first))
    met = met_from_utc(parse_utc(_SECOND_60.sub(r"\g<1>59", text), day_first)) + 1
    if not in_leap_second(met):
        raise ValueError("has a second 60, but there was no leap second then")
    return met


def _parse_non_iso(text: str, day_first: bool | None) -> datetime:
    """Parse a date or a time that is not in ISO format, such as `27 Apr 2020 18:26:20.1`."""
    if not (match := _DATE_AND_CLOCK.fullmatch(text)):
        return _parse_with_dateutil(text, day_first)
    # The date parser is slow and many rows share a date, so only the date goes through it, with a cache.
    clock = timedelta(hours=int(match[2]), minutes=int(match[3]), seconds=parse_number(match[4]))
    return _parse_with_dateutil(f"{match[1]} 00:00:00", day_first) + clock


@lru_cache(maxsize=10_000)
def _parse_with_dateutil(text: str, day_first: bool | None) -> datetime:
    """Parse a date with dateutil, and refuse one that is ambiguous or incomplete instead of guessing."""
    year_last = _YEAR_LAST.match(text)
    if year_last and not year_last[4]:
        raise ValueError("has a year of two digits; write YYYY-MM-DD")
    if year_last and day_first is None and int(year_last[1]) != int(year_last[3]):
        raise ValueError("could begin with the day or with the month; write YYYY-MM-DD")
    try:
        # The parser takes missing parts from a default date, so two different defaults reveal an incomplete date.
        first, second = (
            date_parser.parse(text, default=default, dayfirst=bool(year_last and day_first), tzinfos=_zone_offset_s)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
    except (ValueError, OverflowError):
        raise ValueError("should be a UTC date or time, such as 2020-04-27 18:26:20.1") from None
    if first != second:
        raise ValueError("lacks the year, the month or the day")
    return first


def _zone_offset_s(name: str | None, offset_s: int | None) -> int:
    """Return the offset from UTC of a time zone that dateutil found, and refuse a zone with an unknown name."""
    if offset_s is None and name not in (None, "UT"):
        raise ValueError(f"unknown time zone {name}")
    return offset_s or 0
