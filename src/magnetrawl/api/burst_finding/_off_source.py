"""The background of `read_burst`: a polynomial fitted to the off-source data on both sides of an interval.

The search's rolling background is made for signals of up to 10 s, and its running median mistakes much of a long burst
for background. Here the times that the search excludes are therefore only a starting point. Each long excluded interval
is extended for as long as there is an excess next to it, and the remaining data are fitted.

Off-source data are those without a burst's emission. A gap is an interval that is left out of the fit, and across which
the polynomial is interpolated.
"""

import math
from collections.abc import Mapping

import numpy as np

from magnetrawl.config import Search, Window
from magnetrawl.gbm import NAI, Events, binned_spectra
from magnetrawl.search import BACKGROUND_BINS_PER_S, find_excluded_bins
from magnetrawl.timing import Intervals

_MIN_SIDE_S = 3
"""One side of an interval needs this much off-source exposure to count as constraining the polynomial."""
_SOFT_BAND_TOP_KEV = 50
"""Bursts are sought in the counts below this energy, and in the counts at all energies."""
_STEPS_PER_WINDOW = 64
"""The number of times at which `across` evaluates the background within an interval."""
_TRIED_GROWTH_S = 2 ** np.arange(8)
"""The lengths, from 1 to 128 s, by which an excluded interval is tentatively extended."""


def _excluded_times(events: Mapping[str, Events], edges_met: np.ndarray, settings: Search) -> Intervals:
    """Return the times (MET) that the search would exclude from its background, in the sum of these detectors."""
    counts, live = [], []
    for own in events.values():
        spectra, is_soft = binned_spectra(own, edges_met), own.edges_kev[1:] <= _SOFT_BAND_TOP_KEV
        # A bin is used only if the detector has data throughout it.
        live.append(np.diff(own.live.elapsed_s(edges_met)) > 0.999 / BACKGROUND_BINS_PER_S)
        counts += [spectra[:, is_soft].sum(1) * live[-1], spectra[:, ~is_soft].sum(1) * live[-1]]
    # Each detector has a soft and a hard column. One band is the soft columns, and the other is all columns.
    detector, bands = np.repeat(np.arange(len(events)), 2), np.tile([[True, False], [True, True]], len(events))
    band_counts = np.column_stack(counts).astype("f4")
    # A bin is excluded if its rate is `loud_sigma` standard deviations above the running median.
    excluded = find_excluded_bins(band_counts, np.column_stack(live), detector, bands, settings.loud_sigma)
    return Intervals.where(excluded, edges_met)


class OffSource:
    """Each detector's background counts by second and energy channel, from which the background at any time is fitted.

    Parameters
    ----------
    events
        A few minutes of each detector's events, by detector.
    met
        The burst's time. All other times are in seconds from it.
    facing
        The detectors that face the source, in which the burst's faint emission is sought.
    search, window
        The config sections `search` and `window`. The second sets how a burst's fit interval is found.
    """

    def __init__(
        self, events: Mapping[str, Events], met: float, facing: list[str], search: Search, window: Window
    ) -> None:
        self._search, self._window, self._facing = search, window, facing
        first = math.floor(min(own.live.starts[0] for own in events.values()) - met)
        stop = math.ceil(max(own.live.stops[-1] for own in events.values()) - met)
        edges_s = np.arange(first, stop + 1.0)
        bin_edges_met = (
            met + np.arange(first * BACKGROUND_BINS_PER_S, stop * BACKGROUND_BINS_PER_S + 1) / BACKGROUND_BINS_PER_S
        )
        # The source's bursts show best in the detectors that face it, and other bursts in the sum of all NaI detectors.
        excluded = Intervals.of()
        for names in (facing, [name for name in events if name in NAI] or facing):
            excluded |= _excluded_times({name: events[name] for name in names}, bin_edges_met, search)
        off_source = {name: own.during(~excluded) for name, own in events.items()}
        self._time_s = edges_s[:-1] + 0.5
        self._counts = {name: binned_spectra(own, met + edges_s).astype(float) for name, own in off_source.items()}
        self._totals = {name: counts.sum(1) for name, counts in self._counts.items()}
        self._exposure_s = {name: np.diff(own.live.elapsed_s(met + edges_s)) for name, own in off_source.items()}
        self._has_width = {name: np.diff(own.edges_kev) > 0 for name, own in events.items()}

        self.emission_s = Intervals.of()
        """The whole seconds excluded for long or faint emission. A brief burst is excluded only while it lasts."""
        self._find_emission(excluded.shifted(-met))

    def _find_emission(self, excluded_s: Intervals) -> None:
        """Set `emission_s` by extending and padding the burst's own time and each long excluded interval."""
        # `long_episode_s` is the length above which the search counts continuous emission as long.
        is_long = excluded_s.stops - excluded_s.starts > self._search.long_episode_s
        seeds = Intervals.of(np.floor(excluded_s.starts[is_long]), np.ceil(excluded_s.stops[is_long]))
        self.emission_s = seeds
        # A seed is an interval from which emission is grown. Those that start nearest to the burst's time come first.
        for seed_s in sorted([(0.0, 0.0), *zip(seeds.starts, seeds.stops, strict=True)], key=lambda ends: abs(ends[0])):
            span_s = self._gap_s(seed_s)
            while wider_s := self._grown(span_s):
                span_s = self._gap_s(wider_s)
                self.emission_s |= Intervals.of(*span_s)
        # Pad the emission, since tails and precursors continue below the noise, but keep half the data on each side.
        spans = zip(self.emission_s.starts, self.emission_s.stops, strict=True)
        has_data = np.any([self._exposure_s[name] > 0 for name in self._facing], axis=0)
        off_source_s = self._time_s[has_data & ~self.emission_s.contains(self._time_s)]
        for start_s, stop_s in list(spans):
            spare_s = np.array([np.sum(off_source_s < start_s), np.sum(off_source_s > stop_s)]) / 2
            before_s, after_s = np.floor(np.minimum(self._window.padding_fraction * (stop_s - start_s), spare_s))
            self.emission_s |= Intervals.of(start_s - before_s, stop_s + after_s)

    def _gap_s(self, window_s: tuple[float, float]) -> tuple[float, float]:
        """Return the gap to leave out of the fit: the interval in whole seconds, with any emission it touches."""
        start_s, stop_s = np.floor(window_s[0]), np.ceil(window_s[1])
        touched = (self.emission_s.stops >= start_s) & (self.emission_s.starts <= stop_s)
        return self.emission_s.starts[touched].min(initial=start_s), self.emission_s.stops[touched].max(initial=stop_s)

    def _sides(self, detector: str, gap_s: tuple[float, float]) -> list[np.ndarray]:
        """Return the indices of the nearest off-source seconds before a gap, and of those after it."""
        exposure_s = self._exposure_s[detector] * ~self.emission_s.contains(self._time_s)
        # Each side gets as much exposure as in the search: a multiple of the gap's length, within fixed limits.
        length_s = np.clip(self._search.background_window_durations * np.ptp(gap_s), *self._search.background_window_s)
        before = np.flatnonzero((exposure_s > 0) & (self._time_s < gap_s[0]))[::-1]
        after = np.flatnonzero((exposure_s > 0) & (self._time_s > gap_s[1]))
        return [side[: np.cumsum(exposure_s[side]).searchsorted(length_s) + 1] for side in (before, after)]

    def _count_usable_sides(self, detector: str, sides: list[np.ndarray]) -> int:
        """Count the sides (0, 1 or 2) that have enough off-source exposure to constrain the polynomial."""
        return sum(self._exposure_s[detector][side].sum() >= _MIN_SIDE_S for side in sides)

    def _weights(self, detector: str, gap_s: tuple[float, float], time_s: np.ndarray) -> tuple[np.ndarray, ...] | None:
        """Return the off-source seconds, and the weight of each one's counts in the fitted rate at each time.

        The weights have the shape (times, seconds). The polynomial is a line, or a parabola if the detector's total
        counts have a significant curvature. With data on one side only, it is a constant, or a line if the slope is
        significant. The result is None if neither side has enough data.
        """
        sides = self._sides(detector, gap_s)
        if not (n_sides := self._count_usable_sides(detector, sides)):
            return None
        seconds, centre_s = np.concatenate(sides), np.mean(gap_s)
        root_s, counts = np.sqrt(self._exposure_s[detector][seconds]), self._totals[detector][seconds]
        # Fit the rates by least squares, weighted by exposure. The QR decomposition makes the three terms orthogonal,
        # so that the last one, the slope for one side or the curvature for two, can be tested alone.
        basis, triangle = np.linalg.qr(root_s[:, None] * np.vander(self._time_s[seconds] - centre_s, 3, True))
        projections = basis.T / root_s
        last_term_sigma = abs(projections[n_sides] @ counts) / np.sqrt(max(counts.sum(), 1) / (root_s @ root_s))
        # The last term is kept if it is as significant as a Bayesian block of a burst must be (`min_block_snr`).
        terms = n_sides + int(last_term_sigma > self._window.min_block_snr)
        coefficients = np.linalg.solve(triangle[:terms, :terms], projections[:terms])
        return seconds, np.vander(time_s - centre_s, terms, True) @ coefficients

    def _excess_sigma(self, gap_s: tuple[float, float], tried_s: tuple[float, float]) -> float:
        """Return the significance of the excess in the part `tried_s` of a gap, with the background's errors."""
        is_tried = Intervals.of(*tried_s).contains(self._time_s) & ~self.emission_s.contains(self._time_s)
        excess = expected = variance = 0.0
        for name in self._facing:
            if (fit := self._weights(name, gap_s, self._time_s[is_tried])) is not None:
                weights, off_source = self._exposure_s[name][is_tried] @ fit[1], self._totals[name][fit[0]]
                expected += weights @ off_source
                excess += self._totals[name][is_tried].sum() - weights @ off_source
                # The Poisson variance of the tested counts, plus that of the fitted background.
                variance += abs(weights @ off_source) + weights**2 @ off_source
        return excess / np.sqrt(variance + (self._window.background_error * expected) ** 2 + 1)

    def _grown(self, span_s: tuple[float, float]) -> tuple[float, float] | None:
        """Return the span extended over the most significant excess next to it, or None if there is no such excess."""
        # `min_wing_snr` is the SNR that a burst's precursor or tail emission needs in the catalog.
        best_sigma, best_s = self._window.min_wing_snr, None
        n_sides = self.sides_with_data(span_s)
        for edge_s, sign in zip(span_s, (-1, 1), strict=True):
            for length_s in _TRIED_GROWTH_S:
                wider_s = min(span_s[0], edge_s + sign * length_s), max(span_s[1], edge_s + sign * length_s)
                # An excess that lasts to the end of the data cannot be told from a rising background.
                if self.sides_with_data(wider_s) < n_sides:
                    break
                # The nearer half must have an excess too, so that the span does not grow across quiet time to another
                # burst.
                whole, nearer = (
                    np.sort([edge_s, edge_s + sign * reach_s]) for reach_s in (length_s, (length_s + 1) // 2)
                )
                sigma = self._excess_sigma(wider_s, tuple(whole))
                if sigma > best_sigma and self._excess_sigma(wider_s, tuple(nearer)) > self._window.min_wing_snr / 2:
                    best_sigma, best_s = sigma, wider_s
        return best_s

    def sides_with_data(self, window_s: tuple[float, float]) -> int:
        """Count the sides of an interval (0, 1 or 2) on which a detector that faces the source has off-source data."""
        return max(self._count_usable_sides(name, self._sides(name, self._gap_s(window_s))) for name in self._facing)

    def _rates_hz(self, detector: str, gap_s: tuple[float, float], time_s: np.ndarray) -> np.ndarray | None:
        """Return a detector's background rates, with shape (times, channels), or None if it has too few data."""
        if (fit := self._weights(detector, gap_s, time_s)) is None:
            return None
        counts = self._counts[detector][fit[0]]
        mean_hz = counts.sum(0).clip(min=0.5) / self._exposure_s[detector][fit[0]].sum()
        # A polynomial through few counts can be negative, so the rate has a lower bound. A channel below a raised
        # low-energy threshold has no width and no background.
        return np.maximum(fit[1] @ counts, mean_hz / 4) * self._has_width[detector]

    def across(
        self, window_s: tuple[float, float], within_s: tuple[float, float]
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return evenly spaced times across an interval, and each detector's background rates at those times.

        The rates have the shape (times, channels). `within_s` contains the interval, and is left out of the fit. A
        detector with too few off-source data is missing from the result.
        """
        time_s = window_s[0] + np.ptp(window_s) * (np.arange(_STEPS_PER_WINDOW) + 0.5) / _STEPS_PER_WINDOW
        rates_hz = {name: self._rates_hz(name, self._gap_s(within_s), time_s) for name in self._counts}
        return time_s, {name: rates for name, rates in rates_hz.items() if rates is not None}

    def exposure_s(self, detector: str, time_s: np.ndarray, within_s: tuple[float, float]) -> float:
        """Return the effective exposure of a detector's mean background from `across`.

        A plain count over this exposure would have the same Poisson error. The detector must have a background.
        """
        fit = self._weights(detector, self._gap_s(within_s), time_s)
        assert fit is not None, "the detector has a background"
        return float(1 / (fit[1].mean(0) ** 2 @ self._exposure_s[detector][fit[0]]))

    def curve_hz(self, detector: str, channels: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """Return the background rate summed over some channels, fitted each second and interpolated to these times."""
        knots_s = np.arange(np.floor(time_s.min()) - 0.5, time_s.max() + 1)
        rates_hz = [self._rates_hz(detector, self._gap_s((knot_s, knot_s)), np.array([knot_s])) for knot_s in knots_s]
        return np.interp(
            time_s, knots_s, [np.nan if rate_hz is None else rate_hz[0, channels].sum() for rate_hz in rates_hz]
        )
