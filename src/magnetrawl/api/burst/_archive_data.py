"""A burst's data as they are read from an archive, with every photon and a background for any window."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from magnetrawl.api.burst._data import BurstData, FitInput, Span
from magnetrawl.api.burst_finding import Found, OffSource, nearest_burst
from magnetrawl.catalog import CountCurve, excess_sigma
from magnetrawl.config import Config
from magnetrawl.errors import InputError
from magnetrawl.gbm import CHANNELS, Attitude
from magnetrawl.records import FINE_BINS_PER_S, CompactCutout, Cutout, FitRequest
from magnetrawl.timing import Intervals, Orbit

_SOUGHT_WITHIN_S = 200
_MARGIN_S = 30
"""Events this far beyond the span are kept, which shows whether a burst ends inside it."""
_EXTRAPOLATED = "there are off-source data on one side only, so the background is extrapolated"


def _cut(cutout: Cutout, span_s: Span) -> Cutout:
    """Keep a span, in the detectors that have data there."""
    cut = {name: own.between(*np.add(cutout.met, span_s)) for name, own in cutout.events.items()}
    return replace(cutout, events={name: own for name, own in cut.items() if len(own.live)})


class ArchiveData(BurstData):
    """Some minutes of events around a time, of which a span was asked for.

    Parameters
    ----------
    centre
        Each detector's events, with the burst's time and name. Its background is not used.
    span_s
        The span.
    request
        The position. The rest of it is replaced for each window.
    attitude
        Fermi's, which must be known wherever there are events in the span.
    facing
        The detectors in which the burst is sought.
    config
        The settings.
    """

    def __init__(
        self, centre: Cutout, span_s: Span, request: FitRequest, attitude: Attitude, facing: list[str], config: Config
    ) -> None:
        self.request, self.attitude, self._config = request, attitude, config
        self.saturated = False
        self.orbit = Orbit.of(attitude.met, attitude.positions_km)
        self._off_source = OffSource(centre.events, centre.met, facing, config.search, config.window)
        self._met = centre.met
        centre = self._with_background(centre, (0, 0), (0, 0))
        self._wide = _cut(centre, (span_s[0] - _MARGIN_S, span_s[1] + _MARGIN_S))
        self.compact = CompactCutout(_cut(centre, span_s))
        self._facing = [name for name in facing if name in centre.events]
        if not self._facing:
            raise InputError(centre.trigger_id, "there are too few data around it for a background")

    def _with_background(self, cutout: Cutout, window_s: Span, on_source_s: Span) -> Cutout:
        """Give a cut-out the background of a window, and keep the detectors that have one."""
        time_s, rates_hz = self._off_source.across(window_s, on_source_s)
        events = {name: own for name, own in cutout.events.items() if name in rates_hz}
        background_hz = {name: rates_hz[name].mean(0) for name in events}
        trend = {name: (self._met + time_s, rates_hz[name].sum(1)) for name in events}
        off_source_s = {name: self._off_source.exposure_s(name, time_s, on_source_s) for name in events}
        return replace(
            cutout, events=events, background_hz=background_hz, background_trend=trend, off_source_s=off_source_s
        )

    def background_hz(self, detector: str, channels: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        return self._off_source.curve_hz(detector, channels, time_s)

    def _curve(self, edges_s: np.ndarray) -> CountCurve:
        """Sum the detectors that face the source, in the band in which the catalog seeks a window."""
        counts, background = np.zeros((2, len(edges_s) - 1))
        for name in self._facing:
            events, edges_met = self._wide.events[name], self._met + edges_s
            channels = events.channels_in(self._config.window.band_kev)
            counts += np.diff(events.met[channels[events.channel]].searchsorted(edges_met))
            rate_hz = self.background_hz(name, channels, (edges_s[1:] + edges_s[:-1]) / 2)
            background += rate_hz * np.diff(events.live.elapsed_s(edges_met))
        return CountCurve(edges_s, counts, background)

    def _has_excess(self, span_s: Span) -> bool:
        curve, settings = self._curve(np.array(span_s)), self._config.window
        sigma = excess_sigma(curve.counts, curve.background.clip(min=1e-6), settings.background_error)
        return bool(not curve.background[0] or sigma[0] > settings.min_wing_snr)

    @cached_property
    def _found(self) -> Found:
        # The span may begin with a gap in the data.
        start_s, stop_s = self.span_s
        start_s, stop_s = (
            max(start_s, min(stop_s, 0) - _SOUGHT_WITHIN_S),
            min(stop_s, max(start_s, 0) + _SOUGHT_WITHIN_S),
        )
        edges_s = np.linspace(start_s, stop_s, max(round((stop_s - start_s) * FINE_BINS_PER_S), 1) + 1)
        return nearest_burst(self._curve(edges_s), self._config.search, self._config.window)

    def _request_at(self, time_s: float) -> FitRequest:
        pointing = self.attitude.at(self._met + time_s)
        return self.request._replace(quaternion=tuple(pointing.quaternion), position_km=tuple(pointing.position_km))

    def _notes(self, window_s: Span) -> tuple[str, ...]:
        return (_EXTRAPOLATED,) if self._off_source.sides_with_data(window_s) < 2 else ()

    def _as_a_trigger(self) -> FitInput:
        """Centre a cut-out on the burst's best boxcar, so that the catalog's own rules find its window."""
        found, settings = self._found, self._config.window
        centre_s, duration_s = float(np.mean(found.boxcar_s)), float(np.ptp(found.boxcar_s))
        length_s = float(np.ptp(found.emission_s))
        reach_s = max(min(30 * duration_s, 2 * length_s + 3), 3)
        ends_s = [found.emission_s[0] - reach_s, found.emission_s[1] + reach_s]
        # The window may take half of the pause before a neighbour.
        free_s = list(found.free_s)
        for side, (sign, inner) in enumerate(((-1, max), (1, min))):
            end_s = self.span_s[side]
            beyond_s = np.sort([end_s, end_s + sign * max(duration_s, settings.max_distance_s)])
            if self._has_excess(tuple(beyond_s)):
                # The fitter says that the window is cut short if it reaches the end of the cut-out.
                ends_s[side] = inner(ends_s[side], end_s)
            else:
                free_s[side] = inner(free_s[side], 2 * end_s - found.emission_s[side])
        cutout = self._with_background(_cut(self._wide, (ends_s[0], ends_s[1])), found.emission_s, found.emission_s)
        # The window is sought well beyond the burst, where a constant background would take a trend for emission.
        time_s, every_channel = np.arange(ends_s[0], ends_s[1] + 1), np.ones(CHANNELS, bool)
        trend = {name: (self._met + time_s, self.background_hz(name, every_channel, time_s)) for name in cutout.events}
        cutout = replace(cutout, background_trend=trend)
        request = self._request_at(centre_s)._replace(
            duration_s=duration_s,
            free_s=(free_s[0] - centre_s, free_s[1] - centre_s),
            emission_s=(found.emission_s[0] - centre_s, found.emission_s[1] - centre_s),
        )
        notes = self._notes(found.emission_s)
        if not Intervals.of(*found.emission_s).padded(max(1, length_s)).contains(0):
            notes += (f"there is no burst at the time itself, so the nearest was fitted, at {centre_s:+.3f} s",)
        return FitInput(replace(cutout, met=cutout.met + centre_s), request, centre_s, notes, found.emission_s)

    def for_window(self, window_s: Span | None) -> FitInput:
        if window_s is None:
            return self._as_a_trigger()
        cutout = self._with_background(self.compact.exact, window_s, window_s)
        if not cutout.events:
            raise InputError("interval_s", "leaves too few data around it for a background")
        middle_s = float(np.mean(window_s))
        request = self._request_at(middle_s)._replace(duration_s=float(np.ptp(window_s)), attitude_s=middle_s)
        return FitInput(cutout, request, notes=self._notes(window_s), on_source_s=window_s)

    def for_slice(self, whole: FitInput, window_s: Span) -> FitInput:
        start_s, stop_s = np.add(window_s, whole.offset_s)
        on_source_s = min(start_s, whole.on_source_s[0]), max(stop_s, whole.on_source_s[1])
        cutout = self._with_background(whole.cutout, (start_s, stop_s), on_source_s)
        request = self._request_at((start_s + stop_s) / 2)._replace(duration_s=stop_s - start_s)
        return whole._replace(cutout=cutout, request=request)
