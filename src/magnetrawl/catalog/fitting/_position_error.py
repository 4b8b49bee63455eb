"""Propagate the error of a burst's position into its spectral parameters and its fluence.

The position was measured from the same counts as the spectrum, and its systematic error comes from the response.
Fitting the position again with the spectrum would use those counts twice and lose that systematic error. Instead, the
fit is shifted to each of several possible directions, and these directions stay equally probable.

The fitted direction is the one that the fit assumed. "Groups" are channel groups: neighbouring energy channels of one
detector, summed. A model's unit cube has one coordinate from 0 to 1 for each parameter, which spans that parameter's
prior.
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
"""The number of posterior samples at which the likelihood is evaluated again for each direction."""
_MAX_RATIO = 100
"""The largest factor by which a direction may change the fluence. It keeps the errors finite even if the burst cannot
be fitted at all from one direction.
"""
_BANDS = 20
"""The number of bands of photon energy. Within a band, a change of direction scales a group's response by one factor.
"""


def in_bands(photons: np.ndarray) -> np.ndarray:
    """Split a photon spectrum into one part per band, (bands, photon energies). The parts add up to the spectrum."""
    return np.repeat(np.eye(_BANDS), len(photons) // _BANDS, axis=1) * photons


class ShiftedFit(NamedTuple):
    """A fit that allows for all the possible directions of the source."""

    points: np.ndarray
    """The posterior samples in the model's unit cube, each shifted to one of the directions, (samples, parameters)."""
    fluence_ratios: np.ndarray
    """The fluence for each direction divided by that for the fitted direction, (directions,)."""


@jitted()
def _from_each_direction(spectrum: Spectrum, photons: jax.Array, count_ratios: jax.Array) -> tuple[jax.Array, ...]:
    """Return the log likelihood and the best amplitude of each photon spectrum, both (1 + directions, spectra).

    The first row is for the fitted direction.
    """
    area_cm2 = spectrum.area_cm2.reshape(_BANDS, -1, len(spectrum.counts))

    def from_one(ratios: jax.Array) -> tuple[jax.Array, jax.Array]:
        templates = photons @ (area_cm2 * ratios[:, None]).reshape(spectrum.area_cm2.shape)
        amplitudes = best_amplitude(spectrum.counts, spectrum.background, templates)
        return log_likelihood(spectrum.counts, spectrum.background + amplitudes * templates), amplitudes[:, 0]

    return jax.lax.map(from_one, jnp.concatenate([jnp.ones_like(count_ratios[:1]), count_ratios]))


def shift_to_directions(
    spectrum: Spectrum, points: np.ndarray, photons: np.ndarray, erg_cm2: np.ndarray, count_ratios: np.ndarray
) -> ShiftedFit:
    """Shift a posterior to other directions of the source, without sampling again for each.

    A change of the log likelihood shifts the posterior mean of any quantity by the quantity's covariance with that
    change. This is exact for a Gaussian posterior however far it shifts, and for any posterior that shifts little.

    Parameters
    ----------
    spectrum
        The data, with the response toward the fitted direction.
    points, photons, erg_cm2
        Each posterior sample's point in the unit cube, its photon spectrum, and its fluence.
    count_ratios
        The counts from each direction divided by those from the fitted direction, (directions, bands of `in_bands`,
        groups).
    """
    compared = np.linspace(0, len(points) - 1, _COMPARED_SAMPLES).astype(int)
    results = _from_each_direction(spectrum, photons[compared], count_ratios)
    log_likelihoods, amplitudes = (np.asarray(array, float) for array in results)
    change = log_likelihoods[1:] - log_likelihoods[0]
    weights = (change - change.mean(1, keepdims=True)) / len(compared)

    # Samples are shifted in the logits of the unit cube, so that none can leave its prior's range.
    logits = logit(points.clip(EDGE, 1 - EDGE))
    # The samples are dealt to the directions in turn.
    shifts = (weights @ logits[compared])[np.arange(len(points)) % len(count_ratios)]

    fluences = amplitudes * erg_cm2[compared]
    means = fluences.mean(1).clip(min=np.finfo(float).tiny)
    relative_shifts = np.sum(weights * fluences[1:], axis=1) / means[1:]
    return ShiftedFit(
        expit(logits + shifts).clip(EDGE, 1 - EDGE),
        (means[1:] / means[0] * np.exp(relative_shifts)).clip(1 / _MAX_RATIO, _MAX_RATIO),
    )
