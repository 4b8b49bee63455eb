"""How a fit would move if the burst came from another direction.

The position was measured from the same counts, and its systematic error is one of the response. Fitting it again
beside the spectrum would use those counts twice and lose that error, so each direction keeps its own probability.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import expit, logit

from magnetrawl.catalog.fitting._fast_sampler import EDGE
from magnetrawl.catalog.fitting._likelihood import Spectrum
from magnetrawl.kernels import jitted
from magnetrawl.spectra import best_amplitude, log_likelihood

_COMPARED_SAMPLES = 192
_MAX_RATIO = 100
"""A direction from which the burst cannot be fitted at all must not make the errors infinite."""
_BANDS = 20
"""Of photon energy. Within one, a change of direction scales a group's response by a single number."""


def in_bands(photons: np.ndarray) -> np.ndarray:
    """Split a spectrum into parts that add up to it, (bands, photon energies)."""
    return np.repeat(np.eye(_BANDS), len(photons) // _BANDS, axis=1) * photons


class Moved(NamedTuple):
    """A fit over all the directions."""

    points: np.ndarray
    """The posterior samples in the model's cube, each moved to one of the directions, (samples, parameters)."""
    fluence_ratios: np.ndarray
    """The fluence from each direction over the fitted one, (directions,)."""


@jitted()
def _from_each_direction(spectrum: Spectrum, photons: jax.Array, count_ratios: jax.Array) -> tuple[jax.Array, ...]:
    """The log likelihood and the best amplitude of each spectrum, (directions, spectra)."""
    area_cm2 = spectrum.area_cm2.reshape(_BANDS, -1, len(spectrum.counts))

    def from_one(ratios: jax.Array) -> tuple[jax.Array, jax.Array]:
        templates = photons @ (area_cm2 * ratios[:, None]).reshape(spectrum.area_cm2.shape)
        amplitudes = best_amplitude(spectrum.counts, spectrum.background, templates)
        return log_likelihood(spectrum.counts, spectrum.background + amplitudes * templates), amplitudes[:, 0]

    return jax.lax.map(from_one, jnp.concatenate([jnp.ones_like(count_ratios[:1]), count_ratios]))


def moved(
    spectrum: Spectrum, points: np.ndarray, photons: np.ndarray, erg_cm2: np.ndarray, count_ratios: np.ndarray
) -> Moved:
    """Carry a posterior over to other directions, without a new chain for each.

    A change of the log likelihood moves the posterior mean of any quantity by its covariance with that change. This
    is exact for a Gaussian posterior however far it moves, and for any posterior that moves little.

    Parameters
    ----------
    spectrum
        The data, with the response toward the fitted direction.
    points, photons, erg_cm2
        Each posterior sample's place in the cube, photon spectrum and fluence.
    count_ratios
        The counts from each direction over those from the fitted one, (directions, bands of `in_bands`, groups).
    """
    compared = np.linspace(0, len(points) - 1, _COMPARED_SAMPLES).astype(int)
    results = _from_each_direction(spectrum, photons[compared], count_ratios)
    log_likelihoods, amplitudes = (np.asarray(each, float) for each in results)
    change = log_likelihoods[1:] - log_likelihoods[0]
    weights = (change - change.mean(1, keepdims=True)) / len(compared)

    # In logits no sample can leave its prior's range.
    logits = logit(points.clip(EDGE, 1 - EDGE))
    shifts = (weights @ logits[compared])[np.arange(len(points)) % len(count_ratios)]

    fluences = amplitudes * erg_cm2[compared]
    means = fluences.mean(1).clip(min=np.finfo(float).tiny)
    relative_shifts = np.sum(weights * fluences[1:], axis=1) / means[1:]
    return Moved(
        expit(logits + shifts).clip(EDGE, 1 - EDGE),
        (means[1:] / means[0] * np.exp(relative_shifts)).clip(1 / _MAX_RATIO, _MAX_RATIO),
    )
