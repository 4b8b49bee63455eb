"""The likelihood of a time-integrated spectrum from a known direction (paper Eq. 2), with the amplitude maximized.

The window is the time interval that is fitted. "Groups" are channel groups: neighbouring energy channels of one
detector, summed. A model's unit cube has one coordinate from 0 to 1 for each parameter, which spans that parameter's
prior.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.catalog.counts import BinnedCounts
from magnetrawl.catalog.fitting._models import Model
from magnetrawl.kernels import jitted
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, best_amplitude, profile_log_likelihood


class Spectrum(NamedTuple):
    """A window's counts and expected background counts by channel group, with the response that is fitted to them."""

    counts: jax.Array
    background: jax.Array
    area_cm2: jax.Array
    """The counts per incident photon/cm², reduced for dead time, (photon energies, groups)."""

    @classmethod
    def of(cls, binned: BinnedCounts, area_cm2: np.ndarray) -> Self:
        """Sum a window's time bins, and reduce the effective area for the window's dead time."""
        return cls(binned.counts.sum(0), binned.background.sum(0), area_cm2 * binned.burst_live_fraction())


def log_likelihood(model: Model, spectrum: Spectrum, cube: jax.Array) -> jax.Array:
    """Return the log likelihood, at the best amplitude, of points in a model's unit cube, (..., parameters)."""
    return profile_log_likelihood(spectrum.counts, spectrum.background, model.photons(cube) @ spectrum.area_cm2)


class Evaluated(NamedTuple):
    """A photon model's parameters, log likelihood and photon spectrum at some points of its unit cube."""

    parameters: jax.Array
    log_likelihood: jax.Array
    photons_per_cm2: jax.Array
    """The photon fluence in each energy bin, at the best amplitude."""
    norm: jax.Array
    """The factor by which the model's formula is multiplied to give that fluence, in photons/cm²/keV."""


@jitted(static_count=1)
def evaluate(model: Model, spectrum: Spectrum, cube: jax.Array) -> Evaluated:
    """Evaluate a model, at its best amplitude, at points of its unit cube, (..., parameters)."""
    photons = model.photons(cube)
    amplitude = best_amplitude(spectrum.counts, spectrum.background, photons @ spectrum.area_cm2)
    parameters = model.parameters(cube)
    # `photons` was scaled to a peak of one photon per keV. The normalization must undo that scaling.
    log_highest = model.log_spectrum(PHOTON_ENERGIES_KEV, *(value[..., None] for value in parameters)).max(-1)
    norm = amplitude[..., 0] * jnp.exp(-log_highest)
    return Evaluated(jnp.stack(parameters, -1), log_likelihood(model, spectrum, cube), amplitude * photons, norm)
