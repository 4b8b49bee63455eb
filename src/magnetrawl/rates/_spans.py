"""A source's episodes, and what is known of it in each and in the whole run."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from magnetrawl.config import DataChoice
from magnetrawl.rates._fluences import Evidence

WHOLE_RUN = -1


def episode_numbers(bursts: pd.DataFrame, quiet_days: int) -> pd.Series:
    """For bursts in order of time, counted from 0 for each source."""
    starts_anew = bursts.groupby("source")["day"].diff() > pd.Timedelta(days=quiet_days)
    return starts_anew.groupby(bursts["source"]).cumsum()


@dataclass(frozen=True)
class Span:
    """One source on a range of whole UTC days."""

    source: str
    episode: int
    first_day: pd.Timestamp
    last_day: pd.Timestamp
    days: pd.DataFrame
    """Its rows of the exposure, with `in_triggered_data`."""
    bursts: pd.DataFrame
    possible_days: pd.Series
    """The day of each unassociated burst that could be its own."""
    run_choice: DataChoice
    """How the run chose its data."""

    @property
    def data_choice(self) -> DataChoice:
        """How its own data were chosen. Whatever the run's choice, GBM's first years have only triggered data."""
        return "triggered" if len(self.days) and self.continuous_days.empty else self.run_choice

    @property
    def lacks_quiet_days(self) -> bool:
        """Whether days were chosen for their bursts, in a way that makes a rate over the span too high."""
        has_every_day = len(self.days) > (self.last_day - self.first_day).days
        return self.data_choice == "near_triggers" and (self.episode == WHOLE_RUN or not has_every_day)

    @cached_property
    def continuous_days(self) -> pd.DataFrame:
        """Those whose data were not taken because of a burst."""
        return self.days[~self.days["in_triggered_data"]]

    @cached_property
    def continuous_bursts(self) -> pd.DataFrame:
        return self.bursts[~self.bursts["in_triggered_data"]]

    @cached_property
    def counted_days(self) -> pd.DataFrame:
        """The continuous days with an exposure and a completeness. `exposure_s` is without the atmosphere's part."""
        days = self.continuous_days
        days = days.assign(exposure_s=days["exposure_s"] - days["atmosphere_s"])
        return days[(days["exposure_s"] > 0) & days["completeness"].notna()]

    @cached_property
    def counted_bursts(self) -> pd.DataFrame:
        return self.bursts[self.bursts["day"].isin(self.counted_days["day"])]

    @cached_property
    def n_possible(self) -> int:
        return int(self.possible_days.isin(self.counted_days["day"]).sum())

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of(self.counted_bursts)

    @property
    def completeness(self) -> np.ndarray:
        """The mean over the counted exposure."""
        curves = np.stack(self.counted_days["completeness"].to_list())
        return np.average(curves, axis=0, weights=self.counted_days["exposure_s"].to_numpy(float))


def with_episodes(run: Span) -> Iterator[Span]:
    """A source's whole run, and then each of its episodes."""
    yield run
    for episode, bursts in run.bursts.groupby("episode"):
        first_day, last_day = bursts["day"].min(), bursts["day"].max()
        days = run.days[run.days["day"].between(first_day, last_day)]
        yield Span(run.source, episode, first_day, last_day, days, bursts, run.possible_days, run.run_choice)
