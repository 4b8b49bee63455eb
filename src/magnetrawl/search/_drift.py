"""Drift correction: the statistic's local mean and deviation, which show where the background model fails."""

import numpy as np

_MIN_BOXCARS = 6
_BURST_DEVIATIONS = 4


def _beyond_noise(value: np.ndarray, noise_variance: np.ndarray) -> np.ndarray:
    """Shrink an estimate by as much as sampling noise explains (positive-part James–Stein)."""
    return value * np.maximum(1 - noise_variance / np.maximum(value**2, 1e-30), 0)


def local_mean_and_deviation(neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the statistic in disjoint boxcars around a time, (boxcars, templates), its mean and deviation there.

    A few dozen boxcars give noisy estimates, and dividing by those would give the SNR a Student's tail. So only what
    exceeds that noise is applied. And it only ever lowers the SNR: beside a bend in the
    background the mean is negative just where the boxcar itself is biased upward.
    """
    if len(neighbours) < _MIN_BOXCARS:
        return np.zeros(neighbours.shape[1]), np.ones(neighbours.shape[1])
    # Bursts only add counts, so the lower half of the values tells the spread that they must exceed to be left out.
    median = np.median(neighbours, axis=0)
    lower_spread = np.sqrt(2 * np.mean(np.minimum(neighbours - median, 0) ** 2, axis=0))
    is_noise = neighbours <= median + _BURST_DEVIATIONS * np.maximum(lower_spread, 1)
    boxcars = is_noise.sum(0)
    mean, variance = neighbours.mean(0, where=is_noise), neighbours.var(0, where=is_noise, ddof=1)
    excess_variance = _beyond_noise(np.maximum(variance - 1, 0), 2 / (boxcars - 1))
    return _beyond_noise(np.maximum(mean, 0), variance / boxcars), np.sqrt(1 + excess_variance)
