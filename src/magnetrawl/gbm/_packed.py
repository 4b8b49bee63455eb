"""Compress events without loss to a third of their size, since the search keeps an hour of all detectors in memory.

The bit pattern of a positive float, read as an integer, increases with its value. Each event time is therefore stored
as the 16-bit step from the previous time's bit pattern. The steps form runs, and only the first time of each run is
stored in full.
"""

import mmap
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from magnetrawl.gbm._events import Events, channels_left_out
from magnetrawl.kernels import compiled
from magnetrawl.timing import Intervals

_LONGEST_RUN = 1024
"""A run has at most this many events, so that a short time interval can be unpacked without the rest. A step that does
not fit in 16 bits also ends a run.
"""


@compiled
def _pack(bits: np.ndarray, steps: np.ndarray, firsts: np.ndarray) -> int:
    """Fill `steps`, and fill `firsts` with the index of each run's first event. Return the number of runs."""
    runs, run_stop, before = 0, 0, 0
    for event in range(len(bits)):
        step, before = bits[event] - before, bits[event]
        steps[event] = step
        if event == run_stop or not 0 <= step < 2**16:
            firsts[runs] = event
            runs, run_stop = runs + 1, event + _LONGEST_RUN
    return runs


@compiled
def _unpack(steps: np.ndarray, firsts: np.ndarray, first_bits: np.ndarray) -> np.ndarray:
    """Return the bit patterns of the event times, by summing the steps within each run."""
    bits = np.empty(firsts[-1] - firsts[0], np.int64)
    for run in range(len(first_bits)):
        own_steps = steps[firsts[run] : firsts[run + 1]]
        own_bits = bits[firsts[run] - firsts[0] :]
        # A run's first step is meaningless, so it is subtracted here to cancel its addition in the loop.
        running_bits = first_bits[run] - own_steps[0]
        for event in range(len(own_steps)):
            running_bits += own_steps[event]
            own_bits[event] = running_bits
    return bits


def _copy_off_heap(values: np.ndarray) -> np.ndarray:
    """Copy an array into memory pages of its own. Large arrays on the heap would fragment it more with every hour."""
    pages = mmap.mmap(-1, max(values.nbytes, 1), access=mmap.ACCESS_COPY)
    copy = np.frombuffer(pages, values.dtype, len(values))
    copy[:] = values
    return copy


class _Runs(NamedTuple):
    """The compressed times and the channels of a list of events."""

    steps: np.ndarray
    channel: np.ndarray
    firsts: np.ndarray
    """The index of each run's first event, followed by the total number of events."""
    first_met: np.ndarray
    """The time of each run's first event."""

    @classmethod
    def of(cls, events: Events) -> Self:
        """Compress a list of events."""
        met = np.ascontiguousarray(events.met, float)
        steps, firsts = np.empty(len(met), np.uint16), np.empty(len(met), np.uint32)
        firsts = firsts[: _pack(met.view(np.int64), steps, firsts)].astype(int)
        return cls(_copy_off_heap(steps), _copy_off_heap(events.channel), np.append(firsts, len(met)), met[firsts])

    def around(self, start_met: float, stop_met: float) -> Self:
        """Select the runs that may contain events between two times."""
        first, stop = self.first_met.searchsorted([start_met, stop_met])
        first = max(first - 1, 0)
        firsts = self.firsts[first : stop + 1]
        events = slice(firsts[0], firsts[-1])
        return type(self)(self.steps[events], self.channel[events], firsts - firsts[0], self.first_met[first:stop])

    def met(self) -> np.ndarray:
        """Return the uncompressed event times."""
        return _unpack(self.steps, self.firsts, self.first_met.view(np.int64)).view(float)


@dataclass(frozen=True)
class PackedEvents:
    """One detector's events in compressed form, with the same fields as `Events` for the detector's name, its good time
    intervals (`live`) and its channel edges.

    Selections and time shifts are only recorded, and are applied when the events are unpacked.
    """

    detector: str
    live: Intervals
    edges_kev: np.ndarray
    _dead_times_s: tuple[float, float]
    _runs: _Runs
    _offset_s: float = 0.0

    @classmethod
    def of(cls, events: Events) -> Self:
        """Compress a list of events."""
        dead_times_s = events.dead_time_s, events.overflow_dead_time_s
        return cls(events.detector, events.live, events.edges_kev, dead_times_s, _Runs.of(events))

    def during(self, times: Intervals) -> Self:
        """Select the events and good times inside some intervals."""
        return self._within(self.live & times)

    def _within(self, live: Intervals) -> Self:
        """Select the events inside `live`, which must be a subset of the good times."""
        # A burst storm needs thousands of selections, and `dataclasses.replace` would take most of their time.
        return type(self)(self.detector, live, self.edges_kev, self._dead_times_s, self._runs, self._offset_s)

    def between(self, start_met: float, stop_met: float) -> Self:
        """Select the events and good times between two times."""
        return self._within(self.live.between(start_met, stop_met))

    def shifted(self, by_s: float) -> Self:
        """Return a copy with all times increased by `by_s`."""
        return replace(self, live=self.live.shifted(by_s), _offset_s=self._offset_s + by_s)

    def from_channel(self, first_channel: int) -> Self:
        """Remove the events below a channel, as `Events.from_channel` does."""
        # The removed channels are only marked, by giving them zero width in energy. `unpacked` drops their events.
        return replace(self, edges_kev=self.edges_kev.clip(min=self.edges_kev[first_channel]))

    @property
    def first_channel(self) -> int:
        """The lowest channel that `from_channel` has not removed."""
        return channels_left_out(self.edges_kev)

    def _needed_runs(self) -> _Runs:
        """Return the runs that may contain events of the selected good times."""
        if not len(self.live):
            return self._runs.around(-np.inf, -np.inf)
        # The margin of 1 ms allows for rounding errors in shifted times.
        return self._runs.around(
            self.live.starts[0] - self._offset_s - 1e-3, self.live.stops[-1] - self._offset_s + 1e-3
        )

    def trimmed(self) -> Self:
        """Return a copy with only the runs that are still selected, so that the memory of the others can be freed."""
        return replace(self, _runs=_Runs(*map(_copy_off_heap, self._needed_runs())))

    def unpacked(self) -> Events:
        """Decompress the selected events, and apply the time shift."""
        runs = self._needed_runs()
        met = runs.met()
        if self._offset_s:
            met += self._offset_s
        inside = self.live.select(met)
        events = Events(
            self.detector, met[inside], runs.channel[inside], self.live, self.edges_kev, *self._dead_times_s
        )
        return events.from_channel(self.first_channel)


AnyEvents: TypeAlias = Events | PackedEvents
"""Plain or compressed events. For speed, select the times first and then call `unpacked`."""
