"""The Poisson matched filter (paper Eq. 1), and an approximate correction for its skewness.

The statistic is Σ (d − b)·w / √(Σ b·w²), with the weights w = log(1 + AT/b). Here d are the observed counts, b the
background, T a template and A its amplitude. The sums run over channel groups, which are the last axis of every array.

A template is the pattern of counts that a burst of one spectrum and direction gives. A channel group is a range of
energy channels of one detector. A boxcar is a time interval in which counts are summed.
"""

from functools import cached_property
from typing import Generic, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from magnetrawl.kernels import jitted

_TINY = 1e-30
"""This and the next two constants only guard against division by zero."""
_LEAST_VARIANCE = 1e-20
_LEAST_SKEWNESS = 1e-6
_NEWTON_STEPS = 4
"""The iterations of Newton's method with which `statistic_for_sigma` inverts the correction for skewness."""
_Array = TypeVar("_Array", np.ndarray, jax.Array)


def _poisson_deviance(excess_ratio: _Array) -> _Array:
    """Return twice the Poisson log likelihood ratio per background count, for counts of (1 + `excess_ratio`) times the
    background.
    """
    xp = excess_ratio.__array_namespace__()
    x = xp.maximum(excess_ratio, -1 + 1e-6)
    # Near zero the exact form loses precision, so its Taylor series is used there.
    return xp.where(abs(x) < 0.02, x**2 * (1 - x / 3), 2 * ((1 + x) * xp.log1p(x) - x))


def corrected_for_skewness(statistic: _Array, skewness: _Array) -> _Array:
    """Convert values of Eq. 1 to Gaussian σ, by treating each as a Poisson variable of the same skewness.

    Parameters
    ----------
    statistic
        The values of Eq. 1, as a NumPy or JAX array.
    skewness
        The skewness of the statistic on pure background. It must broadcast with `statistic`.

    Returns
    -------
    array
        The approximate SNR in σ, in the same kind of array.
    """
    xp = statistic.__array_namespace__()
    skewness = xp.maximum(skewness, _LEAST_SKEWNESS)
    return xp.sign(statistic) * xp.sqrt(_poisson_deviance(statistic * skewness)) / skewness


def statistic_for_sigma(sigma: _Array | float, skewness: _Array) -> _Array:
    """Find the value of Eq. 1 that `corrected_for_skewness` converts to a given SNR.

    Parameters
    ----------
    sigma
        The SNR in Gaussian σ, above zero.
    skewness
        The skewness of the statistic on pure background, as a NumPy or JAX array.

    Returns
    -------
    array
        The value of Eq. 1, in the same kind of array as `skewness`.
    """
    xp = skewness.__array_namespace__()
    skewness = xp.maximum(skewness, _LEAST_SKEWNESS)
    root_deviance = sigma * skewness
    # The first guess is the series solution for a small skewness.
    excess_ratio = root_deviance + root_deviance**2 / 6
    for _ in range(_NEWTON_STEPS):
        excess_ratio -= (_poisson_deviance(excess_ratio) - root_deviance**2) / (2 * xp.log1p(excess_ratio))
    return excess_ratio / skewness


@jax.jit
def expected_sigma(signal: ArrayLike, background: ArrayLike) -> jax.Array:
    """Compute the calibrated SNR that a signal's mean counts would have with a perfectly matching template.

    Parameters
    ----------
    signal, background
        The expected counts of the signal and of the background, (..., groups).

    Returns
    -------
    jax.Array
        The SNR in σ, (...).
    """
    return jnp.sqrt((background * _poisson_deviance(jnp.divide(signal, background))).sum(-1))


@jitted()
def amplitude_for_sigma(template: ArrayLike, background: ArrayLike, sigma: ArrayLike) -> jax.Array:
    """Find the amplitude A at which each template has a given expected SNR.

    At the search's threshold, this amplitude is the template's detection limit.

    Parameters
    ----------
    template
        The counts per unit amplitude, (..., groups).
    background
        The expected background counts, (..., groups).
    sigma
        The SNR in Gaussian σ.

    Returns
    -------
    jax.Array
        The amplitude, (...). It is a fluence in photons/cm² if the template is an area in cm².
    """
    # The first guess is the amplitude for Gaussian noise.
    amplitude = sigma / jnp.sqrt((jnp.square(template) / background).sum(-1) + _TINY)
    for _ in range(8):
        # The SNR grows as a power of A between ½ and 1, so this iteration, whose exponent lies between 1 and 2,
        # converges.
        amplitude *= (sigma / jnp.maximum(expected_sigma(amplitude[..., None] * template, background), 1e-2)) ** 1.3
    return jnp.asarray(amplitude)


def filter_weights(signal_hz: _Array, background_hz: _Array) -> _Array:
    """Return the weights log(1 + AT/b) of Eq. 1, for NumPy or JAX arrays. A group without a background estimate gets
    zero.
    """
    xp = signal_hz.__array_namespace__()
    return xp.log1p(signal_hz / xp.where(background_hz > 0, background_hz, xp.inf))


bank_weights = jax.jit(filter_weights)
"""`filter_weights` compiled with JAX, which pays off for the arrays of a whole bank."""


class MatchedFilter(Generic[_Array]):
    """The statistic of Eq. 1 for a set of templates.

    The methods take counts and backgrounds of shape (..., groups), and return (..., templates). They accept NumPy or
    JAX arrays, and keep their precision.

    Parameters
    ----------
    weights
        The weights from `filter_weights`, (templates, groups).
    """

    def __init__(self, weights: _Array) -> None:
        self._weights: _Array = weights.T

    @cached_property
    def _squares(self) -> _Array:
        """The squared weights, (groups, templates)."""
        return self._weights * self._weights

    @cached_property
    def _cubes(self) -> _Array:
        """The cubed weights, (groups, templates)."""
        return self._squares * self._weights

    def project(self, counts: _Array) -> _Array:
        """Return the weighted sum of the counts, Σ d·w, for each template."""
        return counts @ self._weights

    def deviation(self, variance: _Array) -> _Array:
        """Return the standard deviation of Σ d·w for counts with this variance. The variance of Poisson counts is their
        mean.
        """
        return (variance @ self._squares + _LEAST_VARIANCE) ** 0.5

    def third_moment(self, background: _Array) -> _Array:
        """Return the third central moment of Σ d·w on pure background."""
        return background @ self._cubes

    def skewness(self, background: _Array) -> _Array:
        """Return the skewness of Σ d·w on pure background."""
        deviation = self.deviation(background)
        return self.third_moment(background) / deviation**2 / deviation

    def statistic(self, counts: _Array, background: _Array, variance: _Array | None = None) -> _Array:
        """Return the statistic of Eq. 1. If given, `variance` replaces the background in the denominator, to include
        the error of its estimate.
        """
        return self.project(counts - background) / self.deviation(background if variance is None else variance)

    def rough_sigma(self, counts: _Array, background: _Array) -> _Array:
        """Return Eq. 1 corrected for its skewness. This approximate SNR is accurate enough for choosing among
        templates.
        """
        return corrected_for_skewness(self.statistic(counts, background), self.skewness(background))


@jitted()
def rough_sigma(counts: jax.Array, background: jax.Array, weights: jax.Array) -> jax.Array:
    """Return `MatchedFilter.rough_sigma` for a whole bank, (boxcars, templates), compiled with JAX."""
    return MatchedFilter(weights).rough_sigma(counts, background)
