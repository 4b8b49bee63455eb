"""One row of a table of follow-ups."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import numpy as np

from magnetrawl.sky import unit_vector
from magnetrawl.timing import Intervals, met_from_utc, utc_from_met


@dataclass(frozen=True)
class FollowUpRequest:
    """Was there a burst in a window around a time, from anywhere or from one position?"""

    name: str
    time: datetime | None
    """UTC, after any correction for dispersion. None only in a row with a fault."""
    before_s: float = 1.0
    after_s: float = 1.0
    ra_deg: float | None = None
    dec_deg: float | None = None
    source: str | None = None
    """The known magnetar that gave the position."""
    stack: str | None = None
    """Rows with the same word here are stacked. Without one, rows of the same position are."""
    dispersion_delay_s: float = 0.0
    """What was taken off the time as it was given."""
    error: str | None = None
    """Why the row cannot be answered, with its place in the table."""
    leap_met: float | None = None
    """The exact time if it lies in a leap second, which `time` cannot hold."""
    caveat: str | None = field(default=None, compare=False, repr=False)
    """Why the window may miss the time that was meant. It does not change the search."""

    @property
    def met(self) -> float:
        assert self.time is not None
        return met_from_utc(self.time) if self.leap_met is None else self.leap_met

    @property
    def window(self) -> Intervals:
        """In MET."""
        return Intervals.of(self.met - self.before_s, self.met + self.after_s)

    @property
    def direction(self) -> np.ndarray | None:
        """A J2000 unit vector; None for the whole sky."""
        return None if self.ra_deg is None or self.dec_deg is None else unit_vector(self.ra_deg, self.dec_deg)

    @property
    def days(self) -> list[date]:
        """The UTC days that the window touches; none for a row with a fault."""
        if self.error:
            return []
        first, last = (utc_from_met(met).date() for met in (self.met - self.before_s, self.met + self.after_s - 1e-5))
        return [first + timedelta(step) for step in range((last - first).days + 1)]
