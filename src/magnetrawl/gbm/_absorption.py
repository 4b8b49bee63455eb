"""Compute the absorption of photons by the atmosphere, for a source that is seen just above the Earth's limb.

A ray is the line of sight from Fermi to a source, and its height is the minimum altitude along it. The height gives the
column density of the atmosphere, and the column density gives the transmitted fraction at each photon energy.
"""

from functools import cache

import numpy as np

from magnetrawl.spectra import PHOTON_ENERGIES_KEV, bremsstrahlung_photons, energy_erg

EQUATOR_KM = 6378.137
"""The equatorial radius of the WGS 84 ellipsoid."""
_POLE_KM = 6356.752
TOP_OF_ATMOSPHERE_KM = 130.0
"""Rays above this height lose under 0.5% of their photons at 10 keV, and are treated as unabsorbed."""
FASTEST_SETTING_KM_S = 2.8
"""The highest speed at which Fermi's orbital motion changes the height of a ray near the limb."""

_DENSITY_KG_M3 = {
    0: 1.225, 10: 0.4135, 20: 0.08891, 30: 0.01841, 40: 3.996e-3, 50: 1.027e-3, 60: 3.097e-4, 65: 1.632e-4,
    70: 8.283e-5, 75: 3.992e-5, 80: 1.846e-5, 85: 8.220e-6, 90: 3.416e-6, 95: 1.393e-6, 100: 5.604e-7, 110: 9.708e-8,
    120: 2.222e-8, 130: 8.152e-9, 150: 2.076e-9, 200: 2.541e-10, 300: 1.916e-11,
}  # fmt: skip
"""The density of the U.S. Standard Atmosphere of 1976, by height in km."""
_ATTENUATION_CM2_G = {
    4: 77.87, 5: 40.27, 6: 23.41, 8: 9.919, 10: 5.120, 15: 1.614, 20: 0.7780, 30: 0.3538, 40: 0.2485, 50: 0.2080,
    60: 0.1875, 80: 0.1662, 100: 0.1541, 150: 0.1356, 200: 0.1233, 300: 0.1067, 500: 0.08712, 800: 0.07074,
    2000: 0.0445, 5000: 0.0275, 10_000: 0.0205, 20_000: 0.0171,
}  # fmt: skip
"""NIST's total attenuation coefficient of dry air, by photon energy in keV. It is nearly constant above 20 MeV."""
_ATTENUATION_IN_BINS_CM2_G = np.exp(
    np.interp(np.log(PHOTON_ENERGIES_KEV), np.log(list(_ATTENUATION_CM2_G)), np.log(list(_ATTENUATION_CM2_G.values())))
)
_HEIGHTS_KM = np.arange(TOP_OF_ATMOSPHERE_KM + 1)
_STEP_KM, _REACH_KM = 4.0, 1400.0
"""The density is integrated along a ray in these steps, out to this distance on each side of the ray's lowest point."""
_G_CM2_PER_KG_KM_M3 = 100
"""Converts a density in kg/m³ times a length in km to a column density in g/cm²."""


def _height_km(start_km: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Return the minimum height of each ray above a sphere with the Earth's equatorial radius."""
    to_closest_km = (-np.sum(start_km * direction, axis=-1) / np.sum(direction**2, axis=-1)).clip(min=0)
    return np.linalg.norm(start_km + to_closest_km[..., None] * direction, axis=-1) - EQUATOR_KM


def ray_height_km(position_km: np.ndarray, j2000: np.ndarray) -> np.ndarray:
    """Compute the minimum height above the Earth's ellipsoid of the rays from Fermi to some sources.

    Parameters
    ----------
    position_km
        Fermi's position relative to the Earth's centre, in J2000 axes, (..., 3).
    j2000
        Unit vectors toward the sources, (..., 3).

    Returns
    -------
    numpy.ndarray
        The heights in km, broadcast over the leading axes. A height is negative for a source behind the Earth, and is
        Fermi's own altitude for a ray that only rises.
    """
    # Scaling the polar axis turns the ellipsoid into a sphere, and straight rays stay straight.
    axis_scales = np.array([1, 1, EQUATOR_KM / _POLE_KM])
    return _height_km(position_km * axis_scales, j2000 * axis_scales)


def lowest_ray_height_km(position_km: np.ndarray, j2000: np.ndarray) -> np.ndarray:
    """Compute `ray_height_km` for a spherical Earth, as if each ray passed over the equator.

    For Fermi's orbit the result is up to 12 km too low, so it overestimates the absorption. Upper limits, the fluence's
    errors and the flag for absorption use it in order to be conservative.

    Parameters
    ----------
    position_km
        Fermi's position relative to the Earth's centre, in J2000 axes, (..., 3).
    j2000
        Unit vectors toward the sources, (..., 3).

    Returns
    -------
    numpy.ndarray
        The heights in km, broadcast over the leading axes.
    """
    return _height_km(position_km, j2000)


@cache
def _log_columns() -> np.ndarray:
    """Return the natural logarithm of the column density in g/cm² along a ray at each of `_HEIGHTS_KM`."""
    along_km = np.arange(-_REACH_KM, _REACH_KM, _STEP_KM)
    heights_km = np.hypot(EQUATOR_KM + _HEIGHTS_KM[:, None], along_km) - EQUATOR_KM
    density_kg_m3 = np.exp(np.interp(heights_km, list(_DENSITY_KG_M3), np.log(list(_DENSITY_KG_M3.values()))))
    return np.log(density_kg_m3.sum(1) * _STEP_KM * _G_CM2_PER_KG_KM_M3)


def atmospheric_column_g_cm2(height_km: np.ndarray | float) -> np.ndarray:
    """Compute the column density of the atmosphere along rays that pass the Earth's limb.

    Parameters
    ----------
    height_km
        The minimum height of each ray.

    Returns
    -------
    numpy.ndarray
        The column densities in g/cm², in the shape of `height_km`. They are zero from `TOP_OF_ATMOSPHERE_KM` upward.
    """
    return np.exp(np.interp(height_km, _HEIGHTS_KM, _log_columns())) * (height_km < TOP_OF_ATMOSPHERE_KM)


def atmospheric_transmission(column_g_cm2: np.ndarray | float) -> np.ndarray:
    """Compute the fraction of photons that cross the atmosphere without being absorbed or scattered.

    Parameters
    ----------
    column_g_cm2
        The column density along each ray, of any shape.

    Returns
    -------
    numpy.ndarray
        The fraction at each of `PHOTON_ENERGIES_KEV`, (..., photon energies).
    """
    return np.exp(-np.multiply.outer(column_g_cm2, _ATTENUATION_IN_BINS_CM2_G))


def transmitted_fraction(
    photons: np.ndarray, column_g_cm2: np.ndarray | float, band_kev: tuple[float, float]
) -> np.ndarray:
    """Compute the fraction of a spectrum's energy fluence that crosses the atmosphere.

    Parameters
    ----------
    photons
        The unabsorbed spectrum, as photons in each bin of `PHOTON_ENERGIES_KEV`. Its normalization does not matter.
    column_g_cm2
        The column density along each ray, of any shape.
    band_kev
        The lower and upper edge of the energy band of the fluence.

    Returns
    -------
    numpy.ndarray
        The fractions, in the shape of `column_g_cm2`.
    """
    photons = np.asarray(photons, float)
    arriving = energy_erg(photons * atmospheric_transmission(column_g_cm2), band_kev)
    return np.asarray(arriving / max(energy_erg(photons, band_kev), np.finfo(float).tiny))


def magnetar_transmitted_fraction(column_g_cm2: np.ndarray | float) -> np.ndarray:
    """Compute the fraction of a typical magnetar burst's 8–200 keV fluence that crosses the atmosphere.

    The spectrum is thermal bremsstrahlung with kT = 30 keV. This fraction decides whether the column `through_air`,
    which flags a burst seen through the atmosphere, is set.

    Parameters
    ----------
    column_g_cm2
        The column density along each ray, of any shape.

    Returns
    -------
    numpy.ndarray
        The fractions, in the shape of `column_g_cm2`.
    """
    return transmitted_fraction(np.asarray(bremsstrahlung_photons(30.0)), column_g_cm2, (8, 200))
