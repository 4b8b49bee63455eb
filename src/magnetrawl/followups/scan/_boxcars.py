"""Compute the SNR of every boxcar in a data chunk (paper Eq. 1), toward one position or over the whole sky.

For each boxcar duration, only the highest SNR among the templates and the boxcars centred in each 10 ms time bin is
kept. These SNRs are not yet corrected for background drift. `Scan.calibrated` does that for the few that matter.

A boxcar is a time interval in which counts are summed, and a template is the pattern of counts that a model burst would
give. A data chunk lasts 128 s, and is filtered in blocks of 16 s. The blind search is the search of the whole sky that
makes the catalog. Its drift correction rescales an SNR by the local mean and scatter, to allow for errors of the
background.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np

from magnetrawl.followups.requests import TIME_BINS_PER_S
from magnetrawl.followups.scan._chunk import CHUNK_S, Chunk
from magnetrawl.records import Boxcar
from magnetrawl.search import (
    BLOCK_S,
    MatchedFilter,
    Scanner,
    Templates,
    amplitude_for_sigma,
    boxcar_families,
    highest_snr_in_bins,
    series_of,
)
from magnetrawl.timing import Intervals

_TEMPLATE_SIGMA = 5.0
"""The matched filter toward a position is optimal for a burst of this SNR."""


class FilteredBlock(NamedTuple):
    """The matched filter's output for one block of data and one boxcar duration."""

    snr: np.ndarray
    """The highest SNR in each time bin, corrected for Poisson skewness but not for background drift."""
    weights: np.ndarray
    """The matched filter's weights, with shape (templates, channel groups)."""
    rate_hz: np.ndarray
    """The background rate, with shape (seconds, channel groups)."""
    inverse_exposure_hz: np.ndarray
    """One over the effective exposure of the background estimate, which sets that estimate's variance."""
    excess: np.ndarray
    """The counts minus the background in each time bin, weighted with the first template."""
    scanner: Scanner
    """The blind search's scanner, with the follow-up's templates in place of its bank."""


@dataclass
class SnrSeries:
    """The highest SNR for each boxcar duration in each time bin. It is −∞ where the data are missing or masked."""

    first_met: int
    durations_s: np.ndarray
    snr: np.ndarray
    """The SNRs, with shape (durations, time bins)."""

    @cached_property
    def bin_met(self) -> np.ndarray:
        """The MET of the centre of each time bin."""
        return self.first_met + (np.arange(self.snr.shape[1]) + 0.5) / TIME_BINS_PER_S

    def mask(self, times: Intervals) -> None:
        """Set the SNR to −∞ for every boxcar that overlaps the given times."""
        for duration_s, snr in zip(self.durations_s, self.snr, strict=True):
            snr[times.padded(duration_s / 2 + 1 / TIME_BINS_PER_S).select(self.bin_met)] = -np.inf


class Scan:
    """The matched-filter search of one data chunk, toward one direction or (if that is None) over the whole sky.

    Each block of the chunk is filtered when it is first needed, and is then cached.
    """

    def __init__(self, chunk: Chunk, direction: np.ndarray | None) -> None:
        self.chunk, self.direction, self._config = chunk, direction, chunk.config
        self._durations_s = np.array(self._config.search.durations_s)
        # A family is a set of similar durations that are filtered together, with the same weights.
        families = boxcar_families(self._config.search.durations_s)
        self._family_of = {boxcar.duration_s: family for family in families for boxcar in family}
        self._blocks_met = range(chunk.start_met - BLOCK_S, chunk.start_met + CHUNK_S + BLOCK_S, BLOCK_S)
        self._filtered: dict[tuple[int, float], FilteredBlock] = {}
        self._measurements: dict[tuple[float, bytes], np.ndarray] = {}

    @cached_property
    def _areas_cm2(self) -> np.ndarray:
        """The effective areas of `area_cm2` for every block, following the spacecraft's attitude."""
        assert self.direction is not None
        pointings = [self.chunk.attitude.at(met + BLOCK_S / 2) for met in self._blocks_met]
        blur_deg = self._config.followup_search.response_blur_deg
        return self.chunk.directed.along_orbit(self.chunk.edges_kev, pointings, self.direction, blur_deg)

    def area_cm2(self, block_met: int) -> np.ndarray:
        """Return the effective areas in one block, with shape (5, searched spectra, channel groups).

        The first of the five directions is the position itself, and the other four lie around it.
        """
        return self._areas_cm2[self._blocks_met.index(block_met)]

    def _templates(self, block_met: int, duration_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each template's counts per unit photon fluence, and its count rates at its detection limit."""
        if self.direction is None:
            bank, first = self.chunk.scanner.templates, slice(self._config.followup_search.sky_templates)
            return bank.area_cm2[first], np.asarray(bank.signal_hz[duration_s])[first]
        # Average over the five directions, to allow for errors of the response, and zero the groups of energy channels
        # that the data lack.
        area_cm2 = self.area_cm2(block_met).mean(0) * self.chunk.has_group
        background = self.chunk.recording.groups.nominal_rates_hz * duration_s
        fluence = np.asarray(amplitude_for_sigma(area_cm2, background, _TEMPLATE_SIGMA))
        return area_cm2, area_cm2 * fluence[:, None] / duration_s

    def _filter(self, block_met: int, boxcars: tuple[Boxcar, ...]) -> None:
        """Filter one block with a family of boxcar durations, and cache a `FilteredBlock` for each duration."""
        scanner, background = self.chunk.scanner, self.chunk.scanner.background
        area_cm2, signal_hz = self._templates(block_met, boxcars[len(boxcars) // 2].duration_s)
        series = series_of(scanner.recording, scanner.photons, background, block_met, boxcars, signal_hz)
        snr = np.array(highest_snr_in_bins(boxcars, TIME_BINS_PER_S, series))
        signals_hz = dict.fromkeys((boxcar.duration_s for boxcar in boxcars), jax.device_put(signal_hz))
        template_scanner = replace(scanner, templates=Templates(area_cm2, signals_hz))

        # `series.totals` are cumulative weighted counts above a constant background, with a margin on each side of the
        # block. Their differences give `above_steady` in each 10 ms, and `rise` is the true background above that
        # constant.
        bins_per_s, first = boxcars[0].bins_per_s, block_met - background.first_met
        margin = (len(series.totals) - BLOCK_S * bins_per_s) // 2
        above_steady = np.diff(np.asarray(series.totals)[margin : -margin : bins_per_s // TIME_BINS_PER_S, 0])
        for row, boxcar in enumerate(boxcars):
            has_estimate = background.rates(boxcar.duration_s).rate_hz[first : first + BLOCK_S] > 0
            # Mask each second in which no detector is both recording and has a background estimate.
            snr[row].reshape(BLOCK_S, -1)[~(has_estimate & (series.recorded_hz[row] > 0)).any(1)] = -np.inf
            rise = (
                np.repeat((series.rate_hz[row] - series.steady_hz) @ series.weights[0], TIME_BINS_PER_S)
                / TIME_BINS_PER_S
            )
            self._filtered[block_met, boxcar.duration_s] = FilteredBlock(
                snr[row],
                series.weights,
                series.rate_hz[row],
                series.inverse_exposure_hz[row],
                above_steady - rise,
                template_scanner,
            )

    def filtered(self, block_met: int, duration_s: float) -> FilteredBlock:
        """Return the matched filter's output for one block and one of the search's boxcar durations."""
        if (block_met, duration_s) not in self._filtered:
            self._filter(block_met, self._family_of[duration_s])
        return self._filtered[block_met, duration_s]

    def calibrated(self, duration_s: float, bins_met: np.ndarray) -> np.ndarray:
        """Measure the highest-SNR boxcar in each of some time bins as the blind search does, correcting for drift.

        The bins must lie within one second. The result has one `BOXCAR_MEASUREMENT` for each bin, and is cached.
        """
        # Nearby on-source windows share most of their off-source windows, so the same bins are asked for again.
        if (key := (duration_s, bins_met.round(3).tobytes())) not in self._measurements:
            self._measurements[key] = self._measured(duration_s, bins_met)
        return self._measurements[key]

    def _measured(self, duration_s: float, bins_met: np.ndarray) -> np.ndarray:
        """Compute the measurements that `calibrated` returns."""
        met, boxcar = int(bins_met[0]), Boxcar.of(duration_s)
        filtered, fine_per_bin = (
            self.filtered(met // BLOCK_S * BLOCK_S, duration_s),
            boxcar.bins_per_s // TIME_BINS_PER_S,
        )
        # A short boxcar has several positions within one 10 ms bin. The best position and template are chosen with a
        # fast, approximate SNR, and only that pair is calibrated.
        steps = np.arange(0, fine_per_bin, boxcar.stride_bins)
        centre_bins = ((bins_met * TIME_BINS_PER_S).astype(int)[:, None] * fine_per_bin + steps).ravel()
        observed = filtered.scanner.observe(boxcar, centre_bins)
        sigma = MatchedFilter(filtered.weights).rough_sigma(observed.counts, observed.background)
        step, template = np.divmod(sigma.reshape(len(bins_met), -1).argmax(1), len(filtered.weights))
        rows = np.arange(len(bins_met)) * len(steps) + step
        # A boxcar that lies entirely in a data gap has no expected counts, and its SNR is NaN.
        with np.errstate(invalid="ignore", divide="ignore"):
            return filtered.scanner.calibrated(boxcar, centre_bins[rows], observed[rows], template)

    def snr_series(self, span: Intervals, longest_s: float) -> SnrSeries:
        """Return the SNRs in all blocks that overlap a span, for the boxcar durations up to `longest_s`."""
        first_met = int(span.starts[0] // BLOCK_S * BLOCK_S)
        durations_s = self._durations_s[: max(int(np.searchsorted(self._durations_s, longest_s, "right")), 1)]
        blocks_met = range(first_met, int(np.ceil(span.stops[-1])), BLOCK_S)
        snr = np.array(
            [np.concatenate([self.filtered(met, duration_s).snr for met in blocks_met]) for duration_s in durations_s]
        )
        snr_series = SnrSeries(first_met, durations_s, snr)
        snr[:, ~self.chunk.searchable.contains(snr_series.bin_met)] = -np.inf
        return snr_series
