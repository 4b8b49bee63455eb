"""Find when a detector's low-energy threshold was raised, so that its lowest channels recorded nothing.

The events are counted by channel in blocks of 10 s. In each block, two hypotheses are compared for the lowest channels:
that they work, and count at least a minimum background, or that they lie below the threshold, and count almost nothing.
"""

import numpy as np

from magnetrawl.gbm._binning import binned_spectra
from magnetrawl.gbm._detectors import CHANNEL_LIMIT, first_good_channel
from magnetrawl.gbm._events import Events
from magnetrawl.gbm._nominal import nominal_rates_hz
from magnetrawl.timing import Intervals

_BLOCK_S = 10
"""The length of the time blocks, each of which is tested separately."""
_HARD_CHANNELS = slice(96, CHANNEL_LIMIT)
"""These channels lie above any threshold, so they measure the background rate. In an NaI detector they begin at about
430 keV.
"""
_MIN_BACKGROUND_FRACTION = 0.25
"""A working channel is assumed to count at least this fraction of its typical background."""
_LEAK_FRACTION = 0.02
"""A channel below the threshold may still record this fraction of the minimum counts that it would record if it worked.
"""
_MIN_LOG_LIKELIHOOD_RATIO = 20
"""A block counts as having a raised threshold if the natural log of the likelihood ratio, raised against not raised,
exceeds this. It corresponds to about 6σ.
"""
_FULL_EFFICIENCY = 0.8
"""A channel with less than this fraction of the counts that the next channels predict is partly below the threshold."""
_COMPARED_CHANNELS = 3
"""The number of next higher channels from which a channel's counts are predicted, with the typical background spectrum.
"""


def _first_full_channel(first_channel: int, counts: np.ndarray, typical_hz: np.ndarray) -> int:
    """Return the first channel, from `first_channel` upward, that is fully above the threshold. The threshold is
    gradual, and may lie within a channel.
    """
    for channel in range(first_channel, CHANNEL_LIMIT - _COMPARED_CHANNELS):
        above = slice(channel + 1, channel + 1 + _COMPARED_CHANNELS)
        if counts[channel] >= _FULL_EFFICIENCY * typical_hz[channel] * counts[above].sum() / typical_hz[above].sum():
            return channel
    return CHANNEL_LIMIT


def find_raised_thresholds(events: Events) -> dict[int, Intervals]:
    """Return the times at which the threshold was raised, keyed by the lowest channel that is usable at those times."""
    if not len(events.met):
        return {}
    edges_met = _BLOCK_S * np.arange(events.met[0] // _BLOCK_S, events.met[-1] // _BLOCK_S + 2)
    counts, typical_hz = binned_spectra(events, edges_met), nominal_rates_hz(events.detector, events.edges_kev)
    # The hard counts give an effective exposure, which is short if the background is low or data were lost. It is
    # capped at the live time, since a burst or particles can add hard counts without adding soft ones.
    effective_s = counts[:, _HARD_CHANNELS].sum(1) / typical_hz[_HARD_CHANNELS].sum()
    effective_s = np.minimum(effective_s, np.diff(events.live.elapsed_s(edges_met)))
    min_counts = _MIN_BACKGROUND_FRACTION * np.outer(effective_s, typical_hz)

    # This is the Poisson log likelihood ratio of a threshold just above each channel against no raised threshold.
    lowest = first_good_channel(events.detector)
    log_likelihood_ratio = np.cumsum(
        (counts * np.log(_LEAK_FRACTION) + (1 - _LEAK_FRACTION) * min_counts)[:, lowest:CHANNEL_LIMIT], axis=1
    )
    is_raised = log_likelihood_ratio.max(1) > _MIN_LOG_LIKELIHOOD_RATIO
    first_counting = lowest + log_likelihood_ratio.argmax(1) + 1

    raised: dict[int, Intervals] = {}
    for first in np.unique(first_counting[is_raised]):
        blocks = is_raised & (first_counting == first)
        channel = _first_full_channel(first, counts[blocks].sum(0), typical_hz)
        raised[channel] = raised.get(channel, Intervals.of()) | (Intervals.where(blocks, edges_met) & events.live)
    return raised
