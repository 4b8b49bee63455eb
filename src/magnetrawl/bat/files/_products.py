"""Define the two BAT data products that can be imaged, event lists and scaled maps. Times are on Swift's clock.

A scaled map has each detector's counts, summed on board over one interval. MET is Fermi's mission elapsed time, in
seconds.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from magnetrawl.bat.files._detectors import IS_DETECTOR, SHAPE
from magnetrawl.timing import Intervals

SIMULATED_OBJECT = "SIMULATION"
"""The value of the header keyword OBJECT in simulated files."""
TICK_S = 1e-4
"""The resolution of BAT's event times."""
BLOCK_EVENTS = 1_000_000
"""The number of events processed at a time, since a temporary copy of a whole file might not fit in memory."""


def counts_of(pixel: np.ndarray) -> np.ndarray:
    """Count the events in each detector, (DETY, DETX), given their indices in the flattened detector plane."""
    counts = np.zeros(IS_DETECTOR.size)
    for first in range(0, len(pixel), BLOCK_EVENTS):
        counts += np.bincount(pixel[first : first + BLOCK_EVENTS], minlength=IS_DETECTOR.size)
    return counts.reshape(SHAPE)


@dataclass(frozen=True)
class Product:
    """The fields that event lists and scaled maps have in common."""

    path: Path
    live: Intervals
    """The times for which the product has data."""
    clock_offset_s: float
    """The seconds that must be added to the product's times to get Fermi's MET."""
    is_simulated: bool
    total_counts: np.ndarray
    """The counts of each detector in the whole file or map, (DETY, DETX)."""


@dataclass(frozen=True)
class Events(Product):
    """A list of BAT events."""

    gaps: Intervals
    """The parts of the file's good time intervals in which the events are missing."""
    time_s: np.ndarray
    """The sorted event times, each at the middle of its clock tick."""
    pixel: np.ndarray
    """The detector of each event, as an index into the flattened detector plane."""

    def between(self, start_s: float, stop_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the times and detector indices of the events between two times."""
        rows = slice(*np.searchsorted(self.time_s, [start_s, stop_s]))
        return self.time_s[rows], self.pixel[rows]

    def counts_in(self, times: Intervals) -> np.ndarray:
        """Count the events of each detector during some intervals, (DETY, DETX)."""
        counts = np.zeros(SHAPE)
        for start_s, stop_s in zip(times.starts, times.stops, strict=True):
            counts += counts_of(self.between(start_s, stop_s)[1])
        return counts

    def excerpt(self, wanted: Intervals) -> Self:
        """Return a copy with only the events and live time of some intervals, so that the rest can be freed."""
        parts = [self.between(*span_s) for span_s in zip(wanted.starts, wanted.stops, strict=True)]
        times_s, pixels = zip(*parts or [self.between(0, 0)], strict=True)
        return replace(self, live=self.live & wanted, time_s=np.concatenate(times_s), pixel=np.concatenate(pixels))


@dataclass(frozen=True)
class ScaledMap(Product):
    """The counts of each detector, accumulated on board over one interval. A map cannot be divided in time."""
