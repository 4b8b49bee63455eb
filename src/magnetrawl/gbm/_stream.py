"""Read a day's events one file at a time, so that the memory in use does not grow during the day.

A TTE file lists one detector's time-tagged events (photons). A triggered file covers only the minutes around a trigger
that GBM found on board. An outage is a time within a file at which events are missing, and a dropout is an outage in
which the telemetry lost all of them. A raised threshold is a time at which a detector's lowest energy channels recorded
nothing.
"""

import logging
from collections import defaultdict, deque
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from magnetrawl.files import BadFiles
from magnetrawl.gbm._archive import named_span
from magnetrawl.gbm._events import Events
from magnetrawl.gbm._outages import DROPOUT, ExpectedRate, expected_rate_of, find_common_dropouts, find_outages
from magnetrawl.gbm._packed import PackedEvents
from magnetrawl.gbm._thresholds import find_raised_thresholds
from magnetrawl.gbm._tte import read_tte
from magnetrawl.timing import Intervals

_OVERLAP_S = 130
"""How far ahead files are read. A file repeats up to 120 s of the previous file, and may fill its dropouts there."""

log = logging.getLogger(__name__)


class DetectorStream:
    """One detector's files, read as a single list of events without outages.

    Where files overlap, the events come from the first file that has good data at that time.

    Parameters
    ----------
    detector
        The detector's short name.
    paths
        Its TTE files, in the order of reading.
    bad_files
        The record in which unreadable files are noted.
    """

    def __init__(self, detector: str, paths: list[Path], bad_files: BadFiles) -> None:
        self.detector, self._bad_files = detector, bad_files
        self.live = Intervals.of()
        """The good time intervals of all files read so far."""
        self.outages: dict[str, Intervals] = defaultdict(Intervals.of)
        self.unreadable = Intervals.of()
        """The times that the unreadable files should have covered, according to their names."""
        self.expected_rates: list[ExpectedRate] = []
        self._raised_thresholds: dict[int, Intervals] = defaultdict(Intervals.of)
        self._unread = deque(paths)
        self._loaded: list[PackedEvents] = []

    def _read_next(self) -> None:
        """Read the next file, record its outages and raised thresholds, and keep the events of its new good times."""
        path = self._unread.popleft()
        with self._bad_files.noting(path):
            events = read_tte(path, self.detector)
        if path.name in self._bad_files:
            self.unreadable |= named_span(path)
            return
        log.info("read %s: %d events", path.name, len(events.met))
        # This maps the lowest working channel to the times at which the threshold lay there.
        raised = find_raised_thresholds(events)
        # Outages are sought only in the channels that work throughout the file. Otherwise a change of the threshold
        # would look like an outage.
        above_threshold = events.from_channel(max(raised, default=0))
        # The times that earlier files already cover (`self.live`) are left out of this one, like its outages.
        outages, unusable = find_outages(above_threshold), self.live
        for reason, times in outages.items():
            self.outages[reason] |= times
            unusable |= times
        used = PackedEvents.of(events).during(~unusable)
        for first_channel, times in raised.items():
            self._raised_thresholds[first_channel] |= times & used.live
        # The file's usual event rate is kept to judge gaps that are common to all detectors. It applies to the times
        # that the file adds, including its own dropouts.
        self.expected_rates.append(
            expected_rate_of(above_threshold, (used.live | outages.get(DROPOUT, used.live)) - self.live)
        )
        self._loaded.append(used)
        self.live |= used.live

    def _needs_next_file(self, stop_met: float) -> bool:
        """Return True if an unread file may be needed for the events up to `stop_met`.

        Even if the data already extend beyond that time, a triggered file may fill an earlier gap.
        """
        needed = Intervals.of(-np.inf, stop_met + _OVERLAP_S)
        ends_too_early = self.live.stops.max(initial=-np.inf) < stop_met + _OVERLAP_S
        return any(ends_too_early or len(named_span(path) & needed) for path in self._unread)

    def between(self, start_met: float, stop_met: float) -> list[PackedEvents]:
        """Return the events between two times, as one piece for each file. Earlier events are discarded for good."""
        self._loaded = [piece for loaded in self._loaded if len((piece := loaded.between(start_met, np.inf)).live)]
        while self._needs_next_file(stop_met):
            # The memory of the discarded events is freed before another file is read.
            self._loaded = [loaded.trimmed() for loaded in self._loaded]
            self._read_next()
        return [piece for loaded in self._loaded if len((piece := loaded.between(start_met, stop_met)).live)]

    def first_channel(self, span: Intervals) -> int:
        """Return the lowest channel that works throughout a span, or zero if the threshold is never raised in it."""
        return max((channel for channel, times in self._raised_thresholds.items() if len(times & span)), default=0)

    def note_dropouts(self, times: Intervals) -> None:
        """Record dropouts that were found in all detectors together, and remove them from the good times."""
        self.outages[DROPOUT] |= times & self.live
        self.live -= times


class EventStream:
    """The events of all detectors, read in order of time. An unreadable file affects only its own detector and time.

    Parameters
    ----------
    paths
        The TTE files of each detector, in the order of reading.
    bad_files
        The record in which unreadable files are noted.
    """

    def __init__(self, paths: Mapping[str, list[Path]], bad_files: BadFiles) -> None:
        self.detectors = [DetectorStream(*item, bad_files) for item in paths.items()]

    def between(self, start_met: float, stop_met: float) -> list[Events]:
        """Return the result of `packed_between`, decompressed."""
        return [piece.unpacked() for piece in self.packed_between(start_met, stop_met)]

    def packed_between(self, start_met: float, stop_met: float) -> list[PackedEvents]:
        """Return the compressed events between two times, as one piece for each detector and file.

        Successive calls must go forward in time. The highest low-energy threshold that a detector had in the span is
        applied to the whole span, so that its background has no step.
        """
        span = Intervals.of(start_met, stop_met)
        pieces = {detector: detector.between(start_met, stop_met) for detector in self.detectors}
        # A dropout that is too short to detect in one detector shows as a gap in all of them at once.
        dropouts = find_common_dropouts(
            [piece for own in pieces.values() for piece in own],
            [expected_rate for detector in self.detectors for expected_rate in detector.expected_rates],
            span,
        )
        usable = []
        for detector, own in pieces.items():
            detector.note_dropouts(dropouts)
            usable += [piece.during(~dropouts).from_channel(detector.first_channel(span)) for piece in own]
        return [piece for piece in usable if len(piece.live)]
