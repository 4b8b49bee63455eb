"""Remove cosmic-ray showers and flickering detectors from the counts of an image.

Both are compared with their surroundings, in time or on the detector plane, and not with the background rate. Even a
very bright burst is therefore not mistaken for an artefact.

A shower makes a spike of events in many detectors within a few ticks of BAT's 0.1 ms clock. A flickering detector is a
single detector that is briefly noisy.
"""

import logging
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gammainc

from magnetrawl.bat.files import SHAPE, TICK_S, Events, counts_of
from magnetrawl.config import BatImaging
from magnetrawl.timing import Intervals

CONTEXT_S = 0.01
"""Events up to this long before and after an image are needed to recognize showers at its ends."""
_PIECE_S = 10
"""The events are searched for showers in pieces of this length, which limits the memory needed."""

log = logging.getLogger(__name__)


def _exceeds(counts: np.ndarray, expected: np.ndarray | float, settings: BatImaging) -> np.ndarray:
    """Mark the counts that are significantly higher than their Poisson means."""
    expected = np.broadcast_to(expected, counts.shape)
    exceeds = counts > expected
    # `gammainc(n, mean)` is the Poisson probability of n or more counts.
    exceeds[exceeds] = gammainc(counts[exceeds], expected[exceeds]) < settings.cleaning_probability
    return exceeds


def _narrowest_spikes(per_tick: np.ndarray, settings: BatImaging) -> tuple[np.ndarray, np.ndarray]:
    """Find the significant spikes of the smallest width that has any, given the counts in each clock tick.

    Return their ticks, (spikes, width), and the mean counts per tick on the fainter side of each.
    """
    side, running = settings.shower_side_ticks, np.append(0, np.cumsum(per_tick))
    in_side = running[side:] - running[:-side]
    for width in range(1, settings.max_shower_ticks + 1):
        first = np.arange(side, len(per_tick) - side - width + 1)
        # A burst that rises within one tick is still bright on the other side, so the higher side is used. One count is
        # added because a side may be empty.
        before, after = (in_side[first - side] + 1) / side, (in_side[first + width] + 1) / side
        allowed = settings.shower_ratio * width * np.maximum(before, after)
        is_spike = _exceeds(running[first + width] - running[first], allowed, settings)
        if is_spike.any():
            return first[is_spike, None] + np.arange(width), np.minimum(before, after)[is_spike]
    return np.empty((0, 1), int), np.empty(0)


def in_showers(time_s: np.ndarray, settings: BatImaging) -> np.ndarray:
    """Mark the events that lie in the clock ticks of a cosmic-ray shower. The times must be sorted."""
    if not len(time_s):
        return np.zeros(0, bool)
    margin = settings.shower_side_ticks + settings.max_shower_ticks
    tick = np.rint((time_s - time_s[0]) / TICK_S).astype(int) + margin
    per_tick = np.bincount(tick, minlength=tick[-1] + margin + 1).astype(float)
    is_shower = np.zeros(len(per_tick), bool)
    # One shower can hide a smaller one beside it. Each shower is therefore replaced by the neighbouring rate, and the
    # search is repeated.
    while True:
        ticks, beside = _narrowest_spikes(per_tick, settings)
        # The search ends when a pass finds no new tick.
        if is_shower[ticks].all():
            return is_shower[tick]
        is_shower[ticks], per_tick[ticks] = True, beside[:, None]


def _illuminated_counts(neighbours: np.ndarray) -> np.ndarray:
    """Estimate the mean counts of the illuminated detectors along the last axis.

    Each detector is weighted by its counts, so those in the mask's shadow do not lower the estimate.
    """
    # For Poisson counts n, the mean of n(n − 1) is the squared mean, whereas that of n² would be too high.
    return (neighbours * (neighbours - 1)).sum(-1) / np.maximum(neighbours.sum(-1), 1)


def flickering(counts: np.ndarray, working: np.ndarray, settings: BatImaging) -> np.ndarray:
    """Mark the working detectors with far more counts than their neighbours. A source never illuminates just one."""
    is_normal = working.copy()
    while is_normal.sum() > settings.flicker_neighbours:
        positions, normal_counts = np.argwhere(is_normal), counts[is_normal]
        suspects = np.flatnonzero(_exceeds(normal_counts, settings.flicker_ratio * normal_counts.mean(), settings))
        if not len(suspects):
            break
        # The nearest detector is the suspect itself, so it is dropped.
        nearest = KDTree(positions).query(positions[suspects], settings.flicker_neighbours + 1)[1][:, 1:]
        # The `flicker_group` brightest neighbours are left out, because adjacent detectors may flicker together.
        neighbours = np.sort(normal_counts[nearest])[:, : settings.flicker_neighbours - settings.flicker_group]
        expected = np.maximum(_illuminated_counts(neighbours), neighbours.mean(-1))
        found = suspects[_exceeds(normal_counts[suspects], settings.flicker_ratio * expected, settings)]
        if not len(found):
            break
        is_normal[tuple(positions[found].T)] = False
    return working & ~is_normal


def cleaned_counts(events: Events, live: Intervals, working: np.ndarray, settings: BatImaging) -> np.ndarray:
    """Count each detector's events during `live`, without showers.

    A flickering detector gets the mean counts of the others, so it adds nothing to the balanced sky image.
    """
    counts, shower_events = np.zeros(SHAPE), 0
    for start_s, stop_s in zip(live.starts, live.stops, strict=True):
        for first_s, last_s in pairwise(np.append(np.arange(start_s, stop_s, _PIECE_S), stop_s)):
            time_s, pixel = events.between(first_s - CONTEXT_S, last_s + CONTEXT_S)
            is_inside, is_shower = (time_s >= first_s) & (time_s < last_s), in_showers(time_s, settings)
            counts += counts_of(pixel[is_inside & ~is_shower])
            shower_events += int(np.sum(is_inside & is_shower))
    flickers = flickering(counts, working, settings)
    counts[flickers] = counts[working & ~flickers].mean()
    if shower_events or flickers.any():
        removed = f"{shower_events} events in showers and {flickers.sum()} flickering detectors"
        log.info("%s at %.4f s: removed %s", events.path.name, live.starts[0], removed)
    return counts
