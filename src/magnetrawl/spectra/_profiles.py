"""The likelihood of many templates at their best amplitudes (paper Eq. 2), as a loop that Numba compiles.

The vetoes and the localization use it for speed. `profile_log_likelihood` is the same calculation in a simpler form.

A template is the counts expected from a model burst, and a channel group is neighbouring energy channels of one
detector, summed.
"""

import numpy as np

from magnetrawl.kernels import compiled, log32

_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-20)
_NEWTON_STEPS = 3


@compiled
def profiles(counts: np.ndarray, background: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the best amplitude of each template, and the log likelihood at that amplitude.

    All arrays must be in single precision.

    Parameters
    ----------
    counts, background
        The observed counts and the expected background counts, (channel groups,).
    shapes
        The templates: the expected signal counts at amplitude 1, (templates, channel groups).

    Returns
    -------
    amplitudes, log_likelihoods
        Both have the shape (templates,). The log likelihood is relative to that of a perfect fit.
    """
    amplitudes, log_likelihoods = np.empty(len(shapes), np.float32), np.empty(len(shapes), np.float32)
    per_variance, per_count = _ONE / (np.maximum(counts, background) + _TINY), _ONE / (counts + _TINY)
    for row in range(len(shapes)):
        # Start from the least-squares amplitude, and refine it with Newton steps.
        overlap, norm, total = _ZERO, _TINY, _TINY
        for group in range(len(counts)):
            weight = shapes[row, group] * per_variance[group]
            overlap += (counts[group] - background[group]) * weight
            norm += shapes[row, group] * weight
            total += shapes[row, group]
        amplitude = max(overlap / norm, _ZERO)
        for _ in range(_NEWTON_STEPS):
            slope, curvature = _ZERO, _TINY
            for group in range(len(counts)):
                expected = background[group] + amplitude * shapes[row, group]
                weight = shapes[row, group] / (expected + _TINY)
                slope += (counts[group] - expected) * weight
                curvature += counts[group] * weight * weight
            before = amplitude
            amplitude = max(amplitude + slope / curvature * max(_ONE + slope / total, _ZERO), _ZERO)
            # After so small a step, the next would add under a thousandth to the log likelihood.
            if abs(slope * (amplitude - before)) < 0.05:
                break
        log_likelihood = _ZERO
        for group in range(len(counts)):
            expected = background[group] + amplitude * shapes[row, group]
            log_likelihood += counts[group] * log32((expected + _TINY) * per_count[group]) + (counts[group] - expected)
        amplitudes[row], log_likelihoods[row] = amplitude, log_likelihood
    return amplitudes, log_likelihoods
