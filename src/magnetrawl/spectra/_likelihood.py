"""The Poisson likelihood of a signal over a known background (paper Eq. 2).

All arrays hold counts, with channels on the last axis. A channel without data has zero counts, background and template.
"""

import jax
import jax.numpy as jnp

_TINY = 1e-20


def best_amplitude(counts: jax.Array, background: jax.Array, template: jax.Array) -> jax.Array:
    """The non-negative amplitude A that maximizes Eq. 2, shape (..., 1).

    The maximum solves A = Σ(d − b)w / ΣTw with w = T / (b + AT). The weights depend on A only weakly, so three
    rounds settle it for faint and bright signals alike.
    """
    excess = counts - background
    variance = jnp.maximum(counts, background)
    for _ in range(3):
        weights = template / (variance + _TINY)
        amplitude = (excess * weights).sum(-1, keepdims=True) / ((template * weights).sum(-1, keepdims=True) + _TINY)
        amplitude = jnp.maximum(amplitude, 0)
        variance = background + amplitude * template
    return amplitude


def log_likelihood(counts: jax.Array, expected: jax.Array) -> jax.Array:
    """Log likelihood relative to a perfect fit.

    This is Eq. 2 up to a constant. In this form it stays of order 100 at any SNR, where single precision resolves it.
    """
    return (counts * jnp.log((expected + _TINY) / (counts + _TINY)) + counts - expected).sum(-1)


def profile_log_likelihood(counts: jax.Array, background: jax.Array, template: jax.Array) -> jax.Array:
    """The log likelihood of a template at its best amplitude."""
    return log_likelihood(counts, background + best_amplitude(counts, background, template) * template)
