"""Finding the burst nearest to a given time in a light curve.

The catalog's rules for a fit interval (paper Sec. 6.1) start from a trigger's boxcar and emission interval.
`read_burst` has no trigger, so this module finds both, by trying the search's boxcar widths on the summed light curve.

A boxcar is a time interval in which the search sums the counts. A pulse is a boxcar with a significant excess, and an
emission interval joins the pulses of one burst. Time zero is the time that the user requested.
"""

from typing import NamedTuple

import numpy as np

from magnetrawl.catalog import CountCurve, excess_sigma
from magnetrawl.config import Search, Window
from magnetrawl.timing import Intervals

_STEPS_PER_WIDTH = 6
"""Boxcars of one width start about this many times per width, so that they overlap."""


class FoundBurst(NamedTuple):
    """The intervals that a trigger would supply for a burst, in seconds from the requested time."""

    boxcar_s: tuple[float, float]
    """The burst's boxcar with the highest SNR."""
    emission_s: tuple[float, float]
    """The burst's emission interval, which contains all of its significant pulses."""
    free_s: tuple[float, float]
    """The interval from the end of the previous burst to the start of the next one."""


def _boxcars(n_bins: int, bin_s: float, durations_s: tuple[float, ...]) -> np.ndarray:
    """Return the first bin and the bin after the last of every boxcar to try, with shape (2, boxcars)."""
    widths = np.unique(np.rint(np.array(durations_s) / bin_s).clip(1, n_bins).astype(int))
    starts = [np.arange(0, n_bins - width + 1, max(width // _STEPS_PER_WIDTH, 1)) for width in widths]
    return np.hstack([[first, first + width] for first, width in zip(starts, widths, strict=True)])


def _significance(counts: np.ndarray, background: np.ndarray, boxcars: np.ndarray, error: float) -> np.ndarray:
    """Return each boxcar's Poisson significance and its Gaussian SNR, with shape (2, boxcars).

    The significance allows for the background's relative `error`. The SNR is used to rank the boxcars, because it peaks
    at the true width even for a bright burst.
    """
    observed, expected = (
        np.diff(np.append(0, np.cumsum(per_bin))[boxcars], axis=0)[0] for per_bin in (counts, background)
    )
    expected = expected.clip(min=1e-6)
    return np.array([excess_sigma(observed, expected, error), (observed - expected) / np.sqrt(expected)])


def _pulses(curve: CountCurve, boxcars: np.ndarray, thresholds: np.ndarray, error: float) -> list[np.ndarray]:
    """Return the start and stop of each significant pulse, in order of decreasing SNR.

    The highest-SNR boxcar above its threshold is taken and removed from the light curve, until none is left.
    """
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
        # Drop the boxcars that overlap this pulse, since one across it would join the emission on its two sides.
        is_apart = (boxcars[1] <= first) | (boxcars[0] >= stop)
        boxcars, thresholds = boxcars[:, is_apart], thresholds[is_apart]


def _emission_intervals(pulses: list[np.ndarray], search: Search, window: Window) -> Intervals:
    """Join nearby pulses into emission intervals, as the search does.

    A long interval also absorbs the pulses that lie within the padding that its fit interval will get.
    """
    emission = Intervals.of(*np.transpose(pulses))
    while True:
        lengths_s, pauses_s = emission.stops - emission.starts, emission.starts[1:] - emission.stops[:-1]
        shorter_s, longer_s = np.sort([lengths_s[:-1], lengths_s[1:]], axis=0)
        # Two neighbours join if their pause is brief, if both are long and the pause is shorter than either, or if the
        # pause lies within the padding of a long one. Emission is long if it lasts more than `long_episode_s`.
        joins = pauses_s < search.min_quiet_s
        joins |= (shorter_s > search.long_episode_s) & (pauses_s < shorter_s)
        joins |= (longer_s > search.long_episode_s) & (pauses_s < window.padding_fraction * longer_s)
        if not joins.any():
            return emission
        emission |= Intervals.of(emission.stops[:-1][joins], emission.starts[1:][joins])


def _distance_s(starts_s: np.ndarray, stops_s: np.ndarray) -> np.ndarray:
    """Return the distance of each interval from time zero, which is 0 for an interval that contains it."""
    return np.maximum(starts_s, -stops_s).clip(min=0)


def nearest_burst(curve: CountCurve, search: Search, window: Window) -> FoundBurst:
    """Find the burst nearest to time zero. If nothing is significant, return the best boxcar near time zero."""
    boxcars = _boxcars(len(curve.counts), curve.edges_s[1] - curve.edges_s[0], search.durations_s)
    distance_s = _distance_s(*curve.edges_s[boxcars])
    # A boxcar is near if it comes within `max_distance_s` of time zero, or of the nearest data if zero is outside.
    is_near = distance_s <= distance_s.min() + window.max_distance_s
    # Near the requested time there are few trials, so a lower threshold applies: `loud_sigma`, above which the
    # search excludes a time from its background.
    thresholds = np.where(is_near, search.loud_sigma, search.threshold_sigma)
    if not (pulses := _pulses(curve, boxcars, thresholds, window.background_error)):
        sigma = _significance(curve.counts, curve.background, boxcars[:, is_near], window.background_error)[0]
        start_s, stop_s = curve.edges_s[boxcars[:, is_near][:, sigma.argmax()]]
        return FoundBurst((start_s, stop_s), (start_s, stop_s), (-np.inf, np.inf))
    emission = _emission_intervals(pulses, search, window)
    nearest = _distance_s(emission.starts, emission.stops).argmin()
    start_s, stop_s = emission.starts[nearest], emission.stops[nearest]
    brightest = next(pulse for pulse in pulses if start_s <= pulse[0] < stop_s)
    free_s = emission.stops[:nearest].max(initial=-np.inf), emission.starts[nearest + 1 :].min(initial=np.inf)
    return FoundBurst((brightest[0], brightest[1]), (start_s, stop_s), free_s)
