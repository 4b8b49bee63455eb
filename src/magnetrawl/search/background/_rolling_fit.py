"""The rolling background: a straight line through the quiet data on both sides of a gap around each second.

With equal sides this is the authors' rolling mean. Unlike the mean, it stays unbiased on a slope near an edge.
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
from magnetrawl.search.background._spectra import QuietSpectra
from magnetrawl.search.data import Counts, Recording
from magnetrawl.timing import Intervals

_MIN_EXPOSURE_S = 2
_SOFT_BAND_TOP_KEV = 50


class Rates(NamedTuple):
    """The background in each second and group."""

    rate_hz: np.ndarray
    """Zero where a detector has too little quiet data for an estimate."""
    inverse_exposure_hz: np.ndarray
    """By detector. The estimate's variance is the rate times this."""


class Cells(NamedTuple):
    """Tenths of a second."""

    counts: np.ndarray
    """(cells, groups), and zero where the group's detector is not `live`."""
    live: np.ndarray
    """Whether each detector recorded all through each cell, (cells, detectors)."""
    counts_in_second: np.ndarray
    live_in_second: np.ndarray
    """The number of such cells, (seconds, groups)."""

    def between(self, first_second: int, stop_second: int) -> "Cells":
        seconds, cells = (
            slice(first_second, stop_second),
            slice(first_second * BACKGROUND_BINS_PER_S, stop_second * BACKGROUND_BINS_PER_S),
        )
        return Cells(self.counts[cells], self.live[cells], self.counts_in_second[seconds], self.live_in_second[seconds])


@dataclass(frozen=True)
class _Windows:
    """For each second, the rows of a running sum at which its two windows begin and end."""

    bounds: np.ndarray

    def total(self, cumulative: np.ndarray) -> np.ndarray:
        before_start, before_stop, after_start, after_stop = self.bounds
        return cumulative[before_stop] - cumulative[before_start] + cumulative[after_stop] - cumulative[after_start]


def _running_moments(values: np.ndarray, orders: int) -> list[np.ndarray]:
    """Running sums of values × tⁿ over seconds t."""
    second = np.arange(len(values), dtype=float)[:, None]
    return [np.pad(np.cumsum(values * second**order, axis=0), ((1, 0), (0, 0))) for order in range(orders)]


@compiled
def _quiet_moments(cells: np.ndarray, quiet: np.ndarray, detector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Running sums over seconds t of the counts in quiet cells, and of those counts × t."""
    sums = np.zeros((len(cells) // BACKGROUND_BINS_PER_S + 1, len(detector)))
    sums_by_time, counts = np.zeros_like(sums), np.empty(len(detector), np.float32)
    for second in range(len(sums) - 1):
        counts[:] = 0
        for cell in range(second * BACKGROUND_BINS_PER_S, (second + 1) * BACKGROUND_BINS_PER_S):
            own_cells, own_quiet = cells[cell], quiet[cell]
            if own_quiet.all():
                for group in range(len(detector)):
                    counts[group] += own_cells[group]
            else:
                for group in range(len(detector)):
                    counts[group] += own_cells[group] * own_quiet[detector[group]]
        for group in range(len(detector)):
            sums[second + 1, group] = sums[second, group] + counts[group]
            sums_by_time[second + 1, group] = sums_by_time[second, group] + counts[group] * second
    return sums, sums_by_time


def _line_weights(exposure: list[np.ndarray], second: np.ndarray, duration_s: float) -> np.ndarray:
    """From the exposure's moments, the weights of Σ counts and Σ counts × t in the fitted rate, and its variance."""
    total_s = np.maximum(exposure[0], 1e-9)
    centre = exposure[1] / total_s
    spread = np.maximum(exposure[2] - total_s * centre**2, 0) + total_s / 12
    lever = (second[:, None] - centre) / spread
    inverse_exposure_hz = 1 / total_s + lever * (second[:, None] - centre)
    usable = (total_s >= _MIN_EXPOSURE_S) & (inverse_exposure_hz * duration_s <= 1)
    return usable * np.array([1 / total_s, centre, lever, inverse_exposure_hz])


@compiled
def _fit_lines(
    sums: np.ndarray, sums_by_time: np.ndarray, bounds: np.ndarray, line: np.ndarray, detector: np.ndarray
) -> np.ndarray:
    """`Rates.rate_hz`, from running sums of counts and of counts × t, `_Windows.bounds` and `_line_weights`."""
    rate_hz = np.empty((bounds.shape[1], len(detector)), np.float32)
    for row in range(len(rate_hz)):
        before_start, before_stop, after_start, after_stop = bounds[:, row].astype(np.uint64)
        for group in range(len(detector)):
            own = np.uint64(detector[group])
            counts = sums[before_stop, group] - sums[before_start, group]
            counts += sums[after_stop, group] - sums[after_start, group]
            by_time = sums_by_time[before_stop, group] - sums_by_time[before_start, group]
            by_time += sums_by_time[after_stop, group] - sums_by_time[after_start, group]
            mean_hz = max(counts, 0.5) * line[0, row, own]
            # A line through few counts may dive below zero.
            rate_hz[row, group] = max(mean_hz + line[2, row, own] * (by_time - counts * line[1, row, own]), mean_hz / 4)
    return rate_hz


class Background:
    """The background of a recording, for the seconds that `counts` spans."""

    def __init__(self, recording: Recording, counts: Counts, settings: Search) -> None:
        self.settings = settings
        self.first_met = counts.first_bin // counts.bins_per_s
        self._detector = recording.groups.detector
        totals = counts.cumulative[:: counts.bins_per_s // BACKGROUND_BINS_PER_S]
        cells = np.subtract(totals[1:], totals[:-1], out=np.empty(totals[1:].shape, "f4"))
        cell_edges_met = self.first_met + np.arange(len(cells) + 1) / BACKGROUND_BINS_PER_S
        live = recording.exposure_s(cell_edges_met[:-1], cell_edges_met[1:]) > 0.999 / BACKGROUND_BINS_PER_S
        partly_live = np.flatnonzero(~live.all(1))
        cells[partly_live] *= live[partly_live][:, self._detector]

        self.stretches = recording.stretches & Intervals.of(*cell_edges_met[[0, -1]])
        self._stretch_rows = np.tile(np.arange(len(cells) // BACKGROUND_BINS_PER_S), (2, 1))
        loud = np.zeros(len(cells), bool)
        bands = recording.groups.top_kev <= np.array([[_SOFT_BAND_TOP_KEV], [np.inf]])
        for start_met, stop_met in zip(self.stretches.starts, self.stretches.stops, strict=True):
            first, stop = math.floor(start_met) - self.first_met, math.ceil(stop_met) - self.first_met
            self._stretch_rows[:, first:stop] = [[first], [stop]]
            span = slice(first * BACKGROUND_BINS_PER_S, stop * BACKGROUND_BINS_PER_S)
            loud[span] = find_excluded_bins(cells[span], live[span], self._detector, bands, settings.loud_sigma)
        self.loud = Intervals.where(loud, cell_edges_met)

        quiet = live & ~loud[:, None]
        self._cell_edges_met, self._cells, self._live, self._quiet = cell_edges_met, cells, live, quiet
        exposure_s = quiet.reshape(-1, BACKGROUND_BINS_PER_S, quiet.shape[1]).mean(1)
        self._quiet_s = np.append(0, np.cumsum(exposure_s.max(1)))
        self._exposure = _running_moments(exposure_s, 3)
        self._counts = _quiet_moments(cells, quiet, self._detector)
        self._spectra = QuietSpectra(recording, cell_edges_met, quiet)
        self._fitted: dict[tuple[int, int], Rates] = {}

    def stretch_at(self, met: int) -> Intervals:
        """The unbroken stretch of data that holds a second."""
        return Intervals.of(*(self.first_met + self._stretch_rows[:, met - self.first_met]))

    def quiet_s(self, met: int, starts_met: np.ndarray, stops_met: np.ndarray) -> np.ndarray:
        """The time in each span that is not loud, and lies in the stretch of a second."""
        ends_met = np.clip([starts_met, stops_met], *(self.first_met + self._stretch_rows[:, met - self.first_met]))
        quiet_so_far_s = ends_met - self.first_met - self.loud.elapsed_s(ends_met)
        return quiet_so_far_s[1] - quiet_so_far_s[0]

    @cached_property
    def cells(self) -> Cells:
        live = self._live.take(self._detector, axis=1)
        counts, by_second = self._cells, (-1, BACKGROUND_BINS_PER_S, len(self._detector))
        return Cells(counts, self._live, counts.reshape(by_second).sum(1), live.reshape(by_second).sum(1, dtype="u1"))

    def gap_and_window_s(self, duration_s: float) -> tuple[int, int]:
        """Whole seconds left out on each side of a boxcar's own second, and used beyond those."""
        shortest_s, longest_s = self.settings.background_window_s
        window_s = min(max(self.settings.background_window_durations * duration_s, shortest_s), longest_s)
        return math.ceil(self.settings.background_gap_durations * duration_s / 2), math.ceil(window_s)

    def _windows(self, second: np.ndarray, duration_s: float) -> _Windows:
        """Each window grows past loud times until it holds its share of quiet data."""
        gap_s, window_s = self.gap_and_window_s(duration_s)
        longest_s = math.ceil(self.settings.background_window_s[1])
        before, after = np.clip([second - gap_s, second + gap_s + 1], *self._stretch_rows[:, second])
        start = np.searchsorted(self._quiet_s, self._quiet_s[before] - window_s + 0.05, "right") - 1
        stop = np.searchsorted(self._quiet_s, self._quiet_s[after] + window_s - 0.05)
        bounds = [np.maximum(start, before - longest_s), before, after, np.minimum(stop, after + longest_s)]
        return _Windows(np.clip(bounds, *self._stretch_rows[:, second]))

    def rates(self, duration_s: float) -> Rates:
        """The background for boxcars of one duration, by the second (from `first_met`) that holds their centre."""
        key = gap_s, _ = self.gap_and_window_s(duration_s)
        if key not in self._fitted:
            second = np.arange(self._stretch_rows.shape[1])
            windows = self._windows(second, duration_s)
            line = _line_weights(list(map(windows.total, self._exposure)), second, self._longest_s(gap_s))
            rate_hz = _fit_lines(*self._counts, windows.bounds, line, self._detector)
            self._fitted[key] = Rates(rate_hz, line[3].astype("f4"))
        return self._fitted[key]

    def estimated(self, duration_s: float) -> Intervals:
        """The times at which some detector has a background."""
        has_rate = self.rates(duration_s).rate_hz.max(1) > 0
        return Intervals.where(has_rate, self.first_met + np.arange(len(has_rate) + 1))

    def _longest_s(self, gap_s: int) -> float:
        """The longest boxcar that a gap serves."""
        return 2 * gap_s / self.settings.background_gap_durations

    def sides(self, start_met: float, stop_met: float, length_s: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Counts and exposure by group in the nearest quiet data before a span, and then after it.

        Where a side has no quiet data, its farthest data stand in.
        """
        reach_s = self.settings.background_window_s[1] + 1
        near = slice(*self._cell_edges_met[:-1].searchsorted([start_met - reach_s, stop_met + reach_s]))
        centre_met = self._cell_edges_met[near] + 0.5 / BACKGROUND_BINS_PER_S
        in_stretch = self.stretch_at(int((start_met + stop_met) / 2)).contains(centre_met) & self._live[near].any(1)
        for distance_s in (start_met - centre_met, centre_met - stop_met):
            in_reach = (distance_s > 0.5 / BACKGROUND_BINS_PER_S) & (distance_s < self.settings.background_window_s[1])
            cells = np.flatnonzero(in_stretch & in_reach)
            cells = near.start + cells[np.argsort(distance_s[cells])]
            quiet = cells[self._quiet[cells].any(1)]
            cells = (
                quiet[: round(length_s * BACKGROUND_BINS_PER_S)] if len(quiet) else cells[-BACKGROUND_BINS_PER_S // 2 :]
            )
            live = self._live[cells][:, self._detector]
            yield self._cells[cells].sum(0, dtype=float), live.sum(0) / BACKGROUND_BINS_PER_S

    def spectra_hz(self, met: float, duration_s: float) -> dict[str, np.ndarray]:
        """The same estimate in all 128 channels, for each detector that has a background then."""
        second = np.array([math.floor(met) - self.first_met])
        windows = self._windows(second, duration_s)
        longest_s = self._longest_s(self.gap_and_window_s(duration_s)[0])
        line = _line_weights(list(map(windows.total, self._exposure)), second, longest_s)
        before_start, before_stop, after_start, after_stop = windows.bounds[:, 0]
        sums = self._spectra.moments(before_start, before_stop) + self._spectra.moments(after_start, after_stop)
        # As running sums of one step, which a single window spans.
        counts, by_time = np.stack([np.zeros_like(sums), sums], axis=1)
        bounds = np.array([[0], [1], [0], [0]])
        rate_hz = _fit_lines(counts, by_time, bounds, line, np.repeat(np.arange(len(DETECTORS)), CHANNELS))
        by_detector_hz = rate_hz.reshape(len(DETECTORS), CHANNELS).astype(float)
        return {DETECTORS[number]: by_detector_hz[number] for number in np.flatnonzero(line[0, 0])}
