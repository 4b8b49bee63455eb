"""Finding the burst nearest to a time in a light curve, where no trigger says how long it is."""

from typing import NamedTuple

import numpy as np

from magnetrawl.catalog import CountCurve, excess_sigma
from magnetrawl.config import Search, Window
from magnetrawl.timing import Intervals

_STEPS_PER_WIDTH = 6


class Found(NamedTuple):
    """What a trigger would say of a burst. Times count from the time that was asked for."""

    boxcar_s: tuple[float, float]
    emission_s: tuple[float, float]
    free_s: tuple[float, float]
    """From the end of the burst before to the start of the one after."""


def _boxcars(n_bins: int, bin_s: float, durations_s: tuple[float, ...]) -> np.ndarray:
    """List the first bin and the end of every boxcar, (2, boxcars)."""
    widths = np.unique(np.rint(np.array(durations_s) / bin_s).clip(1, n_bins).astype(int))
    starts = [np.arange(0, n_bins - width + 1, max(width // _STEPS_PER_WIDTH, 1)) for width in widths]
    return np.hstack([[first, first + width] for first, width in zip(starts, widths, strict=True)])


def _significance(counts: np.ndarray, background: np.ndarray, boxcars: np.ndarray, error: float) -> np.ndarray:
    """Give each boxcar's Poisson significance and its plain SNR, which peaks at the width of a bright burst too."""
    observed, expected = (np.diff(np.append(0, np.cumsum(each))[boxcars], axis=0)[0] for each in (counts, background))
    expected = expected.clip(min=1e-6)
    return np.array([excess_sigma(observed, expected, error), (observed - expected) / np.sqrt(expected)])


def _pulses(curve: CountCurve, boxcars: np.ndarray, thresholds: np.ndarray, error: float) -> list[np.ndarray]:
    """Take out the loudest significant boxcar until none is left. Returns them in that order."""
    counts, background = curve.counts.copy(), curve.background.copy()
    pulses: list[np.ndarray] = []
    while True:
        sigma, snr = _significance(counts, background, boxcars, error)
        if not (passes := sigma > thresholds).any():
            return pulses
        boxcars, thresholds = boxcars[:, passes], thresholds[passes]
        first, stop = boxcars[:, snr[passes].argmax()]
        pulses.append(curve.edges_s[[first, stop]])
        counts[first:stop] = background[first:stop] = 0
        # A boxcar across a pulse would join whatever lies on its two sides.
        is_apart = (boxcars[1] <= first) | (boxcars[0] >= stop)
        boxcars, thresholds = boxcars[:, is_apart], thresholds[is_apart]


def _episodes(pulses: list[np.ndarray], search: Search, window: Window) -> Intervals:
    """Join pulses as the search does. A long burst also takes in what lies within its padding."""
    episodes = Intervals.of(*np.transpose(pulses))
    while True:
        lengths_s, pauses_s = episodes.stops - episodes.starts, episodes.starts[1:] - episodes.stops[:-1]
        shorter_s, longer_s = np.sort([lengths_s[:-1], lengths_s[1:]], axis=0)
        joins = pauses_s < search.min_quiet_s
        joins |= (shorter_s > search.long_episode_s) & (pauses_s < shorter_s)
        joins |= (longer_s > search.long_episode_s) & (pauses_s < window.padding_fraction * longer_s)
        if not joins.any():
            return episodes
        episodes |= Intervals.of(episodes.stops[:-1][joins], episodes.starts[1:][joins])


def _distance_s(starts_s: np.ndarray, stops_s: np.ndarray) -> np.ndarray:
    return np.maximum(starts_s, -stops_s).clip(min=0)


def nearest_burst(curve: CountCurve, search: Search, window: Window) -> Found:
    """Find the burst nearest to time zero, or else the best boxcar there, however faint it is."""
    boxcars = _boxcars(len(curve.counts), curve.edges_s[1] - curve.edges_s[0], search.durations_s)
    distance_s = _distance_s(*curve.edges_s[boxcars])
    is_near = distance_s <= distance_s.min() + window.max_distance_s
    # At the time that was asked for there are few trials, so a fainter burst counts.
    thresholds = np.where(is_near, search.loud_sigma, search.threshold_sigma)
    if not (pulses := _pulses(curve, boxcars, thresholds, window.background_error)):
        sigma = _significance(curve.counts, curve.background, boxcars[:, is_near], window.background_error)[0]
        start_s, stop_s = curve.edges_s[boxcars[:, is_near][:, sigma.argmax()]]
        return Found((start_s, stop_s), (start_s, stop_s), (-np.inf, np.inf))
    episodes = _episodes(pulses, search, window)
    own = _distance_s(episodes.starts, episodes.stops).argmin()
    start_s, stop_s = episodes.starts[own], episodes.stops[own]
    loudest = next(pulse for pulse in pulses if start_s <= pulse[0] < stop_s)
    free_s = episodes.stops[:own].max(initial=-np.inf), episodes.starts[own + 1 :].min(initial=np.inf)
    return Found((loudest[0], loudest[1]), (start_s, stop_s), free_s)
