"""Drift correction: the statistic's local mean and deviation, which show where the background model fails."""

import numpy as np

from magnetrawl.kernels import compiled

_MIN_BOXCARS = 6
_BURST_DEVIATIONS = 4


@compiled
def _beyond_noise(value: float, noise_variance: float) -> float:
    """Shrink an estimate by as much as sampling noise explains (positive-part James–Stein)."""
    return value * max(1 - noise_variance / max(value**2, 1e-30), 0)


@compiled
def _drift(values: np.ndarray, median: float) -> tuple[float, float]:
    # Bursts only add counts, so the lower half of the values tells the spread that they must exceed to be left out.
    lower_squares = 0.0
    for value in values:
        lower_squares += min(value - median, 0) ** 2
    highest = median + _BURST_DEVIATIONS * max(np.sqrt(2 * lower_squares / len(values)), 1)
    boxcars, total, squares = 0, 0.0, 0.0
    for value in values:
        if value <= highest:
            boxcars, total, squares = boxcars + 1, total + (value - median), squares + (value - median) ** 2
    mean, variance = median + total / boxcars, (squares - total**2 / boxcars) / (boxcars - 1)
    excess_variance = _beyond_noise(max(variance - 1, 0), 2 / (boxcars - 1))
    return _beyond_noise(max(mean, 0), variance / boxcars), np.sqrt(1 + excess_variance)


@compiled
def _each_drift(in_order: np.ndarray, mean: np.ndarray, deviation: np.ndarray) -> None:
    for template, values in enumerate(in_order):
        median = (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2
        mean[template], deviation[template] = _drift(values, median)


def local_mean_and_deviation(neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the statistic in disjoint boxcars around a time, (boxcars, templates), its mean and deviation there.

    A few dozen boxcars give noisy estimates, and dividing by those would give the SNR a Student's tail. So only what
    exceeds that noise is applied. And it only ever lowers the SNR: beside a bend in the
    background the mean is negative just where the boxcar itself is biased upward.
    """
    mean, deviation = np.zeros(neighbours.shape[1]), np.ones(neighbours.shape[1])
    if len(neighbours) >= _MIN_BOXCARS:
        _each_drift(np.sort(np.ascontiguousarray(neighbours.T, "f4")), mean, deviation)
    return mean, deviation
