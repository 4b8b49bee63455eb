"""Parse times in the many forms in which catalogs and GCN circulars give them.

An ambiguous time is refused or comes with a warning. Every parser raises a `ValueError` that explains the problem.
"""

import calendar
import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from magnetrawl.tables import parse_met, parse_number, parse_utc, plain_text, written_step
from magnetrawl.timing import ONE_DAY, day_span_met, met_from_utc, now, utc_from_met

LAUNCH = datetime(2008, 6, 11, tzinfo=UTC)
_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_UNIX_ZERO = datetime(1970, 1, 1, tzinfo=UTC)
_JD_AT_MJD_ZERO = 2_400_000.5
_AT_MET_ZERO_S = {"MET": 0, "GPS": 662_342_413}
"""The time scales that count leap seconds, each with its value at the start of Fermi's mission elapsed time (MET)."""

SCALES: dict[str, Callable[[float], datetime]] = {
    "MJD": lambda days: _MJD_ZERO + timedelta(days=days),
    "JD": lambda days: _MJD_ZERO + timedelta(days=days - _JD_AT_MJD_ZERO),
    "MET": utc_from_met,
    "GPS": lambda seconds: utc_from_met(seconds - _AT_MET_ZERO_S["GPS"]),
    "UNIX": lambda seconds: _UNIX_ZERO + timedelta(seconds=seconds),
}
"""For each numerical time scale, the function that converts its values to UTC."""
_RANGES = {"MJD": (5e4, 8e4), "JD": (2.45e6, 2.48e6), "MET": (1e8, 1.2e9), "GPS": (8e8, 3e9), "UNIX": (1e9, 3e9)}
"""A number without a label may belong to a time scale only if it lies in this range."""

_LABEL = r"(?:fermi )?(mjd|jd|met|gps|unix)"
_NUMBER = re.compile(rf"(?:{_LABEL} ?[:=]? ?)?\+?(\d+(?:[.,]\d*)?(?:e\+?\d+)?)(?: ?s)?(?: ?\(?{_LABEL}\)?)?", re.I)
_COMPACT_DATE = re.compile(r"20\d\d[01]\d[0-3]\d(\d{4}|\d{6}(\.\d+)?)?")
_SHORT_DATE = re.compile(r"(?<![\d/])(\d\d?)/(\d\d?)/(\d\d?)(?![\d/])")
_YEAR_LAST = re.compile(r"(?<![\d./:-])(\d\d?)([./-])(\d\d?)\2(\d{4})(?!\d)")
_DAY_OF_YEAR = re.compile(r"(\d{4})[-:](\d{3})(?:[T :](.+))?")
_DECIMAL_DAY = re.compile(r"(\d{4}[-/ ]\w+\.?[-/ ]\d\d?)(\.\d+)")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d*)?)?|\dT\d\d|\d ?[ap]m\b|\dh ?\d\d?m|^\d{12}", re.I)
_OTHER_SCALE = re.compile(r"\b(TT|TAI|TDB|TCB|BM?JD|HJD)\b", re.I)


class ParsedTime(NamedTuple):
    """A parsed time, with what is known about its precision and ambiguity."""

    met: float
    """Fermi's mission elapsed time in seconds, which is exact even in a leap second."""
    has_time_of_day: bool
    """False if only a date was given."""
    caveat: str | None = None
    """A warning that the text could also mean another time."""
    step_s: float = 0.0
    """The precision of the last digit, if the time was written as a fraction of a day."""
    is_float32: bool = False
    """Whether the table stored the time in single precision."""

    @property
    def utc(self) -> datetime:
        """The time in UTC. A time in a leap second becomes the last microsecond of its day."""
        return utc_from_met(self.met)


def _from_day_fraction(utc: datetime, number: str) -> ParsedTime:
    """Return a time that was written as a fraction of a day, such as an MJD.

    On a day with a leap second it gets a warning, since programs disagree on whether that day has 86,400 or 86,401 s.
    """
    start_met, stop_met = day_span_met(utc.date())
    parsed_time = ParsedTime(met_from_utc(utc), True, step_s=written_step(number) * ONE_DAY.total_seconds())
    if stop_met - start_met == ONE_DAY.total_seconds():
        return parsed_time
    caveat = f"{utc:%F} has a leap second, and its fraction is read as one of 86,400 s. Astropy's is of 86,401 s"
    return parsed_time._replace(caveat=f"{caveat}, which is up to 1 s later. To be sure, give the time of day")


def _in_mission(day: date) -> bool:
    """Return whether a day lies between Fermi's launch and today."""
    return LAUNCH.date() <= day <= now().date()


def _date(year: int, month: int, day: int) -> date | None:
    """Return the date, or None if the calendar has no such day."""
    if year >= 1 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]:
        return date(year, month, day)
    return None


def _scale_of(value: float) -> str:
    """Infer the time scale of an unlabelled number from its size. Raise a `ValueError` if that is ambiguous."""
    times = {scale: SCALES[scale](value) for scale, (low, high) in _RANGES.items() if low < value < high}
    possible = [scale for scale, utc in times.items() if _in_mission(utc.date())]
    # The ranges of GPS and Unix seconds overlap, so neither scale is accepted without its label.
    usual = [scale for scale in times if scale not in ("GPS", "UNIX")]
    # A number outside the mission is still given its usual scale, so that a later check can name the wrong date.
    if usual and possible in ([], usual):
        return usual[0]
    if not possible:
        raise ValueError("is no MJD, Julian date or Fermi MET of the mission; write it as YYYY-MM-DD hh:mm:ss")
    readings = " or ".join(f"{scale} ({times[scale]:%Y-%m-%d %H:%M:%S} UTC)" for scale in possible)
    raise ValueError(f"could be {readings}; put {' or '.join(possible)} before the number")


def _from_number(number: str, labels: set[str]) -> ParsedTime:
    """Convert a number to a time, on the scale that its label names or else on the one that its size implies."""
    if len(labels) > 1:
        raise ValueError(f"is labelled both {' and '.join(sorted(labels))}")
    value = parse_number(number)
    scale = labels.pop() if labels else _scale_of(value)
    utc = SCALES[scale](value)
    if scale in _AT_MET_ZERO_S:
        return ParsedTime(value - _AT_MET_ZERO_S[scale], True)
    if scale in ("MJD", "JD") and not number.isdigit():
        return _from_day_fraction(utc, number)
    # A whole MJD or JD counts as a date without a time of day.
    return ParsedTime(met_from_utc(utc), scale == "UNIX")


def _short_date(match: re.Match[str]) -> tuple[date, str | None]:
    """Read a date as a GCN's YY/MM/DD. Return it with a warning if another order also gives a day of the mission."""
    first, second, third = map(int, match.groups())
    # A GCN circular pads each number to two digits, so an unpadded date such as 4/5/20 is not in its format.
    as_gcn = _date(2000 + first, second, third) if len(match[0]) == len("YY/MM/DD") else None
    orders = {"DD/MM/YY": _date(2000 + third, second, first), "MM/DD/YY": _date(2000 + third, first, second)}
    others = " or ".join(
        f"{day} as {order}" for order, day in orders.items() if day and day != as_gcn and _in_mission(day)
    )
    if others and not (as_gcn and _in_mission(as_gcn)):
        raise ValueError(f"is no day of the mission as a GCN's YY/MM/DD, but could be {others}; write YYYY-MM-DD")
    if as_gcn is None:
        raise ValueError("is no date as a GCN's YY/MM/DD; write YYYY-MM-DD")
    if not others:
        return as_gcn, None
    return as_gcn, f"{match[0]} is read as a GCN's YY/MM/DD, {as_gcn}. If you meant {others}, write YYYY-MM-DD"


def _both_orders(match: re.Match[str]) -> tuple[date | None, date | None]:
    """Read a date such as 04/05/2020 with the day first and with the month first. An impossible reading is None.

    A date written with points, such as 04.05.2020, always has the day first.
    """
    first, second, year = int(match[1]), int(match[3]), int(match[4])
    return _date(year, second, first), None if match[2] == "." else _date(year, first, second)


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Infer whether a column's dates are DD/MM/YYYY (True) or MM/DD/YYYY (False) from its unambiguous dates.

    Return None if the column has no unambiguous date, or has some in each order.
    """
    readings = [_both_orders(match) for text in texts if (match := _YEAR_LAST.search(text))]
    # For each date with only one possible reading, whether that reading has the day first.
    shown = {by_month is None for by_day, by_month in readings if (by_day is None) != (by_month is None)}
    return shown.pop() if len(shown) == 1 else None


def _year_last_date(match: re.Match[str], day_first: bool | None) -> date:
    """Read a date such as 04/05/2020, using `day_first` if both orders are possible."""
    by_day, by_month = _both_orders(match)
    if by_day and by_month and by_day != by_month:
        if day_first is None:
            raise ValueError(f"could be {by_day} (day first) or {by_month} (month first); write YYYY-MM-DD")
        return by_day if day_first else by_month
    if (day := by_day or by_month) is None:
        raise ValueError("is no day of the calendar")
    return day


def _from_date(text: str, day_first: bool | None) -> ParsedTime:
    """Parse a time that is written as a calendar date or a day of the year, with or without a time of day."""
    caveat = None
    if match := _SHORT_DATE.search(text):
        day, caveat = _short_date(match)
        text = text.replace(match[0], day.isoformat())
    elif match := _YEAR_LAST.search(text):
        text = text.replace(match[0], _year_last_date(match, day_first).isoformat())
    elif match := _DAY_OF_YEAR.fullmatch(text):
        day = date(int(match[1]), 1, 1) + timedelta(int(match[2]) - 1)
        if day.year != int(match[1]):
            raise ValueError(f"has a day {match[2]}, which {match[1]} lacks")
        text = f"{day} {match[3] or ''}".strip()

    if match := _DECIMAL_DAY.fullmatch(text):
        return _from_day_fraction(parse_utc(match[1]) + timedelta(days=float(match[2])), match[2])
    # Require four digits outside the time of day, so that the year is never guessed.
    if not re.search(r"\d{4}", _CLOCK.sub("", re.sub(r"(?<=\d)T|^(\d{8})", r"\1 ", text))):
        raise ValueError("should be a time with its date and a year of four digits, such as 2020-04-28 14:34:24.4")
    return ParsedTime(parse_met(text), bool(_CLOCK.search(text)), caveat)


def parse_exact_time(text: str, scale: str | None = None, day_first: bool | None = None) -> ParsedTime:
    """Parse a time into Fermi's mission elapsed time (MET), which is exact even in a leap second.

    Parameters
    ----------
    text
        The time, in any form that `parse_time` reads.
    scale
        The time scale of a number without a label, such as `MJD`. By default it is inferred from the number's size.
    day_first
        Whether an ambiguous date such as 04/05/2020 has the day first. By default such a date is refused.

    Returns
    -------
    ParsedTime
        The MET, with the precision of the text and any warning about its meaning.
    """
    text = plain_text(text).strip("\"'{} ")
    if other := _OTHER_SCALE.search(text):
        raise ValueError(f"is in {other[0]}; give the time of arrival at the Earth, in UTC")
    text = re.sub(r" ?\(?(?<![a-z])(UTC?|GMT)\)?$", "", text, flags=re.I)
    # The date parser would read UTC+2 by the POSIX convention, as two hours behind UTC.
    text = re.sub(r" ?(?<![a-z])(UTC?|GMT) ?(?=[+-]\d)", " ", text, flags=re.I)
    number = _NUMBER.fullmatch(text)
    try:
        # Digits such as 20200428 are a date, unless a time scale was given.
        if number is None or (scale is None and _COMPACT_DATE.fullmatch(text)):
            return _from_date(text, day_first)
        labels = {label.upper() for label in (number[1], number[3], scale) if label}
        return _from_number(number[2], labels)
    except OverflowError:
        raise ValueError("is far outside the mission") from None


def parse_time(text: str) -> datetime:
    """Parse a time into UTC.

    Parameters
    ----------
    text
        A date and time as people write them, a GCN's YY/MM/DD, or a number such as an MJD or a Fermi MET.

    Returns
    -------
    datetime
        The time in UTC. A leap second becomes the last microsecond of its day; `parse_exact_time` keeps it exactly.

    Raises
    ------
    ValueError
        If the text cannot be read. For an ambiguous time, the message lists the readings and says how to choose one.
    """
    return parse_exact_time(text).utc


def time_caveat(text: str) -> str | None:
    """Return a warning if a text that `parse_time` accepts could also mean another time.

    Parameters
    ----------
    text
        The time as the user wrote it.

    Returns
    -------
    str or None
        How the text was read and what else it could mean, or None if it is unambiguous.
    """
    return parse_exact_time(text).caveat
