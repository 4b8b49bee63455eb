"""The Poisson likelihood of a signal over a known background (paper Eq. 2).

All arrays hold counts, with channels on the last axis. A channel without data has zero counts, background and template.
"""

import jax
import jax.numpy as jnp

_TINY = 1e-20


def _total(values: jax.Array) -> jax.Array:
    # On a CPU, XLA runs this product twice as fast as a sum.
    return (values @ jnp.ones(values.shape[-1]))[..., None]


# The kernels of every photon model would otherwise trace these anew.
@jax.jit
def best_amplitude(counts: jax.Array, background: jax.Array, template: jax.Array) -> jax.Array:
    """The non-negative amplitude A that maximizes Eq. 2, shape (..., 1).

    The maximum solves Σ dT/(b + AT) = ΣT. The inverse of the left side is nearly straight in A, so from a least-squares
    start three of Newton's steps settle it.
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
    """Log likelihood relative to a perfect fit.

    This is Eq. 2 up to a constant. In this form it stays of order 100 at any SNR, where single precision resolves it.
    """
    return _total(counts * jnp.log((expected + _TINY) / (counts + _TINY)) + counts - expected)[..., 0]


@jax.jit
def profile_log_likelihood(counts: jax.Array, background: jax.Array, template: jax.Array) -> jax.Array:
    """The log likelihood of a template at its best amplitude."""
    return log_likelihood(counts, background + best_amplitude(counts, background, template) * template)
