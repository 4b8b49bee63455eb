"""A day of events, read file by file, so that memory does not grow with the day."""

import logging
from collections import defaultdict, deque
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from magnetrawl.files import BadFiles
from magnetrawl.gbm._archive import named_span
from magnetrawl.gbm._events import Events
from magnetrawl.gbm._outages import DROPOUT, Promise, find_outages, find_shared_dropouts, promise_of
from magnetrawl.gbm._packed import PackedEvents
from magnetrawl.gbm._thresholds import find_raised_thresholds
from magnetrawl.gbm._tte import read_tte
from magnetrawl.timing import Intervals

_OVERLAP_S = 130
"""A file repeats up to 120 s of the one before, and may fill its dropouts there."""

log = logging.getLogger(__name__)


class DetectorStream:
    """One detector's files as a single list of events, in which each instant comes from the first file to cover it."""

    def __init__(self, detector: str, paths: list[Path], bad_files: BadFiles) -> None:
        self.detector, self._bad_files = detector, bad_files
        self.live = Intervals.of()
        """All good time read so far."""
        self.outages: dict[str, Intervals] = defaultdict(Intervals.of)
        self.unreadable = Intervals.of()
        """The time that bad files should have covered."""
        self.promises: list[Promise] = []
        self._raised: dict[int, Intervals] = defaultdict(Intervals.of)
        self._unread = deque(paths)
        self._held: list[PackedEvents] = []

    def _read_next(self) -> None:
        path = self._unread.popleft()
        with self._bad_files.noting(path):
            events = read_tte(path, self.detector)
        if path.name in self._bad_files:
            self.unreadable |= named_span(path)
            return
        log.info("read %s: %d events", path.name, len(events.met))
        raised = find_raised_thresholds(events)
        # In the channels that work all through the file, a change of threshold does not look like an outage.
        steady = events.from_channel(max(raised, default=0))
        outages, unusable = find_outages(steady), self.live
        for reason, times in outages.items():
            self.outages[reason] |= times
            unusable |= times
        used = PackedEvents.of(events).during(~unusable)
        for first_channel, times in raised.items():
            self._raised[first_channel] |= times & used.live
        self.promises.append(promise_of(steady, (used.live | outages.get(DROPOUT, used.live)) - self.live))
        self._held.append(used)
        self.live |= used.live

    def _must_read_on(self, stop_met: float) -> bool:
        """A triggered file may lie ahead of what was asked for, or fill a gap behind what was read."""
        needed = Intervals.of(-np.inf, stop_met + _OVERLAP_S)
        falls_short = self.live.stops.max(initial=-np.inf) < stop_met + _OVERLAP_S
        return any(falls_short or len(named_span(path) & needed) for path in self._unread)

    def between(self, start_met: float, stop_met: float) -> list[PackedEvents]:
        """One piece for each file in this span. Everything earlier is forgotten."""
        self._held = [piece for held in self._held if len((piece := held.between(start_met, np.inf)).live)]
        while self._must_read_on(stop_met):
            self._held = [held.trimmed() for held in self._held]
            self._read_next()
        return [piece for held in self._held if len((piece := held.between(start_met, stop_met)).live)]

    def first_channel(self, span: Intervals) -> int:
        """The lowest channel that works all through a span; zero if the threshold is never raised in it."""
        return max((channel for channel, times in self._raised.items() if len(times & span)), default=0)

    def note_dropouts(self, times: Intervals) -> None:
        self.outages[DROPOUT] |= times & self.live
        self.live -= times


class EventStream:
    """All detectors. A bad file costs only its own detector and time."""

    def __init__(self, paths: Mapping[str, list[Path]], bad_files: BadFiles) -> None:
        self.detectors = [DetectorStream(*item, bad_files) for item in paths.items()]

    def between(self, start_met: float, stop_met: float) -> list[Events]:
        """The same as `packed_between`, unpacked."""
        return [piece.unpacked() for piece in self.packed_between(start_met, stop_met)]

    def packed_between(self, start_met: float, stop_met: float) -> list[PackedEvents]:
        """Ask for spans in order of time.

        A detector's highest threshold holds for the whole span, so that its background has no step.
        """
        span = Intervals.of(start_met, stop_met)
        pieces = {detector: detector.between(start_met, stop_met) for detector in self.detectors}
        dropouts = find_shared_dropouts(
            [piece for own in pieces.values() for piece in own],
            [promise for detector in self.detectors for promise in detector.promises],
            span,
        )
        usable = []
        for detector, own in pieces.items():
            detector.note_dropouts(dropouts)
            usable += [piece.during(~dropouts).from_channel(detector.first_channel(span)) for piece in own]
        return [piece for piece in usable if len(piece.live)]
