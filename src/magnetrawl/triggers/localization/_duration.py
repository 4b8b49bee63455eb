"""Refine a trigger's duration, which the search measured only on a coarse grid (paper Sec. 2.3).

A boxcar is a time interval in which counts are summed. A cut-out is the stored events around a trigger, with their
background. A group is a range of energy channels of one detector.
"""

import numpy as np
from scipy.sparse import coo_array

from magnetrawl.gbm import Groups
from magnetrawl.records import LOCALIZED_WIDTHS, BoxcarCounts, Cutout

_WIDTH_RATIOS = np.geomspace(1 / 2, 2, 71)
"""The trial widths, as multiples of the width that the search found."""
_SHIFTS = np.linspace(-1, 1, 41) * (LOCALIZED_WIDTHS - _WIDTH_RATIOS[-1] / 2)
"""The trial centres in units of the search's width, as far out as the widest boxcar stays within the loaded events."""
_AMPLITUDE_RATIOS = np.geomspace(1 / 2, 2, 15)
"""The trial count rates of the burst, as multiples of the best fit's."""


def refined_duration_s(
    cutout: Cutout, groups: Groups, duration_s: float, boxcar: BoxcarCounts, signal: np.ndarray
) -> float:
    """Return the boxcar width that maximizes the likelihood (Eq. 2) on a fine grid of widths, centres and amplitudes.

    `boxcar` has the counts in the search's boxcar, of width `duration_s`. `signal` has the best fit's source counts
    there.
    """
    signal = np.outer(_AMPLITUDE_RATIOS, signal)
    # Each event adds its group's weight to the log likelihood, and the expected source counts are subtracted.
    weights = np.log1p(np.divide(signal, boxcar.background, where=boxcar.background > 0, out=np.zeros_like(signal)))
    # The events of unused channels fall into one extra group, which gets no weight.
    weights = np.pad(weights, ((0, 0), (0, 1)))
    # The start and the stop of every trial boxcar, shape (2, centres, widths).
    offsets = _SHIFTS[:, None] + np.multiply.outer([-0.5, 0.5], _WIDTH_RATIOS)[:, None, :]
    edges_met, edge_index = np.unique(cutout.met + duration_s * offsets, return_inverse=True)

    bin_and_group, live_s, signal_hz = [], [], []
    for detector, events in cutout.events.items():
        nearby = events.between(edges_met[0], edges_met[-1])
        group = groups.of_channel(detector, events.edges_kev)[nearby.channel]
        bin_and_group.append([np.searchsorted(edges_met, nearby.met, "right"), group])
        live_s.append(nearby.live.elapsed_s(edges_met))
        signal_hz.append(signal[:, groups.columns(detector)].sum(1) / duration_s)
    time_bin, group = np.hstack(bin_and_group)
    counts = coo_array((np.ones(len(group)), (time_bin, group)), (len(edges_met), weights.shape[1]))
    log_likelihood_so_far = np.cumsum(counts @ weights.T, axis=0) - np.transpose(live_s) @ signal_hz
    at_start, at_stop = log_likelihood_so_far[edge_index]
    return float(duration_s * _WIDTH_RATIOS[(at_stop - at_start).max((0, 2)).argmax()])
