"""Cumulative counts in time bins, from which the counts in any boxcar follow by one subtraction.

A boxcar is a time interval in which counts are summed. A channel group is a range of energy channels of one detector.
MET is Fermi's mission elapsed time, in seconds.
"""

from dataclasses import dataclass

import numpy as np

from magnetrawl.records import Boxcar


@dataclass(frozen=True)
class Counts:
    """Cumulative counts by channel group.

    Bin n covers MET n / `bins_per_s` to (n + 1) / `bins_per_s`, so the bins do not depend on how the data are split
    into chunks.
    """

    first_bin: int
    bins_per_s: int
    cumulative: np.ndarray
    """The counts from `first_bin` up to each bin edge, (bins + 1, groups)."""

    def in_boxcars(self, boxcar: Boxcar, centre_bins: np.ndarray) -> np.ndarray:
        """Return the counts in boxcars centred on these bins, (boxcars, groups). The boxcar must have the same
        `bins_per_s`.
        """
        rows = boxcar.first_bins(centre_bins) - self.first_bin
        return (self.cumulative[rows + boxcar.width_bins] - self.cumulative[rows]).astype("f4")
