"""Read Fermi's position and orientation from poshist or trigdat files, and find which sources the Earth hides.

The attitude is Fermi's orientation. A poshist file gives Fermi's position and attitude through a day, and a trigdat
file around one on-board trigger.
"""

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from magnetrawl.errors import InputError
from magnetrawl.files import BadFiles, open_fits
from magnetrawl.sky import normalized, separation_deg
from magnetrawl.timing import Intervals

OPAQUE_EARTH_RADIUS_KM = 6371.0 + 70.0
"""A source is occulted if its ray passes within this radius. `atmospheric_transmission` applies to higher rays."""
SAA_FLAG = 2
"""The bit of a poshist file's FLAGS column that is set while Fermi is in the South Atlantic Anomaly (SAA)."""
POSHIST_TABLE = "GLAST POS HIST"
"""The name of a poshist file's table."""
_MAX_EXTRAPOLATION_S = 15.0
"""Fermi turns by 1° in this time. At times farther than this from any record, the attitude is treated as unknown."""


@dataclass(frozen=True)
class Pointing:
    """Fermi's orientation and position at one instant."""

    quaternion: np.ndarray
    """The rotation from spacecraft axes to J2000 axes, with the scalar component last."""
    position_km: np.ndarray
    """The position relative to the Earth's centre, in J2000 axes."""

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> Self:
        """Build the pointing from the columns `quaternion` and `position_km` of a trigger's row in a table."""
        return cls(np.array(row["quaternion"]), np.array(row["position_km"]))

    def to_spacecraft(self, j2000: np.ndarray) -> np.ndarray:
        """Rotate vectors of shape (..., 3) from J2000 axes to spacecraft axes."""
        return j2000 @ Rotation.from_quat(self.quaternion).as_matrix()

    def to_j2000(self, spacecraft: np.ndarray) -> np.ndarray:
        """Rotate vectors of shape (..., 3) from spacecraft axes to J2000 axes."""
        return spacecraft @ Rotation.from_quat(self.quaternion).as_matrix().T

    @property
    def earth_j2000(self) -> np.ndarray:
        """The unit vector toward the Earth's centre, in J2000 axes."""
        return -normalized(self.position_km)

    @property
    def earth_spacecraft(self) -> np.ndarray:
        """The unit vector toward the Earth's centre, in spacecraft axes."""
        return self.to_spacecraft(self.earth_j2000)

    @property
    def earth_radius_deg(self) -> float:
        """The angular radius of the Earth and its opaque lower atmosphere, as seen from Fermi."""
        return float(np.degrees(np.arcsin(OPAQUE_EARTH_RADIUS_KM / np.linalg.norm(self.position_km))))

    def sees(self, j2000: np.ndarray) -> np.ndarray:
        """Return True for each direction that the Earth does not occult."""
        return separation_deg(j2000, self.earth_j2000) > self.earth_radius_deg


@dataclass(frozen=True)
class Attitude:
    """Fermi's orientation and position, as a series of records in order of time."""

    met: np.ndarray
    """The mission elapsed time (MET) of each record, in s."""
    quaternions: np.ndarray
    """The rotations from spacecraft axes to J2000 axes, with the scalar component last, (records, 4)."""
    positions_km: np.ndarray
    """The positions relative to the Earth's centre, in J2000 axes, (records, 3)."""
    in_saa: np.ndarray
    """Whether Fermi was in the South Atlantic Anomaly at each record."""

    @property
    def known(self) -> Intervals:
        """The times that are close enough to a record for the attitude to be known."""
        return Intervals.of(self.met - _MAX_EXTRAPOLATION_S, self.met + _MAX_EXTRAPOLATION_S)

    @property
    def saa(self) -> Intervals:
        """The times within 1 s of a record in the South Atlantic Anomaly."""
        return Intervals.of(self.met[self.in_saa] - 1, self.met[self.in_saa] + 1)

    def position_km(self, met: np.ndarray) -> np.ndarray:
        """Interpolate Fermi's position, (times, 3). The attitude must be known at these times."""
        return np.column_stack([np.interp(met, self.met, axis) for axis in self.positions_km.T])

    def sees(self, j2000: np.ndarray, met: np.ndarray) -> np.ndarray:
        """Return True for each time at which one direction is not occulted. The attitude must be known then."""
        positions_km = self.position_km(met)
        distance_km = np.linalg.norm(positions_km, axis=1)
        limb_cosine = np.sqrt(np.maximum(1 - (OPAQUE_EARTH_RADIUS_KM / distance_km) ** 2, 0))
        return -positions_km @ j2000 / distance_km < limb_cosine

    def visible(self, j2000: np.ndarray, times: Intervals) -> Intervals:
        """Return the parts of some intervals in which one direction is not occulted, to a precision of 0.1 s."""
        if not len(times):
            return times
        edges_met = np.arange(np.floor(10 * times.starts[0]), np.ceil(10 * times.stops[-1]) + 1) / 10
        return times & Intervals.where(self.sees(j2000, edges_met[:-1] + 0.05), edges_met)

    def at(self, met: float) -> Pointing:
        """Interpolate the pointing at one time. In a gap or outside the records, return that of the nearest record."""
        after = int(np.searchsorted(self.met, met))
        pair = np.clip([after - 1, after], 0, len(self.met) - 1)
        times = self.met[pair]
        if not 0 < times[1] - times[0] <= 2 * _MAX_EXTRAPOLATION_S:
            nearest = pair[np.argmin(np.abs(times - met))]
            return Pointing(self.quaternions[nearest], self.positions_km[nearest])
        # Slerp works on rotations, so a quaternion that flips sign between records does no harm.
        rotation = Slerp(times, Rotation.from_quat(self.quaternions[pair]))(met)
        position_km = [np.interp(met, times, axis) for axis in self.positions_km[pair].T]
        return Pointing(rotation.as_quat(), np.array(position_km))


def _read_poshist(path: Path) -> tuple[np.ndarray, ...]:
    """Read the times, quaternions, positions in km and SAA flags of a position history (poshist) file."""
    file = open_fits(path, "poshist")
    met = file.column(POSHIST_TABLE, "SCLK_UTC")
    # SCLK_UTC is the time in MET, QSJ_1 to QSJ_4 are the quaternion, and POS is the position in metres.
    quaternions = np.column_stack([file.column(POSHIST_TABLE, f"QSJ_{k}") for k in "1234"])
    positions_km = np.column_stack([file.column(POSHIST_TABLE, f"POS_{axis}") for axis in "XYZ"]) / 1000
    has_flags = "FLAGS" in file.table(POSHIST_TABLE).columns.names
    flags = file.column(POSHIST_TABLE, "FLAGS", int) if has_flags else np.zeros(len(met), int)
    return met, quaternions, positions_km, (flags & SAA_FLAG) > 0


def _read_trigdat(path: Path) -> tuple[np.ndarray, ...]:
    """Read the same columns as `_read_poshist` from an on-board trigger's trigdat file. No SAA flag is set."""
    file = open_fits(path, "trigdat")
    # EVNTRATE is the table of count rates. Its column SCATTITD is the quaternion, and EIC the position in km.
    met = (file.column("EVNTRATE", "TIME") + file.column("EVNTRATE", "ENDTIME")) / 2
    return met, file.column("EVNTRATE", "SCATTITD"), file.column("EVNTRATE", "EIC"), np.zeros(len(met), bool)


def _valid_records(path: Path) -> tuple[np.ndarray, ...]:
    """Read an attitude file, keeping the records with a finite time, a unit quaternion and a position in orbit."""
    met, quaternions, positions_km, in_saa = (_read_trigdat if "_trigdat_" in path.name else _read_poshist)(path)
    is_rotation = np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.01
    valid = np.isfinite(met) & is_rotation & (np.linalg.norm(positions_km, axis=1) > OPAQUE_EARTH_RADIUS_KM)
    if len(valid) and not valid.any():
        raise InputError(path, "no record has a unit quaternion and a position in orbit")
    return met[valid], quaternions[valid], positions_km[valid], in_saa[valid]


def read_attitude(paths: Iterable[Path], bad_files: BadFiles | None = None) -> Attitude:
    """Read any number of poshist and trigdat files, and merge their records.

    Parameters
    ----------
    paths
        The files, in any order.
    bad_files
        If given, an unreadable file is noted here and skipped. Otherwise it raises an `InputError`.

    Returns
    -------
    Attitude
        The valid records in order of time, without repeated times.
    """
    parts: list[tuple[np.ndarray, ...]] = [(np.empty(0), np.empty((0, 4)), np.empty((0, 3)), np.empty(0, bool))]
    for path in paths:
        with nullcontext() if bad_files is None else bad_files.noting(path):
            parts.append(_valid_records(path))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    _, in_order = np.unique(columns[0], return_index=True)
    return Attitude(*(column[in_order] for column in columns))
