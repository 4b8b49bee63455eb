"""The boxcars of the search, and the grid of times at which each is tried (paper Sec. 2.2).

A boxcar is a rectangular light curve: the search sums the counts over its width.

MET is Fermi's mission elapsed time, in seconds. A trigger's column `search_binning` is the width in seconds of the time
bins in which it was found.
"""

from typing import Any, NamedTuple, Self

import numpy as np

FINE_BINS_PER_S, COARSE_BINS_PER_S = 1000, 100
"""The number of time bins per second for boxcars up to 0.1 s (fine) and for longer ones (coarse)."""
SHORT_BINS_PER_S = 20_000
"""The number of time bins per second for the boxcars below 3 ms, which `search.shortest_duration_s` adds."""
_LONGEST_FINE_S = 0.1
_STRIDES = (1, 2, 5, 10, 20, 50, 100)
"""The allowed steps of a boxcar, in bins. Each divides a second evenly."""
_STEPS_PER_WIDTH = 6
"""A boxcar moves by at most its width over this number, or by one bin. A burst is then at most a twelfth of its length
off the grid, which costs 4% of its SNR on average.
"""


def is_short_binning(binning_s: Any) -> Any:
    """Say whether triggers come from the boxcars that `search.shortest_duration_s` adds.

    Parameters
    ----------
    binning_s
        The `search_binning` of one trigger, or a column of them.

    Returns
    -------
    bool or array of bool
        True for those triggers. A null `search_binning` gives False.
    """
    return abs(binning_s * SHORT_BINS_PER_S - 1) < 0.01


class Boxcar(NamedTuple):
    """A boxcar's width and the grid on which it is tried.

    Time bins are numbered from MET 0. The boxcar is centred on every bin whose number is a multiple of the stride.
    """

    duration_s: float
    """The nominal width, as the settings give it. `width_s` is the width in whole bins."""
    bins_per_s: int
    width_bins: int
    stride_bins: int
    """The step between successive positions of the boxcar."""

    @classmethod
    def of(cls, duration_s: float, binning_s: float | None = None) -> Self:
        """Return the boxcar of a duration. Pass a trigger's `search_binning` as `binning_s` if it may come from a
        boxcar below 3 ms.
        """
        if binning_s is not None and is_short_binning(binning_s):
            bins_per_s = SHORT_BINS_PER_S
        else:
            bins_per_s = FINE_BINS_PER_S if duration_s <= _LONGEST_FINE_S else COARSE_BINS_PER_S
        width_bins = round(duration_s * bins_per_s)
        stride_bins = max(stride for stride in _STRIDES if stride <= max(width_bins / _STEPS_PER_WIDTH, 1))
        return cls(duration_s, bins_per_s, width_bins, stride_bins)

    @property
    def width_s(self) -> float:
        """The boxcar's actual width, which is its duration rounded to whole bins."""
        return self.width_bins / self.bins_per_s

    def first_bins(self, centre_bins: np.ndarray) -> np.ndarray:
        """Return the number of the first bin of the boxcars that are centred on these bins."""
        return centre_bins - self.width_bins // 2

    def centre_bin(self, start_met: float) -> int:
        """Return the central bin of the boxcar that begins at this time. This is the inverse of `span_met`."""
        return round(start_met * self.bins_per_s) + self.width_bins // 2

    def span_met(self, centre_bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the start and stop times, in MET, of the boxcars that are centred on these bins."""
        first_bins = self.first_bins(centre_bins)
        return first_bins / self.bins_per_s, (first_bins + self.width_bins) / self.bins_per_s
