"""The drift correction (paper Sec. 2.2).

With a perfect background model, the statistic of noise has mean 0 and standard deviation 1. Its actual mean and
deviation near a boxcar show the model's errors, and are used to renormalize that boxcar's statistic.

The statistic is the output of the matched filter, and a boxcar is a time interval in which counts are summed.
"""

import numpy as np

from magnetrawl.kernels import compiled

_MIN_BOXCARS = 6
"""With fewer neighbouring boxcars than this, no correction is made."""
_BURST_DEVIATIONS = 4
"""A neighbour this many standard deviations above the median is taken for a burst, and is left out."""


@compiled
def _beyond_noise(value: float, noise_variance: float) -> float:
    """Shrink an estimate toward zero by as much as sampling noise explains (positive-part James–Stein)."""
    return value * max(1 - noise_variance / max(value**2, 1e-30), 0)


@compiled
def _drift(values: np.ndarray, median: float) -> tuple[float, float]:
    """Return the mean (at least 0) and the standard deviation (at least 1) of one template's values, without high
    outliers.
    """
    # Bursts only add counts, so the values below the median give a spread that bursts do not affect. Values far above
    # that spread are left out.
    lower_squares = 0.0
    for value in values:
        lower_squares += min(value - median, 0) ** 2
    # Only about half of the values lie below the median, hence the factor 2.
    highest = median + _BURST_DEVIATIONS * max(np.sqrt(2 * lower_squares / len(values)), 1)
    boxcars, total, squares = 0, 0.0, 0.0
    for value in values:
        if value <= highest:
            boxcars, total, squares = boxcars + 1, total + (value - median), squares + (value - median) ** 2
    mean, variance = median + total / boxcars, (squares - total**2 / boxcars) / (boxcars - 1)
    # The variance of n standard normal values has a sampling variance of 2 / (n − 1).
    excess_variance = _beyond_noise(max(variance - 1, 0), 2 / (boxcars - 1))
    return _beyond_noise(max(mean, 0), variance / boxcars), np.sqrt(1 + excess_variance)


@compiled
def _each_drift(in_order: np.ndarray, mean: np.ndarray, deviation: np.ndarray) -> None:
    """Fill in `mean` and `deviation` for each template, given its values in increasing order, (templates, boxcars)."""
    for template, values in enumerate(in_order):
        median = (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2
        mean[template], deviation[template] = _drift(values, median)


def local_mean_and_deviation(neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each template's local mean and standard deviation, from its statistic in disjoint boxcars, (boxcars,
    templates).

    A few dozen boxcars give noisy estimates, and dividing by them would give the SNR the heavy tail of Student's
    distribution. So only the part of the correction that exceeds this noise is applied.

    The correction is allowed only to lower the SNR. Beside a bend in the background, the neighbours' mean is negative
    just where the boxcar itself is biased upward.
    """
    mean, deviation = np.zeros(neighbours.shape[1]), np.ones(neighbours.shape[1])
    if len(neighbours) >= _MIN_BOXCARS:
        _each_drift(np.sort(np.ascontiguousarray(neighbours.T, "f4")), mean, deviation)
    return mean, deviation
