"""Photon spectra on the one grid of photon energies that responses use."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from magnetrawl.config._search import BandRanges

ERG_PER_KEV = 1.602176634e-9
PIVOT_KEV = 100.0
FLUX_BAND_KEV = (10.0, 1000.0)
"""Amplitudes are photon fluxes in this band, in photons/cm²/s."""

PHOTON_EDGES_KEV = np.geomspace(4.0, 1e5, 161)
PHOTON_ENERGIES_KEV = np.sqrt(PHOTON_EDGES_KEV[:-1] * PHOTON_EDGES_KEV[1:])


def log_band(energy_kev: ArrayLike, alpha: ArrayLike, beta: ArrayLike, epeak_kev: ArrayLike) -> jax.Array:
    """Log of the Band function of unit amplitude (the paper's table of spectral models), for −2 ≤ α and β < α."""
    folding_kev = epeak_kev / jnp.maximum(jnp.add(alpha, 2), 1e-6)
    below_break_kev = jnp.minimum(energy_kev, jnp.maximum(jnp.subtract(alpha, beta), 1e-6) * folding_kev)
    # Above the break the first two terms freeze and the last takes over, so the function is continuous.
    return (
        alpha * jnp.log(below_break_kev / PIVOT_KEV)
        - below_break_kev / folding_kev
        + beta * jnp.log(energy_kev / below_break_kev)
    )


def log_bremsstrahlung(energy_kev: ArrayLike, kt_kev: ArrayLike) -> jax.Array:
    """Log of optically thin thermal bremsstrahlung (OTTB) of unit amplitude."""
    return -jnp.log(jnp.divide(energy_kev, PIVOT_KEV)) - jnp.divide(energy_kev, kt_kev)


def log_power_law(energy_kev: ArrayLike, alpha: ArrayLike) -> jax.Array:
    return jnp.multiply(alpha, jnp.log(jnp.divide(energy_kev, PIVOT_KEV)))


def log_comptonized(energy_kev: ArrayLike, alpha: ArrayLike, epeak_kev: ArrayLike) -> jax.Array:
    """Log of the cut-off power law (COMPT)."""
    return log_power_law(energy_kev, alpha) - jnp.add(alpha, 2) * energy_kev / epeak_kev


def log_blackbody(energy_kev: ArrayLike, kt_kev: ArrayLike) -> jax.Array:
    """Log of a blackbody whose bolometric energy flux does not depend on its temperature."""
    ratio = jnp.divide(energy_kev, kt_kev)
    return 2 * jnp.log(energy_kev) - 4 * jnp.log(kt_kev) - ratio - jnp.log(-jnp.expm1(-ratio))


def log_two_blackbodies(
    energy_kev: ArrayLike, kt_cool_kev: ArrayLike, kt_hot_kev: ArrayLike, cool_share: ArrayLike
) -> jax.Array:
    """The share is of the energy flux."""
    cool = jnp.log(cool_share) + log_blackbody(energy_kev, kt_cool_kev)
    return jnp.logaddexp(cool, jnp.log1p(jnp.negative(cool_share)) + log_blackbody(energy_kev, kt_hot_kev))


def _share_in_band(band_kev: tuple[float, float]) -> np.ndarray:
    """The fraction of each photon bin that lies in a band."""
    return np.diff(np.log(np.clip(PHOTON_EDGES_KEV, *band_kev))) / np.diff(np.log(PHOTON_EDGES_KEV))


def unit_photons(log_model: Callable[..., jax.Array], *parameters: ArrayLike) -> jax.Array:
    """Photons in each bin, shape (..., energies), scaled to one photon in the flux band."""
    log_density = log_model(PHOTON_ENERGIES_KEV, *(jnp.asarray(value)[..., None] for value in parameters))
    photons = jnp.exp(log_density - log_density.max(-1, keepdims=True)) * np.diff(PHOTON_EDGES_KEV)
    return photons / (photons @ _share_in_band(FLUX_BAND_KEV))[..., None]


@jax.jit
def band_photons(alpha: ArrayLike, beta: ArrayLike, epeak_kev: ArrayLike) -> jax.Array:
    return unit_photons(log_band, alpha, beta, epeak_kev)


@jax.jit
def bremsstrahlung_photons(kt_kev: ArrayLike) -> jax.Array:
    return unit_photons(log_bremsstrahlung, kt_kev)


def draw_spectra(ranges: BandRanges, rng: np.random.Generator, count: int) -> np.ndarray:
    """Rows of α, β and E_peak, uniform in α, in β below α, and in log E_peak."""
    alpha = rng.uniform(*ranges.alpha, count)
    beta = rng.uniform(ranges.beta[0], np.minimum(ranges.beta[1], alpha))
    low, high = np.log(ranges.epeak_kev)
    return np.column_stack([alpha, beta, np.exp(rng.uniform(low, high, count))])


def energy_erg(photons: np.ndarray, band_kev: tuple[float, float]) -> np.ndarray:
    """The energy that binned photons carry within a band."""
    return np.asarray(photons) @ (PHOTON_ENERGIES_KEV * _share_in_band(band_kev)) * ERG_PER_KEV
