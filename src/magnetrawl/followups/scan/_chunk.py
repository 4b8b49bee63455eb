"""A few minutes of data with their background. Sections lie on a fixed grid, so all windows that touch one share it."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from magnetrawl.config import Config
from magnetrawl.gbm import Attitude
from magnetrawl.records import Cutout
from magnetrawl.search import (
    BLOCK_S,
    CONTEXT_S,
    ChunkSearch,
    Detection,
    DirectedTemplates,
    Recording,
    Scanner,
    Trigger,
    merge,
)
from magnetrawl.tables import VETO_STATISTICS
from magnetrawl.timing import Intervals
from magnetrawl.triggers import apply_vetoes

SECTION_S = 8 * BLOCK_S
READ_MARGIN_S = CONTEXT_S + 4 * BLOCK_S
"""A section's scan reaches one block beyond it, and the blind search of a block 35 s more."""
_VETO_INPUTS = ("snr", "duration", "n_detectors", *(field.name for field in VETO_STATISTICS))


class Batch:
    """Sections that are read together. They share their photons and their background, with its whole context."""

    def __init__(self, start_met: int, stop_met: int, recording: Recording, search: ChunkSearch) -> None:
        self._span_met, self.recording, self.search = (start_met, stop_met), recording, search
        self._scanner: Scanner | None = None

    def scanner(self, span: Intervals) -> Scanner:
        """Give the blind search's scanner, with the templates for the channel edges of a span."""
        templates = self.search.templates_for(self.recording, span)
        if self._scanner is None:
            settings, context_s = self.search.settings, CONTEXT_S + BLOCK_S
            self._scanner = Scanner.around(*self._span_met, self.recording, templates, settings, context_s)
        return replace(self._scanner, templates=templates)


class Section:
    def __init__(self, start_met: int, batch: Batch, directed: DirectedTemplates, config: Config) -> None:
        self.start_met, self.recording, self.directed, self.config = start_met, batch.recording, directed, config
        self.span = Intervals.of(start_met, start_met + SECTION_S)
        self._batch, self._search = batch, batch.search
        self._vetoes: dict[tuple[float, float], str | None] = {}
        self._blind: dict[int, list[Detection]] = {}

    @property
    def attitude(self) -> Attitude:
        return self._search.attitude

    @cached_property
    def scanner(self) -> Scanner:
        return self._batch.scanner(self.span)

    @cached_property
    def edges_kev(self) -> dict[str, np.ndarray]:
        return self.recording.edges_kev(self.span)

    @cached_property
    def searchable(self) -> Intervals:
        """Where there are events, an attitude and a background, in the section and a block on either side."""
        possible = self.span.padded(BLOCK_S) & self.recording.any_live & self.attitude.known
        if not len(possible & self.span):
            return Intervals.of()
        return possible & self.scanner.background.estimated(self.config.search.durations_s[0])

    @cached_property
    def has_group(self) -> np.ndarray:
        """Which groups have channels in these files."""
        return self.scanner.templates.area_cm2.max(0) > 0

    def describe(self, duration_s: float, met: float, episode: Intervals, *, with_context: bool) -> Detection:
        """A boxcar as the blind search would store it."""
        trigger = Trigger(self.scanner.measure_at(duration_s, met), episode.starts[0], episode.stops[-1])
        return self._search.describe(trigger, self.scanner, with_context=with_context)

    def blind_triggers(self, met: float) -> list[Detection]:
        """What the blind search finds in the block of this time, and in half a minute on either side."""
        block_met = int(met // BLOCK_S * BLOCK_S)
        if block_met not in self._blind:
            chunk = self._search(self.recording, block_met, block_met + BLOCK_S)
            self._blind[block_met] = chunk.detections + chunk.in_margins
        return self._blind[block_met]

    @cached_property
    def _merged(self) -> list[Trigger]:
        hits = self.scanner.scan(self.start_met, self.start_met + SECTION_S)
        return merge(hits, self.recording.any_live, self.config.search)

    def transients(self, times: Intervals) -> Intervals:
        """Give the emission that the blind search finds at these times and does not veto. No window changes it."""
        found = Intervals.of()
        for trigger in self._merged:
            episode = Intervals.of(trigger.emission_start_met, trigger.emission_stop_met)
            is_wanted = len(episode & times) and self.searchable.contains(trigger.met)
            if is_wanted and not self.veto(float(trigger.measurement["duration"]), trigger.met, episode):
                found |= episode & times
        return found

    def real_events(self, detection: Detection) -> Cutout | None:
        """Give a cut-out in which every photon has its own time, if the stored one bins some of the emission.

        A long burst's bins are far wider than the timescale of its peak flux.
        """
        stored, row = detection.cutout, detection.row
        emission_s = Intervals.of(row["episode_start_met"], row["episode_stop_met"]).shifted(-row["met"])
        if not len(stored.binned_s & emission_s.padded(emission_s.total_s / 2)):
            return None
        events = {}
        for name, own in stored.exact.events.items():
            pieces = [
                each.between(own.live.starts[0], own.live.stops[-1]).unpacked() for each in self.recording.of(name)
            ]
            empty = replace(own, met=own.met[:0], channel=own.channel[:0])
            events[name] = empty.plus([each.met for each in pieces], [each.channel for each in pieces])
        return replace(stored.exact, events=events)

    def veto_of(self, detection: Detection) -> str | None:
        """The first veto that it fails. Below the blind threshold, less of its SNR must remain."""
        statistics = pd.DataFrame([{name: detection.row[name] for name in _VETO_INPUTS}], dtype=float)
        veto = apply_vetoes(statistics, self.config.vetoes, self.config.search.threshold_sigma)["veto"].dropna()
        return veto.iloc[0] if len(veto) else None

    def veto(self, duration_s: float, met: float, episode: Intervals) -> str | None:
        """The same for a boxcar."""
        if (duration_s, met) not in self._vetoes:
            detection = self.describe(duration_s, met, episode, with_context=False)
            self._vetoes[duration_s, met] = self.veto_of(detection)
        return self._vetoes[duration_s, met]
