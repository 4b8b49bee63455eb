"""Every boxcar above the threshold: the screen and a second look, or else the whole bank, and the measurement."""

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
from magnetrawl.search.scan._full_bank import SecondLook
from magnetrawl.search.scan._merge import loudest_inside
from magnetrawl.search.scan._observed import Observed
from magnetrawl.search.scan._photons import Photons
from magnetrawl.search.scan._screening import Screen, broken_boxcars
from magnetrawl.search.scan._series import BLOCK_S, boxcar_families, series_of
from magnetrawl.search.templates import Templates
from magnetrawl.timing import Intervals

CONTEXT_S = 320
"""Data needed on each side of a scan: a drift window, its boxcars' background windows, and their running medians."""

BOXCAR_MEASUREMENT = np.dtype(
    [(name, float) for name in ("start_met", "stop_met", "duration", "search_binning", "snr", "raw_snr", "amplitude")]
    + [("drift_deviation", float), ("template", int)]
)
"""A boxcar that stands out, as a NumPy record."""

_BATCH = 2000
_DRIFT_BOXCARS = 1000
_SECOND_LOOK_SHARE = 0.25
"""Of the screen's margin, what the second look keeps."""
_HOPELESS_SIGMA = 0.7
"""A boxcar or a template this far below the threshold is followed no further."""
_LOOK_ERROR = 1.05
"""A boxcar's SNR is never more than this times what the second look gave."""


@dataclass(frozen=True)
class Scanner:
    """Some minutes of data with their background and templates, in which any boxcar can be measured."""

    recording: Recording
    photons: Photons
    background: Background
    templates: Templates
    settings: Search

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
        """Prepare to scan a span, given a recording of it and of its context."""
        photons = Photons.of(recording, start_met - context_s, stop_met + context_s)
        return cls(recording, photons, Background(recording, photons.cells, settings), templates, settings)

    def _seconds(self, boxcar: Boxcar, centre_bins: np.ndarray) -> np.ndarray:
        return centre_bins // boxcar.bins_per_s - self.background.first_met

    def observe(self, boxcar: Boxcar, centre_bins: np.ndarray) -> Observed:
        return Observed.of(
            self.photons.in_boxcars(boxcar, centre_bins),
            self.recording.exposure_s(*boxcar.span_met(centre_bins)),
            self.recording.groups.detector,
            self.background.rates(boxcar.duration_s),
            self._seconds(boxcar, centre_bins),
        )

    def _neighbours(self, boxcar: Boxcar, met: int, weights: np.ndarray) -> np.ndarray:
        """The statistic in quiet, disjoint boxcars all over the gapped window of one second, (boxcars, templates)."""
        gap_s, window_s = self.background.gap_and_window_s(boxcar.duration_s)
        window_bins, half_width = window_s * boxcar.bins_per_s, boxcar.width_bins // 2
        step = max(boxcar.width_bins, 2 * window_bins // _DRIFT_BOXCARS)
        offsets = gap_s * boxcar.bins_per_s + np.arange(half_width + 1, window_bins - half_width, step)
        centre_bins = np.concatenate([met * boxcar.bins_per_s - offsets, (met + 1) * boxcar.bins_per_s + offsets])
        is_quiet = self.background.quiet_s(met, *boxcar.span_met(centre_bins)) > 0.999 * boxcar.width_s
        centre_bins, matched = centre_bins[is_quiet], MatchedFilter(weights)
        counts, seconds = self.photons.in_boxcars(boxcar, centre_bins), self._seconds(boxcar, centre_bins)
        by_detector_s = self.recording.exposure_s(*boxcar.span_met(centre_bins))
        # Short boxcars of one second share their background, unless a detector stops.
        is_new = np.ones(len(seconds), bool)
        is_new[1:] = (seconds[1:] != seconds[:-1]) | (by_detector_s[1:] != by_detector_s[:-1]).any(1)
        rates, kind = self.background.rates(boxcar.duration_s), np.cumsum(is_new) - 1
        kinds = Observed.of(
            counts[is_new], by_detector_s[is_new], self.recording.groups.detector, rates, seconds[is_new]
        )
        if not kinds.exposure_s.all():
            counts *= kinds.exposure_s[kind] > 0
        mean, deviation = matched.project(kinds.background), matched.deviation(kinds.background_variance)
        statistic = (matched.project(counts) - mean[kind]) / deviation[kind]
        return statistic[mean.min(1)[kind] > 0]

    def _rate_hz(self, boxcar: Boxcar, met: int) -> np.ndarray:
        return self.background.rates(boxcar.duration_s).rate_hz[met - self.background.first_met]

    def weights(self, boxcar: Boxcar, met: int, templates: np.ndarray | slice | int = slice(None)) -> np.ndarray:
        """Those of Eq. 1 in one second, for some templates or for all."""
        signal_hz = np.asarray(self.templates.signal_hz[boxcar.duration_s])[templates]
        return filter_weights(signal_hz, self._rate_hz(boxcar, met))

    def calibrated(
        self, boxcar: Boxcar, centre_bins: np.ndarray, observed: Observed, template: np.ndarray
    ) -> np.ndarray:
        """Hits for boxcars centred in one second, each with its own template, whatever their SNR."""
        met = centre_bins[0] // boxcar.bins_per_s
        distinct, which = np.unique(template, return_inverse=True)
        weights = self.weights(boxcar, met, distinct)
        mean, deviation = local_mean_and_deviation(self._neighbours(boxcar, met, weights))
        matched, own = MatchedFilter(weights.astype(float)), (np.arange(len(template)), which)
        standardized = matched.statistic(observed.counts, observed.background, observed.background_variance)[own]
        excess = matched.project(observed.counts - observed.background)[own]
        weights = weights[which].astype(float)

        hits = np.empty(len(template), BOXCAR_MEASUREMENT)
        hits["start_met"], hits["stop_met"] = boxcar.span_met(centre_bins)
        hits["duration"], hits["search_binning"], hits["template"] = boxcar.duration_s, 1 / boxcar.bins_per_s, template
        hits["raw_snr"] = matched.statistic(observed.counts, observed.background)[own]
        hits["snr"] = gaussian_sigma((standardized - mean[which]) / deviation[which], observed.background, weights)
        hits["drift_deviation"] = deviation[which]
        hits["amplitude"] = excess / (self.templates.area_cm2[template] * observed.exposure_s * weights).sum(1)
        return hits

    @property
    def _whole_bank(self) -> np.ndarray:
        return np.arange(len(self.templates.area_cm2))

    def _with_best(
        self, boxcar: Boxcar, centre_bins: np.ndarray, observed: Observed, shortlist: np.ndarray
    ) -> np.ndarray:
        """Calibrate boxcars that are centred in one second, each with the best of some templates."""
        matched = MatchedFilter(self.weights(boxcar, centre_bins[0] // boxcar.bins_per_s, shortlist))
        best = matched.rough_sigma(observed.counts, observed.background).argmax(1)
        return self.calibrated(boxcar, centre_bins, observed, shortlist[best])

    def _measure(
        self, boxcar: Boxcar, centre_bins: np.ndarray, observed: Observed, shortlist: np.ndarray
    ) -> np.ndarray:
        """Give those of them that reach the threshold."""
        hits = self._with_best(boxcar, centre_bins, observed, shortlist)
        return hits[hits["snr"] >= self.settings.threshold_sigma]

    def _best_of_bank(self, boxcar: Boxcar, centre_bins: np.ndarray, observed: Observed) -> np.ndarray:
        """For one boxcar, by Eq. 1 in full."""
        rate_hz = self._rate_hz(boxcar, centre_bins[0] // boxcar.bins_per_s)
        weights = bank_weights(self.templates.signal_hz[boxcar.duration_s], rate_hz)
        return np.asarray(rough_sigma(observed.counts, observed.background, weights)).argmax(1)

    def measure_at(self, duration_s: float, centre_met: float) -> np.void:
        """One boxcar with the template that suits it best, whatever its SNR."""
        boxcar = Boxcar.of(duration_s)
        centre_bins = np.array([round(centre_met * boxcar.bins_per_s - boxcar.width_bins % 2 / 2)])
        observed = self.observe(boxcar, centre_bins)
        return self._with_best(boxcar, centre_bins, observed, self._whole_bank)[0]

    def in_full(self, measurement: np.void) -> np.void:
        """A measurement with the best of the whole bank's templates, which is nearly always the one that it has."""
        if is_short_binning(measurement["search_binning"]):
            # Its events are no longer at hand, and the second look has tried the whole bank on them.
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

    def _hits_among(self, boxcar: Boxcar, passed_bins: np.ndarray, shorter: np.ndarray) -> Iterator[np.ndarray]:
        """Of the boxcars that passed the screen, less those that hold a louder one of the `shorter` hits."""
        settings = self.settings
        needed = settings.threshold_sigma - _SECOND_LOOK_SHARE * settings.screening_margin_sigma
        second_look = SecondLook(
            self.templates.signal_hz[boxcar.duration_s], settings.threshold_sigma - _HOPELESS_SIGMA
        )
        for first in range(0, len(passed_bins), _BATCH):
            centre_bins = passed_bins[first : first + _BATCH]
            observed, seconds = self.observe(boxcar, centre_bins), self._seconds(boxcar, centre_bins)
            look = second_look(observed, self.background.rates(boxcar.duration_s).rate_hz[seconds])
            rivals = loudest_inside(shorter, *boxcar.span_met(centre_bins))
            promising = np.flatnonzero((look.sigma > needed) & (look.sigma * _LOOK_ERROR > rivals))
            for rows in np.split(promising, np.flatnonzero(np.diff(seconds[promising])) + 1):
                if len(rows):
                    yield self._measure(boxcar, centre_bins[rows], observed[rows], np.unique(look.templates[rows]))

    def _near_threshold(self, block_met: int) -> Iterator[tuple[Boxcar, np.ndarray]]:
        """Filter one block with the whole bank, and give each boxcar with the centres that are worth measuring."""
        sigma = float(self.settings.threshold_sigma - self.settings.exhaustive_margin_sigma)
        for boxcars in boxcar_families(self.settings.durations_s):
            signal_hz = np.asarray(self.templates.signal_hz[boxcars[len(boxcars) // 2].duration_s])
            series = series_of(self.recording, self.photons, self.background, block_met, boxcars, signal_hz)
            for boxcar, is_near in zip(boxcars, reaches(boxcars, series, sigma), strict=True):
                centre_bins = block_met * boxcar.bins_per_s + np.flatnonzero(np.asarray(is_near)) * boxcar.stride_bins
                broken_bins = broken_boxcars(self.recording, boxcar, block_met, block_met + BLOCK_S)
                yield boxcar, np.union1d(centre_bins, broken_bins)

    def _all_hits(self, start_met: int, stop_met: int) -> Iterator[np.ndarray]:
        """Give the hits of a span with no shortcut: every boxcar near the threshold is measured with the whole bank."""
        for block_met in range(start_met // BLOCK_S * BLOCK_S, stop_met, BLOCK_S):
            for boxcar, near_bins in self._near_threshold(block_met):
                seconds_met = near_bins // boxcar.bins_per_s
                for met in np.unique(seconds_met[(seconds_met >= start_met) & (seconds_met < stop_met)]):
                    centre_bins = near_bins[seconds_met == met]
                    observed = self.observe(boxcar, centre_bins)
                    if len(rows := np.flatnonzero(observed.background.any(1))):
                        yield self._measure(boxcar, centre_bins[rows], observed[rows], self._whole_bank)

    def scan(self, start_met: int, stop_met: int, *, with_outshone: bool = False) -> np.ndarray:
        """The boxcars centred in a span that reach the threshold.

        Those that hold a louder one can neither be a trigger nor bound an episode, and are left out unless asked for.
        The exhaustive filter always gives them.
        """
        spans = self.background.stretches & Intervals.of(start_met, stop_met)
        spans_met = list(zip(map(math.floor, spans.starts), map(math.ceil, spans.stops), strict=True))
        hits = np.empty(0, BOXCAR_MEASUREMENT)
        if self.settings.filter == "exhaustive":
            return np.concatenate([hits, *(each for span_met in spans_met for each in self._all_hits(*span_met))])
        screen = Screen(self.recording, self.photons, self.background, self.templates, self.settings)
        for span_met in spans_met:
            for boxcar, passed_bins in zip(screen.boxcars, screen(*span_met), strict=True):
                shorter = hits[:0] if with_outshone else hits
                hits = np.concatenate([hits, *self._hits_among(boxcar, passed_bins, shorter)])
        return hits
