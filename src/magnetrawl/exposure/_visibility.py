"""When directions were clear of the Earth, and when busy periods took them."""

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
class Cells:
    """A day's pieces of searched time."""

    span_met: np.ndarray
    """(cells, 2)."""
    live_s: np.ndarray
    position_km: np.ndarray
    """(cells, 2, 3)."""

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self | None:
        if row["track_live_s"] is None:
            return None
        span_met, position_km = (
            np.reshape(row["track_span_met"], (-1, 2)),
            np.reshape(row["track_position_km"], (-1, 2, 3)),
        )
        return cls(span_met, np.asarray(row["track_live_s"]), position_km)

    def position_at_km(self, cell: np.ndarray, met: np.ndarray) -> np.ndarray:
        """Give Fermi's place at one time in each of some cells, (times, 3)."""
        (start_met, stop_met), ends_km = self.span_met[cell].T, self.position_km[cell]
        way = ((met - start_met) / (stop_met - start_met))[:, None]
        distance_km = np.linalg.norm(ends_km, axis=2, keepdims=True)
        direction = normalized((1 - way) * ends_km[:, 0] + way * ends_km[:, 1])
        return direction * ((1 - way) * distance_km[:, 0] + way * distance_km[:, 1])

    def _above_limb(self, directions: np.ndarray, earth_radius_km: float) -> np.ndarray:
        """Give a cosine that is positive for a clear direction, (start and stop, cells, directions)."""
        distance_km = np.linalg.norm(self.position_km, axis=2, keepdims=True)
        limb_cosine = np.sqrt((1 - (earth_radius_km / distance_km) ** 2).clip(min=0))
        return (limb_cosine + self.position_km / distance_km @ directions.T.astype("f4")).transpose(1, 0, 2)

    def is_below(self, directions: np.ndarray, height_km: float) -> np.ndarray:
        """Say whether each ray passed below a height at either end of each cell, (cells, directions)."""
        return self._above_limb(directions, EQUATOR_KM + height_km).min(0) < 0

    def clear_met(self, directions: np.ndarray, earth_radius_km: float) -> tuple[np.ndarray, np.ndarray]:
        """The start and stop of the part of each cell in which each direction is clear, both (cells, directions)."""
        at_start, at_stop = self._above_limb(directions, earth_radius_km)
        start_met, stop_met = self.span_met.T[:, :, None]
        share_before = at_start / np.where(at_start == at_stop, np.inf, at_start - at_stop)
        crossing_met = start_met + share_before.clip(0, 1) * (stop_met - start_met)
        return np.where(at_start > 0, start_met, crossing_met), np.where(at_stop > 0, stop_met, crossing_met)

    def live_between_s(
        self, starts_met: np.ndarray, stops_met: np.ndarray, within: Intervals | None = None
    ) -> np.ndarray:
        """The searched time in parts of the cells. A cell's brief dropouts are spread evenly over it."""
        length_s = (
            stops_met - starts_met if within is None else within.elapsed_s(stops_met) - within.elapsed_s(starts_met)
        )
        return length_s * (self.live_s / np.diff(self.span_met)[:, 0])[:, None]


class HighActivityTime:
    """A flagged trigger would swallow any burst at its time. An outburst's subcluster takes only those near it."""

    def __init__(self, triggers: pd.DataFrame, periods: pd.DataFrame, settings: Exposure) -> None:
        flagged = triggers[triggers["busy"].notna()]
        reach_s = flagged["duration"].fillna(0) / 2 + settings.busy_margin_s
        self._for_all = Intervals.of(flagged["met"] - reach_s, flagged["met"] + reach_s)
        placed = periods[~periods["kept"].astype(bool)].dropna(subset="ra")
        self._directions, self._radius_deg = directions_of(placed), settings.busy_radius_deg
        self._starts_met = np.array([met_from_utc(time) for time in placed["first_trigtime"]]) - settings.busy_margin_s
        self._stops_met = np.array([met_from_utc(time) for time in placed["last_trigtime"]]) + settings.busy_margin_s

    def of(self, direction: np.ndarray) -> Intervals:
        is_near = separation_deg(self._directions, direction) <= self._radius_deg
        return self._for_all | Intervals.of(self._starts_met[is_near], self._stops_met[is_near])

    def seconds(
        self, cells: Cells, directions: np.ndarray, starts_met: np.ndarray, stops_met: np.ndarray
    ) -> np.ndarray:
        """Of these parts of the cells, (cells, directions)."""
        day = Intervals.of(cells.span_met[0, 0], cells.span_met[-1, 1])
        for_all = self._for_all & day
        busy_s = cells.live_between_s(starts_met, stops_met, for_all) if len(for_all) else np.zeros(starts_met.shape)
        today = self._directions[(self._starts_met < day.stops[0]) & (self._stops_met > day.starts[0])]
        for near in np.flatnonzero((separation_deg(directions[:, None], today) <= self._radius_deg).any(1)):
            own = self.of(directions[near]) & day
            busy_s[:, [near]] = cells.live_between_s(starts_met[:, [near]], stops_met[:, [near]], own)
        return busy_s
