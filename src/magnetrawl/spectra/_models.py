"""Photon spectra, evaluated on the grid of photon energies that all detector responses use."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from magnetrawl.config import BandRanges
from magnetrawl.kernels import jitted
from magnetrawl.spectra._photon_models import log_band, log_bremsstrahlung

ERG_PER_KEV = 1.602176634e-9
"""The number of erg in one keV."""
FLUX_BAND_KEV = (10.0, 1000.0)
"""The band in which spectra are normalized. An amplitude is a photon flux in this band, in photons/cm²/s."""

PHOTON_EDGES_KEV = np.geomspace(4.0, 1e5, 161)
"""The edges of the bins of photon energy, (energies + 1,)."""
PHOTON_ENERGIES_KEV = np.sqrt(PHOTON_EDGES_KEV[:-1] * PHOTON_EDGES_KEV[1:])
"""The geometric centres of the bins of photon energy, (energies,)."""


def _fraction_in_band(band_kev: tuple[float, float]) -> np.ndarray:
    """Return the fraction of each bin of photon energy that lies in a band, measured in log energy."""
    return np.diff(np.log(np.clip(PHOTON_EDGES_KEV, *band_kev))) / np.diff(np.log(PHOTON_EDGES_KEV))


def relative_photons(log_model: Callable[..., jax.Array], *parameters: ArrayLike) -> jax.Array:
    """Evaluate a photon model on the energy grid, scaled to a peak of one photon per keV so that nothing overflows.

    Parameters
    ----------
    log_model
        The model's formula, a `LogSpectrum`.
    *parameters
        The model's parameters, which broadcast to a shape (...,).

    Returns
    -------
    jax.Array
        The photons in each energy bin, (..., energies).
    """
    log_density = log_model(PHOTON_ENERGIES_KEV, *(jnp.asarray(value)[..., None] for value in parameters))
    return jnp.exp(log_density - log_density.max(-1, keepdims=True)) * np.diff(PHOTON_EDGES_KEV)


def unit_photons(log_model: Callable[..., jax.Array], *parameters: ArrayLike) -> jax.Array:
    """Evaluate a photon model on the energy grid, scaled to one photon in 10–1000 keV.

    Parameters
    ----------
    log_model
        The model's formula, a `LogSpectrum`.
    *parameters
        The model's parameters, which broadcast to a shape (...,).

    Returns
    -------
    jax.Array
        The photons in each energy bin, (..., energies).
    """
    photons = relative_photons(log_model, *parameters)
    return photons / (photons @ _fraction_in_band(FLUX_BAND_KEV))[..., None]


@jitted()
def band_photons(alpha: ArrayLike, beta: ArrayLike, epeak_kev: ArrayLike) -> jax.Array:
    """Evaluate the Band function on the energy grid, scaled to one photon in 10–1000 keV.

    Parameters
    ----------
    alpha, beta
        The photon indices below and above the break.
    epeak_kev
        The energy at which νFν peaks. The three parameters broadcast to a shape (...,).

    Returns
    -------
    jax.Array
        The photons in each energy bin, (..., energies).
    """
    return unit_photons(log_band, alpha, beta, epeak_kev)


@jax.jit
def bremsstrahlung_photons(kt_kev: ArrayLike) -> jax.Array:
    """Evaluate optically thin thermal bremsstrahlung on the energy grid, scaled to one photon in 10–1000 keV.

    Parameters
    ----------
    kt_kev
        The temperature, of any shape (...,).

    Returns
    -------
    jax.Array
        The photons in each energy bin, (..., energies).
    """
    return unit_photons(log_bremsstrahlung, kt_kev)


def draw_spectra(ranges: BandRanges, rng: np.random.Generator, count: int) -> np.ndarray:
    """Draw random parameters of the Band function: uniform in α, in β below α, and in log E_peak.

    Parameters
    ----------
    ranges
        The range of each parameter.
    rng
        The source of random numbers.
    count
        The number of spectra.

    Returns
    -------
    numpy.ndarray
        α, β and E_peak in keV, (count, 3).
    """
    alpha = rng.uniform(*ranges.alpha, count)
    beta = rng.uniform(ranges.beta[0], np.minimum(ranges.beta[1], alpha))
    low, high = np.log(ranges.epeak_kev)
    return np.column_stack([alpha, beta, np.exp(rng.uniform(low, high, count))])


def energy_erg(photons: np.ndarray, band_kev: tuple[float, float]) -> np.ndarray:
    """Sum the energy that the photons of a spectrum carry within a band.

    Parameters
    ----------
    photons
        The photons in each bin of the energy grid, (..., energies).
    band_kev
        The lower and upper edge of the band.

    Returns
    -------
    numpy.ndarray
        The energy in erg, (...,). Photons per cm² give erg/cm².
    """
    return np.asarray(photons) @ (PHOTON_ENERGIES_KEV * _fraction_in_band(band_kev)) * ERG_PER_KEV


def photons_in_band(photons: np.ndarray, band_kev: tuple[float, float]) -> np.ndarray:
    """Count the photons of a spectrum within a band.

    Parameters
    ----------
    photons
        The photons in each bin of the energy grid, (..., energies).
    band_kev
        The lower and upper edge of the band.

    Returns
    -------
    numpy.ndarray
        The number of photons, (...,).
    """
    return np.asarray(photons) @ _fraction_in_band(band_kev)
