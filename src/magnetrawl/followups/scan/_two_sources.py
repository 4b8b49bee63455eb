"""Handle an on-source window that contains bursts from two sources.

These functions choose which burst to report, and find where to split a trigger in which two bursts run together.

The on-source window and the given position are the time interval and the direction in which the user asked to look for
a burst. A candidate is a peak of the SNR in that window.
"""

from collections.abc import Mapping
from typing import Any

import healpy as hp
import numpy as np
from scipy.special import chdtrc

from magnetrawl.config import FollowupSearch
from magnetrawl.records import Boxcar
from magnetrawl.search import Scanner
from magnetrawl.sky import unit_vector
from magnetrawl.timing import Intervals

_MAX_BINS = 100
"""An emission interval is divided into at most about this many time bins, whose edges are the possible splits."""
_SHORTEST_BIN_S = 0.003
_MIN_SIDE_SIGMA = 3
"""Each side of a split needs net counts of this significance, or its detectors cannot be compared."""
_Row = Mapping[str, Any]


def is_from_the_position(candidate: _Row) -> bool:
    """Return whether a candidate was localized, and more probably came from the given position than not."""
    return (candidate.get("position_probability") or 0) >= 0.5


def are_from_two_positions(first: _Row, second: _Row, direction: np.ndarray) -> bool:
    """Return whether the first of two candidates came from the given direction, and the second from elsewhere.

    A faint pulse of the other source has a wide sky map, which may include the given position too. The first
    candidate's map must therefore also be higher at the given position than at the second candidate's best position.
    """
    if not is_from_the_position(first) or second.get("position_probability") is None or is_from_the_position(second):
        return False
    # `skymap_total` is the sky map with the systematic error included.
    if first.get("skymap_total") is None:
        return False
    directions = np.array([direction, unit_vector(second["ra_max"], second["dec_max"])])
    at_given, at_other = hp.get_interp_val(np.asarray(first["skymap_total"], float), *hp.vec2ang(directions))
    return bool(at_given > at_other)


def reported_candidate(candidates: list[dict[str, Any]], direction: np.ndarray | None) -> dict[str, Any]:
    """Choose the candidate to report from a list that begins with the most significant.

    That is the first one, unless it came from elsewhere and another came from the given direction.
    """
    if direction is None:
        return candidates[0]
    from_given_position = (each for each in candidates if are_from_two_positions(each, candidates[0], direction))
    return next(from_given_position, candidates[0])


def _change_of_pattern(net: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return, for each inner edge of some time bins, the χ² for a change in the detectors' relative counts there.

    `net` and `variance` have shape (time bins, detectors). The χ² compares each detector's fraction of the net counts
    before and after the edge, and is zero where either side is too faint.
    """
    fractions, variances, is_bright = [], [], np.ones(len(net) - 1, bool)
    before = net.cumsum(0)[:-1], variance.cumsum(0)[:-1]
    for side, side_variance in (before, (net.sum(0) - before[0], variance.sum(0) - before[1])):
        total = side.sum(1, keepdims=True).clip(min=1)
        is_bright &= total[:, 0] > _MIN_SIDE_SIGMA * np.sqrt(side_variance.sum(1))
        fractions.append(side / total)
        variances.append(side_variance.clip(min=1) / total**2)
    return np.where(is_bright, ((fractions[0] - fractions[1]) ** 2 / sum(variances)).sum(1), 0)


def division_met(emission: Intervals, scanner: Scanner, settings: FollowupSearch) -> float | None:
    """Return the MET in an emission interval at which the detectors' relative counts change, or None.

    Such a change is expected when a second source bursts. A change of spectrum can cause one too, so the caller must
    confirm the split by localizing the two sides.
    """
    start_met, stop_met = emission.starts[0], emission.stops[-1]
    if stop_met - start_met > settings.longest_divided_s:
        return None
    durations_s = scanner.settings.durations_s
    wanted_s = max((stop_met - start_met) / _MAX_BINS, _SHORTEST_BIN_S)
    boxcar = Boxcar.of(next((duration_s for duration_s in durations_s if duration_s >= wanted_s), durations_s[-1]))
    centre_bins = np.arange(boxcar.centre_bin(start_met), stop_met * boxcar.bins_per_s, boxcar.width_bins).astype(int)
    if len(centre_bins) < 2:
        return None
    observed, detector = scanner.observe(boxcar, centre_bins), scanner.recording.groups.detector
    of_detector = (detector[:, None] == np.unique(detector[observed.background.any(0)])).astype(float)
    net, variance = (observed.counts - observed.background) @ of_detector, observed.counts @ of_detector
    chi_squared = _change_of_pattern(net, variance)
    # `chdtrc` gives the p-value of the highest χ².
    if not chdtrc(of_detector.shape[1] - 1, chi_squared.max()) < settings.division_probability:
        return None
    # The χ² peaks at an edge that cuts off the tail of the fainter burst. If the light curve has a dip between the two
    # peaks, the split is made there instead.
    edge, curve = int(chi_squared.argmax()) + 1, np.convolve(net.sum(1), [1, 2, 1])[1:-1]
    starts_met, stops_met = boxcar.span_met(centre_bins)
    # A bin's depth is how far it lies below the lower of the highest peaks on its two sides. A dip counts only where
    # the χ² is above half of its maximum.
    depth = np.minimum(np.maximum.accumulate(curve), np.maximum.accumulate(curve[::-1])[::-1]) - curve
    depth[:-1] *= chi_squared > chi_squared.max() / 2
    if depth[dip := depth.argmax()] > 0:
        return float(starts_met[dip] + stops_met[dip]) / 2
    return float(starts_met[edge])
