"""Find the accumulation window in a light curve (paper Sec. 6.1).

The window consists of the significant Bayesian blocks nearest to the trigger, any precursor and tail emission beside
them, and some padding on both sides.

This window is the time interval that is fitted. Bayesian blocks are intervals of constant rate. `duration_s` is the
duration at which the search found the trigger, and `free_s` is the interval that neighbouring triggers leave free.
"""

import numpy as np

from magnetrawl.catalog.counts import CountCurve, excess_sigma
from magnetrawl.catalog.window._blocks import block_starts
from magnetrawl.catalog.window._precursor_and_tail import precursor_or_tail_bins
from magnetrawl.config import Window
from magnetrawl.timing import Intervals


def _bins_with_data(curve: CountCurve) -> np.ndarray:
    """Return the indices of the bins whose expected background is not negligible."""
    return np.flatnonzero(curve.background > 1e-3 * curve.background.max())


def significant_intervals(curve: CountCurve, settings: Window, duration_s: float = np.inf) -> Intervals:
    """Return the time intervals of consecutive Bayesian blocks that are each significantly above the background."""
    live = _bins_with_data(curve)
    counts, background = curve.counts[live], curve.background[live]
    # Time is measured in expected background counts, so that a data gap or a lost detector causes no change point.
    clock = np.cumsum(background) - background / 2
    firsts = block_starts(clock, counts, settings.false_alarm_probability)
    observed, expected = np.add.reduceat(counts, firsts), np.add.reduceat(background, firsts)
    edges_s = curve.edges_s[np.append(live[firsts], live[-1] + 1)]
    is_high = (observed - expected) / np.sqrt(expected) > settings.min_block_snr
    # The background on either side of the burst is a block too, and noise or a misestimated rate can lift it above
    # that threshold. A block longer than the burst must therefore pass a stricter test.
    is_short = np.diff(edges_s) <= duration_s
    is_clear = excess_sigma(observed, expected, settings.background_error) > settings.min_long_block_snr
    return Intervals.where(is_high & (is_short | is_clear), edges_s)


def _with_precursor_and_tail(
    blocks_s: tuple[float, float], curve: CountCurve, duration_s: float, settings: Window, free_s: tuple[float, float]
) -> tuple[float, float]:
    """Extend an interval of significant blocks over the precursor and tail emission that lies within `free_s`.

    Bins without data are skipped. A dropout therefore does not count as a pause, and the emission never ends inside
    one.
    """
    bins, bin_s = _bins_with_data(curve), curve.edges_s[1] - curve.edges_s[0]
    centres_s = curve.edges_s[bins] + bin_s / 2
    before = bins[(centres_s > free_s[0]) & (centres_s < blocks_s[0])][::-1]
    after = bins[(centres_s > blocks_s[1]) & (centres_s < free_s[1])]
    included = [bins[(centres_s >= blocks_s[0]) & (centres_s <= blocks_s[1])]]
    for side in (before, after):
        included.append(
            side[: precursor_or_tail_bins(curve.counts[side], curve.background[side], bin_s, duration_s, settings)]
        )
    emission = np.concatenate(included)
    return (curve.edges_s[emission.min()], curve.edges_s[emission.max() + 1]) if len(emission) else blocks_s


def accumulation_window(
    curve: CountCurve,
    duration_s: float,
    settings: Window,
    free_s: tuple[float, float] = (-np.inf, np.inf),
    matched: CountCurve | None = None,
    intervals: Intervals | None = None,
) -> tuple[float, float] | None:
    """Return the window in seconds from the trigger, or None if no significant blocks lie near the trigger.

    The window stays within `free_s`. Precursor and tail emission is sought in `matched`, a more sensitive light curve
    with the same bins, if that is given. `intervals` is the result of `significant_intervals`, if the caller already
    has it.
    """
    if intervals is None:
        intervals = significant_intervals(curve, settings, duration_s)
    intervals &= Intervals.of(*free_s)
    # Each interval's distance from the trigger, which is at time 0.
    distance_s = np.maximum(intervals.starts, -intervals.stops).clip(min=0)
    if not len(intervals) or distance_s.min() > max(
        settings.max_distance_durations * duration_s, settings.max_distance_s
    ):
        return None
    blocks_s = intervals.starts[distance_s.argmin()], intervals.stops[distance_s.argmin()]
    start_s, stop_s = _with_precursor_and_tail(blocks_s, matched or curve, duration_s, settings, free_s)
    padding_s = max(settings.padding_fraction * (stop_s - start_s), settings.padding_bins * np.diff(curve.edges_s)[0])
    return max(start_s - padding_s, free_s[0], curve.edges_s[0]), min(stop_s + padding_s, free_s[1], curve.edges_s[-1])
