"""Bursts from two places in one window: which of them answers the question, and where one trigger holds both."""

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

_MOST_BINS = 100
_SHORTEST_BIN_S = 0.003
_LEAST_SIDE_SIGMA = 3
"""A side with fewer net counts than this has no pattern to compare."""
_Row = Mapping[str, Any]


def is_from_the_position(event: _Row) -> bool:
    """Say whether an event was localized, and is more likely from the given position than not."""
    return (event.get("position_probability") or 0) >= 0.5


def are_from_two_places(own: _Row, other: _Row, direction: np.ndarray) -> bool:
    """Say whether the first of two events came from the given direction, and the second from elsewhere.

    A faint pulse of the other source has a wide map that may hold the given position too, so the first must also
    suit that position better than it does the second's.
    """
    if not is_from_the_position(own) or other.get("position_probability") is None or is_from_the_position(other):
        return False
    if own.get("skymap_total") is None:
        return False
    places = np.array([direction, unit_vector(other["ra_max"], other["dec_max"])])
    here, there = hp.get_interp_val(np.asarray(own["skymap_total"], float), *hp.vec2ang(places))
    return bool(here > there)


def answering_event(events: list[dict[str, Any]], direction: np.ndarray | None) -> dict[str, Any]:
    """Choose the first of some bursts, unless that is from elsewhere and another is from the given direction."""
    if direction is None:
        return events[0]
    own = (each for each in events if are_from_two_places(each, events[0], direction))
    return next(own, events[0])


def _change_of_pattern(net: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Give the χ² between the detectors' shares of the net counts before and after each inner edge of some bins."""
    shares, variances, is_bright = [], [], np.ones(len(net) - 1, bool)
    before = net.cumsum(0)[:-1], variance.cumsum(0)[:-1]
    for side, side_variance in (before, (net.sum(0) - before[0], variance.sum(0) - before[1])):
        total = side.sum(1, keepdims=True).clip(min=1)
        is_bright &= total[:, 0] > _LEAST_SIDE_SIGMA * np.sqrt(side_variance.sum(1))
        shares.append(side / total)
        variances.append(side_variance.clip(min=1) / total**2)
    return np.where(is_bright, ((shares[0] - shares[1]) ** 2 / sum(variances)).sum(1), 0)


def division_met(episode: Intervals, scanner: Scanner, settings: FollowupSearch) -> float | None:
    """Find the time in a run of emission at which other detectors take over, as when a second source bursts.

    Returns None if their shares of the counts stay the same. A change of spectrum can pass this test too, so the
    localizations of the two sides have the last word.
    """
    start_met, stop_met = episode.starts[0], episode.stops[-1]
    if stop_met - start_met > settings.longest_divided_s:
        return None
    durations_s = scanner.settings.durations_s
    wanted_s = max((stop_met - start_met) / _MOST_BINS, _SHORTEST_BIN_S)
    boxcar = Boxcar.of(next((each for each in durations_s if each >= wanted_s), durations_s[-1]))
    centre_bins = np.arange(boxcar.centre_bin(start_met), stop_met * boxcar.bins_per_s, boxcar.width_bins).astype(int)
    if len(centre_bins) < 2:
        return None
    observed, detector = scanner.observe(boxcar, centre_bins), scanner.recording.groups.detector
    of_detector = (detector[:, None] == np.unique(detector[observed.background.any(0)])).astype(float)
    net, variance = (observed.counts - observed.background) @ of_detector, observed.counts @ of_detector
    chi_squared = _change_of_pattern(net, variance)
    if not chdtrc(of_detector.shape[1] - 1, chi_squared.max()) < settings.division_probability:
        return None
    # The χ² is highest where the fainter side has lost its tail, so a dip between the two peaks is the better place.
    edge, curve = int(chi_squared.argmax()) + 1, np.convolve(net.sum(1), [1, 2, 1])[1:-1]
    starts_met, stops_met = boxcar.span_met(centre_bins)
    depth = np.minimum(np.maximum.accumulate(curve), np.maximum.accumulate(curve[::-1])[::-1]) - curve
    depth[:-1] *= chi_squared > chi_squared.max() / 2
    if depth[dip := depth.argmax()] > 0:
        return float(starts_met[dip] + stops_met[dip]) / 2
    return float(starts_met[edge])
