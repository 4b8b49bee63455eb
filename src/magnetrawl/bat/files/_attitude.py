"""Read where Swift pointed. An image is made with a single attitude, so none can be made during a slew or a gap.

The attitude is Swift's orientation, and a slew is its turn from one target to the next.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError
from magnetrawl.files import FitsFile, open_fits
from magnetrawl.timing import Intervals

_WITHIN_10_ARCMIN, _SETTLED, _IN_SAFEHOLD = 0, 1, 3
"""The positions of three bits in the column FLAGS of the attitude control system's table ACS_DATA. They say that Swift
is within 10 arcmin of its target, that it has settled after a slew, and that it is in its safe mode.
"""


class SlewError(InputError):
    """Swift's attitude is known during an interval, but it changes too much for an image."""


def _read_flags(file: FitsFile) -> tuple[np.ndarray, np.ndarray]:
    """Return the sorted times of the attitude control system's flags, and whether each is bad. There may be none."""
    if "ACS_DATA" not in file.hdus or not {"TIME", "FLAGS"} <= set(
        map(str.upper, file.table("ACS_DATA").columns.names)
    ):
        return np.empty(0), np.empty(0, bool)
    time_s, bits = file.column("ACS_DATA", "TIME"), file.column("ACS_DATA", "FLAGS", np.uint8)
    if bits.ndim == 1:
        # Some writers store the eight bits as one byte.
        bits = np.unpackbits(bits[:, None], axis=1)
    if bits.shape[1] <= _IN_SAFEHOLD:
        raise file.wrong_kind("FLAGS in ACS_DATA holds fewer than four bits in each row")
    is_bad = (bits[:, _WITHIN_10_ARCMIN] == 0) | (bits[:, _SETTLED] == 0) | (bits[:, _IN_SAFEHOLD] != 0)
    order = np.argsort(time_s)
    return time_s[order], is_bad[order]


@dataclass(frozen=True)
class Attitude:
    """Swift's orientation as a function of time, from one attitude file."""

    path: Path
    time_s: np.ndarray
    """The time of each row, on Swift's clock."""
    quaternions: np.ndarray
    """The rotations from spacecraft axes to J2000 axes, with the scalar component last, (rows, 4)."""
    flag_time_s: np.ndarray
    """The times of the attitude control system's flags, on Swift's clock."""
    flag_is_bad: np.ndarray
    """Whether Swift was off its target, not settled or in safehold at each of those times."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read an attitude file, keeping the rows with a finite time and a unit quaternion."""
        file = open_fits(path, "Swift attitude")
        time_s, quaternions = file.column("ATTITUDE", "TIME"), file.column("ATTITUDE", "QPARAM")
        if quaternions.shape != (len(time_s), 4):
            raise file.wrong_kind("QPARAM does not hold four numbers in each row")
        valid = np.isfinite(time_s) & (np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.01)
        time_s, rows = np.unique(time_s[valid], return_index=True)
        return cls(path, time_s, quaternions[valid][rows], *_read_flags(file))

    def is_flagged(self, start_s: float, stop_s: float, settings: BatImaging) -> bool | None:
        """Return whether any flag that applies to an interval is bad, or None if the file has no flag for that time."""
        first, last = np.searchsorted(self.flag_time_s, [start_s, stop_s], "right")
        # The last flag before the interval applies too, unless it is more than `max_attitude_gap_s` old.
        rows = slice(max(first - 1, 0), last)
        is_recent = self.flag_time_s[rows] >= start_s - settings.max_attitude_gap_s
        return bool(self.flag_is_bad[rows][is_recent].any()) if is_recent.any() else None

    def steady_times(self, settings: BatImaging) -> Intervals:
        """Return the times at which Swift barely moves from one row to the next.

        A slow drift can still add up over a long image, so `steady` checks each image's whole interval.
        """
        if len(self.time_s) < 2:
            return Intervals.of()
        rotations = Rotation.from_quat(self.quaternions)
        moved_arcmin = 60 * np.degrees((rotations[:-1].inv() * rotations[1:]).magnitude())
        is_known = np.diff(self.time_s) <= settings.max_attitude_gap_s
        return Intervals.where(is_known & (moved_arcmin <= settings.max_slew_arcmin), self.time_s)

    def steady(self, start_s: float, stop_s: float, settings: BatImaging) -> Rotation:
        """Return the attitude at the middle of an interval. Raise an `InputError` if it is unknown or changes there."""
        first, last = np.searchsorted(self.time_s, start_s, "right") - 1, np.searchsorted(self.time_s, stop_s)
        if first < 0 or last == len(self.time_s):
            raise InputError(self.path, "the attitude does not cover the interval")
        time_s, rotations = self.time_s[first : last + 1], Rotation.from_quat(self.quaternions[first : last + 1])
        if (gap_s := np.diff(time_s).max()) > settings.max_attitude_gap_s:
            raise InputError(self.path, f"gap of {gap_s:.0f} s in the attitude")
        if (
            moved_arcmin := 60 * np.degrees((rotations[0].inv() * rotations).magnitude().max())
        ) > settings.max_slew_arcmin:
            raise SlewError(self.path, f"Swift was slewing, by {moved_arcmin:.0f} arcmin in {np.ptp(time_s):.1f} s")
        return Slerp(time_s, rotations)((start_s + stop_s) / 2)
