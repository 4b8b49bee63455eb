"""The refined peak-flux duration (paper Sec. 2.3)."""

import numpy as np
from scipy.sparse import coo_array

from magnetrawl.gbm import Groups
from magnetrawl.records import LOCALIZED_WIDTHS, BoxcarCounts, Cutout

_WIDTH_RATIOS = np.geomspace(1 / 2, 2, 71)
_SHIFTS = np.linspace(-1, 1, 41) * (LOCALIZED_WIDTHS - _WIDTH_RATIOS[-1] / 2)
"""As far as the widest boxcar can go within the events that are read."""
_AMPLITUDE_RATIOS = np.geomspace(1 / 2, 2, 15)


def refined_duration_s(
    cutout: Cutout, groups: Groups, duration_s: float, window: BoxcarCounts, signal: np.ndarray
) -> float:
    """The width that maximizes Eq. 2 on a dense grid of widths, centres and amplitudes.

    `signal` holds the counts of the best fit in `window`, the search's boxcar of width `duration_s`.
    """
    signal = np.outer(_AMPLITUDE_RATIOS, signal)
    weights = np.log1p(np.divide(signal, window.background, where=window.background > 0, out=np.zeros_like(signal)))
    weights = np.pad(weights, ((0, 0), (0, 1)))
    offsets = _SHIFTS[:, None] + np.multiply.outer([-0.5, 0.5], _WIDTH_RATIOS)[:, None, :]
    edges_met, place = np.unique(cutout.met + duration_s * offsets, return_inverse=True)

    cells, live_s, signal_hz = [], [], []
    for detector, events in cutout.events.items():
        nearby = events.between(edges_met[0], edges_met[-1])
        group = groups.of_channel(detector, events.edges_kev)[nearby.channel]
        cells.append([np.searchsorted(edges_met, nearby.met, "right"), group])
        live_s.append(nearby.live.elapsed_s(edges_met))
        signal_hz.append(signal[:, groups.columns(detector)].sum(1) / duration_s)
    time_bin, group = np.hstack(cells)
    counts = coo_array((np.ones(len(group)), (time_bin, group)), (len(edges_met), weights.shape[1]))
    log_likelihood_so_far = np.cumsum(counts @ weights.T, axis=0) - np.transpose(live_s) @ signal_hz
    at_start, at_stop = log_likelihood_so_far[place]
    return float(duration_s * _WIDTH_RATIOS[(at_stop - at_start).max((0, 2)).argmax()])
