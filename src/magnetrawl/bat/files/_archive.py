"""Find the BAT files of a local archive by kind and time.

File names contain no date, and different observations alternate in time, so the times are read from the headers.

A scaled map has each detector's counts, summed on board over one interval. The aperture file has the mask pattern, and
the teldef file has BAT's alignment on the spacecraft. Trend data are the archive's engineering files, which are stored
apart from the observations. A file's span is the time from its start to its stop.
"""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path

from magnetrawl.bat.files._recognition import FILES_TO_INSPECT, contains_scaled_maps, product_code
from magnetrawl.errors import InputError
from magnetrawl.files import LEADING_BYTES, leading_keywords
from magnetrawl.timing import day_span_met

_KINDS = {
    "rates": r"brt(ms|1s)\.lc",
    "events": r"(\d(ms)?bev\w*|^events\w*)\.evt",
    "scaled_map": r"(ms\w?sm|\dbsm\w*)\.fits",
    "attitude": r"(\d[psu]at|attitude\w*)\.fits",
    "detector_map": r"bd[qe]cb\.hk|detmask\w*\.fits",
    "aperture": r"aper\w*\.fits",
    "teldef": r"^swb\w*\.teldef|teldef\w*\.fits",
}
"""The pattern that ends the names of the files of each kind."""
_PATTERNS = {kind: re.compile(rf"({pattern})(\.gz)?$", re.IGNORECASE) for kind, pattern in _KINDS.items()}
_MONTH_FOLDER = re.compile(r"\d{4}_\d\d")
LONGEST_OBSERVATION = timedelta(days=3)
"""An observation's files may contain data up to this long after its start."""
CLOCK_MARGIN_S = 100
"""An upper bound, for decades to come, on the offset between Swift's and Fermi's clocks. It only preselects files."""

log = logging.getLogger(__name__)


def kind_of(name: str) -> str | None:
    """Identify the kind of a BAT file from its name.

    Parameters
    ----------
    name
        The file's name, without its folder.

    Returns
    -------
    str or None
        `rates`, `events`, `scaled_map`, `attitude`, `detector_map`, `aperture` or `teldef`, or None for any other file.
    """
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.search(name)), None)


def newest_calibration(paths: Iterable[Path]) -> Path | None:
    """Choose the newest of several aperture or teldef files. A flux aperture, HEASoft's default, is preferred.

    Parameters
    ----------
    paths
        Calibration files of one kind. Their names are compared, since these contain the date.

    Returns
    -------
    Path or None
        The chosen file, or None if there are no files.
    """
    return max(paths, key=lambda path: ("flux" in path.name, path.name.split(".")[0]), default=None)


@dataclass(frozen=True)
class BatFile:
    """One file of the archive, with its kind, its observation and the time that it covers."""

    path: Path
    kind: str
    observation: str
    span_s: tuple[float, float] | None
    """The start and stop time on Swift's clock, or None if they are unknown."""
    header_error: str | None = None
    """The reason why the header cannot be read, or None if it can."""

    def near(self, start_met: float, stop_met: float, margin_s: float = CLOCK_MARGIN_S) -> bool:
        """Return True if the file's span comes within `margin_s` of an interval."""
        return (
            self.span_s is not None and self.span_s[0] - margin_s < stop_met and start_met < self.span_s[1] + margin_s
        )


@cache
def _describe_file(path: Path, kind: str) -> BatFile:
    """Read a file's span from its header. A file without an observation ID in its name is grouped by its folder."""
    observation = match[1] if (match := re.match(r"s[wt](\d{11})", path.name)) else str(path.parent)
    try:
        keywords = leading_keywords(path, ("TSTART", "TSTOP"))
    except InputError as error:
        return BatFile(path, kind, observation, None, error.args[1])
    return BatFile(path, kind, observation, (keywords["TSTART"], keywords["TSTOP"]) if len(keywords) == 2 else None)


def _first_bytes(path: Path) -> bytes:
    """Return the first bytes of a file, or warn and return no bytes if it is unreadable."""
    try:
        with path.open("rb") as file:
            return file.read(LEADING_BYTES)
    except OSError as error:
        log.warning("%s cannot be read (%s), so it is not known what it contains", path, error.strerror)
        return b""


def scaled_maps_among(names: Iterable[str], start_of: Callable[[str], bytes]) -> list[str]:
    """Identify the scaled maps in one folder, by their names or else by their headers.

    Parameters
    ----------
    names
        The names of the folder's files.
    start_of
        A function that returns the first bytes of the file with a given name.

    Returns
    -------
    list[str]
        The names of the files that contain scaled maps.
    """
    maps, unknown = [], defaultdict(list)
    for name in sorted(names):
        if kind_of(name) == "scaled_map":
            maps.append(name)
        # The product code is the name without its number. Files with the same code have the same kind of content, so
        # the headers of the first few decide for all.
        elif kind_of(name) is None and (code := product_code(name)):
            unknown[code].append(name)
    for same_product in unknown.values():
        if any(contains_scaled_maps(start_of(name)) for name in same_product[:FILES_TO_INSPECT]):
            maps += same_product
    return maps


def _kinds_in(parent: Path, names: list[str], *, may_have_trend_data: bool) -> dict[str, str]:
    """Return the kind of each BAT file in a folder. Where trend data may lie, unknown files are tested for maps."""
    kinds = {name: kind for name in names if not name.startswith(".") and (kind := kind_of(name))}
    if may_have_trend_data:
        kinds |= dict.fromkeys(scaled_maps_among(names, lambda name: _first_bytes(parent / name)), "scaled_map")
    return kinds


def _walk(folder: Path, months: frozenset[str]) -> Iterator[BatFile]:
    """Yield the BAT files below a folder, skipping the monthly subfolders (YYYY_MM) that are not in `months`."""
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = sorted(name for name in folders if name in months or not _MONTH_FOLDER.fullmatch(name))
        is_flat_or_trend = Path(parent) == folder or "trend" in Path(parent).parts
        for name, kind in sorted(_kinds_in(Path(parent), names, may_have_trend_data=is_flat_or_trend).items()):
            yield _describe_file(Path(parent, name), kind)


@cache
def _files(folder: Path, months: frozenset[str]) -> tuple[BatFile, ...]:
    """List the BAT files below a folder.

    A file without readable times gets the span of its observation, so that its error is reported for the right
    triggers.
    """
    files = list(_walk(folder, months))
    spans: dict[str, tuple[float, float]] = {}
    for file in files:
        if file.span_s:
            start_s, stop_s = spans.get(file.observation, file.span_s)
            spans[file.observation] = min(start_s, file.span_s[0]), max(stop_s, file.span_s[1])
    return tuple(replace(file, span_s=file.span_s or spans.get(file.observation)) for file in files)


@dataclass(frozen=True)
class Archive:
    """The BAT files that may be needed for one day, which can be selected by kind and time."""

    files: tuple[BatFile, ...]

    @staticmethod
    def around(folder: str | Path, day: date, margin_days: int = 0) -> "Archive":
        """List the files of a flat or HEASARC-style folder, except those in the subfolders of distant months."""
        first = day - timedelta(margin_days) - LONGEST_OBSERVATION
        days = (first + timedelta(k) for k in range((day - first).days + margin_days + 2))
        return Archive(_files(Path(folder), frozenset(f"{listed_day:%Y_%m}" for listed_day in days)))

    def of_kind(self, *kinds: str) -> list[BatFile]:
        """Return the files of these kinds."""
        return [file for file in self.files if file.kind in kinds]

    def on(self, day: date, *kinds: str) -> list[BatFile]:
        """Return the files of these kinds that may contain data of a UTC day."""
        start_met, stop_met = day_span_met(day)
        return [file for file in self.of_kind(*kinds) if file.near(start_met, stop_met)]

    def undated(self, *kinds: str) -> list[str]:
        """Return a message for each file of these kinds whose times are unknown."""
        files = [file for file in self.of_kind(*kinds) if file.span_s is None]
        return [f"{file.path.name}: {file.header_error or 'has no TSTART and TSTOP'}" for file in files]

    def header_errors(self, day: date, *kinds: str) -> dict[str, str]:
        """Return the error, by file name, of each file with an unreadable header that may belong to this day."""
        files = (file for file in self.of_kind(*kinds) if file.span_s is None or file.near(*day_span_met(day)))
        return {file.path.name: file.header_error for file in files if file.header_error}
