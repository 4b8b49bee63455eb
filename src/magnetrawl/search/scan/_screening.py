"""The screening pass: the first step of the scan, which runs a few templates over every boxcar with a lowered
threshold.

It uses a version of the paper's Eq. 1 that is optimized for speed. This module prepares the inputs of `screen_bins`,
which contains the loop.

Eq. 1 is the matched filter Σ (d − b)·w / √(Σ b·w²), for counts d, background b and a template's weights w. A boxcar is
a time interval in which counts are summed. A group is a range of energy channels of one detector. `LANES` is the number
of templates that the loop handles at once.
"""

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
"""The weights are recomputed for the current background once in each epoch of this many seconds. The threshold on the
weighted sums is recomputed every second.
"""
_TYPICAL_DURATION_S = 0.022
"""All boxcars are screened with one set of weights: that of the duration nearest to this."""
_BEST_IN_A_SECOND, _PARTS_OF_A_SECOND = 16, 32
"""In a crowded second, `thinned` keeps this many of the highest boxcars, and the highest in each of this many equal
parts.
"""


def integer_weights(signal_hz: np.ndarray, background_hz: np.ndarray) -> np.ndarray:
    """Return the weights of Eq. 1, scaled and rounded to integers, (groups + 1, templates).

    The last row is zero, for unused channels, and the templates are padded with zeros to a multiple of `LANES`.
    Rounding only changes a template slightly and causes no bias, since its threshold is computed from the same
    integers.
    """
    weights = filter_weights(signal_hz, background_hz)
    weights *= LARGEST_WEIGHT / np.maximum(weights.max(1, keepdims=True), 1e-30)
    rounded = np.zeros((weights.shape[1] + 1, math.ceil(len(weights) / LANES) * LANES), np.uint16)
    rounded[:-1, : len(weights)] = np.rint(weights.T)
    return rounded


def thinned(centre_bins: np.ndarray, height: np.ndarray, bins_per_s: int) -> np.ndarray:
    """Reduce the number of boxcars in seconds where very many pass, and return the central bins of those that are kept.

    Such a second contains bright emission. Its 16 highest boxcars are kept, because the trigger is among them. The
    highest in each 1/32 s is kept too, to show that the emission continues.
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


def interrupted_boxcars(recording: Recording, boxcar: Boxcar, start_met: int, stop_met: int) -> np.ndarray:
    """Return the central bins of a span's boxcars in which a detector starts or stops.

    The fast filters assume a constant background within a boxcar, so these boxcars always go on to the next step.
    """
    reach = boxcar.width_bins // boxcar.stride_bins // 2 + 2
    nearest = np.rint(recording.changes_met * boxcar.bins_per_s / boxcar.stride_bins).astype(int)
    centre_bins = (nearest[:, None] + np.arange(-reach, reach + 1)) * boxcar.stride_bins
    return centre_bins[(centre_bins >= start_met * boxcar.bins_per_s) & (centre_bins < stop_met * boxcar.bins_per_s)]


class ScreeningPass:
    """The screening pass over some minutes of data. It uses the boxcars of the settings unless others are given."""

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
        # The bank is sorted so that its first few templates cover all the others well.
        self._signal_hz = np.asarray(templates.signal_hz[typical_s])[: settings.screening_templates]

        # Durations whose background is fitted in the same time windows share one array of rates.
        windows = [background.gap_and_window_s(duration_s) for duration_s in durations_s]
        distinct = dict(zip(windows, durations_s, strict=True))
        self._rates_hz = [background.rates(duration_s).rate_hz for duration_s in distinct.values()]
        # This is the argument `boxcars` of `screen_bins`. Its columns are the width, the bins before the centre, the
        # stride, the first centre and the index of the background.
        self._layout = np.zeros((len(self.boxcars), 5), int)
        for row, boxcar, window in zip(self._layout, self.boxcars, windows, strict=True):
            step = photons.bins_per_s // boxcar.bins_per_s
            row[:3] = boxcar.width_bins * step, boxcar.width_bins // 2 * step, boxcar.stride_bins * step
            row[4] = list(distinct).index(window)

    def _periods(self, start_met: int, stop_met: int) -> tuple[np.ndarray, np.ndarray]:
        """Split a span into periods of constant background: seconds, split further where a detector starts or stops.

        Return the periods' edges in the photons' bins, and their rates, (background windows, periods, groups).
        """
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
        """Screen a span with one set of weights, and yield an array for each batch of `LANES` templates.

        Each row is a boxcar that passes: the index of its duration, its centre (counted from the photons' first bin),
        and its height above the threshold in σ.
        """
        periods, rates_hz = self._periods(start_met, stop_met)
        typical_hz = rates_hz[0].sum(0) / np.maximum((rates_hz[0] > 0).sum(0), 1)
        all_weights = integer_weights(self._signal_hz, typical_hz.astype("f4"))
        self._layout[:, 3] = periods[0]
        # The output has room for every step of every boxcar.
        found = np.empty((np.sum(-(-np.ptp(periods) // self._layout[:, 2])), 3))
        for weights in np.hsplit(all_weights, all_weights.shape[1] // LANES):
            float_weights = weights[:-1].astype("f4")
            moments_hz = rates_hz.reshape(-1, len(float_weights)) @ np.hstack(
                [float_weights, float_weights * float_weights, float_weights * float_weights * float_weights]
            )
            moments_hz = moments_hz.reshape(*rates_hz.shape[:2], 3, LANES)
            if self._photons.bins_per_s != FINE_BINS_PER_S:
                # `screen_bins` assumes bins of 1 ms, so the rates are scaled to give the right counts in a bin.
                moments_hz *= FINE_BINS_PER_S / self._photons.bins_per_s
            photons = self._photons.groups, self._photons.firsts
            count = screen_bins(*photons, weights.copy(), periods, moments_hz, self._layout, self._sigma, found)
            yield found[:count].copy()

    def __call__(self, start_met: int, stop_met: int) -> list[np.ndarray]:
        """Return for each boxcar the sorted central bins in a span at which it passes, in the boxcar's own binning."""
        epochs_met = [start_met, *range((start_met // _EPOCH_S + 1) * _EPOCH_S, stop_met, _EPOCH_S), stop_met]
        found = np.concatenate([rows for epoch in pairwise(epochs_met) for rows in self._passes_in_epoch(*epoch)])
        passes = []
        for number, boxcar in enumerate(self.boxcars):
            _, centres, height = found[found[:, 0] == number].T
            step = self._photons.bins_per_s // boxcar.bins_per_s
            centre_bins = (centres.astype(int) + self._photons.first_bin) // step
            # A boxcar may pass in several batches of templates. Only its highest pass is kept.
            if len(self._signal_hz) > LANES:
                highest_first = np.argsort(-height)
                centre_bins, once = np.unique(centre_bins[highest_first], return_index=True)
                height = height[highest_first][once]
            kept = thinned(centre_bins, height, boxcar.bins_per_s)
            passes.append(np.union1d(kept, interrupted_boxcars(self._recording, boxcar, start_met, stop_met)))
        return passes
