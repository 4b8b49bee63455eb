"""The part of a day that a run asks for, and whether all its files have come."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import product
from pathlib import Path

from magnetrawl.gbm._archive import DayFiles, choose_day_files, find_day_files
from magnetrawl.gbm._detectors import DETECTORS
from magnetrawl.timing import Intervals, hours_met


@dataclass(frozen=True)
class Wanted:
    """Some or all hours of a UTC day."""

    day: date
    hours: tuple[int, ...]

    @classmethod
    def of(cls, day: str, hours: Iterable[int]) -> "Wanted":
        return cls(date.fromisoformat(day), tuple(hours))

    @property
    def part(self) -> Intervals | None:
        """In MET; None for the whole day."""
        return hours_met(self.day, self.hours) if len(self.hours) < 24 else None

    def files_in(self, archive: str | Path) -> DayFiles:
        """Single hours are searched without the files on either side, which would triple their download."""
        files = find_day_files(archive, self.day)
        return files if self.part is None else files.during(self.part)

    def is_complete(self, names: Iterable[str]) -> bool:
        """Whether these files include the day's attitude, and every detector's events of every hour."""
        stems = {path.name.rpartition("_v")[0] for path in choose_day_files(map(Path, names), self.day).paths}
        stamp = f"{self.day:%y%m%d}"
        needed = {f"glg_tte_{detector}_{stamp}_{hour:02d}z" for detector, hour in product(DETECTORS, self.hours)}
        return {f"glg_poshist_all_{stamp}", *needed} <= stems
