"""Whether the search was looking at given times, and how deeply, from what a run has stored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import healpy as hp
import numpy as np
import pandas as pd

from magnetrawl.config import Config
from magnetrawl.exposure._air import Air
from magnetrawl.exposure._levels import SKY_NSIDE, fluence_at, fluence_of, level_of, raised
from magnetrawl.exposure._toward_source import Depth, SourceDepth
from magnetrawl.exposure._visibility import Cells, HighActivityTime
from magnetrawl.gbm import EQUATOR_KM, OPAQUE_EARTH_RADIUS_KM
from magnetrawl.sky import pixel_directions
from magnetrawl.timing import Intervals, day_span_met, utc_from_met

_PIXELS = hp.nside2npix(SKY_NSIDE)
_COVERAGE_OF_LOSS = {"SAA": "saa", "not asked for": "not_in_run"}
_NOWHERE = np.full(3, np.nan)


@dataclass(frozen=True)
class _Day:
    """A day of the run."""

    livetime: Mapping[str, Any]
    track: Mapping[str, Any]

    @cached_property
    def losses(self) -> list[Mapping[str, Any]]:
        return [loss for loss in self.livetime["lost"] if loss["detector"] == "all"]

    @cached_property
    def searched(self) -> Intervals:
        if not self.livetime["livetime_s"]:
            return Intervals.of()
        lost = Intervals.of([loss["start_met"] for loss in self.losses], [loss["stop_met"] for loss in self.losses])
        return Intervals.of(*day_span_met(self.livetime["day"])) - lost

    @cached_property
    def cells(self) -> Cells | None:
        live_s = self.track.get("track_live_s")
        return Cells.of_row(self.track) if live_s is not None and len(live_s) else None

    def clear(self, direction: np.ndarray, earth_radius_km: float) -> Intervals:
        """Give the times of the track at which a sphere of this size did not hide a direction."""
        assert self.cells is not None
        starts_met, stops_met = self.cells.clear_met(direction[None], earth_radius_km)
        return Intervals.of(starts_met[:, 0], stops_met[:, 0])


class Coverage:
    """Answers for one moment at a time, by the rules of the exposure. Moments in order of time read each day once.

    Parameters
    ----------
    livetime
        The table `LIVETIME`.
    track_of
        Gives a day's row of `DAY_EXPOSURE`, or else of `DAY_LIVETIME`, or else nothing.
    magnetars
        The names of the magnetars whose levels those rows hold, in their order.
    bursts
        The bursts with their `association`.
    busy
        The time that busy periods take.
    quiet_ratio
        As `quiet_snr_ratio` gives it.
    config
        The run's.
    activity
        In a run on one source, the table `SOURCE_ACTIVITY`.
    """

    def __init__(
        self,
        livetime: pd.DataFrame,
        track_of: Callable[[date], Mapping[str, Any]],
        magnetars: Sequence[str],
        bursts: pd.DataFrame,
        busy: HighActivityTime,
        quiet_ratio: float,
        config: Config,
        activity: pd.DataFrame | None = None,
    ) -> None:
        self._livetime = {row["day"]: row for row in livetime.to_dict("records")}
        self._track_of, self._magnetars, self._busy = track_of, list(magnetars), busy
        self._active = set(zip(bursts["association"], bursts["trigtime"].dt.date, strict=True))
        self._quiet_ratio, self._config, self._air = quiet_ratio, config, Air(config)
        self._source_depth = None if activity is None else SourceDepth(activity, config)
        self._latest: _Day | None = None

    def _day(self, day: date) -> _Day:
        if self._latest is None or self._latest.livetime["day"] != day:
            self._latest = _Day(self._livetime[day], self._track_of(day))
        return self._latest

    def observed_s(self, window: Intervals, days: Sequence[date], direction: np.ndarray | None) -> float | None:
        """Give the time of a window on these days that `at` would call `observed`; None if the orbit is not known."""
        total_s, busy = 0.0, self._busy.of(_NOWHERE if direction is None else direction)
        for day in (self._day(each) for each in days if each in self._livetime):
            searched = (day.searched & window) - busy
            if direction is not None and len(searched):
                if day.cells is None:
                    return None
                searched &= day.clear(direction, OPAQUE_EARTH_RADIUS_KM)
            total_s += searched.total_s
        return total_s

    def at(self, met: float, direction: np.ndarray | None, magnetar: str | None) -> dict[str, Any]:
        """Say whether a burst could have been seen.

        Parameters
        ----------
        met
            Its time.
        direction
            Its J2000 unit vector, or None if it could be anywhere.
        magnetar
            The known magnetar there, if any.

        Returns
        -------
        dict
            `coverage` and `reason`, and where they are known `fluence_50` and `fluence_90`, as in `CROSS_MATCH`.
        """
        if (utc_day := utc_from_met(met).date()) not in self._livetime:
            return {"coverage": "not_in_run", "reason": f"{utc_day} is no day of the run"}
        day = self._day(utc_day)
        if not day.searched.contains(met):
            reasons = (loss["reason"] for loss in day.losses if loss["start_met"] <= met < loss["stop_met"])
            reason = next(reasons, day.livetime["note"] or "no data")
            return {"coverage": _COVERAGE_OF_LOSS.get(reason, "not_searched"), "reason": f"not searched: {reason}"}
        if direction is not None:
            if day.cells is None:
                return {"coverage": "unknown", "reason": "it was searched, but the run has no orbit for that day"}
            if not day.clear(direction, OPAQUE_EARTH_RADIUS_KM).contains(met):
                hider = "the air at the Earth's limb" if day.clear(direction, EQUATOR_KM).contains(met) else "the Earth"
                return {"coverage": "occulted", "reason": f"{hider} hid the position"}
        if self._busy.of(_NOWHERE if direction is None else direction).contains(met):
            return {"coverage": "busy", "reason": "a busy period would have taken a burst for something else"}
        return {"coverage": "observed"} | self._sensitivity(day, met, direction, magnetar)

    def _sensitivity(self, day: _Day, met: float, direction: np.ndarray | None, magnetar: str | None) -> dict[str, Any]:
        reasons = ["without a position, the Earth may have hidden it"] if direction is None else []
        if day.cells is None or day.track.get("levels") is None:
            why = day.track.get("note") if "levels" in day.track else "the target exposure works it out"
            return {"reason": "; ".join([*reasons, f"the depth is not known: {why}"])}
        cell = max(int(np.searchsorted(day.cells.span_met[:, 0], met, "right")) - 1, 0)
        if direction is None:
            directions = pixel_directions(SKY_NSIDE)
            starts_met, stops_met = (ends[cell] for ends in day.cells.clear_met(directions, OPAQUE_EARTH_RADIUS_KM))
            weights = ((starts_met <= met) & (met <= stops_met)).astype(float)
            depth = self._blind_depth(self._quiet(self._levels(day)[cell, -_PIXELS:]))
        else:
            directions, weights = direction[None], np.ones(1)
            depth = self._depth_toward(day, cell, direction, magnetar)
        factors = self._air.factor_at(day.cells, np.full(len(weights), cell), np.full(len(weights), met), directions)
        curve = depth._replace(fluence_50=depth.fluence_50 * factors).completeness(weights)[None]
        fluences = {"fluence_50": fluence_at(curve, 0.5).item(), "fluence_90": fluence_at(curve, 0.9).item()}
        if np.isnan(fluences["fluence_90"]):
            reasons.append("a burst would have needed over 1e-5 erg/cm² to be sure of reaching the catalog")
        return fluences | {"reason": "; ".join(reasons) or None}

    @staticmethod
    def _levels(day: _Day) -> np.ndarray:
        """Give the coded fluences, (cells, magnetars + pixels)."""
        return np.reshape(day.track["levels"], (len(day.track["track_live_s"]), -1))

    def _quiet(self, levels: np.ndarray) -> np.ndarray:
        return raised(levels, np.array(self._quiet_ratio))

    def _blind_depth(self, levels: np.ndarray) -> Depth:
        scatter = np.full(len(levels), self._config.exposure.scatter)
        return Depth(fluence_of(levels), scatter, scatter * np.nan)

    def _depth_toward(self, day: _Day, cell: int, direction: np.ndarray, magnetar: str | None) -> Depth:
        """Give a known magnetar its own depth in one cell, and any other direction that of the pixels around it."""
        assert day.cells is not None
        levels = self._levels(day)[[cell]]
        if magnetar in self._magnetars and levels.shape[1] == len(self._magnetars) + _PIXELS:
            level = levels[:, self._magnetars.index(magnetar)]
        else:
            corners, weights = hp.get_interp_weights(SKY_NSIDE, *hp.vec2ang(direction))
            level = level_of(1 / (weights / fluence_of(levels[0, -_PIXELS:][corners])).sum(0))
        if (magnetar, day.livetime["day"]) not in self._active:
            level = self._quiet(level)
        is_source = self._config.source is not None and magnetar == self._config.source.name
        if self._source_depth and is_source and day.track.get("source_levels") is not None:
            source_levels = np.reshape(day.track["source_levels"], (len(day.cells.live_s), -1))
            return self._source_depth(day.cells.span_met[[cell]], source_levels[[cell]], level)
        return self._blind_depth(level)
