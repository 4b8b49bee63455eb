"""Slowly varying emission toward a source, such as a magnetar's pulsed emission, and the short bursts on top of it.

The search's rolling background, which is fitted over many seconds, cannot follow such emission. A short burst on it is
therefore measured against two side windows, just before and just after the burst.

A boxcar is a time interval in which counts are summed. A group is a range of energy channels of one detector. A block
is `BLOCK_S` seconds of data that share the same templates (expected counts in each group). The settings call slowly
varying emission `glow`.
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

_SMOOTHED_BINS = 5
"""The light curve is the median of this many bins of 0.1 s, which removes short bursts from it."""
_SIDE_S, _QUANTILES = 10, (0.3, 0.7)
"""Slow emission is measured from these quantiles of the flux in the `_SIDE_S` seconds before or after a burst. It must
therefore fill a good part of that time, which the bursts of a storm do not.
"""
_SIDE_WINDOW_WIDTHS, _SHORTEST_SIDE_WINDOW_S = 2, 0.15
"""A side window is this many times as wide as the burst's boxcar, and at least this many seconds wide."""


class Contrast(NamedTuple):
    """Some boxcars measured against the brighter of their two side windows. Fluxes are in photons/cm²/s."""

    sigma: np.ndarray
    """The SNR of each boxcar's excess over that window."""
    flux: np.ndarray
    """The flux of that excess."""
    side_flux: np.ndarray
    """The side window's own flux above the rolling background."""


class SlowEmission:
    """The light curve of some minutes toward the source, weighted for the spectrum of a typical magnetar burst.

    Parameters
    ----------
    scanner
        The data, with the blind search's background.
    area_cm2
        The templates toward the source, (spectra, groups), by the MET at which each block begins.
    settings
        The config's section `source_search`.
    """

    def __init__(self, scanner: Scanner, area_cm2: Mapping[int, np.ndarray], settings: SourceSearch) -> None:
        self._scanner, self._area_cm2, self._settings = scanner, area_cm2, settings
        self._rate_hz = scanner.background.rates(scanner.settings.durations_s[0]).rate_hz
        blocks = np.hstack([np.empty((3, 0)), *map(self._light_curve, sorted(area_cm2))])
        self._met, self._flux, self._flux_error = blocks[:, ~np.isnan(blocks[1])]

    def _template(self, met: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the template of a typical burst at this time, in cm² by group, and the weights that are optimal for a
        faint one.
        """
        # The first spectrum is bremsstrahlung with kT = 30 keV. The nominal rates are a fixed, typical background.
        area_cm2 = self._area_cm2[int(met // BLOCK_S * BLOCK_S)][0]
        return area_cm2, area_cm2 / self._scanner.recording.groups.nominal_rates_hz.astype("f4")

    def _light_curve(self, block_met: int) -> np.ndarray:
        """Return three rows for one block: the time, the smoothed flux above the background, and its error. The flux is
        NaN without data.
        """
        background, (area_cm2, weights) = self._scanner.background, self._template(block_met)
        first = block_met - background.first_met
        binned, rate_hz = background.binned.between(first, first + BLOCK_S), self._rate_hz[first : first + BLOCK_S]
        rate_hz = (
            np.repeat(rate_hz, BACKGROUND_BINS_PER_S, axis=0) * binned.live[:, self._scanner.recording.groups.detector]
        )
        is_used = rate_hz > 0
        # The gain is the weighted count rate that a unit of flux gives.
        gain_cm2 = is_used @ (area_cm2 * weights)
        gain_cm2[gain_cm2 == 0] = np.nan
        flux = (binned.counts * is_used * BACKGROUND_BINS_PER_S - rate_hz) @ weights / gain_cm2
        error = np.sqrt(rate_hz @ weights**2 * BACKGROUND_BINS_PER_S / _SMOOTHED_BINS) / gain_cm2
        met = block_met + (np.arange(len(flux)) + 0.5) / BACKGROUND_BINS_PER_S
        # Take the median of each run of `_SMOOTHED_BINS` bins.
        return np.sort(np.reshape([met, flux, error], (3, -1, _SMOOTHED_BINS)))[..., _SMOOTHED_BINS // 2]

    def _height(self, start_met: float, stop_met: float) -> float:
        """Return the flux of the slow emission in a span, or zero if it is consistent with noise.

        The flux is measured from the background, or from the light curve's own troughs if those are lower.
        """
        span = slice(*self._met.searchsorted([start_met, stop_met]))
        # The light curve has two points a second, so this requires data in half of the `_SIDE_S` seconds.
        if len(flux := np.sort(self._flux[span])) < _SIDE_S:
            return 0
        low, high = (flux[round(quantile * (len(flux) - 1))] for quantile in _QUANTILES)
        height = high - min(low, 0)
        return float(height) if height > self._settings.glow_sigma * self._flux_error[span].mean() else 0

    def heights_beside(self, start_met: float, stop_met: float) -> tuple[float, float]:
        """Return the flux of the slow emission before a span and after it, or zero where there is none."""
        return self._height(start_met - _SIDE_S, start_met), self._height(stop_met, stop_met + _SIDE_S)

    def flux(self, measurement: np.void) -> float:
        """Return the flux of a measured boxcar above the rolling background, in photons/cm²/s."""
        boxcar = Boxcar.of(measurement["duration"])
        centre_bins = np.array([boxcar.centre_bin(measurement["start_met"])])
        area_cm2, weights = self._template(centre_bins[0] / boxcar.bins_per_s)
        observed = self._scanner.observe(boxcar, centre_bins)
        return float(
            (observed.counts - observed.background)[0]
            @ weights
            / (observed.exposure_s[0] @ (area_cm2 * weights) + 1e-30)
        )

    def _side_windows(
        self, starts_met: np.ndarray, stops_met: np.ndarray, width_s: float
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """Yield the counts, background and exposure in the side windows before some spans, and then in those after
        them.

        A gap of `width_s` separates each window from its span.
        """
        side = Boxcar.of(max(_SIDE_WINDOW_WIDTHS * width_s, _SHORTEST_SIDE_WINDOW_S))
        offset_s, scanner = width_s + side.width_s / 2, self._scanner
        for centres_met in (starts_met - offset_s, stops_met + offset_s):
            centre_bins = np.rint(centres_met * side.bins_per_s).astype(int)
            rate_hz = self._rate_hz[((starts_met + stops_met) / 2).astype(int) - scanner.background.first_met]
            exposure_s = scanner.recording.exposure_s(*side.span_met(centre_bins))[:, scanner.recording.groups.detector]
            exposure_s *= rate_hz > 0
            yield scanner.photons.in_boxcars(side, centre_bins) * (rate_hz > 0), rate_hz * exposure_s, exposure_s

    def contrast(self, boxcar: Boxcar, centre_bins: np.ndarray) -> Contrast:
        """Measure boxcars of one block against their side windows. A boxcar that lacks data on one side gets no
        positive excess.
        """
        area_cm2, weights = self._template(centre_bins[0] / boxcar.bins_per_s)
        matched, observed = MatchedFilter(weights[None].astype(float)), self._scanner.observe(boxcar, centre_bins)
        gain_cm2_s = observed.exposure_s @ (area_cm2 * weights) + 1e-30
        flux = (observed.counts - observed.background) @ weights / gain_cm2_s
        side_fluxes, side_variances = [], []
        for counts, background, exposure_s in self._side_windows(*boxcar.span_met(centre_bins), boxcar.width_s):
            side_cm2_s = exposure_s @ (area_cm2 * weights) + 1e-30
            side_fluxes.append(np.where(exposure_s.any(1), (counts - background) @ weights / side_cm2_s, flux))
            side_variances.append(counts @ weights**2 / side_cm2_s**2)
        side_flux = np.max(side_fluxes, axis=0)
        # These are the counts expected without a burst. The floor keeps them positive if the side flux is negative.
        beneath = np.maximum(
            observed.background + side_flux[:, None] * area_cm2 * observed.exposure_s, observed.background / 4
        )
        variance = beneath @ weights**2 / gain_cm2_s**2 + np.max(side_variances, axis=0)
        statistic = (flux - side_flux) / np.sqrt(variance + 1e-30)
        return Contrast(corrected_for_skewness(statistic, matched.skewness(beneath)[:, 0]), flux - side_flux, side_flux)

    def bursts(
        self, boxcars: Iterable[tuple[Boxcar, np.ndarray]], min_sigma: float
    ) -> Iterator[tuple[Boxcar, int, float]]:
        """Yield the boxcar, central bin and SNR of each burst among these boxcars that is clearly above the slow
        emission.

        Where boxcars overlap or lie close together, only the most significant one is considered.
        """
        found = []
        for boxcar, centre_bins in boxcars:
            blocks = centre_bins // (BLOCK_S * boxcar.bins_per_s)
            for in_block in np.split(centre_bins, np.flatnonzero(np.diff(blocks)) + 1):
                sigma, flux, side_flux = self.contrast(boxcar, in_block)
                is_clear = (sigma >= min_sigma) & (flux >= self._settings.min_glow_contrast * side_flux)
                found += [(sigma[row], flux[row], boxcar, in_block[row]) for row in np.flatnonzero(is_clear)]
        taken = Intervals.of()
        for sigma, flux, boxcar, centre_bin in sorted(found, reverse=True):
            start_met, stop_met = map(float, boxcar.span_met(centre_bin))
            if len(taken.between(start_met, stop_met)):
                continue
            # `min_quiet_s` is the shortest pause that separates two bursts.
            taken |= Intervals.of(start_met, stop_met).padded(boxcar.width_s + self._scanner.settings.min_quiet_s)
            if flux >= self._settings.min_glow_contrast * max(self.heights_beside(start_met, stop_met)):
                yield boxcar, int(centre_bin), float(sigma)

    def with_local_background(self, cutout: Cutout, start_met: float, stop_met: float, width_s: float) -> Cutout:
        """Return a cut-out (the stored events around a trigger) whose background includes the emission in the burst's
        side windows, with the template that fits that emission best.
        """
        sides = self._side_windows(np.array([start_met]), np.array([stop_met]), width_s)
        counts, background, exposure_s = np.sum(list(sides), axis=0)[:, 0]
        if not (is_used := background > 0).any():
            return cutout
        area_cm2, groups = self._area_cm2[int(cutout.met // BLOCK_S * BLOCK_S)], self._scanner.recording.groups
        signals = (area_cm2 * exposure_s)[:, is_used]
        # Fit the flux of each spectrum by weighted least squares, and take the spectrum with the most significant flux.
        fisher = signals**2 @ (1 / background[is_used])
        fluxes = signals @ (counts[is_used] / background[is_used] - 1) / fisher
        best = np.argmax(fluxes**2 * fisher)
        # The extra last factor is for the channels that belong to no group.
        factors = np.ones(len(groups) + 1)
        factors[:-1][is_used] = (1 + fluxes[best] * signals[best] / background[is_used]).clip(min=0.25)
        background_hz = {
            name: rate_hz * factors[groups.of_channel(name, cutout.events[name].edges_kev)]
            for name, rate_hz in cutout.background_hz.items()
        }
        return replace(cutout, background_hz=background_hz)
