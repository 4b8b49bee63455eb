"""The goodness of a fit: the probability of so large a Poisson deviance if the model is right (a p-value).

With few counts, the deviance does not follow a χ² distribution. Also, a parameter that only its prior constrains does
not remove a degree of freedom. The distribution is therefore found by simulating spectra from the fitted model, and
refitting each to first order.

"Groups" are channel groups: neighbouring energy channels of one detector, summed.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, xlogy
from scipy.stats import poisson, skew

_SIMULATED_SPECTRA = 1000
_NEWTON_STEPS = 5
"""The number of Newton iterations with which the source's direction is refitted to each spectrum."""
_LOG_TABULATED_COUNTS = np.linspace(np.log(1e-6), np.log(300), 300)


class Goodness(NamedTuple):
    """The p-values of a fit: for all fitted channel groups together, and for each detector's groups."""

    overall: float
    by_detector: np.ndarray


def _deviance(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the Poisson deviance of each channel group, which tends to its χ² for many counts."""
    return 2 * (xlogy(counts, counts / expected) - counts + expected)


@cache
def _tabulated_mean_deviance() -> np.ndarray:
    """Tabulate the mean Poisson deviance against the expected counts, `exp(_LOG_TABULATED_COUNTS)`."""
    counts, expected = np.arange(450)[:, None], np.exp(_LOG_TABULATED_COUNTS)
    return np.sum(poisson.pmf(counts, expected) * _deviance(counts, expected), axis=0)


def _excess_deviance(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return each channel group's deviance minus its mean, which depends on the expected counts if these are few."""
    return _deviance(counts, expected) - np.interp(np.log(expected), _LOG_TABULATED_COUNTS, _tabulated_mean_deviance())


def _from_best_direction(spectra: np.ndarray, fitted: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return each spectrum's expected counts after the source's direction has been fitted too.

    The log of the expected counts is changed by a weighted sum of the `offsets`, whose weights have a standard normal
    prior.
    """
    covariance = np.linalg.inv((offsets * fitted[0]) @ offsets.T + np.eye(len(offsets)))
    coefficients = np.zeros((len(spectra), len(offsets)))
    for _ in range(_NEWTON_STEPS):
        # The cap keeps a group with far too many counts from making the step overshoot.
        residuals = (spectra / np.exp(coefficients @ offsets) - fitted).clip(max=np.maximum(fitted, 10))
        coefficients += (residuals @ offsets.T - coefficients) @ covariance
    return fitted * np.exp(coefficients @ offsets)


def _p_value(observed: np.ndarray, simulated: np.ndarray, n_groups: np.ndarray) -> np.ndarray:
    """Return the probability of exceeding the observed deviance, given the simulated deviances.

    A gamma distribution with the simulations' mean, variance and skewness extrapolates beyond the largest of them.
    """
    # No sum of deviances is less skewed than χ², so a lower estimate is sampling noise.
    shape = 4 / np.fmax(skew(simulated), np.sqrt(8 / n_groups)) ** 2
    sigmas = (observed - simulated.mean(0)) / simulated.std(0).clip(min=1e-6)
    return gammaincc(shape, (shape + sigmas * np.sqrt(shape)).clip(min=0))


def goodness_of_fit(
    counts: np.ndarray,
    sampled: np.ndarray,
    detector: np.ndarray,
    rng: np.random.Generator,
    direction_ratios: np.ndarray | None = None,
    background_variance: np.ndarray | float = 0.0,
) -> Goodness:
    """Compare the counts with the posterior mean of the expected counts, and return the p-values.

    Parameters
    ----------
    counts
        The counts in the fitted channel groups, (groups,).
    sampled
        The counts, background included, that each posterior sample predicts, (samples, groups).
    detector
        The number of each group's detector, (groups,).
    rng
        The source of random numbers for the simulated spectra.
    direction_ratios
        For an uncertain position, the expected counts from each possible direction divided by those from the fitted
        direction, (directions, groups). A misfit that another of these directions would remove is not counted.
    background_variance
        The variance of the estimated background counts, (groups,). It matters if a burst is as long as the off-source
        data from which its background was estimated.

    Returns
    -------
    Goodness
        The p-values. The detectors are in the order of their numbers.
    """
    expected = sampled.mean(0)
    # To first order, extra counts shift the fitted log of the expected counts by this covariance times those counts.
    covariance = np.atleast_2d(np.cov(np.log(sampled).T))
    offsets = np.zeros((1, len(counts))) if direction_ratios is None else np.log(direction_ratios)
    # A change of direction shows in the residuals only as far as a change of the spectrum cannot mimic it.
    offsets = (offsets - (offsets * expected) @ covariance) / np.sqrt(len(offsets))

    # Each simulated spectrum comes from a random direction within the position's error.
    true_counts = expected * np.exp(rng.normal(size=(_SIMULATED_SPECTRA, len(offsets))) @ offsets)
    background_errors = 0.0
    if np.any(background_variance):
        background_errors = np.sqrt(background_variance) * rng.normal(size=true_counts.shape)
    simulated = rng.poisson((true_counts + background_errors).clip(min=0))
    refitted = expected * np.exp((simulated / true_counts - 1) * expected @ covariance)
    spectra, fitted = np.vstack([counts, simulated]), np.vstack([expected, refitted])
    if direction_ratios is not None:
        fitted = _from_best_direction(spectra, fitted, offsets)

    # The first column sums all groups, and each other column sums one detector's.
    is_summed = np.column_stack([np.ones(len(counts)), detector[:, None] == np.unique(detector)])
    sums = _excess_deviance(spectra, fitted) @ is_summed
    p_values = _p_value(sums[0], sums[1:], is_summed.sum(0))
    return Goodness(float(p_values[0]), p_values[1:])
