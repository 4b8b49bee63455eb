"""The search toward one named source, which goes below the blind search's threshold in the same pass over the data.

It gives each blind trigger a Bayes factor, separates short bursts from slowly varying emission, and finds fainter
peaks. The events of a faint peak are stored only if the peak may prove to be a burst of the source. The package
`one_source` computes the final probabilities.

The source is the one that the config's key `source` names. The blind search is the ordinary search of the whole sky. A
boxcar is a time interval in which counts are summed. A peak is a set of overlapping boxcars with an excess toward the
source. Its Bayes factor of a burst over noise is in seconds: multiplied by the source's burst rate, it gives the odds
of a burst. A chunk is the 15 minutes of a day that are searched together.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from magnetrawl.config import NamedSource, SourceSearch
from magnetrawl.gbm import Attitude
from magnetrawl.records import Boxcar, is_short_binning
from magnetrawl.search.directed._slow_emission import SlowEmission
from magnetrawl.search.directed._source_peaks import Peak, SourcePeaks, population_of
from magnetrawl.search.scan import BLOCK_S, Scanner, Trigger
from magnetrawl.search.templates import DirectedTemplates
from magnetrawl.sky import unit_vector
from magnetrawl.stats import MINUTES_PER_DAY, DailyPeaks, infer_activity
from magnetrawl.timing import Intervals, day_span_met

_MARGIN_S = 16
"""The search looks this far beyond each chunk, so that neighbouring chunks agree on the peaks at their border."""
_TAIL_FRACTION = 0.25
"""A trigger's faint precursor and tail emission is taken to extend this fraction of its length on each side."""
_LONG_EMISSION_S, _EMISSION_EDGE_S = 5, 1
"""Separate bursts are sought inside emission that lasts at least `_LONG_EMISSION_S`. A spike within `_EMISSION_EDGE_S`
of its start or end counts as part of the emission.
"""
_KEPT_PROBABILITY, _KEPT_BAYES_FACTOR_S = 0.1, 1000
"""A peak's events are stored if the day's peaks so far give it this probability of being a burst of the source, or if
it has this Bayes factor, which gives even odds at about a hundred bursts a day.
"""


class KeptTrigger(NamedTuple):
    """A trigger of the blind search, or a peak toward the source, whose events are to be stored."""

    trigger: Trigger
    columns: dict[str, Any]
    """The trigger's values for the columns `SOURCE_STATISTICS`."""
    slow_emission: SlowEmission | None = None
    """The slowly varying emission on which the burst lies, if there is any."""


def direction_of(source: NamedSource) -> np.ndarray:
    """Return the direction of a named source.

    Parameters
    ----------
    source
        The source, after `resolve_source` has given it a position.

    Returns
    -------
    numpy.ndarray
        The J2000 unit vector, (3,).
    """
    assert source.ra_deg is not None and source.dec_deg is not None, "`resolve_source` gives it a position"
    return unit_vector(source.ra_deg, source.dec_deg)


def minute_edges_met(day: date) -> np.ndarray:
    """Split a day into the minutes in which a source's exposure and burst rate are recorded.

    Parameters
    ----------
    day
        The UTC day.

    Returns
    -------
    numpy.ndarray
        The 1,441 edges, in MET. The last minute includes the leap second, if there is one.
    """
    start_met, stop_met = day_span_met(day)
    return np.append(start_met + 60 * np.arange(MINUTES_PER_DAY), stop_met)


def _columns(peak: Peak | None, *, directed_only: bool, relation: str | None = None) -> dict[str, Any]:
    """Return a trigger's columns `SOURCE_STATISTICS`.

    `relation` goes into the column `glow`: "on" for a burst on top of slowly varying emission, and "part" for a piece
    of that emission.
    """
    columns = {"directed_only": directed_only, "glow": relation}
    if peak is None:
        return columns
    return columns | {"directed_snr": float(peak.measurement["snr"]), "log_bayes_factor": peak.log_bayes_factor}


def _emission_met(trigger: Trigger) -> tuple[float, float]:
    """Return the start and stop of a trigger's emission, in MET."""
    return trigger.emission_start_met, trigger.emission_stop_met


class _ChunkTowardSource:
    """The peaks and the slow emission toward the source in one chunk, with which triggers are classified and further
    bursts found.
    """

    def __init__(
        self, scanner: Scanner, area_cm2: dict[int, np.ndarray], visible: Intervals, settings: SourceSearch
    ) -> None:
        self._scanner, self._visible, self._settings = scanner, visible, settings
        self._peaks, self._slow_emission = (
            SourcePeaks(scanner, area_cm2, visible, settings),
            SlowEmission(scanner, area_cm2, settings),
        )

    def _is_short(self, measurement: np.void) -> bool:
        """Return whether a boxcar is short enough to be a burst on top of slowly varying emission."""
        return bool(measurement["duration"] <= self._settings.longest_on_glow_s)

    def _is_part_of_slow_emission(self, measurement: np.void, heights: tuple[float, float]) -> bool:
        """Return whether a boxcar is long, and too faint to be distinct from the slow emission beside it, whose fluxes
        are `heights`.
        """
        if self._is_short(measurement) or not any(heights):
            return False
        # A separate burst must be `min_glow_contrast` times as bright as the slow emission, or exceed
        # `brightest_glow_flux`.
        settings = self._settings
        return self._slow_emission.flux(measurement) < min(
            settings.min_glow_contrast * max(heights), settings.brightest_glow_flux
        )

    def _bursts_inside(self, trigger: Trigger) -> Iterator[KeptTrigger]:
        """Yield the short bursts that the blind search has merged with slower emission into this trigger."""
        start_met, stop_met = _emission_met(trigger)
        is_amid_slow_emission = any(self._slow_emission.heights_beside(start_met, stop_met))
        if not is_amid_slow_emission:
            if stop_met - start_met < _LONG_EMISSION_S:
                return
            start_met, stop_met = start_met + _EMISSION_EDGE_S, stop_met - _EMISSION_EDGE_S
        elif self._is_short(trigger.measurement) and stop_met - start_met < _EMISSION_EDGE_S:
            # A brief trigger amid slow emission is a single burst already.
            return
        boxcars = self._peaks.short_boxcars(start_met, stop_met, self._settings.longest_on_glow_s)
        for boxcar, centre_bin, sigma in self._slow_emission.bursts(boxcars, self._scanner.settings.threshold_sigma):
            span_met = boxcar.span_met(np.array(centre_bin))
            is_the_trigger = self._is_short(trigger.measurement) and span_met[0] < trigger.met < span_met[1]
            met = float(np.mean(span_met))
            # A trigger's ID is its time to the millisecond, so this burst must not have the same time as the trigger of
            # the emission around it.
            if abs(met - trigger.met) < 1e-3:
                met += 2 / boxcar.bins_per_s
            measurement = trigger.measurement if is_the_trigger else self._scanner.measure_at(boxcar.duration_s, met)
            peak = self._peaks.in_boxcar(boxcar, centre_bin, sigma)
            columns = _columns(peak, directed_only=not is_the_trigger, relation="on")
            yield KeptTrigger(Trigger(measurement, *map(float, span_met)), columns, self._slow_emission)

    def of_trigger(self, trigger: Trigger) -> list[KeptTrigger]:
        """Return a blind trigger with its columns toward the source, and any short bursts inside its emission.

        The boxcars that overlap its emission are claimed, so that they give no faint peak.
        """
        start_met, stop_met = _emission_met(trigger)
        # `min_quiet_s` is the shortest pause that separates two bursts.
        tails_s = self._scanner.settings.min_quiet_s + _TAIL_FRACTION * min(stop_met - start_met, _LONG_EMISSION_S)
        self._peaks.claim(Intervals.of(start_met, stop_met).padded(tails_s))
        if not self._visible.contains(trigger.met):
            return [KeptTrigger(trigger, {})]
        inside = list(self._bursts_inside(trigger))
        # If the trigger is itself one of those short bursts, it is in the list already.
        if any(not burst.columns["directed_only"] for burst in inside):
            return inside
        heights, relation = self._slow_emission.heights_beside(start_met, stop_met), None
        if self._is_part_of_slow_emission(trigger.measurement, heights):
            relation = "part"
        elif any(heights) and self._is_short(trigger.measurement) and stop_met - start_met < _EMISSION_EDGE_S:
            relation = "on"
        # This search has no boxcars below 3 ms, so such a trigger gets the Bayes factor of the shortest boxcars around
        # it.
        is_short = is_short_binning(trigger.measurement["search_binning"])
        reach_s = self._scanner.settings.durations_s[0] / 2 if is_short else 0
        columns = _columns(
            self._peaks.within(start_met - reach_s, stop_met + reach_s), directed_only=False, relation=relation
        )
        return [KeptTrigger(trigger, columns, self._slow_emission if relation == "on" else None), *inside]

    def faint_peaks(self) -> Iterator[tuple[Peak, bool]]:
        """Yield each peak that belongs to no trigger, and whether it lies on slow emission."""
        for peak in self._peaks.remaining():
            heights = self._slow_emission.heights_beside(peak.measurement["start_met"], peak.measurement["stop_met"])
            # The SNR is NaN where there is no background estimate.
            if np.isnan(peak.measurement["snr"]) or self._is_part_of_slow_emission(peak.measurement, heights):
                continue
            if not (is_on_slow_emission := any(heights) and self._is_short(peak.measurement)):
                yield peak, is_on_slow_emission
                continue
            # A short peak on slow emission counts only with its SNR above the emission just before and after it.
            boxcar = Boxcar.of(peak.measurement["duration"])
            centre_bin = boxcar.centre_bin(peak.measurement["start_met"])
            sigma = self._slow_emission.contrast(boxcar, np.array([centre_bin])).sigma[0]
            yield self._peaks.lowered(peak, peak.measurement["snr"], sigma), is_on_slow_emission

    def of_peak(self, peak: Peak, *, is_on_slow_emission: bool) -> KeptTrigger:
        """Turn a faint peak into a trigger, measured as the blind search would with the best template of the whole
        bank.
        """
        measurement = self._scanner.measure_at(peak.measurement["duration"], peak.met)
        columns = _columns(peak, directed_only=True, relation="on" if is_on_slow_emission else None)
        return KeptTrigger(
            Trigger(measurement, measurement["start_met"], measurement["stop_met"]),
            columns,
            self._slow_emission if is_on_slow_emission else None,
        )


class TowardSource:
    """The search toward one source through one day.

    Call it for each chunk in order of time. It remembers the peaks found so far, from which it estimates the source's
    activity.

    Parameters
    ----------
    day
        The UTC day.
    source
        The source, with its position.
    templates
        Folds the searched spectra with the detector response.
    settings
        The config's section `source_search`.
    """

    def __init__(self, day: date, source: NamedSource, templates: DirectedTemplates, settings: SourceSearch) -> None:
        self._direction, self._templates, self._settings = direction_of(source), templates, settings
        self._minute_edges_met = minute_edges_met(day)
        self._exposure_s = np.zeros(MINUTES_PER_DAY)
        self._minutes, self._log_bayes_factors, self._is_kept = np.empty(0, int), np.empty(0), np.empty(0, bool)

    def _area_cm2(self, scanner: Scanner, visible: Intervals, attitude: Attitude) -> dict[int, np.ndarray]:
        """Return the templates toward the source, (spectra, groups), for each block in which it is visible, by the
        block's first MET.
        """
        blocks = Intervals.of(visible.starts // BLOCK_S, np.ceil(visible.stops / BLOCK_S))
        blocks_met = [
            BLOCK_S * int(block) for ends in zip(blocks.starts, blocks.stops, strict=True) for block in np.arange(*ends)
        ]
        pointings = [attitude.at(met + BLOCK_S / 2) for met in blocks_met]
        edges_kev, blur_deg = scanner.recording.edges_kev(visible), self._settings.response_blur_deg
        # The mean is over the source's direction and four others `blur_deg` from it, to allow for errors of the
        # response.
        area_cm2 = self._templates.along_orbit(edges_kev, pointings, self._direction, blur_deg).mean(1)
        return dict(zip(blocks_met, area_cm2, strict=True))

    def _worth_keeping(self, met: np.ndarray, log_bayes_factors: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
        """Add peaks to the day's record, and return for each whether its events should be stored.

        The probability used here ignores other transients, which could only lower it. Peaks marked in `is_kept` are
        stored in any case.
        """
        minutes = self._minute_edges_met.searchsorted(met, "right") - 1
        self._minutes = np.append(self._minutes, minutes)
        self._log_bayes_factors = np.append(self._log_bayes_factors, log_bayes_factors)
        # Only the fraction of the bursts that reach `min_snr` gives a peak, so the exposure is reduced by that
        # fraction.
        exposure_s = self._exposure_s * population_of(self._settings).fraction_found(self._settings.min_snr)
        # This infers the source's burst rate through the day (numbered 0), and from it each peak's probability.
        (activity,) = infer_activity([DailyPeaks(0, exposure_s, self._minutes, self._log_bayes_factors)])
        is_likely = activity.probability[len(self._is_kept) :] >= _KEPT_PROBABILITY
        is_kept = is_kept | is_likely | (log_bayes_factors >= np.log(_KEPT_BAYES_FACTOR_S))
        self._is_kept = np.append(self._is_kept, is_kept)
        return is_kept

    def __call__(
        self, scanner: Scanner, triggers: list[Trigger], core: Intervals, searchable: Intervals, attitude: Attitude
    ) -> list[KeptTrigger]:
        """Search one chunk toward the source.

        Parameters
        ----------
        scanner
            The data of the chunk and its surroundings.
        triggers
            The blind search's triggers in the chunk and its margins.
        core
            The times of the chunk itself, without its margins.
        searchable
            The times that the blind search could search, in the chunk and its margins.
        attitude
            Fermi's attitude and position.

        Returns
        -------
        list of KeptTrigger
            The blind triggers, and the chunk's peaks whose events are worth storing, in order of time.
        """
        searchable &= core.padded(_MARGIN_S)
        # `visible` is the searchable time in which the Earth does not hide the source.
        if not len(searchable) or not len((visible := attitude.visible(self._direction, searchable)) & core):
            return [KeptTrigger(trigger, {}) for trigger in triggers]
        self._exposure_s += np.diff((visible & core).elapsed_s(self._minute_edges_met))
        chunk = _ChunkTowardSource(scanner, self._area_cm2(scanner, visible, attitude), visible, self._settings)
        found = [kept for trigger in triggers for kept in chunk.of_trigger(trigger)]
        faint = [
            (peak, is_on_slow_emission) for peak, is_on_slow_emission in chunk.faint_peaks() if core.contains(peak.met)
        ]

        triggered = [kept for kept in found if "log_bayes_factor" in kept.columns and core.contains(kept.trigger.met)]
        # The triggers are always stored, and are passed too because they show how active the source is.
        is_kept = self._worth_keeping(
            np.array([peak.met for peak, _ in faint] + [kept.trigger.met for kept in triggered]),
            np.array(
                [peak.log_bayes_factor for peak, _ in faint] + [kept.columns["log_bayes_factor"] for kept in triggered]
            ),
            np.arange(len(faint) + len(triggered)) >= len(faint),
        )
        for row in np.flatnonzero(is_kept[: len(faint)]):
            found.append(chunk.of_peak(faint[row][0], is_on_slow_emission=faint[row][1]))
        return sorted(found, key=lambda kept: kept.trigger.met)

    def columns(self) -> dict[str, np.ndarray]:
        """Return the day's columns of `DAY_LIVETIME`: the exposure, and the peaks whose events were not stored."""
        return {
            "source_exposure_s": self._exposure_s.round(1).astype("f4"),
            "source_peak_minute": self._minutes[~self._is_kept].astype("i2"),
            # Half precision keeps three digits, which is enough, and compresses to half the space.
            "source_peak_log_bayes_factor": self._log_bayes_factors[~self._is_kept].astype("f2").astype("f4"),
        }
