"""The days and files that a config chooses, and what each choice would download."""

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
"""A trigger's files reach this far from it."""
_TRIGGERS_PER_DAY = 2
"""The mean of all classes, for the forecast of a day that has only triggered files."""
_WHOLE_DAY = list(range(24))


def _triggers_by_day(on_board: OnBoardTriggers | None) -> dict[date, list[str]]:
    """The triggers whose files reach into each day."""
    names = defaultdict(list)
    for name, time in sorted(on_board.times.items()) if on_board else ():
        for day in {(time - _BEFORE).date(), (time + _AFTER).date()}:
            names[day].append(name)
    return dict(names)


def _reaches(on_board: OnBoardTriggers, name: str, day: date, hours: list[int]) -> bool:
    time = on_board.times[name]
    return bool(len(Intervals.of(met_from_utc(time - _BEFORE), met_from_utc(time + _AFTER)) & hours_met(day, hours)))


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


@dataclass(frozen=True)
class ChosenData:
    """What a run searches, which is settled before its first job."""

    config: Config
    on_board: OnBoardTriggers | None
    """None if the config chooses without them."""
    hours: dict[date, list[int]]
    """The days that get jobs, in order, each with its hours."""
    triggers: dict[date, list[str]]
    """With `gbm.data: triggered`, the triggers whose files each of those days reads."""
    days_without_files: list[date]
    """Days near triggers that `gbm.data: triggered` leaves nothing of. They get only a row of live time."""

    @classmethod
    def of(cls, config: Config, on_board: OnBoardTriggers | None) -> "ChosenData":
        """Apply `near_triggers` and `gbm.data` to a config's days. The result may be empty."""
        searched, near = config, config.near_triggers
        own_days = {time.date() for time in on_board.times.values()} if on_board else set()
        by_day = _triggers_by_day(on_board) if config.gbm.data == "triggered" else {}
        if near is not None:
            nearby = {day + timedelta(step) for day in own_days for step in range(-near, near + 1)} | by_day.keys()
            searched = config.model_copy(update={"days": tuple(day for day in config.days if day in nearby)})
        partial_days = searched.partial_days()
        hours = {day: partial_days.get(day, _WHOLE_DAY) for day in searched.all_days()}
        if on_board is None or config.gbm.data == "all":
            return cls(config, on_board, hours, {}, [])
        triggers = {
            day: names
            for day, own in hours.items()
            if (names := [name for name in by_day.get(day, ()) if _reaches(on_board, name, day, own)])
        }
        without_files = [] if near is None else [day for day in hours if day not in triggers]
        return cls(config, on_board, {day: hours[day] for day in triggers}, triggers, without_files)

    @property
    def _whose(self) -> str:
        return f"from {self.config.source.name}" if self.config.source else "from a magnetar"

    def require_some(self) -> None:
        """Raise an `InputError` if the on-board triggers leave nothing to search."""
        if self.hours or self.on_board is None:
            return
        first, last = self.config.all_days()[0], self.config.all_days()[-1]
        cause = f"chooses no day, since GBM has no trigger that may be {self._whose} for the days {first} to {last}"
        days = [time.date() for time in self.on_board.times.values()]
        if days:
            cause += f". The nearest is on {min(days, key=lambda day: min(abs(day - first), abs(day - last)))}"
        remedy = "Name other days, or leave out near_triggers and gbm.data to search them all"
        raise InputError("config", f"{cause}. {remedy}")

    def loads(self, days: Iterable[date] | None = None) -> list[DataVolume]:
        """Give the amount of data on each of some days, by default on all that are chosen."""
        by_day = _triggers_by_day(self.on_board)

        def load(day: date) -> DataVolume:
            if day in self.triggers:
                return DataVolume(triggers=len(self.triggers[day]))
            # A target on the command line may name any day.
            hours = len(self.hours.get(day, _WHOLE_DAY))
            if day < FIRST_HOURLY_DAY and hours == len(_WHOLE_DAY):
                return DataVolume(triggers=max(len(by_day.get(day, ())), _TRIGGERS_PER_DAY))
            return DataVolume(hours=hours)

        return [load(day) for day in (self.hours if days is None else days)]

    def description(self) -> str:
        """Say what the on-board triggers have chosen."""
        config = self.config
        days = f"{len(self.hours):,} of {_counted(len(config.all_days()), 'day')}"
        if config.gbm.data == "triggered":
            triggers = _counted(len(set().union(*self.triggers.values())), "on-board trigger")
            return f"Chosen: the files of {triggers} that may be {self._whose}, on {days}."
        near = _counted(config.near_triggers or 0, "day")
        return f"Chosen: {days}, which lie within {near} of an on-board trigger that may be {self._whose}."


def download_of_each_choice(config: Config, on_board: OnBoardTriggers | None) -> str:
    """Say how much GBM data a config's days hold: all of them, those near triggers, and the triggers' own files."""
    near = 1 if config.near_triggers is None else config.near_triggers
    choices: dict[str, tuple[int | None, str]] = {"all days": (None, "all")}
    if on_board:
        choices[f"days near triggers (near_triggers: {near})"] = near, "all"
        choices["triggered files (gbm.data: triggered)"] = None, "triggered"
    parts = []
    for name, (near_triggers, data) in choices.items():
        changes = {"near_triggers": near_triggers, "gbm": config.gbm.model_copy(update={"data": data})}
        loads = ChosenData.of(config.model_copy(update=changes), on_board).loads()
        parts.append(f"{name}, {size_text(download_gigabytes(loads, 0)[0])} on {_counted(len(loads), 'day')}")
    return "; ".join(parts)
