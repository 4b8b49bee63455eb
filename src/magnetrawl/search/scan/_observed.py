"""The data of some boxcars, beside their background."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from magnetrawl.kernels import compiled
from magnetrawl.search.background import Rates


@compiled
def _fill(
    arrays: np.ndarray,
    counts: np.ndarray,
    by_detector_s: np.ndarray,
    detector: np.ndarray,
    rate_hz: np.ndarray,
    inverse_exposure_hz: np.ndarray,
    seconds: np.ndarray,
) -> None:
    zero, one = np.float32(0), np.float32(1)
    for boxcar in range(len(counts)):
        second = np.uint64(seconds[boxcar])
        exposure_s, background, variance = arrays[0, boxcar], arrays[1, boxcar], arrays[2, boxcar]
        for group in range(len(detector)):
            own = np.uint64(detector[group])
            exposure_s[group] = by_detector_s[boxcar, own]
            variance[group] = one + by_detector_s[boxcar, own] * inverse_exposure_hz[second, own]
        for group in range(len(detector)):
            own_s = exposure_s[group] if rate_hz[second, group] > 0 else zero
            exposure_s[group], background[group] = own_s, rate_hz[second, group] * own_s
        for group in range(len(detector)):
            variance[group] *= background[group]
            counts[boxcar, group] = counts[boxcar, group] if exposure_s[group] > 0 else zero


@dataclass(frozen=True)
class Observed:
    """Boxcars of one duration, each of shape (boxcars, groups). A group without a background is zero in all."""

    counts: np.ndarray
    exposure_s: np.ndarray
    background: np.ndarray
    background_variance: np.ndarray
    """Variance of counts less background, which includes that of the background's estimate."""

    @classmethod
    def of(
        cls, counts: np.ndarray, by_detector_s: np.ndarray, detector: np.ndarray, rates: Rates, seconds: np.ndarray
    ) -> Self:
        """From each boxcar's counts, its good time in each detector, and its row of `rates`."""
        if len(seconds) and not 0 <= seconds.min() <= seconds.max() < len(rates.rate_hz):
            raise IndexError("a boxcar lies beyond the background")
        arrays = np.empty((3, *counts.shape), "f4")
        _fill(arrays, counts, by_detector_s.astype("f4"), detector, *rates, seconds)
        return cls(counts, *arrays)

    def __getitem__(self, rows: np.ndarray | slice) -> "Observed":
        return Observed(*(array[rows] for array in vars(self).values()))
