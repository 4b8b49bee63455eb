"""The part of a day that a run asks for, and whether all its files have come."""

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
    """Some or all hours of a UTC day."""

    day: date
    hours: tuple[int, ...]
    triggers: Sequence[str] | None = None
    """The names of some on-board triggers, if only their files are wanted."""

    @classmethod
    def of(cls, day: str, hours: Iterable[int], triggers: Sequence[str] | None = None) -> "RequestedData":
        return cls(date.fromisoformat(day), tuple(hours), triggers)

    @property
    def times_met(self) -> Intervals | None:
        """In MET; None for the whole day."""
        return hours_met(self.day, self.hours) if len(self.hours) < 24 else None

    def is_complete(self, names: Iterable[str]) -> bool:
        """Whether these files include the attitude, and every detector's events of every hour or trigger."""
        files = choose_day_files(map(Path, names), self.day, self.triggers)
        stems, stamp = {path.name.rpartition("_v")[0] for path in files.paths}, f"{self.day:%y%m%d}"
        labels = self.triggers or [f"{stamp}_{hour:02d}z" for hour in self.hours]
        has_attitude = f"glg_poshist_all_{stamp}" in stems or {f"glg_trigdat_all_{each}" for each in labels} <= stems
        return has_attitude and {f"glg_tte_{name}_{label}" for name, label in product(DETECTORS, labels)} <= stems
