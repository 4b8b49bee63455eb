"""The record that contains the data of one spectral fit.

The window is the time interval that is fitted. A cut-out is the events and the background stored around a trigger.
"Groups" are channel groups: neighbouring energy channels of one detector, summed.
"""

from typing import NamedTuple

import numpy as np

from magnetrawl.catalog.counts import (
    BinnedCounts,
    DetectorChoice,
)
from magnetrawl.catalog.fitting._likelihood import Spectrum
from magnetrawl.catalog.position import Directions
from magnetrawl.catalog.window import Extent
from magnetrawl.records import Cutout


class BurstCounts(NamedTuple):
    """The data of one fit: a window's counts in the chosen detectors, and the response toward the source."""

    cutout: Cutout
    """The burst's cut-out, without the times at which no detector that faces the source has data."""
    extent: Extent
    """The fit window."""
    choice: DetectorChoice
    """The detectors that are fitted."""
    directions: Directions
    """The fitted direction, and the others that the position's error allows."""
    binned: BinnedCounts
    """The window's counts. They are zero in the channel groups that are not fitted."""
    area_cm2: np.ndarray
    """The effective area before dead time, (photon energies, groups)."""
    count_ratios: np.ndarray | None
    """The counts from each possible direction divided by those from the fitted direction, (directions, bands of photon
    energy, groups). None for an exact position.
    """

    @property
    def window_s(self) -> tuple[float, float]:
        """The start and stop of the window, in seconds from the burst's time."""
        return self.extent.window_s

    @property
    def detectors(self) -> list[str]:
        """The names of the detectors that are fitted."""
        return self.choice.used

    @property
    def direction(self) -> np.ndarray:
        """The fitted direction of the source, as a J2000 unit vector."""
        return self.directions.centre

    @property
    def spectrum(self) -> Spectrum:
        """The counts and background of the whole window, and the response with its dead time."""
        return Spectrum.of(self.binned, self.area_cm2)
