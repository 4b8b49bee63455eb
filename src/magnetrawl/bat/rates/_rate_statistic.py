"""The boxcar statistic of the BAT rates (paper Eq. 5), at every bin of a stretch. NaN marks what cannot be measured."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.special import log_ndtr, ndtri_exp

from magnetrawl.bat.rates._delay_trials import independent_trials
from magnetrawl.config import BatRates

_SIGMA_PER_MAD = 1.4826
_MIN_BACKGROUND_BOXCARS = 5
_MIN_DRIFT_BOXCARS = 10


def _sums(values: np.ndarray, first: int, last: int) -> np.ndarray:
    """For each bin k, the sum over bins k + first to k + last − 1 of the first axis."""
    running = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    bins = np.arange(len(values))
    return running[(bins + last).clip(0, len(values))] - running[(bins + first).clip(0, len(values))]


def _around(values: np.ndarray, width: int, side: int) -> np.ndarray:
    """The sum over both sides of the boxcar that starts at each bin, a boxcar and a bin away from it."""
    gap = width + 1
    return _sums(values, -gap - side, -gap) + _sums(values, width + gap, width + gap + side)


def _inliers(values: np.ndarray, window: int, limit_sigma: float) -> np.ndarray:
    """Where finite values lie near their running median, as judged by their running scatter."""
    finite = np.isfinite(values)
    deviation = np.abs(values[finite] - median_filter(values[finite], window, mode="mirror"))
    inlier = finite.copy()
    inlier[finite] = deviation <= limit_sigma * np.maximum(_SIGMA_PER_MAD * median_filter(deviation, window), 1)
    return inlier


def _background(counts: np.ndarray, quiet: np.ndarray, width: int, side: int) -> np.ndarray:
    """In each boxcar and band, from a straight line through the quiet bins beside it."""
    time = (np.arange(len(counts)) - len(counts) / 2)[:, None]
    weight, counts = quiet[:, None].astype(float), np.where(quiet[:, None], counts, 0)
    n, t, tt, c, tc = (
        _around(v, width, side) for v in (weight, weight * time, weight * time**2, counts, counts * time)
    )
    n = np.where(n >= _MIN_BACKGROUND_BOXCARS * width, n, np.nan)
    slope = (tc - t * c / n) / (tt - t**2 / n)
    background = width * (c / n + slope * (time + (width - 1) / 2 - t / n))
    return background.clip(min=1)


def _without_glitches(excess: np.ndarray, background: np.ndarray, settings: BatRates) -> np.ndarray:
    """The SNR of the sum of the bands, or of all but the softest where that alone has a spike."""
    whole, softest, others = (
        excess[:, bands].sum(1) / np.sqrt(background[:, bands].sum(1)) for bands in np.s_[:, :1, 1:]
    )
    is_glitch = (softest > settings.outlier_sigma) & (softest > settings.glitch_ratio * others)
    return np.where(is_glitch, others, whole)


def _drift_corrected(snr: np.ndarray, quiet: np.ndarray, width: int, side: int, settings: BatRates) -> np.ndarray:
    """Real rates vary more than Poisson's. The local scatter is divided out, but never raises an SNR."""
    used = _inliers(np.where(quiet, snr, np.nan), 2 * side + 1, settings.outlier_sigma)
    n, total, squares = (_around(np.where(used, snr**power, 0), width, side) for power in (0, 1, 2))
    n = np.where(n >= _MIN_DRIFT_BOXCARS * width, n, np.nan)
    return (snr - total / n) / np.sqrt(np.maximum(squares / n - (total / n) ** 2, 1))


def _best_nearby(snr: np.ndarray, width: int, max_lag: int) -> np.ndarray:
    """The highest SNR within some bins, less the cost of those trials (Šidák)."""
    best = maximum_filter1d(np.nan_to_num(snr, nan=-1e3), 2 * max_lag + 1)
    trials = independent_trials(best, width, max_lag)
    # Beyond 8σ the chance itself is too close to one, but its complement is simply multiplied.
    corrected = np.where(
        best < 8,
        ndtri_exp(trials * log_ndtr(best.clip(max=8))),
        -ndtri_exp(np.log(trials) + log_ndtr(-best.clip(min=8))),
    )
    return np.where(np.isfinite(snr), corrected, np.nan)


def boxcar_snr(counts: np.ndarray, bursting: np.ndarray, width: int, bin_s: float, settings: BatRates) -> np.ndarray:
    """For the boxcar of `width` bins that starts at each bin. Bins marked as `bursting` are not background."""
    total = counts.sum(1)
    side = max(round(settings.background_s / bin_s), settings.background_boxcars * width)
    drift_side = max(round(settings.drift_s / bin_s), settings.drift_boxcars * width)
    quiet = _inliers(np.where(bursting, np.nan, total), 2 * side + 1, settings.outlier_sigma)
    background = _background(counts, quiet, width, side)
    is_whole = _sums(np.isfinite(total).astype(int), 0, width) == width
    excess = np.where(is_whole[:, None], _sums(np.nan_to_num(counts), 0, width) - background, np.nan)

    if counts.shape[1] > 1 and width * bin_s <= settings.max_glitch_s:
        snr = _without_glitches(excess, background, settings)
    else:
        snr = excess.sum(1) / np.sqrt(background.sum(1))
    snr = _drift_corrected(snr, _sums(bursting.astype(int), 0, width) == 0, width, drift_side, settings)
    return _best_nearby(snr, width, int(np.ceil(settings.max_delay_s / bin_s)))
