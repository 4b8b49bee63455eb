"""Cutting out the events around a trigger, with their background, for the localization and the spectral fit.

Events near the trigger keep their times. Further out they are only counted, in bins that widen with distance.

A trigger has a boxcar (the time interval with its highest SNR) and an emission interval (the whole of its continuous
emission). "Exact" events are those that keep their times. A time-slid trigger is a noise trigger, found after the
detectors were shifted in time against each other.
"""

from dataclasses import replace
from functools import reduce
from operator import or_
from typing import NamedTuple, Self

import numpy as np

from magnetrawl.config import Search
from magnetrawl.gbm import DETECTORS, Events, binned_spectra
from magnetrawl.records import LOCALIZED_WIDTHS, CompactCutout, Cutout
from magnetrawl.search.background import Background
from magnetrawl.search.data import Recording
from magnetrawl.search.scan import Trigger
from magnetrawl.timing import Intervals

_LONGEST_BURST_S = 1.5
"""A trigger whose boxcar is at most this long may be a magnetar burst, and its cut-out must allow a spectral fit."""
_EMISSION_PADDING, _MAX_EMISSION_REACH_S = 0.3, 60
"""A cut-out covers the emission and this fraction of its length on each side, up to this many seconds from the boxcar.
"""
_MAX_EXACT_REACH_S = 1
"""Of a long emission interval, only the part this close to the trigger is kept as exact events."""
_FAINT_FRACTION = 0.25
"""A faint trigger keeps event times over only this fraction of `search.exact_cutout_s`."""
_LONGEST_EXACT_SLID_S = 0.1
"""A time-slid trigger keeps event times only if its boxcar is at most this wide."""
_BINS_PER_WIDTH, _BINS_PER_SLID_WIDTH, _BINS_PER_EMISSION = 16, 4, 64
"""The finest bins divide the boxcar into `_BINS_PER_WIDTH` parts (`_BINS_PER_SLID_WIDTH` for a time-slid trigger), or
the emission interval into `_BINS_PER_EMISSION` parts if that gives wider bins.
"""
_NEAR_S, _NEAR_WIDENING, _FAR_WIDENING = 2, 0.1, 0.25
"""A bin's width is a fraction of its distance from the emission. The fraction is smaller within `_NEAR_S`, where a
burst's faint precursor and tail emission lies.
"""


class CutoutBinning(NamedTuple):
    """The time bins in which a trigger's cut-out is stored."""

    edges_s: np.ndarray
    """The edges of the bins, relative to the trigger. The bins cover the whole cut-out."""
    exact_bin: int | None
    """The one bin whose events keep their times, or None if all events are only counted."""

    @classmethod
    def of(cls, trigger: Trigger, settings: Search, *, is_time_slid: bool) -> Self:
        """Choose the bins for a trigger. They widen with distance from the emission, so that a long cut-out takes
        little more space.

        A time-slid trigger is only localized, so it keeps only the time that the localization uses.
        """
        duration_s, width_s = trigger.measurement["duration"], trigger.boxcar.width_s
        # `span` is the whole cut-out. `core` is its central part: one bin of exact events if `is_exact`, and otherwise
        # the boxcar, which is divided into equal bins.
        boxcar = Intervals.of(-width_s / 2, width_s / 2)
        if is_time_slid:
            span = emission = Intervals.of(-LOCALIZED_WIDTHS * width_s, LOCALIZED_WIDTHS * width_s)
            core, is_exact = (span, True) if width_s <= _LONGEST_EXACT_SLID_S else (boxcar, False)
        else:
            whole_emission = Intervals.of(trigger.emission_start_met, trigger.emission_stop_met).shifted(-trigger.met)
            reach = boxcar.padded(_MAX_EMISSION_REACH_S)
            # The highest-SNR boxcar of a long burst may cover only a small part of its emission.
            span = _hull(
                _minimum_span(duration_s) | whole_emission.padded(_EMISSION_PADDING * whole_emission.total_s) & reach
            )
            emission = _hull(boxcar | whole_emission & reach)
            is_bright_burst = (
                duration_s <= _LONGEST_BURST_S and trigger.measurement["snr"] >= settings.bright_cutout_sigma
            )
            is_exact = duration_s <= settings.longest_exact_s or is_bright_burst
            nearby = boxcar | emission & Intervals.of(-_MAX_EXACT_REACH_S, _MAX_EXACT_REACH_S)
            exact_s = settings.exact_cutout_s * (
                1 if trigger.measurement["snr"] >= settings.faint_cutout_sigma else _FAINT_FRACTION
            )
            core = nearby.padded(exact_s) & span if is_exact else boxcar

        bins_per_width = _BINS_PER_SLID_WIDTH if is_time_slid else _BINS_PER_WIDTH
        finest_s = max(width_s / bins_per_width, emission.total_s / _BINS_PER_EMISSION)
        # The edges before the trigger are found like those after it, with time reversed.
        before = _widening_edges_s(-core.starts[0], -emission.starts[0], -span.starts[0], finest_s)
        after = _widening_edges_s(core.stops[0], emission.stops[0], span.stops[0], finest_s)
        inside = np.empty(0) if is_exact else np.linspace(core.starts[0], core.stops[0], bins_per_width + 1)[1:-1]
        return cls(np.concatenate([-before[::-1], inside, after]), len(before) - 1 if is_exact else None)


def _minimum_span(duration_s: float) -> Intervals:
    """Return the interval, relative to the trigger, that a cut-out covers at least, unless it is time-slid."""
    if duration_s > _LONGEST_BURST_S:
        return Intervals.of(-2 * duration_s, 2 * duration_s)
    # The paper's spectral analysis (Sec. 6.1) needs this interval for any trigger that may be a magnetar burst.
    return Intervals.of(-max(20 * duration_s, 2), max(30 * duration_s, 3))


def _hull(times: Intervals) -> Intervals:
    """Return the single interval from the first start to the last stop."""
    return Intervals.of(times.starts[0], times.stops[-1])


def _widening_edges_s(start_s: float, emission_stop_s: float, stop_s: float, finest_s: float) -> np.ndarray:
    """Return bin edges from `start_s` to `stop_s`. The bins are `finest_s` wide at first, and widen beyond the end of
    the emission.
    """
    edges_s = [start_s]
    while edges_s[-1] < stop_s:
        distance_s = edges_s[-1] - emission_stop_s
        bin_s = max(finest_s, distance_s * (_NEAR_WIDENING if distance_s < _NEAR_S else _FAR_WIDENING))
        edges_s.append(min(edges_s[-1] + bin_s, stop_s))
    return np.array(edges_s)


def _joined(recording: Recording, detector: str, span_met: np.ndarray, edges_kev: np.ndarray) -> Events:
    """Return one detector's events in a span, joined across the files that cover it."""
    # Each piece comes from one file, and its `live` are the times at which the detector was recording.
    pieces = [piece.between(*span_met).unpacked() for piece in recording.of(detector)]
    if len(with_data := [piece for piece in pieces if len(piece.live)]) == 1:
        return replace(with_data[0], edges_kev=edges_kev)
    live = reduce(or_, (piece.live for piece in pieces))
    first = replace(pieces[0], live=live, edges_kev=edges_kev)
    return first.plus([piece.met for piece in pieces[1:]], [piece.channel for piece in pieces[1:]])


def cut_out_boxcar(trigger_id: str, trigger: Trigger, recording: Recording, background: Background) -> Cutout:
    """Cut out the events in a trigger's boxcar alone, for the detectors with both events and a background there."""
    met, duration_s = trigger.met, trigger.measurement["duration"]
    span_met = met + np.array([-0.5, 0.5]) * max(duration_s, trigger.boxcar.width_s)
    boxcar = Intervals.of(*span_met)
    edges_kev, events, background_hz = recording.edges_kev(boxcar), {}, {}
    for detector, rates_hz in background.spectra_hz(met, duration_s).items():
        if len(recording.live[DETECTORS.index(detector)] & boxcar):
            events[detector] = _joined(recording, detector, span_met, edges_kev[detector])
            # The background estimate is never zero, so set it to zero for the channels below a raised energy threshold,
            # whose two edges are equal.
            background_hz[detector] = rates_hz * (np.diff(edges_kev[detector]) > 0)
    return Cutout(trigger_id, met, events, background_hz)


def widened(in_boxcar: Cutout, recording: Recording, binning: CutoutBinning) -> CompactCutout:
    """Extend the cut-out of a boxcar to the bins of `binning`, which gives the cut-out that is stored."""
    edges_met, exact, counts = in_boxcar.met + binning.edges_s, {}, {}
    for detector, inside in in_boxcar.events.items():
        events = _joined(recording, detector, edges_met[[0, -1]], inside.edges_kev)
        counts[detector], kept = binned_spectra(events, edges_met).T, slice(0)
        if binning.exact_bin is not None:
            # The events of this bin are stored one by one, so they must not also be stored as counts.
            counts[detector][:, binning.exact_bin] = 0
            kept = slice(*events.met.searchsorted(edges_met[binning.exact_bin : binning.exact_bin + 2]))
        exact[detector] = replace(events, met=events.met[kept].copy(), channel=events.channel[kept].copy())
    return CompactCutout(replace(in_boxcar, events=exact), binning.edges_s, counts)
