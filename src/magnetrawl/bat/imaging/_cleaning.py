"""Taking cosmic-ray showers and flickering detectors out of the counts of an image.

Each is judged against its surroundings and not against the background, so that no burst is too bright to keep.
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
"""The events this far outside an image are needed to judge those at its ends."""
_PIECE_S = 10

log = logging.getLogger(__name__)


def _exceeds(counts: np.ndarray, expected: np.ndarray | float, settings: BatImaging) -> np.ndarray:
    """Whether so many counts or more are too unlikely for a Poisson mean."""
    expected = np.broadcast_to(expected, counts.shape)
    exceeds = counts > expected
    exceeds[exceeds] = gammainc(counts[exceeds], expected[exceeds]) < settings.cleaning_probability
    return exceeds


def _narrowest_spikes(per_tick: np.ndarray, settings: BatImaging) -> tuple[np.ndarray, np.ndarray]:
    """The ticks (spikes, width) of the narrowest spikes there are, and the counts in a tick on their lower side."""
    side, running = settings.shower_side_ticks, np.append(0, np.cumsum(per_tick))
    in_side = running[side:] - running[:-side]
    for width in range(1, settings.max_shower_ticks + 1):
        first = np.arange(side, len(per_tick) - side - width + 1)
        # A burst that rises within a tick is still high on its other side. One count is added, as a side may be empty.
        before, after = (in_side[first - side] + 1) / side, (in_side[first + width] + 1) / side
        allowed = settings.shower_ratio * width * np.maximum(before, after)
        is_spike = _exceeds(running[first + width] - running[first], allowed, settings)
        if is_spike.any():
            return first[is_spike, None] + np.arange(width), np.minimum(before, after)[is_spike]
    return np.empty((0, 1), int), np.empty(0)


def in_showers(time_s: np.ndarray, settings: BatImaging) -> np.ndarray:
    """Which of these events, in order, lie in the ticks of a shower."""
    if not len(time_s):
        return np.zeros(0, bool)
    margin = settings.shower_side_ticks + settings.max_shower_ticks
    tick = np.rint((time_s - time_s[0]) / TICK_S).astype(int) + margin
    per_tick = np.bincount(tick, minlength=tick[-1] + margin + 1).astype(float)
    is_shower = np.zeros(len(per_tick), bool)
    # One shower may hide a smaller one beside it, so each is levelled and the search repeated.
    while True:
        ticks, beside = _narrowest_spikes(per_tick, settings)
        if is_shower[ticks].all():
            return is_shower[tick]
        is_shower[ticks], per_tick[ticks] = True, beside[:, None]


def _lit_level(neighbours: np.ndarray) -> np.ndarray:
    """The mean counts of the detector that an event falls on, (…, neighbours). Shaded detectors do not lower it."""
    return (neighbours * (neighbours - 1)).sum(-1) / np.maximum(neighbours.sum(-1), 1)


def flickering(counts: np.ndarray, working: np.ndarray, settings: BatImaging) -> np.ndarray:
    """The working detectors that count far more than those around them. A source never lights one alone."""
    is_calm = working.copy()
    while is_calm.sum() > settings.flicker_neighbours:
        places, calm_counts = np.argwhere(is_calm), counts[is_calm]
        suspects = np.flatnonzero(_exceeds(calm_counts, settings.flicker_ratio * calm_counts.mean(), settings))
        if not len(suspects):
            break
        # The nearest of all is the suspect itself.
        nearest = KDTree(places).query(places[suspects], settings.flicker_neighbours + 1)[1][:, 1:]
        neighbours = np.sort(calm_counts[nearest])[:, : settings.flicker_neighbours - settings.flicker_group]
        level = np.maximum(_lit_level(neighbours), neighbours.mean(-1))
        found = suspects[_exceeds(calm_counts[suspects], settings.flicker_ratio * level, settings)]
        if not len(found):
            break
        is_calm[tuple(places[found].T)] = False
    return working & ~is_calm


def cleaned_counts(events: Events, live: Intervals, working: np.ndarray, settings: BatImaging) -> np.ndarray:
    """Of each detector. One that flickers is given the mean of the others, which adds nothing to a balanced image."""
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
