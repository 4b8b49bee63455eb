"""What a burst's window lacks: the dropouts in it, and whatever lies beyond the cut-out."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from magnetrawl.records import Cutout
from magnetrawl.timing import Intervals

_ROUNDING_S = 1e-5
"""Good times that meet may miss each other by this much."""


def good_times(cutout: Cutout, detectors: Iterable[str]) -> Intervals:
    """The times in MET at which any of these detectors has data."""
    return reduce(or_, (cutout.events[name].live for name in detectors))


def while_watched(cutout: Cutout, lit: Iterable[str]) -> Cutout:
    """Only the times at which a detector that faces the source has data. The others cannot stand in for those."""
    watched = good_times(cutout, lit)
    return replace(cutout, events={name: events.during(watched) for name, events in cutout.events.items()})


def covered_s(cutout: Cutout, detectors: Iterable[str], window_s: tuple[float, float]) -> float:
    """The time in the window at which any of these detectors has data."""
    live = good_times(cutout, detectors).shifted(-cutout.met)
    return (live & Intervals.of(*window_s)).total_s


def dropout_s(cutout: Cutout, window_s: tuple[float, float]) -> float:
    """The time in the window at which no detector has data, although some have before and after."""
    live = good_times(cutout, cutout.events).shifted(-cutout.met)
    lost_s = (Intervals.of(live.stops[:-1], live.starts[1:]) & Intervals.of(*window_s)).total_s
    return lost_s if lost_s > _ROUNDING_S else 0.0


def bridged(share: np.ndarray) -> np.ndarray:
    """A light curve with a straight line across each run of bins that have no data."""
    known = np.flatnonzero(np.isfinite(share))
    return np.interp(np.arange(len(share)), known, share[known])
