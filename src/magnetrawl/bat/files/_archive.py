"""Finding BAT files by time. Observations interleave and their names hold no date, so the headers are read."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path

from magnetrawl.bat.files._recognition import FILES_TO_TELL_A_KIND, holds_scaled_maps, product_code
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
_PATTERNS = {kind: re.compile(rf"({pattern})(\.gz)?$", re.IGNORECASE) for kind, pattern in _KINDS.items()}
_MONTH_FOLDER = re.compile(r"\d{4}_\d\d")
LONGEST_OBSERVATION = timedelta(days=3)
"""An observation's files may hold data this long after its start."""
CLOCK_MARGIN_S = 100
"""More than the Swift and Fermi clocks will differ by in decades. It serves to shortlist files, never to time data."""

log = logging.getLogger(__name__)


def kind_of(name: str) -> str | None:
    """Which product a file name stands for, such as `rates` or `events`; None for any other."""
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.search(name)), None)


def newest_calibration(paths: Iterable[Path]) -> Path | None:
    """Of several apertures or teldefs. The flux aperture is the one that HEASoft takes by default."""
    return max(paths, key=lambda path: ("flux" in path.name, path.name.split(".")[0]), default=None)


@dataclass(frozen=True)
class BatFile:
    path: Path
    kind: str
    observation: str
    span_s: tuple[float, float] | None
    """On the file's own clock; None if nothing tells."""
    header_error: str | None = None
    """Why its header cannot be read."""

    def near(self, start_met: float, stop_met: float, margin_s: float = CLOCK_MARGIN_S) -> bool:
        return (
            self.span_s is not None and self.span_s[0] - margin_s < stop_met and start_met < self.span_s[1] + margin_s
        )


@cache
def _described(path: Path, kind: str) -> BatFile:
    observation = match[1] if (match := re.match(r"s[wt](\d{11})", path.name)) else str(path.parent)
    try:
        keywords = leading_keywords(path, ("TSTART", "TSTOP"))
    except InputError as error:
        return BatFile(path, kind, observation, None, error.args[1])
    return BatFile(path, kind, observation, (keywords["TSTART"], keywords["TSTOP"]) if len(keywords) == 2 else None)


def _first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(LEADING_BYTES)
    except OSError as error:
        log.warning("%s cannot be read (%s), so it is not known what it holds", path, error.strerror)
        return b""


def scaled_maps_among(names: Iterable[str], start_of: Callable[[str], bytes]) -> list[str]:
    """Of a folder's files, those that are named as scaled maps or hold them. `start_of` gives a file's first bytes."""
    maps, unknown = [], defaultdict(list)
    for name in sorted(names):
        if kind_of(name) == "scaled_map":
            maps.append(name)
        elif kind_of(name) is None and (code := product_code(name)):
            unknown[code].append(name)
    for alike in unknown.values():
        if any(holds_scaled_maps(start_of(name)) for name in alike[:FILES_TO_TELL_A_KIND]):
            maps += alike
    return maps


def _kinds_in(parent: Path, names: list[str], *, may_hold_trend_data: bool) -> dict[str, str]:
    kinds = {name: kind for name in names if not name.startswith(".") and (kind := kind_of(name))}
    if may_hold_trend_data:
        kinds |= dict.fromkeys(scaled_maps_among(names, lambda name: _first_bytes(parent / name)), "scaled_map")
    return kinds


def _walk(folder: Path, months: frozenset[str]) -> Iterator[BatFile]:
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = sorted(name for name in folders if name in months or not _MONTH_FOLDER.fullmatch(name))
        is_flat_or_trend = Path(parent) == folder or "trend" in Path(parent).parts
        for name, kind in sorted(_kinds_in(Path(parent), names, may_hold_trend_data=is_flat_or_trend).items()):
            yield _described(Path(parent, name), kind)


@cache
def _files(folder: Path, months: frozenset[str]) -> tuple[BatFile, ...]:
    """A file that cannot tell its time takes that of its observation, so that its fault reaches the right triggers."""
    files = list(_walk(folder, months))
    spans: dict[str, tuple[float, float]] = {}
    for file in files:
        if file.span_s:
            start_s, stop_s = spans.get(file.observation, file.span_s)
            spans[file.observation] = min(start_s, file.span_s[0]), max(stop_s, file.span_s[1])
    return tuple(replace(file, span_s=file.span_s or spans.get(file.observation)) for file in files)


@dataclass(frozen=True)
class Archive:
    """The BAT files of a folder that can matter around one day, by kind and time."""

    files: tuple[BatFile, ...]

    @staticmethod
    def around(folder: str | Path, day: date, margin_days: int = 0) -> "Archive":
        """The files of a folder, flat or laid out as at HEASARC, but not those filed under a distant month."""
        first = day - timedelta(margin_days) - LONGEST_OBSERVATION
        days = (first + timedelta(k) for k in range((day - first).days + margin_days + 2))
        return Archive(_files(Path(folder), frozenset(f"{each:%Y_%m}" for each in days)))

    def of_kind(self, *kinds: str) -> list[BatFile]:
        return [file for file in self.files if file.kind in kinds]

    def on(self, day: date, *kinds: str) -> list[BatFile]:
        start_met, stop_met = day_span_met(day)
        return [file for file in self.of_kind(*kinds) if file.near(start_met, stop_met)]

    def undated(self, *kinds: str) -> list[str]:
        """What is wrong with each file that might hold any time."""
        files = [file for file in self.of_kind(*kinds) if file.span_s is None]
        return [f"{file.path.name}: {file.header_error or 'has no TSTART and TSTOP'}" for file in files]

    def header_errors(self, day: date, *kinds: str) -> dict[str, str]:
        """By name, the files with unreadable headers that may be of this day."""
        files = (file for file in self.of_kind(*kinds) if file.span_s is None or file.near(*day_span_met(day)))
        return {file.path.name: file.header_error for file in files if file.header_error}
