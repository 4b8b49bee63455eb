"""A p_astro that knows of activity: the paper's odds, times a gain that follows the other triggers nearby.

Noise is steady in live time and knows nothing of other triggers. So it finds the same activity around it as do probes:
made-up triggers at random live times. Comparing the on-time triggers with the probes gives the gain, whatever the
shapes of the storms.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from magnetrawl.config import Pastro
from magnetrawl.sky import directions_of, statistical_variance_deg2
from magnetrawl.stats import generator
from magnetrawl.triggers.significance._gain import Sample, pastro_with_gain
from magnetrawl.triggers.significance._live_clock import live_clock_s
from magnetrawl.triggers.significance._neighbours import (
    Points,
    best_of_event,
    events_per_trigger,
    log_rates_anywhere,
    log_rates_nearby,
)

_PROBES, _LEAST_PROBES = 300_000, 500
"""In all, and in each class."""
_PROBES_PER_TRIGGER = 1, 30
_SPREAD_PROBES = 500
"""So many of each class show how it spreads over the sky."""
_LEAST_WEIGHT = 1e-6


class SteadyModel(NamedTuple):
    """What the paper's fit says of one class, on a rising grid of SNR that starts at the threshold."""

    snr: np.ndarray
    log_odds: np.ndarray
    """Of signal against noise."""
    noise_above_hz: np.ndarray

    def log_odds_at(self, snr: np.ndarray) -> np.ndarray:
        return np.interp(snr, self.snr, self.log_odds)

    def noise_snr(self, count: int) -> np.ndarray:
        """Evenly spaced quantiles, which scatter less than random draws."""
        rates_hz = self.noise_above_hz[0] * (np.arange(count) + 0.5) / count
        return np.interp(rates_hz, self.noise_above_hz[::-1], self.snr[::-1])


class _Probes(NamedTuple):
    points: Points
    snr: np.ndarray
    per_noise: float
    per_signal: float


def _places(triggers: pd.DataFrame, settings: Pastro) -> tuple[np.ndarray, np.ndarray]:
    places = triggers.reindex(columns=["ra_max", "dec_max", "area90_deg2"])
    variance_deg2 = statistical_variance_deg2(places, settings.activity_scatter_deg)
    return directions_of(places, "ra_max", "dec_max"), variance_deg2 + settings.activity_scatter_deg**2


def _probes(
    own: Points,
    own_snr: np.ndarray,
    slid: pd.DataFrame,
    model: SteadyModel,
    density: float,
    run_s: float,
    settings: Pastro,
    rng: np.random.Generator,
) -> _Probes:
    """Of one class, at `density` times its steady rate. They lie where its noise does, as classes are cut by position.

    Some are as loud as noise and some as signals, so that loud triggers too tell how rare signals are in quiet times.
    """
    pastro = expit(model.log_odds_at(own_snr))
    n_noise, n_signals = model.noise_above_hz[0] * run_s, pastro.sum()
    as_noise, as_signals = max(round(density * n_noise), _LEAST_PROBES), int(np.ceil(density * n_signals))
    count = as_noise + as_signals

    direction, variance_deg2 = _places(slid, settings)
    chance = np.ones(len(slid))
    if np.isfinite(direction[:, 0]).sum() < settings.min_slid_triggers:
        direction, variance_deg2, chance = own.direction, own.variance_deg2, 1 - pastro + _LEAST_WEIGHT
    places = rng.choice(len(chance), count, p=chance / chance.sum())
    signals = rng.choice(len(pastro), as_signals, p=pastro / n_signals)
    snr = np.append(model.noise_snr(as_noise), own_snr[signals])
    variance_deg2 = np.append(variance_deg2[places[:as_noise]], own.variance_deg2[signals])

    order = rng.permutation(count)
    time_s = (np.arange(count) + rng.uniform(size=count)) / count * run_s
    points = Points(time_s, direction[places], variance_deg2[order], np.full(count, own.weight.sum()))
    return _Probes(points, snr[order], as_noise / n_noise, as_signals / n_signals)


def _joined(parts: list[Points]) -> Points:
    return Points(*map(np.concatenate, zip(*parts, strict=True)))


def _activities(
    triggers: Points, members: list[np.ndarray], probes: list[Points], run_s: float, same_event_s: float
) -> Iterator[np.ndarray]:
    """For each class's triggers and then its probes: the log rates of all classes nearby, of its own, and anywhere."""
    spreads = [each.take(slice(_SPREAD_PROBES)) for each in probes]
    asking = [_joined([triggers.take(rows), each]) for rows, each in zip(members, probes, strict=True)]
    of_all = log_rates_nearby(_joined(asking), triggers, _joined(spreads), run_s, same_event_s)
    of_all_by_class = np.split(of_all, np.cumsum([len(points.time_s) for points in asking])[:-1])
    for rows, points, spread, all_nearby in zip(members, asking, spreads, of_all_by_class, strict=True):
        own_nearby = log_rates_nearby(points, triggers.take(rows), spread, run_s, same_event_s)
        own_anywhere = log_rates_anywhere(points, triggers.take(rows), run_s, same_event_s)
        activity = np.hstack([all_nearby, own_nearby, own_anywhere])
        yield activity - np.median(activity[len(rows) :], axis=0)


def _sample(
    own: Points, snr: np.ndarray, probes: _Probes, activity: np.ndarray, model: SteadyModel, clear: Points, gap_s: float
) -> Sample:
    snr = np.append(snr, probes.snr)
    log_odds = model.log_odds_at(snr)
    return Sample(
        log_odds=log_odds,
        loudness=np.log(snr / model.snr[0]).clip(0, 1),
        activity=activity,
        is_probe=np.arange(len(snr)) >= len(own.time_s),
        # The faint pulses of a clear event say nothing of how often a lone faint trigger is real.
        is_fitted=best_of_event(_joined([own, probes.points]), clear, gap_s) == 0,
        probes_per_noise=probes.per_noise + probes.per_signal * np.exp(log_odds),
    )


def pastro_with_activity(
    on_time: pd.DataFrame,
    slid: pd.DataFrame,
    livetime: pd.DataFrame,
    models: dict[str, SteadyModel],
    settings: Pastro,
    seed: int,
) -> pd.Series:
    """For on-time triggers that all have a class, given the slid triggers and each class's steady model."""
    on_time = on_time.sort_values("met", kind="stable")
    met, snr = on_time["met"].to_numpy(float), on_time["snr"].to_numpy(float)
    run_s, gap_s = livetime["livetime_s"].sum(), settings.same_event_s
    members = on_time.groupby("classification").indices
    paper = np.empty(len(on_time))
    for name, rows in members.items():
        paper[rows] = expit(models[name].log_odds_at(snr[rows]))

    # Neighbours are weighed by the paper's p_astro. With the new one, a trigger would come to vouch for itself.
    weight = paper.clip(min=_LEAST_WEIGHT) * events_per_trigger(met, gap_s)
    triggers = Points(live_clock_s(met, livetime), *_places(on_time, settings), weight)
    n_noise = sum(models[name].noise_above_hz[0] for name in members) * run_s
    density = np.clip(_PROBES / (n_noise + paper.sum()), *_PROBES_PER_TRIGGER)
    probes = []
    for name, rows in members.items():
        own_slid, rng = slid[slid["classification"] == name], generator(seed, "activity", name)
        probes.append(_probes(triggers.take(rows), snr[rows], own_slid, models[name], density, run_s, settings, rng))

    activities = _activities(triggers, [*members.values()], [each.points for each in probes], run_s, gap_s)
    clear = triggers.take(paper >= settings.min_event_pastro)
    samples = [
        _sample(triggers.take(rows), snr[rows], own_probes, activity, models[name], clear, gap_s)
        for (name, rows), own_probes, activity in zip(members.items(), probes, activities, strict=True)
    ]
    pastro = np.empty(len(on_time))
    for rows, values in zip(members.values(), pastro_with_gain(samples), strict=True):
        pastro[rows] = values

    pulses = triggers._replace(time_s=met, weight=pastro)
    of_event = best_of_event(pulses, pulses.take(pastro >= settings.min_event_pastro), gap_s)
    return pd.Series(np.maximum(pastro, of_event), on_time.index)
