"""Numbers, angles and times as people and spreadsheets write them. Each parser raises ValueError with the cause."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from dateutil import parser as date_parser

from magnetrawl.timing import in_leap_second, met_from_utc

_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-") | dict.fromkeys("\u200b\ufeff"))
BLANKS = {"", "nan", "nat", "null", "none", "n/a", "na", "#n/a", "<na>", "--"}
_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_MJD_RANGE = (50_000, 80_000)
_YEAR_LAST = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2\d{2}(\d{2})?\b")
_DATE_AND_CLOCK = re.compile(r"([^:]+\d) ([01]?\d|2[0-3]):([0-5]\d):([0-5]\d(?:[.,]\d{1,6})?)(?: UTC)?")
_SECOND_60 = re.compile(r"(\d:\d\d:|\dT\d{4}|\dh ?\d\dm ?)60(?!\d)")
_SEXAGESIMAL = re.compile(r"([+-]?)(\d{1,3})[ :hd°] ?(\d{1,2})[ :m'\u2032] ?(\d{1,2}(?:[.,]\d*)?)[s\"\u2033]?")


def plain_text(text: str) -> str:
    """With ASCII dashes and single spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_DASHES)
    return " ".join(text.split())


def name_key(name: str) -> str:
    """Equal for spellings of a name that differ in case, spacing or kind of dash."""
    return re.sub(r"[\s_]", "", plain_text(name)).casefold()


def is_blank(text: str) -> bool:
    return text.casefold() in BLANKS


def parse_number(text: str) -> float:
    """With a decimal point or comma."""
    if not re.fullmatch(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf)", text, re.IGNORECASE):
        raise ValueError("should be a number")
    return float(text.replace(",", "."))


def parse_integer(text: str) -> int:
    """A whole number, however it is written."""
    if not math.isfinite(value := parse_number(text)) or value % 1:
        raise ValueError("should be a whole number")
    return int(value)


def parse_flag(text: str) -> bool:
    """From true or false, yes or no, 1 or 0."""
    if text.casefold() not in ("true", "false", "yes", "no", "1", "0"):
        raise ValueError("should be true or false")
    return text.casefold() in ("true", "yes", "1")


def _angle_deg(text: str, degrees_per_unit: float) -> float:
    if not (match := _SEXAGESIMAL.fullmatch(text)):
        return parse_number(text.removesuffix("°"))
    whole, minutes, seconds = map(parse_number, match.groups()[1:])
    if max(minutes, seconds) > 60:
        raise ValueError("has more than 60 minutes or seconds")
    magnitude = (whole + minutes / 60 + seconds / 3600) * (1 if re.search("[d°]", text) else degrees_per_unit)
    return -magnitude if match[1] == "-" else magnitude


def parse_ra_deg(text: str) -> float:
    """From decimal degrees, or from hours, minutes and seconds."""
    if not 0 <= (value := _angle_deg(text, 15)) <= 360:
        raise ValueError("should be a right ascension of 0 to 360°, or hours, minutes and seconds")
    return value


def parse_dec_deg(text: str) -> float:
    """From degrees, decimal or sexagesimal."""
    if not -90 <= (value := _angle_deg(text, 1)) <= 90:
        raise ValueError("should be a declination of −90 to 90°")
    return value


def parse_in_unit(text: str, parse: Callable[[str], float], factor: float) -> float:
    """A cell of a column whose unit is `factor` times the one that `parse` takes."""
    if not _SEXAGESIMAL.fullmatch(text) and not text.endswith("°"):
        return parse(repr(parse_number(text) * factor))
    if not math.isclose(value := parse(text), _angle_deg(text, factor)):
        raise ValueError("is not written in the unit that its column is given")
    return value


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """For dates that end in the year, the order that they all agree on; None if they do not tell."""
    dates = [match for text in texts if (match := _YEAR_LAST.match(text))]
    day_first = any(int(date[1]) > 12 or date[2] == "." for date in dates)
    month_first = any(int(date[3]) > 12 for date in dates)
    return day_first if day_first != month_first else None


def parse_utc(text: str, day_first: bool | None = None) -> datetime:
    """A time in UTC, unless it names another zone. A bare number is a modified Julian date."""
    if re.fullmatch(r"\d{1,7}([.,]\d*)?", text):
        if not _MJD_RANGE[0] < parse_number(text) < _MJD_RANGE[1]:
            raise ValueError("is neither a date nor a modified Julian date; format the cell as YYYY-MM-DD hh:mm:ss")
        return _MJD_ZERO + timedelta(days=parse_number(text))
    if has_second_60(text):
        # A timestamp cannot hold a leap second. `parse_met` does.
        before = parse_utc(_SECOND_60.sub(r"\g<1>59", text), day_first)
        if (before.hour, before.minute) != (23, 59):
            raise ValueError("has a second 60, which only the last minute of a UTC day can have")
        return before.replace(microsecond=999_999)
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = _freely_written(text, day_first)
    return time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC)


def has_second_60(text: str) -> bool:
    """Say whether a time is written as a leap second."""
    return bool(_SECOND_60.search(text))


def parse_met(text: str, day_first: bool | None = None) -> float:
    """Read a time as `parse_utc` does, and give Fermi's MET, which is exact in a leap second too."""
    if not has_second_60(text):
        return met_from_utc(parse_utc(text, day_first))
    met = met_from_utc(parse_utc(_SECOND_60.sub(r"\g<1>59", text), day_first)) + 1
    if not in_leap_second(met):
        raise ValueError("has a second 60, but there was no leap second then")
    return met


def _freely_written(text: str, day_first: bool | None) -> datetime:
    if not (match := _DATE_AND_CLOCK.fullmatch(text)):
        return _parsed_date(text, day_first)
    # The parser is slow, and many rows share a day.
    clock = timedelta(hours=int(match[2]), minutes=int(match[3]), seconds=parse_number(match[4]))
    return _parsed_date(f"{match[1]} 00:00:00", day_first) + clock


@lru_cache(maxsize=10_000)
def _parsed_date(text: str, day_first: bool | None) -> datetime:
    year_last = _YEAR_LAST.match(text)
    if year_last and not year_last[4]:
        raise ValueError("has a year of two digits; write YYYY-MM-DD")
    if year_last and day_first is None and int(year_last[1]) != int(year_last[3]):
        raise ValueError("could begin with the day or with the month; write YYYY-MM-DD")
    try:
        # The parser fills in what is missing, so two different fillings reveal an incomplete date.
        first, second = (
            date_parser.parse(text, default=filling, dayfirst=bool(year_last and day_first), tzinfos=_named_zone)
            for filling in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
    except (ValueError, OverflowError):
        raise ValueError("should be a UTC date or time, such as 2020-04-27 18:26:20.1") from None
    if first != second:
        raise ValueError("lacks the year, the month or the day")
    return first


def _named_zone(name: str | None, offset_s: int | None) -> int:
    if offset_s is None and name not in (None, "UT"):
        raise ValueError(f"unknown time zone {name}")
    return offset_s or 0
