"""How fast other triggers come before and after a time, around a place on the sky."""

from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from magnetrawl.sky import pixel_directions

_NEIGHBOURS = np.array([0.3, 1, 3, 10, 30, 100])
"""A rate is measured over the time that holds so many signals. So it finds its own scale, from seconds to months."""
_GRIDS = ((4, 8.0), (2, 16.0))
"""HEALPix nside and σ in degrees of the cells in which neighbours are counted: for sharp positions, and for vague."""
_VAGUE_DEG = 12
_LEAST_WEIGHT = 2e-3
_EVEN_SHARE = 0.1
_SIGMAS_OF_ONE_EVENT = 3


class Points(NamedTuple):
    """Triggers or probes, in order of time."""

    time_s: np.ndarray
    direction: np.ndarray
    """(points, 3); NaN without a position."""
    variance_deg2: np.ndarray
    """Along each axis, the systematic error included."""
    weight: np.ndarray
    """How many signals each stands for."""

    def take(self, rows: np.ndarray | slice) -> Self:
        return type(self)(*(column[rows] for column in self))


def events_per_trigger(time_s: np.ndarray, same_event_s: float) -> np.ndarray:
    """The weights with which the pulses of one event add up to one."""
    return 1 / (time_s.searchsorted(time_s + same_event_s, "right") - time_s.searchsorted(time_s - same_event_s))


def best_of_event(points: Points, others: Points, same_event_s: float) -> np.ndarray:
    """The greater weight of the others just before and just after each point, if they can be its event's; else 0."""
    best = np.zeros(len(points.time_s))
    for rows in (others.time_s.searchsorted(points.time_s) - 1, others.time_s.searchsorted(points.time_s, "right")):
        exists = (rows >= 0) & (rows < len(others.time_s))
        point, other = points.take(exists), others.take(rows[exists])
        squared_deg2 = _squared_chord_deg2((point.direction * other.direction).sum(1))
        is_elsewhere = squared_deg2 > _SIGMAS_OF_ONE_EVENT**2 * (point.variance_deg2 + other.variance_deg2)
        is_same = (abs(point.time_s - other.time_s) <= same_event_s) & ~is_elsewhere
        best[exists] = np.maximum(best[exists], other.weight * is_same)
    return best


def _squared_chord_deg2(cosine: np.ndarray) -> np.ndarray:
    return 2 * (1 - cosine) * np.degrees(1) ** 2


def _in_cell(points: Points, centre: np.ndarray, sigma_deg: float) -> np.ndarray:
    """Each point's weight in a cell. The kernel has wide wings, as GBM's errors do."""
    variance_deg2 = points.variance_deg2 + sigma_deg**2
    falloff = 1 + _squared_chord_deg2(points.direction @ centre) / (4 * variance_deg2)
    return np.nan_to_num(sigma_deg**2 / variance_deg2 / falloff**3)


def _log_rates(
    time_s: np.ndarray, others_s: np.ndarray, weight: np.ndarray, steady_hz: float, run_s: float, gap_s: float
) -> np.ndarray:
    """Over the steady rate, (times, 2 × neighbours): those of the quieter side, then those of the busier."""
    summed = np.append(0, np.cumsum(weight))
    sides = []
    for direction, edge_s in ((-1, 0), (1, run_s)):
        start_s = time_s + direction * gap_s
        at_start = summed[others_s.searchsorted(start_s, "left" if direction < 0 else "right")]
        wanted = at_start[:, None] + direction * _NEIGHBOURS
        missing = abs(wanted - wanted.clip(0, summed[-1]))
        reached_s = np.concatenate([[edge_s], others_s, [edge_s]])[summed.searchsorted(wanted)]
        # Beyond the ends of the run, the sky is taken to be steady.
        span_s = (direction * (reached_s - start_s[:, None])).clip(min=0) + missing / steady_hz + gap_s
        sides.append(np.log(_NEIGHBOURS / (span_s * steady_hz)))
    return np.hstack([np.minimum(*sides), np.maximum(*sides)])


def log_rates_anywhere(points: Points, triggers: Points, run_s: float, same_event_s: float) -> np.ndarray:
    """The log of the triggers' rate around each point over their mean rate, (points, measures).

    Triggers within `same_event_s` of a point are left out, and so a trigger never counts for itself.
    """
    steady_hz = triggers.weight.sum() / run_s
    return _log_rates(points.time_s, triggers.time_s, triggers.weight, steady_hz, run_s, same_event_s)


def log_rates_nearby(points: Points, triggers: Points, spread: Points, run_s: float, same_event_s: float) -> np.ndarray:
    """The same for the triggers near each point on the sky, over what they would give if they lay as `spread` does."""
    rates = log_rates_anywhere(points, triggers, run_s, same_event_s)
    is_placed = np.isfinite(points.direction[:, 0])
    is_vague = points.variance_deg2 > _VAGUE_DEG**2
    for (nside, sigma_deg), of_grid in zip(_GRIDS, (~is_vague, is_vague), strict=True):
        centres, rows = pixel_directions(nside), np.flatnonzero(of_grid & is_placed)
        cells = KDTree(centres).query(points.direction[rows])[1]
        even_share = np.radians(sigma_deg) ** 2 / 2
        for cell in np.unique(cells):
            share = np.average(_in_cell(spread, centres[cell], sigma_deg), weights=spread.weight)
            steady_hz = (share + _EVEN_SHARE * even_share) * triggers.weight.sum() / run_s
            kernel = _in_cell(triggers, centres[cell], sigma_deg)
            near, asking = kernel > _LEAST_WEIGHT, rows[cells == cell]
            weight = triggers.weight[near] * kernel[near]
            rates[asking] = _log_rates(
                points.time_s[asking], triggers.time_s[near], weight, steady_hz, run_s, same_event_s
            )
    return rates
