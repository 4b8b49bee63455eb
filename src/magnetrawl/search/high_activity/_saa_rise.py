"""The signs of the South Atlantic Anomaly's edge: a hard background that rises toward an end of the data."""

import numpy as np

from magnetrawl.search.data import Recording
from magnetrawl.search.high_activity._context import REACH_S, Context
from magnetrawl.search.vetoes import Excess

_HARD_FROM_KEV = 50
_END_BLOCKS = 2
"""The detectors take some seconds to come on, so the very last block may be low."""
_BACKGROUND_SHARES = np.array([0, 0.1, 0.3, 1, 10])[:, None]
"""The flicker of a ramp looks like the ramp, or like the whole background, or like something between."""


def ramp_statistics(excess: Excess, context: Context, recording: Recording) -> dict[str, float | None]:
    """None at all if no end of the data is within reach. Of two ends, the higher one counts."""
    stretches, met = recording.stretches, excess.met
    own = min(int(np.searchsorted(stretches.stops, met)), len(stretches) - 1)
    start_met, stop_met = stretches.starts[own], stretches.stops[own]
    inside = (context.block_met > start_met) & (context.block_met < stop_met)
    levels_hz = context.levels_hz[inside][:, excess.window.background > 0]
    # Blocks can be compared only if they have the same detectors.
    levels_hz = levels_hz[~np.isnan(levels_hz).any(1)]
    hard_hz = levels_hz[:, recording.groups.top_kev[excess.window.background > 0] > _HARD_FROM_KEV].sum(1)
    blocks = np.arange(len(hard_hz))
    ends = {start_met - met: blocks[:_END_BLOCKS], stop_met - met: blocks[-_END_BLOCKS:]}
    ends = {offset_s: near for offset_s, near in ends.items() if abs(offset_s) < REACH_S}
    if not ends or not len(hard_hz) or hard_hz.min() <= 0:
        return {}
    offset_s = max(ends, key=lambda offset_s: hard_hz[ends[offset_s]].max())
    highest, lowest = ends[offset_s][hard_hz[ends[offset_s]].argmax()], hard_hz.argmin()
    patterns = np.zeros((len(_BACKGROUND_SHARES), len(recording.groups)))
    raised_hz = levels_hz[highest] - levels_hz[lowest]
    patterns[:, excess.window.background > 0] = raised_hz + _BACKGROUND_SHARES * levels_hz[lowest]
    counts, background = excess.window.counts @ excess.weights, excess.window.background @ excess.weights
    return {
        "ramp_end_s": float(offset_s),
        "ramp_rise": float(hard_hz[highest] / hard_hz[lowest] - 1),
        "ramp_advantage": excess.advantage(patterns),
        "excess_share": float(counts / background - 1),
    }
