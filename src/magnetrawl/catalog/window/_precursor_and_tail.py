"""Extend a burst's window, the time interval that is fitted, over faint precursors, tails and further pulses.

The window starts as the burst's significant Bayesian blocks (intervals of constant rate). Boxcars, which are time
intervals in which counts are summed, are then tried at many widths on each side of the burst. Every significant boxcar
near enough to the burst extends the window. The paper has no such step.

The settings call this emission "wings": `min_wing_snr` is the significance that a boxcar needs, and `max_wing_s` limits
its width.
"""

import numpy as np

from magnetrawl.catalog.counts import excess_sigma
from magnetrawl.config import Window

_WIDTH_RATIO = 1.15
"""The ratio of the widths of successive boxcars."""
_TRIALS_EXPONENT = 2
"""Sets the penalty on a boxcar that is far from the burst.

Let n be the gap between the boxcar and the burst, divided by the boxcar's width. The boxcar's likelihood ratio is
divided by (1 + n)². One factor of 1 + n is the number of independent boxcars of that width out to that distance, any of
which noise could have raised. The second is a prior, since distant emission is less likely to belong to the burst.
"""


def _best_boxcar(counts: np.ndarray, background: np.ndarray, longest: int, settings: Window) -> tuple[int, int] | None:
    """Return the start and stop bin of the most significant excess, or None if no excess is significant enough.

    The bins are ordered away from the burst, and `longest` is the greatest width in bins.
    """
    widths = np.unique(np.rint(_WIDTH_RATIO ** np.arange(np.log(longest) / np.log(_WIDTH_RATIO) + 1)).clip(1, longest))
    starts, stops = np.broadcast_arrays(np.arange(len(counts)), np.arange(len(counts)) + widths.astype(int)[:, None])
    starts, stops = starts.ravel(), stops.ravel().clip(max=len(counts))
    observed, expected = (
        total[stops] - total[starts] for total in (np.append(0, np.cumsum(per_bin)) for per_bin in (counts, background))
    )
    sigma = excess_sigma(observed.clip(min=0), expected, settings.background_error).clip(min=0)
    score = sigma**2 - 2 * _TRIALS_EXPONENT * np.log1p(starts / (stops - starts))
    if score.max(initial=0) <= settings.min_wing_snr**2:
        return None
    return int(starts[score.argmax()]), int(stops[score.argmax()])


def precursor_or_tail_bins(
    counts: np.ndarray, background: np.ndarray, bin_s: float, duration_s: float, settings: Window
) -> int:
    """Return over how many bins the emission continues on one side of the burst.

    The bins must all have data, and be ordered away from the burst. `duration_s` is the duration at which the search
    found the trigger. Boxcars up to that width are tried even if it exceeds `max_wing_s`.
    """
    longest = int(np.ceil(max(settings.max_wing_s, duration_s) / bin_s))
    # The time bins of a burst of several seconds are wider than `max_pause_s`, so that one low bin between two pulses
    # would otherwise end it. The window's padding would reach across such a pause anyway.
    max_pause = int(max(settings.max_pause_s, settings.padding_fraction * duration_s) / bin_s)
    reached, limit = 0, len(counts)
    while True:
        ahead = slice(reached, min(reached + max_pause + longest, limit))
        boxcar = _best_boxcar(counts[ahead], background[ahead], longest, settings)
        if boxcar is None:
            return reached
        # `boxcar[0]` is the number of bins between the emission found so far and this excess.
        if boxcar[0] <= max_pause:
            reached, limit = reached + boxcar[1], len(counts)
        else:
            # This excess is another burst, unless nearer emission shortens the pause. Search the bins before it.
            limit = reached + boxcar[0]
