"""What one day's job needs to know of a question. Rows that ask the same share it."""

from datetime import date
from typing import NamedTuple, Self

import numpy as np

from magnetrawl.followups.requests._request import FollowUpRequest
from magnetrawl.sky import unit_vector
from magnetrawl.timing import Intervals, day_span_met

CELLS_PER_S = 100
_BEYOND_THE_DAY_S = 400
"""A window matters to a day for no longer than this, so a longer one can grow without changing its old days."""
FILE_REACH_S = 390
"""Files this close to a window are read, for its like windows and their background."""


class DayWindow(NamedTuple):
    """A window in whole cells of 10 ms, in MET, and the position if there is one."""

    start_met: float
    stop_met: float
    ra_deg: float | None
    dec_deg: float | None

    @classmethod
    def of(cls, question: FollowUpRequest, day: date) -> Self:
        start_met, stop_met = day_span_met(day)
        first_cell = round((question.met - question.before_s) * CELLS_PER_S)
        stop_cell = first_cell + max(round((question.before_s + question.after_s) * CELLS_PER_S), 1)
        return cls(
            float(max(first_cell / CELLS_PER_S, start_met - _BEYOND_THE_DAY_S)),
            float(min(stop_cell / CELLS_PER_S, stop_met + _BEYOND_THE_DAY_S)),
            question.ra_deg,
            question.dec_deg,
        )

    @property
    def key(self) -> str:
        place = "sky" if self.ra_deg is None else f"{self.ra_deg:.5f} {self.dec_deg:+.5f}"
        return f"{self.start_met:.2f} {self.stop_met:.2f} {place}"

    @property
    def window(self) -> Intervals:
        return Intervals.of(self.start_met, self.stop_met)

    @property
    def direction(self) -> np.ndarray | None:
        return None if self.ra_deg is None or self.dec_deg is None else unit_vector(self.ra_deg, self.dec_deg)


def windows_by_day(questions: list[FollowUpRequest]) -> dict[date, list[DayWindow]]:
    """Each day's distinct parts, in order of time."""
    parts: dict[date, dict[str, DayWindow]] = {}
    for question in questions:
        for day in question.days:
            part = DayWindow.of(question, day)
            parts.setdefault(day, {})[part.key] = part
    return {day: [own[key] for key in sorted(own)] for day, own in sorted(parts.items())}


def windows_on(day: date, parts: list[DayWindow]) -> Intervals:
    """The times of a day that some parts ask about."""
    windows = Intervals.of([part.start_met for part in parts], [part.stop_met for part in parts])
    return windows & Intervals.of(*day_span_met(day))


def times_to_read(day: date, parts: list[DayWindow]) -> Intervals:
    """The times whose GBM files some parts of a day need."""
    return windows_on(day, parts).padded(FILE_REACH_S)
