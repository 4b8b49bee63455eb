"""The Poisson matched filter (paper Eq. 1). Groups are on the last axis of every array."""

from functools import cached_property
from typing import Generic, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from magnetrawl.kernels import jitted

_TINY = 1e-30
_LEAST_VARIANCE = 1e-20
_LEAST_SKEWNESS = 1e-6
_NEWTON_STEPS = 4
_Array = TypeVar("_Array", np.ndarray, jax.Array)


def _poisson_deviance(excess_ratio: _Array) -> _Array:
    """Twice the log likelihood ratio per background count, when counts exceed the background by this ratio."""
    xp = excess_ratio.__array_namespace__()
    x = xp.maximum(excess_ratio, -1 + 1e-6)
    return xp.where(abs(x) < 0.02, x**2 * (1 - x / 3), 2 * ((1 + x) * xp.log1p(x) - x))


def corrected_for_skewness(statistic: _Array, skewness: _Array) -> _Array:
    """Turn values of Eq. 1 into Gaussian σ, by taking each for a Poisson variable of the same skewness.

    Parameters
    ----------
    statistic
        The values of Eq. 1, as an array of NumPy's or of JAX's.
    skewness
        Their skewness on pure background.
    """
    xp = statistic.__array_namespace__()
    skewness = xp.maximum(skewness, _LEAST_SKEWNESS)
    return xp.sign(statistic) * xp.sqrt(_poisson_deviance(statistic * skewness)) / skewness


def statistic_for_sigma(sigma: _Array | float, skewness: _Array) -> _Array:
    """Give the value of Eq. 1 that `corrected_for_skewness` turns into this many σ.

    Parameters
    ----------
    sigma
        Gaussian σ, above zero.
    skewness
        The skewness of Eq. 1 on pure background, as an array of NumPy's or of JAX's.
    """
    xp = skewness.__array_namespace__()
    skewness = xp.maximum(skewness, _LEAST_SKEWNESS)
    root_deviance = sigma * skewness
    excess_ratio = root_deviance + root_deviance**2 / 6
    for _ in range(_NEWTON_STEPS):
        excess_ratio -= (_poisson_deviance(excess_ratio) - root_deviance**2) / (2 * xp.log1p(excess_ratio))
    return excess_ratio / skewness


@jax.jit
def expected_sigma(signal: ArrayLike, background: ArrayLike) -> jax.Array:
    """The calibrated SNR of a signal's mean counts, found with a perfect template."""
    return jnp.sqrt((background * _poisson_deviance(jnp.divide(signal, background))).sum(-1))


@jitted()
def amplitude_for_sigma(template: ArrayLike, background: ArrayLike, sigma: ArrayLike) -> jax.Array:
    """The amplitude A at which each template's expected SNR is `sigma`. At the threshold, its detection limit."""
    amplitude = sigma / jnp.sqrt((jnp.square(template) / background).sum(-1) + _TINY)
    for _ in range(8):
        # SNR grows as a power of A between ½ and 1.
        amplitude *= (sigma / jnp.maximum(expected_sigma(amplitude[..., None] * template, background), 1e-2)) ** 1.3
    return jnp.asarray(amplitude)


def filter_weights(signal_hz: _Array, background_hz: _Array) -> _Array:
    """log(1 + AT/b), and zero for groups that have no background estimate. For NumPy's arrays or JAX's."""
    xp = signal_hz.__array_namespace__()
    return xp.log1p(signal_hz / xp.where(background_hz > 0, background_hz, xp.inf))


bank_weights = jax.jit(filter_weights)
"""The same for a whole bank, which is work enough to hand to JAX."""


class MatchedFilter(Generic[_Array]):
    """Eq. 1 for some templates. It takes NumPy's arrays or JAX's, and keeps their precision.

    Counts and backgrounds are (..., groups), and what comes back is (..., templates).
    """

    def __init__(self, weights: _Array) -> None:
        """`weights` are those of `filter_weights`, (templates, groups)."""
        self._weights: _Array = weights.T

    @cached_property
    def _squares(self) -> _Array:
        return self._weights * self._weights

    @cached_property
    def _cubes(self) -> _Array:
        return self._squares * self._weights

    def project(self, counts: _Array) -> _Array:
        """Σ d·w."""
        return counts @ self._weights

    def deviation(self, variance: _Array) -> _Array:
        """The standard deviation of Σ d·w for counts of this variance. For Poisson counts it is their mean."""
        return (variance @ self._squares + _LEAST_VARIANCE) ** 0.5

    def third_moment(self, background: _Array) -> _Array:
        """Of Σ d·w about its mean, on pure background."""
        return background @ self._cubes

    def skewness(self, background: _Array) -> _Array:
        """Of Σ d·w on pure background."""
        deviation = self.deviation(background)
        return self.third_moment(background) / deviation**2 / deviation

    def statistic(self, counts: _Array, background: _Array, variance: _Array | None = None) -> _Array:
        """Eq. 1. `variance` replaces the background under the root, to take in the error of its estimate."""
        return self.project(counts - background) / self.deviation(background if variance is None else variance)

    def rough_sigma(self, counts: _Array, background: _Array) -> _Array:
        """Eq. 1 corrected for its skewness, which is calibration enough to choose among templates."""
        return corrected_for_skewness(self.statistic(counts, background), self.skewness(background))


@jitted()
def rough_sigma(counts: jax.Array, background: jax.Array, weights: jax.Array) -> jax.Array:
    """Of the whole bank, (boxcars, templates)."""
    return MatchedFilter(weights).rough_sigma(counts, background)
