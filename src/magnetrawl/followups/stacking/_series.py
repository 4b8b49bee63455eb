"""What is kept of a short window's course in time: a light curve to draw, and matched counts to stack."""

import math
from typing import Any

import numpy as np

from magnetrawl.followups.requests import CELLS_PER_S, DayWindow
from magnetrawl.followups.scan import Scan
from magnetrawl.followups.stacking._stack import LONGEST_STACKED_S, STACK_SERIES
from magnetrawl.followups.upper_limits import (
    CURVE_BAND_KEV,
    HEADLINE,
    LIMIT_DURATIONS_S,
    UNIT_ERG_CM2,
    area_through_air_cm2,
    columns_at,
    erg_per_photon,
)
from magnetrawl.records import FINE_BINS_PER_S
from magnetrawl.search import BLOCK_S
from magnetrawl.timing import Intervals

_LONGEST_DRAWN_S, _CURVE_BINS = 120, 200
_LIT_SHARE = 0.5


class LightCurve:
    """Over twice the window: of the NaI that face the position, or of all."""

    def __init__(self, part: DayWindow) -> None:
        length_s = max(part.window.total_s, 0.5)
        self._bin_cells = math.ceil(round(2 * length_s * CELLS_PER_S) / _CURVE_BINS)
        first_cell = round((part.start_met + part.stop_met) / 2 * CELLS_PER_S) - self._bin_cells * _CURVE_BINS // 2
        self._edges = first_cell + self._bin_cells * np.arange(_CURVE_BINS + 1)
        self._is_wanted = length_s <= _LONGEST_DRAWN_S
        self._groups: np.ndarray | None = None
        self._counts, self._background = np.zeros(_CURVE_BINS), np.zeros(_CURVE_BINS)

    def _chosen_groups(self, scan: Scan, met: float) -> np.ndarray:
        groups = scan.section.recording.groups
        in_band = groups.nai_overlapping(CURVE_BAND_KEV) & scan.section.has_group
        if scan.direction is None:
            return in_band
        by_detector = np.bincount(groups.detector, scan.area_cm2(int(met // BLOCK_S * BLOCK_S))[0, 0] * in_band)
        return in_band & (by_detector >= _LIT_SHARE * by_detector.max())[groups.detector]

    def add(self, scan: Scan) -> None:
        span, scanner = scan.section.span, scan.section.scanner
        edges = self._edges.clip(*(round(met * CELLS_PER_S) for met in (span.starts[0], span.stops[0])))
        if not self._is_wanted or edges[0] == edges[-1]:
            return
        edges_met = edges / CELLS_PER_S
        if self._groups is None:
            self._groups = self._chosen_groups(scan, edges_met[0])
        rate_hz = scanner.background.rates(scanner.settings.durations_s[0]).rate_hz
        rate_hz = rate_hz[edges_met[:-1].astype(int) - scanner.background.first_met] * self._groups
        exposure_s = scanner.recording.exposure_s(edges_met[:-1], edges_met[1:])[:, scanner.recording.groups.detector]
        counts = np.diff(scanner.photons.running_counts(edges * (FINE_BINS_PER_S // CELLS_PER_S)), axis=0)
        self._counts += (counts * (rate_hz > 0)).sum(1)
        self._background += (rate_hz * exposure_s).sum(1)

    def columns(self) -> dict[str, Any]:
        if not self._background.any():
            return {}
        bin_s, has_data = self._bin_cells / CELLS_PER_S, np.where(self._background > 0, 1, np.nan)
        return {
            "curve_start_met": self._edges[0] / CELLS_PER_S,
            "curve_bin_s": bin_s,
            "curve_hz": has_data * self._counts / bin_s,
            "curve_background_hz": has_data * self._background / bin_s,
        }


class StackSeries:
    """Each cell's counts through the magnetar template, weighted by what they tell of a burst's fluence.

    The weights make windows of any sensitivity add up best. A cell that was not searched has none.
    """

    def __init__(self, part: DayWindow) -> None:
        self._first_cell = round(part.start_met * CELLS_PER_S)
        is_wanted = part.direction is not None and part.window.total_s <= LONGEST_STACKED_S + 1e-3
        self._values = np.zeros((len(STACK_SERIES), round(part.window.total_s * CELLS_PER_S) if is_wanted else 0))

    def add(self, scan: Scan, times: Intervals) -> None:
        cell = self._first_cell + np.arange(self._values.shape[1])
        met = (cell + 0.5) / CELLS_PER_S
        if not (is_searched := times.contains(met)).any():
            return
        block, place = np.divmod(cell, BLOCK_S * CELLS_PER_S)
        spectrum, duration = HEADLINE
        durations_s = np.array(scan.section.config.search.durations_s)
        boxcar_s = durations_s[np.abs(np.log(durations_s / LIMIT_DURATIONS_S[duration])).argmin()]
        photons = UNIT_ERG_CM2 / erg_per_photon(scan.section.config.spectra.fluence_band_kev)[spectrum]
        columns_g_cm2 = columns_at(scan, met)
        for number, column_g_cm2 in np.unique(np.column_stack([block, columns_g_cm2])[is_searched], axis=0):
            own = is_searched & (block == number) & (columns_g_cm2 == column_g_cm2)
            filtered = scan.filtered(int(number) * BLOCK_S, boxcar_s)
            counts = photons * area_through_air_cm2(scan, met[own][0], column_g_cm2)[spectrum]
            weights, background = filtered.weights[spectrum], filtered.rate_hz[place[own] // CELLS_PER_S] / CELLS_PER_S
            variance = background @ weights**2
            gain = counts @ weights / np.maximum(variance, 1e-12)
            self._values[:, own] = [
                gain * filtered.excess[place[own]],
                gain**2 * variance,
                gain**3 * (background @ weights**3),
                gain**2 * (counts @ weights**2),
            ]

    def columns(self) -> dict[str, Any]:
        return {"stack_series": self._values.ravel()} if self._values.any() else {}
