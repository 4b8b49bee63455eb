"""Look up whether a run observed a given time and direction, and to what fluence, from the tables that it stored.

The cross-match of a user's table with the catalog uses this to explain why a row has no burst.

The completeness limit is the fluence at which half of the bursts reach the catalog. A fluence code is that limit stored
as one byte, in the column `levels`. The background history is the background rate and Fermi's orbit, which the search
stores in time bins of about a minute. High activity is a solar flare or the like, which keeps bursts out of the
catalog. The blind search is the search of the whole sky.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import healpy as hp
import numpy as np
import pandas as pd

from magnetrawl.config import Config
from magnetrawl.exposure._atmosphere import Atmosphere
from magnetrawl.exposure._completeness import SKY_NSIDE, at_higher_threshold, decode_fluence, encode_fluence, fluence_at
from magnetrawl.exposure._toward_source import CompletenessLimit, SourceCompletenessLimit
from magnetrawl.exposure._visibility import HighActivityTime, TimeBins
from magnetrawl.gbm import EQUATOR_KM, OPAQUE_EARTH_RADIUS_KM
from magnetrawl.sky import pixel_directions
from magnetrawl.timing import Intervals, day_span_met, utc_from_met

_PIXELS = hp.nside2npix(SKY_NSIDE)
_COVERAGE_OF_LOSS = {"SAA": "saa", "not asked for": "not_in_run"}
"""The value of the column `coverage` for some reasons why time was not searched. Any other gives `not_searched`."""
_NOWHERE = np.full(3, np.nan)
"""The direction of a burst without a position. No localized period of high activity is near it."""


@dataclass(frozen=True)
class _Day:
    """The stored rows of one day of the run: its live time, and its background history with any fluence codes."""

    livetime: Mapping[str, Any]
    history: Mapping[str, Any]

    @cached_property
    def losses(self) -> list[Mapping[str, Any]]:
        """The intervals that were lost for all detectors at once, each with its reason."""
        return [loss for loss in self.livetime["lost"] if loss["detector"] == "all"]

    @cached_property
    def searched(self) -> Intervals:
        """The times of the day that were searched, in MET."""
        if not self.livetime["livetime_s"]:
            return Intervals.of()
        lost = Intervals.of([loss["start_met"] for loss in self.losses], [loss["stop_met"] for loss in self.losses])
        return Intervals.of(*day_span_met(self.livetime["day"])) - lost

    @cached_property
    def time_bins(self) -> TimeBins | None:
        """The time bins of the day's background history, or None if it has none."""
        live_s = self.history.get("track_live_s")
        return TimeBins.of_row(self.history) if live_s is not None and len(live_s) else None

    def clear(self, direction: np.ndarray, earth_radius_km: float) -> Intervals:
        """Return the times at which an Earth of the given radius did not hide a direction."""
        assert self.time_bins is not None
        starts_met, stops_met = self.time_bins.clear_met(direction[None], earth_radius_km)
        return Intervals.of(starts_met[:, 0], stops_met[:, 0])


class Coverage:
    """Says whether a run could have seen a burst at a given time, by the same rules as the exposure.

    Only the latest day is cached, so ask in order of time to read each day once.

    Parameters
    ----------
    livetime
        The table `LIVETIME`.
    history_of
        A function that returns a day's row of `DAY_EXPOSURE`, or else of `DAY_LIVETIME`, or else an empty dict.
    magnetars
        The names of the magnetars whose fluence codes those rows contain, in the same order.
    bursts
        The catalog's bursts, with their `association`.
    high_activity
        The time that is lost to periods of high activity.
    quiet_ratio
        The factor by which the SNR threshold is higher for an inactive source, from `quiet_snr_ratio`.
    config
        The run's settings.
    activity
        The table `SOURCE_ACTIVITY`, in a run on one source.
    """

    def __init__(
        self,
        livetime: pd.DataFrame,
        history_of: Callable[[date], Mapping[str, Any]],
        magnetars: Sequence[str],
        bursts: pd.DataFrame,
        high_activity: HighActivityTime,
        quiet_ratio: float,
        config: Config,
        activity: pd.DataFrame | None = None,
    ) -> None:
        self._livetime = {row["day"]: row for row in livetime.to_dict("records")}
        self._history_of, self._magnetars, self._high_activity = history_of, list(magnetars), high_activity
        # A magnetar counts as active on each day on which the catalog has a burst of it, and as inactive otherwise.
        self._active = set(zip(bursts["association"], bursts["trigtime"].dt.date, strict=True))
        self._quiet_ratio, self._config, self._atmosphere = quiet_ratio, config, Atmosphere(config)
        self._source_limit = None if activity is None else SourceCompletenessLimit(activity, config)
        self._latest: _Day | None = None

    def _day(self, day: date) -> _Day:
        """Return the stored rows of a day, reading them unless that day was the last one used."""
        if self._latest is None or self._latest.livetime["day"] != day:
            self._latest = _Day(self._livetime[day], self._history_of(day))
        return self._latest

    def observed_s(self, window: Intervals, days: Sequence[date], direction: np.ndarray | None) -> float | None:
        """Return the seconds of `window` on these days that `at` calls `observed`, or None if the orbit is unknown."""
        total_s, high_activity = 0.0, self._high_activity.of(_NOWHERE if direction is None else direction)
        for day in (self._day(utc_day) for utc_day in days if utc_day in self._livetime):
            searched = (day.searched & window) - high_activity
            if direction is not None and len(searched):
                if day.time_bins is None:
                    return None
                searched &= day.clear(direction, OPAQUE_EARTH_RADIUS_KM)
            total_s += searched.total_s
        return total_s

    def at(self, met: float, direction: np.ndarray | None, magnetar: str | None) -> dict[str, Any]:
        """Say whether a burst could have been seen, and down to what fluence.

        Parameters
        ----------
        met
            The burst's time.
        direction
            The burst's J2000 unit vector, or None if its position is unknown.
        magnetar
            The name of the known magnetar at that position, if any.

        Returns
        -------
        dict
            The columns `coverage` and `reason` of `CROSS_MATCH`, and `fluence_50` and `fluence_90` if they are known.
        """
        if (utc_day := utc_from_met(met).date()) not in self._livetime:
            return {"coverage": "not_in_run", "reason": f"{utc_day} is no day of the run"}
        day = self._day(utc_day)
        if not day.searched.contains(met):
            reasons = (loss["reason"] for loss in day.losses if loss["start_met"] <= met < loss["stop_met"])
            reason = next(reasons, day.livetime["note"] or "no data")
            return {"coverage": _COVERAGE_OF_LOSS.get(reason, "not_searched"), "reason": f"not searched: {reason}"}
        if direction is not None:
            if day.time_bins is None:
                return {"coverage": "unknown", "reason": "it was searched, but the run has no orbit for that day"}
            if not day.clear(direction, OPAQUE_EARTH_RADIUS_KM).contains(met):
                # `EQUATOR_KM` is the radius of the solid Earth, without the opaque lower atmosphere.
                occulter = (
                    "the atmosphere at the Earth's limb"
                    if day.clear(direction, EQUATOR_KM).contains(met)
                    else "the Earth"
                )
                return {"coverage": "occulted", "reason": f"{occulter} hid the position"}
        if self._high_activity.of(_NOWHERE if direction is None else direction).contains(met):
            return {"coverage": "busy", "reason": "a burst would have been flagged in a period of high activity"}
        return {"coverage": "observed"} | self._sensitivity(day, met, direction, magnetar)

    def _sensitivity(self, day: _Day, met: float, direction: np.ndarray | None, magnetar: str | None) -> dict[str, Any]:
        """Return the 50%- and 90%-completeness fluences at an observed time, or the reason why they are unknown.

        Without a direction, the completeness is averaged over the visible sky.
        """
        reasons = ["without a position, the Earth may have hidden it"] if direction is None else []
        if day.time_bins is None or day.history.get("levels") is None:
            # A row without the column `levels` is from `DAY_LIVETIME`: the workflow's target `exposure` has not been
            # run.
            why = day.history.get("note") if "levels" in day.history else "run the workflow's target `exposure`"
            return {"reason": "; ".join([*reasons, f"the completeness is not known: {why}"])}
        time_bin = max(int(np.searchsorted(day.time_bins.span_met[:, 0], met, "right")) - 1, 0)
        if direction is None:
            directions = pixel_directions(SKY_NSIDE)
            starts_met, stops_met = (
                ends[time_bin] for ends in day.time_bins.clear_met(directions, OPAQUE_EARTH_RADIUS_KM)
            )
            weights = ((starts_met <= met) & (met <= stops_met)).astype(float)
            limit = self._blind_limit(self._for_inactive_source(self._fluence_codes(day)[time_bin, -_PIXELS:]))
        else:
            directions, weights = direction[None], np.ones(1)
            limit = self._limit_toward(day, time_bin, direction, magnetar)
        # The factors by which absorption near the Earth's limb raises the limit.
        factors = self._atmosphere.factor_at(
            day.time_bins, np.full(len(weights), time_bin), np.full(len(weights), met), directions
        )
        curve = limit._replace(fluence_50=limit.fluence_50 * factors).completeness(weights)[None]
        fluences = {"fluence_50": fluence_at(curve, 0.5).item(), "fluence_90": fluence_at(curve, 0.9).item()}
        if np.isnan(fluences["fluence_90"]):
            reasons.append("even at 1e-5 erg/cm², fewer than 90% of bursts would have reached the catalog")
        return fluences | {"reason": "; ".join(reasons) or None}

    @staticmethod
    def _fluence_codes(day: _Day) -> np.ndarray:
        """Return a day's encoded 50%-completeness fluences, with shape (time bins, magnetars + sky pixels)."""
        return np.reshape(day.history["levels"], (len(day.history["track_live_s"]), -1))

    def _for_inactive_source(self, codes: np.ndarray) -> np.ndarray:
        """Raise fluence codes to the SNR threshold of an inactive (quiet) source.

        With no other bursts nearby, a trigger needs a higher SNR before it is accepted as probably real.
        """
        return at_higher_threshold(codes, np.array(self._quiet_ratio))

    def _blind_limit(self, codes: np.ndarray) -> CompletenessLimit:
        """Return the blind search's completeness limit for some fluence codes."""
        scatter = np.full(len(codes), self._config.exposure.scatter)
        # `scatter` is the completeness curve's width in ln(fluence). The last field, the SNR threshold of a search
        # toward one source, does not apply.
        return CompletenessLimit(decode_fluence(codes), scatter, scatter * np.nan)

    def _limit_toward(self, day: _Day, time_bin: int, direction: np.ndarray, magnetar: str | None) -> CompletenessLimit:
        """Return the completeness limit toward a direction in one time bin.

        A known magnetar has its own stored fluence. Any other direction is interpolated between the sky pixels around
        it.
        """
        assert day.time_bins is not None
        codes = self._fluence_codes(day)[[time_bin]]
        if magnetar in self._magnetars and codes.shape[1] == len(self._magnetars) + _PIXELS:
            code = codes[:, self._magnetars.index(magnetar)]
        else:
            corners, weights = hp.get_interp_weights(SKY_NSIDE, *hp.vec2ang(direction))
            # The sensitivity, 1 / fluence, is interpolated, because it stays finite where no burst is detectable.
            code = encode_fluence(1 / (weights / decode_fluence(codes[0, -_PIXELS:][corners])).sum(0))
        if (magnetar, day.livetime["day"]) not in self._active:
            code = self._for_inactive_source(code)
        is_source = self._config.source is not None and magnetar == self._config.source.name
        # In a run on one source, that source has the limit of the deeper search toward it, stored in `source_levels`.
        if self._source_limit and is_source and day.history.get("source_levels") is not None:
            source_codes = np.reshape(day.history["source_levels"], (len(day.time_bins.live_s), -1))
            return self._source_limit(day.time_bins.span_met[[time_bin]], source_codes[[time_bin]], code)
        return self._blind_limit(code)
