"""Directions on the sky, their coordinates, and Gaussian position errors.

A direction is a J2000 unit vector, with x, y and z on the last axis of an array.
"""

from collections.abc import Iterable

import erfa
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

AREA90_PER_VARIANCE = -2 * np.pi * np.log(0.1)
"""The area of a circular Gaussian's 90% region, divided by its variance σ² along each axis."""
_MET_ZERO_JULIAN_DATE = 2451910.5
"""The Julian date of 2001-01-01, from which Fermi's mission elapsed time (MET) counts."""


def normalized(vectors: np.ndarray) -> np.ndarray:
    """Scale vectors to unit length.

    Parameters
    ----------
    vectors
        Vectors along the last axis.

    Returns
    -------
    numpy.ndarray
        Unit vectors of the same shape.
    """
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def unit_vector(ra_deg: ArrayLike, dec_deg: ArrayLike) -> np.ndarray:
    """Convert J2000 coordinates to unit vectors.

    Parameters
    ----------
    ra_deg, dec_deg
        Right ascension and declination in degrees, in shapes that broadcast.

    Returns
    -------
    numpy.ndarray
        Unit vectors, shape (..., 3).
    """
    return erfa.s2c(np.radians(ra_deg), np.radians(dec_deg))


def ra_dec_deg(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Convert vectors to right ascension and declination.

    Parameters
    ----------
    vectors
        J2000 vectors of any length, shape (..., 3).

    Returns
    -------
    ra_deg, dec_deg
        Right ascension from 0 to 360°, and declination in degrees.
    """
    ra, dec = erfa.c2s(vectors)
    return np.degrees(ra) % 360, np.degrees(dec)


def separation_deg(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the angle between directions.

    Parameters
    ----------
    first, second
        Vectors of shape (..., 3), which broadcast.

    Returns
    -------
    numpy.ndarray
        The angles in degrees. NaN where either direction is NaN.
    """
    with np.errstate(invalid="ignore"):  # A missing position gives NaN.
        return np.degrees(erfa.sepp(first, second))


def random_directions(rng: np.random.Generator, count: int) -> np.ndarray:
    """Draw directions uniformly on the sphere.

    Parameters
    ----------
    rng
        The random generator.
    count
        The number of directions.

    Returns
    -------
    numpy.ndarray
        Unit vectors, shape (count, 3).
    """
    return normalized(rng.normal(size=(count, 3)))


def to_galactic_deg(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Convert J2000 vectors to Galactic coordinates.

    Parameters
    ----------
    vectors
        J2000 vectors, shape (..., 3).

    Returns
    -------
    longitude_deg, latitude_deg
        Galactic longitude and latitude in degrees.
    """
    longitude, latitude = erfa.icrs2g(*erfa.c2s(vectors))
    return np.degrees(longitude), np.degrees(latitude)


def from_galactic(longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> np.ndarray:
    """Convert Galactic coordinates to J2000 unit vectors.

    Parameters
    ----------
    longitude_deg, latitude_deg
        Galactic longitude and latitude in degrees.

    Returns
    -------
    numpy.ndarray
        Unit vectors, shape (..., 3).
    """
    return erfa.s2c(*erfa.g2icrs(np.radians(longitude_deg), np.radians(latitude_deg)))


def galactic_latitude_deg(ra_deg: ArrayLike, dec_deg: ArrayLike) -> np.ndarray:
    """Return the Galactic latitude of J2000 positions.

    Parameters
    ----------
    ra_deg, dec_deg
        Right ascension and declination in degrees.

    Returns
    -------
    numpy.ndarray
        The latitudes in degrees.
    """
    return np.degrees(erfa.icrs2g(np.radians(ra_deg), np.radians(dec_deg))[1])


def ecliptic_latitude_deg(ra_deg: ArrayLike, dec_deg: ArrayLike) -> np.ndarray:
    """Return the ecliptic latitude of J2000 positions, for the mean ecliptic of that epoch.

    Parameters
    ----------
    ra_deg, dec_deg
        Right ascension and declination in degrees.

    Returns
    -------
    numpy.ndarray
        The latitudes in degrees.
    """
    return np.degrees(erfa.eqec06(erfa.DJ00, 0.0, np.radians(ra_deg), np.radians(dec_deg))[1])


def sun_direction(met: float) -> np.ndarray:
    """Return the direction from the Earth to the Sun, accurate to 0.01°.

    Parameters
    ----------
    met
        Fermi's mission elapsed time in seconds.

    Returns
    -------
    numpy.ndarray
        A J2000 unit vector, shape (3,).
    """
    earth_from_sun, _ = erfa.epv00(_MET_ZERO_JULIAN_DATE, met / erfa.DAYSEC)
    return normalized(-earth_from_sun["p"])


def directions_of(table: pd.DataFrame, ra: str = "ra", dec: str = "dec") -> np.ndarray:
    """Return the positions in a table's rows as unit vectors.

    Parameters
    ----------
    table
        A table with J2000 coordinates in degrees.
    ra, dec
        The names of the two columns.

    Returns
    -------
    numpy.ndarray
        Unit vectors, shape (rows, 3). NaN where a row has no position.
    """
    with np.errstate(invalid="ignore"):
        return unit_vector(table[ra].to_numpy(float), table[dec].to_numpy(float))


def nearest(directions: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find for each direction the nearest of some other directions.

    Parameters
    ----------
    directions
        Unit vectors, shape (directions, 3).
    others
        The unit vectors to choose from, shape (others, 3).

    Returns
    -------
    rows
        The index in `others` of each nearest one, or −1 if `others` is empty.
    distance_deg
        Its separation in degrees, or infinity if `others` is empty.
    """
    if not len(others):
        return np.full(len(directions), -1), np.full(len(directions), np.inf)
    rows = np.argmax(directions @ others.T, axis=1)
    return rows, separation_deg(directions, others[rows])


def statistical_variance_deg2(triggers: pd.DataFrame, default_error_deg: float) -> np.ndarray:
    """Return the variance of the circular Gaussian that has each trigger's statistical 90% area.

    Parameters
    ----------
    triggers
        A table with the column `area90_deg2`.
    default_error_deg
        The σ in degrees that is assumed where the area is null.

    Returns
    -------
    numpy.ndarray
        The variance along each axis in deg², shape (triggers,).
    """
    return (triggers["area90_deg2"].astype(float) / AREA90_PER_VARIANCE).fillna(default_error_deg**2).to_numpy()


def total_area90_deg2(area90_deg2: ArrayLike, components: Iterable[tuple[float, float]]) -> np.ndarray:
    """Return the 90% areas of circular Gaussian positions after a systematic error is added to each.

    Parameters
    ----------
    area90_deg2
        The statistical 90% areas in deg². NaN stays NaN.
    components
        The weight and the σ in degrees of each circular Gaussian in the systematic error.

    Returns
    -------
    numpy.ndarray
        The total 90% areas in deg². A map that is far from circular has a somewhat different area.
    """
    weights, sigmas_deg = np.array(list(components)).T
    variance_deg2 = np.asarray(area90_deg2, float)[..., None] / AREA90_PER_VARIANCE + sigmas_deg**2
    concentration = np.degrees(1) ** 2 / variance_deg2
    # Bisect on the height 1 − cos θ of the spherical cap that encloses 90% of the probability.
    height = np.ones(variance_deg2.shape[:-1])
    for step in 0.5 ** np.arange(1, 30):
        enclosed = np.expm1(-concentration * height[..., None]) / np.expm1(-2 * concentration) @ weights
        height += step * np.sign(0.9 - enclosed)
    return np.maximum(2 * np.pi * np.degrees(1) ** 2 * height, area90_deg2)


def fisher_log_normalization(concentration: np.ndarray) -> np.ndarray:
    """Return the log density at the centre of a Fisher distribution, the sphere's analogue of a Gaussian.

    Parameters
    ----------
    concentration
        The distribution's κ = 1/σ², with σ in radians.

    Returns
    -------
    numpy.ndarray
        The natural log of the density per steradian.
    """
    return np.log(concentration / (-2 * np.pi * np.expm1(-2 * concentration)))


def fisher_log_density(cosine: ArrayLike, variance_deg2: ArrayLike) -> np.ndarray:
    """Return the log density of a Fisher distribution, the sphere's analogue of a Gaussian.

    Parameters
    ----------
    cosine
        The cosine of the angle from the distribution's centre.
    variance_deg2
        The variance along each axis in deg². It broadcasts with `cosine`.

    Returns
    -------
    numpy.ndarray
        The natural log of the density per steradian.
    """
    concentration = np.degrees(1) ** 2 / np.asarray(variance_deg2)
    return fisher_log_normalization(concentration) + concentration * np.subtract(cosine, 1)
