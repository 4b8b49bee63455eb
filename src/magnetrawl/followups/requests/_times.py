"""Times as people paste them. Each parser raises ValueError with the cause."""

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
"""The scales that count leap seconds."""

SCALES: dict[str, Callable[[float], datetime]] = {
    "MJD": lambda days: _MJD_ZERO + timedelta(days=days),
    "JD": lambda days: _MJD_ZERO + timedelta(days=days - _JD_AT_MJD_ZERO),
    "MET": utc_from_met,
    "GPS": lambda seconds: utc_from_met(seconds - _AT_MET_ZERO_S["GPS"]),
    "UNIX": lambda seconds: _UNIX_ZERO + timedelta(seconds=seconds),
}
_RANGES = {"MJD": (5e4, 8e4), "JD": (2.45e6, 2.48e6), "MET": (1e8, 1.2e9), "GPS": (8e8, 3e9), "UNIX": (1e9, 3e9)}
"""Where a number without a label is tried on each scale."""

_LABEL = r"(?:fermi )?(mjd|jd|met|gps|unix)"
_NUMBER = re.compile(rf"(?:{_LABEL} ?[:=]? ?)?\+?(\d+(?:[.,]\d*)?(?:e\+?\d+)?)(?: ?s)?(?: ?\(?{_LABEL}\)?)?", re.I)
_COMPACT_DATE = re.compile(r"20\d\d[01]\d[0-3]\d(\d{4}|\d{6}(\.\d+)?)?")
_SHORT_DATE = re.compile(r"(?<![\d/])(\d\d?)/(\d\d?)/(\d\d?)(?![\d/])")
_YEAR_LAST = re.compile(r"(?<![\d./:-])(\d\d?)([./-])(\d\d?)\2(\d{4})(?!\d)")
_DAY_OF_YEAR = re.compile(r"(\d{4})[-:](\d{3})(?:[T :](.+))?")
_DECIMAL_DAY = re.compile(r"(\d{4}[-/ ]\w+\.?[-/ ]\d\d?)(\.\d+)")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d*)?)?|\dT\d\d|\d ?[ap]m\b|\dh ?\d\d?m|^\d{12}", re.I)
_OTHER_SCALE = re.compile(r"\b(TT|TAI|TDB|TCB|BM?JD|HJD)\b", re.I)


class Moment(NamedTuple):
    """A time, and how it was read."""

    met: float
    has_time_of_day: bool
    caveat: str | None = None
    step_s: float = 0.0
    """The step of its last digit, if it is a fraction of a day."""
    is_float32: bool = False

    @property
    def utc(self) -> datetime:
        """The same in UTC, where a leap second is the last microsecond of its day."""
        return utc_from_met(self.met)


def _from_day_fraction(utc: datetime, number: str) -> Moment:
    """Warn of a day that has a leap second, since programs divide it in two ways."""
    start_met, stop_met = day_span_met(utc.date())
    moment = Moment(met_from_utc(utc), True, step_s=written_step(number) * ONE_DAY.total_seconds())
    if stop_met - start_met == ONE_DAY.total_seconds():
        return moment
    caveat = f"{utc:%F} has a leap second, and its fraction is read as one of 86,400 s. Astropy's is of 86,401 s"
    return moment._replace(caveat=f"{caveat}, which is up to 1 s later. To be sure, give the time of day")


def _in_mission(day: date) -> bool:
    return LAUNCH.date() <= day <= now().date()


def _date(year: int, month: int, day: int) -> date | None:
    """None if the calendar has no such day."""
    if year >= 1 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]:
        return date(year, month, day)
    return None


def _scale_of(value: float) -> str:
    """Of a number without a label."""
    times = {scale: SCALES[scale](value) for scale, (low, high) in _RANGES.items() if low < value < high}
    possible = [scale for scale, utc in times.items() if _in_mission(utc.date())]
    # GPS and Unix seconds overlap, so neither is ever taken without its label.
    usual = [scale for scale in times if scale not in ("GPS", "UNIX")]
    if usual and possible in ([], usual):
        return usual[0]
    if not possible:
        raise ValueError("is no MJD, Julian date or Fermi MET of the mission; write it as YYYY-MM-DD hh:mm:ss")
    readings = " or ".join(f"{scale} ({times[scale]:%Y-%m-%d %H:%M:%S} UTC)" for scale in possible)
    raise ValueError(f"could be {readings}; put {' or '.join(possible)} before the number")


def _from_number(number: str, labels: set[str]) -> Moment:
    if len(labels) > 1:
        raise ValueError(f"is labelled both {' and '.join(sorted(labels))}")
    value = parse_number(number)
    scale = labels.pop() if labels else _scale_of(value)
    utc = SCALES[scale](value)
    if scale in _AT_MET_ZERO_S:
        return Moment(value - _AT_MET_ZERO_S[scale], True)
    if scale in ("MJD", "JD") and not number.isdigit():
        return _from_day_fraction(utc, number)
    return Moment(met_from_utc(utc), scale == "UNIX")


def _short_date(match: re.Match[str]) -> tuple[date, str | None]:
    """A GCN's YY/MM/DD, and a caveat if another order also gives a day of the mission."""
    first, second, third = map(int, match.groups())
    # A GCN pads each part to two digits; a spreadsheet's 4/5/20 does not.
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
    """A date that ends in its year, with the day first and with the month first. With points, the day is first."""
    first, second, year = int(match[1]), int(match[3]), int(match[4])
    return _date(year, second, first), None if match[2] == "." else _date(year, first, second)


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """The order shown by a column's dates that end in the year; None if they show neither, or both."""
    readings = [_both_orders(match) for text in texts if (match := _YEAR_LAST.search(text))]
    shown = {by_month is None for by_day, by_month in readings if (by_day is None) != (by_month is None)}
    return shown.pop() if len(shown) == 1 else None


def _year_last_date(match: re.Match[str], day_first: bool | None) -> date:
    by_day, by_month = _both_orders(match)
    if by_day and by_month and by_day != by_month:
        if day_first is None:
            raise ValueError(f"could be {by_day} (day first) or {by_month} (month first); write YYYY-MM-DD")
        return by_day if day_first else by_month
    if (day := by_day or by_month) is None:
        raise ValueError("is no day of the calendar")
    return day


def _from_date(text: str, day_first: bool | None) -> Moment:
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
    if not re.search(r"\d{4}", _CLOCK.sub("", re.sub(r"(?<=\d)T|^(\d{8})", r"\1 ", text))):
        raise ValueError("should be a time with its date and a year of four digits, such as 2020-04-28 14:34:24.4")
    return Moment(parse_met(text), bool(_CLOCK.search(text)), caveat)


def parse_exact_time(text: str, scale: str | None = None, day_first: bool | None = None) -> Moment:
    """`scale` is that of a number without a label, and `day_first` settles a date such as 04/05/2020."""
    text = plain_text(text).strip("\"'{} ")
    if other := _OTHER_SCALE.search(text):
        raise ValueError(f"is in {other[0]}; give the time of arrival at the Earth, in UTC")
    text = re.sub(r" ?\(?(?<![a-z])(UTC?|GMT)\)?$", "", text, flags=re.I)
    # The date parser would take UTC+2 as POSIX does, for two hours behind.
    text = re.sub(r" ?(?<![a-z])(UTC?|GMT) ?(?=[+-]\d)", " ", text, flags=re.I)
    number = _NUMBER.fullmatch(text)
    try:
        if number is None or (scale is None and _COMPACT_DATE.fullmatch(text)):
            return _from_date(text, day_first)
        labels = {label.upper() for label in (number[1], number[3], scale) if label}
        return _from_number(number[2], labels)
    except OverflowError:
        raise ValueError("is far outside the mission") from None


def parse_time(text: str) -> datetime:
    """A time in UTC, from a date as people write it, a GCN's YY/MM/DD, or a number such as an MJD or a Fermi MET.

    A leap second becomes the last microsecond of its day; `parse_exact_time` has it exactly.
    A `ValueError` gives the cause, and for an ambiguous time each reading and how to settle it.
    """
    return parse_exact_time(text).utc


def time_caveat(text: str) -> str | None:
    """How `parse_time` reads a time that could also mean another; None if it could not."""
    return parse_exact_time(text).caveat
