"""Telemetry that never arrived leaves a time without events, which the file's good times need not show."""

import numpy as np

from magnetrawl.bat.files._products import BLOCK_EVENTS, TICK_S
from magnetrawl.config import BatImaging
from magnetrawl.timing import Intervals

_RUNS, _RUN_EVENTS = 9, 10
"""A rate is the median over so many runs of so many events, so that another gap nearby does not lower it."""


def _silences(time_s: np.ndarray, min_s: float) -> Intervals:
    """The ticks without events, where they last this long."""
    starts_s, stops_s = [np.array([-np.inf, time_s[-1]])], [np.array([time_s[0], np.inf])]
    for first in range(0, len(time_s), BLOCK_EVENTS):
        block_s = time_s[first : first + BLOCK_EVENTS + 1]
        rows = np.flatnonzero(np.diff(block_s) >= min_s)
        starts_s.append(block_s[rows])
        stops_s.append(block_s[rows + 1])
    return Intervals.of(np.concatenate(starts_s) + TICK_S / 2, np.concatenate(stops_s) - TICK_S / 2)


def _usual_wait_s(time_s: np.ndarray, nearest: np.ndarray, direction: int) -> np.ndarray:
    """Between the events from these rows on, in one direction. Zero where the file ends too soon to tell."""
    rows = nearest[:, None] + direction * _RUN_EVENTS * np.arange(_RUNS + 1)
    return np.median(np.abs(np.diff(time_s.take(rows, mode="clip"))), axis=1) / _RUN_EVENTS


def find_gaps(time_s: np.ndarray, good: Intervals, settings: BatImaging) -> Intervals:
    """The parts of the good times that are too long without an event for chance. Needs one event, and all in order."""
    silent = _silences(time_s, settings.min_event_gap_s) & good
    after = np.searchsorted(time_s, silent.starts)
    wait_s = np.maximum(_usual_wait_s(time_s, after - 1, -1), _usual_wait_s(time_s, after, 1))
    is_gap = silent.stops - silent.starts >= np.maximum(settings.min_event_gap_s, settings.event_gap_counts * wait_s)
    return Intervals.of(silent.starts[is_gap], silent.stops[is_gap])
