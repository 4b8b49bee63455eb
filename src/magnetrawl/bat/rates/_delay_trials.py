"""What it costs to take the best of several overlapping boxcars, in independent trials."""

from functools import cache

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import log_ndtr, ndtr, ndtri
from scipy.stats import qmc

_LOW_SNR, _HIGH_SNR = np.linspace(-2, 0.5, 6), np.geomspace(1, 32, 16)
_POINTS = 2**14


@cache
def _tabulated(width: int, max_lag: int) -> np.ndarray:
    """Integrate over Gaussian noise for the n at which n independent boxcars reach each SNR as often as these do."""
    count = 2 * max_lag + 1
    correlation = toeplitz((1 - np.arange(count) / width).clip(min=0))
    # These fixed points are a rule of integration, and no random stream of the run.
    uniform = qmc.Sobol(count + 2, rng=0).random(_POINTS).clip(1e-12, 1 - 1e-12)
    noise = ndtri(uniform[:, 2:]) @ np.linalg.cholesky(correlation).T
    log_none_above = list(np.log(np.mean(noise.max(1) < _LOW_SNR[:, None], axis=1).clip(min=1 / _POINTS)))

    # A high SNR is too rare to count, so one boxcar is put above it. Each excursion is then shared among its boxcars.
    chosen = (uniform[:, 0] * count).astype(int)
    for snr in _HIGH_SNR:
        raised_by = -ndtri(uniform[:, 1] * ndtr(-snr)) - noise[np.arange(_POINTS), chosen]
        n_above = np.sum(noise + raised_by[:, None] * correlation[chosen] >= snr, axis=1).clip(min=1)
        any_above = count * ndtr(-snr) * np.mean(1 / n_above)
        log_none_above.append(np.log1p(-min(any_above, 1 - 1 / _POINTS)))
    return (log_none_above / log_ndtr(np.append(_LOW_SNR, _HIGH_SNR))).clip(1, count)


def independent_trials(snr: np.ndarray, width: int, max_lag: int) -> np.ndarray:
    """Give the trials for the best SNR of boxcars of `width` bins that start within `max_lag` bins of a time.

    Overlapping boxcars share most of their noise, but seldom pass a high level together. So the number grows with SNR.
    """
    if width == 1 or max_lag == 0:
        return np.full(len(snr), 2.0 * max_lag + 1)
    return np.interp(snr, np.append(_LOW_SNR, _HIGH_SNR), _tabulated(width, max_lag))
