"""Interpolate and extrapolate Fermi's position from the records of its orbit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

_GM_KM3_S2 = 398600.4418
"""The gravitational constant times the Earth's mass."""
_MAX_GAP_S = 240.0
"""Larger gaps between records are not interpolated. Over this time a circular arc stays within 1 km of the true orbit.
"""
_MIN_EXTRAPOLATION_S = 2.0
"""A single record is used for this long. In that time Fermi moves 15 km, or 0.05 ms of light travel time."""
_BASELINE_S = 30.0
"""Extrapolation uses two records this far apart, because the positions in a trigdat file (the data of an on-board
trigger) change only once a second.
"""


def _along_arcs(record_met: np.ndarray, record_km: np.ndarray, met: np.ndarray) -> np.ndarray:
    """Return the position at each time on a circular orbit through the records before and after it.

    Before the first record or after the last, the orbit through two records at that end is extrapolated.
    """
    last = len(record_met) - 1
    if last == 0:
        return record_km[0]
    after = record_met.searchsorted(met).clip(1, last)
    before = after - 1
    after[met < record_met[0]] = min(record_met.searchsorted(record_met[0] + _BASELINE_S), last)
    before[met > record_met[-1]] = max(record_met.searchsorted(record_met[-1] - _BASELINE_S) - 1, 0)
    rad_per_s = np.sqrt(_GM_KM3_S2 / np.linalg.norm(record_km, axis=1).mean() ** 3)
    since, until = rad_per_s * (met - record_met[before]), rad_per_s * (record_met[after] - met)
    weighted_km = np.sin(until)[:, None] * record_km[before] + np.sin(since)[:, None] * record_km[after]
    return weighted_km / np.sin(since + until)[:, None]


@dataclass(frozen=True)
class Orbit:
    """Records of Fermi's position, in order of time. Build one with `of`."""

    met: np.ndarray
    """The time of each record in seconds, shape (records,)."""
    positions_km: np.ndarray
    """The J2000 position relative to the Earth's centre, shape (records, 3)."""

    @classmethod
    def of(cls, met: ArrayLike, positions_km: ArrayLike) -> Self:
        """Build an orbit from records in any order and shape. Of records with the same time, the first is kept."""
        met, first = np.unique(np.ravel(met).astype(float), return_index=True)
        return cls(met, np.reshape(positions_km, (-1, 3))[first].astype(float))

    def position_km(self, met: ArrayLike) -> np.ndarray:
        """Return Fermi's J2000 position at each time, shape (times, 3).

        It is NaN more than 120 s from any record. A short series of records is extrapolated less far, and a single one
        by 2 s.
        """
        met = np.array(met, float, ndmin=1)
        positions_km = np.full((len(met), 3), np.nan)
        breaks = np.flatnonzero(np.diff(self.met) > _MAX_GAP_S) + 1
        for record_met, record_km in zip(np.split(self.met, breaks), np.split(self.positions_km, breaks), strict=True):
            if len(record_met):
                extrapolation_s = np.clip(2 * np.ptp(record_met), _MIN_EXTRAPOLATION_S, _MAX_GAP_S / 2)
                is_near = (met >= record_met[0] - extrapolation_s) & (met <= record_met[-1] + extrapolation_s)
                positions_km[is_near] = _along_arcs(record_met, record_km, met[is_near])
        return positions_km
