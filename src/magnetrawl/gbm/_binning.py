"""One detector's counts by time and channel."""

import numpy as np

from magnetrawl.gbm._detectors import CHANNELS
from magnetrawl.gbm._events import Events
from magnetrawl.kernels import compiled


@compiled
def _count(channel: np.ndarray, firsts: np.ndarray, counts: np.ndarray) -> None:
    for row in range(len(counts)):
        for each in channel[firsts[row] : firsts[row + 1]]:
            counts[row, each] += 1


def binned_spectra(events: Events, edges_met: np.ndarray) -> np.ndarray:
    """The counts between each edge and the next, (bins, channels)."""
    counts = np.zeros((len(edges_met) - 1, CHANNELS), int)
    _count(events.channel.astype(np.uint8, copy=False), events.met.searchsorted(edges_met), counts)
    return counts
