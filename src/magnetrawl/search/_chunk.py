"""The search of one chunk (some minutes) of data, from the events to the rows of the table of detections.

The steps are: scan all boxcars, remove background rises near the South Atlantic Anomaly (SAA), merge the boxcars above
threshold into triggers, cut out each trigger's events, and measure the statistics on which later stages cut.

A boxcar is a time interval in which counts are summed. A detection is a trigger's row in that table, with its cut-out
(the stored events around it). On-time data are the data as recorded. In a time slide the detectors are shifted in time
against each other, so its triggers are noise. The argument `slide` numbers the time slides from 1, and is 0 for on-time
data.
"""

import math
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from magnetrawl.config import Search
from magnetrawl.gbm import Attitude, Pointing, edges_key
from magnetrawl.records import BackgroundHistory, Bank, CompactCutout
from magnetrawl.search._background_history import background_history
from magnetrawl.search._cutouts import CutoutBinning, cut_out_boxcar, widened
from magnetrawl.search.data import Recording
from magnetrawl.search.directed import KeptTrigger, SlowEmission, TowardSource
from magnetrawl.search.high_activity import Context, flare_statistics, pulsation_statistics, saa_rise_statistics
from magnetrawl.search.scan import Scanner, Trigger, measure_short_boxcars, merge
from magnetrawl.search.templates import Templates
from magnetrawl.search.vetoes import Excess, snr_above_higher_side, veto_statistics
from magnetrawl.sky import separation_deg, sun_direction
from magnetrawl.timing import Intervals, day_span_met, trigger_id, utc_from_met

MARGIN_S = 35
"""Neighbouring chunks both scan this far past their border, so that they agree on which of them contains a burst's
trigger.
"""
_REPORTED_FIELDS = ("duration", "search_binning", "snr", "raw_snr", "amplitude", "drift_deviation", "template")
_SAA_RISE_REACH_S = 8
"""Emission can be an SAA rise only if it comes this close to an end of a continuous segment of data."""
_LONGEST_ON_SAA_RISE_S = 0.2
"""Only boxcars up to this width are searched on an SAA rise."""
_ONE_SIDED_S = 5
"""On an SAA rise, this last part of the data is not searched. The background there is extrapolated from one side, and
comes out too low.
"""


class Detection(NamedTuple):
    """A trigger in the form in which later stages receive it."""

    row: dict[str, Any]
    """The trigger's row of the table `DETECTIONS`."""
    cutout: CompactCutout
    """The events around the trigger, and their background."""


class Chunk(NamedTuple):
    """The result of searching one chunk, either on-time or in one time slide."""

    searched: Intervals
    """The times that were searched."""
    saa_rises: Intervals
    """The times that were lost to background rises near the SAA."""
    detections: list[Detection]
    in_margins: list[Detection]
    """Triggers that belong to a neighbouring chunk."""
    history: BackgroundHistory | None = None
    """The background history. It is None for a time slide, and for a chunk without data."""


def _centres_met(measurements: np.ndarray) -> np.ndarray:
    """Return the central time of each measured boxcar."""
    return (measurements["start_met"] + measurements["stop_met"]) / 2


def _high_activity_statistics(excess: Excess, scanner: Scanner, pointing: Pointing) -> dict[str, float | None]:
    """Return the columns that show whether a trigger lies in a solar flare, an SAA rise or the pulses of a pulsar."""
    context, recording = Context.around(excess.met, scanner.background), scanner.recording
    sun_deg = float(separation_deg(sun_direction(excess.met), pointing.earth_j2000)) - pointing.earth_radius_deg
    return {
        "sun_above_limb_deg": sun_deg,
        **flare_statistics(excess, context, scanner.templates.area_cm2, recording.groups),
        **saa_rise_statistics(excess, context, recording),
        **pulsation_statistics(excess, context, recording),
    }


class ChunkSearch:
    """The search of one day's chunks. Call it with a recording and a span to search that span.

    Parameters
    ----------
    day
        The UTC day, after which the triggers are named.
    attitude
        Fermi's attitude and position through the day.
    bank
        The template bank.
    settings
        The config's section `search`.
    toward_source
        The deeper search toward the config's `source`, or None for the blind (all-sky) search alone.
    """

    def __init__(
        self, day: date, attitude: Attitude, bank: Bank, settings: Search, toward_source: TowardSource | None = None
    ) -> None:
        self.day, self.attitude, self.bank, self.settings = day, attitude, bank, settings
        self._toward_source = toward_source
        # Only the times at which Fermi's attitude is known can be searched.
        self._known = attitude.known
        self._templates: dict[bytes, Templates] = {}

    def templates_for(self, recording: Recording, span: Intervals) -> Templates:
        """Return the templates for the channel edges that apply through most of a span.

        They are recomputed only when the edges change.
        """
        edges_kev = recording.edges_kev(span)
        if (key := edges_key(edges_kev)) not in self._templates:
            self._templates = {key: Templates.of(self.bank, recording.groups, edges_kev, self.settings)}
        return self._templates[key]

    def describe(
        self,
        trigger: Trigger,
        scanner: Scanner,
        slide: int = 0,
        *,
        with_context: bool = True,
        slow_emission: SlowEmission | None = None,
    ) -> Detection:
        """Cut out a trigger's events and measure its statistics.

        `with_context=False` leaves out the statistics that show solar flares, pulsars and SAA rises, which need minutes
        of surrounding data. If the burst lies on `slow_emission`, that emission is added to its background.
        """
        met, measurement = trigger.met, trigger.measurement
        name = trigger_id(self.day, met - day_span_met(self.day)[0]) + (f"-slide{slide}" if slide else "")
        cutout = cut_out_boxcar(name, trigger, scanner.recording, scanner.background)
        if slow_emission:
            cutout = slow_emission.with_local_background(
                cutout, trigger.emission_start_met, trigger.emission_stop_met, measurement["duration"]
            )
        row = {
            "trigger_id": name,
            "slide": slide,
            "trigtime": utc_from_met(met),
            "met": met,
            "n_detectors": len(cutout.events),
            "episode_start_met": trigger.emission_start_met,
            "episode_stop_met": trigger.emission_stop_met,
        }
        row |= {name: measurement[name].item() for name in _REPORTED_FIELDS}
        pointing, excess = self.attitude.at(met), Excess.of(trigger, cutout, scanner)
        # This marks the templates whose direction the Earth does not hide.
        above_earth = pointing.sees(pointing.to_j2000(self.bank.direction))
        statistics = veto_statistics(trigger, excess, cutout, scanner, above_earth)
        if with_context:
            statistics |= _high_activity_statistics(excess, scanner, pointing)
        stored = widened(cutout, scanner.recording, CutoutBinning.of(trigger, self.settings, is_time_slid=slide > 0))
        # The fields of `pointing` are the columns of Fermi's attitude and position.
        return Detection(row | vars(pointing) | statistics, stored)

    def _saa_rises(self, measurements: np.ndarray, scanner: Scanner) -> Intervals:
        """Find the emission intervals that are background rises, as on the way into the SAA.

        Such an interval lies at an end of the data, and is not significantly (by `search.ramp_sigma`) above the rates
        on both sides of it.
        """
        interior, saa_rises = scanner.recording.segments.padded(-_SAA_RISE_REACH_S), Intervals.of()
        for trigger in merge(measurements, scanner.recording.any_live, self.settings):
            emission = Intervals.of(trigger.emission_start_met, trigger.emission_stop_met)
            if len(emission - interior):
                excess = Excess.of(trigger, cut_out_boxcar("", trigger, scanner.recording, scanner.background), scanner)
                snr_above_sides = snr_above_higher_side(trigger, excess.in_boxcar, excess.weights, scanner)
                if snr_above_sides is not None and snr_above_sides < self.settings.ramp_sigma:
                    saa_rises |= emission
        return saa_rises

    def _rescan_beside(
        self, rises: Intervals, measurements: np.ndarray, scanner: Scanner, scanned: Intervals
    ) -> np.ndarray:
        """Scan the seconds beside the rises again, keeping every boxcar above threshold, and return all measurements.

        The first scan drops a boxcar that encloses a more significant one. Beside a rise it may be needed after all,
        because the enclosed boxcar may be removed with the rise.
        """
        borders = rises.padded(self.settings.durations_s[-1] / 2) - rises
        seconds = Intervals.of(np.floor(borders.starts), np.ceil(borders.stops)) & scanned
        spans_met = zip(seconds.starts.astype(int), seconds.stops.astype(int), strict=True)
        rescanned = [scanner.scan(*span_met, keep_enclosing=True) for span_met in spans_met]
        # The 1e-4 s keeps rounding from moving a centre that lies on a whole second into the second before.
        return np.concatenate([measurements[~seconds.contains(_centres_met(measurements) + 1e-4)], *rescanned])

    def __call__(self, recording: Recording, start_met: int, stop_met: int, slide: int = 0) -> Chunk:
        """Search a span, given a recording that extends `REACH_S` beyond it on each side."""
        # `core` is the chunk without its margins, and `any_live` are the times at which at least one detector recorded.
        core = Intervals.of(start_met, stop_met) & self._known
        if not len(span := core & recording.any_live):
            return Chunk(span, span, [], [])
        first_met, last_met = math.floor(span.starts[0]) - MARGIN_S, math.ceil(span.stops[-1]) + MARGIN_S
        scanner = Scanner.around(first_met, last_met, recording, self.templates_for(recording, span), self.settings)
        measurements = scanner.scan(first_met, last_met)
        # Long boxcars would merge an SAA rise and the bursts on it into one trigger, so only short boxcars are kept
        # there. Where even those merge into a rise, the time is not searched.
        rises = self._saa_rises(measurements, scanner).padded(1)
        measurements = self._rescan_beside(rises, measurements, scanner, Intervals.of(first_met, last_met))
        # This setting adds boxcars below 3 ms, which need finer time bins and so a scan of their own.
        if self.settings.shortest_duration_s:
            measurements = np.concatenate([measurements, *measure_short_boxcars(scanner, first_met, last_met)])
        centre_met = _centres_met(measurements)
        kept = ~rises.contains(centre_met) | (measurements["duration"] <= _LONGEST_ON_SAA_RISE_S)
        saa_rises = self._saa_rises(measurements[kept], scanner) | (rises - recording.segments.padded(-_ONE_SIDED_S))
        searchable = (
            recording.any_live & self._known & scanner.background.estimated(self.settings.durations_s[0]) - saa_rises
        )
        searched = span & searchable
        chunk = Chunk(
            searched, saa_rises, [], [], None if slide else background_history(searched, scanner, self.attitude)
        )
        merged = merge(measurements[kept & ~saa_rises.contains(centre_met)], recording.any_live, self.settings)
        remeasured = (
            trigger._replace(measurement=scanner.with_best_template(trigger.measurement)) for trigger in merged
        )
        triggers = [trigger for trigger in remeasured if trigger.measurement["snr"] >= self.settings.threshold_sigma]
        if self._toward_source and not slide:
            found = self._toward_source(scanner, triggers, core, searchable, self.attitude)
        else:
            found = [KeptTrigger(trigger, {}) for trigger in triggers]
        for trigger, columns, slow_emission in found:
            row, cutout = self.describe(trigger, scanner, slide, slow_emission=slow_emission)
            detections = chunk.detections if np.all(core.contains(trigger.met)) else chunk.in_margins
            detections.append(Detection(row | columns, cutout))
        return chunk
