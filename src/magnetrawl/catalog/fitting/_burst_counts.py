"""The data of one fit."""

from typing import NamedTuple

import numpy as np

from magnetrawl.catalog.counts import (
    BinnedCounts,
    Choice,
)
from magnetrawl.catalog.fitting._likelihood import Spectrum
from magnetrawl.catalog.position import Directions
from magnetrawl.catalog.window import Extent
from magnetrawl.records import Cutout


class BurstCounts(NamedTuple):
    """The data of one fit: a window's counts in the chosen detectors, and the response toward the source."""

    cutout: Cutout
    """Without the times at which no detector that faces the source has data."""
    extent: Extent
    choice: Choice
    directions: Directions
    binned: BinnedCounts
    """Zero in the channel groups that are not fitted."""
    area_cm2: np.ndarray
    """Without dead time, (photon energies, groups)."""
    count_ratios: np.ndarray | None
    """The counts from each possible direction over those from the fitted one, (directions, bands, groups)."""

    @property
    def window_s(self) -> tuple[float, float]:
        """The start and stop, from the burst's time."""
        return self.extent.window_s

    @property
    def detectors(self) -> list[str]:
        """The names of those that are fitted."""
        return self.choice.used

    @property
    def direction(self) -> np.ndarray:
        """The J2000 unit vector that is fitted."""
        return self.directions.centre

    @property
    def spectrum(self) -> Spectrum:
        """The counts and background of the whole window, and the response with its dead time."""
        return Spectrum.of(self.binned, self.area_cm2)
