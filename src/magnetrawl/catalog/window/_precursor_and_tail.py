"""Extend a burst's window over precursors, tails and further pulses outside its significant Bayesian blocks.

The paper has no such step. Boxcars of many widths are tried on each side of the burst, and every significant one near
enough to the burst extends the window.
"""

import numpy as np

from magnetrawl.catalog.counts import excess_sigma
from magnetrawl.config import Window

_WIDTH_RATIO = 1.15
"""The ratio of the widths of successive boxcars."""
_TRIALS_EXPONENT = 2
"""A boxcar n of its own widths away from the burst is penalized by this power of 1 + n. One factor counts the trials,
and the other allows for distant emission being less likely to belong to the burst.
"""


def _best_boxcar(counts: np.ndarray, background: np.ndarray, longest: int, settings: Window) -> tuple[int, int] | None:
    """Return the start and stop bin of the most significant excess, or None if no excess is significant enough.

    The bins are ordered away from the burst, and `longest` is the greatest width in bins.
    """
    widths = np.unique(np.rint(_WIDTH_RATIO ** np.arange(np.log(longest) / np.log(_WIDTH_RATIO) + 1)).clip(1, longest))
    starts, stops = np.broadcast_arrays(np.arange(len(counts)), np.arange(len(counts)) + widths.astype(int)[:, None])
    starts, stops = starts.ravel(), stops.ravel().clip(max=len(counts))
    observed, expected = (
        total[stops] - total[starts] for total in (np.append(0, np.cumsum(each)) for each in (counts, background))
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

    The bins must all have data, and be ordered away from the burst.
    """
    longest = int(np.ceil(max(settings.max_wing_s, duration_s) / bin_s))
    max_pause = int(settings.max_pause_s / bin_s)
    reached, limit = 0, len(counts)
    while True:
        ahead = slice(reached, min(reached + max_pause + longest, limit))
        boxcar = _best_boxcar(counts[ahead], background[ahead], longest, settings)
        if boxcar is None:
            return reached
        if boxcar[0] <= max_pause:
            reached, limit = reached + boxcar[1], len(counts)
        else:
            # This excess is another burst, unless nearer emission shortens the pause. Search the bins before it.
            limit = reached + boxcar[0]
