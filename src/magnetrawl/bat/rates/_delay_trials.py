"""Compute the effective number of independent trials when the best of several overlapping boxcars is taken.

The rate search tries several boxcars because a burst reaches Swift and Fermi at slightly different times.

A boxcar is a time interval over which the counts are summed.
"""

from functools import cache

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import log_ndtr, ndtr, ndtri
from scipy.stats import qmc

_LOW_SNR, _HIGH_SNR = np.linspace(-2, 0.5, 6), np.geomspace(1, 32, 16)
"""The SNRs at which the number of trials is tabulated: by direct sampling, and by importance sampling."""
_POINTS = 2**14
"""The number of noise samples from which each tabulated value is estimated."""


@cache
def _tabulated(width: int, max_lag: int) -> np.ndarray:
    """Tabulate the effective number of trials at each of `_LOW_SNR` and `_HIGH_SNR`, for Gaussian noise.

    It is the number of independent boxcars whose maximum would exceed the SNR as often as that of the overlapping ones.
    """
    count = 2 * max_lag + 1
    # The correlation of two boxcars is the fraction of their bins that they share.
    correlation = toeplitz((1 - np.arange(count) / width).clip(min=0))
    # These fixed quasi-random points serve for numerical integration, so they do not depend on the run's seed.
    # Of a point's coordinates, the first picks the boxcar to force above an SNR, the second its value, and the rest
    # give the noise.
    uniform = qmc.Sobol(count + 2, rng=0).random(_POINTS).clip(1e-12, 1 - 1e-12)
    noise = ndtri(uniform[:, 2:]) @ np.linalg.cholesky(correlation).T
    log_none_above = list(np.log(np.mean(noise.max(1) < _LOW_SNR[:, None], axis=1).clip(min=1 / _POINTS)))

    # A high SNR is too rare to sample directly, so one boxcar is forced above it (importance sampling). Each sample is
    # then weighted by one over its number of boxcars above that SNR.
    chosen = (uniform[:, 0] * count).astype(int)
    for snr in _HIGH_SNR:
        raised_by = -ndtri(uniform[:, 1] * ndtr(-snr)) - noise[np.arange(_POINTS), chosen]
        n_above = np.sum(noise + raised_by[:, None] * correlation[chosen] >= snr, axis=1).clip(min=1)
        any_above = count * ndtr(-snr) * np.mean(1 / n_above)
        log_none_above.append(np.log1p(-min(any_above, 1 - 1 / _POINTS)))
    return (log_none_above / log_ndtr(np.append(_LOW_SNR, _HIGH_SNR))).clip(1, count)


def independent_trials(snr: np.ndarray, width: int, max_lag: int) -> np.ndarray:
    """Return the effective number of trials for boxcars of `width` bins that start within `max_lag` bins of a time.

    Overlapping boxcars have most of their noise in common, but they seldom exceed a high SNR together. The number of
    trials therefore grows with the SNR.
    """
    # These boxcars do not overlap, so each is one independent trial.
    if width == 1 or max_lag == 0:
        return np.full(len(snr), 2.0 * max_lag + 1)
    return np.interp(snr, np.append(_LOW_SNR, _HIGH_SNR), _tabulated(width, max_lag))
