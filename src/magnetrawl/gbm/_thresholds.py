"""Times at which a detector's low-energy threshold was raised, so that its lowest channels recorded nothing."""

import numpy as np

from magnetrawl.gbm._binning import binned_spectra
from magnetrawl.gbm._detectors import CHANNEL_LIMIT, first_good_channel
from magnetrawl.gbm._events import Events
from magnetrawl.gbm._nominal import nominal_rates_hz
from magnetrawl.timing import Intervals

_BLOCK_S = 10
_HARD_CHANNELS = slice(96, CHANNEL_LIMIT)
"""They show how high the background is, whatever the threshold."""
_FAINTEST_SHARE = 0.25
"""Of the typical background, the least that a working channel is taken to count."""
_LEAK = 0.02
"""Of that, the share that may stray into a channel below the threshold."""
_MIN_LOG_LIKELIHOOD_RATIO = 20
_FULL_SHARE = 0.8
"""A channel that counts less than this, going by the next ones, is still cut by the threshold."""
_COMPARED_CHANNELS = 3


def _first_full_channel(first_channel: int, counts: np.ndarray, typical_hz: np.ndarray) -> int:
    """A threshold is not sharp, and need not lie between two channels."""
    for channel in range(first_channel, CHANNEL_LIMIT - _COMPARED_CHANNELS):
        above = slice(channel + 1, channel + 1 + _COMPARED_CHANNELS)
        if counts[channel] >= _FULL_SHARE * typical_hz[channel] * counts[above].sum() / typical_hz[above].sum():
            return channel
    return CHANNEL_LIMIT


def find_raised_thresholds(events: Events) -> dict[int, Intervals]:
    """The times at which the threshold was raised, by the first channel that can then be used."""
    if not len(events.met):
        return {}
    edges_met = _BLOCK_S * np.arange(events.met[0] // _BLOCK_S, events.met[-1] // _BLOCK_S + 2)
    counts, typical_hz = binned_spectra(events, edges_met), nominal_rates_hz(events.detector, events.edges_kev)
    # Few hard counts mean a low background or lost data. Many mean a burst or particles, and promise no soft ones.
    worth_s = counts[:, _HARD_CHANNELS].sum(1) / typical_hz[_HARD_CHANNELS].sum()
    worth_s = np.minimum(worth_s, np.diff(events.live.elapsed_s(edges_met)))
    least = _FAINTEST_SHARE * np.outer(worth_s, typical_hz)

    # The Poisson log likelihood ratio of a threshold just above each channel, over none.
    lowest = first_good_channel(events.detector)
    evidence = np.cumsum((counts * np.log(_LEAK) + (1 - _LEAK) * least)[:, lowest:CHANNEL_LIMIT], axis=1)
    is_raised = evidence.max(1) > _MIN_LOG_LIKELIHOOD_RATIO
    first_counting = lowest + evidence.argmax(1) + 1

    raised: dict[int, Intervals] = {}
    for first in np.unique(first_counting[is_raised]):
        blocks = is_raised & (first_counting == first)
        channel = _first_full_channel(first, counts[blocks].sum(0), typical_hz)
        raised[channel] = raised.get(channel, Intervals.of()) | (Intervals.where(blocks, edges_met) & events.live)
    return raised
