"""Convert between UTC and Fermi's mission elapsed time (MET).

MET counts SI seconds since 2001-01-01 UTC, leap seconds included.
"""

import math
import os
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import cache

import erfa
import numpy as np

from magnetrawl.errors import InputError
from magnetrawl.timing._intervals import Intervals

EPOCH = datetime(2001, 1, 1, tzinfo=UTC)
"""The zero of MET."""
EPOCH_MJD, EPOCH_TT_S = 51910, 64.184
"""The MJD of the zero of MET, and its time of day in Terrestrial Time (TT). MET runs at the rate of TT."""
ONE_DAY = timedelta(days=1)
"""A calendar day."""
NOW_VARIABLE = "MAGNETRAWL_NOW"
"""The environment variable that, if set, replaces the current time in `now`."""


@cache
def _leap_midnights() -> list[datetime]:
    """Return the midnights since the epoch that follow a leap second."""
    midnights = (datetime(int(year), int(month), 1, tzinfo=UTC) for year, month, _ in erfa.leap_seconds.get())
    return [midnight for midnight in midnights if midnight > EPOCH]


def met_from_utc(utc: datetime) -> float:
    """Convert a time to MET.

    Parameters
    ----------
    utc
        A time with a time zone.

    Returns
    -------
    float
        The MET in seconds.
    """
    return (utc - EPOCH).total_seconds() + sum(utc >= midnight for midnight in _leap_midnights())


def utc_from_met(met: float) -> datetime:
    """Convert a MET to UTC.

    Parameters
    ----------
    met
        The mission elapsed time in seconds.

    Returns
    -------
    datetime.datetime
        The time in UTC. A `datetime` cannot represent 23:59:60, so a time in a leap second becomes the last microsecond
        of its day.
    """
    utc = EPOCH + timedelta(seconds=float(met))
    for midnight in _leap_midnights():
        if utc >= midnight:
            utc = max(utc - timedelta(seconds=1), midnight - timedelta(microseconds=1))
    return utc


def in_leap_second(met: float | np.ndarray) -> np.ndarray:
    """Say whether each time lies in a leap second, 23:59:60, which a timestamp cannot represent.

    Parameters
    ----------
    met
        One or more mission elapsed times in seconds.

    Returns
    -------
    numpy.ndarray
        Booleans with the shape of `met`.
    """
    ends_met = np.array([met_from_utc(midnight) for midnight in _leap_midnights()])
    until_end_s = ends_met - np.asarray(met, float)[..., None]
    return np.asarray(((until_end_s > 0) & (until_end_s <= 1)).any(-1))


def utc_text(met: float) -> str:
    """Format a MET as a UTC time.

    Parameters
    ----------
    met
        The mission elapsed time in seconds.

    Returns
    -------
    str
        The time as YYYY-MM-DD hh:mm:ss.sss. In a leap second the seconds read 60.
    """
    if in_leap_second(met := round(met, 6)):
        return f"{utc_from_met(met - 1):%F %H:%M:60.%f}"[:-3]
    return f"{utc_from_met(met):%F %T.%f}"[:-3]


def utc_mjd(met: float) -> float:
    """Convert a MET to a Modified Julian Date.

    Parameters
    ----------
    met
        The mission elapsed time in seconds.

    Returns
    -------
    float
        The MJD in UTC.
    """
    return EPOCH_MJD + (utc_from_met(met) - EPOCH) / ONE_DAY


def trigger_id(day: date, since_midnight_s: float) -> str:
    """Build a trigger's id from its day and its time of day.

    Parameters
    ----------
    day
        The UTC day.
    since_midnight_s
        The seconds since the start of that day.

    Returns
    -------
    str
        The day and the millisecond of the day, as YYYYMMDD-MMMMMMMM.
    """
    # The search's trigger times fall on whole or half milliseconds. The offset of 0.25 ms keeps floating-point errors
    # from changing the id.
    return f"{day:%Y%m%d}-{math.floor(since_midnight_s * 1000 + 0.25):08d}"


def trigger_id_at(met: float) -> str:
    """Build a trigger's id from its MET.

    Parameters
    ----------
    met
        The trigger's mission elapsed time in seconds.

    Returns
    -------
    str
        The id, as `trigger_id` builds it.
    """
    day = utc_from_met(met).date()
    return trigger_id(day, met - day_span_met(day)[0])


def day_span_met(day: date) -> tuple[int, int]:
    """Return the MET of the midnights that begin and end a day.

    Parameters
    ----------
    day
        The UTC day.

    Returns
    -------
    start_met, stop_met
        Whole seconds. They are 86,401 s apart on a day with a leap second.
    """
    midnight = datetime.combine(day, time(), UTC)
    return round(met_from_utc(midnight)), round(met_from_utc(midnight + ONE_DAY))


def now() -> datetime:
    """Return the current time, or the time in the environment variable `MAGNETRAWL_NOW` if that is set.

    The variable lets all jobs of a run agree on the current time.

    Returns
    -------
    datetime.datetime
        The time in UTC.
    """
    if not (stated := os.environ.get(NOW_VARIABLE)):
        return datetime.now(UTC)
    try:
        moment = datetime.fromisoformat(stated)
    except ValueError:
        raise InputError(NOW_VARIABLE, f"is {stated}: should be a time such as 2020-04-27T18:00") from None
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def freeze_current_time() -> None:
    """Make `now` keep returning the present time in this process and its children, even after midnight."""
    os.environ[NOW_VARIABLE] = now().isoformat()


def is_recent(day: date, within_days: float) -> bool:
    """Say whether a day ended only recently, or has not ended yet.

    Parameters
    ----------
    day
        The UTC day.
    within_days
        A day is recent for this many days after its end.

    Returns
    -------
    bool
        True if the day is recent according to `now`.
    """
    return (now() - datetime.combine(day, time(), UTC)) / ONE_DAY < 1 + within_days


def hours_met(day: date, hours: Iterable[int]) -> Intervals:
    """Return some whole hours of a day as intervals of MET.

    Parameters
    ----------
    day
        The UTC day.
    hours
        The hours, each from 0 to 23. Hour 23 includes the day's leap second, if it has one.

    Returns
    -------
    Intervals
        The hours, with consecutive ones merged.
    """
    start_met, stop_met = day_span_met(day)
    edges_met = np.append(start_met + 3600 * np.arange(24), stop_met)
    chosen = np.array(list(hours), int)
    return Intervals.of(edges_met[chosen], edges_met[chosen + 1])
