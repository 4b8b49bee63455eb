"""Search one on-source window on one day, together with the off-source windows around it.

The off-source windows show how high an SNR noise reaches. The data arrive one chunk at a time, so that a window of any
length fits in memory.

An on-source window is the time interval in which the user asked to look for a burst. A chunk is 128 s of data, and a
scan is the SNRs of its boxcars, the time intervals in which counts are summed. A candidate is a peak of the ranking
SNR, which includes a penalty for short boxcars, of which more are tried. The blind search is the search of the whole
sky that makes the catalog.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from magnetrawl.config import Config
from magnetrawl.followups.requests import TIME_BINS_PER_S, DayWindow
from magnetrawl.followups.scan import (
    TOWARD_A_POSITION,
    WHOLE_SKY,
    Chunk,
    FalseAlarms,
    Scan,
    at_least_one,
    expected_false_alarms,
)
from magnetrawl.followups.stacking import LightCurve, StackSeries
from magnetrawl.followups.upper_limits import ColumnDensityBin, Sensitivity, column_density_bins, sensitivity_at
from magnetrawl.followups.windows._peaks import Candidate, Peaks
from magnetrawl.gbm import magnetar_transmitted_fraction
from magnetrawl.search import BLOCK_S
from magnetrawl.timing import Intervals

_MIN_LONGEST_BOXCAR_S = 0.1
"""Boxcars up to this duration are searched even if the on-source window is shorter."""
_CLEAR_OF_BURSTS_S = 1
"""Off-source windows lie at least this far from any burst."""
_MIN_KEPT_SNR = 4.5
"""Candidates below this ranking SNR cannot be significant, and are dropped unless they are the best one."""
_PROVISIONAL_MARGIN = 10
"""A candidate's photons are kept if it would be significant at a false-alarm rate this many times lower, since
off-source windows in later chunks may still lower the estimate.
"""
_LONG_WINDOW_PIECES = 20
"""An on-source window as long as this many off-source windows is mostly noise, so its pieces help to measure the noise.
"""


class Vetoed(NamedTuple):
    """A rejected candidate, with the name of the veto that it failed."""

    candidate: Candidate
    veto: str


class WindowSearch:
    """The search of one on-source window on one day, which accumulates its results as `add` is given each scan.

    It collects the candidates, the SNRs of the off-source windows, the searched time, the sensitivity for upper limits,
    the light curve and the series for stacking.
    """

    def __init__(self, day_window: DayWindow, day_span: Intervals, config: Config) -> None:
        self.day_window, self._settings, self._whole_window = day_window, config.followup_search, day_window.window
        whole_s = round(self._whole_window.total_s, 2)
        self.window = self._whole_window & day_span
        # The on-source window together with the time around it that supplies the off-source windows.
        self.reach = self.window.padded(self._settings.background_reach_s)
        # The settings call an off-source window a "like window".
        self.off_source_s = min(whole_s, round(self._settings.longest_like_window_s, 2))
        # The duration of the longest boxcar to search.
        self.longest_s = max(whole_s, _MIN_LONGEST_BOXCAR_S)
        self._half_boxcar_s = min(self.longest_s, config.search.durations_s[-1]) / 2

        self.recorded, self.searched, self.occulted = Intervals.of(), Intervals.of(), Intervals.of()
        self.candidates: list[Candidate] = []
        self.vetoed: list[Vetoed] = []
        self.bursts = Intervals.of()
        """The emission above the blind search's threshold in this scan, in the window and around it."""
        self.transients = Intervals.of()
        """The blind search's unvetoed triggers. Unlike in `bursts`, a long burst is never cut into many here."""
        self.sensitivity: list[Sensitivity] = []
        self._column_bins: list[ColumnDensityBin] = []
        self.light_curve, self.stack_series = LightCurve(day_window), StackSeries(day_window)
        self.off_source_snrs = np.empty(0, "f4")
        """The highest ranking SNR in each off-source window."""
        self._is_long = whole_s >= _LONG_WINDOW_PIECES * self.off_source_s
        # The same as `off_source_snrs`, plus those of equally long pieces of a long on-source window.
        self._with_on_source_pieces = np.empty(0, "f4")

    def false_alarms(self, snr: float) -> FalseAlarms:
        """Estimate how many noise peaks with at least this ranking SNR are expected in one off-source window."""
        tail = WHOLE_SKY if self.day_window.direction is None else TOWARD_A_POSITION
        return expected_false_alarms(
            snr, self.off_source_snrs, self.off_source_s, tail, self._settings.anchor_rank, self._with_on_source_pieces
        )

    def is_significant(self, snr: float, margin: float = 1) -> bool:
        """Return whether a candidate with this ranking SNR is significant enough to be listed.

        The false-alarm rate is first divided by `margin`. Only this day's searched time counts here, and the window's
        other days can only make the candidate less significant.
        """
        rate_hz = self.false_alarms(snr).expected / self.off_source_s / margin
        return (
            at_least_one(rate_hz * max(self.searched.total_s, 1 / TIME_BINS_PER_S))
            < self._settings.max_false_alarm_probability
            or rate_hz * 86400 < self._settings.max_false_alarms_per_day
        )

    def doubtful_snr(self) -> float | None:
        """Return the highest ranking SNR of the vetoed candidates that may be faint real bursts, or None."""
        snrs = (vetoed.candidate.ranking_snr for vetoed in self.vetoed)
        return max((snr for snr in snrs if snr < self._settings.max_doubtful_veto_snr), default=None)

    def atmospheric_transmission(self) -> float | None:
        """Return the mean fraction of a magnetar burst's fluence that the limits assume to pass the atmosphere.

        It is None for a search of the whole sky, or if nothing was searched.
        """
        if self.day_window.direction is None or not self._column_bins:
            return None
        _, exposure_s, columns_g_cm2 = np.transpose(self._column_bins)
        return float(np.average(magnetar_transmitted_fraction(columns_g_cm2), weights=exposure_s))

    def nearby(self) -> tuple[int, float]:
        """Return the number of transients in and around the window, and the seconds over which they were counted.

        Where the window continues into another day, the count stops at midnight, and that day counts the rest.
        """
        if not len(self.window):
            return 0, 0.0
        ends = (
            (self._whole_window.starts, self.window.starts, self.reach.starts),
            (self._whole_window.stops, self.window.stops, self.reach.stops),
        )
        # At each end, count out to `reach` if the window really ends there, and only to midnight if it was cut there.
        counted = Intervals.of(*(reach if whole == today else today for whole, today, reach in ends))
        return int(counted.contains(self.transients.starts).sum()), self.searched.total_s + (
            counted - self.window
        ).total_s

    def _off_source_snrs_in(self, peaks: Peaks, times: Intervals) -> np.ndarray:
        """Tile the given times with off-source windows, and return the highest ranking SNR in each.

        The windows avoid bursts and vetoed candidates, since those would be masked in the on-source window too.
        """
        for burst in peaks.bursts:
            times -= burst.padded(max(_CLEAR_OF_BURSTS_S, burst.total_s / 2, self._half_boxcar_s))
        # Test the remaining peaks from the highest down. `rest` is the time not yet tested, and only a vetoed peak's
        # time is taken out of `times`.
        rest = times
        while (candidate := peaks.best_candidate(rest)) and candidate.ranking_snr >= self._settings.veto_snr:
            around = candidate.emission.padded(max(candidate.duration_s, _MIN_LONGEST_BOXCAR_S))
            rest -= around
            if peaks.veto(candidate):
                times -= around.padded(self._half_boxcar_s)
        length, snrs = round(self.off_source_s * TIME_BINS_PER_S), [np.empty(0, "f4")]
        for start_met, stop_met in zip(times.starts, times.stops, strict=True):
            first, stop = np.searchsorted(peaks.snr_series.bin_met, [start_met, stop_met])
            if count := (stop - first) // length:
                snrs.append(peaks.highest_snr_per_window(first, count, length))
        return np.concatenate(snrs)

    def _add_candidates(self, peaks: Peaks, chunk: Chunk, visible: Intervals) -> None:
        """Extract the on-source window's candidates in one chunk, starting with the most significant.

        `visible` extends beyond the chunk, so that a burst on the border of two chunks is recorded by only one of them.
        """
        for burst in peaks.bursts:
            # A burst outside the window is masked, so that long boxcars which overlap it do not become candidates.
            if not len(burst & self._whole_window):
                peaks.snr_series.mask(burst)
        has_candidate = False
        while (candidate := peaks.best_candidate(visible)) and (
            candidate.ranking_snr >= _MIN_KEPT_SNR or not has_candidate
        ):
            has_candidate |= self._veto_or_record(candidate, peaks, chunk)
            peaks.remove(candidate)

    def _veto_or_record(self, candidate: Candidate, peaks: Peaks, chunk: Chunk) -> bool:
        """Veto or record a candidate, and return False if it is vetoed.

        A candidate that is centred in a neighbouring chunk is left to that chunk, and counts here as not vetoed.
        """
        if not chunk.span.contains(candidate.met):
            return True
        may_be_listed = self.is_significant(candidate.ranking_snr, _PROVISIONAL_MARGIN)
        peaks.identify(candidate, may_be_listed=may_be_listed)
        if veto := peaks.veto(candidate):
            # The detection, which contains the events around the candidate, is dropped to save memory.
            self.vetoed.append(Vetoed(replace(candidate, detection=None), veto))
            return False
        # The blind search has no trigger here, so cut out the events that the localization and the fit will need.
        if not candidate.detection and may_be_listed:
            candidate.detection = chunk.describe(
                candidate.duration_s, candidate.met, candidate.emission, with_context=True
            )
        if candidate.detection and may_be_listed:
            candidate.unbinned_cutout = chunk.unbinned_cutout(candidate.detection)
        self.candidates.append(candidate)
        return True

    def add(self, scan: Scan) -> None:
        """Search the part of the on-source and off-source windows that lies in a scan's data chunk."""
        chunk = scan.chunk
        self.recorded |= self.window & chunk.span & chunk.recording.any_live
        # `searchable` is the time that has events, an attitude and a background estimate.
        if not len(wanted := self.reach & chunk.span & chunk.searchable):
            return
        in_window = self.window & chunk.searchable
        visible = in_window if scan.direction is None else chunk.attitude.visible(scan.direction, in_window)
        hidden = in_window - visible
        self.searched |= (searched := visible & chunk.span)
        self.occulted |= hidden & chunk.span

        # Only the on-source window needs the SNRs beyond the chunk, to recognize a burst on its border.
        span = wanted | (searched.padded(BLOCK_S))
        peaks = Peaks(scan, span, self.longest_s)
        for burst in peaks.bursts:
            self.bursts |= burst
        if peaks.bursts:
            self.transients |= chunk.transients(self.reach)
        # While the Earth hides the position, the on-source window itself serves as off-source time.
        around = self._off_source_snrs_in(peaks, wanted - (self._whole_window.padded(self._half_boxcar_s) - hidden))
        inside = self._off_source_snrs_in(peaks, searched) if self._is_long else np.empty(0, "f4")
        self.off_source_snrs = np.append(self.off_source_snrs, around)
        self._with_on_source_pieces = np.concatenate([self._with_on_source_pieces, around, inside])
        self.light_curve.add(scan)
        if len(searched):
            self._add_candidates(peaks, chunk, visible)
            # A stack sums many windows to find faint emission, so bright bursts are left out of it.
            self.stack_series.add(scan, searched - self.bursts)
            # The sensitivity is computed once for each column density of the atmosphere along the line of sight.
            self._column_bins += (new := column_density_bins(scan, searched))
            self.sensitivity += [sensitivity_at(scan, column_bin, peaks.snr_series.durations_s) for column_bin in new]
