"""The Poisson matched filter (paper Eq. 1). Groups are on the last axis of every array."""

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

_TINY = 1e-30


def _poisson_deviance(excess_ratio: jax.Array) -> jax.Array:
    """Twice the log likelihood ratio per background count, when counts exceed the background by this ratio."""
    x = jnp.maximum(excess_ratio, -1 + 1e-6)
    return jnp.where(jnp.abs(x) < 0.02, x**2 * (1 - x / 3), 2 * ((1 + x) * jnp.log1p(x) - x))


@jax.jit
def expected_sigma(signal: ArrayLike, background: ArrayLike) -> jax.Array:
    """The calibrated SNR of a signal's mean counts, found with a perfect template."""
    return jnp.sqrt((background * _poisson_deviance(jnp.divide(signal, background))).sum(-1))


@jax.jit
def amplitude_for_sigma(template: ArrayLike, background: ArrayLike, sigma: ArrayLike) -> jax.Array:
    """The amplitude A at which each template's expected SNR is `sigma`. At the threshold, its detection limit."""
    amplitude = sigma / jnp.sqrt((jnp.square(template) / background).sum(-1) + _TINY)
    for _ in range(8):
        # SNR grows as a power of A between ½ and 1.
        amplitude *= (sigma / jnp.maximum(expected_sigma(amplitude[..., None] * template, background), 1e-2)) ** 1.3
    return jnp.asarray(amplitude)


@jax.jit
def filter_weights(signal_hz: ArrayLike, background_hz: ArrayLike) -> jax.Array:
    """log(1 + AT/b), and zero for groups that have no background estimate."""
    return jnp.where(jnp.greater(background_hz, 0), jnp.log1p(signal_hz / jnp.maximum(background_hz, _TINY)), 0)


def noise_moments(background: jax.Array, weights: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Standard deviation and skewness of Σ d·w on pure background, each (..., templates)."""
    variance = background @ (weights**2).T + 1e-20
    return jnp.sqrt(variance), background @ (weights**3).T / variance / jnp.sqrt(variance)


@jax.jit
def statistic(counts: jax.Array, background: jax.Array, weights: jax.Array) -> jax.Array:
    """Eq. 1 for every boxcar and template, (boxcars, templates)."""
    return (counts - background) @ weights.T / noise_moments(background, weights)[0]


@jax.jit
def rough_sigma(counts: jax.Array, background: jax.Array, weights: jax.Array) -> jax.Array:
    """Eq. 1 roughly calibrated, which is enough to choose among templates, (boxcars, templates).

    Templates differ in how heavy their tails are, so each is judged as a Poisson variable of the same skewness.
    """
    raw = statistic(counts, background, weights)
    skewness = jnp.maximum(noise_moments(background, weights)[1], 1e-6)
    return jnp.sign(raw) * jnp.sqrt(_poisson_deviance(raw * skewness)) / skewness
