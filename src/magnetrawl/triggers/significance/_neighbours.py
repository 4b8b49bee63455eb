"""Measure the rate of other triggers before and after each trigger, over the whole sky or near its position.

These rates are the measures of activity that `pastro_activity` depends on. That column is the probability that a
trigger is real, allowing for the activity around it.

A signal is a real trigger, as opposed to noise. A transient is one burst or flare, whose pulses may give several
triggers within `same_transient_s` of each other. `run_s` is the run's total live time.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from magnetrawl.sky import pixel_directions

_NEIGHBOURS = np.array([0.3, 1, 3, 10, 30, 100])
"""Each rate is measured over the time that contains this many signals, so its timescale adapts from seconds to months.
"""
_GRIDS = ((4, 8.0), (2, 16.0))
"""The HEALPix nside and the kernel's σ in degrees for counting neighbours: of well and of poorly localized points."""
_POORLY_LOCALIZED_DEG = 12
"""A point whose position error along one axis is larger than this uses the second, coarser grid."""
_MIN_WEIGHT = 2e-3
"""A trigger whose weight in the kernel is below this does not count as a neighbour."""
_ISOTROPIC_FRACTION = 0.1
"""This fraction of an isotropic rate is added to the expected rate, so that it is nowhere close to zero."""
_SAME_TRANSIENT_SIGMAS = 3
"""Two triggers can be pulses of one transient only if their positions agree within this many σ."""


class Points(NamedTuple):
    """Triggers or probes (simulated triggers at random times), in order of time."""

    time_s: np.ndarray
    direction: np.ndarray
    """Unit vectors, shape (points, 3). NaN for a point without a position."""
    variance_deg2: np.ndarray
    """The position's variance along each axis, with the systematic error included."""
    weight: np.ndarray
    """The number of signals that each point represents."""

    def take(self, rows: np.ndarray | slice) -> Self:
        """Return the points in these rows."""
        return type(self)(*(column[rows] for column in self))


def transients_per_trigger(time_s: np.ndarray, same_transient_s: float) -> np.ndarray:
    """Return a weight for each trigger, such that the pulses of one transient add up to about one."""
    return 1 / (
        time_s.searchsorted(time_s + same_transient_s, "right") - time_s.searchsorted(time_s - same_transient_s)
    )


def best_of_transient(points: Points, others: Points, same_transient_s: float) -> np.ndarray:
    """Return for each point the larger weight of the two `others` just before and just after it.

    Only those count whose time and position allow them to be pulses of the same transient. If neither does, the result
    is 0.
    """
    best = np.zeros(len(points.time_s))
    for rows in (others.time_s.searchsorted(points.time_s) - 1, others.time_s.searchsorted(points.time_s, "right")):
        exists = (rows >= 0) & (rows < len(others.time_s))
        point, other = points.take(exists), others.take(rows[exists])
        squared_deg2 = _squared_chord_deg2((point.direction * other.direction).sum(1))
        is_elsewhere = squared_deg2 > _SAME_TRANSIENT_SIGMAS**2 * (point.variance_deg2 + other.variance_deg2)
        is_same = (abs(point.time_s - other.time_s) <= same_transient_s) & ~is_elsewhere
        best[exists] = np.maximum(best[exists], other.weight * is_same)
    return best


def _squared_chord_deg2(cosine: np.ndarray) -> np.ndarray:
    """Return the squared chord between two directions, which is the squared angle in degrees if that is small."""
    return 2 * (1 - cosine) * np.degrees(1) ** 2


def _kernel_weights(points: Points, centre: np.ndarray, sigma_deg: float) -> np.ndarray:
    """Return each point's weight in a kernel around `centre`. The kernel has heavy tails, as GBM's errors do."""
    variance_deg2 = points.variance_deg2 + sigma_deg**2
    falloff = 1 + _squared_chord_deg2(points.direction @ centre) / (4 * variance_deg2)
    return np.nan_to_num(sigma_deg**2 / variance_deg2 / falloff**3)


def _log_rates(
    time_s: np.ndarray, others_s: np.ndarray, weight: np.ndarray, steady_hz: float, run_s: float, gap_s: float
) -> np.ndarray:
    """Return the log of the rate of other triggers around each time, relative to the steady rate.

    The rate is measured before and after the time, for each of `_NEIGHBOURS`. The lower of each two rates come first
    and then the higher, in the shape (times, 2 × neighbours).
    """
    summed = np.append(0, np.cumsum(weight))
    sides = []
    for direction, edge_s in ((-1, 0), (1, run_s)):
        start_s = time_s + direction * gap_s
        at_start = summed[others_s.searchsorted(start_s, "left" if direction < 0 else "right")]
        # From `gap_s` before or after each time, go outward until the summed weight has changed by each of
        # `_NEIGHBOURS`. `missing` is the weight that is still lacking at the end of the run.
        wanted = at_start[:, None] + direction * _NEIGHBOURS
        missing = abs(wanted - wanted.clip(0, summed[-1]))
        reached_s = np.concatenate([[edge_s], others_s, [edge_s]])[summed.searchsorted(wanted)]
        # Beyond the ends of the run, the sky is taken to be steady.
        span_s = (direction * (reached_s - start_s[:, None])).clip(min=0) + missing / steady_hz + gap_s
        sides.append(np.log(_NEIGHBOURS / (span_s * steady_hz)))
    return np.hstack([np.minimum(*sides), np.maximum(*sides)])


def log_rates_anywhere(points: Points, triggers: Points, run_s: float, same_transient_s: float) -> np.ndarray:
    """Return the log of the rate of triggers around each point's time over their mean rate, shape (points, measures).

    Triggers within `same_transient_s` of a point are left out, so a trigger never counts as its own neighbour.
    """
    steady_hz = triggers.weight.sum() / run_s
    return _log_rates(points.time_s, triggers.time_s, triggers.weight, steady_hz, run_s, same_transient_s)


def log_rates_nearby(
    points: Points, triggers: Points, spread: Points, run_s: float, same_transient_s: float
) -> np.ndarray:
    """Return the log rates of `log_rates_anywhere`, but of the triggers near each point on the sky.

    They are relative to the rate expected there from steady triggers that are distributed on the sky like `spread`. A
    point without a position gets the rates of the whole sky.
    """
    rates = log_rates_anywhere(points, triggers, run_s, same_transient_s)
    is_localized = np.isfinite(points.direction[:, 0])
    is_poorly_localized = points.variance_deg2 > _POORLY_LOCALIZED_DEG**2
    for (nside, sigma_deg), uses_grid in zip(_GRIDS, (~is_poorly_localized, is_poorly_localized), strict=True):
        centres, rows = pixel_directions(nside), np.flatnonzero(uses_grid & is_localized)
        pixels = KDTree(centres).query(points.direction[rows])[1]
        # The mean weight in the kernel of triggers that are spread evenly over the sky, roughly.
        isotropic_weight = np.radians(sigma_deg) ** 2 / 2
        for pixel in np.unique(pixels):
            mean_weight = np.average(_kernel_weights(spread, centres[pixel], sigma_deg), weights=spread.weight)
            steady_hz = (mean_weight + _ISOTROPIC_FRACTION * isotropic_weight) * triggers.weight.sum() / run_s
            kernel = _kernel_weights(triggers, centres[pixel], sigma_deg)
            near, rows_in_pixel = kernel > _MIN_WEIGHT, rows[pixels == pixel]
            weight = triggers.weight[near] * kernel[near]
            rates[rows_in_pixel] = _log_rates(
                points.time_s[rows_in_pixel], triggers.time_s[near], weight, steady_hz, run_s, same_transient_s
            )
    return rates
