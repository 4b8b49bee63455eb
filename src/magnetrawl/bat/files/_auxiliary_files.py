"""The attitude, working detectors and clock that go with a file. A failed trigger has none of its own."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from magnetrawl.bat.files._archive import Archive, BatFile
from magnetrawl.bat.files._attitude import Attitude, SlewError
from magnetrawl.bat.files._clock import clock_offset_s, tells_clock
from magnetrawl.bat.files._detectors import read_working_detectors, without_silent_modules, working_from_counts
from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError
from magnetrawl.files import BadFiles, leading_keywords
from magnetrawl.timing import Intervals

DAY_S = 86400
_Content = TypeVar("_Content")

log = logging.getLogger(__name__)


class Reader:
    """It notes the names of the files that it opens, and their faults. A bad file is not opened twice."""

    def __init__(self) -> None:
        self.opened: set[str] = set()
        self.bad_files = BadFiles()
        self._faults: dict[Path, str] = {}

    def __call__(self, read: Callable[[Path], _Content], path: Path) -> _Content:
        if path in self._faults:
            raise InputError(path.name, self._faults[path])
        self.opened.add(path.name)
        try:
            return read(path)
        except InputError as error:
            self.bad_files.note(path, error)
            self._faults[path] = error.args[1]
            raise InputError(path.name, error.args[1]) from error


def _distance_s(file: BatFile, time_s: float) -> float:
    return max(file.span_s[0] - time_s, time_s - file.span_s[1], 0) if file.span_s else np.inf


class AuxiliaryFiles:
    """Times are on Swift's clock."""

    def __init__(self, archive: Archive, read: Reader, settings: BatImaging) -> None:
        self._archive, self._read, self._settings = archive, read, settings
        self._attitudes: dict[Path, Attitude] = {}
        self._still_times: dict[Path, Intervals] = {}

    def _attitude(self, file: BatFile) -> Attitude:
        if file.path not in self._attitudes:
            self._attitudes[file.path] = self._read(Attitude.read, file.path)
        return self._attitudes[file.path]

    def _attitude_files(self, file: BatFile, start_s: float, stop_s: float) -> list[BatFile]:
        """Its own observation's, and then all that may cover the time, since observations interleave."""
        files = self._archive.of_kind("attitude")
        own = [each for each in files if each.observation == file.observation]
        return own + [each for each in files if each not in own and each.near(start_s, stop_s)]

    def steady(self, file: BatFile, start_s: float, stop_s: float) -> tuple[Rotation, BatFile]:
        """The attitude of an image, and the file that has it."""
        faults = []
        for each in self._attitude_files(file, start_s, stop_s):
            try:
                return self._attitude(each).steady(start_s, stop_s, self._settings), each
            except InputError as error:
                faults.append(error)
        if not faults:
            raise InputError(file.path, "no attitude file goes with it, of its own observation or another")
        # A file that knows of a slew says more than one that was of another target at the time.
        raise next((fault for fault in faults if isinstance(fault, SlewError)), faults[0])

    def is_flagged(self, used: BatFile, start_s: float, stop_s: float) -> bool | None:
        """Ask every attitude file of the observation that gave an image's attitude, since not all keep the flags."""
        answers = set()
        for each in self._archive.of_kind("attitude"):
            if each.observation == used.observation:
                with self._read.bad_files.noting(each.path):
                    answers.add(self._attitude(each).is_flagged(start_s, stop_s, self._settings))
        return max((answer for answer in answers if answer is not None), default=None)

    def still_times(self, file: BatFile) -> Intervals:
        """The part of a file's span in which Swift is known to hold still."""
        assert file.span_s
        if file.path not in self._still_times:
            still = Intervals.of()
            for each in self._attitude_files(file, *file.span_s):
                with self._read.bad_files.noting(each.path):
                    still |= self._attitude(each).still_times(self._settings)
            self._still_times[file.path] = still & Intervals.of(*file.span_s)
        return self._still_times[file.path]

    def _mapped(self, file: BatFile, running: str, counts: np.ndarray, time_s: float) -> np.ndarray | None:
        """By the maps of its own observation, or of that which was running, or of the nearest within a day."""
        maps = self._archive.of_kind("detector_map")
        maps = [each for each in maps if each.observation == file.observation or each.near(time_s, time_s, DAY_S)]
        maps.sort(
            key=lambda each: (
                each.observation != file.observation,
                each.observation != running,
                _distance_s(each, time_s),
            )
        )
        read, faults = partial(read_working_detectors, time_s=time_s), []
        for observation in dict.fromkeys(each.observation for each in maps):
            try:
                flags = [self._read(read, each.path) for each in maps if each.observation == observation]
            except InputError as error:
                log.warning("%s; looking for another detector map", error)
                faults.append(error)
                continue
            working = np.all(flags, axis=0) & np.isfinite(counts)
            return working if observation == file.observation else without_silent_modules(counts, working)
        if faults:
            raise faults[0]
        return None

    def working(self, file: BatFile, attitude_file: BatFile, counts: np.ndarray, time_s: float) -> np.ndarray:
        """The detectors that were on. `counts` are those of the whole file or map."""
        working = self._mapped(file, attitude_file.observation, counts, time_s)
        if working is None:
            working = working_from_counts(file.path, counts)
        if not working.any():
            raise InputError(file.path, "no detector was working")
        return working

    def clock_offset_s(self, path: Path, header: Mapping[str, Any]) -> float:
        """A file without UTCFINIT takes that of the one that starts nearest. The clock drifts by 5 ms in a day."""
        if tells_clock(header) or "TSTART" not in header:
            return clock_offset_s(path, header)
        readable = [each for each in self._archive.files if not each.header_error]
        delays_s = {each.path: abs(each.span_s[0] - header["TSTART"]) for each in readable if each.span_s}
        for other in sorted((each for each in delays_s if delays_s[each] < DAY_S), key=delays_s.__getitem__):
            if len(keywords := leading_keywords(other, ("TSTART", "UTCFINIT"))) == 2:
                log.warning("%s has no UTCFINIT; taking that of %s", path.name, other.name)
                self._read.opened.add(other.name)
                return clock_offset_s(other, keywords | {"TIMEZERO": header.get("TIMEZERO")})
        raise InputError(path, "has no UTCFINIT, nor has any file within a day, so the Swift clock cannot be corrected")
