"""The probability that each detection is a burst of the source, rather than noise or another transient."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.config import Config, NamedSource
from magnetrawl.one_source._origins import Origins
from magnetrawl.sky import SkyMap, directions_of, separation_deg, statistical_variance_deg2, unit_vector
from magnetrawl.stats import MINUTES_PER_DAY, BurstPopulation, DailyActivity, DailyPeaks, infer_activity
from magnetrawl.tables import SOURCE_ACTIVITY, SOURCE_DETECTIONS
from magnetrawl.timing import day_span_met
from magnetrawl.triggers import apply_vetoes

_REPEAT_TIMES_S = (30, 300, 3000, 30_000)
"""Another source's rate is the highest of its averages over these times."""
_ROUNDS = 5
_THRESHOLD_GRID = np.arange(3, 10, 0.05)
_PEAK_SPREAD_S = 0.0013
"""A typical burst's Bayes factor is this times the likelihood ratio of its best boxcar, as measured on injections."""


class SearchedDay(NamedTuple):
    """What a day's search and localization have left."""

    livetime: Mapping[str, Any]
    """Its row of `DAY_LIVETIME`."""
    detections: pd.DataFrame
    """The on-time ones, as `describe_detections` gives them."""
    samples: Callable[[], pd.DataFrame]
    """Reads their posterior samples."""


class Weighed(NamedTuple):
    """The tables `SOURCE_DETECTIONS` and `SOURCE_ACTIVITY`."""

    detections: pd.DataFrame
    activity: pd.DataFrame


def _repeat_rates_hz(met: np.ndarray, triggers_met: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """At some times, the rate of weighted triggers. A trigger says nothing of its own time."""
    waits_s = np.abs(met[:, None] - triggers_met)
    waits_s[waits_s == 0] = np.inf
    return np.max([(weights * np.exp(-waits_s / time_s)).sum(1) / (2 * time_s) for time_s in _REPEAT_TIMES_S], axis=0)


class _Weigher:
    def __init__(self, source: NamedSource, skymap_of: Callable[[str], SkyMap], config: Config) -> None:
        self._direction = unit_vector(np.array(source.ra_deg), np.array(source.dec_deg))
        self._origins, self._skymap_of, self._config = Origins(self._direction, config), skymap_of, config
        self.population = self._origins.population

    def _may_repeat(self, detections: pd.DataFrame) -> pd.DataFrame:
        """The triggers that may be another source's: those of a solar flare, and those clear of this source."""
        triggers = detections[~detections["directed_only"].isin([True]) & detections["veto"].isna()]
        error_deg = np.sqrt(statistical_variance_deg2(triggers, self._config.systematics.default_error_deg))
        offset_deg = separation_deg(directions_of(triggers, "ra_max", "dec_max"), self._direction)
        is_clear = offset_deg - error_deg > self._config.source_probability.confusion_radius_deg
        return triggers[is_clear | (triggers["busy"] == "solar_flare")]

    def peaks(self, day: SearchedDay, weighed: pd.DataFrame) -> DailyPeaks:
        """Give a day's peaks, beginning with the detections that are `weighed`, after allowing for other transients."""
        row, settings, origins = day.livetime, self._config.source_probability, self._origins
        start_met, triggers = day_span_met(row["day"])[0], self._may_repeat(day.detections)
        met, triggers_met = weighed["met"].to_numpy(float), triggers["met"].to_numpy(float)
        faint_minutes = np.array(row["source_peak_minute"], int)
        minutes = np.append(((met - start_met) // 60).clip(0, MINUTES_PER_DAY - 1).astype(int), faint_minutes)
        log_bayes_factors = np.append(weighed["log_bayes_factor"].to_numpy(float), row["source_peak_log_bayes_factor"])
        exposure_s = row["source_exposure_s"] * origins.population.share_found(self._config.source_search.min_snr)
        steady_hz, of_repeats = np.empty(0), np.empty((0, len(triggers)))
        if len(weighed):
            steady_hz, of_repeats = origins(weighed, triggers, day.samples(), self._skymap_of)
            steady_hz += weighed["veto"].notna().to_numpy() * settings.faults_per_day * origins.hz_per_daily_trigger

        # Which triggers are another source's and how active this one is are estimated in turn.
        others = pd.Series(1.0, triggers.index)
        for _ in range(_ROUNDS):
            per_trigger = others.to_numpy() * origins.hz_per_daily_trigger * 86400
            rivals_hz = steady_hz + _repeat_rates_hz(met, triggers_met, of_repeats * per_trigger)
            # A peak whose events were not kept has no position, so it suits every transient alike.
            by_minute_hz = _repeat_rates_hz(start_met + 60 * np.arange(0.5, MINUTES_PER_DAY), triggers_met, per_trigger)
            unplaced_hz = by_minute_hz[faint_minutes] + settings.other_transients_per_day * origins.hz_per_daily_trigger
            log_odds_s = -np.logaddexp(-log_bayes_factors, np.log(np.append(rivals_hz, unplaced_hz)))
            peaks = DailyPeaks(row["day"].toordinal(), exposure_s, minutes, log_odds_s)
            if not len(both := triggers.index.intersection(weighed.index)):
                break
            (activity,) = infer_activity([peaks])
            others[both] = 1 - pd.Series(activity.probability[: len(weighed)], weighed.index)[both]
        return peaks


def _activity_rows(
    row: Mapping[str, Any], activity: DailyActivity, population: BurstPopulation, config: Config
) -> Iterator[dict[str, Any]]:
    """One row for each run of minutes with about the same threshold."""
    least = config.source_probability.min_probability
    needed_s = least / (1 - least) / activity.rate_hz
    steps = np.searchsorted(population.log_likelihood_ratio(_THRESHOLD_GRID), np.log(needed_s / _PEAK_SPREAD_S))
    thresholds = np.maximum(_THRESHOLD_GRID.take(steps, mode="clip"), config.source_search.min_snr).round(1)
    start_met, stop_met = day_span_met(row["day"])
    edges_met = np.append(start_met + 60 * np.arange(MINUTES_PER_DAY), stop_met)
    for minutes in np.split(np.arange(MINUTES_PER_DAY), np.flatnonzero(np.diff(thresholds)) + 1):
        if (exposure_s := row["source_exposure_s"][minutes]).any():
            yield {
                "day": row["day"],
                "start_met": edges_met[minutes[0]],
                "stop_met": edges_met[minutes[-1] + 1],
                "exposure_s": exposure_s.sum(dtype=float),
                "rate_per_day": 86400 * np.average(activity.rate_hz[minutes], weights=exposure_s),
                "threshold_snr": thresholds[minutes[0]],
            }


def _why_not_weighed(detections: pd.DataFrame, config: Config) -> pd.Series:
    """Say in words why a detection cannot be a burst of the source, and give null for one that can."""
    reasons = pd.Series(None, detections.index, "str")
    reasons[detections["log_bayes_factor"].isna()] = "nothing stands out toward the source"
    reasons[detections["glow"] == "part"] = "it is part of slowly varying emission"
    reasons[detections["busy"].notna()] = "it is flagged as " + detections["busy"].astype("str")
    clear_veto = apply_vetoes(detections, config.vetoes, config.source_probability.full_veto_snr)["veto"]
    reasons[clear_veto.notna() & detections["veto"].notna()] = "it failed the veto " + clear_veto
    reasons[detections["directed_only"].isna()] = "the source was behind the Earth"
    return reasons


def weigh_bursts(
    days: Iterable[SearchedDay], source: NamedSource, skymap_of: Callable[[str], SkyMap], config: Config
) -> Weighed:
    """Give each detection its `source_probability`, and follow the source's activity through the days.

    Parameters
    ----------
    days
        In order of time.
    source
        The source, with its position.
    skymap_of
        Gives a detection's sky map from its `trigger_id`.
    config
        Its sections `source_search`, `source_probability`, `systematics`, `localization` and `vetoes` are used.

    Returns
    -------
    Weighed
        A detection that cannot be a burst of the source has a probability of zero, and a `source_note`.
    """
    weigher, tables, rows, peaks = _Weigher(source, skymap_of, config), [], [], []
    for day in days:
        detections = day.detections.assign(source_note=_why_not_weighed(day.detections, config), source_probability=0.0)
        peaks.append(weigher.peaks(day, detections[detections["source_note"].isna()]))
        tables.append(SOURCE_DETECTIONS.taken_from(detections))
        rows.append({name: day.livetime[name] for name in ("day", "source_exposure_s")})

    activity: list[dict[str, Any]] = []
    for table, row, of_day in zip(tables, rows, infer_activity(peaks), strict=True):
        is_weighed = table["source_note"].isna()
        table.loc[is_weighed, "source_probability"] = of_day.probability[: is_weighed.sum()]
        activity += _activity_rows(row, of_day, weigher.population, config)
    filled = [table for table in tables if len(table)]
    return Weighed(SOURCE_DETECTIONS.to_frame(pd.concat(filled) if filled else []), SOURCE_ACTIVITY.to_frame(activity))
