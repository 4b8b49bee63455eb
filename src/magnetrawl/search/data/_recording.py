"""The events of all detectors, and when each was recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import numpy as np

from magnetrawl.gbm import DETECTORS, AnyEvents, Groups
from magnetrawl.timing import Intervals

_LONGEST_BRIDGED_GAP_S = 5


@dataclass(frozen=True)
class Recording:
    """Some minutes of data: a piece of events for each detector and file."""

    pieces: Sequence[AnyEvents]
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
    def group_of_channel(self) -> list[np.ndarray]:
        """For each piece."""
        return [self.groups.of_channel(piece.detector, piece.edges_kev) for piece in self.pieces]

    def of(self, detector: str) -> list[AnyEvents]:
        return [piece for piece in self.pieces if piece.detector == detector]

    def edges_kev(self, span: Intervals) -> dict[str, np.ndarray]:
        """Each detector's channel edges, from the file that covers most of a span."""
        in_order = sorted(self.pieces, key=lambda piece: (piece.live & span).total_s)
        return {piece.detector: piece.edges_kev for piece in in_order}

    @cached_property
    def changes_met(self) -> np.ndarray:
        """The times at which some detector starts or stops."""
        return np.unique(np.concatenate([ends for live in self.live for ends in (live.starts, live.stops)]))

    @cached_property
    def _is_on(self) -> np.ndarray:
        """Before the first change, and after each, (changes + 1, detectors)."""
        return np.column_stack([live.contains(np.append(-np.inf, self.changes_met)) for live in self.live])

    def is_on(self, met: np.ndarray) -> np.ndarray:
        """(times, detectors)."""
        return self._is_on[self.changes_met.searchsorted(met, "right")]

    def exposure_s(self, starts_met: np.ndarray, stops_met: np.ndarray) -> np.ndarray:
        """Good time in each span, (spans, detectors)."""
        period = self.changes_met.searchsorted(starts_met, "right")
        # Rounding gives equal boxcars equal lengths, whatever the last digits of their times.
        exposure_s = self._is_on[period] * np.round(stops_met - starts_met, 6)[:, None]
        if (is_broken := period < self.changes_met.searchsorted(stops_met)).any():
            ends_met = np.stack([starts_met[is_broken], stops_met[is_broken]])
            elapsed_s = np.stack([live.elapsed_s(ends_met) for live in self.live], axis=-1)
            exposure_s[is_broken] = elapsed_s[1] - elapsed_s[0]
        return exposure_s
