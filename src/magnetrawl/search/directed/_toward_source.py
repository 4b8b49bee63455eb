"""The search toward one source, which goes below the blind threshold in the same pass over the data."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from magnetrawl.config import NamedSource, SourceSearch
from magnetrawl.gbm import Attitude
from magnetrawl.records import Boxcar, is_short_binning
from magnetrawl.search.directed._slow_emission import Glow
from magnetrawl.search.directed._source_peaks import Peak, SourcePeaks, population_of
from magnetrawl.search.scan import BLOCK_S, Scanner, Trigger
from magnetrawl.search.templates import DirectedTemplates
from magnetrawl.sky import unit_vector
from magnetrawl.stats import MINUTES_PER_DAY, DailyPeaks, infer_activity
from magnetrawl.timing import Intervals, day_span_met

_MARGIN_S = 16
"""The search looks this far beyond its span, so that neighbouring spans agree on the peaks at their border."""
_WING_SHARE = 0.25
"""The faint wings of a trigger are taken to reach this share of its length beyond it."""
_LONG_EPISODE_S, _EPISODE_RIM_S = 5, 1
"""Bursts are sought inside an episode of this length. A spike at its very start or end is left to it."""
_KEPT_PROBABILITY, _KEPT_BAYES_FACTOR_S = 0.1, 1000
"""A peak's events are kept if the day so far gives it this probability, or if a hundred bursts a day would name it."""


class Found(NamedTuple):
    """A trigger of the blind search or a peak toward the source, whose events are to be kept."""

    trigger: Trigger
    columns: dict[str, Any]
    """Those of `SOURCE_STATISTICS`."""
    glow: Glow | None = None
    """The slow emission on which it lies."""


def _columns(peak: Peak | None, *, directed_only: bool, glow: str | None = None) -> dict[str, Any]:
    columns = {"directed_only": directed_only, "glow": glow}
    if peak is None:
        return columns
    return columns | {"directed_snr": float(peak.measurement["snr"]), "log_bayes_factor": peak.log_bayes_factor}


def _episode(trigger: Trigger) -> tuple[float, float]:
    return trigger.emission_start_met, trigger.emission_stop_met


class _Span:
    """The filter's peaks and the light curve of some minutes, which sort the triggers and add to them."""

    def __init__(
        self, scanner: Scanner, area_cm2: dict[int, np.ndarray], visible: Intervals, settings: SourceSearch
    ) -> None:
        self._scanner, self._visible, self._settings = scanner, visible, settings
        self._peaks, self._glow = SourcePeaks(scanner, area_cm2, visible, settings), Glow(scanner, area_cm2, settings)

    def _is_short(self, measurement: np.void) -> bool:
        return bool(measurement["duration"] <= self._settings.longest_on_glow_s)

    def _is_part_of_glow(self, measurement: np.void, heights: tuple[float, float]) -> bool:
        if self._is_short(measurement) or not any(heights):
            return False
        settings = self._settings
        return self._glow.flux(measurement) < min(
            settings.min_glow_contrast * max(heights), settings.brightest_glow_flux
        )

    def _bursts_inside(self, trigger: Trigger) -> Iterator[Found]:
        """The short bursts that the blind search has merged with slower emission."""
        start_met, stop_met = _episode(trigger)
        is_amid_glow = any(self._glow.heights_beside(start_met, stop_met))
        if not is_amid_glow:
            if stop_met - start_met < _LONG_EPISODE_S:
                return
            start_met, stop_met = start_met + _EPISODE_RIM_S, stop_met - _EPISODE_RIM_S
        elif self._is_short(trigger.measurement) and stop_met - start_met < _EPISODE_RIM_S:
            return
        boxcars = self._peaks.short_boxcars(start_met, stop_met, self._settings.longest_on_glow_s)
        for boxcar, centre_bin, sigma in self._glow.bursts(boxcars, self._scanner.settings.threshold_sigma):
            span_met = boxcar.span_met(np.array(centre_bin))
            is_the_trigger = self._is_short(trigger.measurement) and span_met[0] < trigger.met < span_met[1]
            met = float(np.mean(span_met))
            # A trigger is named by its millisecond, so this burst must not share that of the emission around it.
            if abs(met - trigger.met) < 1e-3:
                met += 2 / boxcar.bins_per_s
            measurement = trigger.measurement if is_the_trigger else self._scanner.measure_at(boxcar.duration_s, met)
            peak = self._peaks.in_boxcar(boxcar, centre_bin, sigma)
            columns = _columns(peak, directed_only=not is_the_trigger, glow="on")
            yield Found(Trigger(measurement, *map(float, span_met)), columns, self._glow)

    def of_trigger(self, trigger: Trigger) -> list[Found]:
        """Weigh a trigger of the blind search, and take the boxcars of its emission out of the search."""
        start_met, stop_met = _episode(trigger)
        wings_s = self._scanner.settings.min_quiet_s + _WING_SHARE * min(stop_met - start_met, _LONG_EPISODE_S)
        self._peaks.claim(Intervals.of(start_met, stop_met).padded(wings_s))
        if not self._visible.contains(trigger.met):
            return [Found(trigger, {})]
        inside = list(self._bursts_inside(trigger))
        if any(not each.columns["directed_only"] for each in inside):
            return inside
        heights, glow = self._glow.heights_beside(start_met, stop_met), None
        if self._is_part_of_glow(trigger.measurement, heights):
            glow = "part"
        elif any(heights) and self._is_short(trigger.measurement) and stop_met - start_met < _EPISODE_RIM_S:
            glow = "on"
        # This search has no short boxcars, so their triggers are weighed in its shortest ones around them.
        is_short = is_short_binning(trigger.measurement["search_binning"])
        reach_s = self._scanner.settings.durations_s[0] / 2 if is_short else 0
        columns = _columns(self._peaks.within(start_met - reach_s, stop_met + reach_s), directed_only=False, glow=glow)
        return [Found(trigger, columns, self._glow if glow == "on" else None), *inside]

    def faint_peaks(self) -> Iterator[tuple[Peak, bool]]:
        """Yield the peaks apart from all triggers, and whether each lies on slow emission."""
        for peak in self._peaks.remaining():
            heights = self._glow.heights_beside(peak.measurement["start_met"], peak.measurement["stop_met"])
            if np.isnan(peak.measurement["snr"]) or self._is_part_of_glow(peak.measurement, heights):
                continue
            if not (is_on_glow := any(heights) and self._is_short(peak.measurement)):
                yield peak, is_on_glow
                continue
            boxcar = Boxcar.of(peak.measurement["duration"])
            centre_bin = boxcar.centre_bin(peak.measurement["start_met"])
            sigma = self._glow.contrast(boxcar, np.array([centre_bin])).sigma[0]
            yield self._peaks.lowered(peak, peak.measurement["snr"], sigma), is_on_glow

    def of_peak(self, peak: Peak, *, is_on_glow: bool) -> Found:
        """Describe a peak as the blind search would, with the best template of the whole bank."""
        measurement = self._scanner.measure_at(peak.measurement["duration"], peak.met)
        columns = _columns(peak, directed_only=True, glow="on" if is_on_glow else None)
        return Found(
            Trigger(measurement, measurement["start_met"], measurement["stop_met"]),
            columns,
            self._glow if is_on_glow else None,
        )


class TowardSource:
    """Searches the spans of one day in order, and remembers their peaks, from which the source's activity follows.

    Parameters
    ----------
    day
        The UTC day.
    source
        The source, with its position.
    templates
        Folds its spectra with the response.
    settings
        Those of `source_search`.
    """

    def __init__(self, day: date, source: NamedSource, templates: DirectedTemplates, settings: SourceSearch) -> None:
        assert source.ra_deg is not None and source.dec_deg is not None, "`resolve_source` gives it a position"
        self._direction, self._templates, self._settings = (
            unit_vector(source.ra_deg, source.dec_deg),
            templates,
            settings,
        )
        start_met, stop_met = day_span_met(day)
        # The last minute takes the leap second, if there is one.
        self._minute_edges_met = np.append(start_met + 60 * np.arange(MINUTES_PER_DAY), stop_met)
        self._exposure_s = np.zeros(MINUTES_PER_DAY)
        self._minutes, self._log_bayes_factors, self._is_kept = np.empty(0, int), np.empty(0), np.empty(0, bool)

    def _area_cm2(self, scanner: Scanner, visible: Intervals, attitude: Attitude) -> dict[int, np.ndarray]:
        blocks = Intervals.of(visible.starts // BLOCK_S, np.ceil(visible.stops / BLOCK_S))
        blocks_met = [
            BLOCK_S * int(block) for ends in zip(blocks.starts, blocks.stops, strict=True) for block in np.arange(*ends)
        ]
        pointings = [attitude.at(met + BLOCK_S / 2) for met in blocks_met]
        edges_kev, blur_deg = scanner.recording.edges_kev(visible), self._settings.response_blur_deg
        area_cm2 = self._templates.along_orbit(edges_kev, pointings, self._direction, blur_deg).mean(1)
        return dict(zip(blocks_met, area_cm2, strict=True))

    def _worth_keeping(self, met: np.ndarray, log_bayes_factors: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
        """Note some more peaks, and say which may prove to be the source's. Other transients would only lower that."""
        minutes = self._minute_edges_met.searchsorted(met, "right") - 1
        self._minutes = np.append(self._minutes, minutes)
        self._log_bayes_factors = np.append(self._log_bayes_factors, log_bayes_factors)
        exposure_s = self._exposure_s * population_of(self._settings).share_found(self._settings.min_snr)
        (activity,) = infer_activity([DailyPeaks(0, exposure_s, self._minutes, self._log_bayes_factors)])
        is_likely = activity.probability[len(self._is_kept) :] >= _KEPT_PROBABILITY
        is_kept = is_kept | is_likely | (log_bayes_factors >= np.log(_KEPT_BAYES_FACTOR_S))
        self._is_kept = np.append(self._is_kept, is_kept)
        return is_kept

    def __call__(
        self, scanner: Scanner, triggers: list[Trigger], core: Intervals, searchable: Intervals, attitude: Attitude
    ) -> list[Found]:
        """Search a span toward the source.

        Parameters
        ----------
        scanner
            The data of the span and its context.
        triggers
            The blind search's, in the span and its margins.
        core
            The span.
        searchable
            The times that the blind search could search, in the span and its margins.
        attitude
            Fermi's.

        Returns
        -------
        list of Found
            Those triggers, and the peaks of the span whose events are worth keeping, in order of time.
        """
        searchable &= core.padded(_MARGIN_S)
        if not len(searchable) or not len((visible := attitude.visible(self._direction, searchable)) & core):
            return [Found(trigger, {}) for trigger in triggers]
        self._exposure_s += np.diff((visible & core).elapsed_s(self._minute_edges_met))
        span = _Span(scanner, self._area_cm2(scanner, visible, attitude), visible, self._settings)
        found = [each for trigger in triggers for each in span.of_trigger(trigger)]
        faint = [(peak, is_on_glow) for peak, is_on_glow in span.faint_peaks() if core.contains(peak.met)]

        loud = [each for each in found if "log_bayes_factor" in each.columns and core.contains(each.trigger.met)]
        is_kept = self._worth_keeping(
            np.array([peak.met for peak, _ in faint] + [each.trigger.met for each in loud]),
            np.array(
                [peak.log_bayes_factor for peak, _ in faint] + [each.columns["log_bayes_factor"] for each in loud]
            ),
            np.arange(len(faint) + len(loud)) >= len(faint),
        )
        for row in np.flatnonzero(is_kept[: len(faint)]):
            found.append(span.of_peak(faint[row][0], is_on_glow=faint[row][1]))
        return sorted(found, key=lambda each: each.trigger.met)

    def columns(self) -> dict[str, np.ndarray]:
        """Give the day's columns of `DAY_LIVETIME`: the exposure, and the peaks whose events were not kept."""
        return {
            "source_exposure_s": self._exposure_s.round(1).astype("f4"),
            "source_peak_minute": self._minutes[~self._is_kept].astype("i2"),
            # Three digits are plenty, and pack into half the space.
            "source_peak_log_bayes_factor": self._log_bayes_factors[~self._is_kept].astype("f2").astype("f4"),
        }
