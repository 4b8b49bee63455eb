"""Sets of time intervals, such as good time intervals, with their union, intersection and difference."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Intervals:
    """A set of sorted, disjoint, half-open time intervals [start, stop), in seconds.

    Build one with `of`, which sorts and merges. The operators `|`, `&`, `-` and `~` give the union, the intersection,
    the difference and the complement.
    """

    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def of(cls, starts: ArrayLike = (), stops: ArrayLike = ()) -> Self:
        """Build the set from intervals in any order. Those that overlap or touch are merged, and empty ones dropped."""
        starts, stops = np.array(starts, float, ndmin=1), np.array(stops, float, ndmin=1)
        if len(starts) == 1 and starts[0] < stops[0]:
            return cls(starts, stops)
        order = np.argsort(starts)
        order = order[(stops > starts)[order]]
        starts, latest_stop = starts[order], np.maximum.accumulate(stops[order])
        begins_interval = np.ones(len(starts), bool)
        begins_interval[1:] = starts[1:] > latest_stop[:-1]
        return cls(starts[begins_interval], latest_stop[np.append(begins_interval[1:], True)[: len(begins_interval)]])

    @classmethod
    def where(cls, flags: np.ndarray, edges: np.ndarray) -> Self:
        """Build the set from the time bins whose flag is true. `edges` has one more value than `flags`."""
        return cls.of(edges[:-1][flags], edges[1:][flags])

    def __len__(self) -> int:
        return len(self.starts)

    def __or__(self, other: Self) -> Self:
        if not len(other):
            return self
        return self.of(np.concatenate([self.starts, other.starts]), np.concatenate([self.stops, other.stops]))

    def __and__(self, other: Self) -> Self:
        if len(other) == 1:
            return self.between(other.starts[0], other.stops[0])
        # Each interval overlaps a consecutive range of the other set's intervals. Both sets are sorted and disjoint, so
        # the overlaps are too.
        first, stop = other.stops.searchsorted(self.starts, "right"), other.starts.searchsorted(self.stops)
        own_rows = np.repeat(np.arange(len(self)), stop - first)
        other_rows = np.arange(len(own_rows)) + (stop - np.cumsum(stop - first))[own_rows]
        starts, stops = (
            np.maximum(self.starts[own_rows], other.starts[other_rows]),
            np.minimum(self.stops[own_rows], other.stops[other_rows]),
        )
        return type(self)(starts, stops)

    def __sub__(self, other: Self) -> Self:
        return self & ~other

    def __invert__(self) -> Self:
        return self.of(np.append(-np.inf, self.stops), np.append(self.starts, np.inf))

    @property
    def total_s(self) -> float:
        """The summed length of the intervals."""
        return float(np.sum(self.stops - self.starts))

    def between(self, start: float, stop: float) -> Self:
        """Return the part of the set between two times."""
        inside = slice(self.stops.searchsorted(start, "right"), self.starts.searchsorted(stop) if start < stop else 0)
        return type(self)(np.maximum(self.starts[inside], start), np.minimum(self.stops[inside], stop))

    def shifted(self, by_s: float) -> Self:
        """Return the set moved later by `by_s`."""
        return type(self)(self.starts + by_s, self.stops + by_s)

    def padded(self, by_s: float) -> Self:
        """Return the set with each interval widened by `by_s` at both ends, or narrowed if `by_s` is negative."""
        return self.of(self.starts - by_s, self.stops + by_s)

    def contains(self, times: ArrayLike) -> np.ndarray:
        """Say whether each time lies in one of the intervals."""
        return np.searchsorted(self.starts, times, "right") > np.searchsorted(self.stops, times, "right")

    def select(self, sorted_times: np.ndarray) -> slice | np.ndarray:
        """Return an index that picks the times inside the set. Where possible it is a slice, which avoids a copy."""
        first, last = sorted_times.searchsorted(self.starts), sorted_times.searchsorted(self.stops)
        if len(self) == 1:
            return slice(first[0], last[0])
        if np.array_equal(first[1:], last[:-1]):
            return slice(first[:1].sum(), last[-1:].sum())
        return np.repeat(last - np.cumsum(last - first), last - first) + np.arange(np.sum(last - first))

    def random_time(self, rng: np.random.Generator) -> float:
        """Draw one time uniformly from the set."""
        piece = rng.choice(len(self), p=(self.stops - self.starts) / self.total_s)
        return rng.uniform(self.starts[piece], self.stops[piece])

    def elapsed_s(self, times: ArrayLike) -> np.ndarray:
        """Return the length of the part of the set that lies before each time."""
        if not len(self):
            return np.zeros(np.shape(times))
        return np.interp(np.asarray(times, float), *self._elapsed_at_ends)

    @cached_property
    def _elapsed_at_ends(self) -> tuple[np.ndarray, np.ndarray]:
        """All starts and stops in order, and the set's cumulative length at each, for interpolation."""
        totals = np.append(0, np.cumsum(self.stops - self.starts))
        return np.column_stack([self.starts, self.stops]).ravel(), np.repeat(totals, 2)[1:-1]
