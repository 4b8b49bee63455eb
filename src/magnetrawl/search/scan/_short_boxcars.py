"""The scan with boxcars below 3 ms, which `search.shortest_duration_s` adds.

Several times a second, a cosmic-ray shower gives events in many detectors within one tick of GBM's clock. In a boxcar
with five background counts that would look like a burst, and time slides (shifts between the detectors, which measure
the noise) would not reveal it as noise. So a dead time of a few microseconds is applied to all detectors together. A
shower then counts as one event, and Poisson noise stays Poisson in the remaining time.

A boxcar is a time interval in which counts are summed. The shared dead time is the setting `search.shower_s`. A boxcar
whose SNR reaches `search.shower_free_sigma` is measured again without it.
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
from magnetrawl.search.scan._screening import ScreeningPass
from magnetrawl.search.scan._short_photons import ShortPhotons, in_order_of_time, live_fraction
from magnetrawl.timing import Intervals

_PART_S = 30
"""The photons are binned for this many seconds at a time, which limits the memory that is used."""


@dataclass(frozen=True)
class ShortScanner(Scanner):
    """Some seconds of finely binned data, in which any boxcar below 3 ms can be measured."""

    photons: ShortPhotons
    ordinary: Scanner
    """The scanner of the surrounding minutes, with bins of 1 ms."""

    @classmethod
    def within(cls, ordinary: Scanner, photons: ShortPhotons) -> Self:
        """Build a scanner for these photons, with the background and templates of the ordinary scanner."""
        return cls(ordinary.recording, photons, ordinary.background, ordinary.templates, ordinary.settings, ordinary)

    def observe(self, boxcar: Boxcar, centre_bins: np.ndarray) -> Observed:
        """Return the counts and background of these boxcars, with the shared dead time taken off their exposure."""
        counts = self.photons.in_boxcars(boxcar, centre_bins)
        fraction = live_fraction(counts, self.photons.dead_time_s, boxcar.width_s)
        return Observed.of(
            counts,
            self.recording.exposure_s(*boxcar.span_met(centre_bins)) * fraction,
            self.recording.groups.detector,
            self.background.rates(boxcar.duration_s),
            self._seconds(boxcar, centre_bins),
        )

    def _neighbours(self, boxcar: Boxcar, met: int, weights: np.ndarray) -> np.ndarray:
        """Return the statistic for the drift correction from the ordinary scanner, whose data cover the whole
        background window.

        It uses the boxcar of the nearest whole number of milliseconds, and at least 1 ms.
        """
        return self.ordinary._neighbours(Boxcar.of(max(boxcar.duration_s, 1 / FINE_BINS_PER_S)), met, weights)

    def screened(self, start_met: int, stop_met: int) -> np.ndarray:
        """Return the boxcars that are centred in a span and reach the threshold, except those that enclose a more
        significant one.
        """
        boxcars = [Boxcar.of(duration_s, 1 / SHORT_BINS_PER_S) for duration_s in self.settings.short_durations_s]
        # The screening pass tries a few templates with a lowered threshold. What passes is measured with the whole
        # bank.
        screening = ScreeningPass(self.recording, self.photons, self.background, self.templates, self.settings, boxcars)
        measurements = np.empty(0, BOXCAR_MEASUREMENT)
        for boxcar, passed_bins in zip(boxcars, screening(start_met, stop_met), strict=True):
            measurements = np.concatenate([measurements, *self._measure_screened(boxcar, passed_bins, measurements)])
        return measurements

    def measured_again(self, measurements: np.ndarray) -> Iterator[np.ndarray]:
        """Measure these boxcars again with this scanner's photons, and yield those that reach the threshold."""
        for duration_s in np.unique(measurements["duration"]).tolist():
            boxcar = Boxcar.of(duration_s, 1 / SHORT_BINS_PER_S)
            centre_bins = np.array(
                [boxcar.centre_bin(met) for met in measurements["start_met"][measurements["duration"] == duration_s]]
            )
            yield from self._measure_screened(boxcar, centre_bins, measurements[:0])


def _measure_part(scanner: Scanner, start_met: int, stop_met: int) -> Iterator[np.ndarray]:
    """Yield the short boxcars above threshold in a span of at most `_PART_S`. Bright ones are measured again without
    the shared dead time.
    """
    # The extra second on each side covers the boxcars that reach past the ends of the span.
    settings, span_met = scanner.settings, (start_met - 1, stop_met + 1)
    binned = in_order_of_time(scanner.recording, *span_met), *span_met, len(scanner.recording.groups)
    with_dead_time = ShortScanner.within(scanner, ShortPhotons.of_keys(*binned, settings.shower_s))
    measurements = with_dead_time.screened(start_met, stop_met)
    is_bright = measurements["snr"] >= settings.shower_free_sigma
    yield measurements[~is_bright]
    if is_bright.any():
        # The dead time would remove most of a bright burst's events, and a longer boxcar would then seem to fit it
        # better.
        without_dead_time = replace(with_dead_time, photons=ShortPhotons.of_keys(*binned, 0))
        yield from without_dead_time.measured_again(measurements[is_bright])


def without_showers(trigger: Trigger, in_boxcar: BoxcarCounts, scanner: Scanner) -> BoxcarCounts:
    """Return the counts in a short trigger's boxcar after applying the shared dead time, which removes cosmic-ray
    showers.
    """
    boxcar, dead_time_s = trigger.boxcar, scanner.settings.shower_s
    span_met = math.floor(trigger.measurement["start_met"]), math.floor(trigger.measurement["stop_met"]) + 1
    keys = in_order_of_time(scanner.recording, *span_met)
    photons = ShortPhotons.of_keys(keys, *span_met, len(in_boxcar.counts), dead_time_s)
    counts = photons.in_boxcars(boxcar, np.array([boxcar.centre_bin(trigger.measurement["start_met"])]))[0]
    fraction = live_fraction(counts, dead_time_s, boxcar.width_s)
    # The shared dead time includes each detector's own, which `in_boxcar` already allows for, so it is not subtracted
    # twice.
    whole_s = scanner.recording.exposure_s(
        trigger.measurement["start_met"][None], trigger.measurement["stop_met"][None]
    )[0]
    exposure_s = np.minimum(in_boxcar.exposure_s, whole_s[scanner.recording.groups.detector] * fraction)
    rate_hz = np.divide(in_boxcar.background, in_boxcar.exposure_s, where=exposure_s > 0, out=np.zeros_like(exposure_s))
    return BoxcarCounts(counts, rate_hz * exposure_s, exposure_s).only(exposure_s > 0)


def measure_short_boxcars(scanner: Scanner, start_met: int, stop_met: int) -> Iterator[np.ndarray]:
    """Yield arrays of the boxcars below 3 ms that are centred in a span and reach the threshold."""
    spans = scanner.background.segments & Intervals.of(start_met, stop_met)
    for first_met, last_met in zip(map(math.floor, spans.starts), map(math.ceil, spans.stops), strict=True):
        # The parts are fixed in MET, so that the result does not depend on where the span begins.
        borders_met = range((first_met // _PART_S + 1) * _PART_S, last_met, _PART_S)
        for part_met in pairwise([first_met, *borders_met, last_met]):
            yield from _measure_part(scanner, *part_met)
