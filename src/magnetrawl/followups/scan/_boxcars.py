"""The SNR of every boxcar in a span, toward one position or over the whole sky, kept as the loudest in each 10 ms."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np

from magnetrawl.followups.requests import CELLS_PER_S
from magnetrawl.followups.scan._chunk import SECTION_S, Section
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
"""The weights toward a position suit a burst of this SNR."""


class Filtered(NamedTuple):
    """One block of data, filtered with one boxcar."""

    snr: np.ndarray
    """The highest in each cell, corrected for skewness but not for drift."""
    weights: np.ndarray
    """(templates, groups)."""
    rate_hz: np.ndarray
    """The background, (seconds, groups)."""
    inverse_exposure_hz: np.ndarray
    excess: np.ndarray
    """The first template's weighted counts less their background, (cells,)."""
    scanner: Scanner
    """The blind search's, with these templates in place of its bank."""


@dataclass
class Sweep:
    """The loudest boxcar of each width in each cell. Where there is none, or it is masked, the SNR is −∞."""

    first_met: int
    durations_s: np.ndarray
    snr: np.ndarray
    """(durations, cells)."""

    @cached_property
    def cell_met(self) -> np.ndarray:
        """The middle of each cell."""
        return self.first_met + (np.arange(self.snr.shape[1]) + 0.5) / CELLS_PER_S

    def mask(self, times: Intervals) -> None:
        """Leave out every boxcar that reaches into these times."""
        for duration_s, snr in zip(self.durations_s, self.snr, strict=True):
            snr[times.padded(duration_s / 2 + 1 / CELLS_PER_S).select(self.cell_met)] = -np.inf


class Scan:
    """Of one section, toward one direction or the whole sky. Blocks are scanned when first needed."""

    def __init__(self, section: Section, direction: np.ndarray | None) -> None:
        self.section, self.direction, self._config = section, direction, section.config
        self._durations_s = np.array(self._config.search.durations_s)
        families = boxcar_families(self._config.search.durations_s)
        self._family_of = {boxcar.duration_s: family for family in families for boxcar in family}
        self._blocks_met = range(section.start_met - BLOCK_S, section.start_met + SECTION_S + BLOCK_S, BLOCK_S)
        self._filtered: dict[tuple[int, float], Filtered] = {}
        self._hits: dict[tuple[float, bytes], np.ndarray] = {}

    @cached_property
    def _areas_cm2(self) -> np.ndarray:
        assert self.direction is not None
        pointings = [self.section.attitude.at(met + BLOCK_S / 2) for met in self._blocks_met]
        blur_deg = self._config.followup_search.response_blur_deg
        return self.section.directed.along_orbit(self.section.edges_kev, pointings, self.direction, blur_deg)

    def area_cm2(self, block_met: int) -> np.ndarray:
        """At the position, and then around it, (5, searched spectra, groups)."""
        return self._areas_cm2[self._blocks_met.index(block_met)]

    def _templates(self, block_met: int, duration_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Give each template's counts per unit photon fluence, and its count rates at its detection limit."""
        if self.direction is None:
            bank, first = self.section.scanner.templates, slice(self._config.followup_search.sky_templates)
            return bank.area_cm2[first], np.asarray(bank.signal_hz[duration_s])[first]
        area_cm2 = self.area_cm2(block_met).mean(0) * self.section.has_group
        background = self.section.recording.groups.nominal_rates_hz * duration_s
        fluence = np.asarray(amplitude_for_sigma(area_cm2, background, _TEMPLATE_SIGMA))
        return area_cm2, area_cm2 * fluence[:, None] / duration_s

    def _filter(self, block_met: int, boxcars: tuple[Boxcar, ...]) -> None:
        """Filter one block with a family of boxcars, and keep the results."""
        scanner, background = self.section.scanner, self.section.scanner.background
        area_cm2, signal_hz = self._templates(block_met, boxcars[len(boxcars) // 2].duration_s)
        series = series_of(scanner.recording, scanner.photons, background, block_met, boxcars, signal_hz)
        snr = np.array(highest_snr_in_bins(boxcars, CELLS_PER_S, series))
        signals_hz = dict.fromkeys((each.duration_s for each in boxcars), jax.device_put(signal_hz))
        own_scanner = replace(scanner, templates=Templates(area_cm2, signals_hz))

        bins_per_s, first = boxcars[0].bins_per_s, block_met - background.first_met
        margin = (len(series.totals) - BLOCK_S * bins_per_s) // 2
        above_steady = np.diff(np.asarray(series.totals)[margin : -margin : bins_per_s // CELLS_PER_S, 0])
        for row, boxcar in enumerate(boxcars):
            has_estimate = background.rates(boxcar.duration_s).rate_hz[first : first + BLOCK_S] > 0
            snr[row].reshape(BLOCK_S, -1)[~(has_estimate & (series.recorded_hz[row] > 0)).any(1)] = -np.inf
            rise = np.repeat((series.rate_hz[row] - series.steady_hz) @ series.weights[0], CELLS_PER_S) / CELLS_PER_S
            self._filtered[block_met, boxcar.duration_s] = Filtered(
                snr[row],
                series.weights,
                series.rate_hz[row],
                series.inverse_exposure_hz[row],
                above_steady - rise,
                own_scanner,
            )

    def filtered(self, block_met: int, duration_s: float) -> Filtered:
        """Give one block's results for one of the search's boxcars."""
        if (block_met, duration_s) not in self._filtered:
            self._filter(block_met, self._family_of[duration_s])
        return self._filtered[block_met, duration_s]

    def calibrated(self, duration_s: float, cells_met: np.ndarray) -> np.ndarray:
        """Measure the loudest boxcar in some cells of one second as the blind search does, and give these hits."""
        # Windows that lie near each other have most of their like windows in common.
        if (key := (duration_s, cells_met.round(3).tobytes())) not in self._hits:
            self._hits[key] = self._measured(duration_s, cells_met)
        return self._hits[key]

    def _measured(self, duration_s: float, cells_met: np.ndarray) -> np.ndarray:
        met, boxcar = int(cells_met[0]), Boxcar.of(duration_s)
        filtered, cell_bins = self.filtered(met // BLOCK_S * BLOCK_S, duration_s), boxcar.bins_per_s // CELLS_PER_S
        steps = np.arange(0, cell_bins, boxcar.stride_bins)
        centre_bins = ((cells_met * CELLS_PER_S).astype(int)[:, None] * cell_bins + steps).ravel()
        observed = filtered.scanner.observe(boxcar, centre_bins)
        sigma = MatchedFilter(filtered.weights).rough_sigma(observed.counts, observed.background)
        step, template = np.divmod(sigma.reshape(len(cells_met), -1).argmax(1), len(filtered.weights))
        rows = np.arange(len(cells_met)) * len(steps) + step
        # A boxcar that falls wholly into a gap has no counts to expect, and its SNR is NaN.
        with np.errstate(invalid="ignore", divide="ignore"):
            return filtered.scanner.calibrated(boxcar, centre_bins[rows], observed[rows], template)

    def sweep(self, span: Intervals, longest_s: float) -> Sweep:
        """Over the blocks that a span touches, with boxcars up to this width."""
        first_met = int(span.starts[0] // BLOCK_S * BLOCK_S)
        durations_s = self._durations_s[: max(int(np.searchsorted(self._durations_s, longest_s, "right")), 1)]
        blocks_met = range(first_met, int(np.ceil(span.stops[-1])), BLOCK_S)
        snr = np.array([np.concatenate([self.filtered(met, each).snr for met in blocks_met]) for each in durations_s])
        sweep = Sweep(first_met, durations_s, snr)
        snr[:, ~self.section.searchable.contains(sweep.cell_met)] = -np.inf
        return sweep
