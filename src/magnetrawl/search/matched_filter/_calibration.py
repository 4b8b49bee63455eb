"""Calibrating the statistic of the paper's Eq. 1 to an SNR in Gaussian σ.

With few counts the statistic is not Gaussian. The paper calibrates it empirically. Here its tail probability is
computed for the local background with the saddlepoint approximation, which needs no simulation.

Eq. 1 is the matched filter Σ (d − b)·w / √(Σ b·w²), for counts d, background b and a template's weights w. A boxcar is
a time interval in which counts are summed. A group is a range of energy channels of one detector.
"""

import numpy as np

from magnetrawl.kernels import compiled

_NEWTON_STEPS = 12


@compiled
def _gaussian_sigma(statistic: float, background: np.ndarray, weights: np.ndarray) -> float:
    """Compute `gaussian_sigma` for one boxcar, solving for the saddlepoint with Newton's method. That is the s at which
    the slope of K(s), defined there, equals the observed sum Σ d·w.
    """
    mean, variance, third, largest = 0.0, 0.0, 0.0, 0.0
    for group in range(len(weights)):
        weighted = background[group] * weights[group]
        mean += weighted
        variance += weighted * weights[group]
        third += weighted * weights[group] ** 2
        largest = max(largest, weights[group])
    # This is the observed sum Σ d·w, kept positive so that its log exists.
    total = max(mean + statistic * np.sqrt(variance), 1e-3 * mean)
    # The log of dK/ds is convex and nearly straight, so Newton's method on it converges fast from anywhere.
    saddle = np.log(total / mean) * mean / variance
    for _ in range(_NEWTON_STEPS):
        # The cap keeps the exponentials below from overflowing.
        saddle = min(saddle, 600 / largest)
        cumulant, slope, curvature = 0.0, 0.0, 0.0
        for group in range(len(weights)):
            tilted = background[group] * np.exp(saddle * weights[group])
            cumulant += tilted - background[group]
            slope += tilted * weights[group]
            curvature += tilted * weights[group] ** 2
        misfit = np.log(total / slope)
        if abs(misfit) < 1e-7:
            break
        saddle += misfit * slope / curvature
    # The signed root of twice the log likelihood ratio is the SNR to first order. Barndorff-Nielsen's term corrects it.
    root = np.sign(saddle) * np.sqrt(2 * max(saddle * total - cumulant, 0))
    # The correction is 0/0 at the mean, where it tends to a sixth of the skewness.
    if abs(root) > 0.05:
        return root + np.log(saddle * np.sqrt(curvature) / root) / root
    return root + third / variance**1.5 / 6


@compiled
def _each_gaussian_sigma(statistic: np.ndarray, background: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Calibrate each value of the statistic. A `background` or `weights` with a single row is used for all values."""
    sigma = np.empty(len(statistic))
    for row in range(len(sigma)):
        sigma[row] = _gaussian_sigma(statistic[row], background[row % len(background)], weights[row % len(weights)])
    return sigma


def gaussian_sigma(statistic: np.ndarray, background: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Convert values of Eq. 1 to the standard normal values that noise exceeds equally rarely.

    The weighted sum of counts Σ d·w has the cumulant generating function K(s) = Σ b(e^{sw} − 1). Its saddlepoint tail
    is used in Barndorff-Nielsen's form, which gives σ directly and so stays finite where the probability would
    underflow.

    Parameters
    ----------
    statistic
        The values of Eq. 1, (boxcars,).
    background, weights
        The expected background counts b and the filter's weights w, (boxcars, groups) or (groups,).

    Returns
    -------
    numpy.ndarray
        The SNR in σ, (boxcars,). It is NaN where there is no background.
    """
    background, weights = (np.array(each, float, order="C", ndmin=2) for each in (background, weights))
    return _each_gaussian_sigma(np.array(statistic, float, ndmin=1), background, weights)
