"""The data behind a `Burst` from `read_burst`: every photon, and a background that is fitted for each interval.

The requested time and span are those that the user gave `read_burst`. A cut-out is the record of events and background
that the catalog's spectral fitter takes, and a fit request gives that fitter the source's position and Fermi's
attitude. In a run, both come from a trigger. Here they are built for the user's interval or, by default, for the burst
nearest to the requested time.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from magnetrawl.api.burst._data import BurstData, FitInput, Span
from magnetrawl.api.burst_finding import FoundBurst, OffSource, nearest_burst
from magnetrawl.catalog import CountCurve, excess_sigma
from magnetrawl.config import Config
from magnetrawl.errors import InputError
from magnetrawl.gbm import CHANNELS, Attitude
from magnetrawl.records import FINE_BINS_PER_S, CompactCutout, Cutout, FitRequest
from magnetrawl.timing import Intervals, Orbit

_SOUGHT_WITHIN_S = 200
"""If the user gives no fit interval, the burst to fit is sought within this many seconds of the requested time."""
_MARGIN_S = 30
"""Events are kept this far beyond the span, to test whether a burst continues past the span's end."""
_EXTRAPOLATED = "there are off-source data on one side only, so the background is extrapolated"


def _cut(cutout: Cutout, span_s: Span) -> Cutout:
    """Return the part of a cut-out within a span, without the detectors that have no data there."""
    cut = {name: events.between(*np.add(cutout.met, span_s)) for name, events in cutout.events.items()}
    return replace(cutout, events={name: events for name, events in cut.items() if len(events.live)})


class ArchiveData(BurstData):
    """A few minutes of events around a time, of which the user requested a shorter span.

    Parameters
    ----------
    centre
        A cut-out with all the events that were read, and the burst's time and name. Its background is not used.
    span_s
        The requested span, in seconds from the burst's time.
    request
        The fit request with the source's position. Its attitude and duration are replaced for each fit interval.
    attitude
        Fermi's attitude, which must be known wherever the span has events.
    facing
        The detectors that face the source, in which the burst is sought.
    config
        The settings.
    """

    def __init__(
        self, centre: Cutout, span_s: Span, request: FitRequest, attitude: Attitude, facing: list[str], config: Config
    ) -> None:
        self.request, self.attitude, self._config = request, attitude, config
        # No search has flagged these data as saturated. The fit tests the single events for saturation itself.
        self.saturated = False
        self.orbit = Orbit.of(attitude.met, attitude.positions_km)
        self._off_source = OffSource(centre.events, centre.met, facing, config.search, config.window)
        self._met = centre.met
        # The background at time zero serves until a fit interval gets its own.
        centre = self._with_background(centre, (0, 0), (0, 0))
        self._wide = _cut(centre, (span_s[0] - _MARGIN_S, span_s[1] + _MARGIN_S))
        # A `CompactCutout` may also have binned counts. This one has only single events, which are its `exact`.
        self.compact = CompactCutout(_cut(centre, span_s))
        self._facing = [name for name in facing if name in centre.events]
        if not self._facing:
            raise InputError(centre.trigger_id, "there are too few data around it for a background")

    def _with_background(self, cutout: Cutout, window_s: Span, on_source_s: Span) -> Cutout:
        """Return the cut-out with the background during `window_s`, fitted to the data outside `on_source_s`.

        Detectors with too few off-source data for a background are dropped.
        """
        time_s, rates_hz = self._off_source.across(window_s, on_source_s)
        events = {name: own for name, own in cutout.events.items() if name in rates_hz}
        background_hz = {name: rates_hz[name].mean(0) for name in events}
        trend = {name: (self._met + time_s, rates_hz[name].sum(1)) for name in events}
        off_source_s = {name: self._off_source.exposure_s(name, time_s, on_source_s) for name in events}
        return replace(
            cutout, events=events, background_hz=background_hz, background_trend=trend, off_source_s=off_source_s
        )

    def background_hz(self, detector: str, channels: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """Return the fitted background rate at these times, summed over the channels."""
        return self._off_source.curve_hz(detector, channels, time_s)

    def _curve(self, edges_s: np.ndarray) -> CountCurve:
        """Return the summed light curve of the detectors that face the source, in the band `window.band_kev`."""
        counts, background = np.zeros((2, len(edges_s) - 1))
        for name in self._facing:
            events, edges_met = self._wide.events[name], self._met + edges_s
            channels = events.channels_in(self._config.window.band_kev)
            counts += np.diff(events.met[channels[events.channel]].searchsorted(edges_met))
            rate_hz = self.background_hz(name, channels, (edges_s[1:] + edges_s[:-1]) / 2)
            # `live` is the detector's good time intervals, so the rate is multiplied by each bin's time with data.
            background += rate_hz * np.diff(events.live.elapsed_s(edges_met))
        return CountCurve(edges_s, counts, background)

    def _has_excess(self, span_s: Span) -> bool:
        """Return whether an interval has a significant excess, or has no data with which to rule one out.

        The threshold is `min_wing_snr`, the SNR that a burst's precursor or tail emission needs in the catalog.
        """
        curve, settings = self._curve(np.array(span_s)), self._config.window
        sigma = excess_sigma(curve.counts, curve.background.clip(min=1e-6), settings.background_error)
        return bool(not curve.background[0] or sigma[0] > settings.min_wing_snr)

    @cached_property
    def _found(self) -> FoundBurst:
        """The burst nearest to the requested time."""
        # The span with data need not contain time zero, which may fall in a gap.
        start_s, stop_s = self.span_s
        start_s, stop_s = (
            max(start_s, min(stop_s, 0) - _SOUGHT_WITHIN_S),
            min(stop_s, max(start_s, 0) + _SOUGHT_WITHIN_S),
        )
        edges_s = np.linspace(start_s, stop_s, max(round((stop_s - start_s) * FINE_BINS_PER_S), 1) + 1)
        return nearest_burst(self._curve(edges_s), self._config.search, self._config.window)

    def _request_at(self, time_s: float) -> FitRequest:
        """Return the fit request with Fermi's attitude and position at this time."""
        pointing = self.attitude.at(self._met + time_s)
        return self.request._replace(quaternion=tuple(pointing.quaternion), position_km=tuple(pointing.position_km))

    def _notes(self, window_s: Span) -> tuple[str, ...]:
        """Return a note for the fit if the background across this interval is extrapolated from one side."""
        return (_EXTRAPOLATED,) if self._off_source.sides_with_data(window_s) < 2 else ()

    def _as_a_trigger(self) -> FitInput:
        """Return the fitter's input as if the search had triggered on the nearest burst.

        The catalog's rules then find the fit interval. The cut-out is centred on the burst's boxcar, which is the time
        interval with the highest SNR.
        """
        found, settings = self._found, self._config.window
        centre_s, duration_s = float(np.mean(found.boxcar_s)), float(np.ptp(found.boxcar_s))
        length_s = float(np.ptp(found.emission_s))
        # The cut-out extends beyond the emission by at least 3 s, and farther for a long burst.
        reach_s = max(min(30 * duration_s, 2 * length_s + 3), 3)
        ends_s = [found.emission_s[0] - reach_s, found.emission_s[1] + reach_s]
        # A fit interval may extend halfway to the next burst. To stop it at the span's end, pretend that there is a
        # burst twice as far away.
        free_s = list(found.free_s)  # From the end of the previous burst to the start of the next.
        for side, (sign, inner) in enumerate(((-1, max), (1, min))):
            end_s = self.span_s[side]
            # Test for emission just outside the span, over the boxcar's width but at least `max_distance_s`.
            beyond_s = np.sort([end_s, end_s + sign * max(duration_s, settings.max_distance_s)])
            if self._has_excess(tuple(beyond_s)):
                # The emission continues, so end the cut-out here. The fitter then flags the interval as cut short.
                ends_s[side] = inner(ends_s[side], end_s)
            else:
                free_s[side] = inner(free_s[side], 2 * end_s - found.emission_s[side])
        cutout = self._with_background(_cut(self._wide, (ends_s[0], ends_s[1])), found.emission_s, found.emission_s)
        # The fitter looks for emission well beyond the burst, and with a constant background it would mistake a
        # trend for emission.
        time_s, every_channel = np.arange(ends_s[0], ends_s[1] + 1), np.ones(CHANNELS, bool)
        trend = {name: (self._met + time_s, self.background_hz(name, every_channel, time_s)) for name in cutout.events}
        cutout = replace(cutout, background_trend=trend)
        request = self._request_at(centre_s)._replace(
            duration_s=duration_s,
            free_s=(free_s[0] - centre_s, free_s[1] - centre_s),
            emission_s=(found.emission_s[0] - centre_s, found.emission_s[1] - centre_s),
        )
        notes = self._notes(found.emission_s)
        # Tell the user if the requested time misses the emission by more than 1 s and more than the emission's length.
        if not Intervals.of(*found.emission_s).padded(max(1, length_s)).contains(0):
            notes += (f"there is no burst at the time itself, so the nearest was fitted, at {centre_s:+.3f} s",)
        return FitInput(replace(cutout, met=cutout.met + centre_s), request, centre_s, notes, found.emission_s)

    def for_window(self, window_s: Span | None) -> FitInput:
        """Return the fitter's input with the background and attitude of the fit interval `window_s`.

        If `window_s` is None, the input is that of the burst nearest to the requested time.
        """
        if window_s is None:
            return self._as_a_trigger()
        cutout = self._with_background(self.compact.exact, window_s, window_s)
        if not cutout.events:
            raise InputError("interval_s", "leaves too few data around it for a background")
        middle_s = float(np.mean(window_s))
        # `attitude_s` is the time of the request's attitude, in seconds from the cut-out's time.
        request = self._request_at(middle_s)._replace(duration_s=float(np.ptp(window_s)), attitude_s=middle_s)
        return FitInput(cutout, request, notes=self._notes(window_s), on_source_s=window_s)

    def for_slice(self, whole: FitInput, window_s: Span) -> FitInput:
        """Return the fitter's input with the slice's own background and attitude.

        The whole burst stays excluded from the background.
        """
        start_s, stop_s = np.add(window_s, whole.offset_s)
        on_source_s = min(start_s, whole.on_source_s[0]), max(stop_s, whole.on_source_s[1])
        cutout = self._with_background(whole.cutout, (start_s, stop_s), on_source_s)
        request = self._request_at((start_s + stop_s) / 2)._replace(duration_s=stop_s - start_s)
        return whole._replace(cutout=cutout, request=request)
