"""The boxcars, and the grid of times at which each is tried."""

from typing import NamedTuple, Self

import numpy as np

FINE_BINS_PER_S, COARSE_BINS_PER_S = 1000, 100
"""The time resolutions of short and of long boxcars."""
_LONGEST_FINE_S = 0.1
_STRIDES = (1, 2, 5, 10, 20, 50, 100)
_STEPS_PER_WIDTH = 6
"""A burst is then never more than a twelfth of its length off the grid, which costs 4% of its SNR on average."""


class Boxcar(NamedTuple):
    """Boxcars are centred on the bins whose number is a multiple of the stride."""

    duration_s: float
    bins_per_s: int
    width_bins: int
    stride_bins: int

    @classmethod
    def of(cls, duration_s: float) -> Self:
        bins_per_s = FINE_BINS_PER_S if duration_s <= _LONGEST_FINE_S else COARSE_BINS_PER_S
        width_bins = round(duration_s * bins_per_s)
        stride_bins = max(stride for stride in _STRIDES if stride <= max(width_bins / _STEPS_PER_WIDTH, 1))
        return cls(duration_s, bins_per_s, width_bins, stride_bins)

    @property
    def width_s(self) -> float:
        return self.width_bins / self.bins_per_s

    def first_bins(self, centre_bins: np.ndarray) -> np.ndarray:
        return centre_bins - self.width_bins // 2

    def centre_bin(self, start_met: float) -> int:
        """Give the centre of the boxcar that begins at this time. It undoes `span_met`."""
        return round(start_met * self.bins_per_s) + self.width_bins // 2

    def span_met(self, centre_bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first_bins = self.first_bins(centre_bins)
        return first_bins / self.bins_per_s, (first_bins + self.width_bins) / self.bins_per_s
