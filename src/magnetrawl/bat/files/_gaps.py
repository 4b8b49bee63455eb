"""Find the gaps that lost telemetry leaves in a BAT event file, which its good time intervals may not show."""

import numpy as np

from magnetrawl.bat.files._products import BLOCK_EVENTS, TICK_S
from magnetrawl.config import BatImaging
from magnetrawl.timing import Intervals

_RUNS, _RUN_EVENTS = 9, 10
"""The local rate is a median over `_RUNS` runs of `_RUN_EVENTS` events, so that another gap nearby does not lower it.
"""


def _empty_intervals(time_s: np.ndarray, min_s: float) -> Intervals:
    """Return the intervals of at least `min_s` between events, and the times before the first and after the last."""
    starts_s, stops_s = [np.array([-np.inf, time_s[-1]])], [np.array([time_s[0], np.inf])]
    for first in range(0, len(time_s), BLOCK_EVENTS):
        block_s = time_s[first : first + BLOCK_EVENTS + 1]
        rows = np.flatnonzero(np.diff(block_s) >= min_s)
        starts_s.append(block_s[rows])
        stops_s.append(block_s[rows + 1])
    return Intervals.of(np.concatenate(starts_s) + TICK_S / 2, np.concatenate(stops_s) - TICK_S / 2)


def _usual_wait_s(time_s: np.ndarray, nearest: np.ndarray, direction: int) -> np.ndarray:
    """Return the typical time between events, going forward (`direction` 1) or back (−1) from the rows `nearest`.

    The result is zero if the file ends too soon to measure it.
    """
    rows = nearest[:, None] + direction * _RUN_EVENTS * np.arange(_RUNS + 1)
    return np.median(np.abs(np.diff(time_s.take(rows, mode="clip"))), axis=1) / _RUN_EVENTS


def find_gaps(time_s: np.ndarray, good: Intervals, settings: BatImaging) -> Intervals:
    """Return the parts of the good times that have no events for longer than chance allows.

    The event times must be sorted, and there must be at least one.
    """
    empty = _empty_intervals(time_s, settings.min_event_gap_s) & good
    after = np.searchsorted(time_s, empty.starts)
    # A gap must be long enough for `event_gap_counts` events, at the lower of the rates before and after it.
    wait_s = np.maximum(_usual_wait_s(time_s, after - 1, -1), _usual_wait_s(time_s, after, 1))
    is_gap = empty.stops - empty.starts >= np.maximum(settings.min_event_gap_s, settings.event_gap_counts * wait_s)
    return Intervals.of(empty.starts[is_gap], empty.stops[is_gap])
