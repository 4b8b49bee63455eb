"""Track the raw files of one day's job: which have arrived since the job last ran, and which have disappeared.

Files are compared by name and size, and unreadable ones also by content. Their modification times and their folder are
ignored, so an archive can be copied or moved without repeating any job.

Raw files are the missions' own data files. A job's inventory lists those that it found and read, and its record is the
JSON file that says how its results were made. A bad file is one that could not be read. GBM's attitude comes from a
day's poshist file or from the trigdat file of an on-board trigger, and files with `_bn` in their names belong to such a
trigger.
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
    """Describe an archive as a job's record does, without any local path.

    Parameters
    ----------
    archive
        The archive, as the config gives it.

    Returns
    -------
    str
        The address of a remote archive, `simulated`, or `folder` for any local folder.
    """
    if is_remote(archive):
        return archive.rstrip("/")
    return archive if archive == "simulated" else "folder"


def _unzipped(name: str) -> str:
    """Return a file's name without `.gz`."""
    return name.removesuffix(".gz")


def _signature(path: Path, *, is_bad: bool) -> str:
    """Return the signature that shows whether a file has changed: its size, and for a bad file also a content hash."""
    size = str(path.stat().st_size)
    return f"{size} {content_digest(path)}" if is_bad else size


def _was_repaired(path: Path, error: str | None) -> bool:
    """Return whether a file that was truncated or empty is now complete.

    This test is needed for inventories that earlier releases of magnetrawl wrote, which store no signatures.
    """
    if not error or not re.search("truncated|not a whole|empty", error):
        return False
    try:
        check_fits(path)
    except InputError:
        return False
    return True


@dataclass
class RawFiles(PathsAsText, ABC):
    """The raw files of one day's job, for use both when the run is planned and in the job itself.

    Methods that take `earlier` compare the files with that record of the job's previous run.
    """

    instrument: ClassVar[str]
    """The section of the config that names the archive."""

    purpose: str
    """The kind of download, such as `gbm` or `bat_rates`, which is also its folder under `raw`."""
    archive: str
    """The archive, as the config gives it."""
    folder: Path
    """The folder in which the job reads the files."""
    day: date
    inventory: Path
    """The path of the job's inventory, the list of the files that it read when it last ran."""
    keeps_downloads: bool
    """Whether downloaded files stay on disk after the job."""
    _before_reading: dict[Path, str] = field(default_factory=dict, init=False)

    @abstractmethod
    def available_paths(self) -> list[Path]:
        """Return the files in the folder whose arrival or change is a reason to run the job again."""

    @abstractmethod
    def _lacking(self, used: Collection[str], unusable: Collection[str], earlier: JobRecord | None) -> list[str]:
        """Return the names among `used`, the files read before, for which the folder has no usable equivalent."""

    @property
    def source(self) -> str:
        """The archive, as a job's record names it."""
        return archive_label(self.archive)

    def _signatures(self) -> dict[Path, str]:
        """Return the signature (the size) of each of the job's files in the folder."""
        return {path: _signature(path, is_bad=False) for path in self.available_paths() if path.exists()}

    def files_read(self) -> dict[str, str | None]:
        """Map the name of each file that the job last read to its error, or to None if the file was good."""
        return files_used(self.inventory) if self.inventory.exists() else {}

    def lost_files(self, earlier: JobRecord | None, unusable: Collection[str] = ()) -> list[str]:
        """Return the names of the files that were good before, and that are now missing or among the `unusable`."""
        before = earlier.raw if earlier else {}
        if before.get("source") == "simulated":
            return []
        if not self.inventory.exists():
            # Without the inventory the names are unknown, so only the number of files in the record can be compared.
            has_fewer = len(self.available_paths()) < before.get("n_files", 0)
            return [f"those that {self.inventory.name} listed"] if has_fewer else []
        return self._lacking([name for name, error in self.files_read().items() if not error], unusable, earlier)

    def new_files(self, earlier: JobRecord) -> list[str]:
        """Return the names of the files in the folder that are new, or that have changed since the job last ran."""
        signatures = self._signatures()
        # `declined` is the hash of a set of files that the job has already tried and rejected (see `origin`).
        if (
            not signatures
            or not self.inventory.exists()
            or earlier.raw.get("declined") == self._signatures_digest(signatures)
        ):
            return []
        # `seen` has the stored signature of each file that was in the folder when the job last started.
        seen, errors = files_seen(self.inventory), self.files_read()
        known = set(map(_unzipped, seen))

        def differs(path: Path) -> bool:
            if not seen.get(path.name):
                # No signature is stored, so the file is compared by name. Zipping or unzipping does not make it new.
                return _unzipped(path.name) not in known or _was_repaired(path, errors.get(path.name))
            return seen[path.name] != (_signature(path, is_bad=True) if errors.get(path.name) else signatures[path])

        return sorted(path.name for path in signatures if differs(path))

    @staticmethod
    def _signatures_digest(signatures: Mapping[Path, str]) -> str:
        """Return one hash of the names and signatures of all the files."""
        return digest(sorted(f"{path.name} {signature}" for path, signature in signatures.items()))

    def is_on_disk(self, earlier: JobRecord | None) -> bool:
        """Return whether the job could run again on all its files without a download."""
        if is_remote(self.archive):
            return (self.folder / DOWNLOAD_RECORD).exists() and is_download_complete(self.folder)
        return self.folder.exists() and not self.lost_files(earlier)

    def record_folder_state(self) -> None:
        """Record the folder's files before the job reads them, so that a later arrival is new to the next run."""
        self._before_reading = {} if self.archive == "simulated" else self._signatures()

    def require_nothing_lost(self, earlier: JobRecord | None, unusable: Collection[str] = ()) -> None:
        """Raise a `LessDataError` if a file that was good before is now missing or unusable."""
        if self.archive == "simulated" or not (gone := self.lost_files(earlier, unusable)):
            return
        if is_remote(self.archive):
            # Without this record, the next run downloads the files again.
            remove(self.folder / DOWNLOAD_RECORD)
        cause = f"has no good copy of {len(gone)} of the files that {self.day} had before, such as {gone[0]}"
        raise LessDataError(self.archive, f"{cause}. The earlier results are kept")

    def take_inventory(self, path: str, read: Iterable[str], bad: Mapping[str, str], earlier: JobRecord | None) -> None:
        """Write the inventory of the files that the job has read, or raise a `LessDataError` if some are lost."""
        self.require_nothing_lost(earlier, bad)
        seen = {
            file.name: _signature(file, is_bad=True) if file.name in bad else signature
            for file, signature in self._before_reading.items()
        }
        write_inventory(path, seen, read, bad)

    def origin(self, *, is_declined: bool = False) -> dict[str, Any]:
        """Return what the job's record stores about its raw files.

        `is_declined` marks the folder's present files as tried and rejected, so that they trigger no further rerun.
        """
        origin = {"source": self.source, "n_files": len(self._before_reading)}
        if is_declined:
            origin["declined"] = self._signatures_digest(self._before_reading)
        # The stored request says which times were asked for, and which files the server had for them.
        return origin | (read_request(self.folder) if is_remote(self.archive) else {})

    def discard(self) -> None:
        """Delete the files if they were downloaded and the config does not keep downloads."""
        if is_remote(self.archive) and not self.keeps_downloads:
            remove(self.folder)


@dataclass
class GbmFiles(RawFiles):
    """The Fermi/GBM event (TTE) and attitude files of one day's job."""

    instrument = "gbm"

    times: Intervals | None
    """The intervals that the job reads, in mission elapsed time. None means the day and an hour on either side."""
    hours: tuple[int, ...] = ()
    """The hours (0 to 23) to search. It is empty for a follow-up, which searches around times that the user gives."""
    triggers: Sequence[str] | None = None
    """The names of some on-board triggers, if the search reads only their files."""

    def _chosen(self, names: Iterable[str]) -> list[str]:
        """Return the names that the job would choose to read among these."""
        files = choose_day_files(map(Path, names), self.day, self.triggers)
        return [path.name for path in (files if self.times is None else files.during(self.times)).paths]

    def files(self) -> DayFiles:
        """Return the files that the job reads.

        A search of single hours does not read the neighbouring hours, which would triple its data.
        """
        files = find_day_files(self.folder, self.day, self.triggers)
        if is_remote(self.archive):
            # The omissions say why events may be missing. Only the server's listing shows that, so the download stored
            # them.
            files = replace(files, omissions=Omissions(*read_request(self.folder).get("omissions", ())))
        return files if self.times is None else files.during(self.times)

    def available_paths(self) -> list[Path]:
        """Return the paths of the files that the job would read now."""
        return self.files().paths if self.folder.exists() else []

    def is_complete(self) -> bool:
        """Return whether the search has had a good file for every detector and hour that it needs."""
        good = (name for name, error in self.files_read().items() if not error)
        return RequestedData(self.day, self.hours, self.triggers).is_complete(good)

    def _lacking(self, used: Collection[str], unusable: Collection[str], earlier: JobRecord | None) -> list[str]:
        """Return the names of the files that the job read and still needs, but that have no usable equivalent."""
        before = choose_day_files(map(Path, used), self.day)
        # Without attitude, or with the neighbouring days' events alone, nothing was searched that could be lost.
        if not before.attitude or not before.during(Intervals.of(*day_span_met(self.day))).tte:
            return []
        usable = {path.name for path in self.available_paths() if path.exists() and path.name not in unusable}
        unzipped = set(map(_unzipped, usable))
        # A higher version of a file can replace a lower one, and a poshist file can replace a trigdat file.
        lacking = [name for name in self._chosen({*used, *usable}) if _unzipped(name) not in unzipped]
        if self.triggers is not None:
            return self._lacking_of_triggers(lacking, usable)
        if RequestedData(self.day, tuple(range(24))).is_complete(usable):
            # Triggered files only repeat the hourly ones.
            return [name for name in lacking if "_bn" not in name]
        return lacking

    def _lacking_of_triggers(self, lacking: list[str], usable: Collection[str]) -> list[str]:
        """Return the files that count as lost under `gbm.data: triggered`.

        The config may choose less data than was searched before, but a day's results are never replaced by an empty
        search.
        """
        files = choose_day_files(map(Path, usable), self.day, self.triggers)
        if not files.tte or not files.attitude:
            return lacking or [f"events of {name}" for name in self.triggers or ()]
        # A trigdat file can replace the poshist file that a search of the whole day has read.
        return [name for name in lacking if "_poshist_" not in name]


@dataclass
class BatFiles(RawFiles):
    """The Swift/BAT files of one day's job: rates, or events and scaled maps with the files needed to image them."""

    instrument = "bat"

    kinds: tuple[str, ...]
    """The kinds of file that the job reads, such as `rates` or `events`."""
    background_days: int = 0
    """The number of days before and after the job's day whose files it may read."""

    def available_paths(self) -> list[Path]:
        """Return the paths of the files in the folder that have data of the job's day."""
        # `Archive.around` lists the BAT files in the folder, except those filed under months far from the day.
        return [file.path for file in Archive.around(self.folder, self.day).on(self.day, *self.kinds)]

    def _lacking(self, used: Collection[str], unusable: Collection[str], earlier: JobRecord | None) -> list[str]:
        """Return the names of the files that the job read before and that are now missing or unusable."""
        files = Archive.around(self.folder, self.day, self.background_days).files
        usable = {
            _unzipped(file.path.name) for file in files if not file.header_error and file.path.name not in unusable
        }
        if is_remote(self.archive):
            # A download's request has the wanted times (`asked`) and the server's files for them (`offered`). A file
            # may be absent merely because its time is no longer wanted, so none counts as lost unless all the earlier
            # times are still requested.
            before, wanted = earlier.raw if earlier else {}, read_request(self.folder).get("asked", [])
            if "asked" in before:
                used = set(used) & set(before["offered"]) if set(before["asked"]) <= set(wanted) else ()
            elif usable or not wanted:
                # The earlier times are unknown, so only a download that yields no usable file shows a loss.
                return []
        # The two calibration files (BAT's coded mask and alignment) may come from outside the archive.
        from_archive = (name for name in used if kind_of(name) not in ("aperture", "teldef"))
        return sorted(name for name in from_archive if _unzipped(name) not in usable)
