"""The likelihood of a time-integrated spectrum from a known direction (paper Eq. 2), with the amplitude maximized."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.catalog.counts import BinnedCounts
from magnetrawl.catalog.fitting._models import Model
from magnetrawl.kernels import jitted
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, best_amplitude, profile_log_likelihood


class Spectrum(NamedTuple):
    counts: jax.Array
    background: jax.Array
    area_cm2: jax.Array
    """Counts per photon/cm², dead time included, (photon energies, groups)."""

    @classmethod
    def of(cls, binned: BinnedCounts, area_cm2: np.ndarray) -> Self:
        """Sum a window's time bins, and put its dead time into the response."""
        return cls(binned.counts.sum(0), binned.background.sum(0), area_cm2 * binned.burst_live_fraction())


def log_likelihood(model: Model, spectrum: Spectrum, cube: jax.Array) -> jax.Array:
    return profile_log_likelihood(spectrum.counts, spectrum.background, model.photons(cube) @ spectrum.area_cm2)


class Evaluated(NamedTuple):
    parameters: jax.Array
    log_likelihood: jax.Array
    photons_per_cm2: jax.Array
    """In each energy bin, at the best amplitude."""
    norm: jax.Array
    """The factor before the model's formula that gives those photons."""


@jitted(static_count=1)
def evaluate(model: Model, spectrum: Spectrum, cube: jax.Array) -> Evaluated:
    photons = model.photons(cube)
    amplitude = best_amplitude(spectrum.counts, spectrum.background, photons @ spectrum.area_cm2)
    parameters = model.parameters(cube)
    # `photons` was scaled to one per keV at its highest.
    log_highest = model.log_spectrum(PHOTON_ENERGIES_KEV, *(value[..., None] for value in parameters)).max(-1)
    norm = amplitude[..., 0] * jnp.exp(-log_highest)
    return Evaluated(jnp.stack(parameters, -1), log_likelihood(model, spectrum, cube), amplitude * photons, norm)
