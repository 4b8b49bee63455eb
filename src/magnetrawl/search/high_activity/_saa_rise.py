"""The statistics that show the edge of the South Atlantic Anomaly (SAA): a hard background that rises toward an end of
the data.

The columns call such a rise a `ramp`. A segment is a continuous run of data, and a block is 10 s of it. A pattern is a
set of count rates over detectors and energies. `ramp_advantage` is twice the log Bayes factor of the rise's patterns
over a burst, and `excess_share` is the trigger's excess as a fraction of the background.
"""

import numpy as np

from magnetrawl.search.data import Recording
from magnetrawl.search.high_activity._context import REACH_S, Context
from magnetrawl.search.vetoes import Excess

_HARD_FROM_KEV = 50
"""The rise is measured in the channel groups that extend above this energy."""
_END_BLOCKS = 2
"""The rate at an end of the data is the highest of this many blocks. The detectors take some seconds to come on, so the
outermost block may be low.
"""
_BACKGROUND_MULTIPLES = np.array([0, 0.1, 0.3, 1, 10])[:, None]
"""A fluctuation on an SAA rise may have the pattern of the rise, of the whole background, or of a mixture. The trial
patterns add these multiples of the background to the rise.
"""


def saa_rise_statistics(excess: Excess, context: Context, recording: Recording) -> dict[str, float | None]:
    """Return the columns that describe a background rise toward the nearby end of a trigger's segment of data.

    The result is empty if neither end is within `REACH_S`. If both are, the end with the higher rate is used.
    """
    segments, met = recording.segments, excess.met
    segment = min(int(np.searchsorted(segments.stops, met)), len(segments) - 1)
    start_met, stop_met = segments.starts[segment], segments.stops[segment]
    inside = (context.block_met > start_met) & (context.block_met < stop_met)
    # These are the rates without bursts, (blocks, groups), in the channel groups that have a background at the trigger.
    slow_rates_hz = context.slow_rates_hz[inside][:, excess.in_boxcar.background > 0]
    # Blocks can be compared only if they have the same detectors.
    slow_rates_hz = slow_rates_hz[~np.isnan(slow_rates_hz).any(1)]
    hard_hz = slow_rates_hz[:, recording.groups.top_kev[excess.in_boxcar.background > 0] > _HARD_FROM_KEV].sum(1)
    blocks = np.arange(len(hard_hz))
    # For each end of the segment: its time relative to the trigger, and the blocks nearest to it.
    ends = {start_met - met: blocks[:_END_BLOCKS], stop_met - met: blocks[-_END_BLOCKS:]}
    ends = {offset_s: near for offset_s, near in ends.items() if abs(offset_s) < REACH_S}
    if not ends or not len(hard_hz) or hard_hz.min() <= 0:
        return {}
    offset_s = max(ends, key=lambda offset_s: hard_hz[ends[offset_s]].max())
    highest, lowest = ends[offset_s][hard_hz[ends[offset_s]].argmax()], hard_hz.argmin()
    patterns = np.zeros((len(_BACKGROUND_MULTIPLES), len(recording.groups)))
    raised_hz = slow_rates_hz[highest] - slow_rates_hz[lowest]
    patterns[:, excess.in_boxcar.background > 0] = raised_hz + _BACKGROUND_MULTIPLES * slow_rates_hz[lowest]
    # The counts in the trigger's time interval, and their background, are weighted as in its matched filter.
    counts, background = excess.in_boxcar.counts @ excess.weights, excess.in_boxcar.background @ excess.weights
    return {
        "ramp_end_s": float(offset_s),
        "ramp_rise": float(hard_hz[highest] / hard_hz[lowest] - 1),
        "ramp_advantage": excess.advantage(patterns),
        "excess_share": float(counts / background - 1),
    }
