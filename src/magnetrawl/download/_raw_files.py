"""The raw files of one day's job: which have come since it last ran, and which are gone.

Files are told apart by name and size, and bad ones by content too. Their dates and their folder count for nothing.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, ClassVar

from magnetrawl.bat import Archive, kind_of
from magnetrawl.config import is_remote
from magnetrawl.download._scratch import DOWNLOAD_RECORD, is_download_complete, read_request
from magnetrawl.errors import InputError
from magnetrawl.files import check_fits, files_seen, files_used, remove, write_inventory
from magnetrawl.gbm import DayFiles, Omissions, RequestedData, choose_day_files, find_day_files
from magnetrawl.jobs import LessDataError, PathsAsText
from magnetrawl.provenance import JobRecord, content_digest, digest
from magnetrawl.timing import Intervals, day_span_met


def archive_label(archive: str) -> str:
    """Give what a record says of an archive: its address, `simulated`, or `folder` wherever that folder lies."""
    if is_remote(archive):
        return archive.rstrip("/")
    return archive if archive == "simulated" else "folder"


def _unzipped(name: str) -> str:
    return name.removesuffix(".gz")


def _mark(path: Path, *, is_bad: bool) -> str:
    size = str(path.stat().st_size)
    return f"{size} {content_digest(path)}" if is_bad else size


def _was_mended(path: Path, fault: str | None) -> bool:
    """For the inventories of earlier releases, which have no marks."""
    if not fault or not re.search("truncated|not a whole|empty", fault):
        return False
    try:
        check_fits(path)
    except InputError:
        return False
    return True


@dataclass
class RawFiles(PathsAsText, ABC):
    """What the planning of a run and the job itself both need to know of a job's raw files."""

    instrument: ClassVar[str]
    """The section of the config that names the archive."""

    purpose: str
    """The kind of download, which is also its folder under `raw`."""
    archive: str
    """As the config gives it."""
    folder: Path
    """Where the job reads them."""
    day: date
    inventory: Path
    """The list of those that were read before."""
    keeps_downloads: bool
    _before_reading: dict[Path, str] = field(default_factory=dict, init=False)

    @abstractmethod
    def offered(self) -> list[Path]:
        """Give the files in the folder whose arrival or change is a reason to run the job again."""

    @abstractmethod
    def _lacking(self, used: Collection[str], unusable: Collection[str], earlier: JobRecord | None) -> list[str]:
        """Those of the files used before that the job would miss now."""

    @property
    def source(self) -> str:
        """The archive, as a record names it."""
        return archive_label(self.archive)

    def _marks(self) -> dict[Path, str]:
        return {path: _mark(path, is_bad=False) for path in self.offered() if path.exists()}

    def used(self) -> dict[str, str | None]:
        """Give the files that were read before, each with its fault if it had one."""
        return files_used(self.inventory) if self.inventory.exists() else {}

    def gone(self, earlier: JobRecord | None, unusable: Collection[str] = ()) -> list[str]:
        """Name the files that served before, and that the folder no longer has or has only as these bad ones."""
        before = earlier.raw if earlier else {}
        if before.get("source") == "simulated":
            return []
        if not self.inventory.exists():
            has_fewer = len(self.offered()) < before.get("n_files", 0)
            return [f"those that {self.inventory.name} listed"] if has_fewer else []
        return self._lacking([name for name, fault in self.used().items() if not fault], unusable, earlier)

    def gained(self, earlier: JobRecord) -> list[str]:
        """Name the files in the folder that are new, or that differ from those that the job saw."""
        marks = self._marks()
        if not marks or not self.inventory.exists() or earlier.raw.get("declined") == self._state(marks):
            return []
        seen, faults = files_seen(self.inventory), self.used()
        known = set(map(_unzipped, seen))

        def differs(path: Path) -> bool:
            if not seen.get(path.name):
                return _unzipped(path.name) not in known or _was_mended(path, faults.get(path.name))
            return seen[path.name] != (_mark(path, is_bad=True) if faults.get(path.name) else marks[path])

        return sorted(path.name for path in marks if differs(path))

    @staticmethod
    def _state(marks: Mapping[Path, str]) -> str:
        return digest(sorted(f"{path.name} {mark}" for path, mark in marks.items()))

    def is_at_hand(self, earlier: JobRecord | None) -> bool:
        """Say whether the job could run again on all its files without a download."""
        if is_remote(self.archive):
            return (self.folder / DOWNLOAD_RECORD).exists() and is_download_complete(self.folder)
        return self.folder.exists() and not self.gone(earlier)

    def look(self) -> None:
        """Note what the folder holds before the job reads it. A file that comes later is new to the next run."""
        self._before_reading = {} if self.archive == "simulated" else self._marks()

    def require_nothing_gone(self, earlier: JobRecord | None, unusable: Collection[str] = ()) -> None:
        """Raise a `LessDataError` if `gone` names any file."""
        if self.archive == "simulated" or not (gone := self.gone(earlier, unusable)):
            return
        if is_remote(self.archive):
            # The next run then asks the server again.
            remove(self.folder / DOWNLOAD_RECORD)
        cause = f"lacks, or has spoilt, {len(gone)} of the files that {self.day} had before, such as {gone[0]}"
        raise LessDataError(self.archive, f"{cause}. The earlier results are kept")

    def take_inventory(self, path: str, read: Iterable[str], bad: Mapping[str, str], earlier: JobRecord | None) -> None:
        """List the files that the job has read, or raise a `LessDataError`."""
        self.require_nothing_gone(earlier, bad)
        seen = {
            file.name: _mark(file, is_bad=True) if file.name in bad else mark
            for file, mark in self._before_reading.items()
        }
        write_inventory(path, seen, read, bad)

    def origin(self, *, is_declined: bool = False) -> dict[str, Any]:
        """Give what the job's record says of its raw files."""
        origin = {"source": self.source, "n_files": len(self._before_reading)}
        if is_declined:
            origin["declined"] = self._state(self._before_reading)
        return origin | (read_request(self.folder) if is_remote(self.archive) else {})

    def discard(self) -> None:
        """Delete the files, if they were downloaded for this job alone."""
        if is_remote(self.archive) and not self.keeps_downloads:
            remove(self.folder)


@dataclass
class GbmFiles(RawFiles):
    """Fermi/GBM's events and attitude."""

    instrument = "gbm"

    times: Intervals | None
    """The times that the job reads, in MET. None stands for the whole day and the hour on either side."""
    hours: tuple[int, ...] = ()
    """Those that a search asks for."""
    triggers: Sequence[str] | None = None
    """The names of some on-board triggers, if a search asks only for their files."""

    def _chosen(self, names: Iterable[str]) -> list[str]:
        files = choose_day_files(map(Path, names), self.day, self.triggers)
        return [path.name for path in (files if self.times is None else files.during(self.times)).paths]

    def files(self) -> DayFiles:
        """Give the files that the job reads. Single hours go without those on either side, which would triple them."""
        files = find_day_files(self.folder, self.day, self.triggers)
        if is_remote(self.archive):
            files = replace(files, omissions=Omissions(*read_request(self.folder).get("omissions", ())))
        return files if self.times is None else files.during(self.times)

    def offered(self) -> list[Path]:
        """Give the paths of those files."""
        return self.files().paths if self.folder.exists() else []

    def is_complete(self) -> bool:
        """Say whether a search has had a good file of every detector and hour that it asks for."""
        good = (name for name, fault in self.used().items() if not fault)
        return RequestedData(self.day, self.hours, self.triggers).is_complete(good)

    def _lacking(self, used: Collection[str], unusable: Collection[str], earlier: JobRecord | None) -> list[str]:
        before = choose_day_files(map(Path, used), self.day)
        # Without attitude, or with the neighbouring days' events alone, nothing was searched that could be lost.
        if not before.attitude or not before.during(Intervals.of(*day_span_met(self.day))).tte:
            return []
        usable = {path.name for path in self.offered() if path.exists() and path.name not in unusable}
        unzipped = set(map(_unzipped, usable))
        # A higher version stands in for a lower one, and a poshist for a trigdat.
        lacking = [name for name in self._chosen({*used, *usable}) if _unzipped(name) not in unzipped]
        if self.triggers is not None:
            return self._lacking_of_triggers(lacking, usable)
        if RequestedData(self.day, tuple(range(24))).is_complete(usable):
            # Triggered files only repeat the hourly ones.
            return [name for name in lacking if "_bn" not in name]
        return lacking

    def _lacking_of_triggers(self, lacking: list[str], usable: Collection[str]) -> list[str]:
        """The config may ask for less than was searched before, but a day's results do not give way to nothing."""
        files = choose_day_files(map(Path, usable), self.day, self.triggers)
        if not files.tte or not files.attitude:
            return lacking or [f"events of {name}" for name in self.triggers or ()]
        # A trigdat stands in for the poshist that a search of the whole day has read.
        return [name for name in lacking if "_poshist_" not in name]


@dataclass
class BatFiles(RawFiles):
    """Swift/BAT's rates, or its events and scaled maps with what it takes to image them."""

    instrument = "bat"

    kinds: tuple[str, ...]
    background_days: int = 0
    """The job may read files of so many days on either side."""

    def offered(self) -> list[Path]:
        """Give the files in the folder that are of the job's day."""
        return [file.path for file in Archive.around(self.folder, self.day).on(self.day, *self.kinds)]

    def _lacking(self, used: Collection[str], unusable: Collection[str], earlier: JobRecord | None) -> list[str]:
        files = Archive.around(self.folder, self.day, self.background_days).files
        usable = {
            _unzipped(file.path.name) for file in files if not file.header_error and file.path.name not in unusable
        }
        if is_remote(self.archive):
            # A download holds only the files of its triggers, so it is compared only if none of those has gone.
            before, asked = earlier.raw if earlier else {}, read_request(self.folder).get("asked", [])
            if "asked" in before:
                used = set(used) & set(before["offered"]) if set(before["asked"]) <= set(asked) else ()
            elif usable or not asked:
                return []
        # The calibration may come from outside the archive.
        own = (name for name in used if kind_of(name) not in ("aperture", "teldef"))
        return sorted(name for name in own if _unzipped(name) not in usable)
