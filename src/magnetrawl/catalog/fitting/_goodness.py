"""The goodness of a fit: the chance of so large a Poisson deviance, were the model right.

With few counts the deviance does not follow a χ² distribution, and a parameter that only its prior bounds takes no
degree of freedom. So spectra are simulated from the fitted model, and each is fitted again to first order.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, xlogy
from scipy.stats import poisson, skew

_SIMULATED_SPECTRA = 1000
_NEWTON_STEPS = 5
_LOG_TABULATED_COUNTS = np.linspace(np.log(1e-6), np.log(300), 300)


class Goodness(NamedTuple):
    """Chances of so poor a fit."""

    overall: float
    by_detector: np.ndarray


def _deviance(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return 2 * (xlogy(counts, counts / expected) - counts + expected)


@cache
def _tabulated_mean_deviance() -> np.ndarray:
    counts, expected = np.arange(450)[:, None], np.exp(_LOG_TABULATED_COUNTS)
    return np.sum(poisson.pmf(counts, expected) * _deviance(counts, expected), axis=0)


def _excess_deviance(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Each channel group's deviance less its mean, which depends on the expected counts where they are few."""
    return _deviance(counts, expected) - np.interp(np.log(expected), _LOG_TABULATED_COUNTS, _tabulated_mean_deviance())


def _from_best_direction(spectra: np.ndarray, fitted: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Fit each spectrum's log with a sum of the offsets, whose coefficients have a standard normal prior."""
    covariance = np.linalg.inv((offsets * fitted[0]) @ offsets.T + np.eye(len(offsets)))
    coefficients = np.zeros((len(spectra), len(offsets)))
    for _ in range(_NEWTON_STEPS):
        residuals = (spectra / np.exp(coefficients @ offsets) - fitted).clip(max=np.maximum(fitted, 10))
        coefficients += (residuals @ offsets.T - coefficients) @ covariance
    return fitted * np.exp(coefficients @ offsets)


def _chance_of_more(observed: np.ndarray, simulated: np.ndarray, n_groups: np.ndarray) -> np.ndarray:
    """From the gamma distribution with the simulations' first three moments, which reaches far into the tail."""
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
    """Compare the counts with the mean of what the posterior samples expect.

    Parameters
    ----------
    counts
        In the fitted channel groups, (groups,).
    sampled
        The counts, background included, that each posterior sample expects, (samples, groups).
    detector
        The number of each group's detector.
    rng
        For the simulations.
    direction_ratios
        For an uncertain position, the expected counts from each possible direction over those from the fitted one,
        (directions, groups). A misfit that another of these directions would cure does not count.
    background_variance
        Of the estimated background counts, (groups,). It matters where a burst is as long as its off-source data.

    Returns
    -------
    Goodness
        The detectors are in the order of their numbers.
    """
    expected = sampled.mean(0)
    # Further counts move the posterior mean of the log of the expected counts by this covariance.
    covariance = np.atleast_2d(np.cov(np.log(sampled).T))
    offsets = np.zeros((1, len(counts))) if direction_ratios is None else np.log(direction_ratios)
    # Of a change of direction, only the part that the spectrum cannot follow is left in the residuals.
    offsets = (offsets - (offsets * expected) @ covariance) / np.sqrt(len(offsets))

    true_counts = expected * np.exp(rng.normal(size=(_SIMULATED_SPECTRA, len(offsets))) @ offsets)
    background_errors = 0.0
    if np.any(background_variance):
        background_errors = np.sqrt(background_variance) * rng.normal(size=true_counts.shape)
    simulated = rng.poisson((true_counts + background_errors).clip(min=0))
    refitted = expected * np.exp((simulated / true_counts - 1) * expected @ covariance)
    spectra, fitted = np.vstack([counts, simulated]), np.vstack([expected, refitted])
    if direction_ratios is not None:
        fitted = _from_best_direction(spectra, fitted, offsets)

    is_summed = np.column_stack([np.ones(len(counts)), detector[:, None] == np.unique(detector)])
    sums = _excess_deviance(spectra, fitted) @ is_summed
    chances = _chance_of_more(sums[0], sums[1:], is_summed.sum(0))
    return Goodness(float(chances[0]), chances[1:])
