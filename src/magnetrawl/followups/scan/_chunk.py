"""Data chunks: 128 s of events with their background, which are the unit in which follow-ups are searched.

Chunks lie on a fixed grid in MET, so all windows that overlap a chunk share its work, and no result depends on which
other windows were requested. A chunk also runs the blind search and its vetoes on demand.

A window is a time interval in which the user asked to look for a burst. A block is 16 s of a chunk. The blind search is
the search of the whole sky that makes the catalog, and its scanner measures the SNR of any boxcar (a time interval in
which counts are summed). A detection is a trigger with its statistics and its cut-out, the events stored around it.
"""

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

CHUNK_S = 8 * BLOCK_S
READ_MARGIN_S = CONTEXT_S + 4 * BLOCK_S
"""The data read on each side of a batch. A scan extends one block beyond its chunk, the blind search of that block 35 s
further, and the background estimate needs `CONTEXT_S` more.
"""
_VETO_INPUTS = ("snr", "duration", "n_detectors", *(field.name for field in VETO_STATISTICS))


class ChunkBatch:
    """Consecutive data chunks that are read together, and that share their photons and their background estimate."""

    def __init__(self, start_met: int, stop_met: int, recording: Recording, search: ChunkSearch) -> None:
        self._span_met, self.recording, self.search = (start_met, stop_met), recording, search
        self._scanner: Scanner | None = None

    def scanner(self, span: Intervals) -> Scanner:
        """Return the blind search's scanner for the batch, with templates for the channel edges in force in a span."""
        templates = self.search.templates_for(self.recording, span)
        if self._scanner is None:
            settings, context_s = self.search.settings, CONTEXT_S + BLOCK_S
            self._scanner = Scanner.around(*self._span_met, self.recording, templates, settings, context_s)
        return replace(self._scanner, templates=templates)


class Chunk:
    """One data chunk of `CHUNK_S` seconds, with access to the blind search's triggers and vetoes in it."""

    def __init__(self, start_met: int, batch: ChunkBatch, directed: DirectedTemplates, config: Config) -> None:
        self.start_met, self.recording, self.directed, self.config = start_met, batch.recording, directed, config
        self.span = Intervals.of(start_met, start_met + CHUNK_S)
        self._batch, self._search = batch, batch.search
        self._vetoes: dict[tuple[float, float], str | None] = {}
        self._triggers_by_block: dict[int, list[Detection]] = {}

    @property
    def attitude(self) -> Attitude:
        """The spacecraft's orientation and orbit on this day."""
        return self._search.attitude

    @cached_property
    def scanner(self) -> Scanner:
        """The blind search's scanner for this chunk, with the full template bank."""
        return self._batch.scanner(self.span)

    @cached_property
    def edges_kev(self) -> dict[str, np.ndarray]:
        """The edges of each detector's energy channels during this chunk."""
        return self.recording.edges_kev(self.span)

    @cached_property
    def searchable(self) -> Intervals:
        """The times that have events, an attitude and a background, in the chunk and one block on either side."""
        possible = self.span.padded(BLOCK_S) & self.recording.any_live & self.attitude.known
        if not len(possible & self.span):
            return Intervals.of()
        return possible & self.scanner.background.estimated(self.config.search.durations_s[0])

    @cached_property
    def has_group(self) -> np.ndarray:
        """For each group of energy channels, whether the data files contain any of its channels."""
        return self.scanner.templates.area_cm2.max(0) > 0

    def describe(self, duration_s: float, met: float, emission: Intervals, *, with_context: bool) -> Detection:
        """Return a boxcar as the blind search would store it if it were a trigger, with its veto statistics."""
        trigger = Trigger(self.scanner.measure_at(duration_s, met), emission.starts[0], emission.stops[-1])
        return self._search.describe(trigger, self.scanner, with_context=with_context)

    def blind_triggers(self, met: float) -> list[Detection]:
        """Return the blind search's triggers in the block that contains a time, and within half a minute of it."""
        block_met = int(met // BLOCK_S * BLOCK_S)
        if block_met not in self._triggers_by_block:
            found = self._search(self.recording, block_met, block_met + BLOCK_S)
            # `in_margins` are the triggers that were found just outside the block.
            self._triggers_by_block[block_met] = found.detections + found.in_margins
        return self._triggers_by_block[block_met]

    @cached_property
    def _blind_search_triggers(self) -> list[Trigger]:
        """The blind search's triggers in the whole chunk, before any veto."""
        measurements = self.scanner.scan(self.start_met, self.start_met + CHUNK_S)
        return merge(measurements, self.recording.any_live, self.config.search)

    def transients(self, times: Intervals) -> Intervals:
        """Return the emission intervals of the blind search's unvetoed triggers, clipped to the given times.

        Unlike a window's own candidates, these do not depend on the window's length or position.
        """
        found = Intervals.of()
        for trigger in self._blind_search_triggers:
            emission = Intervals.of(trigger.emission_start_met, trigger.emission_stop_met)
            is_wanted = len(emission & times) and self.searchable.contains(trigger.met)
            if is_wanted and not self.veto(float(trigger.measurement["duration"]), trigger.met, emission):
                found |= emission & times
        return found

    def unbinned_cutout(self, detection: Detection) -> Cutout | None:
        """Return a cut-out with every photon's arrival time, or None if the stored cut-out has them for the burst.

        The stored cut-out of a long burst is binned, in bins far wider than the timescale of the peak flux.
        """
        stored, row = detection.cutout, detection.row
        # The columns `episode_*` bound the trigger's continuous emission, and `binned_s` the binned times.
        emission_s = Intervals.of(row["episode_start_met"], row["episode_stop_met"]).shifted(-row["met"])
        if not len(stored.binned_s & emission_s.padded(emission_s.total_s / 2)):
            return None
        # `stored.exact` has only the events that kept their times. Refill each detector's list with all of its events.
        events = {}
        for name, exact in stored.exact.events.items():
            pieces = [
                piece.between(exact.live.starts[0], exact.live.stops[-1]).unpacked()
                for piece in self.recording.of(name)
            ]
            empty = replace(exact, met=exact.met[:0], channel=exact.channel[:0])
            events[name] = empty.plus([piece.met for piece in pieces], [piece.channel for piece in pieces])
        return replace(stored.exact, events=events)

    def veto_of(self, detection: Detection) -> str | None:
        """Return the name of the first veto that a detection fails, or None if it passes them all.

        For a detection below the blind search's threshold, the vetoes require less SNR to remain.
        """
        statistics = pd.DataFrame([{name: detection.row[name] for name in _VETO_INPUTS}], dtype=float)
        veto = apply_vetoes(statistics, self.config.vetoes, self.config.search.threshold_sigma)["veto"].dropna()
        return veto.iloc[0] if len(veto) else None

    def veto(self, duration_s: float, met: float, emission: Intervals) -> str | None:
        """Return the name of the first veto that the boxcar at `met` fails, or None. The result is cached."""
        if (duration_s, met) not in self._vetoes:
            detection = self.describe(duration_s, met, emission, with_context=False)
            self._vetoes[duration_s, met] = self.veto_of(detection)
        return self._vetoes[duration_s, met]
