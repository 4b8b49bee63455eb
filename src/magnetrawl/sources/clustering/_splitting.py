"""Parting two sources that DBSCAN has chained together through the strays of the busier one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from magnetrawl.config import Clustering, Systematics
from magnetrawl.sky import fisher_log_density, normalized
from magnetrawl.sources.positions import offset_log_density

_MAX_SEEDS = 200
_FEWEST_EVENTS = 8
_TYPICAL_EVENTS = 4
"""A second source is tried with so many events around each seed."""
_STRAYS = Systematics().single_burst_components


@dataclass(frozen=True)
class Members:
    """Events in order of time, with their rows among all events."""

    rows: np.ndarray
    days: np.ndarray
    directions: np.ndarray
    variance_deg2: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> Self:
        return type(self)(self.rows[chosen], self.days[chosen], self.directions[chosen], self.variance_deg2[chosen])

    def centre(self, near: np.ndarray, systematic_deg: float) -> np.ndarray:
        """The peak of their density that is reached from a direction."""
        variance_deg2 = self.variance_deg2 + 2 * systematic_deg**2
        for _ in range(10):
            log_weights = fisher_log_density(self.directions @ near, variance_deg2)
            near = normalized(np.exp(log_weights - log_weights.max()) / variance_deg2 @ self.directions)
        return near


def _second_source(members: Members, settings: Clustering, unrelated_per_day: float) -> np.ndarray | None:
    """Which members are too many, too close together and too far out to be strays; None if there are none such."""
    days, directions, window_days = members.days, members.directions, settings.time_window_days
    centre = members.centre(np.median(directions, axis=0), settings.systematic_error_deg)
    nearby = np.searchsorted(days, days + window_days) - np.searchsorted(days, days - window_days)
    profile = np.exp(offset_log_density(directions @ centre, members.variance_deg2, _STRAYS))
    expected_per_sr = nearby * profile + 2 * window_days * unrelated_per_day / (4 * np.pi)

    def odds(direction: np.ndarray, variance_deg2: np.ndarray) -> np.ndarray:
        density = fisher_log_density(directions @ direction, variance_deg2 + settings.systematic_error_deg**2)
        return _TYPICAL_EVENTS * np.exp(density.clip(min=-50)) / expected_per_sr

    seeds = np.argsort(expected_per_sr)[: min(_MAX_SEEDS, len(days) // 2)]
    scores = []
    for seed in seeds:
        of_pairs_deg2 = members.variance_deg2 + members.variance_deg2[seed] + settings.systematic_error_deg**2
        is_near = np.abs(days - days[seed]) < window_days
        is_near[seed] = False
        scores.append(np.log1p(odds(directions[seed], of_pairs_deg2)[is_near]).sum() - _TYPICAL_EVENTS)
    if max(scores) < settings.min_split_evidence:
        return None

    seed = seeds[np.argmax(scores)]
    is_likely = odds(directions[seed], members.variance_deg2 + members.variance_deg2[seed]) > 1
    is_likely[seed] = True
    place = members[is_likely].centre(directions[seed], settings.systematic_error_deg)
    is_likely = odds(place, members.variance_deg2) > 1
    is_likely[seed] = True
    # Strays that fall there at other times stay where they are.
    spell = np.cumsum(np.diff(days[is_likely], prepend=-np.inf) > window_days)
    is_second = is_likely.copy()
    is_second[is_likely] = spell == spell[is_likely[:seed].sum()]
    return is_second if settings.min_bursts <= is_second.sum() <= len(days) - settings.min_bursts else None


def parts_of(members: Members, settings: Clustering, unrelated_per_day: float) -> list[np.ndarray]:
    """The rows of each source in a subcluster. Nearly always there is one."""
    parts, waiting = [], [members]
    while waiting:
        own = waiting.pop()
        is_second = _second_source(own, settings, unrelated_per_day) if len(own.rows) >= _FEWEST_EVENTS else None
        if is_second is None:
            parts.append(own.rows)
        else:
            waiting += [own[is_second], own[~is_second]]
    return parts
