"""A burst's wings: the precursors, tails and further pulses that lie outside its group of blocks."""

import numpy as np

from magnetrawl.catalog.counts import excess_sigma
from magnetrawl.config import Window

_WIDTH_RATIO = 1.15
"""Between one boxcar and the next."""
_TRIALS_EXPONENT = 2
"""A boxcar so many widths away is one of that many like it, and is that much less likely to be the burst's."""


def _best_boxcar(counts: np.ndarray, background: np.ndarray, longest: int, settings: Window) -> tuple[int, int] | None:
    """The first bin and the end of the most significant excess, if it counts as a wing."""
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


def wing_bins(counts: np.ndarray, background: np.ndarray, bin_s: float, duration_s: float, settings: Window) -> int:
    """How far the emission goes on, in bins that have data and are ordered away from the burst."""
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
            # That is another burst, unless something nearer bridges the pause.
            limit = reached + boxcar[0]
