"""The accumulation window: the Bayesian blocks of a burst that stand above the background, with its wings, padded."""

import numpy as np

from magnetrawl.catalog.counts import CountCurve, excess_sigma
from magnetrawl.catalog.window._blocks import block_starts
from magnetrawl.catalog.window._precursor_and_tail import wing_bins
from magnetrawl.config import Window
from magnetrawl.timing import Intervals


def _bins_with_data(curve: CountCurve) -> np.ndarray:
    return np.flatnonzero(curve.background > 1e-3 * curve.background.max())


def significant_groups(curve: CountCurve, settings: Window, duration_s: float = np.inf) -> Intervals:
    """Runs of consecutive blocks that each exceed the background."""
    live = _bins_with_data(curve)
    counts, background = curve.counts[live], curve.background[live]
    # Time is counted in background counts, so that a gap or a lost detector makes no change point.
    clock = np.cumsum(background) - background / 2
    firsts = block_starts(clock, counts, settings.false_alarm_probability)
    observed, expected = np.add.reduceat(counts, firsts), np.add.reduceat(background, firsts)
    edges_s = curve.edges_s[np.append(live[firsts], live[-1] + 1)]
    is_high = (observed - expected) / np.sqrt(expected) > settings.min_block_snr
    # The background on either side is a block too. By chance, or by an error of its level, it can pass that test.
    is_short = np.diff(edges_s) <= duration_s
    is_clear = excess_sigma(observed, expected, settings.background_error) > settings.min_long_block_snr
    return Intervals.where(is_high & (is_short | is_clear), edges_s)


def _with_wings(
    group_s: tuple[float, float], curve: CountCurve, duration_s: float, settings: Window, free_s: tuple[float, float]
) -> tuple[float, float]:
    """Only bins with data count, so a dropout is no pause, and no end of the emission lies inside one."""
    bins, bin_s = _bins_with_data(curve), curve.edges_s[1] - curve.edges_s[0]
    centres_s = curve.edges_s[bins] + bin_s / 2
    before = bins[(centres_s > free_s[0]) & (centres_s < group_s[0])][::-1]
    after = bins[(centres_s > group_s[1]) & (centres_s < free_s[1])]
    held = [bins[(centres_s >= group_s[0]) & (centres_s <= group_s[1])]]
    for side in (before, after):
        held.append(side[: wing_bins(curve.counts[side], curve.background[side], bin_s, duration_s, settings)])
    emission = np.concatenate(held)
    return (curve.edges_s[emission.min()], curve.edges_s[emission.max() + 1]) if len(emission) else group_s


def accumulation_window(
    curve: CountCurve,
    duration_s: float,
    settings: Window,
    free_s: tuple[float, float] = (-np.inf, np.inf),
    matched: CountCurve | None = None,
    groups: Intervals | None = None,
) -> tuple[float, float] | None:
    """In seconds from the trigger and inside `free_s`, or None if no group is near it.

    Wings are sought in `matched`, a more sensitive curve in the same bins, if there is one. `groups` spares finding
    the curve's significant groups again.
    """
    if groups is None:
        groups = significant_groups(curve, settings, duration_s)
    groups &= Intervals.of(*free_s)
    distance_s = np.maximum(groups.starts, -groups.stops).clip(min=0)
    if not len(groups) or distance_s.min() > max(settings.max_distance_durations * duration_s, settings.max_distance_s):
        return None
    group_s = groups.starts[distance_s.argmin()], groups.stops[distance_s.argmin()]
    start_s, stop_s = _with_wings(group_s, matched or curve, duration_s, settings, free_s)
    padding_s = max(settings.padding_fraction * (stop_s - start_s), settings.padding_bins * np.diff(curve.edges_s)[0])
    return max(start_s - padding_s, free_s[0], curve.edges_s[0]), min(stop_s + padding_s, free_s[1], curve.edges_s[-1])
