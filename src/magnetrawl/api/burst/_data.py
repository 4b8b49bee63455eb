"""The data behind a `Burst`, and their form in a run's stored cut-outs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.gbm import DETECTORS, Groups
from magnetrawl.records import CompactCutout, Cutout, FitRequest
from magnetrawl.timing import Intervals, Orbit

Span = tuple[float, float]
"""A start and a stop, in seconds from the burst's time."""
Names = Sequence[str] | str | None
"""Of detectors or of models. None takes the default."""


def channel_table(cutout: Cutout, groups: Groups) -> pd.DataFrame:
    """List the `detector`, `low_kev` and `high_kev` of every channel group."""
    edges_kev = groups.nominal_edges_kev | {
        name: groups.edges_kev(name, events.edges_kev) for name, events in cutout.events.items()
    }
    low_kev, high_kev = np.hstack([[edges_kev[name][:-1], edges_kev[name][1:]] for name in DETECTORS])
    return pd.DataFrame({"detector": np.array(DETECTORS)[groups.detector], "low_kev": low_kev, "high_kev": high_kev})


class FitInput(NamedTuple):
    """What the catalog's fitter is given for one window."""

    cutout: Cutout
    request: FitRequest
    offset_s: float = 0.0
    """The cut-out's time, from the burst's."""
    notes: tuple[str, ...] = ()
    on_source_s: Span = (0.0, 0.0)
    """The time that was kept out of the background, from the burst's."""


class BurstData(ABC):
    """A burst's events, background and geometry. Times count from the burst's."""

    compact: CompactCutout
    request: FitRequest
    """With the attitude at the burst's time."""
    orbit: Orbit | None
    """Fermi's, if more is known of it than the request's one position."""
    saturated: bool
    """What a trigger says of saturation. It counts only where a fit has no single events to judge by."""

    def for_slice(self, whole: FitInput, window_s: Span) -> FitInput:
        """Give the input of a fit in a part of a longer window. Both count from the cut-out's time."""
        return whole

    @abstractmethod
    def for_window(self, window_s: Span | None) -> FitInput:
        """Give the input of a fit in this window, or of one that finds its own."""

    @abstractmethod
    def background_hz(self, detector: str, channels: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """Give the summed background of some channels at these times."""

    @cached_property
    def span_s(self) -> Span:
        """The first and the last time with data."""
        cutout = self.compact.exact
        live_s = reduce(or_, (events.live for events in cutout.events.values())).shifted(-cutout.met)
        return round(float(live_s.starts[0]), 6), round(float(live_s.stops[-1]), 6)

    @cached_property
    def binned_s(self) -> Intervals:
        """The times of which only binned counts are left."""
        return self.compact.binned_s


@dataclass(frozen=True)
class StoredData(BurstData):
    """A trigger's cut-out. Its background is the search's, which is one rate for the whole cut-out."""

    compact: CompactCutout
    request: FitRequest
    saturated: bool
    orbit: Orbit | None = None

    @cached_property
    def _cutout(self) -> Cutout:
        return self.compact.spread_out() if self.compact.counts else self.compact.exact

    def for_window(self, window_s: Span | None) -> FitInput:
        notes: tuple[str, ...] = ()
        if window_s is not None and self.compact.splits_a_bin(np.array(window_s)).any():
            notes = ("an end of the interval lies inside a stored bin, whose counts were shared out at random",)
        return FitInput(self._cutout, self.request, notes=notes)

    def background_hz(self, detector: str, channels: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        return np.full(len(time_s), self.compact.exact.background_hz[detector][channels].sum())
