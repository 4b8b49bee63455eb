"""Compute the boxcar SNR of BAT's count rates (paper Eq. 5) at every bin of a continuous segment of data.

Values that cannot be measured are NaN.

A boxcar is a time interval over which the counts are summed. In this file `width` is a boxcar's length in bins, and
`side` is the number of bins on each side of the boxcar from which its background or its noise is estimated.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.special import log_ndtr, ndtri_exp

from magnetrawl.bat.rates._delay_trials import independent_trials
from magnetrawl.config import BatRates

_SIGMA_PER_MAD = 1.4826
"""The standard deviation of a Gaussian, divided by its median absolute deviation (MAD)."""
_MIN_BACKGROUND_BOXCARS = 5
"""The background is estimated only if the usable bins beside a boxcar add up to this many boxcar lengths."""
_MIN_DRIFT_BOXCARS = 10
"""The SNR's local mean and scatter are estimated only if the usable bins add up to this many boxcar lengths."""


def _sums(values: np.ndarray, first: int, last: int) -> np.ndarray:
    """Return, for each bin k, the sum over bins k + first to k + last − 1 of the first axis."""
    running = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    bins = np.arange(len(values))
    return running[(bins + last).clip(0, len(values))] - running[(bins + first).clip(0, len(values))]


def _around(values: np.ndarray, width: int, side: int) -> np.ndarray:
    """Sum `side` bins on each side of the boxcar that starts at each bin, leaving a gap of `width` + 1 bins."""
    gap = width + 1
    return _sums(values, -gap - side, -gap) + _sums(values, width + gap, width + gap + side)


def _inliers(values: np.ndarray, window: int, limit_sigma: float) -> np.ndarray:
    """Mark the finite values that lie within `limit_sigma` times the running scatter of their running median."""
    finite = np.isfinite(values)
    deviation = np.abs(values[finite] - median_filter(values[finite], window, mode="mirror"))
    inlier = finite.copy()
    # The scatter is taken as at least one, since the MAD of a few counts can be zero.
    inlier[finite] = deviation <= limit_sigma * np.maximum(_SIGMA_PER_MAD * median_filter(deviation, window), 1)
    return inlier


def _background(counts: np.ndarray, is_background: np.ndarray, width: int, side: int) -> np.ndarray:
    """Estimate the background counts of each boxcar and band from a line fitted to the background bins beside it."""
    time = (np.arange(len(counts)) - len(counts) / 2)[:, None]
    weight, counts = is_background[:, None].astype(float), np.where(is_background[:, None], counts, 0)
    # The sums for a least-squares line: of 1, time, time², counts and time × counts over the background bins.
    n, t, tt, c, tc = (
        _around(v, width, side) for v in (weight, weight * time, weight * time**2, counts, counts * time)
    )
    n = np.where(n >= _MIN_BACKGROUND_BOXCARS * width, n, np.nan)
    slope = (tc - t * c / n) / (tt - t**2 / n)
    background = width * (c / n + slope * (time + (width - 1) / 2 - t / n))
    return background.clip(min=1)


def _without_glitches(excess: np.ndarray, background: np.ndarray, settings: BatRates) -> np.ndarray:
    """Return the SNR summed over the bands, leaving out the softest band where it alone has a spike."""
    whole, softest, others = (
        excess[:, bands].sum(1) / np.sqrt(background[:, bands].sum(1)) for bands in np.s_[:, :1, 1:]
    )
    is_glitch = (softest > settings.outlier_sigma) & (softest > settings.glitch_ratio * others)
    return np.where(is_glitch, others, whole)


def _drift_corrected(
    snr: np.ndarray, is_background: np.ndarray, width: int, side: int, settings: BatRates
) -> np.ndarray:
    """Subtract the local mean of the SNR, and divide by its local standard deviation if that exceeds one.

    This drift correction is needed because real rates vary more than Poisson statistics predict.
    """
    used = _inliers(np.where(is_background, snr, np.nan), 2 * side + 1, settings.outlier_sigma)
    n, total, squares = (_around(np.where(used, snr**power, 0), width, side) for power in (0, 1, 2))
    n = np.where(n >= _MIN_DRIFT_BOXCARS * width, n, np.nan)
    return (snr - total / n) / np.sqrt(np.maximum(squares / n - (total / n) ** 2, 1))


def _best_nearby(snr: np.ndarray, width: int, max_lag: int) -> np.ndarray:
    """Return the highest SNR within `max_lag` bins of each bin, corrected for the number of trials (Šidák)."""
    best = maximum_filter1d(np.nan_to_num(snr, nan=-1e3), 2 * max_lag + 1)
    trials = independent_trials(best, width, max_lag)
    # Above 8σ the cumulative probability is too close to one to compute with, so the p-value is multiplied by the
    # number of trials instead.
    corrected = np.where(
        best < 8,
        ndtri_exp(trials * log_ndtr(best.clip(max=8))),
        -ndtri_exp(np.log(trials) + log_ndtr(-best.clip(min=8))),
    )
    return np.where(np.isfinite(snr), corrected, np.nan)


def boxcar_snr(counts: np.ndarray, bursting: np.ndarray, width: int, bin_s: float, settings: BatRates) -> np.ndarray:
    """Return the corrected SNR of the boxcar of `width` bins that starts at each bin (paper Eq. 5).

    `counts` has the shape (bins, bands). The bins marked in `bursting` are excluded from the background.
    """
    total = counts.sum(1)
    # Each side has a minimum length both in seconds and in boxcars. `drift_side` is for the SNR's local mean and
    # scatter.
    side = max(round(settings.background_s / bin_s), settings.background_boxcars * width)
    drift_side = max(round(settings.drift_s / bin_s), settings.drift_boxcars * width)
    is_background = _inliers(np.where(bursting, np.nan, total), 2 * side + 1, settings.outlier_sigma)
    background = _background(counts, is_background, width, side)
    is_complete = _sums(np.isfinite(total).astype(int), 0, width) == width
    excess = np.where(is_complete[:, None], _sums(np.nan_to_num(counts), 0, width) - background, np.nan)

    # A glitch is a brief instrumental spike in the softest band, so only short boxcars in several bands are tested.
    if counts.shape[1] > 1 and width * bin_s <= settings.max_glitch_s:
        snr = _without_glitches(excess, background, settings)
    else:
        snr = excess.sum(1) / np.sqrt(background.sum(1))
    snr = _drift_corrected(snr, _sums(bursting.astype(int), 0, width) == 0, width, drift_side, settings)
    return _best_nearby(snr, width, int(np.ceil(settings.max_delay_s / bin_s)))
