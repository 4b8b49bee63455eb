"""Choosing a day's files, and finding them in a local folder, flat or laid out as at HEASARC."""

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
_UNDATED_TTE = r"^glg_tte(?!_\w\w_(?:bn)?\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{3})?[_.])"
_DATED_FOLDER = re.compile(r"(?:^|/)(20\d\d(?:/\d\d){0,2}|bn\d{9})$")
_TREE = ("FTP", "fermi", "data", "gbm")
_TRIGGER_REACH = timedelta(minutes=20)
"""A trigger's files can matter to a day that lies this close."""
_LACKS, _SKIPPED = "the GBM archive has no", "these TTE files were skipped"
_NO_DAILY_TREE = f"{_LACKS} daily/ folder of continuous data, only the minutes around GBM's own triggers"

_Kind = Literal["hourly", "fraction", "triggered"]
"""`fraction` is continuous TTE that is named by its day and thousandths of a day, which does not say when it ends."""
_SPANS: dict[_Kind, tuple[timedelta, timedelta]] = {
    "hourly": (timedelta(), timedelta(hours=1)),
    "fraction": (-_TRIGGER_REACH, timedelta(days=1)),
    "triggered": (-_TRIGGER_REACH, _TRIGGER_REACH),
}


@dataclass(frozen=True, order=True)
class _File:
    product: str
    detector: str
    start: datetime
    kind: _Kind
    version: int
    path: Path


class Omissions(NamedTuple):
    """Why a day may have fewer events than GBM recorded. Each is a clause for the user, or empty."""

    lacking: str = ""
    """The archive has no tree of continuous data, or no files of a trigger that was asked for."""
    skipped: str = ""
    """Some TTE files have names that cannot be understood."""

    @staticmethod
    def in_note(note: str) -> list[str]:
        """Pick them out of the clauses of a note."""
        return [clause for clause in note.split("; ") if clause.startswith((_LACKS, _SKIPPED))]


@dataclass(frozen=True)
class DayFiles:
    """The highest version of each file that a day's search reads, in the order of reading."""

    tte: dict[str, list[Path]]
    attitude: list[Path]
    omissions: Omissions = field(default_factory=Omissions)

    @property
    def paths(self) -> list[Path]:
        return [path for paths in (*self.tte.values(), self.attitude) for path in paths]

    def during(self, times: Intervals) -> "DayFiles":
        """Those that can hold some of these times, going by their names."""
        tte = {name: _reaching(paths, times) for name, paths in self.tte.items()}
        attitude = [path for path in self.attitude if "_trigdat_" not in path.name or len(named_span(path) & times)]
        return replace(self, tte={name: paths for name, paths in tte.items() if paths}, attitude=attitude)


def _parse(path: Path) -> _File | None:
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
    start_met = met_from_utc(file.start.replace(tzinfo=UTC))
    return Intervals.of(*(start_met + offset.total_seconds() for offset in _SPANS[file.kind]))


def named_span(path: Path) -> Intervals:
    """The time that a TTE file may cover, going by its name."""
    return _span(file) if (file := _parse(path)) else Intervals.of()


def _reaching(paths: list[Path], times: Intervals) -> list[Path]:
    """Those of one detector's files, which come in order, that can hold some of these times."""
    reaching, covered_later = [], Intervals.of()
    for file in filter(None, map(_parse, reversed(paths))):
        span = _span(file)
        if file.kind == "fraction":
            # Such a file ends about where the next continuous one begins.
            span -= covered_later
        if file.kind != "triggered":
            next_met = met_from_utc((file.start + _TRIGGER_REACH).replace(tzinfo=UTC))
            covered_later = Intervals.of(next_met, next_met + 2 * 86400)
        if len(span & times):
            reaching.append(file.path)
    return reaching[::-1]


def _may_hold(folder: str, days: list[date]) -> bool:
    """False for a folder that is named after other days, so that the archive's tree is never walked in full."""
    if not (dated := _DATED_FOLDER.search(folder)):
        return True
    return any(f"{day:%Y/%m/%d}".startswith(dated[1]) or dated[1].startswith(f"bn{day:%y%m%d}") for day in days)


def _concerns(day: date) -> re.Pattern[str]:
    """Finds the names of the day and its neighbours, and those of TTE files that tell no day."""
    stamps = "|".join(f"{day + timedelta(step):%y%m%d}" for step in (-1, 0, 1))
    return re.compile(f"_(?:bn)?(?:{stamps})|{_UNDATED_TTE}")


def _walk(archive: Path, day: date) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(error.filename, f"cannot be listed ({error.strerror})")

    days, concerns_day = [day + timedelta(step) for step in (-1, 0, 1)], _concerns(day).search
    for folder, subfolders, names in os.walk(archive, onerror=refuse, followlinks=True):
        subfolders[:] = [name for name in subfolders if name[0] != "." and _may_hold(f"{folder}/{name}", days)]
        yield from (Path(folder, name) for name in names if concerns_day(name))


def _skipped(paths: Iterable[Path], day: date) -> str:
    concerns_day = _concerns(day).search
    names = sorted({path.name for path in paths if path.name.startswith("glg_tte") and concerns_day(path.name)})
    return f"{_SKIPPED}, since their names are not of the archive's form: {', '.join(names)}" if names else ""


def _lacking(tte: list[_File], day: date, triggers: Sequence[str] | None, top_folders: Collection[str]) -> str:
    if triggers is not None:
        absent = [name for name in triggers if not any(f"_{name}_" in file.path.name for file in tte)]
        return f"{_LACKS} TTE files of {', '.join(absent)}" if absent else ""
    has_only_triggers = "triggers" in top_folders and "daily" not in top_folders
    has_continuous = any(file.kind != "triggered" for file in tte)
    return _NO_DAILY_TREE if has_only_triggers and not has_continuous and day >= FIRST_HOURLY_DAY else ""


def choose_day_files(
    paths: Iterable[Path], day: date, triggers: Sequence[str] | None = None, *, top_folders: Collection[str] = ()
) -> DayFiles:
    """Choose the files that the search of a day reads. Where two kinds hold the same events, continuous ones go first.

    Parameters
    ----------
    paths
        The files on offer.
    day
        The UTC day.
    triggers
        The names of some on-board triggers, if only their events are wanted.
    top_folders
        The names at the top of the archive's GBM tree, which tell whether it holds continuous data at all.
    """
    midnight, one_day, one_hour = datetime(day.year, day.month, day.day), timedelta(days=1), timedelta(hours=1)
    parsed = {path: _parse(path) for path in paths}
    found = sorted(filter(None, parsed.values()))
    if triggers is not None:
        found = [file for file in found if file.product == "poshist" or file.path.name.split("_")[3] in triggers]
    latest = {(file.product, file.detector, file.start, file.kind): file for file in found}.values()

    def pick(product: str, kind: _Kind, before: timedelta, after: timedelta) -> list[_File]:
        same_kind = (file for file in latest if (file.product, file.kind) == (product, kind))
        return [file for file in same_kind if midnight - before <= file.start < midnight + one_day + after]

    # The hours on either side give the background at midnight, and the hour before holds the day's first events.
    hourly, fractions = pick("tte", "hourly", one_hour, one_hour), pick("tte", "fraction", one_day, _TRIGGER_REACH)
    triggered = pick("tte", "triggered", _TRIGGER_REACH, _TRIGGER_REACH)
    attitude = pick("poshist", "hourly", timedelta(), timedelta())
    if triggered and not attitude:
        trigdat = pick("trigdat", "triggered", _TRIGGER_REACH, _TRIGGER_REACH)
        attitude = trigdat or pick("poshist", "hourly", one_day, one_day)
    tte = sorted(
        hourly + fractions + triggered, key=lambda file: file.start + _TRIGGER_REACH * (file.kind == "triggered")
    )
    by_detector = {detector: [file.path for file in tte if file.detector == detector] for detector in DETECTORS}
    if fractions:
        reach = Intervals.of(*day_span_met(day)).padded(one_hour.total_seconds())
        by_detector = {detector: _reaching(own, reach) for detector, own in by_detector.items()}
    unknown = (path for path, file in parsed.items() if not file)
    omissions = Omissions(_lacking(tte, day, triggers, top_folders), _skipped(unknown, day))
    return DayFiles(
        {name: own for name, own in by_detector.items() if own}, [each.path for each in attitude], omissions
    )


def find_day_files(archive: str | Path, day: date, triggers: Sequence[str] | None = None) -> DayFiles:
    """The files of a folder that the search of a UTC day reads, or only those of some on-board triggers."""
    # The folder may be a copy of any part of the way down to GBM's tree.
    tops = [Path(archive, *_TREE[depth:]) for depth in range(len(_TREE) + 1)]
    top_folders = [name for name in ("daily", "triggers") if any(Path(top, name).is_dir() for top in tops)]
    return choose_day_files(_walk(Path(archive), day), day, triggers, top_folders=top_folders)
