"""The two time series that are stored for a short on-source window: a light curve to plot, and counts to stack.

An on-source window is the time interval in which the user asked to look for a burst. To stack is to sum many such
windows, so as to find bursts that are too faint for any one of them. A scan is the search of one data chunk, which is
128 s of events.
"""

import math
from typing import Any

import numpy as np

from magnetrawl.followups.requests import TIME_BINS_PER_S, DayWindow
from magnetrawl.followups.scan import Scan
from magnetrawl.followups.stacking._stack import LONGEST_STACKED_S, STACK_SERIES
from magnetrawl.followups.upper_limits import (
    CURVE_BAND_KEV,
    HEADLINE,
    LIMIT_DURATIONS_S,
    UNIT_ERG_CM2,
    absorbed_area_cm2,
    column_densities_at,
    erg_per_photon,
)
from magnetrawl.records import FINE_BINS_PER_S
from magnetrawl.search import BLOCK_S
from magnetrawl.timing import Intervals

_LONGEST_DRAWN_S, _CURVE_BINS = 120, 200
"""The longest window that gets a light curve, and the number of points in that curve."""
_MIN_AREA_FRACTION = 0.5
"""A detector faces the position if it has at least this fraction of the best detector's effective area."""


class LightCurve:
    """A light curve over twice the length of an on-source window, accumulated one data chunk at a time.

    It sums the NaI detectors that face the position, or all NaI detectors in a search of the whole sky.
    """

    def __init__(self, day_window: DayWindow) -> None:
        length_s = max(day_window.window.total_s, 0.5)
        self._time_bins_per_point = math.ceil(round(2 * length_s * TIME_BINS_PER_S) / _CURVE_BINS)
        first_bin = (
            round((day_window.start_met + day_window.stop_met) / 2 * TIME_BINS_PER_S)
            - self._time_bins_per_point * _CURVE_BINS // 2
        )
        self._edges = first_bin + self._time_bins_per_point * np.arange(_CURVE_BINS + 1)
        self._is_wanted = length_s <= _LONGEST_DRAWN_S
        self._groups: np.ndarray | None = None
        self._counts, self._background = np.zeros(_CURVE_BINS), np.zeros(_CURVE_BINS)

    def _chosen_groups(self, scan: Scan, met: float) -> np.ndarray:
        """Return a mask of the channel groups to sum: those in the plotted band, of the chosen detectors."""
        groups = scan.chunk.recording.groups
        in_band = groups.nai_overlapping(CURVE_BAND_KEV) & scan.chunk.has_group
        if scan.direction is None:
            return in_band
        # Each detector's effective area in the band, for the magnetar spectrum, in the 16 s block that contains `met`.
        by_detector = np.bincount(groups.detector, scan.area_cm2(int(met // BLOCK_S * BLOCK_S))[0, 0] * in_band)
        return in_band & (by_detector >= _MIN_AREA_FRACTION * by_detector.max())[groups.detector]

    def add(self, scan: Scan) -> None:
        """Add the counts and the expected background from the scan's data chunk."""
        span, scanner = scan.chunk.span, scan.chunk.scanner
        # Points outside this chunk shrink to zero width, and so receive nothing from it.
        edges = self._edges.clip(*(round(met * TIME_BINS_PER_S) for met in (span.starts[0], span.stops[0])))
        if not self._is_wanted or edges[0] == edges[-1]:
            return
        edges_met = edges / TIME_BINS_PER_S
        if self._groups is None:
            self._groups = self._chosen_groups(scan, edges_met[0])
        rate_hz = scanner.background.rates(scanner.settings.durations_s[0]).rate_hz
        rate_hz = rate_hz[edges_met[:-1].astype(int) - scanner.background.first_met] * self._groups
        exposure_s = scanner.recording.exposure_s(edges_met[:-1], edges_met[1:])[:, scanner.recording.groups.detector]
        # The photons are counted in finer bins, of 1 ms, so the edges are converted to those.
        counts = np.diff(scanner.photons.running_counts(edges * (FINE_BINS_PER_S // TIME_BINS_PER_S)), axis=0)
        self._counts += (counts * (rate_hz > 0)).sum(1)
        self._background += (rate_hz * exposure_s).sum(1)

    def columns(self) -> dict[str, Any]:
        """Return the light curve as columns of `FOLLOWUP_PARTS`, or an empty dict if it has no data."""
        if not self._background.any():
            return {}
        bin_s, has_data = self._time_bins_per_point / TIME_BINS_PER_S, np.where(self._background > 0, 1, np.nan)
        return {
            "curve_start_met": self._edges[0] / TIME_BINS_PER_S,
            "curve_bin_s": bin_s,
            "curve_hz": has_data * self._counts / bin_s,
            "curve_background_hz": has_data * self._background / bin_s,
        }


class StackSeries:
    """The matched filter's output in each 10 ms time bin of an on-source window, in a form that can be stacked.

    The counts are filtered with the magnetar template, and weighted by the expected signal per unit fluence over the
    variance. With these weights, a plain sum is optimal for windows of different sensitivity. A time bin that was not
    searched has zero weight.
    """

    def __init__(self, day_window: DayWindow) -> None:
        self._first_bin = round(day_window.start_met * TIME_BINS_PER_S)
        is_wanted = day_window.direction is not None and day_window.window.total_s <= LONGEST_STACKED_S + 1e-3
        self._values = np.zeros(
            (len(STACK_SERIES), round(day_window.window.total_s * TIME_BINS_PER_S) if is_wanted else 0)
        )

    def add(self, scan: Scan, times: Intervals) -> None:
        """Fill in the quantities of `STACK_SERIES` for the time bins that lie in the given searched times."""
        time_bin = self._first_bin + np.arange(self._values.shape[1])
        met = (time_bin + 0.5) / TIME_BINS_PER_S
        if not (is_searched := times.contains(met)).any():
            return
        # The scan is filtered in blocks of `BLOCK_S` seconds.
        block, bin_in_block = np.divmod(time_bin, BLOCK_S * TIME_BINS_PER_S)
        spectrum, duration = HEADLINE  # The indices of the magnetar spectrum and of the duration 0.1 s.
        durations_s = np.array(scan.chunk.config.search.durations_s)
        # The search's boxcar (time interval in which counts are summed) that is nearest to that duration.
        boxcar_s = durations_s[np.abs(np.log(durations_s / LIMIT_DURATIONS_S[duration])).argmin()]
        photons = UNIT_ERG_CM2 / erg_per_photon(scan.chunk.config.spectra.fluence_band_kev)[spectrum]
        columns_g_cm2 = column_densities_at(scan, met)
        # Time bins in one block and behind one column density of the atmosphere share their expected signal.
        for number, column_g_cm2 in np.unique(np.column_stack([block, columns_g_cm2])[is_searched], axis=0):
            selected = is_searched & (block == number) & (columns_g_cm2 == column_g_cm2)
            filtered = scan.filtered(int(number) * BLOCK_S, boxcar_s)
            counts = photons * absorbed_area_cm2(scan, met[selected][0], column_g_cm2)[spectrum]
            weights, background = (
                filtered.weights[spectrum],
                filtered.rate_hz[bin_in_block[selected] // TIME_BINS_PER_S] / TIME_BINS_PER_S,
            )
            variance = background @ weights**2
            gain = counts @ weights / np.maximum(variance, 1e-12)
            # The weighted net counts, their variance and third cumulant in noise, and the variance that a burst adds.
            self._values[:, selected] = [
                gain * filtered.excess[bin_in_block[selected]],
                gain**2 * variance,
                gain**3 * (background @ weights**3),
                gain**2 * (counts @ weights**2),
            ]

    def columns(self) -> dict[str, Any]:
        """Return the series as a column of `FOLLOWUP_PARTS`, or an empty dict if nothing was filled in."""
        return {"stack_series": self._values.ravel()} if self._values.any() else {}
