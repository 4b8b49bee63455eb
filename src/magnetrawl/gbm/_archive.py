"""Choose the GBM files that the search of one day reads, using only the files' names.

A local archive may be a flat folder, or may have the same directory tree as HEASARC.

A TTE file lists one detector's time-tagged events (photons). It is either continuous or "triggered", which means that
it covers only the minutes around a trigger that GBM found on board. A poshist file gives Fermi's position and attitude
through a day, and a trigdat file around one on-board trigger. MET is Fermi's mission elapsed time, in seconds.
"""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Literal, NamedTuple

from magnetrawl.config import FIRST_HOURLY_DAY
from magnetrawl.errors import InputError
from magnetrawl.gbm._detectors import DETECTORS
from magnetrawl.timing import Intervals, day_span_met, met_from_utc

_FILE_NAME = re.compile(
    r"glg_(?:(?P<tte>tte)_(?P<detector>n[0-9ab]|b[01])|(?P<attitude>poshist|trigdat)_(?:n[0-9ab]|b[01]|all))_"
    r"(?P<bn>bn)?(?P<day>\d{6})(?:(?P<thousandths>\d{3})|_(?P<hour>\d\d)z)?_v(?P<version>\d+)\.fits?(?:\.gz)?"
)
"""Matches names such as `glg_tte_n0_131229_06z_v00.fit.gz` (hourly) and `glg_tte_n0_bn131229277_v00.fit` (triggered).
"""
_UNDATED_TTE = r"^glg_tte(?!_\w\w_(?:bn)?\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{3})?[_.])"
"""Matches the name of a TTE file that has no valid date in the usual place."""
_DATED_FOLDER = re.compile(r"(?:^|/)(20\d\d(?:/\d\d){0,2}|bn\d{9})$")
_TREE = ("FTP", "fermi", "data", "gbm")
_TRIGGER_MARGIN = timedelta(minutes=20)
"""The files of an on-board trigger are assumed to contain data up to this long before and after the trigger."""
_MISSING, _SKIPPED = "the GBM archive has no", "these TTE files were skipped"
_NO_DAILY_TREE = f"{_MISSING} daily/ folder of continuous data, only the minutes around GBM's own triggers"

_Kind = Literal["hourly", "fraction", "triggered"]
"""The kinds of file name. `fraction` is continuous TTE named by its start in thousandths of a day, with no end time."""
_SPANS: dict[_Kind, tuple[timedelta, timedelta]] = {
    "hourly": (timedelta(), timedelta(hours=1)),
    "fraction": (-_TRIGGER_MARGIN, timedelta(days=1)),
    "triggered": (-_TRIGGER_MARGIN, _TRIGGER_MARGIN),
}
"""For each kind of file, the earliest and latest time of its data, relative to the time in its name."""


@dataclass(frozen=True, order=True)
class _File:
    """The information in the name of a GBM file. The field order sorts the versions of one file in ascending order."""

    product: str
    detector: str
    start: datetime
    kind: _Kind
    version: int
    path: Path


class Omissions(NamedTuple):
    """The reasons why a day may have fewer events than GBM recorded. Each is a clause for the user, or empty."""

    lacking: str = ""
    """Says that the archive has no folder of continuous data, or no files of a requested on-board trigger."""
    skipped: str = ""
    """Lists the TTE files that were skipped because their names could not be parsed."""

    @staticmethod
    def in_note(note: str) -> list[str]:
        """Return the clauses of a note that report such omissions."""
        return [note_part for note_part in note.split("; ") if note_part.startswith((_MISSING, _SKIPPED))]


@dataclass(frozen=True)
class DayFiles:
    """The files that a day's search reads: the highest version of each, in the order of reading."""

    tte: dict[str, list[Path]]
    """The event files of each detector that has any."""
    attitude: list[Path]
    """The poshist or trigdat files."""
    omissions: Omissions = field(default_factory=Omissions)
    """The reasons why some of the day's events may be missing."""

    @property
    def paths(self) -> list[Path]:
        """The event files and the attitude files, in one list."""
        return [path for paths in (*self.tte.values(), self.attitude) for path in paths]

    def during(self, times: Intervals) -> "DayFiles":
        """Select the files that, according to their names, may contain some of these times (MET)."""
        tte = {name: _files_overlapping(paths, times) for name, paths in self.tte.items()}
        attitude = [path for path in self.attitude if "_trigdat_" not in path.name or len(named_span(path) & times)]
        return replace(self, tte={name: paths for name, paths in tte.items() if paths}, attitude=attitude)


def _parse(path: Path) -> _File | None:
    """Parse the name of a TTE, poshist or trigdat file. Return None for any other name."""
    if not (name := _FILE_NAME.fullmatch(path.name)) or (name["bn"] and not name["thousandths"]):
        return None
    try:
        start = datetime.strptime(name["day"], "%y%m%d")
    except ValueError:
        return None
    start += timedelta(days=int(name["thousandths"] or 0) / 1000, hours=int(name["hour"] or 0))
    kind: _Kind = "triggered" if name["bn"] else "fraction" if name["thousandths"] else "hourly"
    return _File(name["tte"] or name["attitude"], name["detector"] or "all", start, kind, int(name["version"]), path)


def _span(file: _File) -> Intervals:
    """Return the interval of MET that a file may cover, given its kind and the time in its name."""
    start_met = met_from_utc(file.start.replace(tzinfo=UTC))
    return Intervals.of(*(start_met + offset.total_seconds() for offset in _SPANS[file.kind]))


def named_span(path: Path) -> Intervals:
    """Return the interval of MET that a file may cover according to its name, or no interval for an unknown name."""
    return _span(file) if (file := _parse(path)) else Intervals.of()


def _files_overlapping(paths: list[Path], times: Intervals) -> list[Path]:
    """Select the files of one detector that may contain some of these times. The paths must be in order of time."""
    overlapping, covered_later = [], Intervals.of()
    for file in filter(None, map(_parse, reversed(paths))):
        span = _span(file)
        if file.kind == "fraction":
            # The name gives no end time, but the file ends about where the next continuous file begins.
            span -= covered_later
        if file.kind != "triggered":
            next_met = met_from_utc((file.start + _TRIGGER_MARGIN).replace(tzinfo=UTC))
            # Two days are longer than any file's span.
            covered_later = Intervals.of(next_met, next_met + 2 * 86400)
        if len(span & times):
            overlapping.append(file.path)
    return overlapping[::-1]


def _may_contain(folder: str, days: list[date]) -> bool:
    """Return False for a folder that is named after other dates, so that the whole archive is never listed."""
    if not (dated := _DATED_FOLDER.search(folder)):
        return True
    return any(f"{day:%Y/%m/%d}".startswith(dated[1]) or dated[1].startswith(f"bn{day:%y%m%d}") for day in days)


def _name_pattern(day: date) -> re.Pattern[str]:
    """Return a pattern for file names dated within one day of `day`, and for TTE names without a valid date."""
    stamps = "|".join(f"{day + timedelta(step):%y%m%d}" for step in (-1, 0, 1))
    return re.compile(f"_(?:bn)?(?:{stamps})|{_UNDATED_TTE}")


def _walk(archive: Path, day: date) -> Iterator[Path]:
    """Yield the files in a local archive whose names match `_name_pattern`."""

    def refuse(error: OSError) -> None:
        raise InputError(error.filename, f"cannot be listed ({error.strerror})")

    days, matches_day = [day + timedelta(step) for step in (-1, 0, 1)], _name_pattern(day).search
    for folder, subfolders, names in os.walk(archive, onerror=refuse, followlinks=True):
        subfolders[:] = [name for name in subfolders if name[0] != "." and _may_contain(f"{folder}/{name}", days)]
        yield from (Path(folder, name) for name in names if matches_day(name))


def _skipped_files_note(paths: Iterable[Path], day: date) -> str:
    """Return the text of `Omissions.skipped`, given the files whose names could not be parsed."""
    matches_day = _name_pattern(day).search
    names = sorted({path.name for path in paths if path.name.startswith("glg_tte") and matches_day(path.name)})
    return f"{_SKIPPED}, since their names are not of the archive's form: {', '.join(names)}" if names else ""


def _missing_files_note(
    tte: list[_File], day: date, triggers: Sequence[str] | None, top_folders: Collection[str]
) -> str:
    """Return the text of `Omissions.lacking`, given the TTE files that were found."""
    if triggers is not None:
        absent = [name for name in triggers if not any(f"_{name}_" in file.path.name for file in tte)]
        return f"{_MISSING} TTE files of {', '.join(absent)}" if absent else ""
    has_only_triggers = "triggers" in top_folders and "daily" not in top_folders
    has_continuous = any(file.kind != "triggered" for file in tte)
    # Before `FIRST_HOURLY_DAY` the archive has no hourly TTE files, so their absence is not reported.
    return _NO_DAILY_TREE if has_only_triggers and not has_continuous and day >= FIRST_HOURLY_DAY else ""


def choose_day_files(
    paths: Iterable[Path], day: date, triggers: Sequence[str] | None = None, *, top_folders: Collection[str] = ()
) -> DayFiles:
    """Choose the files that the search of one day reads.

    If a continuous and a triggered file contain the same events, the continuous file is read first.

    Parameters
    ----------
    paths
        The available files. They need not exist, since only their names are used.
    day
        The UTC day.
    triggers
        The names of some on-board triggers, such as `bn131229277`, if only their events are to be read.
    top_folders
        The names of the folders at the top of the archive's GBM tree. They show whether it has continuous data at all.

    Returns
    -------
    DayFiles
        The chosen files, and the reasons why any are missing.
    """
    midnight, one_day, one_hour = datetime(day.year, day.month, day.day), timedelta(days=1), timedelta(hours=1)
    parsed = {path: _parse(path) for path in paths}
    found = sorted(filter(None, parsed.values()))
    if triggers is not None:
        found = [file for file in found if file.product == "poshist" or file.path.name.split("_")[3] in triggers]
    # `found` is sorted, so the highest version of each file replaces the others.
    latest = {(file.product, file.detector, file.start, file.kind): file for file in found}.values()

    def pick(product: str, kind: _Kind, before: timedelta, after: timedelta) -> list[_File]:
        same_kind = (file for file in latest if (file.product, file.kind) == (product, kind))
        return [file for file in same_kind if midnight - before <= file.start < midnight + one_day + after]

    # The hours before and after the day are needed for the background at midnight. The hour before also contains the
    # day's first events.
    hourly, fractions = pick("tte", "hourly", one_hour, one_hour), pick("tte", "fraction", one_day, _TRIGGER_MARGIN)
    triggered = pick("tte", "triggered", _TRIGGER_MARGIN, _TRIGGER_MARGIN)
    # A poshist file is named by its day alone, which `_parse` counts as the kind `hourly`.
    attitude = pick("poshist", "hourly", timedelta(), timedelta())
    # Without the day's poshist file, the triggers' trigdat files are used, or else the adjacent days' poshist files.
    if triggered and not attitude:
        trigdat = pick("trigdat", "triggered", _TRIGGER_MARGIN, _TRIGGER_MARGIN)
        attitude = trigdat or pick("poshist", "hourly", one_day, one_day)
    # Triggered files are sorted as if they began later, so that a continuous file with the same events comes first.
    tte = sorted(
        hourly + fractions + triggered, key=lambda file: file.start + _TRIGGER_MARGIN * (file.kind == "triggered")
    )
    by_detector = {detector: [file.path for file in tte if file.detector == detector] for detector in DETECTORS}
    # All of the previous day's `fraction` files were picked, so those that end long before this day are dropped.
    if fractions:
        padded_day = Intervals.of(*day_span_met(day)).padded(one_hour.total_seconds())
        by_detector = {detector: _files_overlapping(own, padded_day) for detector, own in by_detector.items()}
    unknown = (path for path, file in parsed.items() if not file)
    omissions = Omissions(_missing_files_note(tte, day, triggers, top_folders), _skipped_files_note(unknown, day))
    return DayFiles(
        {name: own for name, own in by_detector.items() if own}, [file.path for file in attitude], omissions
    )


def find_day_files(archive: str | Path, day: date, triggers: Sequence[str] | None = None) -> DayFiles:
    """Find, in a local archive, the files that the search of one day reads.

    Parameters
    ----------
    archive
        The archive's folder.
    day
        The UTC day.
    triggers
        The names of some on-board triggers, if only their events are to be read.

    Returns
    -------
    DayFiles
        The chosen files, and the reasons why any are missing.
    """
    # The folder may be a copy of any directory on the path FTP/fermi/data/gbm.
    tops = [Path(archive, *_TREE[depth:]) for depth in range(len(_TREE) + 1)]
    top_folders = [name for name in ("daily", "triggers") if any(Path(top, name).is_dir() for top in tops)]
    return choose_day_files(_walk(Path(archive), day), day, triggers, top_folders=top_folders)
