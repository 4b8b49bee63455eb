"""The data behind a `Burst`: the interface `BurstData`, and its implementation for a run's stored cut-outs.

A cut-out is the events that the search stored around a trigger. `_archive_data.py` has the other implementation. A fit
request gives the catalog's spectral fitter the source's position and Fermi's attitude. `window_s` is always the
interval to be fitted.
"""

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
"""The names of some detectors or models, or a single name. None selects the default."""


def channel_table(cutout: Cutout, groups: Groups) -> pd.DataFrame:
    """Return the `detector`, `low_kev` and `high_kev` of every group of adjacent energy channels, using the cut-out's
    own channel edges.
    """
    # A detector without data gets the nominal edges, so that the table always has a row for every group.
    edges_kev = groups.nominal_edges_kev | {
        name: groups.edges_kev(name, events.edges_kev) for name, events in cutout.events.items()
    }
    low_kev, high_kev = np.hstack([[edges_kev[name][:-1], edges_kev[name][1:]] for name in DETECTORS])
    return pd.DataFrame({"detector": np.array(DETECTORS)[groups.detector], "low_kev": low_kev, "high_kev": high_kev})


class FitInput(NamedTuple):
    """What the catalog's fitter needs in order to fit one interval."""

    cutout: Cutout
    request: FitRequest
    offset_s: float = 0.0
    """The cut-out's time less the burst's time. Adding it converts the fitter's times to the burst's."""
    notes: tuple[str, ...] = ()
    """Remarks on the data, which are added to the fit's note."""
    on_source_s: Span = (0.0, 0.0)
    """The interval that was excluded from the background, in seconds from the burst's time."""


class BurstData(ABC):
    """A burst's events, background and geometry, wherever they came from. Times are in seconds from the burst's."""

    compact: CompactCutout
    """The events, and the binned counts where single events were not stored."""
    request: FitRequest
    """The source's position, and Fermi's attitude at the burst's time."""
    orbit: Orbit | None
    """Fermi's orbit, or None if only its position at the burst's time is known."""
    saturated: bool
    """Whether the search flagged the trigger as bright enough to saturate GBM. It is used only if the fit has no single
    events in which to test for saturation.
    """

    def for_slice(self, whole: FitInput, window_s: Span) -> FitInput:
        """Return the fitter's input for one time slice of a longer interval, whose own input is `whole`.

        `window_s` counts from the cut-out's time. By default every slice has the background and attitude of `whole`.
        """
        return whole

    @abstractmethod
    def for_window(self, window_s: Span | None) -> FitInput:
        """Return the fitter's input for the fit interval `window_s`. None leaves the fitter to find the interval."""

    @abstractmethod
    def background_hz(self, detector: str, channels: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """Return a detector's background rate at these times, summed over the channels in a boolean mask."""

    @cached_property
    def span_s(self) -> Span:
        """The first and the last time with data."""
        cutout = self.compact.exact
        # The union of the detectors' good time intervals.
        live_s = reduce(or_, (events.live for events in cutout.events.values())).shifted(-cutout.met)
        return round(float(live_s.starts[0]), 6), round(float(live_s.stops[-1]), 6)

    @cached_property
    def binned_s(self) -> Intervals:
        """The intervals in which only binned counts were stored."""
        return self.compact.binned_s


@dataclass(frozen=True)
class StoredData(BurstData):
    """The data of a trigger's cut-out. Its background is the search's, a constant rate in each channel."""

    compact: CompactCutout
    request: FitRequest
    saturated: bool
    orbit: Orbit | None = None

    @cached_property
    def _cutout(self) -> Cutout:
        """The cut-out as single events, with any binned counts spread at random within their bins."""
        return self.compact.spread_out() if self.compact.counts else self.compact.exact

    def for_window(self, window_s: Span | None) -> FitInput:
        """Return the whole cut-out, with a note if an end of the interval falls inside a stored bin."""
        notes: tuple[str, ...] = ()
        if window_s is not None and self.compact.splits_a_bin(np.array(window_s)).any():
            notes = ("an end of the interval lies inside a stored bin, whose counts were shared out at random",)
        return FitInput(self._cutout, self.request, notes=notes)

    def background_hz(self, detector: str, channels: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """Return the search's constant background rate at these times, summed over the channels."""
        return np.full(len(time_s), self.compact.exact.background_hz[detector][channels].sum())
