"""Events of all detectors, and their counts in any boxcar."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import jax
import numpy as np

from magnetrawl._intervals import Intervals
from magnetrawl.gbm._detectors import DETECTORS
from magnetrawl.gbm._events import Events
from magnetrawl.gbm._groups import Groups

_LONGEST_BRIDGED_GAP_S = 5


@jax.jit
def _running_totals(counts: jax.Array) -> jax.Array:
    """The cumulative sum over rows, from zero, without the first row and last column, which hold unwanted events.

    Adding row to row is six times faster than NumPy's or JAX's `cumsum`.
    """
    return jax.lax.scan(lambda total, row: (total + row[:-1], total), counts[0, :-1] * 0, counts[1:])[1]


@dataclass(frozen=True)
class Counts:
    """Running totals over time bins. Bin n spans MET n to n + 1, over `bins_per_s`, however the data are cut up."""

    first_bin: int
    bins_per_s: int
    cumulative: np.ndarray
    """(bins + 1, groups)."""

    def in_boxcars(self, first_bins: np.ndarray, width_bins: int) -> np.ndarray:
        rows = first_bins - self.first_bin
        return self.cumulative[rows + width_bins] - self.cumulative[rows]


@dataclass(frozen=True)
class Recording:
    """Some minutes of data: a piece of events for each detector and file."""

    pieces: Sequence[Events]
    groups: Groups

    @cached_property
    def live(self) -> list[Intervals]:
        """The good times of each of the fourteen detectors."""
        return [reduce(or_, (piece.live for piece in self.of(name)), Intervals.of()) for name in DETECTORS]

    @cached_property
    def any_live(self) -> Intervals:
        return reduce(or_, self.live)

    @cached_property
    def stretches(self) -> Intervals:
        """Unbroken runs of data. Brief gaps do not break one; the South Atlantic Anomaly does."""
        return self.any_live.padded(_LONGEST_BRIDGED_GAP_S / 2).padded(-_LONGEST_BRIDGED_GAP_S / 2)

    @cached_property
    def _group_of_channel(self) -> list[np.ndarray]:
        return [self.groups.of_channel(piece.detector, piece.edges_kev) for piece in self.pieces]

    def of(self, detector: str) -> list[Events]:
        return [piece for piece in self.pieces if piece.detector == detector]

    def edges_kev(self, span: Intervals) -> dict[str, np.ndarray]:
        """Each detector's channel edges, from the file that covers most of a span."""
        in_order = sorted(self.pieces, key=lambda piece: (piece.live & span).total_s)
        return {piece.detector: piece.edges_kev for piece in in_order}

    def exposure_s(self, starts_met: np.ndarray, stops_met: np.ndarray) -> np.ndarray:
        """Good time in each span, (spans, detectors)."""
        return np.stack([live.elapsed_s(stops_met) - live.elapsed_s(starts_met) for live in self.live], axis=-1)

    def counts(self, first_bin: int, stop_bin: int, bins_per_s: int) -> Counts:
        """Bin the events."""
        columns = len(self.groups) + 1
        histogram = np.zeros((stop_bin - first_bin + 2, columns), np.int32)
        for piece, group_of_channel in zip(self.pieces, self._group_of_channel, strict=True):
            # Half a bin to spare on each side keeps rounding from losing an event; the outer rows catch the excess.
            first, last = np.searchsorted(piece.met, np.array([first_bin - 0.5, stop_bin + 0.5]) / bins_per_s)
            row = (piece.met[first:last] * bins_per_s).astype(int) - (first_bin - 1)
            np.add.at(histogram.reshape(-1), row * columns + group_of_channel[piece.channel[first:last]], np.int32(1))
        return Counts(first_bin, bins_per_s, np.asarray(_running_totals(histogram)))
