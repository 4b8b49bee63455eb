"""The prior distribution of the SNRs and durations of a magnetar's bursts, which a run uses if its config names one
`source`.

A burst's duration is the width of its boxcar, the time interval in which the search finds its highest SNR.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, ndtr

FAINTEST_SNR = 2.5
"""Rates count the bursts whose expected SNR is above this. Fainter ones cannot be told from the background."""
_DURATIONS_S = (0.003, 6.6)
"""The shortest and the longest of the default boxcars."""
_GROWS_FROM_SNR, _GROWTH = 20, 0.5
"""Bright bursts last longer: above this SNR the median duration grows as this power of it."""
_TABLE_SNR = np.linspace(0, 12, 241)
"""The measured SNRs at which the likelihood ratio is tabulated. Above them it is extrapolated."""
_AMPLITUDE_EDGES = np.linspace(FAINTEST_SNR, 20, 351)
"""The edges of the bins of expected SNR over which the population is summed."""


def log_normal_density(value: ArrayLike, median: ArrayLike, scatter: float) -> np.ndarray:
    """Evaluate a log-normal distribution.

    Parameters
    ----------
    value
        Where to evaluate the density.
    median
        The distribution's median, in the unit of `value`.
    scatter
        The standard deviation of ln(value).

    Returns
    -------
    numpy.ndarray
        The probability density per unit of ln(value).
    """
    return np.exp(-((np.log(np.divide(value, median)) / scatter) ** 2) / 2) / (scatter * np.sqrt(2 * np.pi))


@dataclass(frozen=True)
class BurstPopulation:
    """Bursts with a power law in SNR and a log-normal distribution of durations.

    The fields are the settings of the same names in `source_search`.
    """

    snr_slope: float
    """The number of bursts above an SNR falls as this power of the SNR."""
    duration_s: float
    """The median duration of faint bursts."""
    duration_scatter: float
    """The standard deviation of the natural logarithm of the duration."""
    unusual_share: float
    """The fraction of bursts that may have any duration."""

    ANY_DURATION_DENSITY = 1 / np.log(_DURATIONS_S[1] / _DURATIONS_S[0])
    """The probability density per unit of ln(duration) for a transient whose duration is log-uniform."""

    def fraction_above(self, snr: ArrayLike) -> np.ndarray:
        """Return the fraction of the bursts whose expected SNR is above `snr`."""
        return np.divide(FAINTEST_SNR, np.maximum(snr, FAINTEST_SNR)) ** self.snr_slope

    def duration_density(self, duration_s: ArrayLike, snr: ArrayLike = 0) -> np.ndarray:
        """Return the probability density of a burst's boxcar width, per unit of ln(width), for bursts of this SNR."""
        median_s = self.duration_s * np.maximum(np.divide(snr, _GROWS_FROM_SNR), 1) ** _GROWTH
        usual = log_normal_density(duration_s, median_s, self.duration_scatter)
        return (1 - self.unusual_share) * usual + self.unusual_share * self.ANY_DURATION_DENSITY

    @cached_property
    def _amplitudes(self) -> tuple[np.ndarray, np.ndarray]:
        """The centres of narrow bins of expected SNR, and the fraction of the bursts in each bin."""
        return (_AMPLITUDE_EDGES[1:] + _AMPLITUDE_EDGES[:-1]) / 2, -np.diff(self.fraction_above(_AMPLITUDE_EDGES))

    @cached_property
    def _log_overlap(self) -> np.ndarray:
        """The log of exp(−(ρ − A)²/2) averaged over the bursts' expected SNR A, for each SNR ρ of `_TABLE_SNR`."""
        amplitudes, fractions = self._amplitudes
        return logsumexp(-((_TABLE_SNR[:, None] - amplitudes) ** 2) / 2, b=fractions, axis=1)

    def log_likelihood_ratio(self, snr: ArrayLike) -> np.ndarray:
        """Return the log likelihood ratio of a burst over noise in one boxcar, given the boxcar's SNR ρ.

        The ratio is exp(Aρ − A²/2), averaged over the bursts' expected SNR A.
        """
        snr = np.asarray(snr, float)
        # At high SNR the average follows the density of the bursts in SNR, a power law of index −(1 + `snr_slope`).
        beyond_table = np.log(np.maximum(snr / _TABLE_SNR[-1], 1))
        return snr**2 / 2 + np.interp(snr, _TABLE_SNR, self._log_overlap) - (1 + self.snr_slope) * beyond_table

    def fraction_found(self, threshold_snr: float) -> float:
        """Return the fraction of the bursts whose measured SNR, with its unit noise, is above a threshold."""
        amplitudes, fractions = self._amplitudes
        return float(1 - fractions @ ndtr(threshold_snr - amplitudes))
