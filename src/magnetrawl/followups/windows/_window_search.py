"""One window within one day: its events, and the like windows around it, gathered section by section."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from magnetrawl.config import Config
from magnetrawl.followups.requests import CELLS_PER_S, DayWindow
from magnetrawl.followups.scan import TOWARD_A_POSITION, WHOLE_SKY, Chance, Scan, Section, at_least_one, chance_of
from magnetrawl.followups.stacking import LightCurve, StackSeries
from magnetrawl.followups.upper_limits import Sensitivity, Stretch, sensitivity_at, stretches
from magnetrawl.followups.windows._peaks import Event, Peaks
from magnetrawl.gbm import magnetar_transmitted_fraction
from magnetrawl.search import BLOCK_S
from magnetrawl.timing import Intervals

_SHORTEST_REACH_S = 0.1
"""However short the window, boxcars up to this width are tried."""
_CLEAR_OF_BURSTS_S = 1
_LEAST_KEPT_SNR = 4.5
"""Beside the loudest event, no fainter one can be significant."""
_PROVISIONAL_MARGIN = 10
"""An event's photons are kept if more like windows could make it significant."""
_LONG_WINDOW_PIECES = 20
"""A window as long as so many like ones is mostly noise, and helps to measure it."""


class Vetoed(NamedTuple):
    event: Event
    veto: str


class Watch:
    def __init__(self, part: DayWindow, day_span: Intervals, config: Config) -> None:
        self.part, self._settings, self._whole = part, config.followup_search, part.window
        whole_s = round(self._whole.total_s, 2)
        self.window = self._whole & day_span
        self.reach = self.window.padded(self._settings.background_reach_s)
        self.like_s = min(whole_s, round(self._settings.longest_like_window_s, 2))
        self.longest_s = max(whole_s, _SHORTEST_REACH_S)
        self._half_boxcar_s = min(self.longest_s, config.search.durations_s[-1]) / 2

        self.recorded, self.searched, self.occulted = Intervals.of(), Intervals.of(), Intervals.of()
        self.events: list[Event] = []
        self.vetoed: list[Vetoed] = []
        self.bursts = Intervals.of()
        """All that the blind search would trigger on, in the window and around it."""
        self.transients = Intervals.of()
        """The same as that search itself divides and vetoes it. A short window's boxcars cut a long burst into many."""
        self.sensitivity: list[Sensitivity] = []
        self._stretches: list[Stretch] = []
        self.light_curve, self.stack_series = LightCurve(part), StackSeries(part)
        self.like_windows = np.empty(0, "f4")
        """The ranking SNR of each one's loudest event."""
        self._is_long = whole_s >= _LONG_WINDOW_PIECES * self.like_s
        self._with_own = np.empty(0, "f4")

    def chance(self, snr: float) -> Chance:
        tail = WHOLE_SKY if self.part.direction is None else TOWARD_A_POSITION
        return chance_of(snr, self.like_windows, self.like_s, tail, self._settings.anchor_rank, self._with_own)

    def is_significant(self, snr: float, margin: float = 1) -> bool:
        """Whether an event is to be listed. Other days of the window can only make it less so."""
        rate_hz = self.chance(snr).expected / self.like_s / margin
        return (
            at_least_one(rate_hz * max(self.searched.total_s, 1 / CELLS_PER_S))
            < self._settings.max_false_alarm_probability
            or rate_hz * 86400 < self._settings.max_false_alarms_per_day
        )

    def doubtful_snr(self) -> float | None:
        """Give the ranking SNR of the loudest event that was vetoed although it may be a faint burst."""
        snrs = (each.event.ranking_snr for each in self.vetoed)
        return max((snr for snr in snrs if snr < self._settings.max_doubtful_veto_snr), default=None)

    def air_transmission(self) -> float | None:
        """Give the mean share of a magnetar burst's fluence that the limits toward a position take to have arrived."""
        if self.part.direction is None or not self._stretches:
            return None
        _, exposure_s, columns_g_cm2 = np.transpose(self._stretches)
        return float(np.average(magnetar_transmitted_fraction(columns_g_cm2), weights=exposure_s))

    def nearby(self) -> tuple[int, float]:
        """Count the transients in and around the window, and give the time in s over which that was done.

        Where the window goes on into another day, that day counts its own.
        """
        if not len(self.window):
            return 0, 0.0
        ends = (
            (self._whole.starts, self.window.starts, self.reach.starts),
            (self._whole.stops, self.window.stops, self.reach.stops),
        )
        counted = Intervals.of(*(reach if whole == own else own for whole, own, reach in ends))
        return int(counted.contains(self.transients.starts).sum()), self.searched.total_s + (
            counted - self.window
        ).total_s

    def _like_windows_in(self, peaks: Peaks, times: Intervals) -> np.ndarray:
        """Each lies clear of bursts and of vetoed events, whose place in the window would be masked as well."""
        for burst in peaks.bursts:
            times -= burst.padded(max(_CLEAR_OF_BURSTS_S, burst.total_s / 2, self._half_boxcar_s))
        rest = times
        while (event := peaks.loudest(rest)) and event.ranking_snr >= self._settings.veto_snr:
            around = event.episode.padded(max(event.duration_s, _SHORTEST_REACH_S))
            rest -= around
            if peaks.veto(event):
                times -= around.padded(self._half_boxcar_s)
        length, loudest = round(self.like_s * CELLS_PER_S), [np.empty(0, "f4")]
        for start_met, stop_met in zip(times.starts, times.stops, strict=True):
            first, stop = np.searchsorted(peaks.sweep.cell_met, [start_met, stop_met])
            if count := (stop - first) // length:
                loudest.append(peaks.loudest_of_windows(first, count, length))
        return np.concatenate(loudest)

    def _add_events(self, peaks: Peaks, section: Section, visible: Intervals) -> None:
        """`visible` reaches past the section, so that a burst on its border is taken by one section alone."""
        for burst in peaks.bursts:
            if not len(burst & self._whole):
                peaks.sweep.mask(burst)
        has_one = False
        while (event := peaks.loudest(visible)) and (event.ranking_snr >= _LEAST_KEPT_SNR or not has_one):
            has_one |= self._take(event, peaks, section)
            peaks.remove(event)

    def _take(self, event: Event, peaks: Peaks, section: Section) -> bool:
        """Whether it stands, here or in the section that holds it."""
        if not section.span.contains(event.met):
            return True
        may_be_listed = self.is_significant(event.ranking_snr, _PROVISIONAL_MARGIN)
        peaks.identify(event, may_be_listed=may_be_listed)
        if veto := peaks.veto(event):
            self.vetoed.append(Vetoed(replace(event, detection=None), veto))
            return False
        if not event.detection and may_be_listed:
            event.detection = section.describe(event.duration_s, event.met, event.episode, with_context=True)
        if event.detection and may_be_listed:
            event.real_events = section.real_events(event.detection)
        self.events.append(event)
        return True

    def add(self, scan: Scan) -> None:
        section = scan.section
        self.recorded |= self.window & section.span & section.recording.any_live
        if not len(wanted := self.reach & section.span & section.searchable):
            return
        in_window = self.window & section.searchable
        visible = in_window if scan.direction is None else section.attitude.visible(scan.direction, in_window)
        hidden = in_window - visible
        self.searched |= (own := visible & section.span)
        self.occulted |= hidden & section.span

        # Only the window needs to know of bursts beyond the section.
        span = wanted | (own.padded(BLOCK_S))
        peaks = Peaks(scan, span, self.longest_s)
        for burst in peaks.bursts:
            self.bursts |= burst
        if peaks.bursts:
            self.transients |= section.transients(self.reach)
        # While the Earth hides the position, the window itself is background.
        around = self._like_windows_in(peaks, wanted - (self._whole.padded(self._half_boxcar_s) - hidden))
        inside = self._like_windows_in(peaks, own) if self._is_long else np.empty(0, "f4")
        self.like_windows = np.append(self.like_windows, around)
        self._with_own = np.concatenate([self._with_own, around, inside])
        self.light_curve.add(scan)
        if len(own):
            self._add_events(peaks, section, visible)
            self.stack_series.add(scan, own - self.bursts)
            self._stretches += (new := stretches(scan, own))
            self.sensitivity += [sensitivity_at(scan, each, peaks.sweep.durations_s) for each in new]
