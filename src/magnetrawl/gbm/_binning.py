"""Bin one detector's events in time and energy channel."""

import numpy as np

from magnetrawl.gbm._detectors import CHANNELS
from magnetrawl.gbm._events import Events
from magnetrawl.kernels import compiled


@compiled
def _count(channel: np.ndarray, firsts: np.ndarray, counts: np.ndarray) -> None:
    """Add each event to `counts`, (bins, channels). `firsts` has the index of the first event after each bin edge."""
    for row in range(len(counts)):
        for event_channel in channel[firsts[row] : firsts[row + 1]]:
            counts[row, event_channel] += 1


def binned_spectra(events: Events, edges_met: np.ndarray) -> np.ndarray:
    """Count one detector's events in each time bin and energy channel.

    Parameters
    ----------
    events
        The detector's events.
    edges_met
        The increasing edges of the time bins, in MET seconds, (bins + 1,).

    Returns
    -------
    numpy.ndarray
        The counts, (bins, 128).
    """
    counts = np.zeros((len(edges_met) - 1, CHANNELS), int)
    _count(events.channel.astype(np.uint8, copy=False), events.met.searchsorted(edges_met), counts)
    return counts
