"""Split a subcluster that contains two sources.

DBSCAN can chain two sources together through the mislocalized bursts of the more active one. This step is not in the
paper.

A subcluster is a group of bursts that probably share a source. DBSCAN is the clustering algorithm that made it. A
transient is one trigger, or several within a short time that may be pulses of one burst.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from magnetrawl.config import Clustering, Systematics
from magnetrawl.sky import fisher_log_density, normalized
from magnetrawl.sources.positions import offset_log_density

_MAX_SEEDS = 200
"""At most this many transients are tried as the position (the seed) of a second source."""
_MIN_TRANSIENTS = 8
"""A subcluster with fewer transients is never split."""
_TYPICAL_TRANSIENTS = 4
"""The number of transients that a trial second source is assumed to give."""
_POSITION_ERROR = Systematics().single_burst_components
"""GBM's default systematic position error: the weight and the σ in degrees of each Gaussian."""


@dataclass(frozen=True)
class Members:
    """The transients of one subcluster in order of time. `rows` are their indices among all transients."""

    rows: np.ndarray
    days: np.ndarray
    directions: np.ndarray
    variance_deg2: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> Self:
        return type(self)(self.rows[chosen], self.days[chosen], self.directions[chosen], self.variance_deg2[chosen])

    def centre(self, near: np.ndarray, systematic_deg: float) -> np.ndarray:
        """Return the peak of the members' density on the sky, found by mean shift from the direction `near`."""
        variance_deg2 = self.variance_deg2 + 2 * systematic_deg**2
        for _ in range(10):
            log_weights = fisher_log_density(self.directions @ near, variance_deg2)
            near = normalized(np.exp(log_weights - log_weights.max()) / variance_deg2 @ self.directions)
        return near


def _second_source(members: Members, settings: Clustering, unrelated_per_day: float) -> np.ndarray | None:
    """Return a mask of the members that belong to a second source, or None if there is no evidence for one.

    The members that the main source explains worst are tried as seeds. A second source is accepted if the transients
    around a seed are too many, too close together and too far from the centre to be mislocalized bursts of the main
    source.
    """
    days, directions, window_days = members.days, members.directions, settings.time_window_days
    centre = members.centre(np.median(directions, axis=0), settings.systematic_error_deg)
    nearby = np.searchsorted(days, days + window_days) - np.searchsorted(days, days - window_days)
    profile = np.exp(offset_log_density(directions @ centre, members.variance_deg2, _POSITION_ERROR))
    # The density of transients expected around each member without a second source: those of the main source, scattered
    # by the position error, and unrelated ones.
    expected_per_sr = nearby * profile + 2 * window_days * unrelated_per_day / (4 * np.pi)

    # Each member's odds of coming from a second source in this direction.
    def odds(direction: np.ndarray, variance_deg2: np.ndarray) -> np.ndarray:
        density = fisher_log_density(directions @ direction, variance_deg2 + settings.systematic_error_deg**2)
        return _TYPICAL_TRANSIENTS * np.exp(density.clip(min=-50)) / expected_per_sr

    seeds = np.argsort(expected_per_sr)[: min(_MAX_SEEDS, len(days) // 2)]
    scores = []
    for seed in seeds:
        pair_variance_deg2 = members.variance_deg2 + members.variance_deg2[seed] + settings.systematic_error_deg**2
        is_near = np.abs(days - days[seed]) < window_days
        is_near[seed] = False
        # This is the Poisson log likelihood ratio of a second source at the seed, against none.
        scores.append(np.log1p(odds(directions[seed], pair_variance_deg2)[is_near]).sum() - _TYPICAL_TRANSIENTS)
    if max(scores) < settings.min_split_evidence:
        return None

    # Choose the members that favour the best seed, then choose again around those members' centre.
    seed = seeds[np.argmax(scores)]
    is_likely = odds(directions[seed], members.variance_deg2 + members.variance_deg2[seed]) > 1
    is_likely[seed] = True
    second_centre = members[is_likely].centre(directions[seed], settings.systematic_error_deg)
    is_likely = odds(second_centre, members.variance_deg2) > 1
    is_likely[seed] = True
    # Keep only the seed's period of activity. Bursts at this position at other times stay with the first source.
    activity_period = np.cumsum(np.diff(days[is_likely], prepend=-np.inf) > window_days)
    is_second = is_likely.copy()
    is_second[is_likely] = activity_period == activity_period[is_likely[:seed].sum()]
    return is_second if settings.min_bursts <= is_second.sum() <= len(days) - settings.min_bursts else None


def split_by_source(members: Members, settings: Clustering, unrelated_per_day: float) -> list[np.ndarray]:
    """Return the rows of the transients of each source in a subcluster. Nearly always there is only one source."""
    parts, waiting = [], [members]
    while waiting:
        group = waiting.pop()
        is_second = _second_source(group, settings, unrelated_per_day) if len(group.rows) >= _MIN_TRANSIENTS else None
        if is_second is None:
            parts.append(group.rows)
        else:
            waiting += [group[is_second], group[~is_second]]
    return parts
