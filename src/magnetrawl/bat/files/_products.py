"""The two kinds of data that can be imaged: event lists and scaled maps. Times are on Swift's clock."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from magnetrawl.bat.files._detectors import IS_DETECTOR, SHAPE
from magnetrawl.timing import Intervals

SIMULATED_OBJECT = "SIMULATION"
"""The keyword OBJECT of simulated files."""
TICK_S = 1e-4
BLOCK_EVENTS = 1_000_000
"""So many are worked on at a time, since a temporary copy of a whole file would not fit in memory."""


def counts_of(pixel: np.ndarray) -> np.ndarray:
    """The detector plane's image of these events."""
    counts = np.zeros(IS_DETECTOR.size)
    for first in range(0, len(pixel), BLOCK_EVENTS):
        counts += np.bincount(pixel[first : first + BLOCK_EVENTS], minlength=IS_DETECTOR.size)
    return counts.reshape(SHAPE)


@dataclass(frozen=True)
class Product:
    path: Path
    live: Intervals
    clock_offset_s: float
    is_simulated: bool
    total_counts: np.ndarray
    """Of each detector, in the whole file or map."""


@dataclass(frozen=True)
class Events(Product):
    gaps: Intervals
    """The times that the file calls good, but that have no events."""
    time_s: np.ndarray
    """In order, at the middle of their clock ticks."""
    pixel: np.ndarray

    def between(self, start_s: float, stop_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Times and pixels."""
        rows = slice(*np.searchsorted(self.time_s, [start_s, stop_s]))
        return self.time_s[rows], self.pixel[rows]

    def counts_in(self, times: Intervals) -> np.ndarray:
        counts = np.zeros(SHAPE)
        for start_s, stop_s in zip(times.starts, times.stops, strict=True):
            counts += counts_of(self.between(start_s, stop_s)[1])
        return counts

    def excerpt(self, wanted: Intervals) -> Self:
        """A copy that lets the rest be freed. It is live only where it has the events."""
        parts = [self.between(*span_s) for span_s in zip(wanted.starts, wanted.stops, strict=True)]
        times_s, pixels = zip(*parts or [self.between(0, 0)], strict=True)
        return replace(self, live=self.live & wanted, time_s=np.concatenate(times_s), pixel=np.concatenate(pixels))


@dataclass(frozen=True)
class ScaledMap(Product):
    """A map cannot be divided in time."""
