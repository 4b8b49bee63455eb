"""The air that a ray crosses on its way past the Earth's limb, and the photons that it lets through."""

from functools import cache

import numpy as np

from magnetrawl.spectra import PHOTON_ENERGIES_KEV, bremsstrahlung_photons, energy_erg

EQUATOR_KM = 6378.137
"""The equatorial radius of the WGS 84 ellipsoid."""
_POLE_KM = 6356.752
TOP_OF_ATMOSPHERE_KM = 130.0
"""A higher ray loses under 0.5% of its photons at 10 keV, and counts as clear."""
FASTEST_SETTING_KM_S = 2.8
"""Fermi's motion changes the height of a ray at the limb by this much at most."""

_DENSITY_KG_M3 = {
    0: 1.225, 10: 0.4135, 20: 0.08891, 30: 0.01841, 40: 3.996e-3, 50: 1.027e-3, 60: 3.097e-4, 65: 1.632e-4,
    70: 8.283e-5, 75: 3.992e-5, 80: 1.846e-5, 85: 8.220e-6, 90: 3.416e-6, 95: 1.393e-6, 100: 5.604e-7, 110: 9.708e-8,
    120: 2.222e-8, 130: 8.152e-9, 150: 2.076e-9, 200: 2.541e-10, 300: 1.916e-11,
}  # fmt: skip
"""The U.S. Standard Atmosphere of 1976, by height in km."""
_ATTENUATION_CM2_G = {
    4: 77.87, 5: 40.27, 6: 23.41, 8: 9.919, 10: 5.120, 15: 1.614, 20: 0.7780, 30: 0.3538, 40: 0.2485, 50: 0.2080,
    60: 0.1875, 80: 0.1662, 100: 0.1541, 150: 0.1356, 200: 0.1233, 300: 0.1067, 500: 0.08712, 800: 0.07074,
    2000: 0.0445, 5000: 0.0275, 10_000: 0.0205, 20_000: 0.0171,
}  # fmt: skip
"""NIST's total attenuation of dry air, by photon energy in keV. It is nearly constant above the last."""
_ATTENUATION_IN_BINS_CM2_G = np.exp(
    np.interp(np.log(PHOTON_ENERGIES_KEV), np.log(list(_ATTENUATION_CM2_G)), np.log(list(_ATTENUATION_CM2_G.values())))
)
_HEIGHTS_KM = np.arange(TOP_OF_ATMOSPHERE_KM + 1)
_STEP_KM, _REACH_KM = 4.0, 1400.0
_G_CM2_PER_KG_KM_M3 = 100


def _height_km(start_km: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Give the least height of some rays above a sphere with the equator's radius."""
    way_km = (-np.sum(start_km * along, axis=-1) / np.sum(along**2, axis=-1)).clip(min=0)
    return np.linalg.norm(start_km + way_km[..., None] * along, axis=-1) - EQUATOR_KM


def ray_height_km(position_km: np.ndarray, j2000: np.ndarray) -> np.ndarray:
    """Give the least height above the ellipsoid of rays toward some directions. It is negative behind the Earth.

    Parameters
    ----------
    position_km
        Fermi's place in J2000, (..., 3).
    j2000
        Unit vectors toward the sources, (..., 3).

    Returns
    -------
    numpy.ndarray
        With the shape to which the two broadcast. A ray that only rises has Fermi's own height.
    """
    # Stretching the polar axis makes the Earth a sphere, and rays stay straight.
    stretch = np.array([1, 1, EQUATOR_KM / _POLE_KM])
    return _height_km(position_km * stretch, j2000 * stretch)


def lowest_ray_height_km(position_km: np.ndarray, j2000: np.ndarray) -> np.ndarray:
    """Give the same without the Earth's flattening, as if each ray grazed the equator.

    It is lower by up to 12 km for Fermi's orbit. Limits, errors and flags take it, so as to err on the safe side.
    """
    return _height_km(position_km, j2000)


@cache
def _log_columns() -> np.ndarray:
    """Integrate the density along a ray at each of `_HEIGHTS_KM`."""
    along_km = np.arange(-_REACH_KM, _REACH_KM, _STEP_KM)
    heights_km = np.hypot(EQUATOR_KM + _HEIGHTS_KM[:, None], along_km) - EQUATOR_KM
    density_kg_m3 = np.exp(np.interp(heights_km, list(_DENSITY_KG_M3), np.log(list(_DENSITY_KG_M3.values()))))
    return np.log(density_kg_m3.sum(1) * _STEP_KM * _G_CM2_PER_KG_KM_M3)


def atmospheric_column_g_cm2(height_km: np.ndarray | float) -> np.ndarray:
    """Give the mass of air along rays with these least heights."""
    return np.exp(np.interp(height_km, _HEIGHTS_KM, _log_columns())) * (height_km < TOP_OF_ATMOSPHERE_KM)


def atmospheric_transmission(column_g_cm2: np.ndarray | float) -> np.ndarray:
    """Give the share of photons that cross some columns of air unscattered, (..., photon energies)."""
    return np.exp(-np.multiply.outer(column_g_cm2, _ATTENUATION_IN_BINS_CM2_G))


def transmitted_fraction(
    photons: np.ndarray, column_g_cm2: np.ndarray | float, band_kev: tuple[float, float]
) -> np.ndarray:
    """Give the share of a spectrum's energy in a band that crosses each of some columns of air."""
    photons = np.asarray(photons, float)
    arriving = energy_erg(photons * atmospheric_transmission(column_g_cm2), band_kev)
    return np.asarray(arriving / max(energy_erg(photons, band_kev), np.finfo(float).tiny))


def magnetar_transmitted_fraction(column_g_cm2: np.ndarray | float) -> np.ndarray:
    """Give that share for bremsstrahlung of 30 keV in 8–200 keV, by which the flag `through_air` is raised."""
    return transmitted_fraction(np.asarray(bremsstrahlung_photons(30.0)), column_g_cm2, (8, 200))
