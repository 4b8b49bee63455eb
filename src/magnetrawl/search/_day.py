"""The search of one day, chunk by chunk."""

import math
from collections.abc import Callable, Iterator
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from magnetrawl._clock import day_span_met, utc_from_met
from magnetrawl._intervals import Intervals
from magnetrawl.config._search import Search
from magnetrawl.gbm._archive import DayFiles
from magnetrawl.gbm._attitude import Attitude, read_attitude
from magnetrawl.gbm._groups import Groups, edges_key
from magnetrawl.gbm._stream import EventStream
from magnetrawl.search._bank import Bank
from magnetrawl.search._counts import Recording
from magnetrawl.search._cutouts import Cutout, cut_out
from magnetrawl.search._livetime import livetime_row
from magnetrawl.search._merge import Trigger, merge
from magnetrawl.search._scan import CONTEXT_S, Scanner
from magnetrawl.search._templates import Templates

_CHUNK_S = 1200
_MERGE_MARGIN_S = 30
"""Neighbouring chunks both scan this far past their border, so they agree on which of them holds a burst's trigger."""


class DayResult(NamedTuple):
    detections: list[dict[str, Any]]
    livetime: dict[str, Any]


class ChunkSearch:
    """Searches spans of one day, keeping the templates for as long as the channel edges stay the same."""

    def __init__(self, day: date, attitude: Attitude, bank: Bank, groups: Groups, settings: Search) -> None:
        self.day, self.attitude, self.bank, self.groups, self.settings = day, attitude, bank, groups, settings
        self.searched = Intervals.of()
        self._templates: dict[bytes, Templates] = {}

    def _templates_for(self, edges_kev: dict[str, np.ndarray]) -> Templates:
        key = edges_key(edges_kev)
        if key not in self._templates:
            self._templates = {key: Templates.of(self.bank, self.groups, edges_kev, self.settings)}
        return self._templates[key]

    def _describe(self, trigger: Trigger, scanner: Scanner) -> tuple[dict[str, Any], Cutout]:
        met, hit = trigger.met, trigger.hit
        trigger_id = f"{self.day:%Y%m%d}-{math.floor((met - day_span_met(self.day)[0]) * 1000 + 0.25):08d}"
        cutout = cut_out(trigger_id, met, hit["duration"], scanner.recording, scanner.background)
        row = {name: hit[name] for name in ("duration", "search_binning", "snr", "raw_snr", "amplitude", "template")}
        return row | vars(self.attitude.at(met)) | {
            "trigger_id": trigger_id,
            "trigtime": utc_from_met(met),
            "met": met,
            "n_detectors": len(cutout.events),
            "episode_start_met": trigger.episode_start_met,
            "episode_stop_met": trigger.episode_stop_met,
        }, cutout  # fmt: skip

    def __call__(self, recording: Recording, start_met: int, stop_met: int) -> Iterator[tuple[dict[str, Any], Cutout]]:
        """The triggers in a span, given a recording of it and of its context."""
        span = Intervals.of(start_met, stop_met) & recording.any_live & self.attitude.known
        if not len(span):
            return
        first_met, last_met = math.floor(span.starts[0]) - _MERGE_MARGIN_S, math.ceil(span.stops[-1]) + _MERGE_MARGIN_S
        templates = self._templates_for(recording.edges_kev(span))
        scanner = Scanner.around(first_met, last_met, recording, templates, self.settings)
        self.searched |= span & scanner.background.estimated(self.settings.durations_s[0])
        hits = scanner.scan(first_met, last_met)
        for trigger in merge(hits, self.settings):
            if start_met <= trigger.met < stop_met and self.attitude.known.contains(trigger.met):
                yield self._describe(trigger, scanner)


def search_day(
    day: date, files: DayFiles, bank: Bank, groups: Groups, settings: Search, keep_cutout: Callable[[Cutout], None]
) -> DayResult:
    """Read the day's files once and find its triggers. Each trigger's cut-out is handed over as it is found."""
    attitude, stream = read_attitude(files.attitude), EventStream(files.tte)
    search = ChunkSearch(day, attitude, bank, groups, settings)
    day_start_met, day_stop_met = day_span_met(day)
    reach_s = CONTEXT_S + _MERGE_MARGIN_S
    detections = []
    for start_met, stop_met in pairwise([*range(day_start_met, day_stop_met - 1, _CHUNK_S), day_stop_met]):
        for row, cutout in search(
            Recording(stream.between(start_met - reach_s, stop_met + reach_s), groups), start_met, stop_met
        ):
            detections.append(row)
            keep_cutout(cutout)
    return DayResult(detections, livetime_row(day, search.searched, stream, attitude, {}))
