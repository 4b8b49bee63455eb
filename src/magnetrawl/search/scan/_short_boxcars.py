"""The boxcars below 3 ms, which `search.shortest_duration_s` adds.

Several times a second a cosmic ray gives events in many detectors within one tick of GBM's clock. A boxcar with five
background counts would take that for a burst, and no time slide would show it. So all detectors are given one dead
time of a few microseconds. A shower then counts as one event, and Poisson noise stays Poisson in the time that is left.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from magnetrawl.records import FINE_BINS_PER_S, SHORT_BINS_PER_S, Boxcar, BoxcarCounts
from magnetrawl.search.scan._merge import Trigger
from magnetrawl.search.scan._observed import Observed
from magnetrawl.search.scan._scanner import BOXCAR_MEASUREMENT, Scanner
from magnetrawl.search.scan._screening import Screen
from magnetrawl.search.scan._short_photons import ShortPhotons, in_order_of_time, live_share
from magnetrawl.timing import Intervals

_PART_S = 30
"""The photons are binned for so many seconds at a time, which bounds the memory."""


@dataclass(frozen=True)
class ShortScanner(Scanner):
    """Some seconds of data, in which any short boxcar can be measured."""

    photons: ShortPhotons
    ordinary: Scanner
    """The minutes around them."""

    @classmethod
    def within(cls, ordinary: Scanner, photons: ShortPhotons) -> Self:
        return cls(ordinary.recording, photons, ordinary.background, ordinary.templates, ordinary.settings, ordinary)

    def observe(self, boxcar: Boxcar, centre_bins: np.ndarray) -> Observed:
        counts = self.photons.in_boxcars(boxcar, centre_bins)
        share = live_share(counts, self.photons.dead_time_s, boxcar.width_s)
        return Observed.of(
            counts,
            self.recording.exposure_s(*boxcar.span_met(centre_bins)) * share,
            self.recording.groups.detector,
            self.background.rates(boxcar.duration_s),
            self._seconds(boxcar, centre_bins),
        )

    def _neighbours(self, boxcar: Boxcar, met: int, weights: np.ndarray) -> np.ndarray:
        """The drift is that of the nearest whole number of milliseconds, for which the whole window is at hand."""
        return self.ordinary._neighbours(Boxcar.of(max(boxcar.duration_s, 1 / FINE_BINS_PER_S)), met, weights)

    def screened(self, start_met: int, stop_met: int) -> np.ndarray:
        """Give the boxcars centred in a span that reach the threshold, less those that hold a louder one."""
        boxcars = [Boxcar.of(duration_s, 1 / SHORT_BINS_PER_S) for duration_s in self.settings.short_durations_s]
        screen = Screen(self.recording, self.photons, self.background, self.templates, self.settings, boxcars)
        hits = np.empty(0, BOXCAR_MEASUREMENT)
        for boxcar, passed_bins in zip(boxcars, screen(start_met, stop_met), strict=True):
            hits = np.concatenate([hits, *self._hits_among(boxcar, passed_bins, hits)])
        return hits

    def measured_again(self, hits: np.ndarray) -> Iterator[np.ndarray]:
        """Measure the boxcars of some hits with these photons."""
        for duration_s in np.unique(hits["duration"]).tolist():
            boxcar = Boxcar.of(duration_s, 1 / SHORT_BINS_PER_S)
            centre_bins = np.array(
                [boxcar.centre_bin(met) for met in hits["start_met"][hits["duration"] == duration_s]]
            )
            yield from self._hits_among(boxcar, centre_bins, hits[:0])


def _hits_in_part(scanner: Scanner, start_met: int, stop_met: int) -> Iterator[np.ndarray]:
    settings, span_met = scanner.settings, (start_met - 1, stop_met + 1)
    binned = in_order_of_time(scanner.recording, *span_met), *span_met, len(scanner.recording.groups)
    thinned = ShortScanner.within(scanner, ShortPhotons.of_keys(*binned, settings.shower_s))
    hits = thinned.screened(start_met, stop_met)
    is_bright = hits["snr"] >= settings.shower_free_sigma
    yield hits[~is_bright]
    if is_bright.any():
        # The dead time would take most of a bright burst, and a longer boxcar would then seem to suit it better.
        whole = replace(thinned, photons=ShortPhotons.of_keys(*binned, 0))
        yield from whole.measured_again(hits[is_bright])


def without_showers(trigger: Trigger, window: BoxcarCounts, scanner: Scanner) -> BoxcarCounts:
    """Give a short trigger's boxcar with the dead time that the detectors share."""
    boxcar, dead_time_s = trigger.boxcar, scanner.settings.shower_s
    span_met = math.floor(trigger.measurement["start_met"]), math.floor(trigger.measurement["stop_met"]) + 1
    keys = in_order_of_time(scanner.recording, *span_met)
    photons = ShortPhotons.of_keys(keys, *span_met, len(window.counts), dead_time_s)
    counts = photons.in_boxcars(boxcar, np.array([boxcar.centre_bin(trigger.measurement["start_met"])]))[0]
    share = live_share(counts, dead_time_s, boxcar.width_s)
    # The shared dead time includes each detector's own, which the window has already taken off.
    whole_s = scanner.recording.exposure_s(
        trigger.measurement["start_met"][None], trigger.measurement["stop_met"][None]
    )[0]
    exposure_s = np.minimum(window.exposure_s, whole_s[scanner.recording.groups.detector] * share)
    rate_hz = np.divide(window.background, window.exposure_s, where=exposure_s > 0, out=np.zeros_like(exposure_s))
    return BoxcarCounts(counts, rate_hz * exposure_s, exposure_s).only(exposure_s > 0)


def short_hits(scanner: Scanner, start_met: int, stop_met: int) -> Iterator[np.ndarray]:
    """Yield the short boxcars centred in a span that reach the threshold."""
    spans = scanner.background.stretches & Intervals.of(start_met, stop_met)
    for first_met, last_met in zip(map(math.floor, spans.starts), map(math.ceil, spans.stops), strict=True):
        # The parts are fixed in MET, so that the result does not depend on where the span begins.
        borders_met = range((first_met // _PART_S + 1) * _PART_S, last_met, _PART_S)
        for part_met in pairwise([first_met, *borders_met, last_met]):
            yield from _hits_in_part(scanner, *part_met)
