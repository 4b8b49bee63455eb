"""The probability that each detection is a burst of the source, rather than noise or another transient.

The search gives each detection a Bayes factor of a burst over noise. This is combined with the odds of other origins
(`Origins`) and with the source's burst rate at that time (`infer_activity`).

The source is the one that the config's key `source` names. A peak is an excess of counts toward it. A detection is a
peak, or a trigger of the blind (all-sky) search, whose events were stored and localized. `directed_only` marks one that
only the search toward the source found. Bayes factors are in seconds: multiplied by a burst rate, they give odds.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.config import Config, NamedSource
from magnetrawl.one_source._origins import Origins
from magnetrawl.search import direction_of, minute_edges_met
from magnetrawl.sky import SkyMap, directions_of, separation_deg, statistical_variance_deg2
from magnetrawl.stats import MINUTES_PER_DAY, BurstPopulation, DailyActivity, DailyPeaks, infer_activity
from magnetrawl.tables import SOURCE_ACTIVITY, SOURCE_DETECTIONS
from magnetrawl.timing import day_span_met
from magnetrawl.triggers import apply_vetoes

_REPEAT_TIMES_S = (30, 300, 3000, 30_000)
"""Another source's rate is estimated as the highest of its averages over these time scales."""
_ROUNDS = 5
"""The number of times that the source's activity and the triggers of other sources are estimated in turn."""
_THRESHOLD_GRID = np.arange(3, 10, 0.05)
"""The SNRs among which the threshold of `SOURCE_ACTIVITY` is sought."""
_PEAK_SPREAD_S = 0.0013
"""A typical burst's Bayes factor is this time multiplied by the likelihood ratio of its best boxcar (the time interval
with its highest SNR), as measured on simulated bursts.
"""


class SearchedDay(NamedTuple):
    """The results of one day's search and localization."""

    livetime: Mapping[str, Any]
    """The day's row of the table `DAY_LIVETIME`."""
    detections: pd.DataFrame
    """The detections of the data as recorded (not time-slid), as `describe_detections` returns them."""
    samples: Callable[[], pd.DataFrame]
    """A function that reads the detections' posterior samples."""


class SourceTables(NamedTuple):
    """The tables `SOURCE_DETECTIONS` and `SOURCE_ACTIVITY`."""

    detections: pd.DataFrame
    activity: pd.DataFrame


def _repeat_rates_hz(met: np.ndarray, triggers_met: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Estimate the rate of the weighted triggers at each time in `met`, by smoothing them with exponential kernels.

    A trigger is left out of the estimate at its own time.
    """
    waits_s = np.abs(met[:, None] - triggers_met)
    waits_s[waits_s == 0] = np.inf
    return np.max([(weights * np.exp(-waits_s / time_s)).sum(1) / (2 * time_s) for time_s in _REPEAT_TIMES_S], axis=0)


class _Weigher:
    """Turns each day's detections into peaks whose odds allow for origins other than the source."""

    def __init__(self, source: NamedSource, skymap_of: Callable[[str], SkyMap], config: Config) -> None:
        self._direction = direction_of(source)
        self._origins, self._skymap_of, self._config = Origins(self._direction, config), skymap_of, config
        self.population = self._origins.population

    def _may_repeat(self, detections: pd.DataFrame) -> pd.DataFrame:
        """Select the unvetoed blind-search triggers that may belong to another source: those in a solar flare, and
        those localized far from this source.
        """
        triggers = detections[~detections["directed_only"].isin([True]) & detections["veto"].isna()]
        error_deg = np.sqrt(statistical_variance_deg2(triggers, self._config.systematics.default_error_deg))
        offset_deg = separation_deg(directions_of(triggers, "ra_max", "dec_max"), self._direction)
        # Within `confusion_radius_deg`, GBM cannot tell another source from this one.
        is_far = offset_deg - error_deg > self._config.source_probability.confusion_radius_deg
        return triggers[is_far | (triggers["busy"] == "solar_flare")]

    def peaks(self, day: SearchedDay, eligible: pd.DataFrame) -> DailyPeaks:
        """Return a day's peaks with their odds against noise and other transients.

        The detections in `eligible` come first, followed by the faint peaks whose events were not stored.
        """
        row, settings, origins = day.livetime, self._config.source_probability, self._origins
        start_met, triggers = day_span_met(row["day"])[0], self._may_repeat(day.detections)
        met, triggers_met = eligible["met"].to_numpy(float), triggers["met"].to_numpy(float)
        faint_minutes = np.array(row["source_peak_minute"], int)
        minutes = np.append(((met - start_met) // 60).clip(0, MINUTES_PER_DAY - 1).astype(int), faint_minutes)
        log_bayes_factors = np.append(eligible["log_bayes_factor"].to_numpy(float), row["source_peak_log_bayes_factor"])
        # Each minute's searched time is scaled by the fraction of the source's bursts that are bright enough to give a
        # peak.
        exposure_s = row["source_exposure_s"] * origins.population.fraction_found(self._config.source_search.min_snr)
        # For each detection, `steady_hz` is the source's burst rate that would make it as likely an origin as the
        # steadily occurring transients. `of_repeats` is the likelihood of each trigger's origin over that of the
        # source.
        steady_hz, of_repeats = np.empty(0), np.empty((0, len(triggers)))
        if len(eligible):
            steady_hz, of_repeats = origins(eligible, triggers, day.samples(), self._skymap_of)
            # A detection that failed a veto may also be an instrumental artefact, of which there are `faults_per_day`.
            steady_hz += eligible["veto"].notna().to_numpy() * settings.faults_per_day * origins.hz_per_daily_trigger

        # Alternate between estimating which triggers belong to other sources and how active this source is.
        p_other_source = pd.Series(1.0, triggers.index)
        for _ in range(_ROUNDS):
            per_trigger = p_other_source.to_numpy() * origins.hz_per_daily_trigger * 86400
            other_origins_hz = steady_hz + _repeat_rates_hz(met, triggers_met, of_repeats * per_trigger)
            # A peak whose events were not stored has no localization, so its position favours no origin.
            by_minute_hz = _repeat_rates_hz(start_met + 60 * np.arange(0.5, MINUTES_PER_DAY), triggers_met, per_trigger)
            unlocalized_hz = (
                by_minute_hz[faint_minutes] + settings.other_transients_per_day * origins.hz_per_daily_trigger
            )
            # The odds against the source add up: those of noise, which are the inverse Bayes factor, and those of other
            # origins.
            log_odds_s = -np.logaddexp(-log_bayes_factors, np.log(np.append(other_origins_hz, unlocalized_hz)))
            peaks = DailyPeaks(row["day"].toordinal(), exposure_s, minutes, log_odds_s)
            # Only a trigger that may also be a burst of this source can change its weight in another round.
            if not len(both := triggers.index.intersection(eligible.index)):
                break
            (activity,) = infer_activity([peaks])
            p_other_source[both] = 1 - pd.Series(activity.probability[: len(eligible)], eligible.index)[both]
        return peaks


def _activity_rows(
    row: Mapping[str, Any], activity: DailyActivity, population: BurstPopulation, config: Config
) -> Iterator[dict[str, Any]]:
    """Yield a day's rows of `SOURCE_ACTIVITY`, one for each run of minutes with the same threshold.

    The threshold is the SNR at which a typical burst reaches `min_probability`, given the source's rate then. It is
    rounded to 0.1.
    """
    min_probability = config.source_probability.min_probability
    # The odds of a burst are its Bayes factor times the rate.
    needed_bayes_factor_s = min_probability / (1 - min_probability) / activity.rate_hz
    steps = np.searchsorted(
        population.log_likelihood_ratio(_THRESHOLD_GRID), np.log(needed_bayes_factor_s / _PEAK_SPREAD_S)
    )
    thresholds = np.maximum(_THRESHOLD_GRID.take(steps, mode="clip"), config.source_search.min_snr).round(1)
    edges_met = minute_edges_met(row["day"])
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


def _why_ineligible(detections: pd.DataFrame, config: Config) -> pd.Series:
    """Return the reason why each detection cannot be a burst of the source, or null if it can be one."""
    reasons = pd.Series(None, detections.index, "str")
    reasons[detections["log_bayes_factor"].isna()] = "nothing stands out toward the source"
    reasons[detections["glow"] == "part"] = "it is part of slowly varying emission"
    # `busy` names a solar flare, a bright pulsar or a rising background that explains the detection.
    reasons[detections["busy"].notna()] = "it is flagged as " + detections["busy"].astype("str")
    # Only a detection that also fails the vetoes when their cuts are relaxed for its low SNR is ruled out.
    clear_veto = apply_vetoes(detections, config.vetoes, config.source_probability.full_veto_snr)["veto"]
    reasons[clear_veto.notna() & detections["veto"].notna()] = "it failed the veto " + clear_veto
    # `directed_only` is null if the search toward the source did not look at the detection.
    reasons[detections["directed_only"].isna()] = "the source was behind the Earth"
    return reasons


def weigh_bursts(
    days: Iterable[SearchedDay], source: NamedSource, skymap_of: Callable[[str], SkyMap], config: Config
) -> SourceTables:
    """Compute each detection's `source_probability`, and the source's burst rate through the days.

    Parameters
    ----------
    days
        The results of each day, in order of time.
    source
        The source, with its position.
    skymap_of
        A function that returns a detection's sky map, given its `trigger_id`.
    config
        The run's config, of which `source_search`, `source_probability`, `systematics`, `localization` and `vetoes` are
        used.

    Returns
    -------
    SourceTables
        The tables of detections and of activity. A detection that cannot be a burst of the source has a probability of
        zero, and the reason in `source_note`.
    """
    weigher, tables, rows, peaks = _Weigher(source, skymap_of, config), [], [], []
    for day in days:
        detections = day.detections.assign(source_note=_why_ineligible(day.detections, config), source_probability=0.0)
        peaks.append(weigher.peaks(day, detections[detections["source_note"].isna()]))
        tables.append(SOURCE_DETECTIONS.taken_from(detections))
        rows.append({name: day.livetime[name] for name in ("day", "source_exposure_s")})

    activity: list[dict[str, Any]] = []
    for table, row, of_day in zip(tables, rows, infer_activity(peaks), strict=True):
        is_eligible = table["source_note"].isna()
        table.loc[is_eligible, "source_probability"] = of_day.probability[: is_eligible.sum()]
        activity += _activity_rows(row, of_day, weigher.population, config)
    filled = [table for table in tables if len(table)]
    return SourceTables(
        SOURCE_DETECTIONS.to_frame(pd.concat(filled) if filled else []), SOURCE_ACTIVITY.to_frame(activity)
    )
