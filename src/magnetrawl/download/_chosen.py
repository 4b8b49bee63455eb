"""Apply the config's choice of data (`near_triggers` and `gbm.data`), and estimate the download of each choice.

An on-board trigger is a transient that GBM's flight software detected. With `near_triggers: N`, a run searches only the
days within N days of an on-board trigger that may be a magnetar burst. With `gbm.data: triggered`, it searches only
those triggers' own files, which cover about ten minutes each, instead of the hourly files.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from magnetrawl.config import FIRST_HOURLY_DAY, Config
from magnetrawl.download._on_board import OnBoardTriggers
from magnetrawl.errors import InputError
from magnetrawl.jobs import DataVolume, download_gigabytes, size_text
from magnetrawl.timing import Intervals, hours_met, met_from_utc

_BEFORE, _AFTER = timedelta(seconds=140), timedelta(seconds=485)
"""The time before and after an on-board trigger that its event files cover."""
_TRIGGERS_PER_DAY = 2
"""The mean daily number of on-board triggers of all classes, to estimate the data of a day without hourly files."""
_WHOLE_DAY = list(range(24))


def _triggers_by_day(on_board: OnBoardTriggers | None) -> dict[date, list[str]]:
    """Map each day to the names of the on-board triggers whose files cover a part of it."""
    names = defaultdict(list)
    for name, time in sorted(on_board.times.items()) if on_board else ():
        for day in {(time - _BEFORE).date(), (time + _AFTER).date()}:
            names[day].append(name)
    return dict(names)


def _overlaps_hours(on_board: OnBoardTriggers, name: str, day: date, hours: list[int]) -> bool:
    """Return whether an on-board trigger's files overlap these hours of a day."""
    time = on_board.times[name]
    return bool(len(Intervals.of(met_from_utc(time - _BEFORE), met_from_utc(time + _AFTER)) & hours_met(day, hours)))


def _counted(count: int, noun: str) -> str:
    """Write a count with its noun in the singular or the plural."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


@dataclass(frozen=True)
class ChosenData:
    """The days, hours and files that a run searches. They are decided before the run's first job starts."""

    config: Config
    on_board: OnBoardTriggers | None
    """The on-board triggers from which the data were chosen, or None if the choice does not depend on them."""
    hours: dict[date, list[int]]
    """The days to search, in order, each with the hours (0 to 23) to search."""
    triggers: dict[date, list[str]]
    """With `gbm.data: triggered`, the names of the on-board triggers whose files each day's search reads."""
    days_without_files: list[date]
    """The days near triggers that have no files under `gbm.data: triggered`. Nothing is searched on them."""

    @classmethod
    def of(cls, config: Config, on_board: OnBoardTriggers | None) -> "ChosenData":
        """Apply `near_triggers` and `gbm.data` to a config's days. The result may be empty."""
        searched, near = config, config.near_triggers
        trigger_days = {time.date() for time in on_board.times.values()} if on_board else set()
        by_day = _triggers_by_day(on_board) if config.gbm.data == "triggered" else {}
        if near is not None:
            # The days in `by_day` are added because the files of a trigger near midnight reach into the adjacent day.
            nearby = {day + timedelta(step) for day in trigger_days for step in range(-near, near + 1)} | by_day.keys()
            searched = config.model_copy(update={"days": tuple(day for day in config.days if day in nearby)})
        # These are the days of which the config names only some hours.
        partial_days = searched.partial_days()
        hours = {day: partial_days.get(day, _WHOLE_DAY) for day in searched.all_days()}
        if on_board is None or config.gbm.data == "all":
            return cls(config, on_board, hours, {}, [])
        triggers = {
            day: names
            for day, day_hours in hours.items()
            if (names := [name for name in by_day.get(day, ()) if _overlaps_hours(on_board, name, day, day_hours)])
        }
        without_files = [] if near is None else [day for day in hours if day not in triggers]
        return cls(config, on_board, {day: hours[day] for day in triggers}, triggers, without_files)

    @property
    def _origin_text(self) -> str:
        """The words that name the origin of the on-board triggers in a message."""
        return f"from {self.config.source.name}" if self.config.source else "from a magnetar"

    def require_some(self) -> None:
        """Raise an `InputError` if the choice by on-board triggers leaves nothing to search."""
        if self.hours or self.on_board is None:
            return
        first, last = self.config.all_days()[0], self.config.all_days()[-1]
        cause = (
            f"chooses no day, since GBM has no trigger that may be {self._origin_text} for the days {first} to {last}"
        )
        days = [time.date() for time in self.on_board.times.values()]
        if days:
            cause += f". The nearest is on {min(days, key=lambda day: min(abs(day - first), abs(day - last)))}"
        remedy = "Name other days, or leave out near_triggers and gbm.data to search them all"
        raise InputError("config", f"{cause}. {remedy}")

    def volumes(self, days: Iterable[date] | None = None) -> list[DataVolume]:
        """Return the amount of data on each of some days, by default on all the chosen days."""
        by_day = _triggers_by_day(self.on_board)

        def volume(day: date) -> DataVolume:
            if day in self.triggers:
                return DataVolume(triggers=len(self.triggers[day]))
            # The command line may ask for the results of a day that was not chosen.
            hours = len(self.hours.get(day, _WHOLE_DAY))
            # Before hourly files began, a day has only the files of its on-board triggers, of all classes.
            if day < FIRST_HOURLY_DAY and hours == len(_WHOLE_DAY):
                return DataVolume(triggers=max(len(by_day.get(day, ())), _TRIGGERS_PER_DAY))
            return DataVolume(hours=hours)

        return [volume(day) for day in (self.hours if days is None else days)]

    def description(self) -> str:
        """Return a sentence that says which data were chosen from the on-board triggers."""
        config = self.config
        days = f"{len(self.hours):,} of {_counted(len(config.all_days()), 'day')}"
        if config.gbm.data == "triggered":
            triggers = _counted(len(set().union(*self.triggers.values())), "on-board trigger")
            return f"Chosen: the files of {triggers} that may be {self._origin_text}, on {days}."
        near = _counted(config.near_triggers or 0, "day")
        return f"Chosen: {days}, which lie within {near} of an on-board trigger that may be {self._origin_text}."


def download_of_each_choice(config: Config, on_board: OnBoardTriggers | None) -> str:
    """Describe the size of the GBM download for all days, for the days near triggers, and for the triggered files.

    Parameters
    ----------
    config
        The config whose days are considered.
    on_board
        The on-board triggers that may be from a magnetar. With None, only the download for all days is given.

    Returns
    -------
    str
        The size and the number of days of each choice, separated by semicolons.
    """
    near = 1 if config.near_triggers is None else config.near_triggers
    choices: dict[str, tuple[int | None, str]] = {"all days": (None, "all")}
    if on_board:
        choices[f"days near triggers (near_triggers: {near})"] = near, "all"
        choices["triggered files (gbm.data: triggered)"] = None, "triggered"
    parts = []
    for name, (near_triggers, data) in choices.items():
        changes = {"near_triggers": near_triggers, "gbm": config.gbm.model_copy(update={"data": data})}
        volumes = ChosenData.of(config.model_copy(update=changes), on_board).volumes()
        # The first result is the total download, which does not depend on the number of days on disk (here 0).
        parts.append(f"{name}, {size_text(download_gigabytes(volumes, 0)[0])} on {_counted(len(volumes), 'day')}")
    return "; ".join(parts)
