"""Divide a source's bursts into episodes, and select the days and bursts that count in each period.

A period is either one episode or the whole run. The table of rates has one row for each source and period.

An episode is a series of one source's bursts without a gap longer than `quiet_days`. An unassociated burst is one that
was assigned to no source. The completeness is the fraction of bursts of a given fluence that reach the catalog.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from magnetrawl.config import DataChoice
from magnetrawl.rates._fluences import SlopeStatistics

WHOLE_RUN = -1
"""The episode number of a period that covers the whole run."""


def episode_numbers(bursts: pd.DataFrame, quiet_days: int) -> pd.Series:
    """Number each source's episodes from 0, for time-ordered bursts. A gap over `quiet_days` starts a new one."""
    starts_episode = bursts.groupby("source")["day"].diff() > pd.Timedelta(days=quiet_days)
    return starts_episode.groupby(bursts["source"]).cumsum()


@dataclass(frozen=True)
class SourcePeriod:
    """The exposure and the bursts of one source over a range of whole UTC days."""

    source: str
    episode: int
    first_day: pd.Timestamp
    last_day: pd.Timestamp
    days: pd.DataFrame
    """The source's rows of the table `EXPOSURE` in this period, with the added column `in_triggered_data`."""
    bursts: pd.DataFrame
    """The source's bursts in this period."""
    possible_days: pd.Series
    """The day of each unassociated burst in the run that could have come from this source."""
    run_choice: DataChoice
    """How the run chose its data: without regard to bursts, or because of them."""

    @property
    def data_choice(self) -> DataChoice:
        """How this period's data were chosen. GBM's first years have only triggered data, whatever the run chose."""
        return "triggered" if len(self.days) and self.continuous_days.empty else self.run_choice

    @property
    def lacks_quiet_days(self) -> bool:
        """Whether days without bursts were left out of the run, so that a rate over this period would be too high."""
        has_every_day = len(self.days) > (self.last_day - self.first_day).days
        # `near_triggers` means that only the days near GBM's on-board triggers were searched. An episode of which every
        # day was searched still has a valid rate.
        return self.data_choice == "near_triggers" and (self.episode == WHOLE_RUN or not has_every_day)

    @cached_property
    def continuous_days(self) -> pd.DataFrame:
        """The days with continuous data, as opposed to data that were recorded only around on-board triggers."""
        return self.days[~self.days["in_triggered_data"]]

    @cached_property
    def continuous_bursts(self) -> pd.DataFrame:
        """The bursts on the days with continuous data."""
        return self.bursts[~self.bursts["in_triggered_data"]]

    @cached_property
    def counted_days(self) -> pd.DataFrame:
        """The days that enter the rate: those with continuous data, some exposure and a known completeness.

        Their `exposure_s` excludes the time in which the atmosphere was opaque toward the source.
        """
        days = self.continuous_days
        days = days.assign(exposure_s=days["exposure_s"] - days["atmosphere_s"])
        return days[(days["exposure_s"] > 0) & days["completeness"].notna()]

    @cached_property
    def counted_bursts(self) -> pd.DataFrame:
        """The bursts on the days that enter the rate."""
        return self.bursts[self.bursts["day"].isin(self.counted_days["day"])]

    @cached_property
    def n_possible(self) -> int:
        """The number of unassociated bursts on the counted days that could have come from this source."""
        return int(self.possible_days.isin(self.counted_days["day"]).sum())

    @cached_property
    def slope_statistics(self) -> SlopeStatistics:
        """The sums over the counted bursts that determine the likelihood of the slope."""
        return SlopeStatistics.of(self.counted_bursts)

    @property
    def completeness(self) -> np.ndarray:
        """The completeness at each of `COMPLETENESS_FLUENCES`, averaged over the counted exposure."""
        curves = np.stack(self.counted_days["completeness"].to_list())
        return np.average(curves, axis=0, weights=self.counted_days["exposure_s"].to_numpy(float))


def with_episodes(run: SourcePeriod) -> Iterator[SourcePeriod]:
    """Yield a source's period for the whole run, and then one period for each of its episodes."""
    yield run
    for episode, bursts in run.bursts.groupby("episode"):
        first_day, last_day = bursts["day"].min(), bursts["day"].max()
        days = run.days[run.days["day"].between(first_day, last_day)]
        yield SourcePeriod(run.source, episode, first_day, last_day, days, bursts, run.possible_days, run.run_choice)
