"""The photons of all detectors, merged and sorted into bins of 1 ms for the scan.

After sorting, only a photon's channel group needs to be stored, which usually takes one byte.

The scan is the search through all boxcars, which are time intervals in which counts are summed. A channel group is a
range of energy channels of one detector. MET is Fermi's mission elapsed time, in seconds.
"""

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

_BINS_PER_BACKGROUND_BIN = FINE_BINS_PER_S // BACKGROUND_BINS_PER_S
_BINS_AT_ONCE = 30 * FINE_BINS_PER_S
"""The photons are sorted in parts of 30 s."""


@compiled
def _bin_and_count(met: np.ndarray, first_bin: int, sizes: np.ndarray) -> np.ndarray:
    """Return each photon's time bin, and add the photons to the counts per bin in `sizes`. Its last entry collects the
    photons outside the span.
    """
    bins, outside = np.empty(len(met), np.uint32), len(sizes) - 1
    for photon in range(len(met)):
        time_bin = np.floor(met[photon] * FINE_BINS_PER_S) - first_bin
        bins[photon] = np.int32(time_bin if 0 <= time_bin < outside else outside)
    for photon_bin in bins:
        sizes[photon_bin] += 1
    return bins


@compiled
def _store_in_bins(
    bins: np.ndarray, channel: np.ndarray, group_of: np.ndarray, free: np.ndarray, groups: np.ndarray
) -> None:
    """Write each photon's group into the next free slot of its time bin in `groups`.

    Two loops are faster than one, in which the processor would have to finish each photon before starting the next.
    """
    slots = np.empty_like(bins)
    for photon in range(len(bins)):
        slots[photon] = free[bins[photon]]
        free[bins[photon]] += 1
    for photon in range(len(bins)):
        groups[slots[photon]] = group_of[channel[photon]]


@compiled
def _running_counts(groups: np.ndarray, firsts: np.ndarray, totals: np.ndarray) -> None:
    """Fill each row of `totals` with the counts by group from the photon `firsts[0]` up to the photon `firsts[row]`."""
    # The extra last entry collects the photons of unused channels.
    so_far = np.zeros(totals.shape[1] + 1, np.int32)
    for row in range(len(totals)):
        for photon in range(np.uint64(firsts[max(row - 1, 0)]), np.uint64(firsts[row])):
            so_far[groups[photon]] += 1
        for group in range(totals.shape[1]):
            totals[row, group] = so_far[group]


@compiled
def _count_spans(
    groups: np.ndarray, firsts: np.ndarray, cumulative: np.ndarray, first_bins: np.ndarray, width_bins: int
) -> np.ndarray:
    """Return the counts by group in spans of equal width, (spans, groups).

    A long span is taken from the cumulative counts at the nearest edges of the 0.1 s background bins, and its ends are
    then corrected photon by photon. A short span is counted directly.
    """
    counts, in_span = (
        np.empty((len(first_bins), cumulative.shape[1]), np.float32),
        np.empty(cumulative.shape[1] + 1, np.int32),
    )
    for span in range(len(first_bins)):
        start, stop = first_bins[span], first_bins[span] + width_bins
        first_row, stop_row = round(start / _BINS_PER_BACKGROUND_BIN), round(stop / _BINS_PER_BACKGROUND_BIN)
        near_start, near_stop = first_row * _BINS_PER_BACKGROUND_BIN, stop_row * _BINS_PER_BACKGROUND_BIN
        if width_bins <= abs(start - near_start) + abs(stop - near_stop):
            first_row, stop_row, near_start, near_stop = 0, 0, start, start
        for group in range(counts.shape[1]):
            in_span[group] = cumulative[stop_row, group] - cumulative[first_row, group]
        for one, other in ((start, near_start), (near_stop, stop)):
            sign = 1 if one < other else -1
            for photon in range(np.uint64(firsts[min(one, other)]), np.uint64(firsts[max(one, other)])):
                in_span[groups[photon]] += sign
        for group in range(counts.shape[1]):
            counts[span, group] = in_span[group]
    return counts


def _sorted_part(
    pieces: Sequence[AnyEvents], group_of: list[np.ndarray], first_bin: int, stop_bin: int, dtype: np.dtype
) -> tuple[np.ndarray, np.ndarray]:
    """Sort the photons of a range of bins by a counting sort. Return their groups in order, and the number of photons
    in each bin.
    """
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
    for piece_photons in binned:
        _store_in_bins(*piece_photons, free, groups)
    # The last bin has the photons outside the range, which are dropped.
    return groups[: len(groups) - sizes[-1]], sizes[:-1]


@dataclass(frozen=True)
class Photons:
    """The photons of some whole seconds, sorted by time bin. Bin n covers MET n to n + 1 milliseconds."""

    first_bin: int
    groups: np.ndarray
    """Each photon's channel group. The value `n_groups` marks a channel that is not used."""
    firsts: np.ndarray
    """The index in `groups` of the first photon of each bin, followed by the total number of photons."""
    n_groups: int
    bins_per_s: ClassVar[int] = FINE_BINS_PER_S

    @classmethod
    def of(cls, recording: Recording, start_met: int, stop_met: int) -> Self:
        """Merge and sort a recording's photons between two whole seconds of MET."""
        dtype = np.min_scalar_type(len(recording.groups))
        group_of = [of_channel.astype(dtype) for of_channel in recording.group_of_channel]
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
        """Return the cumulative counts from the first of these increasing bin edges up to each of them, (edges,
        groups).
        """
        totals = np.empty((len(edges), self.n_groups), np.int32)
        _running_counts(self.groups, self.firsts[edges - self.first_bin], totals)
        return totals

    def binned(self, bins_per_s: int) -> Counts:
        """Return the cumulative counts in wider bins."""
        step = FINE_BINS_PER_S // bins_per_s
        edges = self.first_bin + np.arange(0, len(self.firsts), step)
        return Counts(self.first_bin // step, bins_per_s, self.running_counts(edges))

    @cached_property
    def in_background_bins(self) -> Counts:
        """The cumulative counts in the bins of 0.1 s from which the background is estimated."""
        return self.binned(BACKGROUND_BINS_PER_S)

    def in_boxcars(self, boxcar: Boxcar, centre_bins: np.ndarray) -> np.ndarray:
        """Return the counts in the boxcars that are centred on these bins, (boxcars, groups)."""
        step = FINE_BINS_PER_S // boxcar.bins_per_s
        first_bins, width_bins = boxcar.first_bins(centre_bins) * step - self.first_bin, boxcar.width_bins * step
        if len(first_bins) and not 0 <= first_bins.min() <= first_bins.max() < len(self.firsts) - width_bins:
            raise IndexError("a boxcar reaches beyond the photons")
        return _count_spans(self.groups, self.firsts, self.in_background_bins.cumulative, first_bins, width_bins)
