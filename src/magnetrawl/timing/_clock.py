"""Fermi's mission elapsed time (MET): SI seconds since 2001-01-01 UTC, leap seconds included."""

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
"""Its day, and its time of day in TT. MET runs at the rate of TT."""
ONE_DAY = timedelta(days=1)
"""A calendar day."""
NOW_VARIABLE = "MAGNETRAWL_NOW"


@cache
def _leap_midnights() -> list[datetime]:
    """The midnights since the epoch that follow a leap second."""
    midnights = (datetime(int(year), int(month), 1, tzinfo=UTC) for year, month, _ in erfa.leap_seconds.get())
    return [midnight for midnight in midnights if midnight > EPOCH]


def met_from_utc(utc: datetime) -> float:
    """MET of a time-zone-aware time."""
    return (utc - EPOCH).total_seconds() + sum(utc >= midnight for midnight in _leap_midnights())


def utc_from_met(met: float) -> datetime:
    """UTC of a MET. A `datetime` cannot hold 23:59:60, so a leap second maps to the last microsecond of its day."""
    utc = EPOCH + timedelta(seconds=float(met))
    for midnight in _leap_midnights():
        if utc >= midnight:
            utc = max(utc - timedelta(seconds=1), midnight - timedelta(microseconds=1))
    return utc


def in_leap_second(met: float | np.ndarray) -> np.ndarray:
    """Say whether each time lies in a second 23:59:60, which no timestamp can hold."""
    ends_met = np.array([met_from_utc(midnight) for midnight in _leap_midnights()])
    left_s = ends_met - np.asarray(met, float)[..., None]
    return np.asarray(((left_s > 0) & (left_s <= 1)).any(-1))


def utc_text(met: float) -> str:
    """Write a MET as YYYY-MM-DD hh:mm:ss.sss in UTC, with the second 60 in a leap second."""
    if in_leap_second(met := round(met, 6)):
        return f"{utc_from_met(met - 1):%F %H:%M:60.%f}"[:-3]
    return f"{utc_from_met(met):%F %T.%f}"[:-3]


def utc_mjd(met: float) -> float:
    """The Modified Julian Date in UTC of a MET."""
    return EPOCH_MJD + (utc_from_met(met) - EPOCH) / ONE_DAY


def trigger_id(day: date, since_midnight_s: float) -> str:
    """The day and its millisecond, as YYYYMMDD-MMMMMMMM."""
    # Boxcar centres fall on whole or half milliseconds, where plain rounding would depend on the last bit.
    return f"{day:%Y%m%d}-{math.floor(since_midnight_s * 1000 + 0.25):08d}"


def trigger_id_at(met: float) -> str:
    """Give the id of a trigger at this time."""
    day = utc_from_met(met).date()
    return trigger_id(day, met - day_span_met(day)[0])


def day_span_met(day: date) -> tuple[int, int]:
    """MET of the midnights that begin and end a UTC day."""
    midnight = datetime.combine(day, time(), UTC)
    return round(met_from_utc(midnight)), round(met_from_utc(midnight + ONE_DAY))


def now() -> datetime:
    """The present in UTC, or the ISO time in `MAGNETRAWL_NOW`, by which the jobs of a run agree on it."""
    if not (stated := os.environ.get(NOW_VARIABLE)):
        return datetime.now(UTC)
    try:
        moment = datetime.fromisoformat(stated)
    except ValueError:
        raise InputError(NOW_VARIABLE, f"is {stated}: should be a time such as 2020-04-27T18:00") from None
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def freeze_current_time() -> None:
    """Have this process and its children keep the present time, even past midnight."""
    os.environ[NOW_VARIABLE] = now().isoformat()


def is_recent(day: date, within_days: float) -> bool:
    """Whether a UTC day has not ended, or ended less than so many days ago."""
    return (now() - datetime.combine(day, time(), UTC)) / ONE_DAY < 1 + within_days


def hours_met(day: date, hours: Iterable[int]) -> Intervals:
    """Some whole hours of a UTC day. The last takes the leap second, if there is one."""
    start_met, stop_met = day_span_met(day)
    edges_met = np.append(start_met + 3600 * np.arange(24), stop_met)
    chosen = np.array(list(hours), int)
    return Intervals.of(edges_met[chosen], edges_met[chosen + 1])
