"""Find the attitude, the working detectors and the clock correction for an event file or a scaled map.

The data of a failed trigger (a rate increase for which BAT's on-board image showed no source) come without these
auxiliary files, so those of other observations are used.

The attitude is the spacecraft's orientation. A scaled map has each detector's counts, summed on board over one
interval. A detector map marks the detectors that were working. The header keyword UTCFINIT is the correction from
Swift's clock to UTC, and a file's span is the time from its start to its stop.
"""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from magnetrawl.bat.files._archive import Archive, BatFile
from magnetrawl.bat.files._attitude import Attitude, SlewError
from magnetrawl.bat.files._clock import clock_offset_s, has_clock_correction
from magnetrawl.bat.files._detectors import read_working_detectors, without_dead_modules, working_from_counts
from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError
from magnetrawl.files import BadFiles, leading_keywords
from magnetrawl.timing import Intervals

DAY_S = 86400
_Content = TypeVar("_Content")

log = logging.getLogger(__name__)


class Reader:
    """A wrapper for reading files that records their names and errors. A file that failed once is not opened again."""

    def __init__(self) -> None:
        self.opened: set[str] = set()
        self.bad_files = BadFiles()
        self._errors: dict[Path, str] = {}

    def __call__(self, read: Callable[[Path], _Content], path: Path) -> _Content:
        if path in self._errors:
            raise InputError(path.name, self._errors[path])
        self.opened.add(path.name)
        try:
            return read(path)
        except InputError as error:
            self.bad_files.note(path, error)
            self._errors[path] = error.args[1]
            raise InputError(path.name, error.args[1]) from error


def _distance_s(file: BatFile, time_s: float) -> float:
    """Return how far a time lies outside a file's span: zero inside it, and infinity if the span is unknown."""
    return max(file.span_s[0] - time_s, time_s - file.span_s[1], 0) if file.span_s else np.inf


class AuxiliaryFiles:
    """The attitude files, detector maps and clock corrections of an archive. Times are on Swift's clock."""

    def __init__(self, archive: Archive, read: Reader, settings: BatImaging) -> None:
        self._archive, self._read, self._settings = archive, read, settings
        self._attitudes: dict[Path, Attitude] = {}
        self._steady_times: dict[Path, Intervals] = {}

    def _attitude(self, file: BatFile) -> Attitude:
        """Return the content of an attitude file, reading it only once."""
        if file.path not in self._attitudes:
            self._attitudes[file.path] = self._read(Attitude.read, file.path)
        return self._attitudes[file.path]

    def _attitude_files(self, file: BatFile, start_s: float, stop_s: float) -> list[BatFile]:
        """List the attitude files of this file's observation, and then all others that may cover the interval."""
        files = self._archive.of_kind("attitude")
        own = [other for other in files if other.observation == file.observation]
        return own + [other for other in files if other not in own and other.near(start_s, stop_s)]

    def steady(self, file: BatFile, start_s: float, stop_s: float) -> tuple[Rotation, BatFile]:
        """Return the attitude for an image and the file that it came from. Raise an `InputError` if none is steady."""
        errors = []
        for attitude_file in self._attitude_files(file, start_s, stop_s):
            try:
                return self._attitude(attitude_file).steady(start_s, stop_s, self._settings), attitude_file
            except InputError as error:
                errors.append(error)
        if not errors:
            raise InputError(file.path, "no attitude file goes with it, of its own observation or another")
        # A slew is the most informative error, since the other files may only be of another target at that time.
        raise next((error for error in errors if isinstance(error, SlewError)), errors[0])

    def is_flagged(self, used: BatFile, start_s: float, stop_s: float) -> bool | None:
        """Return whether the attitude flags are bad during an image, or None if no file has flags for that time.

        Not every attitude file has the flags, so all those of the same observation as `used` are read.
        """
        flags = set()
        for attitude_file in self._archive.of_kind("attitude"):
            if attitude_file.observation == used.observation:
                with self._read.bad_files.noting(attitude_file.path):
                    flags.add(self._attitude(attitude_file).is_flagged(start_s, stop_s, self._settings))
        return max((flag for flag in flags if flag is not None), default=None)

    def steady_times(self, file: BatFile) -> Intervals:
        """Return the parts of a file's span in which Swift's attitude is known and steady."""
        assert file.span_s
        if file.path not in self._steady_times:
            steady = Intervals.of()
            for attitude_file in self._attitude_files(file, *file.span_s):
                with self._read.bad_files.noting(attitude_file.path):
                    steady |= self._attitude(attitude_file).steady_times(self._settings)
            self._steady_times[file.path] = steady & Intervals.of(*file.span_s)
        return self._steady_times[file.path]

    def _working_from_maps(
        self, file: BatFile, attitude_observation: str, counts: np.ndarray, time_s: float
    ) -> np.ndarray | None:
        """Return the working detectors according to a detector map, or None if there is no map.

        The maps of the file's own observation are preferred, then those of the observation that gave the attitude, and
        then the nearest within a day.
        """
        maps = self._archive.of_kind("detector_map")
        maps = [
            map_file
            for map_file in maps
            if map_file.observation == file.observation or map_file.near(time_s, time_s, DAY_S)
        ]
        maps.sort(
            key=lambda map_file: (
                map_file.observation != file.observation,
                map_file.observation != attitude_observation,
                _distance_s(map_file, time_s),
            )
        )
        read, errors = partial(read_working_detectors, time_s=time_s), []
        for observation in dict.fromkeys(map_file.observation for map_file in maps):
            try:
                flags = [self._read(read, map_file.path) for map_file in maps if map_file.observation == observation]
            except InputError as error:
                log.warning("%s; looking for another detector map", error)
                errors.append(error)
                continue
            working = np.all(flags, axis=0) & np.isfinite(counts)
            # Another observation's map is of another time, so whole modules of detectors may have been off since.
            return working if observation == file.observation else without_dead_modules(counts, working)
        if errors:
            raise errors[0]
        return None

    def working(self, file: BatFile, attitude_file: BatFile, counts: np.ndarray, time_s: float) -> np.ndarray:
        """Return the working detectors, from a detector map or else from `counts`, the totals of the file or map."""
        working = self._working_from_maps(file, attitude_file.observation, counts, time_s)
        if working is None:
            working = working_from_counts(file.path, counts)
        if not working.any():
            raise InputError(file.path, "no detector was working")
        return working

    def clock_offset_s(self, path: Path, header: Mapping[str, Any]) -> float:
        """Return a file's offset to Fermi's clock, borrowing UTCFINIT from another file if necessary.

        The other file is the one with the nearest start time within a day, in which the clock drifts by only 5 ms.
        """
        if has_clock_correction(header) or "TSTART" not in header:
            return clock_offset_s(path, header)
        readable = [each for each in self._archive.files if not each.header_error]
        delays_s = {each.path: abs(each.span_s[0] - header["TSTART"]) for each in readable if each.span_s}
        for other in sorted((each for each in delays_s if delays_s[each] < DAY_S), key=delays_s.__getitem__):
            if len(keywords := leading_keywords(other, ("TSTART", "UTCFINIT"))) == 2:
                log.warning("%s has no UTCFINIT; taking that of %s", path.name, other.name)
                self._read.opened.add(other.name)
                return clock_offset_s(other, keywords | {"TIMEZERO": header.get("TIMEZERO")})
        raise InputError(path, "has no UTCFINIT, nor has any file within a day, so the Swift clock cannot be corrected")
