"""The observed counts and the expected background in a set of boxcars, which are the inputs of the paper's Eq. 1.

A boxcar is a time interval in which counts are summed. A group is a range of energy channels of one detector. Eq. 1 is
the matched filter, which compares the counts with the background.
"""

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
    """Fill `arrays` with the exposure, the background and its variance, and set `counts` to zero where there is no
    exposure or background.
    """
    zero, one = np.float32(0), np.float32(1)
    for boxcar in range(len(counts)):
        second = np.uint64(seconds[boxcar])
        exposure_s, background, variance = arrays[0, boxcar], arrays[1, boxcar], arrays[2, boxcar]
        for group in range(len(detector)):
            detector_index = np.uint64(detector[group])
            exposure_s[group] = by_detector_s[boxcar, detector_index]
            variance[group] = one + by_detector_s[boxcar, detector_index] * inverse_exposure_hz[second, detector_index]
        for group in range(len(detector)):
            used_s = exposure_s[group] if rate_hz[second, group] > 0 else zero
            exposure_s[group], background[group] = used_s, rate_hz[second, group] * used_s
        for group in range(len(detector)):
            variance[group] *= background[group]
            counts[boxcar, group] = counts[boxcar, group] if exposure_s[group] > 0 else zero


@dataclass(frozen=True)
class Observed:
    """The data of some boxcars of one duration.

    Each array is (boxcars, groups). A group without a background estimate is zero in all of them.
    """

    counts: np.ndarray
    exposure_s: np.ndarray
    background: np.ndarray
    """The expected background counts."""
    background_variance: np.ndarray
    """The variance of (counts − background) without a burst: Poisson noise plus the error of the background estimate.
    """

    @classmethod
    def of(
        cls, counts: np.ndarray, by_detector_s: np.ndarray, detector: np.ndarray, rates: Rates, seconds: np.ndarray
    ) -> Self:
        """Build the arrays from each boxcar's counts, its good time in each detector, and its row (`seconds`) in
        `rates`.
        """
        if len(seconds) and not 0 <= seconds.min() <= seconds.max() < len(rates.rate_hz):
            raise IndexError("a boxcar lies beyond the background")
        arrays = np.empty((3, *counts.shape), "f4")
        _fill(arrays, counts, by_detector_s.astype("f4"), detector, *rates, seconds)
        return cls(counts, *arrays)

    def __getitem__(self, rows: np.ndarray | slice) -> "Observed":
        return Observed(*(array[rows] for array in vars(self).values()))
