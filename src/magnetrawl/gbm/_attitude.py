"""Where Fermi is and how it is turned, from poshist or trigdat files."""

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
"""The limb. A lower ray counts as hidden, and `atmospheric_transmission` says what is left of a higher one."""
SAA_FLAG = 2
"""The bit of its FLAGS that is set in the South Atlantic Anomaly."""
POSHIST_TABLE = "GLAST POS HIST"
"""The name of a poshist file's table."""
_REACH_S = 15.0
"""The sky turns by 1° in this time; farther from any record the attitude counts as unknown."""


@dataclass(frozen=True)
class Pointing:
    """The spacecraft at one instant."""

    quaternion: np.ndarray
    """Scalar last; takes spacecraft axes to J2000."""
    position_km: np.ndarray

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> Self:
        """Build the pointing from the columns `quaternion` and `position_km` of a trigger's row in a table."""
        return cls(np.array(row["quaternion"]), np.array(row["position_km"]))

    def to_spacecraft(self, j2000: np.ndarray) -> np.ndarray:
        return j2000 @ Rotation.from_quat(self.quaternion).as_matrix()

    def to_j2000(self, spacecraft: np.ndarray) -> np.ndarray:
        return spacecraft @ Rotation.from_quat(self.quaternion).as_matrix().T

    @property
    def earth_j2000(self) -> np.ndarray:
        return -normalized(self.position_km)

    @property
    def earth_spacecraft(self) -> np.ndarray:
        return self.to_spacecraft(self.earth_j2000)

    @property
    def earth_radius_deg(self) -> float:
        return float(np.degrees(np.arcsin(OPAQUE_EARTH_RADIUS_KM / np.linalg.norm(self.position_km))))

    def sees(self, j2000: np.ndarray) -> np.ndarray:
        return separation_deg(j2000, self.earth_j2000) > self.earth_radius_deg


@dataclass(frozen=True)
class Attitude:
    """Records in order of time: MET in s, quaternions (records, 4), J2000 positions (records, 3), SAA flags."""

    met: np.ndarray
    quaternions: np.ndarray
    positions_km: np.ndarray
    in_saa: np.ndarray

    @property
    def known(self) -> Intervals:
        return Intervals.of(self.met - _REACH_S, self.met + _REACH_S)

    @property
    def saa(self) -> Intervals:
        return Intervals.of(self.met[self.in_saa] - 1, self.met[self.in_saa] + 1)

    def position_km(self, met: np.ndarray) -> np.ndarray:
        """Give Fermi's place at some times at which the attitude is known, (times, 3)."""
        return np.column_stack([np.interp(met, self.met, axis) for axis in self.positions_km.T])

    def sees(self, j2000: np.ndarray, met: np.ndarray) -> np.ndarray:
        """Whether one direction is clear of the Earth at each of these times, at which the attitude is known."""
        positions_km = self.position_km(met)
        distance_km = np.linalg.norm(positions_km, axis=1)
        limb_cosine = np.sqrt(np.maximum(1 - (OPAQUE_EARTH_RADIUS_KM / distance_km) ** 2, 0))
        return -positions_km @ j2000 / distance_km < limb_cosine

    def visible(self, j2000: np.ndarray, times: Intervals) -> Intervals:
        """Give those of some times at which one direction is clear of the Earth, to a tenth of a second."""
        if not len(times):
            return times
        edges_met = np.arange(np.floor(10 * times.starts[0]), np.ceil(10 * times.stops[-1]) + 1) / 10
        return times & Intervals.where(self.sees(j2000, edges_met[:-1] + 0.05), edges_met)

    def at(self, met: float) -> Pointing:
        after = int(np.searchsorted(self.met, met))
        pair = np.clip([after - 1, after], 0, len(self.met) - 1)
        times = self.met[pair]
        if not 0 < times[1] - times[0] <= 2 * _REACH_S:
            nearest = pair[np.argmin(np.abs(times - met))]
            return Pointing(self.quaternions[nearest], self.positions_km[nearest])
        # Slerp works on rotations, so a quaternion that flips sign between records does no harm.
        rotation = Slerp(times, Rotation.from_quat(self.quaternions[pair]))(met)
        position_km = [np.interp(met, times, axis) for axis in self.positions_km[pair].T]
        return Pointing(rotation.as_quat(), np.array(position_km))


def _read_poshist(path: Path) -> tuple[np.ndarray, ...]:
    file = open_fits(path, "poshist")
    met = file.column(POSHIST_TABLE, "SCLK_UTC")
    quaternions = np.column_stack([file.column(POSHIST_TABLE, f"QSJ_{k}") for k in "1234"])
    positions_km = np.column_stack([file.column(POSHIST_TABLE, f"POS_{axis}") for axis in "XYZ"]) / 1000
    has_flags = "FLAGS" in file.table(POSHIST_TABLE).columns.names
    flags = file.column(POSHIST_TABLE, "FLAGS", int) if has_flags else np.zeros(len(met), int)
    return met, quaternions, positions_km, (flags & SAA_FLAG) > 0


def _read_trigdat(path: Path) -> tuple[np.ndarray, ...]:
    file = open_fits(path, "trigdat")
    met = (file.column("EVNTRATE", "TIME") + file.column("EVNTRATE", "ENDTIME")) / 2
    return met, file.column("EVNTRATE", "SCATTITD"), file.column("EVNTRATE", "EIC"), np.zeros(len(met), bool)


def _filled_records(path: Path) -> tuple[np.ndarray, ...]:
    met, quaternions, positions_km, in_saa = (_read_trigdat if "_trigdat_" in path.name else _read_poshist)(path)
    is_rotation = np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.01
    valid = np.isfinite(met) & is_rotation & (np.linalg.norm(positions_km, axis=1) > OPAQUE_EARTH_RADIUS_KM)
    if len(valid) and not valid.any():
        raise InputError(path, "no record has a unit quaternion and a position in orbit")
    return met[valid], quaternions[valid], positions_km[valid], in_saa[valid]


def read_attitude(paths: Iterable[Path], bad_files: BadFiles | None = None) -> Attitude:
    """Join any number of poshist and trigdat files. A bad one is an error, unless there is a place to note it."""
    parts: list[tuple[np.ndarray, ...]] = [(np.empty(0), np.empty((0, 4)), np.empty((0, 3)), np.empty(0, bool))]
    for path in paths:
        with nullcontext() if bad_files is None else bad_files.noting(path):
            parts.append(_filled_records(path))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    _, in_order = np.unique(columns[0], return_index=True)
    return Attitude(*(column[in_order] for column in columns))
