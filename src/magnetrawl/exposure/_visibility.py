"""Find the searched time that is lost to a direction because the Earth hid it or because of high activity.

The background history is the background rate and Fermi's orbit, which the search stores in time bins of about a minute.
The table columns of that history are called `track_*`. A flagged trigger is one that lies in a period of high activity,
and a subcluster is a group of triggers that are close in time and consistent with one position.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from magnetrawl.config import Exposure
from magnetrawl.gbm import EQUATOR_KM
from magnetrawl.sky import directions_of, normalized, separation_deg
from magnetrawl.timing import Intervals, met_from_utc


@dataclass(frozen=True)
class TimeBins:
    """The time bins of one day's background history, each up to about a minute long, with Fermi's orbit."""

    span_met: np.ndarray
    """The start and stop of each bin, with shape (time bins, 2)."""
    live_s: np.ndarray
    """The searched time in each bin."""
    position_km: np.ndarray
    """Fermi's geocentric position at the start and stop of each bin, with shape (time bins, 2, 3)."""

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self | None:
        """Read the time bins from a day's row of `DAY_EXPOSURE` or `DAY_LIVETIME`. Return None if it has none."""
        if row["track_live_s"] is None:
            return None
        span_met, position_km = (
            np.reshape(row["track_span_met"], (-1, 2)),
            np.reshape(row["track_position_km"], (-1, 2, 3)),
        )
        return cls(span_met, np.asarray(row["track_live_s"]), position_km)

    def position_at_km(self, time_bin: np.ndarray, met: np.ndarray) -> np.ndarray:
        """Interpolate Fermi's position to one time in each of some bins. The result has shape (times, 3)."""
        (start_met, stop_met), ends_km = self.span_met[time_bin].T, self.position_km[time_bin]
        fraction_elapsed = ((met - start_met) / (stop_met - start_met))[:, None]
        distance_km = np.linalg.norm(ends_km, axis=2, keepdims=True)
        direction = normalized((1 - fraction_elapsed) * ends_km[:, 0] + fraction_elapsed * ends_km[:, 1])
        return direction * ((1 - fraction_elapsed) * distance_km[:, 0] + fraction_elapsed * distance_km[:, 1])

    def _above_limb(self, directions: np.ndarray, earth_radius_km: float) -> np.ndarray:
        """Return a difference of cosines that is positive where a direction lies above the limb of a sphere.

        The result is for the start and the stop of every bin, with shape (2, time bins, directions).
        """
        distance_km = np.linalg.norm(self.position_km, axis=2, keepdims=True)
        limb_cosine = np.sqrt((1 - (earth_radius_km / distance_km) ** 2).clip(min=0))
        return (limb_cosine + self.position_km / distance_km @ directions.T.astype("f4")).transpose(1, 0, 2)

    def is_below(self, directions: np.ndarray, height_km: float) -> np.ndarray:
        """Return whether each line of sight passed below a height at either end of a bin, as (bins, directions)."""
        return self._above_limb(directions, EQUATOR_KM + height_km).min(0) < 0

    def clear_met(self, directions: np.ndarray, earth_radius_km: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the start and stop of the part of each bin in which the Earth did not hide each direction.

        Both arrays have shape (time bins, directions). Start and stop are equal where a direction was hidden
        throughout.
        """
        at_start, at_stop = self._above_limb(directions, earth_radius_km)
        start_met, stop_met = self.span_met.T[:, :, None]
        # Interpolate linearly to find when, within the bin, the direction crossed the limb.
        fraction_before = at_start / np.where(at_start == at_stop, np.inf, at_start - at_stop)
        crossing_met = start_met + fraction_before.clip(0, 1) * (stop_met - start_met)
        return np.where(at_start > 0, start_met, crossing_met), np.where(at_stop > 0, stop_met, crossing_met)

    def live_between_s(
        self, starts_met: np.ndarray, stops_met: np.ndarray, within: Intervals | None = None
    ) -> np.ndarray:
        """Return the searched time between a start and a stop in each bin, counting only `within` if that is given.

        Brief data dropouts are treated as if they were spread evenly over their bin.
        """
        length_s = (
            stops_met - starts_met if within is None else within.elapsed_s(stops_met) - within.elapsed_s(starts_met)
        )
        return length_s * (self.live_s / np.diff(self.span_met)[:, 0])[:, None]


class HighActivityTime:
    """The time in which high activity, such as a solar flare, would have kept a burst out of the catalog.

    A burst at the time of a flagged trigger would be merged with that trigger, so that time is lost in every direction.
    A subcluster that was rejected as high activity, such as an X-ray binary's outburst, absorbs only the bursts near
    its position, so its time is lost only there.

    Parameters
    ----------
    triggers
        The table `TRIGGERS`, whose column `busy` marks the flagged triggers.
    periods
        The table `BUSY_PERIODS`, which lists the periods of high activity.
    settings
        The config's section `exposure`, which gives the margin in time and the radius on the sky.
    """

    def __init__(self, triggers: pd.DataFrame, periods: pd.DataFrame, settings: Exposure) -> None:
        flagged = triggers[triggers["busy"].notna()]
        reach_s = flagged["duration"].fillna(0) / 2 + settings.busy_margin_s
        self._for_all = Intervals.of(flagged["met"] - reach_s, flagged["met"] + reach_s)
        # A `kept` period is a magnetar's burst storm. Its bursts stay in the catalog, so it costs no time.
        localized = periods[~periods["kept"].astype(bool)].dropna(subset="ra")
        self._directions, self._radius_deg = directions_of(localized), settings.busy_radius_deg
        self._starts_met = (
            np.array([met_from_utc(time) for time in localized["first_trigtime"]]) - settings.busy_margin_s
        )
        self._stops_met = np.array([met_from_utc(time) for time in localized["last_trigtime"]]) + settings.busy_margin_s

    def of(self, direction: np.ndarray) -> Intervals:
        """Return the times, in MET, that are lost to high activity for one J2000 unit vector."""
        is_near = separation_deg(self._directions, direction) <= self._radius_deg
        return self._for_all | Intervals.of(self._starts_met[is_near], self._stops_met[is_near])

    def seconds(
        self, time_bins: TimeBins, directions: np.ndarray, starts_met: np.ndarray, stops_met: np.ndarray
    ) -> np.ndarray:
        """Return the searched time lost to high activity between a start and a stop in each time bin.

        The starts, the stops and the result all have shape (time bins, directions).
        """
        day = Intervals.of(time_bins.span_met[0, 0], time_bins.span_met[-1, 1])
        for_all = self._for_all & day
        high_activity_s = (
            time_bins.live_between_s(starts_met, stops_met, for_all) if len(for_all) else np.zeros(starts_met.shape)
        )
        # The positions of the rejected subclusters of this day. Directions near one of them lose more time.
        today = self._directions[(self._starts_met < day.stops[0]) & (self._stops_met > day.starts[0])]
        for near in np.flatnonzero((separation_deg(directions[:, None], today) <= self._radius_deg).any(1)):
            lost = self.of(directions[near]) & day
            high_activity_s[:, [near]] = time_bins.live_between_s(starts_met[:, [near]], stops_met[:, [near]], lost)
        return high_activity_s
