"""Counts in bins of time."""

from dataclasses import dataclass

import numpy as np

from magnetrawl.records import Boxcar


@dataclass(frozen=True)
class Counts:
    """Running totals over time bins. Bin n spans MET n to n + 1, over `bins_per_s`, however the data are cut up."""

    first_bin: int
    bins_per_s: int
    cumulative: np.ndarray
    """(bins + 1, groups)."""

    def in_boxcars(self, boxcar: Boxcar, centre_bins: np.ndarray) -> np.ndarray:
        """For a boxcar with these bins, (boxcars, groups)."""
        rows = boxcar.first_bins(centre_bins) - self.first_bin
        return (self.cumulative[rows + boxcar.width_bins] - self.cumulative[rows]).astype("f4")
