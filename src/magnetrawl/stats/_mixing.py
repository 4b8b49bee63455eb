"""Separating a signal from the background that it is mixed with, given their probability densities."""

import numpy as np

_STEPS = 300
"""The number of iterations of expectation–maximization."""


def excess_fraction(observed: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Compute the fraction of an observed density that is not background (paper Eq. 13).

    Parameters
    ----------
    observed, background
        The two densities at the same points, in the same unit.

    Returns
    -------
    numpy.ndarray
        (observed − background) / observed, or zero where the background is at least as high.
    """
    return np.divide(observed - background, observed, where=observed > background, out=np.zeros_like(observed))


def mixture_weights(densities: np.ndarray, prior_counts: np.ndarray) -> np.ndarray:
    """Fit the weights of a mixture whose components are known, by expectation–maximization.

    Parameters
    ----------
    densities
        The probability density of each component at each data point, (points, components).
    prior_counts
        The prior, as a number of imaginary points that belong to each component, (components,).

    Returns
    -------
    numpy.ndarray
        The weight of each component, (components,). The weights sum to 1.
    """
    weights = prior_counts / prior_counts.sum()
    for _ in range(_STEPS):
        counts = weights * ((1 / (densities @ weights)) @ densities) + prior_counts
        weights = counts / counts.sum()
    return weights
