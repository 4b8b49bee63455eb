"""The peaks of the matched filter toward one source, each with its Bayes factor of a burst over noise.

The Bayes factor sums the likelihood ratios of all the boxcars in a peak, weighted by how often a magnetar's bursts have
each duration and spectrum.

A boxcar is a time interval in which counts are summed. A peak is a set of overlapping boxcars with an excess. The blind
search is the ordinary search of the whole sky. A block is `BLOCK_S` seconds of data that share the same templates
(expected counts in each channel group). The Bayes factor is integrated over time, so it has the unit of seconds:
multiplied by the source's burst rate, it gives the odds of a burst.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np
from scipy.special import logsumexp

from magnetrawl.config import SourceSearch
from magnetrawl.records import COARSE_BINS_PER_S, FINE_BINS_PER_S, Boxcar
from magnetrawl.search.matched_filter import amplitude_for_sigma, filter_series
from magnetrawl.search.scan import BLOCK_S, Scanner, series_of
from magnetrawl.search.templates import Templates
from magnetrawl.stats import BurstPopulation
from magnetrawl.timing import Intervals

_LEAST_SIGMA = 2.5
"""Boxcars below this SNR are left out of a peak's Bayes factor."""
_TEMPLATE_SIGMA, _TEMPLATE_DURATION_S = 4.5, {FINE_BINS_PER_S: 0.04, COARSE_BINS_PER_S: 0.25}
"""The matched filter's weights are optimal for a burst of this SNR and duration. The duration depends on the boxcars'
time resolution.
"""
_SPECTRUM_PRIOR = np.array([0.5, 0.015, 0.005, 0.3, 0.08, 0.1])
"""The fraction of a magnetar's bursts that is best matched by each spectrum of `searched_photons`."""
_LEAST_BAYES_FACTOR_S = 0.2
"""A peak with a lower Bayes factor is dropped. The source would need five bursts a second for that peak to be as likely
a burst as noise.
"""

_BOXCAR = np.dtype(
    [(name, float) for name in ("start_met", "stop_met", "sigma", "log_evidence", "rank")]
    + [("centre_bin", int), ("width", "i2"), ("template", "i2")]
)
"""The record of one boxcar with one template. `width` is the index of its duration, and `template` that of its
spectrum.
"""


class Peak(NamedTuple):
    """A group of overlapping boxcars that may be one burst of the source."""

    measurement: np.void
    """The most probable of the boxcars, corrected for drift and calibrated as in the blind search."""
    log_bayes_factor: float
    """The log of the likelihood ratio of a burst over noise, averaged over spectra and durations and integrated over
    time in seconds.
    """

    @property
    def met(self) -> float:
        """The central time of the peak's most probable boxcar."""
        return float(self.measurement["start_met"] + self.measurement["stop_met"]) / 2


def population_of(settings: SourceSearch) -> BurstPopulation:
    """Build the prior distribution of the source's bursts.

    Parameters
    ----------
    settings
        The config's section `source_search`.

    Returns
    -------
    BurstPopulation
        The expected distribution of SNRs and durations.
    """
    return BurstPopulation(settings.snr_slope, settings.duration_s, settings.duration_scatter, settings.unusual_share)


class SourcePeaks:
    """The boxcars of some minutes that show an excess toward the source, and their grouping into peaks.

    A boxcar that a trigger or an earlier peak has claimed is not used for the peaks of `remaining`.

    Parameters
    ----------
    scanner
        The data, with the blind search's background.
    area_cm2
        The templates toward the source, (spectra, groups), by the MET at which each block begins.
    searched
        The times at which a boxcar may be centred.
    settings
        The config's section `source_search`.
    """

    def __init__(
        self, scanner: Scanner, area_cm2: Mapping[int, np.ndarray], searched: Intervals, settings: SourceSearch
    ) -> None:
        self._scanner, self._area_cm2, self._settings = scanner, area_cm2, settings
        self._population, durations_s = population_of(settings), np.array(scanner.settings.durations_s)
        self._boxcars = [Boxcar.of(duration_s) for duration_s in durations_s.tolist()]
        # A boxcar's prior weight is the probability of the durations that are nearer to its width than to any other.
        log_ranges = np.gradient(np.log(durations_s)) if len(durations_s) > 1 else 1
        prior = self._population.duration_density(durations_s) * log_ranges
        self._duration_prior = prior / prior.sum()
        self._signal_hz = {block_met: self._signals_hz(block_cm2) for block_met, block_cm2 in area_cm2.items()}

        found = np.concatenate([np.empty(0, _BOXCAR), *(rows for met in area_cm2 for rows in self._filtered(met))])
        centres_met = (found["start_met"] + found["stop_met"]) / 2
        in_order = np.argsort(centres_met)
        in_order = in_order[searched.contains(centres_met[in_order])]
        self._found, self._centres_met = found[in_order], centres_met[in_order]
        self._is_free = np.ones(len(in_order), bool)

    def _signals_hz(self, area_cm2: np.ndarray) -> dict[int, np.ndarray]:
        """Return the templates' count rates (AT in the paper's Eq. 1), for each time resolution."""
        signals_hz = {}
        for bins_per_s, duration_s in _TEMPLATE_DURATION_S.items():
            # The nominal rates are a fixed, typical background, and not that of these data.
            background = self._scanner.recording.groups.nominal_rates_hz * duration_s
            fluence = np.asarray(amplitude_for_sigma(area_cm2, background, _TEMPLATE_SIGMA))
            signals_hz[bins_per_s] = area_cm2 * fluence[:, None] / duration_s
        return signals_hz

    def _filtered(self, block_met: int) -> Iterator[np.ndarray]:
        """Filter one block, and yield a `_BOXCAR` array for each time resolution, with every boxcar and template above
        `_LEAST_SIGMA`.

        `log_evidence` is a row's contribution to the Bayes factor, and `rank` decides which row represents a peak.
        """
        scanner = self._scanner
        for bins_per_s, signal_hz in self._signal_hz[block_met].items():
            widths = [width for width, boxcar in enumerate(self._boxcars) if boxcar.bins_per_s == bins_per_s]
            if not (boxcars := tuple(self._boxcars[width] for width in widths)):
                continue
            # The series is the cumulative sum of the weighted counts, from which `filter_series` gives the SNR of each
            # boxcar at every step, for every template.
            series = series_of(scanner.recording, scanner.photons, scanner.background, block_met, boxcars, signal_hz)
            sigmas = [np.asarray(sigma).ravel() for sigma in filter_series(boxcars, series)]
            indices = [np.flatnonzero(sigma > _LEAST_SIGMA) for sigma in sigmas]
            sizes = list(map(len, indices))
            rows = np.empty(sum(sizes), _BOXCAR)
            rows["sigma"] = np.concatenate([sigma[above] for sigma, above in zip(sigmas, indices, strict=True)])
            steps, rows["template"] = np.divmod(np.concatenate(indices), len(signal_hz))
            rows["width"] = np.repeat(widths, sizes)
            width_bins, stride_bins = np.repeat(
                [(boxcar.width_bins, boxcar.stride_bins) for boxcar in boxcars], sizes, 0
            ).T
            rows["centre_bin"] = block_met * bins_per_s + steps * stride_bins
            rows["start_met"] = (rows["centre_bin"] - width_bins // 2) / bins_per_s
            rows["stop_met"] = rows["start_met"] + width_bins / bins_per_s

            prior = self._duration_prior[rows["width"]] * _SPECTRUM_PRIOR[rows["template"]]
            log_density = np.log(prior) + self._population.log_likelihood_ratio(rows["sigma"])
            # Each step of a boxcar stands for one stride of the integral over time. The rank uses the width instead,
            # since a burst could be anywhere within about that time.
            rows["log_evidence"] = log_density + np.log(stride_bins / bins_per_s)
            rows["rank"] = log_density + np.log(width_bins / bins_per_s)
            yield rows

    def _free_rows(self, start_met: float, stop_met: float) -> np.ndarray:
        """Return the indices of the unclaimed boxcars that overlap a span."""
        reach_s = self._boxcars[-1].width_s / 2
        near = slice(*self._centres_met.searchsorted([start_met - reach_s, stop_met + reach_s]))
        found = self._found[near]
        overlaps = (found["start_met"] < stop_met) & (found["stop_met"] > start_met)
        return near.start + np.flatnonzero(overlaps & self._is_free[near])

    def _measured(self, best: np.void, log_evidence: float) -> Peak:
        """Measure a peak's best boxcar with the drift correction, and return the peak with its Bayes factor lowered to
        match.
        """
        boxcar, centre_bins = self._boxcars[best["width"]], np.array([best["centre_bin"]])
        block_met = best["centre_bin"] // boxcar.bins_per_s // BLOCK_S * BLOCK_S
        signal_hz = {boxcar.duration_s: jax.device_put(self._signal_hz[block_met][boxcar.bins_per_s])}
        directed = replace(self._scanner, templates=Templates(self._area_cm2[block_met], signal_hz))
        # `directed` is the same scanner with the templates toward the source in place of the blind search's bank.
        observed = directed.observe(boxcar, centre_bins)
        measurement = directed.calibrated(boxcar, centre_bins, observed, np.array([best["template"]]))[0]
        return self.lowered(Peak(measurement, log_evidence), best["sigma"], measurement["snr"])

    def lowered(self, peak: Peak, from_sigma: float, to_sigma: float) -> Peak:
        """Lower a peak's Bayes factor by as much as a better background has lowered its SNR."""
        after, before = self._population.log_likelihood_ratio(
            [np.clip(np.nan_to_num(to_sigma), 0, from_sigma), from_sigma]
        )
        return peak._replace(log_bayes_factor=peak.log_bayes_factor + after - before)

    def within(self, start_met: float, stop_met: float) -> Peak | None:
        """Return the peak made of all boxcars that are centred in a span, or None if none of them shows an excess."""
        found = self._found[slice(*self._centres_met.searchsorted([start_met, stop_met]))]
        if not len(found):
            return None
        return self._measured(found[found["rank"].argmax()], logsumexp(found["log_evidence"]))

    def in_boxcar(self, boxcar: Boxcar, centre_bin: int, sigma: float) -> Peak:
        """Return the peak of one boxcar from `short_boxcars`, whose SNR against the emission just before and after it
        is `sigma`.
        """
        start_met, stop_met = boxcar.span_met(np.array(centre_bin))
        found = self._found[slice(*self._centres_met.searchsorted([start_met, stop_met]))]
        found = found[(found["width"] == self._boxcars.index(boxcar)) & (found["centre_bin"] == centre_bin)]
        best = found[found["rank"].argmax()]
        peak = self._measured(best, logsumexp(found["log_evidence"]))
        return self.lowered(peak, peak.measurement["snr"], sigma)

    def short_boxcars(self, start_met: float, stop_met: float, longest_s: float) -> Iterator[tuple[Boxcar, np.ndarray]]:
        """Yield each boxcar up to `longest_s` wide, with the central bins in a span at which it shows an excess."""
        found = self._found[slice(*self._centres_met.searchsorted([start_met, stop_met]))]
        for width, boxcar in enumerate(self._boxcars):
            if boxcar.duration_s <= longest_s and len(centre_bins := found["centre_bin"][found["width"] == width]):
                yield boxcar, np.unique(centre_bins)

    def claim(self, times: Intervals) -> None:
        """Mark every boxcar that overlaps these times as used, so that it is part of no peak from `remaining`."""
        for span_met in zip(times.starts, times.stops, strict=True):
            self._is_free[self._free_rows(*span_met)] = False

    def remaining(self) -> Iterator[Peak]:
        """Yield the peaks among the unclaimed boxcars, the most probable first."""
        # Boxcars that are less than this time from a peak's best boxcar belong to that peak.
        pause_s = self._scanner.settings.min_quiet_s
        high = np.flatnonzero(self._is_free & (self._found["sigma"] >= self._settings.min_snr))
        for row in high[np.argsort(-self._found["rank"][high])]:
            if not self._is_free[row]:
                continue
            best = self._found[row]
            rows = self._free_rows(best["start_met"] - pause_s, best["stop_met"] + pause_s)
            self._is_free[rows] = False
            log_evidence = float(np.logaddexp.reduce(self._found["log_evidence"][rows]))
            if log_evidence > np.log(_LEAST_BAYES_FACTOR_S):
                yield self._measured(best, log_evidence)
