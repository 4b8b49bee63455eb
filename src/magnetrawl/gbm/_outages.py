"""Times inside a file's good times at which the detector was not really recording."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from magnetrawl.gbm._events import Events
from magnetrawl.gbm._packed import AnyEvents
from magnetrawl.kernels import compiled
from magnetrawl.timing import Intervals

DROPOUT = "telemetry dropout"

_DROPOUT_EVENTS = 50
"""A silence in which this many events were due is no accident, even where the rate is half the usual."""
_LOWEST_HEALTHY_RATE_HZ = 500
"""A working detector never counts less than this. A solar flare can make its usual rate look low, but not this low."""
_HIGHEST_TRUSTED_RATE_HZ = 3 * _LOWEST_HEALTHY_RATE_HZ
"""A higher usual rate may be a flare's, and says nothing of the quiet times."""
_THROTTLED_SHARE = 0.5
_SHORTEST_SHARED_SILENCE_S = 0.002
_DROPOUT_EVENTS_IN_A_BURST = 10
"""Of the background alone. With fewer, a silence may be the pause between two pulses."""


class Promise(NamedTuple):
    """A file's word that its detector was counting."""

    times: Intervals
    rate_hz: float


def _usual_rate_hz(events: Events) -> float:
    met = events.met
    sampled = np.arange(0, len(met) - 1, max(len(met) // 20_000, 1))
    rate_hz = np.log(2) / max(np.median(met[sampled + 1] - met[sampled]), events.dead_time_s, 1e-6)
    return min(rate_hz, _HIGHEST_TRUSTED_RATE_HZ)


def promise_of(events: Events, times: Intervals) -> Promise:
    """That the detector counted at the usual rate of these events, at these times."""
    return Promise(times, _usual_rate_hz(events) if len(events.met) >= _DROPOUT_EVENTS else 0.0)


@compiled
def _silences_within(met: np.ndarray, starts: np.ndarray, stops: np.ndarray, shortest_s: float) -> np.ndarray:
    """Starts and stops, (2, silences). A silence begins just after an event, which stays good."""
    found, count, event = np.empty((2, len(met) + len(starts))), 0, 0
    for span in range(len(starts)):
        while event < len(met) and met[event] < starts[span]:
            event += 1
        since, begins_at_event = starts[span], False
        while True:
            until = min(met[event], stops[span]) if event < len(met) else stops[span]
            if until - since > shortest_s:
                found[0, count] = np.nextafter(since, np.inf) if begins_at_event else since
                found[1, count] = until
                count += 1
            if until == stops[span]:
                break
            since, begins_at_event, event = until, True, event + 1
    return found[:, :count].copy()


def silences(events: Events, times: Intervals, shortest_s: float) -> Intervals:
    """The parts of some times that hold no event and last longer than this."""
    return Intervals(*_silences_within(np.ascontiguousarray(events.met), times.starts, times.stops, shortest_s))


def find_outages(events: Events) -> dict[str, Intervals]:
    """Outages by their reason."""
    met, live = events.met, events.live
    if len(met) < _DROPOUT_EVENTS:
        return {"empty file": live}
    usual_rate_hz = _usual_rate_hz(events)
    dropouts = silences(events, live, _DROPOUT_EVENTS / usual_rate_hz)

    seconds = np.arange(np.floor(met[0]), np.ceil(met[-1]) + 1)
    exposure_s = np.diff((live - dropouts).elapsed_s(seconds))
    expected = min(_THROTTLED_SHARE * usual_rate_hz, _LOWEST_HEALTHY_RATE_HZ) * exposure_s
    is_low = np.diff(np.searchsorted(met, seconds)) < expected - 2 * np.sqrt(expected)
    throttled = Intervals.where(is_low, seconds).padded(1) & live
    return {DROPOUT: dropouts - throttled, "throttled": throttled}


def _events_beside(piece: AnyEvents, gaps: Intervals) -> np.ndarray:
    """The counts in equally long times before each gap and after it, (2, gaps)."""
    ends_met = np.array([2 * gaps.starts - gaps.stops, gaps.starts, gaps.stops, 2 * gaps.stops - gaps.starts])
    so_far = np.searchsorted(piece.between(ends_met.min(), ends_met.max()).unpacked().met, ends_met)
    return so_far[1::2] - so_far[::2]


def find_shared_dropouts(pieces: Sequence[AnyEvents], promises: Sequence[Promise], span: Intervals) -> Intervals:
    """Silences of all detectors together, which may be too short for any one of them to show."""
    shared = span
    # Each piece breaks up what the others left, so only the first few have many events to look at.
    for piece in pieces:
        if len(left := shared & piece.live):
            shared = silences(
                piece.between(left.starts[0], left.stops[-1]).unpacked(), shared, _SHORTEST_SHARED_SILENCE_S
            )
    due = np.zeros(len(shared))
    for times, rate_hz in promises:
        due += rate_hz * (times.elapsed_s(shared.stops) - times.elapsed_s(shared.starts))
    is_dropout = due >= _DROPOUT_EVENTS
    # Inside a burst far more events were due, as equally long times on both sides show.
    if (is_doubtful := ~is_dropout & (due >= _DROPOUT_EVENTS_IN_A_BURST)).any():
        doubtful = Intervals(shared.starts[is_doubtful], shared.stops[is_doubtful])
        beside = np.sum([np.zeros((2, len(doubtful))), *(_events_beside(piece, doubtful) for piece in pieces)], axis=0)
        is_dropout[is_doubtful] = beside.min(0) >= 2 * _DROPOUT_EVENTS
    return Intervals.of(shared.starts[is_dropout], shared.stops[is_dropout])
