"""Find the times at which a burst's detectors have data, and the telemetry dropouts (data gaps) in its window.

A cut-out is the events and the background stored around a trigger. The window is the time interval that is fitted, and
`window_s` is its start and stop in seconds from the trigger.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from magnetrawl.records import Cutout
from magnetrawl.timing import Intervals

_ROUNDING_S = 1e-5
"""Good-time intervals that should touch may be this far apart because of rounding."""


def good_times(cutout: Cutout, detectors: Iterable[str]) -> Intervals:
    """Return the times, in mission elapsed time (MET), at which any of these detectors has data."""
    return reduce(or_, (cutout.events[name].live for name in detectors))


def while_observed(cutout: Cutout, illuminated: Iterable[str]) -> Cutout:
    """Restrict a cut-out to the times at which an illuminated detector, one that faces the source, has data.

    At other times the remaining detectors cannot measure the burst.
    """
    observed = good_times(cutout, illuminated)
    return replace(cutout, events={name: events.during(observed) for name, events in cutout.events.items()})


def covered_s(cutout: Cutout, detectors: Iterable[str], window_s: tuple[float, float]) -> float:
    """Return for how long within the window at least one of these detectors has data."""
    live = good_times(cutout, detectors).shifted(-cutout.met)
    return (live & Intervals.of(*window_s)).total_s


def dropout_s(cutout: Cutout, window_s: tuple[float, float]) -> float:
    """Return for how long within the window no detector has data, counting only gaps with data on both sides."""
    live = good_times(cutout, cutout.events).shifted(-cutout.met)
    lost_s = (Intervals.of(live.stops[:-1], live.starts[1:]) & Intervals.of(*window_s)).total_s
    return lost_s if lost_s > _ROUNDING_S else 0.0


def bridged(fraction: np.ndarray) -> np.ndarray:
    """Fill a light curve's bins without data (NaN) by linear interpolation."""
    known = np.flatnonzero(np.isfinite(fraction))
    return np.interp(np.arange(len(fraction)), known, fraction[known])
