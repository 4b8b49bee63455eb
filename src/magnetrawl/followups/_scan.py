"""The SNR of every boxcar in a span, toward one position or over the whole sky, kept as the loudest in each 10 ms."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from magnetrawl.followups._kernels import accumulate, add_photons, loudest_in_cells
from magnetrawl.followups._part import CELLS_PER_S
from magnetrawl.followups._section import BLOCK_S, SECTION_S, Section
from magnetrawl.gbm import Pointing
from magnetrawl.records import Boxcar
from magnetrawl.search import amplitude_for_sigma
from magnetrawl.sky import normalized, separation_deg
from magnetrawl.timing import Intervals

_FAMILY_EDGES_S = (0.0101, 0.1001, 0.6, 2.0)
"""Boxcars between two of these widths share weights and background. The whole sky saves time without the first."""
_SAME_EARTH_DEG = 8
_TEMPLATE_SIGMA = 5.0
"""The weights toward a position suit a burst of this SNR."""


class Filter(NamedTuple):
    """Eq. 1 for one family of boxcars in one block."""

    weights: np.ndarray
    """(groups, templates)."""
    rate_hz: np.ndarray
    """The background, (seconds, groups)."""
    inverse_exposure_hz: np.ndarray

    def moments(self, width_s: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean, deviation and skewness of a boxcar's weighted sum on pure background, (seconds, templates)."""
        counts, squares = self.rate_hz * np.float32(width_s), self.weights**2
        poisson_variance = np.maximum(counts @ squares, 1e-12)
        variance = poisson_variance + (counts * self.inverse_exposure_hz * np.float32(width_s)) @ squares
        return counts @ self.weights, np.sqrt(variance), counts @ (squares * self.weights) / poisson_variance**1.5


class _Block(NamedTuple):
    snr: np.ndarray
    """(boxcars, cells)."""
    centre_met: np.ndarray
    excess: np.ndarray
    """The first template's weighted sum less its background, (cells,)."""


@dataclass
class Sweep:
    """The loudest boxcar of each width in each cell. Where there is none, or it is masked, the SNR is −∞."""

    first_met: int
    durations_s: np.ndarray
    snr: np.ndarray
    """(durations, cells)."""
    centre_met: np.ndarray

    @cached_property
    def cell_met(self) -> np.ndarray:
        """The middle of each cell."""
        return self.first_met + (np.arange(self.snr.shape[1]) + 0.5) / CELLS_PER_S

    def mask(self, times: Intervals) -> None:
        """Leave out every boxcar that reaches into these times."""
        for duration_s, snr in zip(self.durations_s, self.snr, strict=True):
            snr[times.padded(duration_s / 2 + 1 / CELLS_PER_S).select(self.cell_met)] = -np.inf


def _ring(direction: np.ndarray, radius_deg: float) -> np.ndarray:
    """A direction, and four around it."""
    across = np.linalg.svd(direction[None])[2][1:]
    return normalized(direction + np.tan(np.radians(radius_deg)) * np.vstack([np.zeros(3), across, -across]))


class Scan:
    """Of one section, toward one direction or the whole sky. Blocks are scanned when first needed."""

    def __init__(self, section: Section, direction: np.ndarray | None) -> None:
        self.section, self.direction, self._config = section, direction, section.config
        self._durations_s = np.array(self._config.search.durations_s)
        self._family_edges_s = _FAMILY_EDGES_S[1:] if direction is None else _FAMILY_EDGES_S
        self._family = np.digitize(self._durations_s, self._family_edges_s)
        self._first_block_met = section.start_met - BLOCK_S
        self._areas_cm2: dict[int, np.ndarray] = {}
        self._filters: dict[tuple[int, int], Filter] = {}
        self._blocks: dict[tuple[int, int], _Block] = {}

    @cached_property
    def _pointings(self) -> list[Pointing]:
        """In the middle of each block of the section, and of one more on either side."""
        blocks_met = range(self._first_block_met, self.section.start_met + SECTION_S + BLOCK_S, BLOCK_S)
        return [self.section.attitude.at(met + BLOCK_S / 2) for met in blocks_met]

    def area_cm2(self, block_met: int) -> np.ndarray:
        """At the position, and then around it, (5, searched spectra, groups)."""
        assert self.direction is not None
        block, middle = (block_met - self._first_block_met) // BLOCK_S, len(self._pointings) // 2
        # What the Earth scatters changes slowly with its place, so one folding serves all blocks but those of a slew.
        earths = self._pointings[block].earth_spacecraft, self._pointings[middle].earth_spacecraft
        folded = middle if separation_deg(*earths) < _SAME_EARTH_DEG else block
        if folded not in self._areas_cm2:
            ring = _ring(self.direction, self._config.followup_search.response_blur_deg)
            directions = np.vstack([pointing.to_spacecraft(ring) for pointing in self._pointings])
            area_cm2 = self.section.area_cm2(directions, self._pointings[folded].earth_spacecraft)
            self._areas_cm2[folded] = area_cm2.reshape(len(self._pointings), len(ring), *area_cm2.shape[1:])
        return self._areas_cm2[folded][block]

    def _signal_hz(self, block_met: int, duration_s: float) -> np.ndarray:
        """Each template's count rates at its detection limit, (templates, groups)."""
        scanner = self.section.scanner
        if self.direction is None:
            return np.asarray(scanner.templates.signal_hz[duration_s])[: self._config.followup_search.sky_templates]
        area_cm2 = self.area_cm2(block_met).mean(0) * self.section.has_group
        background = scanner.recording.groups.nominal_rates_hz * duration_s
        return area_cm2 * np.asarray(amplitude_for_sigma(area_cm2, background, _TEMPLATE_SIGMA))[:, None] / duration_s

    def family_of(self, duration_s: float) -> int:
        return int(np.digitize(duration_s, self._family_edges_s))

    def filter(self, block_met: int, family: int) -> Filter:
        if (block_met, family) not in self._filters:
            durations_s, background = self._durations_s[self._family == family], self.section.scanner.background
            seconds = slice(block_met - background.first_met, block_met - background.first_met + BLOCK_S)
            rate_hz, by_detector_hz = (array[seconds] for array in background.rates(durations_s[-1]))
            inverse_exposure_hz = by_detector_hz[:, self.section.recording.groups.detector]
            typical_hz = rate_hz.sum(0) / np.maximum((rate_hz > 0).sum(0), 1)
            signal_hz = self._signal_hz(block_met, float(durations_s[len(durations_s) // 2]))
            weights = np.log1p(signal_hz / np.where(typical_hz > 0, typical_hz, np.inf)).T
            # A second without an estimate for some detector takes the block's, and a doubt to match.
            self._filters[block_met, family] = Filter(
                np.ascontiguousarray(weights, "f4"),
                np.where(rate_hz > 0, rate_hz, typical_hz).astype("f4"),
                np.where(rate_hz > 0, inverse_exposure_hz, inverse_exposure_hz.max(0)),
            )
        return self._filters[block_met, family]

    def _weighted_counts(self, span: Intervals, bins_per_s: int, weights: np.ndarray) -> np.ndarray:
        """In each bin of a span, after a first row that is spare, (1 + bins, templates)."""
        recording, coarse = self.section.recording, self.section.scanner.coarse
        first_bin, bins = round(span.starts[0] * bins_per_s), round(span.total_s * bins_per_s)
        if bins_per_s == coarse.bins_per_s:
            row = first_bin - coarse.first_bin
            return np.diff(coarse.cumulative[row - 1 : row + bins + 1], axis=0).astype("f4") @ weights
        sums = np.zeros((bins + 1, weights.shape[1]), "f4")
        with_unused = np.vstack([weights, np.zeros_like(weights[:1])])
        for piece, group_of_channel in zip(recording.pieces, recording.group_of_channel, strict=True):
            inside = piece.during(span).unpacked()
            add_photons(sums[1:], (first_bin, bins_per_s), inside.met, inside.channel, with_unused[group_of_channel])
        return sums

    def _totals(self, span: Intervals, bins_per_s: int, weights: np.ndarray, rate_hz: np.ndarray) -> np.ndarray:
        """Running totals of the weighted counts less this background. A detector that is off adds nothing."""
        sums = self._weighted_counts(span, bins_per_s, weights)
        for number, dead in self.section.dead_times.items():
            own = self.section.recording.groups.detector == number
            if rate_hz[own].any() and len(dead & span):
                edges_met = span.starts[0] + np.arange(len(sums)) / bins_per_s
                sums[1:] += np.outer(np.diff(dead.elapsed_s(edges_met)).astype("f4"), rate_hz[own] @ weights[own])
        accumulate(sums, rate_hz @ weights / np.float32(bins_per_s))
        return sums

    def _scanned(self, block_met: int, family: int) -> _Block:
        boxcars = [Boxcar.of(duration_s) for duration_s in self._durations_s[self._family == family]]
        bins_per_s, cells = boxcars[0].bins_per_s, BLOCK_S * CELLS_PER_S
        cell_bins, margin_bins = bins_per_s // CELLS_PER_S, boxcars[-1].width_bins // 2 + 1
        matched = self.filter(block_met, family)
        steady_hz = matched.rate_hz.mean(0)
        span = Intervals.of(block_met, block_met + BLOCK_S).padded(margin_bins / bins_per_s)
        totals = self._totals(span, bins_per_s, matched.weights, steady_hz)

        snr, centre_met = np.full((len(boxcars), cells), -np.inf, "f4"), np.zeros((len(boxcars), cells))
        for boxcar, own_snr, own_centre_met in zip(boxcars, snr, centre_met, strict=True):
            mean, deviation, skewness = matched.moments(boxcar.width_s)
            mean -= steady_hz @ matched.weights * np.float32(boxcar.width_s)
            layout = margin_bins - boxcar.width_bins // 2, boxcar.width_bins, boxcar.stride_bins, cell_bins
            centre_bin = np.zeros(cells, np.int64)
            loudest_in_cells(totals, layout, mean, deviation, skewness, own_snr, centre_bin)
            own_centre_met[:] = block_met + (centre_bin + boxcar.width_bins % 2 / 2) / bins_per_s
        rise = np.repeat((matched.rate_hz - steady_hz) @ matched.weights[:, 0], CELLS_PER_S) / CELLS_PER_S
        return _Block(snr, centre_met, np.diff(totals[margin_bins::cell_bins, 0])[:cells] - rise)

    def block(self, block_met: int, family: int) -> _Block:
        if (block_met, family) not in self._blocks:
            self._blocks[block_met, family] = self._scanned(block_met, family)
        return self._blocks[block_met, family]

    def sweep(self, span: Intervals, longest_s: float) -> Sweep:
        """Over the blocks that a span touches, with boxcars up to this width."""
        first_met = int(span.starts[0] // BLOCK_S * BLOCK_S)
        count = max(int(np.searchsorted(self._durations_s, longest_s, "right")), 1)
        blocks_met, families = range(first_met, int(np.ceil(span.stops[-1])), BLOCK_S), np.unique(self._family[:count])
        blocks = [[self.block(block_met, family) for block_met in blocks_met] for family in families]
        snr = np.block([[block.snr for block in row] for row in blocks])[:count]
        centre_met = np.block([[block.centre_met for block in row] for row in blocks])[:count]
        sweep = Sweep(first_met, self._durations_s[:count], snr, centre_met)
        snr[:, ~self.section.searchable.contains(sweep.cell_met)] = -np.inf
        return sweep
