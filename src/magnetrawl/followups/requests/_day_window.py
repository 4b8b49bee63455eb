"""Divide the on-source windows among the UTC days, since the workflow searches each day in a job of its own.

Requests with the same window and position share one `DayWindow`, and so are searched only once.

The on-source window is the time interval in which the user asked to look for a burst, and off-source windows are nearby
intervals that show what noise gives.
"""

from datetime import date
from typing import NamedTuple, Self

import numpy as np

from magnetrawl.followups.requests._request import FollowUpRequest
from magnetrawl.sky import unit_vector
from magnetrawl.timing import Intervals, day_span_met

TIME_BINS_PER_S = 100
"""Follow-ups divide time into bins of 10 ms. Windows begin and end on the edges of these bins."""
_BEYOND_THE_DAY_S = 400
"""A window is clipped this far outside a day, so that extending a long window does not recompute its earlier days."""
FILE_REACH_S = 390
"""Data this close to an on-source window are read, for the off-source windows and their background."""


class DayWindow(NamedTuple):
    """An on-source window as one day's job sees it, with the position to search toward.

    Its ends are rounded to time bins of 10 ms and lie at most 400 s outside the day. `ra_deg` and `dec_deg` are None
    for a search of the whole sky.
    """

    start_met: float
    stop_met: float
    ra_deg: float | None
    dec_deg: float | None

    @classmethod
    def of(cls, request: FollowUpRequest, day: date) -> Self:
        """Return a request's on-source window for one of the days that it overlaps."""
        start_met, stop_met = day_span_met(day)
        first_bin = round((request.met - request.before_s) * TIME_BINS_PER_S)
        stop_bin = first_bin + max(round((request.before_s + request.after_s) * TIME_BINS_PER_S), 1)
        return cls(
            float(max(first_bin / TIME_BINS_PER_S, start_met - _BEYOND_THE_DAY_S)),
            float(min(stop_bin / TIME_BINS_PER_S, stop_met + _BEYOND_THE_DAY_S)),
            request.ra_deg,
            request.dec_deg,
        )

    @property
    def key(self) -> str:
        """The window and position as text, which identifies this window's rows in the day's tables."""
        position = "sky" if self.ra_deg is None else f"{self.ra_deg:.5f} {self.dec_deg:+.5f}"
        return f"{self.start_met:.2f} {self.stop_met:.2f} {position}"

    @property
    def window(self) -> Intervals:
        """The time interval of the on-source window, in MET."""
        return Intervals.of(self.start_met, self.stop_met)

    @property
    def direction(self) -> np.ndarray | None:
        """The position as a J2000 unit vector, or None for a search of the whole sky."""
        return None if self.ra_deg is None or self.dec_deg is None else unit_vector(self.ra_deg, self.dec_deg)


def windows_by_day(requests: list[FollowUpRequest]) -> dict[date, list[DayWindow]]:
    """Group the on-source windows of some requests by UTC day.

    Parameters
    ----------
    requests
        The follow-up requests. Those with an error are left out.

    Returns
    -------
    dict
        For each day, its distinct windows in order of time.
    """
    day_windows: dict[date, dict[str, DayWindow]] = {}
    for request in requests:
        for day in request.days:
            day_window = DayWindow.of(request, day)
            day_windows.setdefault(day, {})[day_window.key] = day_window
    return {day: [by_key[key] for key in sorted(by_key)] for day, by_key in sorted(day_windows.items())}


def windows_on(day: date, day_windows: list[DayWindow]) -> Intervals:
    """Return the times of a day that lie in any of its on-source windows.

    Parameters
    ----------
    day
        The UTC day.
    day_windows
        That day's on-source windows.

    Returns
    -------
    Intervals
        The union of the windows, clipped to the day, in MET.
    """
    windows = Intervals.of(
        [day_window.start_met for day_window in day_windows], [day_window.stop_met for day_window in day_windows]
    )
    return windows & Intervals.of(*day_span_met(day))


def times_to_read(day: date, day_windows: list[DayWindow]) -> Intervals:
    """Return the times for which GBM's files must be read to search a day's on-source windows.

    Parameters
    ----------
    day
        The UTC day.
    day_windows
        That day's on-source windows.

    Returns
    -------
    Intervals
        The windows with `FILE_REACH_S` seconds added on each side, in MET.
    """
    return windows_on(day, day_windows).padded(FILE_REACH_S)
