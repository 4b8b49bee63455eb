"""Finding and measuring every boxcar whose SNR reaches the threshold (paper Sec. 2.2).

By default there are three steps. The screening pass runs a few templates over all boxcars with a lowered threshold. The
full-bank pass ranks all templates for the boxcars that remain. The promising ones are then measured, with the drift
correction and the calibration to Gaussian σ.

With `search.filter: exhaustive`, the whole bank is run over all boxcars in place of the first two steps.

A boxcar is a time interval in which counts are summed. A template is the pattern of counts that a burst of one spectrum
and direction gives. Eq. 1 is the matched filter Σ (d − b)·w / √(Σ b·w²), for counts d, background b and a template's
weights w. The drift correction renormalizes a boxcar's statistic by the mean and scatter of its neighbours. MET is
Fermi's mission elapsed time, in seconds.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from magnetrawl.config import Search
from magnetrawl.records import Boxcar, is_short_binning
from magnetrawl.search.background import Background
from magnetrawl.search.data import Recording
from magnetrawl.search.matched_filter import (
    MatchedFilter,
    bank_weights,
    filter_weights,
    gaussian_sigma,
    local_mean_and_deviation,
    reaches,
    rough_sigma,
)
from magnetrawl.search.scan._full_bank import FullBankPass
from magnetrawl.search.scan._merge import highest_snr_inside
from magnetrawl.search.scan._observed import Observed
from magnetrawl.search.scan._photons import Photons
from magnetrawl.search.scan._screening import ScreeningPass, interrupted_boxcars
from magnetrawl.search.scan._series import BLOCK_S, boxcar_families, series_of
from magnetrawl.search.templates import Templates
from magnetrawl.timing import Intervals

CONTEXT_S = 320
"""The data needed on each side of a scan: the window of the drift correction, the background windows of its boxcars,
and the running medians of those windows.
"""

BOXCAR_MEASUREMENT = np.dtype(
    [(name, float) for name in ("start_met", "stop_met", "duration", "search_binning", "snr", "raw_snr", "amplitude")]
    + [("drift_deviation", float), ("template", int)]
)
"""The NumPy record of one measured boxcar: its start and stop in MET, and fields that are described as columns of the
table `DETECTIONS`.
"""

_BATCH = 2000
"""The number of boxcars that the full-bank pass takes at once."""
_DRIFT_BOXCARS = 1000
"""The drift correction uses at most about this many neighbouring boxcars."""
_FULL_BANK_MARGIN_FRACTION = 0.25
"""The full-bank pass lowers the threshold by this fraction of `search.screening_margin_sigma`."""
_UNRANKED_BELOW_SIGMA = 0.7
"""The full-bank pass does not rank a template whose statistic is this far below the threshold."""
_FULL_BANK_SNR_TOLERANCE = 1.05
"""A boxcar's final SNR is taken to be at most this factor times its SNR in the full-bank pass."""


@dataclass(frozen=True)
class Scanner:
    """Some minutes of data with their background and templates, in which any boxcar can be measured."""

    recording: Recording
    """The events of each detector."""
    photons: Photons
    """The same events, merged and sorted into bins of 1 ms."""
    background: Background
    """The rolling background."""
    templates: Templates
    """The bank in the channel groups of these data."""
    settings: Search
    """The config's section `search`."""

    @classmethod
    def around(
        cls,
        start_met: int,
        stop_met: int,
        recording: Recording,
        templates: Templates,
        settings: Search,
        context_s: int = CONTEXT_S,
    ) -> Self:
        """Bin the events and prepare the background of a span, and of `context_s` seconds on each side of it."""
        photons = Photons.of(recording, start_met - context_s, stop_met + context_s)
        return cls(recording, photons, Background(recording, photons.in_background_bins, settings), templates, settings)

    def _seconds(self, boxcar: Boxcar, centre_bins: np.ndarray) -> np.ndarray:
        """Return the second that contains each boxcar's centre, as a row of the background's arrays."""
        return centre_bins // boxcar.bins_per_s - self.background.first_met

    def observe(self, boxcar: Boxcar, centre_bins: np.ndarray) -> Observed:
        """Return the counts, exposure and background of the boxcars that are centred on these bins."""
        return Observed.of(
            self.photons.in_boxcars(boxcar, centre_bins),
            self.recording.exposure_s(*boxcar.span_met(centre_bins)),
            self.recording.groups.detector,
            self.background.rates(boxcar.duration_s),
            self._seconds(boxcar, centre_bins),
        )

    def _neighbours(self, boxcar: Boxcar, met: int, weights: np.ndarray) -> np.ndarray:
        """Return the statistic in disjoint boxcars on both sides of one second, (boxcars, templates), for the drift
        correction.

        The boxcars lie in the background windows, and avoid the times that are excluded from the background.
        """
        gap_s, window_s = self.background.gap_and_window_s(boxcar.duration_s)
        window_bins, half_width = window_s * boxcar.bins_per_s, boxcar.width_bins // 2
        step = max(boxcar.width_bins, 2 * window_bins // _DRIFT_BOXCARS)
        offsets = gap_s * boxcar.bins_per_s + np.arange(half_width + 1, window_bins - half_width, step)
        centre_bins = np.concatenate([met * boxcar.bins_per_s - offsets, (met + 1) * boxcar.bins_per_s + offsets])
        is_background = self.background.background_time_s(met, *boxcar.span_met(centre_bins)) > 0.999 * boxcar.width_s
        centre_bins, matched = centre_bins[is_background], MatchedFilter(weights)
        counts, seconds = self.photons.in_boxcars(boxcar, centre_bins), self._seconds(boxcar, centre_bins)
        by_detector_s = self.recording.exposure_s(*boxcar.span_met(centre_bins))
        # Short boxcars in the same second have the same background unless a detector stops, so each distinct background
        # is computed once.
        is_new = np.ones(len(seconds), bool)
        is_new[1:] = (seconds[1:] != seconds[:-1]) | (by_detector_s[1:] != by_detector_s[:-1]).any(1)
        rates, background_row = self.background.rates(boxcar.duration_s), np.cumsum(is_new) - 1
        distinct = Observed.of(
            counts[is_new], by_detector_s[is_new], self.recording.groups.detector, rates, seconds[is_new]
        )
        # A channel group without a background estimate has zero exposure, and its counts must not be used.
        if not distinct.exposure_s.all():
            counts *= distinct.exposure_s[background_row] > 0
        mean, deviation = matched.project(distinct.background), matched.deviation(distinct.background_variance)
        statistic = (matched.project(counts) - mean[background_row]) / deviation[background_row]
        # Leave out the boxcars in which some template has no background, and so no meaningful statistic.
        return statistic[mean.min(1)[background_row] > 0]

    def _rate_hz(self, boxcar: Boxcar, met: int) -> np.ndarray:
        """Return the background rate by group for this boxcar in the second `met`."""
        return self.background.rates(boxcar.duration_s).rate_hz[met - self.background.first_met]

    def weights(self, boxcar: Boxcar, met: int, templates: np.ndarray | slice | int = slice(None)) -> np.ndarray:
        """Return the weights of Eq. 1 for a boxcar in the second `met`, for the given templates or for all."""
        signal_hz = np.asarray(self.templates.signal_hz[boxcar.duration_s])[templates]
        return filter_weights(signal_hz, self._rate_hz(boxcar, met))

    def calibrated(
        self, boxcar: Boxcar, centre_bins: np.ndarray, observed: Observed, template: np.ndarray
    ) -> np.ndarray:
        """Measure boxcars that are centred in the same second, each with its own template.

        The SNR is corrected for drift and calibrated to Gaussian σ. One `BOXCAR_MEASUREMENT` is returned for every
        boxcar, whatever its SNR.
        """
        met = centre_bins[0] // boxcar.bins_per_s
        distinct, which = np.unique(template, return_inverse=True)
        weights = self.weights(boxcar, met, distinct)
        mean, deviation = local_mean_and_deviation(self._neighbours(boxcar, met, weights))
        matched, own_template = MatchedFilter(weights.astype(float)), (np.arange(len(template)), which)
        standardized = matched.statistic(observed.counts, observed.background, observed.background_variance)[
            own_template
        ]
        excess = matched.project(observed.counts - observed.background)[own_template]
        weights = weights[which].astype(float)

        measurements = np.empty(len(template), BOXCAR_MEASUREMENT)
        measurements["start_met"], measurements["stop_met"] = boxcar.span_met(centre_bins)
        measurements["duration"], measurements["search_binning"], measurements["template"] = (
            boxcar.duration_s,
            1 / boxcar.bins_per_s,
            template,
        )
        # The raw SNR is Eq. 1 as it stands, without the background's error, the drift correction or the calibration.
        measurements["raw_snr"] = matched.statistic(observed.counts, observed.background)[own_template]
        measurements["snr"] = gaussian_sigma(
            (standardized - mean[which]) / deviation[which], observed.background, weights
        )
        measurements["drift_deviation"] = deviation[which]
        # The amplitude is the photon flux at which the template gives the observed weighted excess.
        measurements["amplitude"] = excess / (self.templates.area_cm2[template] * observed.exposure_s * weights).sum(1)
        return measurements

    @property
    def _whole_bank(self) -> np.ndarray:
        """The indices of all templates."""
        return np.arange(len(self.templates.area_cm2))

    def _with_best(
        self, boxcar: Boxcar, centre_bins: np.ndarray, observed: Observed, shortlist: np.ndarray
    ) -> np.ndarray:
        """Measure boxcars that are centred in the same second, each with its best template from `shortlist`."""
        matched = MatchedFilter(self.weights(boxcar, centre_bins[0] // boxcar.bins_per_s, shortlist))
        # `rough_sigma` is a fast approximation of the SNR, which is good enough for choosing a template.
        best = matched.rough_sigma(observed.counts, observed.background).argmax(1)
        return self.calibrated(boxcar, centre_bins, observed, shortlist[best])

    def _measure(
        self, boxcar: Boxcar, centre_bins: np.ndarray, observed: Observed, shortlist: np.ndarray
    ) -> np.ndarray:
        """Measure boxcars as `_with_best` does, and return those that reach the threshold."""
        measurements = self._with_best(boxcar, centre_bins, observed, shortlist)
        return measurements[measurements["snr"] >= self.settings.threshold_sigma]

    def _best_of_bank(self, boxcar: Boxcar, centre_bins: np.ndarray, observed: Observed) -> np.ndarray:
        """Return the best template of the whole bank for one boxcar, using the weights of the boxcar's own second."""
        rate_hz = self._rate_hz(boxcar, centre_bins[0] // boxcar.bins_per_s)
        weights = bank_weights(self.templates.signal_hz[boxcar.duration_s], rate_hz)
        return np.asarray(rough_sigma(observed.counts, observed.background, weights)).argmax(1)

    def measure_at(self, duration_s: float, centre_met: float) -> np.void:
        """Measure the boxcar of this duration and central time with its best template, whatever its SNR."""
        boxcar = Boxcar.of(duration_s)
        # A boxcar of an odd number of bins has its centre half a bin after the start of its central bin.
        centre_bins = np.array([round(centre_met * boxcar.bins_per_s - boxcar.width_bins % 2 / 2)])
        observed = self.observe(boxcar, centre_bins)
        return self._with_best(boxcar, centre_bins, observed, self._whole_bank)[0]

    def with_best_template(self, measurement: np.void) -> np.void:
        """Measure a boxcar again if the whole bank has a better template for it. Its template is nearly always the best
        already.
        """
        if is_short_binning(measurement["search_binning"]):
            # The finely binned events are no longer in memory, and the full-bank pass has already tried every template
            # on them.
            return measurement
        boxcar = Boxcar.of(measurement["duration"])
        centre_bins = np.array([boxcar.centre_bin(measurement["start_met"])])
        observed = self.observe(boxcar, centre_bins)
        template = self._best_of_bank(boxcar, centre_bins, observed)
        return (
            measurement
            if template[0] == measurement["template"]
            else self.calibrated(boxcar, centre_bins, observed, template)[0]
        )

    def _measure_screened(self, boxcar: Boxcar, passed_bins: np.ndarray, shorter: np.ndarray) -> Iterator[np.ndarray]:
        """Run the full-bank pass on boxcars that passed the screening, and yield the measurements that reach the
        threshold.

        A boxcar is skipped if it encloses a clearly more significant one from among the measurements `shorter`.
        """
        settings = self.settings
        needed = settings.threshold_sigma - _FULL_BANK_MARGIN_FRACTION * settings.screening_margin_sigma
        full_bank_pass = FullBankPass(
            self.templates.signal_hz[boxcar.duration_s], settings.threshold_sigma - _UNRANKED_BELOW_SIGMA
        )
        for first in range(0, len(passed_bins), _BATCH):
            centre_bins = passed_bins[first : first + _BATCH]
            observed, seconds = self.observe(boxcar, centre_bins), self._seconds(boxcar, centre_bins)
            ranking = full_bank_pass(observed, self.background.rates(boxcar.duration_s).rate_hz[seconds])
            enclosed_snr = highest_snr_inside(shorter, *boxcar.span_met(centre_bins))
            promising = np.flatnonzero(
                (ranking.sigma > needed) & (ranking.sigma * _FULL_BANK_SNR_TOLERANCE > enclosed_snr)
            )
            # The boxcars are measured one second at a time, since those of one second share their drift correction.
            for rows in np.split(promising, np.flatnonzero(np.diff(seconds[promising])) + 1):
                if len(rows):
                    yield self._measure(boxcar, centre_bins[rows], observed[rows], np.unique(ranking.templates[rows]))

    def _near_threshold(self, block_met: int) -> Iterator[tuple[Boxcar, np.ndarray]]:
        """Filter one block of `BLOCK_S` seconds with the whole bank, and yield each boxcar with the central bins worth
        measuring.
        """
        sigma = float(self.settings.threshold_sigma - self.settings.exhaustive_margin_sigma)
        # A family is a set of boxcars of similar widths, which all use the weights of its middle one.
        for boxcars in boxcar_families(self.settings.durations_s):
            signal_hz = np.asarray(self.templates.signal_hz[boxcars[len(boxcars) // 2].duration_s])
            series = series_of(self.recording, self.photons, self.background, block_met, boxcars, signal_hz)
            for boxcar, is_near in zip(boxcars, reaches(boxcars, series, sigma), strict=True):
                centre_bins = block_met * boxcar.bins_per_s + np.flatnonzero(np.asarray(is_near)) * boxcar.stride_bins
                # The filter is not accurate for a boxcar in which a detector starts or stops, so those are always
                # measured.
                interrupted_bins = interrupted_boxcars(self.recording, boxcar, block_met, block_met + BLOCK_S)
                yield boxcar, np.union1d(centre_bins, interrupted_bins)

    def _measure_exhaustively(self, start_met: int, stop_met: int) -> Iterator[np.ndarray]:
        """Yield the measurements above threshold in a span, from the exhaustive filter, which tries every template on
        every boxcar.
        """
        for block_met in range(start_met // BLOCK_S * BLOCK_S, stop_met, BLOCK_S):
            for boxcar, near_bins in self._near_threshold(block_met):
                seconds_met = near_bins // boxcar.bins_per_s
                for met in np.unique(seconds_met[(seconds_met >= start_met) & (seconds_met < stop_met)]):
                    centre_bins = near_bins[seconds_met == met]
                    observed = self.observe(boxcar, centre_bins)
                    if len(rows := np.flatnonzero(observed.background.any(1))):
                        yield self._measure(boxcar, centre_bins[rows], observed[rows], self._whole_bank)

    def scan(self, start_met: int, stop_met: int, *, keep_enclosing: bool = False) -> np.ndarray:
        """Return a `BOXCAR_MEASUREMENT` for the boxcars that are centred in a span and reach the threshold.

        A boxcar that encloses a more significant one can neither be a trigger nor mark the end of an emission interval.
        Such boxcars are left out unless `keep_enclosing` is set. The exhaustive filter always includes them.
        """
        spans = self.background.segments & Intervals.of(start_met, stop_met)
        spans_met = list(zip(map(math.floor, spans.starts), map(math.ceil, spans.stops), strict=True))
        measurements = np.empty(0, BOXCAR_MEASUREMENT)
        if self.settings.filter == "exhaustive":
            return np.concatenate(
                [
                    measurements,
                    *(measured for span_met in spans_met for measured in self._measure_exhaustively(*span_met)),
                ]
            )
        screening = ScreeningPass(self.recording, self.photons, self.background, self.templates, self.settings)
        for span_met in spans_met:
            for boxcar, passed_bins in zip(screening.boxcars, screening(*span_met), strict=True):
                shorter = measurements[:0] if keep_enclosing else measurements
                measurements = np.concatenate([measurements, *self._measure_screened(boxcar, passed_bins, shorter)])
        return measurements
