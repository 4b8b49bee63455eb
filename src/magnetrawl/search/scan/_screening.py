"""The screen: a few templates and a low threshold, run over every boxcar. It is the tuned form of Eq. 1."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from magnetrawl.config import Search
from magnetrawl.kernels import LANES
from magnetrawl.records import FINE_BINS_PER_S, Boxcar
from magnetrawl.search.background import Background
from magnetrawl.search.data import Recording
from magnetrawl.search.matched_filter import filter_weights
from magnetrawl.search.scan._photons import Photons
from magnetrawl.search.scan._screening_kernel import LARGEST_WEIGHT, screen_bins
from magnetrawl.search.templates import Templates

_EPOCH_S = 60
"""The weights follow the background in steps of this length. The level that a sum needs follows it every second."""
_TYPICAL_DURATION_S = 0.022
"""One set of weights serves all boxcars. It is that of the duration nearest to this."""
_BEST_IN_A_SECOND, _PARTS_OF_A_SECOND = 16, 32


def integer_weights(signal_hz: np.ndarray, background_hz: np.ndarray) -> np.ndarray:
    """Those of Eq. 1, rounded, and with a row of zeros for unused channels, (groups + 1, templates).

    A rounded template is just a slightly different one, since its levels are worked out from the same integers.
    """
    weights = filter_weights(signal_hz, background_hz)
    weights *= LARGEST_WEIGHT / np.maximum(weights.max(1, keepdims=True), 1e-30)
    rounded = np.zeros((weights.shape[1] + 1, math.ceil(len(weights) / LANES) * LANES), np.uint16)
    rounded[:-1, : len(weights)] = np.rint(weights.T)
    return rounded


def thinned(centre_bins: np.ndarray, height: np.ndarray, bins_per_s: int) -> np.ndarray:
    """Where a second is crowded with boxcars, only its highest and the highest in each part of it.

    That is bright emission. The highest boxcars hold its trigger, and the others need only show that it goes on.
    """
    second = centre_bins // bins_per_s
    order = np.lexsort((-height, second))
    centre_bins, second = centre_bins[order], second[order]
    first, stop = second.searchsorted(second), second.searchsorted(second, "right")
    is_kept = (stop - first <= _BEST_IN_A_SECOND + _PARTS_OF_A_SECOND) | (
        np.arange(len(second)) - first < _BEST_IN_A_SECOND
    )
    is_kept[np.unique(centre_bins * _PARTS_OF_A_SECOND // bins_per_s, return_index=True)[1]] = True
    return centre_bins[is_kept]


def broken_boxcars(recording: Recording, boxcar: Boxcar, start_met: int, stop_met: int) -> np.ndarray:
    """Give the centres in a span of the boxcars in which a detector starts or stops. No running sum judges these."""
    reach = boxcar.width_bins // boxcar.stride_bins // 2 + 2
    nearest = np.rint(recording.changes_met * boxcar.bins_per_s / boxcar.stride_bins).astype(int)
    centre_bins = (nearest[:, None] + np.arange(-reach, reach + 1)) * boxcar.stride_bins
    return centre_bins[(centre_bins >= start_met * boxcar.bins_per_s) & (centre_bins < stop_met * boxcar.bins_per_s)]


class Screen:
    """For some minutes of data, and the boxcars of the settings unless others are given."""

    def __init__(
        self,
        recording: Recording,
        photons: Photons,
        background: Background,
        templates: Templates,
        settings: Search,
        boxcars: Sequence[Boxcar] = (),
    ) -> None:
        self._recording, self._photons, self._background = recording, photons, background
        self._sigma = settings.threshold_sigma - settings.screening_margin_sigma
        self.boxcars = boxcars or [Boxcar.of(duration_s) for duration_s in settings.durations_s]
        durations_s = [boxcar.duration_s for boxcar in self.boxcars]
        typical_s = min(durations_s, key=lambda duration_s: abs(math.log(duration_s / _TYPICAL_DURATION_S)))
        self._signal_hz = np.asarray(templates.signal_hz[typical_s])[: settings.screening_templates]

        windows = [background.gap_and_window_s(duration_s) for duration_s in durations_s]
        distinct = dict(zip(windows, durations_s, strict=True))
        self._rates_hz = [background.rates(duration_s).rate_hz for duration_s in distinct.values()]
        self._layout = np.zeros((len(self.boxcars), 5), int)
        for row, boxcar, window in zip(self._layout, self.boxcars, windows, strict=True):
            step = photons.bins_per_s // boxcar.bins_per_s
            row[:3] = boxcar.width_bins * step, boxcar.width_bins // 2 * step, boxcar.stride_bins * step
            row[4] = list(distinct).index(window)

    def _periods(self, start_met: int, stop_met: int) -> tuple[np.ndarray, np.ndarray]:
        """The edges in bins of the seconds, split where a detector starts or stops, and each part's backgrounds."""
        changes_met, bins_per_s = self._recording.changes_met, self._photons.bins_per_s
        changes_met = changes_met[(changes_met > start_met) & (changes_met < stop_met)]
        edges_met = np.append(np.arange(start_met, stop_met + 1), changes_met)
        edges = np.unique(np.rint(edges_met * bins_per_s).astype(int))
        is_on = self._recording.is_on((edges[1:] + edges[:-1]) / 2 / bins_per_s)
        seconds = edges[:-1] // bins_per_s - self._background.first_met
        rates_hz = np.array([rate_hz[seconds] for rate_hz in self._rates_hz])
        if not is_on.all():
            rates_hz *= is_on[:, self._recording.groups.detector]
        return edges - self._photons.first_bin, rates_hz

    def _passes_in_epoch(self, start_met: int, stop_met: int) -> Iterator[np.ndarray]:
        """Rows of the boxcar's number, its centre in the photons' bins from their first, and its height."""
        periods, rates_hz = self._periods(start_met, stop_met)
        typical_hz = rates_hz[0].sum(0) / np.maximum((rates_hz[0] > 0).sum(0), 1)
        all_weights = integer_weights(self._signal_hz, typical_hz.astype("f4"))
        self._layout[:, 3] = periods[0]
        found = np.empty((np.sum(-(-np.ptp(periods) // self._layout[:, 2])), 3))
        for weights in np.hsplit(all_weights, all_weights.shape[1] // LANES):
            real = weights[:-1].astype("f4")
            moments_hz = rates_hz.reshape(-1, len(real)) @ np.hstack([real, real * real, real * real * real])
            moments_hz = moments_hz.reshape(*rates_hz.shape[:2], 3, LANES)
            if self._photons.bins_per_s != FINE_BINS_PER_S:
                # The loop takes a bin for a millisecond.
                moments_hz *= FINE_BINS_PER_S / self._photons.bins_per_s
            photons = self._photons.groups, self._photons.firsts
            count = screen_bins(*photons, weights.copy(), periods, moments_hz, self._layout, self._sigma, found)
            yield found[:count].copy()

    def __call__(self, start_met: int, stop_met: int) -> list[np.ndarray]:
        """For each boxcar, the centres in a span at which it passes, in its own bins and in order."""
        epochs_met = [start_met, *range((start_met // _EPOCH_S + 1) * _EPOCH_S, stop_met, _EPOCH_S), stop_met]
        found = np.concatenate([rows for epoch in pairwise(epochs_met) for rows in self._passes_in_epoch(*epoch)])
        passes = []
        for number, boxcar in enumerate(self.boxcars):
            _, centres, height = found[found[:, 0] == number].T
            step = self._photons.bins_per_s // boxcar.bins_per_s
            centre_bins = (centres.astype(int) + self._photons.first_bin) // step
            if len(self._signal_hz) > LANES:
                highest_first = np.argsort(-height)
                centre_bins, once = np.unique(centre_bins[highest_first], return_index=True)
                height = height[highest_first][once]
            kept = thinned(centre_bins, height, boxcar.bins_per_s)
            passes.append(np.union1d(kept, broken_boxcars(self._recording, boxcar, start_met, stop_met)))
        return passes
