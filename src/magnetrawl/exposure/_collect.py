"""Combine the days' completeness limits into the exposure tables and the all-sky map. This is the package's last step.

The tables cover each known magnetar, each candidate source from the search for new magnetars, and each burst that was
assigned to a known magnetar.

The completeness limit is the fluence at which half of the bursts reach the catalog. A fluence code is that limit stored
as one byte, in the column `levels`. A completeness curve is the fraction of bursts found as a function of fluence. A
time bin lasts about a minute. High activity is a solar flare or the like, which keeps bursts out of the catalog, and
p_astro is the probability that a trigger is not noise.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import healpy as hp
import numpy as np
import pandas as pd

from magnetrawl.config import Config
from magnetrawl.exposure._atmosphere import Atmosphere
from magnetrawl.exposure._completeness import (
    N_CODES,
    SKY_NSIDE,
    at_higher_threshold,
    completeness,
    decode_fluence,
    encode_fluence,
    fluence_at,
    seconds_by_code,
)
from magnetrawl.exposure._sky import MAP_NSIDE, SkyExposure
from magnetrawl.exposure._toward_source import CompletenessLimit, SourceCompletenessLimit
from magnetrawl.exposure._visibility import HighActivityTime, TimeBins
from magnetrawl.gbm import EQUATOR_KM, OPAQUE_EARTH_RADIUS_KM
from magnetrawl.sky import directions_of, pixel_directions
from magnetrawl.tables import BURST_EXPOSURE, CANDIDATE_EXPOSURE, COMPLETENESS_FLUENCES, EXPOSURE
from magnetrawl.timing import Intervals

_MAGNETAR_CLASS = "SGR3"
"""The class of magnetar-like triggers whose threshold of p_astro is used."""
_JOINED_GAP_S = 0.01
"""Intervals of visibility are extended by this much, so that rounding leaves no gap between consecutive time bins."""


class Exposures(NamedTuple):
    """The exposure and completeness of a run."""

    magnetars: pd.DataFrame
    """The table `EXPOSURE`, with one row for each known magnetar and day."""
    candidates: pd.DataFrame
    """The table `CANDIDATE_EXPOSURE`, with one row for each candidate source and day."""
    bursts: pd.DataFrame
    """The table `BURST_EXPOSURE`: the completeness limit at each burst of a known magnetar, and when the source's
    uninterrupted exposure ended.
    """
    sky: SkyExposure
    """The all-sky maps for the whole run."""


def quiet_snr_ratio(thresholds: pd.DataFrame, config: Config) -> float:
    """Return the factor by which the cut on p_astro raises the SNR threshold for a burst of an inactive source.

    Parameters
    ----------
    thresholds
        The table `PASTRO_THRESHOLDS`, which gives the SNR² at which each class reaches each p_astro.
    config
        The run's settings, of which `selection`, `exposure` and `search` are used.

    Returns
    -------
    float
        The SNR at which class SGR3 reaches `selection.min_pastro`, over the SNR that the other cuts need. It is at
        least 1.
    """
    magnetar_class = (
        thresholds[thresholds["classification"] == _MAGNETAR_CLASS].dropna(subset="snr2").sort_values("min_pastro")
    )
    if magnetar_class.empty or not config.selection.min_pastro:
        return 1.0
    snr = np.sqrt(np.interp(config.selection.min_pastro, magnetar_class["min_pastro"], magnetar_class["snr2"]))
    return max(float(snr) / max(config.exposure.selection_snr, config.search.threshold_sigma), 1.0)


def _day_columns(times_s: dict[str, np.ndarray], curves: np.ndarray, note: str | None) -> dict[str, Any]:
    """Return one day's columns of the exposure tables, from each target's exposure times and completeness curve."""
    # The exposure without the part in which the opaque lower atmosphere hid the target.
    open_s = times_s["exposure_s"] - times_s["atmosphere_s"]
    columns = times_s | {
        "fluence_50": fluence_at(curves, 0.5),
        "fluence_90": fluence_at(curves, 0.9),
    }
    # The completeness curves end at 1e-5 erg/cm², so a higher 90% fluence is NaN.
    notes = np.where(open_s == 0, "no exposure", np.where(np.isnan(columns["fluence_90"]), "above 1e-5 erg/cm²", ""))
    return columns | {
        "completeness": [None if np.isnan(curve[0]) else curve.astype("f4") for curve in curves],
        "note": [note or target_note or None for target_note in notes.tolist()],
    }


class _Collector:
    """Accumulates the exposure and completeness of all target directions, one day at a time.

    The targets are, in this order: the known magnetars, the candidate sources, the coarse sky pixels that have fluence
    codes, and the finer pixels of the exposure map.
    """

    def __init__(
        self,
        magnetars: pd.DataFrame,
        candidates: pd.DataFrame,
        bursts: pd.DataFrame,
        high_activity: HighActivityTime,
        quiet_ratio: float,
        config: Config,
        activity: pd.DataFrame | None,
    ) -> None:
        self._names, self._high_activity, self._quiet_ratio, self._scatter = (
            magnetars["name"],
            high_activity,
            quiet_ratio,
            config.exposure.scatter,
        )
        self._candidates, self._n_sources = directions_of(candidates), len(magnetars) + len(candidates)
        self._directions = np.vstack(
            [directions_of(magnetars), self._candidates, *map(pixel_directions, (SKY_NSIDE, MAP_NSIDE))]
        )
        self._bursts = bursts.loc[
            bursts["association"].isin(self._names), ["trigger_id", "association", "met", "trigtime"]
        ]
        self._bursts_of = dict(iter(self._bursts.groupby(self._bursts["trigtime"].dt.date)))
        self._target_of = {name: target for target, name in enumerate(self._names)}
        self._visible_met: dict[str, list[np.ndarray]] = defaultdict(list)
        self._fluence_at_burst: dict[str, float] = {}
        self._source_name = config.source.name if config.source else None
        # In a run on one source, that source's limit follows an SNR threshold that falls while it is bursting.
        self._source_limit = None if activity is None else SourceCompletenessLimit(activity, config)
        self._limit_at_burst: dict[str, np.ndarray] = {}
        self._columns: dict[str, list[Any]] = defaultdict(list)
        self._map_s, self._sky_by_code_s = (
            np.zeros(hp.nside2npix(MAP_NSIDE)),
            np.zeros((hp.nside2npix(SKY_NSIDE), N_CODES)),
        )
        self._has_map, self._atmosphere = False, Atmosphere(config)

    def _fluence_codes(self, row: Mapping[str, Any], time_bins: TimeBins, active: list[int]) -> np.ndarray:
        """Return a day's fluence codes, with shape (time bins, magnetars + candidates + coarse pixels).

        The codes are raised to the threshold that p_astro sets for an isolated burst, except for the `active`
        magnetars, which have a burst on that day.
        """
        of_magnetars, of_sky = np.split(
            np.reshape(row["levels"], (len(time_bins.live_s), -1)), [len(self._names)], axis=1
        )
        of_candidates = np.empty((len(of_sky), 0), np.uint8)
        if len(self._candidates):
            # A candidate source has no codes of its own. Interpolate the sensitivity, 1 / fluence, between the sky
            # pixels.
            corners, weights = hp.get_interp_weights(SKY_NSIDE, *hp.vec2ang(self._candidates))
            of_candidates = encode_fluence(1 / (weights / decode_fluence(of_sky[:, corners])).sum(1))
        codes = np.hstack([of_magnetars, of_candidates, of_sky])
        # Raise each of the possible codes once, and use the result as a look-up table.
        quiet = at_higher_threshold(np.arange(N_CODES), np.array(self._quiet_ratio))[codes]
        quiet[:, active] = codes[:, active]
        return quiet

    def _curves(
        self, row: Mapping[str, Any], time_bins: TimeBins, clear_met: tuple[np.ndarray, np.ndarray], seconds: np.ndarray
    ) -> np.ndarray:
        """Return a day's completeness curve for each magnetar and candidate source.

        Also add the day to the sky's completeness, and record the completeness limit at each of the day's bursts.
        """
        bursts = self._bursts_of.get(row["day"], self._bursts[:0])
        codes = self._fluence_codes(row, time_bins, [self._target_of[name] for name in bursts["association"].unique()])
        directions, seconds = self._directions[: codes.shape[1]], seconds[:, : codes.shape[1]]
        # `dimmed` lists the parts of time bins (sub-bins) in which a target was seen through the atmosphere, each with
        # the factor by which that raises the limit. `clear_s` is the rest of the exposure.
        dimmed = self._atmosphere.dimmed(time_bins, directions, clear_met, seconds)
        clear_s = dimmed.clear_s(seconds)
        all_by_code_s = seconds_by_code(codes, clear_s)
        dimmed_codes = encode_fluence(decode_fluence(codes[dimmed.time_bin, dimmed.target]) * dimmed.factor)
        np.add.at(all_by_code_s, (dimmed.target, dimmed_codes), dimmed.seconds)
        by_code_s, of_sky_s = np.split(all_by_code_s, [self._n_sources])
        self._sky_by_code_s += of_sky_s
        curves = completeness(by_code_s, self._scatter)
        # The limit at each burst is that of its time bin, raised by any absorption at that moment.
        time_bin = (np.searchsorted(time_bins.span_met[:, 0], bursts["met"], "right") - 1).clip(min=0)
        targets = bursts["association"].map(self._target_of).to_numpy(int)
        factors = self._atmosphere.factor_at(time_bins, time_bin, bursts["met"].to_numpy(float), directions[targets])
        fluences = decode_fluence(codes[time_bin, targets]) * factors
        self._fluence_at_burst |= zip(bursts["trigger_id"], fluences, strict=True)
        # In a run on one source, use for that source the deeper search toward it, whose codes are `source_levels`.
        if self._source_limit and row.get("source_levels") is not None:
            target, is_source_burst = (
                self._target_of[self._source_name],
                (bursts["association"] == self._source_name).to_numpy(),
            )
            limit = self._source_limit(time_bins.span_met, row["source_levels"], codes[:, target])
            is_source_sub_bin = dimmed.target == target
            by_sub_bin_s = np.append(clear_s[:, target], dimmed.seconds[is_source_sub_bin])
            curves[target] = limit.with_dimmed(
                dimmed.time_bin[is_source_sub_bin], dimmed.factor[is_source_sub_bin]
            ).completeness(by_sub_bin_s)
            # `with_dimmed` appends one entry for each burst after the day's time bins. Only those entries are kept.
            at_bursts = np.transpose(limit.with_dimmed(time_bin[is_source_burst], factors[is_source_burst]))[
                len(codes) :
            ]
            self._limit_at_burst |= zip(bursts["trigger_id"][is_source_burst], at_bursts, strict=True)
        return curves

    def _seconds(
        self, time_bins: TimeBins, starts_met: np.ndarray, stops_met: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the exposure and the time lost to high activity, between a start and a stop in each time bin."""
        high_activity_s = self._high_activity.seconds(time_bins, self._directions, starts_met, stops_met)
        return (time_bins.live_between_s(starts_met, stops_met) - high_activity_s).clip(min=0), high_activity_s

    def add(self, row: Mapping[str, Any]) -> None:
        """Add one day, given as its row of `DAY_EXPOSURE`."""
        curves = np.full((self._n_sources, len(COMPLETENESS_FLUENCES)), np.nan)
        if (time_bins := TimeBins.of_row(row)) is None:
            # Without a stored orbit, the exposure is unknown if the day was searched, and zero if it was not.
            unknown_s = np.full(self._n_sources, np.nan if row["livetime_s"] else 0.0)
            times_s = dict.fromkeys(["exposure_s", "atmosphere_s", "busy_s"], unknown_s)
        else:
            # `exposed_s` counts the time above the solid Earth's limb, and `seconds` only that above the opaque lower
            # atmosphere. The column `busy_s` is the time lost to high activity.
            exposed_s, high_activity_s = self._seconds(time_bins, *time_bins.clear_met(self._directions, EQUATOR_KM))
            starts_met, stops_met = time_bins.clear_met(self._directions, OPAQUE_EARTH_RADIUS_KM)
            seconds, _ = self._seconds(time_bins, starts_met, stops_met)
            by_bin_s = {
                "exposure_s": exposed_s,
                "atmosphere_s": (exposed_s - seconds).clip(min=0),
                "busy_s": high_activity_s,
            }
            times_s = {name: seconds_in_bins[:, : self._n_sources].sum(0) for name, seconds_in_bins in by_bin_s.items()}
            self._map_s += exposed_s[:, -len(self._map_s) :].sum(0)
            self._has_map = True
            for name in self._bursts["association"].unique():
                target = self._target_of[name]
                clear = Intervals.of(starts_met[:, target], stops_met[:, target])
                self._visible_met[name].append(np.column_stack([clear.starts, clear.stops]))
            if row["levels"] is not None:
                curves = self._curves(row, time_bins, (starts_met, stops_met), seconds)
        columns = _day_columns(times_s, curves, row["note"])
        for name, values in (
            columns | {"day": [row["day"]] * self._n_sources, "target": range(self._n_sources)}
        ).items():
            self._columns[name].extend(values)

    def _burst_rows(self) -> pd.DataFrame:
        """Return `BURST_EXPOSURE`: each burst's completeness limit, and the end of its uninterrupted exposure."""
        until_met = pd.Series(np.nan, self._bursts.index)
        for name, bursts in self._bursts.groupby("association"):
            starts_met, stops_met = np.vstack([np.empty((0, 2)), *self._visible_met[name]]).T
            observed = Intervals.of(starts_met, stops_met).padded(_JOINED_GAP_S) - self._high_activity.of(
                self._directions[self._target_of[name]]
            )
            inside = bursts[observed.contains(bursts["met"])]
            until_met[inside.index] = observed.stops[np.searchsorted(observed.stops, inside["met"])]
        names = self._bursts["trigger_id"]
        limits = pd.DataFrame(
            self._limit_at_burst.values(), self._limit_at_burst.keys(), CompletenessLimit._fields, float
        )
        rows = limits.reindex(names).set_axis(names.index)
        # Bursts without a limit from the search toward one source get that of the whole-sky search.
        rows["fluence_50"] = rows["fluence_50"].fillna(names.map(self._fluence_at_burst).astype(float))
        rows = rows.assign(trigger_id=names, source=self._bursts["association"], watched_until_met=until_met)
        return BURST_EXPOSURE.to_frame(rows)

    def result(self) -> Exposures:
        """Return the tables and the maps for all the days that were added."""
        rows = pd.DataFrame(self._columns, columns=[*EXPOSURE.names[1:], "target"]).sort_values(["target", "day"])
        target = rows.pop("target").to_numpy(int)
        is_known = target < len(self._names)
        return Exposures(
            EXPOSURE.to_frame(rows[is_known].assign(source=self._names.to_numpy()[target[is_known]])),
            CANDIDATE_EXPOSURE.to_frame(rows[~is_known].assign(candidate=target[~is_known] - len(self._names))),
            self._burst_rows(),
            SkyExposure.of(
                self._map_s if self._has_map else self._map_s * np.nan,
                completeness(self._sky_by_code_s, self._scatter),
            ),
        )


def collect_exposure(
    days: Iterable[Mapping[str, Any]],
    magnetars: pd.DataFrame,
    candidates: pd.DataFrame,
    bursts: pd.DataFrame,
    high_activity: HighActivityTime,
    quiet_ratio: float,
    config: Config,
    activity: pd.DataFrame | None = None,
) -> Exposures:
    """Compute the exposure and completeness of each magnetar, each candidate source and the whole sky.

    Parameters
    ----------
    days
        The rows of `DAY_EXPOSURE`, computed for these same magnetars.
    magnetars
        The known magnetars, as `sources.read_magnetars` returns them.
    candidates
        The table `CANDIDATES` of possible new sources.
    bursts
        The bursts, with their `association`.
    high_activity
        The time that is lost to periods of high activity.
    quiet_ratio
        The factor by which the SNR threshold is higher for an inactive source, from `quiet_snr_ratio`.
    config
        The run's settings. The section `exposure` is used, and in a run on one source also `source` and
        `source_probability`.
    activity
        The table `SOURCE_ACTIVITY`, in a run on one source. That source's completeness then follows its
        `threshold_snr`.

    Returns
    -------
    Exposures
        The three tables and the all-sky maps.
    """
    collector = _Collector(magnetars, candidates, bursts, high_activity, quiet_ratio, config, activity)
    for row in days:
        collector.add(row)
    return collector.result()
