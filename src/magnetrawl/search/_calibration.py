"""From the statistic to Gaussian σ, for the local background and with no simulation."""

import numpy as np

_NEWTON_STEPS = 12


def gaussian_sigma(statistic: np.ndarray, background: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The standard normal value that is exceeded as rarely as this value of Eq. 1.

    Σ d·w has the cumulant function K(s) = Σ b(e^{sw} − 1). Its saddlepoint tail is used in Barndorff-Nielsen's form,
    which gives σ directly and so stays finite where the probability would underflow.

    Parameters
    ----------
    statistic
        (boxcars,).
    background, weights
        (boxcars, groups) or (groups,).
    """
    background, weights = np.atleast_2d(np.asarray(background, float), np.asarray(weights, float))
    mean, variance, third = ((background * weights**order).sum(-1) for order in (1, 2, 3))
    total = np.maximum(mean + statistic * np.sqrt(variance), 1e-3 * mean)
    # The log of dK/ds is convex and nearly straight, so Newton's method on it converges fast from anywhere.
    saddle = np.log(total / mean) * mean / variance
    for _ in range(_NEWTON_STEPS):
        saddle = np.minimum(saddle, 600 / weights.max(-1))
        tilted = background * np.exp(saddle[:, None] * weights)
        slope, curvature = (tilted * weights).sum(-1), (tilted * weights**2).sum(-1)
        misfit = np.log(total / slope)
        if np.all(np.abs(misfit) < 1e-7):
            break
        saddle += misfit * slope / curvature
    root = np.sign(saddle) * np.sqrt(2 * np.maximum(saddle * total - (tilted - background).sum(-1), 0))
    # The correction is 0/0 at the mean, where it tends to a sixth of the skewness.
    correction, away = np.zeros_like(root) + third / variance**1.5 / 6, np.abs(root) > 0.05
    correction[away] = np.log((saddle * np.sqrt(curvature))[away] / root[away]) / root[away]
    return root + correction
