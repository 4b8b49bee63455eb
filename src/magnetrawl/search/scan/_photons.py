"""The photons of all detectors in order of their millisecond. Each is then just its channel group: one byte."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np

from magnetrawl.gbm import AnyEvents
from magnetrawl.kernels import compiled
from magnetrawl.records import FINE_BINS_PER_S, Boxcar
from magnetrawl.search.background import BACKGROUND_BINS_PER_S
from magnetrawl.search.data import Counts, Recording

_BINS_PER_CELL = FINE_BINS_PER_S // BACKGROUND_BINS_PER_S
_BINS_AT_ONCE = 30 * FINE_BINS_PER_S


@compiled
def _bin_and_count(met: np.ndarray, first_bin: int, sizes: np.ndarray) -> np.ndarray:
    """Each photon's bin, which is added to `sizes`. The last bin takes those that lie outside."""
    bins, outside = np.empty(len(met), np.uint32), len(sizes) - 1
    for photon in range(len(met)):
        place = np.floor(met[photon] * FINE_BINS_PER_S) - first_bin
        bins[photon] = np.int32(place if 0 <= place < outside else outside)
    for each in bins:
        sizes[each] += 1
    return bins


@compiled
def _file(bins: np.ndarray, channel: np.ndarray, group_of: np.ndarray, free: np.ndarray, groups: np.ndarray) -> None:
    """Put each photon's group in the next free place of its bin. In one loop, each photon would wait for the last."""
    places = np.empty_like(bins)
    for photon in range(len(bins)):
        places[photon] = free[bins[photon]]
        free[bins[photon]] += 1
    for photon in range(len(bins)):
        groups[places[photon]] = group_of[channel[photon]]


@compiled
def _running_counts(groups: np.ndarray, firsts: np.ndarray, totals: np.ndarray) -> None:
    """Fill in the counts by group from the first of these photons up to each."""
    so_far = np.zeros(totals.shape[1] + 1, np.int32)
    for row in range(len(totals)):
        for photon in range(np.uint64(firsts[max(row - 1, 0)]), np.uint64(firsts[row])):
            so_far[groups[photon]] += 1
        for group in range(totals.shape[1]):
            totals[row, group] = so_far[group]


@compiled
def _count_spans(
    groups: np.ndarray, firsts: np.ndarray, cell_totals: np.ndarray, first_bins: np.ndarray, width_bins: int
) -> np.ndarray:
    """A long span is the whole cells between the edges nearest to its ends, mended photon by photon."""
    counts, own = (
        np.empty((len(first_bins), cell_totals.shape[1]), np.float32),
        np.empty(cell_totals.shape[1] + 1, np.int32),
    )
    for span in range(len(first_bins)):
        start, stop = first_bins[span], first_bins[span] + width_bins
        first_cell, stop_cell = round(start / _BINS_PER_CELL), round(stop / _BINS_PER_CELL)
        near_start, near_stop = first_cell * _BINS_PER_CELL, stop_cell * _BINS_PER_CELL
        if width_bins <= abs(start - near_start) + abs(stop - near_stop):
            first_cell, stop_cell, near_start, near_stop = 0, 0, start, start
        for group in range(counts.shape[1]):
            own[group] = cell_totals[stop_cell, group] - cell_totals[first_cell, group]
        for one, other in ((start, near_start), (near_stop, stop)):
            sign = 1 if one < other else -1
            for photon in range(np.uint64(firsts[min(one, other)]), np.uint64(firsts[max(one, other)])):
                own[groups[photon]] += sign
        for group in range(counts.shape[1]):
            counts[span, group] = own[group]
    return counts


def _sorted_part(
    pieces: Sequence[AnyEvents], group_of: list[np.ndarray], first_bin: int, stop_bin: int, dtype: np.dtype
) -> tuple[np.ndarray, np.ndarray]:
    """A counting sort. Gives the groups of the photons, and the number in each bin."""
    sizes = np.zeros(stop_bin - first_bin + 1, np.uint32)
    binned = []
    for piece, own_groups in zip(pieces, group_of, strict=True):
        # Half a bin to spare on each side keeps rounding from losing a photon.
        part = piece.between((first_bin - 0.5) / FINE_BINS_PER_S, (stop_bin + 0.5) / FINE_BINS_PER_S)
        if len(part.live):
            events = part.unpacked()
            channel = events.channel.astype(np.uint8, copy=False)
            binned.append((_bin_and_count(events.met, first_bin, sizes), channel, own_groups))
    free, groups = np.cumsum(sizes, dtype=np.uint32) - sizes, np.empty(sizes.sum(), dtype)
    for each in binned:
        _file(*each, free, groups)
    return groups[: len(groups) - sizes[-1]], sizes[:-1]


@dataclass(frozen=True)
class Photons:
    """Whole seconds of data. Bin n spans MET n to n + 1 milliseconds."""

    first_bin: int
    groups: np.ndarray
    """Each photon's. One past the last group stands for a channel that is not used."""
    firsts: np.ndarray
    """The first photon of each bin, and one past the last photon."""
    n_groups: int
    bins_per_s: ClassVar[int] = FINE_BINS_PER_S

    @classmethod
    def of(cls, recording: Recording, start_met: int, stop_met: int) -> Self:
        dtype = np.min_scalar_type(len(recording.groups))
        group_of = [places.astype(dtype) for places in recording.group_of_channel]
        first_bin, stop_bin = start_met * FINE_BINS_PER_S, stop_met * FINE_BINS_PER_S
        parts = [
            _sorted_part(recording.pieces, group_of, *part_bins, dtype)
            for part_bins in pairwise([*range(first_bin, stop_bin, _BINS_AT_ONCE), stop_bin])
        ]
        in_order, sizes = map(np.concatenate, zip(*parts, strict=True))
        firsts = np.zeros(len(sizes) + 1, np.uint32)
        np.cumsum(sizes, out=firsts[1:])
        return cls(first_bin, in_order, firsts, len(recording.groups))

    def running_counts(self, edges: np.ndarray) -> np.ndarray:
        """Count the photons from the first of some increasing edges of bins up to each, (edges, groups)."""
        totals = np.empty((len(edges), self.n_groups), np.int32)
        _running_counts(self.groups, self.firsts[edges - self.first_bin], totals)
        return totals

    def binned(self, bins_per_s: int) -> Counts:
        """Running totals in wider bins."""
        step = FINE_BINS_PER_S // bins_per_s
        edges = self.first_bin + np.arange(0, len(self.firsts), step)
        return Counts(self.first_bin // step, bins_per_s, self.running_counts(edges))

    @cached_property
    def cells(self) -> Counts:
        """In the tenths of a second from which the background comes."""
        return self.binned(BACKGROUND_BINS_PER_S)

    def in_boxcars(self, boxcar: Boxcar, centre_bins: np.ndarray) -> np.ndarray:
        """Counts, (boxcars, groups)."""
        step = FINE_BINS_PER_S // boxcar.bins_per_s
        first_bins, width_bins = boxcar.first_bins(centre_bins) * step - self.first_bin, boxcar.width_bins * step
        if len(first_bins) and not 0 <= first_bins.min() <= first_bins.max() < len(self.firsts) - width_bins:
            raise IndexError("a boxcar reaches beyond the photons")
        return _count_spans(self.groups, self.firsts, self.cells.cumulative, first_bins, width_bins)
