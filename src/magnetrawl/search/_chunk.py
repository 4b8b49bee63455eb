"""The search of some minutes of data: scan, merge, cut out, and measure the statistics that later cuts need."""

import math
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from magnetrawl.config import Search
from magnetrawl.gbm import Attitude, Pointing, edges_key
from magnetrawl.records import BackgroundHistory, Bank, CompactCutout
from magnetrawl.search._background_history import track_of
from magnetrawl.search._cutouts import Plan, cut_out_boxcar, widened
from magnetrawl.search.data import Recording
from magnetrawl.search.directed import Found, Glow, TowardSource
from magnetrawl.search.high_activity import Context, flare_statistics, pulsation_statistics, ramp_statistics
from magnetrawl.search.scan import Scanner, Trigger, merge, short_hits
from magnetrawl.search.templates import Templates
from magnetrawl.search.vetoes import Excess, snr_above_higher_side, veto_statistics
from magnetrawl.sky import separation_deg, sun_direction
from magnetrawl.timing import Intervals, day_span_met, trigger_id, utc_from_met

MARGIN_S = 35
"""Neighbouring chunks both scan this far past their border, so they agree on which of them holds a burst's trigger."""
_REPORTED = ("duration", "search_binning", "snr", "raw_snr", "amplitude", "drift_deviation", "template")
_RAMP_REACH_S = 8
_LONGEST_ON_RAMP_S = 0.2
_ONE_SIDED_S = 5
"""This close to the end of a ramp the background is an extrapolation, which falls short of it."""


class Detection(NamedTuple):
    """A trigger, as later stages get it."""

    row: dict[str, Any]
    """Its row of the table `DETECTIONS`."""
    cutout: CompactCutout


class Chunk(NamedTuple):
    searched: Intervals
    ramps: Intervals
    detections: list[Detection]
    in_margins: list[Detection]
    """Triggers that belong to a neighbouring chunk."""
    track: BackgroundHistory | None = None
    """Only on time."""


def _centres_met(hits: np.ndarray) -> np.ndarray:
    return (hits["start_met"] + hits["stop_met"]) / 2


def _busy_statistics(excess: Excess, scanner: Scanner, pointing: Pointing) -> dict[str, float | None]:
    context, recording = Context.around(excess.met, scanner.background), scanner.recording
    sun_deg = float(separation_deg(sun_direction(excess.met), pointing.earth_j2000)) - pointing.earth_radius_deg
    return {
        "sun_above_limb_deg": sun_deg,
        **flare_statistics(excess, context, scanner.templates.area_cm2, recording.groups),
        **ramp_statistics(excess, context, recording),
        **pulsation_statistics(excess, context, recording),
    }


class ChunkSearch:
    """Searches spans of one day, keeping the templates for as long as the channel edges stay the same."""

    def __init__(
        self, day: date, attitude: Attitude, bank: Bank, settings: Search, toward_source: TowardSource | None = None
    ) -> None:
        self.day, self.attitude, self.bank, self.settings = day, attitude, bank, settings
        self._toward_source = toward_source
        self._known = attitude.known
        self._templates: dict[bytes, Templates] = {}

    def templates_for(self, recording: Recording, span: Intervals) -> Templates:
        """For the channel edges that hold through most of a span."""
        edges_kev = recording.edges_kev(span)
        if (key := edges_key(edges_kev)) not in self._templates:
            self._templates = {key: Templates.of(self.bank, recording.groups, edges_kev, self.settings)}
        return self._templates[key]

    def describe(
        self, trigger: Trigger, scanner: Scanner, slide: int = 0, *, with_context: bool = True, glow: Glow | None = None
    ) -> Detection:
        """Give a trigger's row and cut-out.

        Without the context, the statistics of busy periods are left out. The `glow` on which a burst lies becomes part
        of its background.
        """
        met, measurement = trigger.met, trigger.measurement
        name = trigger_id(self.day, met - day_span_met(self.day)[0]) + (f"-slide{slide}" if slide else "")
        cutout = cut_out_boxcar(name, trigger, scanner.recording, scanner.background)
        if glow:
            cutout = glow.with_local_background(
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
        row |= {name: measurement[name].item() for name in _REPORTED}
        pointing, excess = self.attitude.at(met), Excess.of(trigger, cutout, scanner)
        above_earth = pointing.sees(pointing.to_j2000(self.bank.direction))
        statistics = veto_statistics(trigger, excess, cutout, scanner, above_earth)
        if with_context:
            statistics |= _busy_statistics(excess, scanner, pointing)
        stored = widened(cutout, scanner.recording, Plan.of(trigger, self.settings, is_slid=slide > 0))
        return Detection(row | vars(pointing) | statistics, stored)

    def _ramps(self, hits: np.ndarray, scanner: Scanner) -> Intervals:
        """Episodes at an end of the data that stand no higher than that end, as on the way into the SAA."""
        inland, ramps = scanner.recording.stretches.padded(-_RAMP_REACH_S), Intervals.of()
        for trigger in merge(hits, scanner.recording.any_live, self.settings):
            episode = Intervals.of(trigger.emission_start_met, trigger.emission_stop_met)
            if len(episode - inland):
                excess = Excess.of(trigger, cut_out_boxcar("", trigger, scanner.recording, scanner.background), scanner)
                height = snr_above_higher_side(trigger, excess.window, excess.weights, scanner)
                if height is not None and height < self.settings.ramp_sigma:
                    ramps |= episode
        return ramps

    def _whole_beside(self, slopes: Intervals, hits: np.ndarray, scanner: Scanner, scanned: Intervals) -> np.ndarray:
        """With the boxcars beside slopes that were left out for a louder one, since that one may go with its slope."""
        rims = slopes.padded(self.settings.durations_s[-1] / 2) - slopes
        seconds = Intervals.of(np.floor(rims.starts), np.ceil(rims.stops)) & scanned
        spans_met = zip(seconds.starts.astype(int), seconds.stops.astype(int), strict=True)
        whole = [scanner.scan(*span_met, with_outshone=True) for span_met in spans_met]
        return np.concatenate([hits[~seconds.contains(_centres_met(hits) + 1e-4)], *whole])

    def __call__(self, recording: Recording, start_met: int, stop_met: int, slide: int = 0) -> Chunk:
        """Search a span, given a recording of it and of its context."""
        core = Intervals.of(start_met, stop_met) & self._known
        if not len(span := core & recording.any_live):
            return Chunk(span, span, [], [])
        first_met, last_met = math.floor(span.starts[0]) - MARGIN_S, math.ceil(span.stops[-1]) + MARGIN_S
        scanner = Scanner.around(first_met, last_met, recording, self.templates_for(recording, span), self.settings)
        hits = scanner.scan(first_met, last_met)
        # Long boxcars would join a ramp and the bursts on it into one episode. What short ones cannot search is lost.
        slopes = self._ramps(hits, scanner).padded(1)
        hits = self._whole_beside(slopes, hits, scanner, Intervals.of(first_met, last_met))
        if self.settings.shortest_duration_s:
            hits = np.concatenate([hits, *short_hits(scanner, first_met, last_met)])
        centre_met = _centres_met(hits)
        kept = ~slopes.contains(centre_met) | (hits["duration"] <= _LONGEST_ON_RAMP_S)
        ramps = self._ramps(hits[kept], scanner) | (slopes - recording.stretches.padded(-_ONE_SIDED_S))
        searchable = (
            recording.any_live & self._known & scanner.background.estimated(self.settings.durations_s[0]) - ramps
        )
        searched = span & searchable
        chunk = Chunk(searched, ramps, [], [], None if slide else track_of(searched, scanner, self.attitude))
        merged = merge(hits[kept & ~ramps.contains(centre_met)], recording.any_live, self.settings)
        in_full = (trigger._replace(measurement=scanner.in_full(trigger.measurement)) for trigger in merged)
        triggers = [trigger for trigger in in_full if trigger.measurement["snr"] >= self.settings.threshold_sigma]
        if self._toward_source and not slide:
            found = self._toward_source(scanner, triggers, core, searchable, self.attitude)
        else:
            found = [Found(trigger, {}) for trigger in triggers]
        for trigger, columns, glow in found:
            row, cutout = self.describe(trigger, scanner, slide, glow=glow)
            detections = chunk.detections if np.all(core.contains(trigger.met)) else chunk.in_margins
            detections.append(Detection(row | columns, cutout))
        return chunk
