"""Describe the part of a day's GBM data that a run requests, and check whether all its files are present.

An on-board trigger is one that GBM's flight software found. The attitude (Fermi's orientation) comes from the day's
poshist file, or from each trigger's trigdat file.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import product
from pathlib import Path

from magnetrawl.gbm._archive import choose_day_files
from magnetrawl.gbm._detectors import DETECTORS
from magnetrawl.timing import Intervals, hours_met


@dataclass(frozen=True)
class RequestedData:
    """The hours of a UTC day, or the on-board triggers, whose data a run requests."""

    day: date
    hours: tuple[int, ...]
    """The requested hours of the day, from 0 to 23."""
    triggers: Sequence[str] | None = None
    """The names of some on-board triggers, if only their files are requested."""

    @classmethod
    def of(cls, day: str, hours: Iterable[int], triggers: Sequence[str] | None = None) -> "RequestedData":
        """Build the request for a day given as YYYY-MM-DD."""
        return cls(date.fromisoformat(day), tuple(hours), triggers)

    @property
    def times_met(self) -> Intervals | None:
        """The requested hours as intervals of MET, or None if the whole day is requested."""
        return hours_met(self.day, self.hours) if len(self.hours) < 24 else None

    def is_complete(self, names: Iterable[str]) -> bool:
        """Return True if these files include the attitude, and each detector's events for every hour or trigger."""
        files = choose_day_files(map(Path, names), self.day, self.triggers)
        # A stem is a file's name without its version. A label is a trigger's name, or an hour such as `131229_06z`.
        stems, stamp = {path.name.rpartition("_v")[0] for path in files.paths}, f"{self.day:%y%m%d}"
        labels = self.triggers or [f"{stamp}_{hour:02d}z" for hour in self.hours]
        has_attitude = f"glg_poshist_all_{stamp}" in stems or {f"glg_trigdat_all_{label}" for label in labels} <= stems
        return has_attitude and {f"glg_tte_{name}_{label}" for name, label in product(DETECTORS, labels)} <= stems
