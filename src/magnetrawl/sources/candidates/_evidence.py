"""How strongly a subcluster's events speak for one repeating source, against unrelated transients."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import gammaln

from magnetrawl.config import Candidates, Systematics
from magnetrawl.sky import directions_of, fisher_log_normalization, statistical_variance_deg2
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.positions import offset_log_density, sun_directions

_SIZES_AND_SPANS = 20
"""About so many kinds of coincidence compete. This only sets how they rank against one transient's pulses."""
_PRIOR_TRANSIENTS = 6
"""The weight of `next_pulse_probability` beside the run's own transients."""


def coherence(labels: np.ndarray, directions: np.ndarray, variance_deg2: np.ndarray) -> np.ndarray:
    """For each subcluster, the log Bayes factor of one common position over independent, isotropic ones."""
    members = labels != UNCLUSTERED
    labels, concentration = labels[members], np.degrees(1) ** 2 / variance_deg2[members]
    resultant = np.linalg.norm([np.bincount(labels, concentration * axis) for axis in directions[members].T], axis=0)
    each = np.bincount(labels, fisher_log_normalization(concentration) - concentration + np.log(4 * np.pi))
    return each - (fisher_log_normalization(resultant) - resultant + np.log(4 * np.pi))


def summed(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each subcluster, over its events."""
    return np.bincount(labels[labels != UNCLUSTERED], values[labels != UNCLUSTERED])


def bunching(labels: np.ndarray, days: np.ndarray, unrelated_per_day: float, window_days: float) -> np.ndarray:
    """For each subcluster, minus the log of how readily so many unrelated events follow the first so soon.

    Times closer than the window earn nothing more, since the clustering does not look at them.
    """
    labels, days = labels[labels != UNCLUSTERED], days[labels != UNCLUSTERED]
    count = np.bincount(labels)
    first, last = np.full(len(count), np.inf), np.full(len(count), -np.inf)
    np.minimum.at(first, labels, days)
    np.maximum.at(last, labels, days)
    surprise = gammaln(count) - (count - 1) * np.log(unrelated_per_day * np.maximum(last - first, window_days))
    return np.where(count > 1, surprise - np.log(_SIZES_AND_SPANS), 0)


class PulseLaw(NamedTuple):
    """How many triggers an unrelated transient gives: one, or else two and a geometric number more."""

    pulsed_share: float
    next_pulse_probability: float

    @classmethod
    def fit(cls, pulses: np.ndarray, settings: Candidates) -> Self:
        """To a run's unexplained events."""
        extra = np.sort(pulses[pulses > 1]) - 2
        share = (len(extra) + settings.pulsed_transients) / (len(pulses) + 2 * settings.pulsed_transients)
        # The richest may be a storm, which must not be its own yardstick.
        extra, prior = extra[:-1], settings.next_pulse_probability
        mean_extra = (extra.sum() + _PRIOR_TRANSIENTS * prior / (1 - prior)) / (len(extra) + _PRIOR_TRANSIENTS)
        return cls(share, max(mean_extra / (1 + mean_extra), prior))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        pulses = np.ones(count, int)
        is_pulsed = rng.uniform(size=count) < self.pulsed_share
        pulses[is_pulsed] += rng.geometric(1 - self.next_pulse_probability, is_pulsed.sum())
        return pulses

    def surprise(self, labels: np.ndarray, pulses: np.ndarray) -> np.ndarray:
        """For each subcluster, minus the log of the chance of so many pulses.

        Having several at all counts only once, because an unusually long transient is cut into several events.
        """
        extra = summed(labels, pulses - 1)
        return np.where(extra > 0, -np.log(self.pulsed_share) - (extra - 1) * np.log(self.next_pulse_probability), 0)


def crowding(events: pd.DataFrame, active: pd.DataFrame, systematics: Systematics, window_days: float) -> np.ndarray:
    """At each event's time and place, the rate of strays from active subclusters over that of unrelated events.

    An event is explained only by subclusters that are larger than its own.
    """
    days, labels = events["met"].to_numpy() / 86400, events["subcluster"].to_numpy()
    directions = directions_of(events, "ra_max", "dec_max")
    variance_deg2 = statistical_variance_deg2(events, systematics.default_error_deg)
    own_size = events.groupby("subcluster")["met"].transform("size").where(labels != UNCLUSTERED, 0).to_numpy()
    strays_per_day_sr = np.zeros(len(events))
    for number, assigned_by, centre in zip(
        active["subcluster"], active["assigned_by"], directions_of(active), strict=True
    ):
        own_days = days[labels == number]
        near = np.arange(*np.searchsorted(days, [own_days[0] - window_days, own_days[-1] + window_days]))
        near = near[own_size[near] < len(own_days)]
        nearby = np.searchsorted(own_days, days[near] + window_days) - np.searchsorted(
            own_days, days[near] - window_days
        )
        source = sun_directions(86400 * days[near]) if assigned_by == "sun" else centre
        cosine = np.sum(directions[near] * source, axis=1)
        density = np.exp(offset_log_density(cosine, variance_deg2[near], systematics.single_burst_components))
        strays_per_day_sr[near] += nearby / (2 * window_days) * density
    span_days = (np.ptp(days) if len(days) else 0) + 2 * window_days
    return strays_per_day_sr / ((np.sum(labels == UNCLUSTERED) + 1) / span_days / (4 * np.pi))
