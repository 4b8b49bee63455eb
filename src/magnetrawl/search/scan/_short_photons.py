"""The photons of all detectors in bins of 50 µs, with and without those that a cosmic ray makes all at once."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from magnetrawl.kernels import compiled
from magnetrawl.records import SHORT_BINS_PER_S, Boxcar
from magnetrawl.search.data import Recording
from magnetrawl.search.scan._photons import Photons

_TICKS_PER_BIN = 512
"""A tick is then about the rounding of a time in MET."""
_TICKS_PER_S = _TICKS_PER_BIN * SHORT_BINS_PER_S
_GROUP_BITS = 16
_LEAST_LIVE_SHARE = 0.1


@compiled
def _as_keys(met: np.ndarray, channel: np.ndarray, group_of: np.ndarray, n_groups: int, first_met: int) -> np.ndarray:
    """Give each photon of a used channel one integer, with its tick in the high bits and its group in the low."""
    keys, count = np.empty(len(met), np.int64), 0
    for photon in range(len(met)):
        group = group_of[channel[photon]]
        keys[count] = np.int64((met[photon] - first_met) * _TICKS_PER_S) << _GROUP_BITS | group
        count += group < n_groups
    return keys[:count]


@compiled
def _into_bins(keys: np.ndarray, dead_ticks: int, groups: np.ndarray, sizes: np.ndarray) -> int:
    """Fill in the groups of the photons that outlast the dead time and the number in each bin, and count them."""
    count, live_from = 0, 0
    for key in keys:
        tick = key >> _GROUP_BITS
        if tick >= live_from:
            groups[count] = key & (2**_GROUP_BITS - 1)
            sizes[tick // _TICKS_PER_BIN] += 1
            count, live_from = count + 1, tick + dead_ticks
    return count


@compiled
def _count_short_spans(groups: np.ndarray, firsts: np.ndarray, stops: np.ndarray, counts: np.ndarray) -> None:
    for span in range(len(counts)):
        for photon in range(firsts[span], stops[span]):
            counts[span, groups[photon]] += 1


def live_share(counts: np.ndarray, dead_time_s: float, width_s: float) -> np.ndarray:
    """Give the share of each boxcar that the shared dead time leaves, from its counts by group."""
    # The chance of n events or more depends on the dead time of the first n − 1.
    dead_s = (counts.sum(-1, keepdims=True) - 1).clip(min=0) * dead_time_s
    return (1 - dead_s / width_s).clip(min=_LEAST_LIVE_SHARE)


def in_order_of_time(recording: Recording, start_met: int, stop_met: int) -> np.ndarray:
    """Merge the detectors' photons of a span, in the form that `ShortPhotons.of_keys` takes."""
    keys = [np.empty(0, np.int64)]
    for piece, group_of in zip(recording.pieces, recording.group_of_channel, strict=True):
        if len((part := piece.between(start_met, stop_met)).live):
            events = part.unpacked()
            channel = events.channel.astype(np.uint8, copy=False)
            keys.append(_as_keys(events.met, channel, group_of.astype(np.int64), len(recording.groups), start_met))
    merged = np.concatenate(keys)
    merged.sort()
    return merged[: merged.searchsorted((stop_met - start_met) * _TICKS_PER_S << _GROUP_BITS)]


@dataclass(frozen=True)
class ShortPhotons(Photons):
    """Whole seconds of data in the bins of the short boxcars. It serves only the screen and `in_boxcars`."""

    dead_time_s: float
    """After each of these photons, those of all detectors were left out for this long."""
    bins_per_s: ClassVar[int] = SHORT_BINS_PER_S

    @classmethod
    def of_keys(cls, keys: np.ndarray, start_met: int, stop_met: int, n_groups: int, dead_time_s: float) -> Self:
        """Bin the photons that `in_order_of_time` gave for this span."""
        groups = np.empty(len(keys), np.min_scalar_type(n_groups))
        firsts = np.zeros((stop_met - start_met) * SHORT_BINS_PER_S + 1, np.uint32)
        count = _into_bins(keys, round(dead_time_s * _TICKS_PER_S), groups, firsts[1:])
        np.cumsum(firsts, out=firsts)
        return cls(start_met * SHORT_BINS_PER_S, groups[:count], firsts, n_groups, dead_time_s)

    def in_boxcars(self, boxcar: Boxcar, centre_bins: np.ndarray) -> np.ndarray:
        """Counts, (boxcars, groups)."""
        first_bins = boxcar.first_bins(centre_bins) - self.first_bin
        counts = np.zeros((len(first_bins), self.n_groups), np.float32)
        _count_short_spans(self.groups, self.firsts[first_bins], self.firsts[first_bins + boxcar.width_bins], counts)
        return counts
