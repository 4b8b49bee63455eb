"""The events of all detectors in some minutes of data, and the times at which each detector was recording.

A span is a time interval, given by its start and stop in MET (Fermi's mission elapsed time, in seconds).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import numpy as np

from magnetrawl.gbm import DETECTORS, AnyEvents, Groups
from magnetrawl.timing import Intervals

_LONGEST_BRIDGED_GAP_S = 5
"""A shorter gap in the data does not end a segment."""


@dataclass(frozen=True)
class Recording:
    """Some minutes of GBM data."""

    pieces: Sequence[AnyEvents]
    """The events, in one piece for each detector and file."""
    groups: Groups
    """The groups into which the energy channels are summed."""

    @cached_property
    def live(self) -> list[Intervals]:
        """The good times of each of the fourteen detectors."""
        return [reduce(or_, (piece.live for piece in self.of(name)), Intervals.of()) for name in DETECTORS]

    @cached_property
    def any_live(self) -> Intervals:
        """The times at which at least one detector was recording."""
        return reduce(or_, self.live)

    @cached_property
    def segments(self) -> Intervals:
        """The continuous segments of data. A gap of under 5 s does not end a segment, but a passage through the South
        Atlantic Anomaly does.
        """
        # Widening the intervals joins those across a short gap, and narrowing them again restores the outer ends.
        return self.any_live.padded(_LONGEST_BRIDGED_GAP_S / 2).padded(-_LONGEST_BRIDGED_GAP_S / 2)

    @cached_property
    def group_of_channel(self) -> list[np.ndarray]:
        """For each piece, the index of the group to which each energy channel belongs."""
        return [self.groups.of_channel(piece.detector, piece.edges_kev) for piece in self.pieces]

    def of(self, detector: str) -> list[AnyEvents]:
        """Return the pieces of one detector."""
        return [piece for piece in self.pieces if piece.detector == detector]

    def edges_kev(self, span: Intervals) -> dict[str, np.ndarray]:
        """Return each detector's channel edges, from the file that covers most of a span."""
        # The piece that covers most comes last, and so replaces the detector's other pieces in the dictionary.
        in_order = sorted(self.pieces, key=lambda piece: (piece.live & span).total_s)
        return {piece.detector: piece.edges_kev for piece in in_order}

    @cached_property
    def changes_met(self) -> np.ndarray:
        """The times at which some detector starts or stops."""
        return np.unique(np.concatenate([ends for live in self.live for ends in (live.starts, live.stops)]))

    @cached_property
    def _is_on(self) -> np.ndarray:
        """Whether each detector is recording before the first of `changes_met` and after each of them, (changes + 1,
        detectors).
        """
        return np.column_stack([live.contains(np.append(-np.inf, self.changes_met)) for live in self.live])

    def is_on(self, met: np.ndarray) -> np.ndarray:
        """Return whether each detector was recording at each time, (times, detectors)."""
        return self._is_on[self.changes_met.searchsorted(met, "right")]

    def exposure_s(self, starts_met: np.ndarray, stops_met: np.ndarray) -> np.ndarray:
        """Return each detector's good time in each span, (spans, detectors). Dead time is not subtracted."""
        period = self.changes_met.searchsorted(starts_met, "right")
        # Rounding gives equal boxcars equal lengths, whatever the last digits of their times.
        exposure_s = self._is_on[period] * np.round(stops_met - starts_met, 6)[:, None]
        # If a detector starts or stops within a span, the good times in that span must be summed.
        if (has_change := period < self.changes_met.searchsorted(stops_met)).any():
            ends_met = np.stack([starts_met[has_change], stops_met[has_change]])
            elapsed_s = np.stack([live.elapsed_s(ends_met) for live in self.live], axis=-1)
            exposure_s[has_change] = elapsed_s[1] - elapsed_s[0]
        return exposure_s
