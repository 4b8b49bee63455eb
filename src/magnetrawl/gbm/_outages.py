"""Find the times inside a file's good time intervals at which the detector's events are missing.

In a telemetry dropout no events arrive at all. While a detector is throttled, only a fraction of them arrive. The
search must exclude both, because they would bias the background and cause false triggers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from magnetrawl.gbm._events import Events
from magnetrawl.gbm._packed import AnyEvents
from magnetrawl.kernels import compiled
from magnetrawl.timing import Intervals

DROPOUT = "telemetry dropout"

_DROPOUT_EVENTS = 50
"""A gap in which this many events were expected is not due to chance, even if the true rate is half the usual one."""
_LOWEST_HEALTHY_RATE_HZ = 500
"""A working detector always counts faster than this, so a higher rate is never taken for throttling, even beside a
flare.
"""
_HIGHEST_TRUSTED_RATE_HZ = 3 * _LOWEST_HEALTHY_RATE_HZ
"""The cap on a file's usual rate. A higher median may be due to a solar flare, and would not apply outside the flare.
"""
_THROTTLED_FRACTION = 0.5
"""A second is throttled if its rate is significantly below both this fraction of the usual rate and
`_LOWEST_HEALTHY_RATE_HZ`.
"""
_SHORTEST_COMMON_GAP_S = 0.002
"""A gap in the events of all detectors must be longer than this to be considered as a dropout."""
_DROPOUT_EVENTS_IN_A_BURST = 10
"""Inside a burst, a gap can be a dropout if the background alone would have given this many events in it. A shorter gap
may be the pause between two pulses.
"""


class ExpectedRate(NamedTuple):
    """The times at which a file says that its detector was recording, and the event rate expected at those times."""

    times: Intervals
    rate_hz: float


def _usual_rate_hz(events: Events) -> float:
    """Estimate the typical event rate from the median time between events, up to `_HIGHEST_TRUSTED_RATE_HZ`."""
    met = events.met
    # About 20,000 of the waits between events are enough for the median.
    sampled = np.arange(0, len(met) - 1, max(len(met) // 20_000, 1))
    # For a Poisson process, the median time between events is ln 2 divided by the rate.
    rate_hz = np.log(2) / max(np.median(met[sampled + 1] - met[sampled]), events.dead_time_s, 1e-6)
    return min(rate_hz, _HIGHEST_TRUSTED_RATE_HZ)


def expected_rate_of(events: Events, times: Intervals) -> ExpectedRate:
    """Pair some times with the usual rate of these events. The rate is zero if there are too few events."""
    return ExpectedRate(times, _usual_rate_hz(events) if len(events.met) >= _DROPOUT_EVENTS else 0.0)


@compiled
def _gaps_within(met: np.ndarray, starts: np.ndarray, stops: np.ndarray, shortest_s: float) -> np.ndarray:
    """Return the starts and stops of the gaps, (2, gaps). A gap starts just after an event, so that event is kept."""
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


def event_gaps(events: Events, times: Intervals, shortest_s: float) -> Intervals:
    """Return the parts of some intervals that contain no event and last longer than `shortest_s`."""
    return Intervals(*_gaps_within(np.ascontiguousarray(events.met), times.starts, times.stops, shortest_s))


def find_outages(events: Events) -> dict[str, Intervals]:
    """Return one file's outages by their reason: an empty file, a telemetry dropout or throttling."""
    met, live = events.met, events.live
    if len(met) < _DROPOUT_EVENTS:
        return {"empty file": live}
    usual_rate_hz = _usual_rate_hz(events)
    dropouts = event_gaps(events, live, _DROPOUT_EVENTS / usual_rate_hz)

    seconds = np.arange(np.floor(met[0]), np.ceil(met[-1]) + 1)
    exposure_s = np.diff((live - dropouts).elapsed_s(seconds))
    expected = min(_THROTTLED_FRACTION * usual_rate_hz, _LOWEST_HEALTHY_RATE_HZ) * exposure_s
    # A second is low if its counts fall 2σ below the limit. The second on each side of it is excluded too.
    is_low = np.diff(np.searchsorted(met, seconds)) < expected - 2 * np.sqrt(expected)
    throttled = Intervals.where(is_low, seconds).padded(1) & live
    return {DROPOUT: dropouts - throttled, "throttled": throttled}


def _counts_beside(piece: AnyEvents, gaps: Intervals) -> np.ndarray:
    """Count the events before and after each gap, in intervals as long as the gap itself, (2, gaps)."""
    ends_met = np.array([2 * gaps.starts - gaps.stops, gaps.starts, gaps.stops, 2 * gaps.stops - gaps.starts])
    cumulative = np.searchsorted(piece.between(ends_met.min(), ends_met.max()).unpacked().met, ends_met)
    return cumulative[1::2] - cumulative[::2]


def find_common_dropouts(
    pieces: Sequence[AnyEvents], expected_rates: Sequence[ExpectedRate], span: Intervals
) -> Intervals:
    """Find the dropouts that affect all detectors at once. They may be too short to detect in any single detector."""
    common = span
    # Each detector's events shorten the remaining gaps, so only the first few pieces need many events unpacked.
    for piece in pieces:
        if len(left := common & piece.live):
            common = event_gaps(
                piece.between(left.starts[0], left.stops[-1]).unpacked(), common, _SHORTEST_COMMON_GAP_S
            )
    expected_counts = np.zeros(len(common))
    for times, rate_hz in expected_rates:
        expected_counts += rate_hz * (times.elapsed_s(common.stops) - times.elapsed_s(common.starts))
    is_dropout = expected_counts >= _DROPOUT_EVENTS
    # During a burst far more events are expected than the background gives. The counts just before and after the gap
    # show whether it lies inside a burst.
    if (is_doubtful := ~is_dropout & (expected_counts >= _DROPOUT_EVENTS_IN_A_BURST)).any():
        doubtful = Intervals(common.starts[is_doubtful], common.stops[is_doubtful])
        beside = np.sum([np.zeros((2, len(doubtful))), *(_counts_beside(piece, doubtful) for piece in pieces)], axis=0)
        is_dropout[is_doubtful] = beside.min(0) >= 2 * _DROPOUT_EVENTS
    return Intervals.of(common.starts[is_dropout], common.stops[is_dropout])
