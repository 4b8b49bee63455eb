"""The Poisson likelihood of a signal over a known background (paper Eq. 2), written in JAX.

All arrays contain counts, with channels on the last axis. A channel without data has zero counts, background and
template.
"""

import jax
import jax.numpy as jnp

_TINY = 1e-20


def _total(values: jax.Array) -> jax.Array:
    """Sum over the channels, keeping the last axis with length 1."""
    # On a CPU, XLA runs this product twice as fast as a sum.
    return (values @ jnp.ones(values.shape[-1]))[..., None]


# Without `jax.jit`, JAX would trace this function again for the kernels of every photon model.
@jax.jit
def best_amplitude(counts: jax.Array, background: jax.Array, template: jax.Array) -> jax.Array:
    """Find the non-negative amplitude A of a template that maximizes the likelihood of Eq. 2.

    With counts d, background b and template T, the maximum solves Σ dT/(b + AT) = ΣT. The reciprocal of the left side
    is nearly linear in A, so three Newton steps from the least-squares amplitude are enough.

    Parameters
    ----------
    counts, background
        The observed counts and the expected background counts, (..., channels).
    template
        The expected signal counts at amplitude 1, (..., channels).

    Returns
    -------
    jax.Array
        The amplitude, (..., 1).
    """

    def improved(_: int, amplitude: jax.Array) -> jax.Array:
        expected = background + amplitude * template
        weights = template / (expected + _TINY)
        slope = _total((counts - expected) * weights)
        # Without counts this ratio is zero. If rounding made it negative, the step would be huge and positive.
        left_over_right = jnp.maximum(1 + slope / (_total(template) + _TINY), 0)
        step = slope / (_total(counts * weights**2) + _TINY) * left_over_right
        return jnp.maximum(amplitude + step, 0)

    weights = template / (jnp.maximum(counts, background) + _TINY)
    start = jnp.maximum(_total((counts - background) * weights) / (_total(template * weights) + _TINY), 0)
    return jax.lax.fori_loop(0, 3, improved, start)


def log_likelihood(counts: jax.Array, expected: jax.Array) -> jax.Array:
    """Compute the Poisson log likelihood, relative to that of a model which predicts the counts exactly.

    This is Eq. 2 up to a constant. In this form a good fit's value stays of order 100 at any SNR, so that single
    precision can resolve its changes.

    Parameters
    ----------
    counts
        The observed counts, (..., channels).
    expected
        The expected counts of signal plus background, (..., channels).

    Returns
    -------
    jax.Array
        The log likelihood, (...,). It is at most 0.
    """
    return _total(counts * jnp.log((expected + _TINY) / (counts + _TINY)) + counts - expected)[..., 0]


@jax.jit
def profile_log_likelihood(counts: jax.Array, background: jax.Array, template: jax.Array) -> jax.Array:
    """Compute the log likelihood of a template at its best amplitude.

    Parameters
    ----------
    counts, background
        The observed counts and the expected background counts, (..., channels).
    template
        The expected signal counts at amplitude 1, (..., channels).

    Returns
    -------
    jax.Array
        The value of `log_likelihood` at the amplitude of `best_amplitude`, (...,).
    """
    return log_likelihood(counts, background + best_amplitude(counts, background, template) * template)
