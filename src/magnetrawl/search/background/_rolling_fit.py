"""The rolling background, b in the paper's Eq. 1.

For each second and channel group, a straight line is fitted to the counts in two windows, one on each side, beyond a
gap that contains the boxcar. Bins that contain bursts are excluded. With equal windows the result is the rolling mean
that the paper's authors use. Unlike that mean, the line stays unbiased on a slope near an end of the data.

A boxcar is a time interval in which counts are summed. A channel group is a range of energy channels of one detector.
MET is Fermi's mission elapsed time, in seconds.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from magnetrawl.config import Search
from magnetrawl.gbm import CHANNELS, DETECTORS
from magnetrawl.kernels import compiled
from magnetrawl.search.background._excluded_bins import BACKGROUND_BINS_PER_S, find_excluded_bins
from magnetrawl.search.background._spectra import BackgroundSpectra
from magnetrawl.search.data import Counts, Recording
from magnetrawl.timing import Intervals

_MIN_EXPOSURE_S = 2
"""A detector gets no estimate if its two windows together contain less background data than this."""
_SOFT_BAND_TOP_KEV = 50
"""The bursts that must be excluded are sought in two light curves: below this energy, and at all energies."""


class Rates(NamedTuple):
    """The background estimate in each second."""

    rate_hz: np.ndarray
    """The rate, (seconds, groups). It is zero where a detector has too little background data for an estimate."""
    inverse_exposure_hz: np.ndarray
    """The inverse of the estimate's effective exposure, (seconds, detectors). The variance of the rate is the rate
    times this.
    """


class BinnedCounts(NamedTuple):
    """The counts in time bins of 0.1 s, and their sums over each second."""

    counts: np.ndarray
    """The counts, (bins, groups). They are zero where the group's detector is not `live`."""
    live: np.ndarray
    """Whether each detector recorded throughout each bin, (bins, detectors)."""
    counts_in_second: np.ndarray
    """The counts summed over each second, (seconds, groups)."""
    live_in_second: np.ndarray
    """The number of live bins in each second, (seconds, groups)."""

    def between(self, first_second: int, stop_second: int) -> "BinnedCounts":
        """Return the data of a range of seconds, which are counted from the first bin."""
        seconds, bins = (
            slice(first_second, stop_second),
            slice(first_second * BACKGROUND_BINS_PER_S, stop_second * BACKGROUND_BINS_PER_S),
        )
        return BinnedCounts(
            self.counts[bins], self.live[bins], self.counts_in_second[seconds], self.live_in_second[seconds]
        )


@dataclass(frozen=True)
class _Windows:
    """The background windows before and after each second."""

    bounds: np.ndarray
    """The start and stop of the earlier window and of the later one, as rows of a cumulative sum, (4, seconds)."""

    def total(self, cumulative: np.ndarray) -> np.ndarray:
        """Return the sum of a quantity over both windows of each second, given its cumulative sum."""
        before_start, before_stop, after_start, after_stop = self.bounds
        return cumulative[before_stop] - cumulative[before_start] + cumulative[after_stop] - cumulative[after_start]


def _running_moments(values: np.ndarray, orders: int) -> list[np.ndarray]:
    """Return the cumulative sums of values × tⁿ over seconds t, for n from 0 to `orders` − 1."""
    second = np.arange(len(values), dtype=float)[:, None]
    return [np.pad(np.cumsum(values * second**order, axis=0), ((1, 0), (0, 0))) for order in range(orders)]


@compiled
def _background_moments(
    bin_counts: np.ndarray, is_background: np.ndarray, detector: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cumulative sums over seconds t of the counts in background bins, and of those counts × t."""
    sums = np.zeros((len(bin_counts) // BACKGROUND_BINS_PER_S + 1, len(detector)))
    sums_by_time, counts = np.zeros_like(sums), np.empty(len(detector), np.float32)
    for second in range(len(sums) - 1):
        counts[:] = 0
        for time_bin in range(second * BACKGROUND_BINS_PER_S, (second + 1) * BACKGROUND_BINS_PER_S):
            in_bin, is_used = bin_counts[time_bin], is_background[time_bin]
            if is_used.all():
                for group in range(len(detector)):
                    counts[group] += in_bin[group]
            else:
                for group in range(len(detector)):
                    counts[group] += in_bin[group] * is_used[detector[group]]
        for group in range(len(detector)):
            sums[second + 1, group] = sums[second, group] + counts[group]
            sums_by_time[second + 1, group] = sums_by_time[second, group] + counts[group] * second
    return sums, sums_by_time


def _line_weights(exposure: list[np.ndarray], second: np.ndarray, duration_s: float) -> np.ndarray:
    """Compute the coefficients of the straight-line fit from the moments of the exposure in the windows.

    The result is (4, seconds, detectors): the inverse of the exposure, the exposure's mean time, the factor that turns
    the counts' first moment about that time into a change of rate, and `Rates.inverse_exposure_hz`. All four are zero
    if the exposure is under 2 s, or if the estimate would be noisier than the counts in a boxcar of `duration_s`.
    """
    total_s = np.maximum(exposure[0], 1e-9)
    centre = exposure[1] / total_s
    # The last term is the variance of time within a one-second bin, 1/12, times the exposure.
    spread = np.maximum(exposure[2] - total_s * centre**2, 0) + total_s / 12
    lever = (second[:, None] - centre) / spread
    inverse_exposure_hz = 1 / total_s + lever * (second[:, None] - centre)
    usable = (total_s >= _MIN_EXPOSURE_S) & (inverse_exposure_hz * duration_s <= 1)
    return usable * np.array([1 / total_s, centre, lever, inverse_exposure_hz])


@compiled
def _fit_lines(
    sums: np.ndarray, sums_by_time: np.ndarray, bounds: np.ndarray, line: np.ndarray, detector: np.ndarray
) -> np.ndarray:
    """Return the fitted rate, (seconds, groups), from the cumulative sums of counts and of counts × t.

    `bounds` is `_Windows.bounds`, and `line` comes from `_line_weights`.
    """
    rate_hz = np.empty((bounds.shape[1], len(detector)), np.float32)
    for row in range(len(rate_hz)):
        before_start, before_stop, after_start, after_stop = bounds[:, row].astype(np.uint64)
        for group in range(len(detector)):
            detector_index = np.uint64(detector[group])
            counts = sums[before_stop, group] - sums[before_start, group]
            counts += sums[after_stop, group] - sums[after_start, group]
            by_time = sums_by_time[before_stop, group] - sums_by_time[before_start, group]
            by_time += sums_by_time[after_stop, group] - sums_by_time[after_start, group]
            # Windows without any count are given half a count, so that the rate is not zero.
            mean_hz = max(counts, 0.5) * line[0, row, detector_index]
            # A line through few counts may fall below zero, so the rate is kept above a quarter of the mean.
            rate_hz[row, group] = max(
                mean_hz + line[2, row, detector_index] * (by_time - counts * line[1, row, detector_index]), mean_hz / 4
            )
    return rate_hz


class Background:
    """The rolling background of a recording, for the seconds that `counts` covers.

    `segments` are the continuous segments of data, which no background window crosses. `excluded` are the times that
    contain bursts, which are found at the significance `search.loud_sigma`. Arrays by second begin at `first_met`.
    """

    def __init__(self, recording: Recording, counts: Counts, settings: Search) -> None:
        self.settings = settings
        self.first_met = counts.first_bin // counts.bins_per_s
        self._detector = recording.groups.detector
        totals = counts.cumulative[:: counts.bins_per_s // BACKGROUND_BINS_PER_S]
        bin_counts = np.subtract(totals[1:], totals[:-1], out=np.empty(totals[1:].shape, "f4"))
        bin_edges_met = self.first_met + np.arange(len(bin_counts) + 1) / BACKGROUND_BINS_PER_S
        live = recording.exposure_s(bin_edges_met[:-1], bin_edges_met[1:]) > 0.999 / BACKGROUND_BINS_PER_S
        partly_live = np.flatnonzero(~live.all(1))
        bin_counts[partly_live] *= live[partly_live][:, self._detector]

        self.segments = recording.segments & Intervals.of(*bin_edges_met[[0, -1]])
        # For each second, these are the start and stop of its segment, in seconds from `first_met`. Outside all
        # segments the two are equal.
        self._segment_rows = np.tile(np.arange(len(bin_counts) // BACKGROUND_BINS_PER_S), (2, 1))
        excluded = np.zeros(len(bin_counts), bool)
        bands = recording.groups.top_kev <= np.array([[_SOFT_BAND_TOP_KEV], [np.inf]])
        for start_met, stop_met in zip(self.segments.starts, self.segments.stops, strict=True):
            first, stop = math.floor(start_met) - self.first_met, math.ceil(stop_met) - self.first_met
            self._segment_rows[:, first:stop] = [[first], [stop]]
            span = slice(first * BACKGROUND_BINS_PER_S, stop * BACKGROUND_BINS_PER_S)
            excluded[span] = find_excluded_bins(
                bin_counts[span], live[span], self._detector, bands, settings.loud_sigma
            )
        self.excluded = Intervals.where(excluded, bin_edges_met)

        is_background = live & ~excluded[:, None]
        self._bin_edges_met, self._bin_counts, self._live, self._is_background = (
            bin_edges_met,
            bin_counts,
            live,
            is_background,
        )
        exposure_s = is_background.reshape(-1, BACKGROUND_BINS_PER_S, is_background.shape[1]).mean(1)
        self._cumulative_background_s = np.append(0, np.cumsum(exposure_s.max(1)))
        self._exposure = _running_moments(exposure_s, 3)
        self._counts = _background_moments(bin_counts, is_background, self._detector)
        self._spectra = BackgroundSpectra(recording, bin_edges_met, is_background)
        self._fitted: dict[tuple[int, int], Rates] = {}

    def segment_at(self, met: int) -> Intervals:
        """Return the continuous segment of data that contains this second, rounded outward to whole seconds."""
        return Intervals.of(*(self.first_met + self._segment_rows[:, met - self.first_met]))

    def background_time_s(self, met: int, starts_met: np.ndarray, stops_met: np.ndarray) -> np.ndarray:
        """Return the time in each span that is not excluded from the background and lies in the same segment as the
        second `met`.
        """
        ends_met = np.clip([starts_met, stops_met], *(self.first_met + self._segment_rows[:, met - self.first_met]))
        cumulative_s = ends_met - self.first_met - self.excluded.elapsed_s(ends_met)
        return cumulative_s[1] - cumulative_s[0]

    @cached_property
    def binned(self) -> BinnedCounts:
        """The counts in bins of 0.1 s, including those that are excluded from the background."""
        live = self._live.take(self._detector, axis=1)
        counts, by_second = self._bin_counts, (-1, BACKGROUND_BINS_PER_S, len(self._detector))
        return BinnedCounts(
            counts, self._live, counts.reshape(by_second).sum(1), live.reshape(by_second).sum(1, dtype="u1")
        )

    def gap_and_window_s(self, duration_s: float) -> tuple[int, int]:
        """Return the lengths of the gap and of the background window on each side of a boxcar's second, in whole
        seconds.
        """
        shortest_s, longest_s = self.settings.background_window_s
        window_s = min(max(self.settings.background_window_durations * duration_s, shortest_s), longest_s)
        return math.ceil(self.settings.background_gap_durations * duration_s / 2), math.ceil(window_s)

    def _windows(self, second: np.ndarray, duration_s: float) -> _Windows:
        """Return the background windows of these seconds.

        Each window grows past excluded times until it contains enough background data, reaches its maximum length, or
        meets the end of the segment.
        """
        gap_s, window_s = self.gap_and_window_s(duration_s)
        longest_s = math.ceil(self.settings.background_window_s[1])
        # `before` and `after` are the windows' inner ends. The 0.05 s below, half a bin, allows for rounding.
        before, after = np.clip([second - gap_s, second + gap_s + 1], *self._segment_rows[:, second])
        start = (
            np.searchsorted(
                self._cumulative_background_s, self._cumulative_background_s[before] - window_s + 0.05, "right"
            )
            - 1
        )
        stop = np.searchsorted(self._cumulative_background_s, self._cumulative_background_s[after] + window_s - 0.05)
        bounds = [np.maximum(start, before - longest_s), before, after, np.minimum(stop, after + longest_s)]
        return _Windows(np.clip(bounds, *self._segment_rows[:, second]))

    def rates(self, duration_s: float) -> Rates:
        """Return the background for boxcars of one duration, indexed by the second (from `first_met`) that contains
        their centre.
        """
        key = gap_s, _ = self.gap_and_window_s(duration_s)
        if key not in self._fitted:
            second = np.arange(self._segment_rows.shape[1])
            windows = self._windows(second, duration_s)
            line = _line_weights(list(map(windows.total, self._exposure)), second, self._longest_s(gap_s))
            rate_hz = _fit_lines(*self._counts, windows.bounds, line, self._detector)
            self._fitted[key] = Rates(rate_hz, line[3].astype("f4"))
        return self._fitted[key]

    def estimated(self, duration_s: float) -> Intervals:
        """Return the times at which at least one detector has a background estimate for this duration."""
        has_rate = self.rates(duration_s).rate_hz.max(1) > 0
        return Intervals.where(has_rate, self.first_met + np.arange(len(has_rate) + 1))

    def _longest_s(self, gap_s: int) -> float:
        """Return the longest boxcar duration that uses a gap of this length."""
        return 2 * gap_s / self.settings.background_gap_durations

    def sides(self, start_met: float, stop_met: float, length_s: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the counts and the exposure by group in the nearest `length_s` of background before a span, and then
        after it.

        If all bins on a side are excluded from the background, the farthest half second of that side is used.
        """
        reach_s = self.settings.background_window_s[1] + 1
        near = slice(*self._bin_edges_met[:-1].searchsorted([start_met - reach_s, stop_met + reach_s]))
        centre_met = self._bin_edges_met[near] + 0.5 / BACKGROUND_BINS_PER_S
        in_segment = self.segment_at(int((start_met + stop_met) / 2)).contains(centre_met) & self._live[near].any(1)
        for distance_s in (start_met - centre_met, centre_met - stop_met):
            in_reach = (distance_s > 0.5 / BACKGROUND_BINS_PER_S) & (distance_s < self.settings.background_window_s[1])
            bins = np.flatnonzero(in_segment & in_reach)
            bins = near.start + bins[np.argsort(distance_s[bins])]
            background_bins = bins[self._is_background[bins].any(1)]
            bins = (
                background_bins[: round(length_s * BACKGROUND_BINS_PER_S)]
                if len(background_bins)
                else bins[-BACKGROUND_BINS_PER_S // 2 :]
            )
            live = self._live[bins][:, self._detector]
            yield self._bin_counts[bins].sum(0, dtype=float), live.sum(0) / BACKGROUND_BINS_PER_S

    def spectra_hz(self, met: float, duration_s: float) -> dict[str, np.ndarray]:
        """Return the background rate at one time in all 128 channels, for each detector that has an estimate then."""
        second = np.array([math.floor(met) - self.first_met])
        windows = self._windows(second, duration_s)
        longest_s = self._longest_s(self.gap_and_window_s(duration_s)[0])
        line = _line_weights(list(map(windows.total, self._exposure)), second, longest_s)
        before_start, before_stop, after_start, after_stop = windows.bounds[:, 0]
        sums = self._spectra.moments(before_start, before_stop) + self._spectra.moments(after_start, after_stop)
        # `_fit_lines` takes cumulative sums, so present the totals as a cumulative sum of one step, covered by one
        # window.
        counts, by_time = np.stack([np.zeros_like(sums), sums], axis=1)
        bounds = np.array([[0], [1], [0], [0]])
        rate_hz = _fit_lines(counts, by_time, bounds, line, np.repeat(np.arange(len(DETECTORS)), CHANNELS))
        by_detector_hz = rate_hz.reshape(len(DETECTORS), CHANNELS).astype(float)
        # `line[0]`, the inverse of the exposure, is zero for a detector without an estimate.
        return {DETECTORS[number]: by_detector_hz[number] for number in np.flatnonzero(line[0, 0])}
