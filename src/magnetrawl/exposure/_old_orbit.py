"""Reconstruct Fermi's orbit for a day whose search stored Fermi's position only at the times of triggers.

Earlier releases of magnetrawl stored no more than that.
"""

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from magnetrawl.gbm import EQUATOR_KM
from magnetrawl.sky import normalized, separation_deg

_GM_KM3_S2, _J2 = 398600.4, 1.08263e-3
"""The Earth's gravitational parameter GM, and its oblateness coefficient J₂."""
_MIN_APART_S, _MAX_APART_S = 0.5, 2400
"""The range of separations in time allowed for the two triggers that give the first guess of the orbital plane."""
_REACH_S = 900
"""The orbit is extrapolated beyond the triggers by at most this time, or by their own time span if that is longer."""
_MAX_MISFIT_DEG = 1
"""The fit is rejected if it misses any known position by more than this angle, as seen from the Earth's centre."""


def _directions(elements: np.ndarray, time_s: np.ndarray, radius_km: float) -> np.ndarray:
    """Return Fermi's direction from the Earth's centre on a circular orbit that precesses with the Earth's bulge."""
    node, inclination, phase, turns_per_day = elements
    speed = 2 * np.pi * turns_per_day / 86400
    precession = -1.5 * speed * _J2 * (EQUATOR_KM / radius_km) ** 2 * np.cos(inclination)
    angles = np.column_stack(np.broadcast_arrays(node + precession * time_s, inclination, phase + speed * time_s))
    return Rotation.from_euler("ZXZ", angles).apply([1, 0, 0])


def fitted_positions_km(known_met: np.ndarray, known_km: np.ndarray, wanted_met: np.ndarray) -> np.ndarray | None:
    """Fit a circular orbit to some known positions, and return the positions at `wanted_met`, as (times, 3).

    Return None if the known positions do not determine the orbit at all of those times.
    """
    known_met, rows = np.unique(known_met, return_index=True)
    seen, apart_s = normalized(known_km[rows]), np.diff(known_met)
    usable_s = np.where((apart_s > _MIN_APART_S) & (apart_s < _MAX_APART_S), apart_s, 0)
    if not usable_s.any():
        return None
    reach_s = max(_REACH_S, np.ptp(known_met))
    if wanted_met.min() < known_met[0] - reach_s or wanted_met.max() > known_met[-1] + reach_s:
        return None
    first, radius_km = int(usable_s.argmax()), float(np.linalg.norm(known_km, axis=1).mean())
    # The first guess is the orbit through the usable pair of positions that lie farthest apart in time, with the period
    # from Kepler's third law. Its Euler angles are the ascending node, the inclination and the phase.
    pole = normalized(np.cross(seen[first], seen[first + 1]))
    angles = Rotation.from_matrix(np.column_stack([seen[first], np.cross(pole, seen[first]), pole])).as_euler("ZXZ")
    guess = np.append(angles, 86400 / (2 * np.pi) * np.sqrt(_GM_KM3_S2 / radius_km**3))
    time_s = known_met - known_met[first]
    best = least_squares(lambda elements: (_directions(elements, time_s, radius_km) - seen).ravel(), guess).x
    if separation_deg(_directions(best, time_s, radius_km), seen).max() > _MAX_MISFIT_DEG:
        return None
    return radius_km * _directions(best, wanted_met - known_met[first], radius_km)
