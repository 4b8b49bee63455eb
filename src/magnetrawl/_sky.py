"""Directions as J2000 unit vectors, with x, y and z on the last axis."""

import erfa
import numpy as np
from numpy.typing import ArrayLike

_MET_ZERO_JULIAN_DATE = 2451910.5


def normalized(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def unit_vector(ra_deg: ArrayLike, dec_deg: ArrayLike) -> np.ndarray:
    return erfa.s2c(np.radians(ra_deg), np.radians(dec_deg))


def ra_dec_deg(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ra, dec = erfa.c2s(vectors)
    return np.degrees(ra) % 360, np.degrees(dec)


def separation_deg(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.degrees(erfa.sepp(first, second))


def random_directions(rng: np.random.Generator, count: int) -> np.ndarray:
    """Isotropic unit vectors, shape (count, 3)."""
    return normalized(rng.normal(size=(count, 3)))


def galactic_latitude_deg(ra_deg: ArrayLike, dec_deg: ArrayLike) -> np.ndarray:
    return np.degrees(erfa.icrs2g(np.radians(ra_deg), np.radians(dec_deg))[1])


def ecliptic_latitude_deg(ra_deg: ArrayLike, dec_deg: ArrayLike) -> np.ndarray:
    return np.degrees(erfa.eqec06(erfa.DJ00, 0.0, np.radians(ra_deg), np.radians(dec_deg))[1])


def sun_direction(met: float) -> np.ndarray:
    """The Sun as seen from the Earth, to 0.01°."""
    earth_from_sun, _ = erfa.epv00(_MET_ZERO_JULIAN_DATE, met / erfa.DAYSEC)
    return normalized(-earth_from_sun["p"])
