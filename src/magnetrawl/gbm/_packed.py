"""Events in a third of their space, and with nothing lost. An hour of all detectors must be held while it is searched.

A positive float rises with its bit pattern, so each time is kept as the 16-bit step from the one before. Runs of such
steps begin with a whole time.
"""

import mmap
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from magnetrawl.gbm._events import Events, channels_left_out
from magnetrawl.kernels import compiled
from magnetrawl.timing import Intervals

_LONGEST_RUN = 1024


@compiled
def _pack(bits: np.ndarray, steps: np.ndarray, firsts: np.ndarray) -> int:
    """Fill in the steps and the first event of each run, and count the runs."""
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
    bits = np.empty(firsts[-1] - firsts[0], np.int64)
    for run in range(len(first_bits)):
        own_steps = steps[firsts[run] : firsts[run + 1]]
        own_bits = bits[firsts[run] - firsts[0] :]
        so_far = first_bits[run] - own_steps[0]
        for event in range(len(own_steps)):
            so_far += own_steps[event]
            own_bits[event] = so_far
    return bits


def _apart(values: np.ndarray) -> np.ndarray:
    """A copy in pages of its own. On the heap, an hour's events would leave holes that grow through the day."""
    pages = mmap.mmap(-1, max(values.nbytes, 1), access=mmap.ACCESS_COPY)
    copy = np.frombuffer(pages, values.dtype, len(values))
    copy[:] = values
    return copy


class _Runs(NamedTuple):
    steps: np.ndarray
    channel: np.ndarray
    firsts: np.ndarray
    """The first event of each run, and one past the last event."""
    first_met: np.ndarray

    @classmethod
    def of(cls, events: Events) -> Self:
        met = np.ascontiguousarray(events.met, float)
        steps, firsts = np.empty(len(met), np.uint16), np.empty(len(met), np.uint32)
        firsts = firsts[: _pack(met.view(np.int64), steps, firsts)].astype(int)
        return cls(_apart(steps), _apart(events.channel), np.append(firsts, len(met)), met[firsts])

    def around(self, start_met: float, stop_met: float) -> Self:
        """The runs that may hold events of a span."""
        first, stop = self.first_met.searchsorted([start_met, stop_met])
        first = max(first - 1, 0)
        firsts = self.firsts[first : stop + 1]
        events = slice(firsts[0], firsts[-1])
        return type(self)(self.steps[events], self.channel[events], firsts - firsts[0], self.first_met[first:stop])

    def met(self) -> np.ndarray:
        return _unpack(self.steps, self.firsts, self.first_met.view(np.int64)).view(float)


@dataclass(frozen=True)
class PackedEvents:
    """Like `Events`, except that choosing times or channels, and shifting, cost nothing until they are unpacked."""

    detector: str
    live: Intervals
    edges_kev: np.ndarray
    _dead_times_s: tuple[float, float]
    _runs: _Runs
    _offset_s: float = 0.0

    @classmethod
    def of(cls, events: Events) -> Self:
        dead_times_s = events.dead_time_s, events.overflow_dead_time_s
        return cls(events.detector, events.live, events.edges_kev, dead_times_s, _Runs.of(events))

    def during(self, times: Intervals) -> Self:
        return self._within(self.live & times)

    def _within(self, live: Intervals) -> Self:
        # A storm asks for thousands of parts, and `replace` would take most of that time.
        return type(self)(self.detector, live, self.edges_kev, self._dead_times_s, self._runs, self._offset_s)

    def between(self, start_met: float, stop_met: float) -> Self:
        return self._within(self.live.between(start_met, stop_met))

    def shifted(self, by_s: float) -> Self:
        return replace(self, live=self.live.shifted(by_s), _offset_s=self._offset_s + by_s)

    def from_channel(self, first_channel: int) -> Self:
        return replace(self, edges_kev=self.edges_kev.clip(min=self.edges_kev[first_channel]))

    @property
    def first_channel(self) -> int:
        return channels_left_out(self.edges_kev)

    def _needed_runs(self) -> _Runs:
        if not len(self.live):
            return self._runs.around(-np.inf, -np.inf)
        # A millisecond to spare covers the rounding of a shift.
        return self._runs.around(
            self.live.starts[0] - self._offset_s - 1e-3, self.live.stops[-1] - self._offset_s + 1e-3
        )

    def trimmed(self) -> Self:
        """A copy of just the events that are still wanted, so that the memory of the others can be freed."""
        return replace(self, _runs=_Runs(*map(_apart, self._needed_runs())))

    def unpacked(self) -> Events:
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
"""Either kind. Choose the times first, and then unpack."""
