"""Convert arrival times at Fermi to those at the solar system's barycentre, with ERFA's built-in ephemeris.

ERFA is the library of standard astronomical routines that Astropy uses. TT (Terrestrial Time) is the time scale of
clocks on the Earth, and TDB (Barycentric Dynamical Time) is its counterpart at the barycentre.
"""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from magnetrawl.timing._clock import EPOCH_MJD, EPOCH_TT_S

_LIGHT_KM_S = erfa.CMPS / 1000
_AU_KM = erfa.DAU / 1000
_SUN_S = erfa.SRS * erfa.AULT / 2
"""The Sun's GM/c³ in seconds."""
_STEP_S = 16
"""The ephemeris is slow, so it is interpolated with this step, over which the Earth's path bends by only 20 cm."""


def _earth_ephemeris(met: np.ndarray) -> list[np.ndarray]:
    """Return TDB − TT in s, and the Earth's barycentric position, barycentric velocity and heliocentric position.

    The vectors are in km and km/s, with the shape (times, 3).
    """
    steps = np.unique(met // _STEP_S)
    nodes_met = _STEP_S * np.union1d(steps, steps + 1)
    epoch_jd, tt_days = erfa.DJM0 + EPOCH_MJD, (nodes_met + EPOCH_TT_S) / erfa.DAYSEC
    tdb_less_tt_s = erfa.dtdb(epoch_jd, tt_days, 0.0, 0.0, 0.0, 0.0)
    from_sun, from_barycentre = erfa.epv00(epoch_jd, tt_days + tdb_less_tt_s / erfa.DAYSEC)
    vectors = from_barycentre["p"], from_barycentre["v"] / erfa.DAYSEC, from_sun["p"]
    interpolated = [np.column_stack([np.interp(met, nodes_met, _AU_KM * axis) for axis in each.T]) for each in vectors]
    return [np.interp(met, nodes_met, tdb_less_tt_s), *interpolated]


def barycentric_correction_s(met: ArrayLike, toward: ArrayLike, position_km: ArrayLike) -> np.ndarray:
    """Return the correction from a photon's arrival time at Fermi, in TT, to that at the barycentre, in TDB.

    It is the sum of the light travel time, the difference of the two time scales and the Sun's Shapiro delay.

    Parameters
    ----------
    met
        Mission elapsed times in seconds, shape (times,).
    toward
        J2000 unit vectors toward the source, shape (3,) or (times, 3).
    position_km
        Fermi's J2000 position relative to the Earth's centre, shape (3,) or (times, 3).

    Returns
    -------
    numpy.ndarray
        The seconds to add, shape (times,). NaN where the direction or the position is NaN.
    """
    met, toward, position_km = np.array(met, float, ndmin=1), np.asarray(toward, float), np.asarray(position_km, float)
    if not len(met):
        return np.empty(0)
    tdb_less_tt_s, earth_km, earth_km_s, from_sun_km = _earth_ephemeris(met)
    einstein_s = tdb_less_tt_s + np.vecdot(earth_km_s, position_km) / _LIGHT_KM_S**2
    roemer_s = np.vecdot(earth_km + position_km, toward) / _LIGHT_KM_S
    from_sun_au = (from_sun_km + position_km) / _AU_KM
    shapiro_s = 2 * _SUN_S * np.log(np.linalg.norm(from_sun_au, axis=1) + np.vecdot(from_sun_au, toward))
    return einstein_s + roemer_s + shapiro_s


def barycentric_mjd(met: ArrayLike, correction_s: ArrayLike) -> np.ndarray:
    """Convert mission elapsed times to barycentric Modified Julian Dates.

    Parameters
    ----------
    met
        Mission elapsed times in seconds.
    correction_s
        Their corrections, from `barycentric_correction_s`.

    Returns
    -------
    numpy.ndarray
        The MJD in TDB. As a 64-bit float it has a resolution of 0.6 µs.
    """
    return EPOCH_MJD + (np.add(met, correction_s) + EPOCH_TT_S) / erfa.DAYSEC
