"""Compute `pastro_activity`, a p_astro that allows for the activity around each trigger.

The paper's p_astro assumes a steady rate of signals, although a faint trigger is more likely real during a burst storm.
Here the paper's odds are multiplied by a rate factor that depends on the other triggers nearby in time and on the sky.

Noise is steady in live time and independent of other triggers. So a noise trigger has the same surroundings as a
"probe", a simulated trigger at a random live time. Comparing the on-time triggers with probes measures the rate factor,
whatever the shapes of the storms.

p_astro is the probability that a trigger is a real signal and not noise. On-time data are the data as recorded. In a
time slide the detectors are shifted in time against each other, so its triggers are noise. A class is a kind of
trigger, such as SGR3, assigned from the trigger's spectrum, duration and position. A transient is one burst or flare,
whose pulses may give several triggers within `pastro.same_event_s`. It is significant if a pulse's p_astro reaches
`pastro.min_event_pastro`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from magnetrawl.config import Pastro
from magnetrawl.sky import directions_of, statistical_variance_deg2
from magnetrawl.stats import generator
from magnetrawl.triggers.significance._live_clock import live_clock_s
from magnetrawl.triggers.significance._neighbours import (
    Points,
    best_of_transient,
    log_rates_anywhere,
    log_rates_nearby,
    transients_per_trigger,
)
from magnetrawl.triggers.significance._rate_factor import Sample, pastro_with_rate_factor

_PROBES, _MIN_PROBES = 300_000, 500
"""The number of probes to aim for in all, and the minimum number in each class."""
_PROBES_PER_TRIGGER = 1, 30
"""The lower and upper limit on the number of probes for each expected trigger."""
_SPREAD_PROBES = 500
"""This many probes of each class are used to measure the class's usual distribution on the sky."""
_MIN_WEIGHT = 1e-6
"""A lower bound on weights, so that their sum is never zero."""


class SteadyModel(NamedTuple):
    """The paper's fit with steady rates for one class, tabulated on a rising grid of SNR from the threshold up."""

    snr: np.ndarray
    log_odds: np.ndarray
    """The log odds of signal against noise at each SNR."""
    noise_above_hz: np.ndarray
    """The rate of noise triggers above each SNR."""

    def log_odds_at(self, snr: np.ndarray) -> np.ndarray:
        """Interpolate the log odds of signal against noise at these SNRs."""
        return np.interp(snr, self.snr, self.log_odds)

    def noise_snr(self, count: int) -> np.ndarray:
        """Return SNRs at evenly spaced quantiles of the noise distribution, which scatter less than random draws."""
        rates_hz = self.noise_above_hz[0] * (np.arange(count) + 0.5) / count
        return np.interp(rates_hz, self.noise_above_hz[::-1], self.snr[::-1])


class _Probes(NamedTuple):
    """The probes of one class, with their SNRs."""

    points: Points
    snr: np.ndarray
    per_noise: float
    """The number of probes with the SNR of noise, for each expected noise trigger."""
    per_signal: float
    """The number of probes with the SNR of a signal, for each expected signal."""


def _positions(triggers: pd.DataFrame, settings: Pastro) -> tuple[np.ndarray, np.ndarray]:
    """Return the triggers' unit vectors, and their position variances with `activity_scatter_deg` added."""
    positions = triggers.reindex(columns=["ra_max", "dec_max", "area90_deg2"])
    variance_deg2 = statistical_variance_deg2(positions, settings.activity_scatter_deg)
    return directions_of(positions, "ra_max", "dec_max"), variance_deg2 + settings.activity_scatter_deg**2


def _probes(
    own: Points,
    own_snr: np.ndarray,
    time_slid: pd.DataFrame,
    model: SteadyModel,
    density: float,
    run_s: float,
    settings: Pastro,
    rng: np.random.Generator,
) -> _Probes:
    """Simulate the probes of one class, at about `density` times the class's steady rate of triggers.

    Their positions are drawn from the class's noise triggers, because the classes are partly defined by position. Some
    probes have the SNRs of noise and some those of signals, so that bright triggers also show how rare signals are in
    quiet times.
    """
    pastro = expit(model.log_odds_at(own_snr))
    n_noise, n_signals = model.noise_above_hz[0] * run_s, pastro.sum()
    as_noise, as_signals = max(round(density * n_noise), _MIN_PROBES), int(np.ceil(density * n_signals))
    count = as_noise + as_signals

    direction, variance_deg2 = _positions(time_slid, settings)
    draw_weight = np.ones(len(time_slid))
    # With too few localized time-slid triggers, use the class's on-time ones, weighted by their probability of being
    # noise.
    if np.isfinite(direction[:, 0]).sum() < settings.min_slid_triggers:
        direction, variance_deg2, draw_weight = own.direction, own.variance_deg2, 1 - pastro + _MIN_WEIGHT
    positions = rng.choice(len(draw_weight), count, p=draw_weight / draw_weight.sum())
    signals = rng.choice(len(pastro), as_signals, p=pastro / n_signals)
    snr = np.append(model.noise_snr(as_noise), own_snr[signals])
    variance_deg2 = np.append(variance_deg2[positions[:as_noise]], own.variance_deg2[signals])

    order = rng.permutation(count)
    time_s = (np.arange(count) + rng.uniform(size=count)) / count * run_s
    # The weight matters only when the classes' distributions on the sky are averaged, each by its number of signals.
    points = Points(time_s, direction[positions], variance_deg2[order], np.full(count, own.weight.sum()))
    return _Probes(points, snr[order], as_noise / n_noise, as_signals / n_signals)


def _joined(parts: list[Points]) -> Points:
    """Concatenate several sets of points, without sorting them."""
    return Points(*map(np.concatenate, zip(*parts, strict=True)))


def _activity_measures(
    triggers: Points, members: list[np.ndarray], probes: list[Points], run_s: float, same_transient_s: float
) -> Iterator[np.ndarray]:
    """Yield for each class the measures of activity around its triggers and then its probes, shape (points, measures).

    The measures are log rates of three kinds of trigger: of any class nearby on the sky, of the same class nearby, and
    of the same class anywhere. Each is relative to its median for the probes.
    """
    # A few probes of each class show how the class is usually spread over the sky.
    spreads = [class_probes.take(slice(_SPREAD_PROBES)) for class_probes in probes]
    query_points = [
        _joined([triggers.take(rows), class_probes]) for rows, class_probes in zip(members, probes, strict=True)
    ]
    of_all = log_rates_nearby(_joined(query_points), triggers, _joined(spreads), run_s, same_transient_s)
    of_all_by_class = np.split(of_all, np.cumsum([len(points.time_s) for points in query_points])[:-1])
    for rows, points, spread, all_nearby in zip(members, query_points, spreads, of_all_by_class, strict=True):
        own_nearby = log_rates_nearby(points, triggers.take(rows), spread, run_s, same_transient_s)
        own_anywhere = log_rates_anywhere(points, triggers.take(rows), run_s, same_transient_s)
        activity = np.hstack([all_nearby, own_nearby, own_anywhere])
        yield activity - np.median(activity[len(rows) :], axis=0)


def _sample(
    own: Points,
    snr: np.ndarray,
    probes: _Probes,
    activity: np.ndarray,
    model: SteadyModel,
    significant: Points,
    gap_s: float,
) -> Sample:
    """Collect the triggers and the probes of one class for the fit of the rate factor."""
    snr = np.append(snr, probes.snr)
    log_odds = model.log_odds_at(snr)
    return Sample(
        log_odds=log_odds,
        log_snr_ratio=np.log(snr / model.snr[0]).clip(0, 1),
        activity=activity,
        is_probe=np.arange(len(snr)) >= len(own.time_s),
        # The faint pulses of a significant transient are not fitted. They do not show how often an isolated faint
        # trigger is real.
        # `best_of_transient` is zero for a point that has no significant pulse next to it in time and position.
        is_fitted=best_of_transient(_joined([own, probes.points]), significant, gap_s) == 0,
        probes_per_noise=probes.per_noise + probes.per_signal * np.exp(log_odds),
    )


def pastro_with_activity(
    on_time: pd.DataFrame,
    time_slid: pd.DataFrame,
    livetime: pd.DataFrame,
    models: dict[str, SteadyModel],
    settings: Pastro,
    seed: int,
) -> pd.Series:
    """Return the `pastro_activity` of on-time triggers, each of which must have a class.

    `models` has the paper's fit for each class. A trigger that is a pulse of a significant transient gets at least the
    value of the significant pulse next to it.
    """
    on_time = on_time.sort_values("met", kind="stable")
    met, snr = on_time["met"].to_numpy(float), on_time["snr"].to_numpy(float)
    run_s, gap_s = livetime["livetime_s"].sum(), settings.same_event_s
    members = on_time.groupby("classification").indices
    steady_pastro = np.empty(len(on_time))
    for name, rows in members.items():
        steady_pastro[rows] = expit(models[name].log_odds_at(snr[rows]))

    # Neighbours are weighted by the paper's p_astro. With the new p_astro, a trigger would raise its neighbours' values
    # and so its own. The second factor makes the pulses of one transient count as about one neighbour.
    weight = steady_pastro.clip(min=_MIN_WEIGHT) * transients_per_trigger(met, gap_s)
    # The times are counted in live time, which skips the intervals that were not searched.
    triggers = Points(live_clock_s(met, livetime), *_positions(on_time, settings), weight)
    n_noise = sum(models[name].noise_above_hz[0] for name in members) * run_s
    density = np.clip(_PROBES / (n_noise + steady_pastro.sum()), *_PROBES_PER_TRIGGER)
    probes = []
    for name, rows in members.items():
        own_time_slid, rng = time_slid[time_slid["classification"] == name], generator(seed, "activity", name)
        probes.append(
            _probes(triggers.take(rows), snr[rows], own_time_slid, models[name], density, run_s, settings, rng)
        )

    activities = _activity_measures(
        triggers, [*members.values()], [class_probes.points for class_probes in probes], run_s, gap_s
    )
    significant = triggers.take(steady_pastro >= settings.min_event_pastro)
    samples = [
        _sample(triggers.take(rows), snr[rows], own_probes, activity, models[name], significant, gap_s)
        for (name, rows), own_probes, activity in zip(members.items(), probes, activities, strict=True)
    ]
    pastro = np.empty(len(on_time))
    for rows, values in zip(members.values(), pastro_with_rate_factor(samples), strict=True):
        pastro[rows] = values

    pulses = triggers._replace(time_s=met, weight=pastro)
    of_transient = best_of_transient(pulses, pulses.take(pastro >= settings.min_event_pastro), gap_s)
    return pd.Series(np.maximum(pastro, of_transient), on_time.index)
