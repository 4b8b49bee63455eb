"""Sets of time: sorted, disjoint, half-open intervals."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Intervals:
    """Build one with `of`, which sorts and merges. Combine them with `|`, `&` and `-`."""

    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def of(cls, starts: ArrayLike = (), stops: ArrayLike = ()) -> Self:
        starts, stops = np.array(starts, float, ndmin=1), np.array(stops, float, ndmin=1)
        if len(starts) == 1 and starts[0] < stops[0]:
            return cls(starts, stops)
        order = np.argsort(starts)
        order = order[(stops > starts)[order]]
        starts, reach = starts[order], np.maximum.accumulate(stops[order])
        opens = np.ones(len(starts), bool)
        opens[1:] = starts[1:] > reach[:-1]
        return cls(starts[opens], reach[np.append(opens[1:], True)[: len(opens)]])

    @classmethod
    def where(cls, flags: np.ndarray, edges: np.ndarray) -> Self:
        """The bins between `edges` whose flag is set."""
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
        # Each interval meets a run of the other's, and both are sorted and disjoint, so the overlaps are too.
        first, stop = other.stops.searchsorted(self.starts, "right"), other.starts.searchsorted(self.stops)
        mine = np.repeat(np.arange(len(self)), stop - first)
        theirs = np.arange(len(mine)) + (stop - np.cumsum(stop - first))[mine]
        starts, stops = (
            np.maximum(self.starts[mine], other.starts[theirs]),
            np.minimum(self.stops[mine], other.stops[theirs]),
        )
        return type(self)(starts, stops)

    def __sub__(self, other: Self) -> Self:
        return self & ~other

    def __invert__(self) -> Self:
        return self.of(np.append(-np.inf, self.stops), np.append(self.starts, np.inf))

    @property
    def total_s(self) -> float:
        return float(np.sum(self.stops - self.starts))

    def between(self, start: float, stop: float) -> Self:
        """The part within one span."""
        inside = slice(self.stops.searchsorted(start, "right"), self.starts.searchsorted(stop) if start < stop else 0)
        return type(self)(np.maximum(self.starts[inside], start), np.minimum(self.stops[inside], stop))

    def shifted(self, by_s: float) -> Self:
        return type(self)(self.starts + by_s, self.stops + by_s)

    def padded(self, by_s: float) -> Self:
        """Widened at both ends; narrowed if `by_s` is negative."""
        return self.of(self.starts - by_s, self.stops + by_s)

    def contains(self, times: ArrayLike) -> np.ndarray:
        return np.searchsorted(self.starts, times, "right") > np.searchsorted(self.stops, times, "right")

    def select(self, sorted_times: np.ndarray) -> slice | np.ndarray:
        """An index of the times inside. It is a slice, which copies nothing, where one will do."""
        first, last = sorted_times.searchsorted(self.starts), sorted_times.searchsorted(self.stops)
        if len(self) == 1:
            return slice(first[0], last[0])
        if np.array_equal(first[1:], last[:-1]):
            return slice(first[:1].sum(), last[-1:].sum())
        return np.repeat(last - np.cumsum(last - first), last - first) + np.arange(np.sum(last - first))

    def random_time(self, rng: np.random.Generator) -> float:
        piece = rng.choice(len(self), p=(self.stops - self.starts) / self.total_s)
        return rng.uniform(self.starts[piece], self.stops[piece])

    def elapsed_s(self, times: ArrayLike) -> np.ndarray:
        """How much of the set lies before each time."""
        if not len(self):
            return np.zeros(np.shape(times))
        return np.interp(np.asarray(times, float), *self._elapsed_at_ends)

    @cached_property
    def _elapsed_at_ends(self) -> tuple[np.ndarray, np.ndarray]:
        totals = np.append(0, np.cumsum(self.stops - self.starts))
        return np.column_stack([self.starts, self.stops]).ravel(), np.repeat(totals, 2)[1:-1]
