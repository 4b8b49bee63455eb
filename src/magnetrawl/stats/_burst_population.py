"""The brightness and duration that are expected of a magnetar's bursts, before any is seen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, ndtr

FAINTEST_SNR = 2.5
"""Rates count the bursts whose expected SNR is above this. Fainter ones cannot be told from the background."""
_DURATIONS_S = (0.003, 6.6)
"""The range of the usual boxcars."""
_GROWS_FROM_SNR, _GROWTH = 20, 0.5
"""Bright bursts last longer: above this SNR the median duration grows as this power of it."""
_TABLE_SNR = np.linspace(0, 12, 241)
_AMPLITUDE_EDGES = np.linspace(FAINTEST_SNR, 20, 351)


def log_normal_density(value: ArrayLike, median: ArrayLike, scatter: float) -> np.ndarray:
    """Give the density of a log-normal distribution for each unit of the value's natural logarithm."""
    return np.exp(-((np.log(np.divide(value, median)) / scatter) ** 2) / 2) / (scatter * np.sqrt(2 * np.pi))


@dataclass(frozen=True)
class BurstPopulation:
    """A power law in SNR and a log-normal distribution of durations. The fields are settings of `source_search`."""

    snr_slope: float
    duration_s: float
    duration_scatter: float
    unusual_share: float

    ANY_DURATION_DENSITY = 1 / np.log(_DURATIONS_S[1] / _DURATIONS_S[0])
    """For each unit of the natural logarithm, of a transient that may have any duration."""

    def share_above(self, snr: ArrayLike) -> np.ndarray:
        """Give the share of the bursts whose expected SNR is above a value."""
        return np.divide(FAINTEST_SNR, np.maximum(snr, FAINTEST_SNR)) ** self.snr_slope

    def duration_density(self, duration_s: ArrayLike, snr: ArrayLike = 0) -> np.ndarray:
        """Give the density of a boxcar's width, for each unit of its natural logarithm."""
        median_s = self.duration_s * np.maximum(np.divide(snr, _GROWS_FROM_SNR), 1) ** _GROWTH
        usual = log_normal_density(duration_s, median_s, self.duration_scatter)
        return (1 - self.unusual_share) * usual + self.unusual_share * self.ANY_DURATION_DENSITY

    @cached_property
    def _amplitudes(self) -> tuple[np.ndarray, np.ndarray]:
        """Narrow ranges of the expected SNR: the middle of each, and its share of the bursts."""
        return (_AMPLITUDE_EDGES[1:] + _AMPLITUDE_EDGES[:-1]) / 2, -np.diff(self.share_above(_AMPLITUDE_EDGES))

    @cached_property
    def _log_overlap(self) -> np.ndarray:
        amplitudes, shares = self._amplitudes
        return logsumexp(-((_TABLE_SNR[:, None] - amplitudes) ** 2) / 2, b=shares, axis=1)

    def log_likelihood_ratio(self, snr: ArrayLike) -> np.ndarray:
        """Compare a burst in one boxcar with noise, given the boxcar's SNR ρ.

        This is the log of exp(Aρ − A²/2), averaged over the bursts' expected SNR A.
        """
        snr = np.asarray(snr, float)
        beyond_table = np.log(np.maximum(snr / _TABLE_SNR[-1], 1))
        return snr**2 / 2 + np.interp(snr, _TABLE_SNR, self._log_overlap) - (1 + self.snr_slope) * beyond_table

    def share_found(self, threshold_snr: float) -> float:
        """Give the share of the bursts that noise does not push below a threshold."""
        amplitudes, shares = self._amplitudes
        return float(1 - shares @ ndtr(threshold_snr - amplitudes))
