"""Slowly varying emission toward a source, such as a magnetar's pulsed glow, and the short bursts on top of it.

The rolling background cannot follow such emission. A short burst on it is measured against its two flanks instead.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from magnetrawl.config import SourceSearch
from magnetrawl.records import Boxcar, Cutout
from magnetrawl.search.background import BACKGROUND_BINS_PER_S
from magnetrawl.search.matched_filter import MatchedFilter, corrected_for_skewness
from magnetrawl.search.scan import BLOCK_S, Scanner
from magnetrawl.timing import Intervals

_SMOOTHED_CELLS = 5
"""A median over so many tenths of a second leaves short bursts out of the light curve."""
_SIDE_S, _QUANTILES = 10, (0.3, 0.7)
"""Emission counts if it fills a good part of this time beside a burst, as the bursts of a storm do not."""
_FLANK_WIDTHS, _SHORTEST_FLANK_S = 2, 0.15


class Contrast(NamedTuple):
    """Some boxcars against the higher of their flanks. Fluxes are in photons/cm²/s."""

    sigma: np.ndarray
    flux: np.ndarray
    flank_flux: np.ndarray
    """Of that flank, above the rolling background."""


class Glow:
    """The light curve of some minutes, as a typical burst from the source would show in it.

    Parameters
    ----------
    scanner
        The data, with the blind search's background.
    area_cm2
        The templates toward the source, (spectra, groups), by the MET at which each block begins.
    """

    def __init__(self, scanner: Scanner, area_cm2: Mapping[int, np.ndarray], settings: SourceSearch) -> None:
        self._scanner, self._area_cm2, self._settings = scanner, area_cm2, settings
        self._rate_hz = scanner.background.rates(scanner.settings.durations_s[0]).rate_hz
        blocks = np.hstack([np.empty((3, 0)), *map(self._light_curve, sorted(area_cm2))])
        self._met, self._flux, self._flux_error = blocks[:, ~np.isnan(blocks[1])]

    def _template(self, met: float) -> tuple[np.ndarray, np.ndarray]:
        """The areas of a typical burst at some time, and the weights that suit a faint one."""
        area_cm2 = self._area_cm2[int(met // BLOCK_S * BLOCK_S)][0]
        return area_cm2, area_cm2 / self._scanner.recording.groups.nominal_rates_hz.astype("f4")

    def _light_curve(self, block_met: int) -> np.ndarray:
        """Rows of the time, the smoothed flux above the background, and its error. The flux is NaN without data."""
        background, (area_cm2, weights) = self._scanner.background, self._template(block_met)
        first = block_met - background.first_met
        cells, rate_hz = background.cells.between(first, first + BLOCK_S), self._rate_hz[first : first + BLOCK_S]
        rate_hz = (
            np.repeat(rate_hz, BACKGROUND_BINS_PER_S, axis=0) * cells.live[:, self._scanner.recording.groups.detector]
        )
        is_used = rate_hz > 0
        gain_cm2 = is_used @ (area_cm2 * weights)
        gain_cm2[gain_cm2 == 0] = np.nan
        flux = (cells.counts * is_used * BACKGROUND_BINS_PER_S - rate_hz) @ weights / gain_cm2
        error = np.sqrt(rate_hz @ weights**2 * BACKGROUND_BINS_PER_S / _SMOOTHED_CELLS) / gain_cm2
        met = block_met + (np.arange(len(flux)) + 0.5) / BACKGROUND_BINS_PER_S
        return np.sort(np.reshape([met, flux, error], (3, -1, _SMOOTHED_CELLS)))[..., _SMOOTHED_CELLS // 2]

    def _height(self, start_met: float, stop_met: float) -> float:
        """How far the flux in a span rises above the background and above its own troughs; zero if noise would do."""
        span = slice(*self._met.searchsorted([start_met, stop_met]))
        if len(flux := np.sort(self._flux[span])) < _SIDE_S:
            return 0
        low, high = (flux[round(quantile * (len(flux) - 1))] for quantile in _QUANTILES)
        height = high - min(low, 0)
        return float(height) if height > self._settings.glow_sigma * self._flux_error[span].mean() else 0

    def heights_beside(self, start_met: float, stop_met: float) -> tuple[float, float]:
        """Give the flux of the slow emission before a span and after it, or zero where there is none."""
        return self._height(start_met - _SIDE_S, start_met), self._height(stop_met, stop_met + _SIDE_S)

    def flux(self, measurement: np.void) -> float:
        """Give the flux of a boxcar above the rolling background."""
        boxcar = Boxcar.of(measurement["duration"])
        centre_bins = np.array([boxcar.centre_bin(measurement["start_met"])])
        area_cm2, weights = self._template(centre_bins[0] / boxcar.bins_per_s)
        seen = self._scanner.observe(boxcar, centre_bins)
        return float((seen.counts - seen.background)[0] @ weights / (seen.exposure_s[0] @ (area_cm2 * weights) + 1e-30))

    def _flanks(
        self, starts_met: np.ndarray, stops_met: np.ndarray, width_s: float
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """Counts, background and exposure before some spans and then after them, beyond a gap of one boxcar."""
        flank = Boxcar.of(max(_FLANK_WIDTHS * width_s, _SHORTEST_FLANK_S))
        offset_s, scanner = width_s + flank.width_s / 2, self._scanner
        for centres_met in (starts_met - offset_s, stops_met + offset_s):
            centre_bins = np.rint(centres_met * flank.bins_per_s).astype(int)
            rate_hz = self._rate_hz[((starts_met + stops_met) / 2).astype(int) - scanner.background.first_met]
            exposure_s = scanner.recording.exposure_s(*flank.span_met(centre_bins))[
                :, scanner.recording.groups.detector
            ]
            exposure_s *= rate_hz > 0
            yield scanner.photons.in_boxcars(flank, centre_bins) * (rate_hz > 0), rate_hz * exposure_s, exposure_s

    def contrast(self, boxcar: Boxcar, centre_bins: np.ndarray) -> Contrast:
        """Measure boxcars of one block against their flanks. One that lacks a flank has no contrast."""
        area_cm2, weights = self._template(centre_bins[0] / boxcar.bins_per_s)
        matched, seen = MatchedFilter(weights[None].astype(float)), self._scanner.observe(boxcar, centre_bins)
        gain_cm2_s = seen.exposure_s @ (area_cm2 * weights) + 1e-30
        flux = (seen.counts - seen.background) @ weights / gain_cm2_s
        flank_fluxes, flank_variances = [], []
        for counts, background, exposure_s in self._flanks(*boxcar.span_met(centre_bins), boxcar.width_s):
            flank_cm2_s = exposure_s @ (area_cm2 * weights) + 1e-30
            flank_fluxes.append(np.where(exposure_s.any(1), (counts - background) @ weights / flank_cm2_s, flux))
            flank_variances.append(counts @ weights**2 / flank_cm2_s**2)
        flank_flux = np.max(flank_fluxes, axis=0)
        beneath = np.maximum(seen.background + flank_flux[:, None] * area_cm2 * seen.exposure_s, seen.background / 4)
        variance = beneath @ weights**2 / gain_cm2_s**2 + np.max(flank_variances, axis=0)
        statistic = (flux - flank_flux) / np.sqrt(variance + 1e-30)
        return Contrast(
            corrected_for_skewness(statistic, matched.skewness(beneath)[:, 0]), flux - flank_flux, flank_flux
        )

    def bursts(
        self, boxcars: Iterable[tuple[Boxcar, np.ndarray]], least_sigma: float
    ) -> Iterator[tuple[Boxcar, int, float]]:
        """Yield the boxcar, centre and SNR of each burst among these boxcars that stands out from what it lies on."""
        found = []
        for boxcar, centre_bins in boxcars:
            blocks = centre_bins // (BLOCK_S * boxcar.bins_per_s)
            for own in np.split(centre_bins, np.flatnonzero(np.diff(blocks)) + 1):
                sigma, flux, flank_flux = self.contrast(boxcar, own)
                is_clear = (sigma >= least_sigma) & (flux >= self._settings.min_glow_contrast * flank_flux)
                found += [(sigma[row], flux[row], boxcar, own[row]) for row in np.flatnonzero(is_clear)]
        taken = Intervals.of()
        for sigma, flux, boxcar, centre_bin in sorted(found, reverse=True):
            start_met, stop_met = map(float, boxcar.span_met(centre_bin))
            if len(taken.between(start_met, stop_met)):
                continue
            taken |= Intervals.of(start_met, stop_met).padded(boxcar.width_s + self._scanner.settings.min_quiet_s)
            if flux >= self._settings.min_glow_contrast * max(self.heights_beside(start_met, stop_met)):
                yield boxcar, int(centre_bin), float(sigma)

    def with_local_background(self, cutout: Cutout, start_met: float, stop_met: float, width_s: float) -> Cutout:
        """Add to a burst's background the emission in the flanks of its span, with the spectrum that fits best."""
        flanks = self._flanks(np.array([start_met]), np.array([stop_met]), width_s)
        counts, background, exposure_s = np.sum(list(flanks), axis=0)[:, 0]
        if not (is_used := background > 0).any():
            return cutout
        area_cm2, groups = self._area_cm2[int(cutout.met // BLOCK_S * BLOCK_S)], self._scanner.recording.groups
        signals = (area_cm2 * exposure_s)[:, is_used]
        # These are the least squares of each spectrum.
        fisher = signals**2 @ (1 / background[is_used])
        fluxes = signals @ (counts[is_used] / background[is_used] - 1) / fisher
        best = np.argmax(fluxes**2 * fisher)
        factors = np.ones(len(groups) + 1)
        factors[:-1][is_used] = (1 + fluxes[best] * signals[best] / background[is_used]).clip(min=0.25)
        background_hz = {
            name: rate_hz * factors[groups.of_channel(name, cutout.events[name].edges_kev)]
            for name, rate_hz in cutout.background_hz.items()
        }
        return replace(cutout, background_hz=background_hz)
