"""Scores that measure the evidence that a subcluster is one repeating source, and not unrelated transients.

The evidence has three parts: the agreement of the positions, the clustering in time, and the number of pulses.

A subcluster is a group of bursts that probably share a source. A transient is one trigger, or several within a short
time that may be pulses of one burst. Each trigger counts as one pulse. `labels` gives each transient's subcluster.
"""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import gammaln

from magnetrawl.config import Candidates, Systematics
from magnetrawl.sky import directions_of, fisher_log_normalization, statistical_variance_deg2
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.positions import offset_log_density, sun_directions

_SIZES_AND_SPANS = 20
"""A rough trials factor: unrelated transients can coincide in groups of many different numbers and lengths of time. Its
log is subtracted from the score of every subcluster of several transients. Those keep their order, and only rank lower
against a subcluster that is one transient with many pulses.
"""
_PRIOR_TRANSIENTS = 6
"""In the fit, the setting `next_pulse_probability` has the weight of this many of the run's own transients."""


def coherence(labels: np.ndarray, directions: np.ndarray, variance_deg2: np.ndarray) -> np.ndarray:
    """Return each subcluster's log Bayes factor for one common position against independent, isotropic positions."""
    members = labels != UNCLUSTERED
    labels, concentration = labels[members], np.degrees(1) ** 2 / variance_deg2[members]
    # Each position is a Fisher distribution. Their product is one too, with the concentration `resultant`.
    resultant = np.linalg.norm([np.bincount(labels, concentration * axis) for axis in directions[members].T], axis=0)
    member_terms = np.bincount(labels, fisher_log_normalization(concentration) - concentration + np.log(4 * np.pi))
    return member_terms - (fisher_log_normalization(resultant) - resultant + np.log(4 * np.pi))


def sum_by_subcluster(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Sum the values of the transients in each subcluster."""
    return np.bincount(labels[labels != UNCLUSTERED], values[labels != UNCLUSTERED])


def time_clustering_score(
    labels: np.ndarray, days: np.ndarray, unrelated_per_day: float, window_days: float
) -> np.ndarray:
    """Return for each subcluster minus the log probability that so many unrelated transients come so close in time.

    The score is approximate. A span shorter than `window_days` counts as `window_days`, because the clustering does not
    resolve shorter times.
    """
    labels, days = labels[labels != UNCLUSTERED], days[labels != UNCLUSTERED]
    count = np.bincount(labels)
    first, last = np.full(len(count), np.inf), np.full(len(count), -np.inf)
    np.minimum.at(first, labels, days)
    np.maximum.at(last, labels, days)
    # This is minus the log of μ^k / k!, the Poisson probability that k = count − 1 more transients follow the first, if
    # few (μ) are expected in the span.
    score = gammaln(count) - (count - 1) * np.log(unrelated_per_day * np.maximum(last - first, window_days))
    return np.where(count > 1, score - np.log(_SIZES_AND_SPANS), 0)


class PulseCountModel(NamedTuple):
    """The distribution of the number of triggers that an unrelated transient gives.

    With probability `multi_pulse_fraction` it has a second pulse, and each further one follows with
    `next_pulse_probability`.
    """

    multi_pulse_fraction: float
    next_pulse_probability: float

    @classmethod
    def fit(cls, pulses: np.ndarray, settings: Candidates) -> Self:
        """Fit the model to the pulse counts of the transients that no source explains, with the settings as priors."""
        # `extra` counts the pulses after the second. The prior adds `pulsed_transients` imaginary transients with
        # several pulses, and as many with one.
        extra = np.sort(pulses[pulses > 1]) - 2
        fraction = (len(extra) + settings.pulsed_transients) / (len(pulses) + 2 * settings.pulsed_transients)
        # Leave out the transient with the most pulses. It may be a new source's burst storm, and a model fitted to it
        # would make that storm look ordinary.
        extra, prior = extra[:-1], settings.next_pulse_probability
        mean_extra = (extra.sum() + _PRIOR_TRANSIENTS * prior / (1 - prior)) / (len(extra) + _PRIOR_TRANSIENTS)
        return cls(fraction, max(mean_extra / (1 + mean_extra), prior))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw the numbers of pulses of `count` transients."""
        pulses = np.ones(count, int)
        has_several_pulses = rng.uniform(size=count) < self.multi_pulse_fraction
        pulses[has_several_pulses] += rng.geometric(1 - self.next_pulse_probability, has_several_pulses.sum())
        return pulses

    def score(self, labels: np.ndarray, pulses: np.ndarray) -> np.ndarray:
        """Return for each subcluster minus the log probability of having so many extra pulses.

        An extra pulse is any after a transient's first. The factor `multi_pulse_fraction` is applied once for each
        subcluster, not once for each of its transients. The clustering limits a transient's length, so one unusually
        long outburst can appear as several transients, and its having many pulses should count only once.
        """
        extra = sum_by_subcluster(labels, pulses - 1)
        return np.where(
            extra > 0, -np.log(self.multi_pulse_fraction) - (extra - 1) * np.log(self.next_pulse_probability), 0
        )


def crowding(
    transients: pd.DataFrame, active: pd.DataFrame, systematics: Systematics, window_days: float
) -> np.ndarray:
    """Return the rate of mislocalized bursts over that of unrelated transients, at each transient's time and position.

    A mislocalized burst is one that GBM's position error puts far from its source. These bursts come from `active`, the
    rows of the subclusters that are taken to be real sources. Such a subcluster counts for a transient only if it has
    more transients than that transient's own subcluster. The unclustered transients give the rate of unrelated ones.
    """
    days, labels = transients["met"].to_numpy() / 86400, transients["subcluster"].to_numpy()
    directions = directions_of(transients, "ra_max", "dec_max")
    variance_deg2 = statistical_variance_deg2(transients, systematics.default_error_deg)
    own_size = transients.groupby("subcluster")["met"].transform("size").where(labels != UNCLUSTERED, 0).to_numpy()
    mislocalized_per_day_sr = np.zeros(len(transients))
    for number, assigned_by, centre in zip(
        active["subcluster"], active["assigned_by"], directions_of(active), strict=True
    ):
        own_days = days[labels == number]
        near = np.arange(*np.searchsorted(days, [own_days[0] - window_days, own_days[-1] + window_days]))
        near = near[own_size[near] < len(own_days)]
        nearby = np.searchsorted(own_days, days[near] + window_days) - np.searchsorted(
            own_days, days[near] - window_days
        )
        # A subcluster that was attributed to the Sun moves with it.
        source = sun_directions(86400 * days[near]) if assigned_by == "sun" else centre
        cosine = np.sum(directions[near] * source, axis=1)
        # `single_burst_components` is the whole systematic position error of one burst.
        density = np.exp(offset_log_density(cosine, variance_deg2[near], systematics.single_burst_components))
        mislocalized_per_day_sr[near] += nearby / (2 * window_days) * density
    span_days = (np.ptp(days) if len(days) else 0) + 2 * window_days
    return mislocalized_per_day_sr / ((np.sum(labels == UNCLUSTERED) + 1) / span_days / (4 * np.pi))
