"""The follow-up request: one row of the user's table, or one call of `magnetrawl look`, after it has been checked.

The on-source window is the time interval that is searched. To stack requests is to sum their windows, so as to find
bursts that are too faint for any one of them.
"""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import numpy as np

from magnetrawl.sky import unit_vector
from magnetrawl.timing import Intervals, met_from_utc, utc_from_met


@dataclass(frozen=True)
class FollowUpRequest:
    """A request to search for a burst in the on-source window around a time, toward a position or the whole sky."""

    name: str
    """The label that the request has in the results."""
    time: datetime | None
    """The time in UTC, after any correction for dispersion. It can be None only if `error` is set."""
    before_s: float = 1.0
    """How far the on-source window extends before the time."""
    after_s: float = 1.0
    """How far the on-source window extends after the time."""
    ra_deg: float | None = None
    """The J2000 right ascension to search toward. If it is None, the whole sky is searched."""
    dec_deg: float | None = None
    source: str | None = None
    """The name of the known magnetar from which the position was taken, if any."""
    stack: str | None = None
    """Requests with the same label here are stacked. Requests without a label are stacked by position."""
    dispersion_delay_s: float = 0.0
    """The dispersion delay that was subtracted from the time that the user gave."""
    error: str | None = None
    """Why the row cannot be searched, with its line or row number. It is None for a valid request."""
    leap_met: float | None = None
    """The exact MET if the time lies in a leap second, which a `datetime` cannot represent."""
    caveat: str | None = field(default=None, compare=False, repr=False)
    """A warning that the window may miss the time that the user meant. It does not change the search."""

    @property
    def met(self) -> float:
        """The requested time as Fermi's mission elapsed time (MET), in seconds."""
        assert self.time is not None
        return met_from_utc(self.time) if self.leap_met is None else self.leap_met

    @property
    def window(self) -> Intervals:
        """The on-source window, in MET."""
        return Intervals.of(self.met - self.before_s, self.met + self.after_s)

    @property
    def direction(self) -> np.ndarray | None:
        """The position as a J2000 unit vector, or None for a search of the whole sky."""
        return None if self.ra_deg is None or self.dec_deg is None else unit_vector(self.ra_deg, self.dec_deg)

    @property
    def days(self) -> list[date]:
        """The UTC days that the on-source window overlaps. The list is empty if the request has an error."""
        if self.error:
            return []
        # The 10 µs keep a window that ends exactly at midnight out of the next day.
        first, last = (utc_from_met(met).date() for met in (self.met - self.before_s, self.met + self.after_s - 1e-5))
        return [first + timedelta(step) for step in range((last - first).days + 1)]
