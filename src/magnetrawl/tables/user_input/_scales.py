"""Convert a user's times to UTC when they are on another time scale, or count from a reference time such as MJDREF.

A time that cannot be converted, such as a barycentric one, raises a `ValueError` that gives the cause. The scales TT,
TAI and GPS differ from UTC by known numbers of seconds. MJDREF is the FITS keyword for the modified Julian date (MJD)
from which a table's times count.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from magnetrawl.tables.user_input._cells import parse_number, parse_utc
from magnetrawl.tables.user_input._metadata import ColumnMetadata
from magnetrawl.tables.user_input._units import unit_factor

BARYCENTRIC = "which usually means barycentric times, up to 500 s from those at the Earth; give those, in UTC"
"""The end of the message that refuses, or warns of, times at the solar system's barycentre."""
JD_AT_MJD_ZERO = 2_400_000.5
_DAY_S = 86_400
_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_FIRST_LEAP_MJD = 41_317
"""The MJD of 1972-01-01, when UTC began to use leap seconds."""
_TAI_MINUS_GPS_S = 19
_SCALES = {"UTC": "utc", "UT": "utc", "GMT": "utc", "TT": "tt", "TDT": "tt", "TAI": "tai", "IAT": "tai", "GPS": "gps"}
_AT_EARTH = re.compile(r"|TOPO.*|GEO.*|LOCAL|UNKNOWN")
"""The values of the FITS keywords TREFPOS and TIMEREF, including none, that mean times measured at the Earth."""
_AWAY_FROM_EARTH = re.compile(r"(?<!not )(?<!non-)(?<!no )\b(TDB|TCB|[BH]M?JD|bary|(bary|helio)cent\w+)\b", re.I)
"""The words in a column's name or description that mean barycentric or heliocentric times, unless negated."""
_SECOND_COUNTS = {"MET", "GPS", "UNIX"}
"""The words in a column's name that mean seconds from a fixed origin. MET is Fermi's mission elapsed time."""
_NUMBER = re.compile(r"\+?\d*[.,]?\d+(e[+-]?\d+)?|\d+[.,]", re.I)


@contextmanager
def offline() -> Iterator[None]:
    """Within this block, keep astropy from downloading its tables of leap seconds and of the Earth's rotation."""
    from astropy.utils import iers  # Astropy is slow to import, and most tables do without it.

    with iers.conf.set_temp("auto_download", False):
        yield


def astropy_text(time: Any) -> str:
    """Write one astropy `Time` as text in UTC. Unlike a `datetime`, the text can represent a leap second.

    Parameters
    ----------
    time
        A scalar `astropy.time.Time`, on any time scale.

    Returns
    -------
    str
        The time in ISO format, to the microsecond.
    """
    return utc_texts(time.reshape(1))[0]


def utc_texts(times: Any) -> list[str]:
    """Write an array of astropy times as ISO texts in UTC, to the microsecond. A masked time becomes an empty text."""
    from astropy.time import Time

    texts, is_given = np.full(len(times), "", object), ~np.asarray(times.mask)
    if is_given.any():
        with offline():
            texts[is_given] = np.asarray(Time(times[is_given].utc, precision=6).isot).tolist()
    return list(texts)


def _words(title: str) -> set[str]:
    """Return the words of a column's name, in upper case."""
    return set(re.findall(r"[A-Z]+", title.upper()))


def _is_days(value: float) -> bool:
    """Return whether a number could be an MJD or a Julian date between about 1995 and 2077."""
    return 5e4 < value < 8e4 or 2.45e6 < value < 2.48e6


def written_step(number: str) -> float:
    """Return the resolution with which a number was written.

    Parameters
    ----------
    number
        The number as text, such as `58967.607`.

    Returns
    -------
    float
        The place value of the last decimal digit, and at most 1. If the digits show that the number was once stored as
        a float32, it is the coarser spacing of float32 values.
    """
    value = parse_number(number)
    step = 10.0 ** min(int(Decimal(number.replace(",", ".")).as_tuple().exponent), 0)
    # A float32 that was written out in full has many decimals, and survives a conversion to float32 unchanged. The
    # limit of 1e30 keeps that conversion from overflowing.
    was_float32 = step < 1e-4 and abs(value) < 1e30 and float(np.float32(value)) == value and not number.endswith("0")
    return max(step, float(np.spacing(np.float32(value)))) if was_float32 else step


def step_s(text: str, unit: str, metadata: ColumnMetadata) -> float:
    """Return the resolution in seconds of a time that is a float32 or a count of days with decimals, or else 0."""
    if not _NUMBER.fullmatch(text) or (value := parse_number(text)) > 1e30:
        return 0.0
    is_days = unit == "d" or (unit != "s" and _is_days(value))
    if metadata.is_float32:
        return float(np.spacing(np.float32(value))) * (_DAY_S if is_days else 1)
    return written_step(text) * _DAY_S if is_days and not text.isdigit() else 0.0


def _time_scale(title: str, metadata: ColumnMetadata) -> str:
    """Return a column's time scale as `utc`, `tt`, `tai` or `gps`, and refuse barycentric times.

    The column's name takes precedence over its description, and the description over the table's header.
    """
    titled = title.replace("_", " ")
    if away := _AWAY_FROM_EARTH.search(titled) or _AWAY_FROM_EARTH.search(metadata.description):
        raise ValueError(f"is called {away[0]!r}, {BARYCENTRIC}")
    if not _AT_EARTH.fullmatch(reference := metadata.keyword("TREFPOS", "TIMEREF")):
        raise ValueError(f"has the reference position {reference}, {BARYCENTRIC}")
    for text in (titled.upper(), metadata.description):
        named = {_SCALES[word] for word in re.findall(r"\b(UTC?|TT|TAI)\b", text)}
        if len(named) == 1:
            return named.pop()
    stated = metadata.keyword("TIMESYS").partition("(")[0].replace("UNKNOWN", "") or "UTC"
    if stated in ("TDB", "TCB"):
        raise ValueError(f"is in {stated}, {BARYCENTRIC}")
    if stated not in _SCALES:
        raise ValueError(f"is in the time scale {stated}; give UTC, TT, TAI or GPS")
    return _SCALES[stated]


def _keyword_number(metadata: ColumnMetadata, *names: str) -> float:
    """Return the value of the first of these keywords that is set as a number, or 0 if none is set."""
    # Some missions write their constants as text, with Fortran's exponent.
    return float(metadata.keyword(*names).replace("D", "E") or 0)


def _origin_mjd(metadata: ColumnMetadata) -> tuple[float, float] | None:
    """Return the table's reference time as two numbers that sum to an MJD, or None if the table states none."""
    for key, zero in (("MJDREF", 0.0), ("JDREF", JD_AT_MJD_ZERO)):
        if metadata.keyword(f"{key}I"):
            return _keyword_number(metadata, f"{key}I") - zero, _keyword_number(metadata, f"{key}F")
        if metadata.keyword(key):
            return _keyword_number(metadata, key) - zero, 0.0
    return _two_part_mjd(metadata.keyword("DATEREF")) if metadata.keyword("DATEREF") else None


def _two_part_mjd(text: str) -> tuple[float, float]:
    """Parse a date, an MJD or a Julian date into two numbers that sum to an MJD, without changing its time scale."""
    if _NUMBER.fullmatch(text) and _is_days(value := parse_number(text)):
        return value - (JD_AT_MJD_ZERO if value > JD_AT_MJD_ZERO else 0), 0.0
    since = parse_utc(text) - _MJD_ZERO
    return since.days, (since - timedelta(since.days)) / timedelta(1)


def _mjd_to_utc_texts(days: Any, fraction: Any, scale: str, elapsed_s: Any = 0.0) -> list[str]:
    """Write as UTC texts the times that lie `elapsed_s` after the MJDs `days + fraction` on the time scale `scale`."""
    from astropy.time import Time, TimeDelta

    with offline():
        # A date in GPS time is read as TAI, which is always 19 s ahead, and then shifted.
        times = Time(days, fraction, format="mjd", scale="tai" if scale == "gps" else scale)
        return utc_texts(times + TimeDelta(elapsed_s + _TAI_MINUS_GPS_S * (scale == "gps"), format="sec"))


def _from_origin(
    values: np.ndarray, origin: tuple[float, float], unit: str, scale: str, metadata: ColumnMetadata
) -> list[str]:
    """Write as UTC texts some times that count from a table's reference time, after adding any TIMEZERO."""
    if metadata.keyword("TELESCOP") == "SWIFT" and metadata.keyword("CLOCKAPP") not in ("T", "TRUE"):
        raise ValueError("is on Swift's clock, which is many seconds off unless CLOCKAPP is T; give the times in UTC")
    header_unit = str(metadata.keywords.get("TIMEUNIT", "s"))
    offset_s = _keyword_number(metadata, "TIMEZERO", "TIMEOFFS") * unit_factor(header_unit, "s")
    factor = unit_factor(unit or header_unit, "s")
    if factor == _DAY_S or (scale == "utc" and origin[0] < _FIRST_LEAP_MJD):
        # Days ignore leap seconds, and so do UTC seconds that count from before 1972, such as Unix time.
        days, fraction = np.divmod(values, _DAY_S / factor)
        return _mjd_to_utc_texts(origin[0] + days, origin[1] + fraction * factor / _DAY_S, scale, offset_s)
    return _mjd_to_utc_texts(*origin, scale, values * factor + offset_s)


def _counts_from(origin: tuple[float, float], words: set[str], unit: str, *, is_date: bool) -> bool:
    """Return whether a column of numbers counts from the table's reference time, instead of being absolute times."""
    if words & {"GPS", "UNIX"} or (is_date and (unit == "d" or words & {"MJD", "JD"})):
        return False
    # Astropy writes JDREF = 0 into any table that has a `Time` column, so that origin does not apply to other columns.
    return origin[0] > 0 or (origin[0] == 0 and not is_date and unit == "s")


def in_utc(title: str, texts: list[str], unit: str, metadata: ColumnMetadata) -> list[str] | None:
    """Convert a column's times, none of which may be blank, to texts in UTC. Return None if they need no conversion."""
    if metadata.is_converted or not texts:
        return None
    scale, origin, words = _time_scale(title, metadata), _origin_mjd(metadata), _words(title)
    if all(_NUMBER.fullmatch(text.removeprefix("-")) for text in texts):
        values = np.array([parse_number(text) for text in texts])
        is_date = unit != "s" and _is_days(float(np.median(values)))
        if origin and _counts_from(origin, words, unit, is_date=is_date):
            return _from_origin(values, origin, unit, scale, metadata)
        # Seconds of MET, GPS or Unix time have a known origin, and are left for the caller to interpret.
        if words & _SECOND_COUNTS:
            return None
        if not is_date and scale != "utc":
            raise ValueError(f"is in {scale.upper()}, but the table has no MJDREF to say from when it counts")
    if scale == "utc":
        return None
    try:
        days, fraction = np.array([_two_part_mjd(text) for text in texts]).T
    except ValueError as error:
        raise ValueError(f"is in {scale.upper()}, and has a time that cannot be converted: it {error}") from None
    return _mjd_to_utc_texts(days, fraction, scale)
