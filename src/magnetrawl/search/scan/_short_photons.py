"""The photons of all detectors in bins of 50 µs, for the boxcars below 3 ms.

A dead time that all detectors share can be applied, which reduces the simultaneous events of a cosmic-ray shower to
one.

A boxcar is a time interval in which counts are summed. A group is a range of energy channels of one detector. MET is
Fermi's mission elapsed time, in seconds.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from magnetrawl.kernels import compiled
from magnetrawl.records import SHORT_BINS_PER_S, Boxcar
from magnetrawl.search.data import Recording
from magnetrawl.search.scan._photons import Photons

_TICKS_PER_BIN = 512
"""Times are counted in integer ticks of about 0.1 µs, which is about the precision of a MET in double precision."""
_TICKS_PER_S = _TICKS_PER_BIN * SHORT_BINS_PER_S
_GROUP_BITS = 16
"""The number of low bits of a photon's sort key that contain its group. The higher bits contain its tick."""
_MIN_LIVE_FRACTION = 0.1
"""A boxcar's live fraction is never taken to be lower than this, so that its exposure stays positive."""


@compiled
def _as_keys(met: np.ndarray, channel: np.ndarray, group_of: np.ndarray, n_groups: int, first_met: int) -> np.ndarray:
    """Encode each photon of a used channel as one integer that sorts by time: its tick in the high bits, and its group
    in the low bits.
    """
    keys, count = np.empty(len(met), np.int64), 0
    for photon in range(len(met)):
        group = group_of[channel[photon]]
        keys[count] = np.int64((met[photon] - first_met) * _TICKS_PER_S) << _GROUP_BITS | group
        # An unused channel has the group `n_groups`. Its key is not counted, and so is overwritten by the next.
        count += group < n_groups
    return keys[:count]


@compiled
def _into_bins(keys: np.ndarray, dead_ticks: int, groups: np.ndarray, sizes: np.ndarray) -> int:
    """Drop the photons that arrive within the dead time after an accepted one, and return the number accepted.

    The accepted photons' groups are written to `groups`, and their number in each bin to `sizes`.
    """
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
    """Add to `counts`, (spans, groups), the photons from index `firsts` up to index `stops` of each span."""
    for span in range(len(counts)):
        for photon in range(firsts[span], stops[span]):
            counts[span, groups[photon]] += 1


def live_fraction(counts: np.ndarray, dead_time_s: float, width_s: float) -> np.ndarray:
    """Return the fraction of each boxcar that is outside the shared dead time, given its counts by group."""
    # The probability of n or more events depends on the dead time of only the first n − 1.
    dead_s = (counts.sum(-1, keepdims=True) - 1).clip(min=0) * dead_time_s
    return (1 - dead_s / width_s).clip(min=_MIN_LIVE_FRACTION)


def in_order_of_time(recording: Recording, start_met: int, stop_met: int) -> np.ndarray:
    """Return the photons of all detectors in a span as sorted integer keys, which `ShortPhotons.of_keys` takes."""
    keys = [np.empty(0, np.int64)]
    for piece, group_of in zip(recording.pieces, recording.group_of_channel, strict=True):
        # A piece is the events of one detector and file, and its `live` are the times that it covers.
        if len((part := piece.between(start_met, stop_met)).live):
            events = part.unpacked()
            channel = events.channel.astype(np.uint8, copy=False)
            keys.append(_as_keys(events.met, channel, group_of.astype(np.int64), len(recording.groups), start_met))
    merged = np.concatenate(keys)
    merged.sort()
    return merged[: merged.searchsorted((stop_met - start_met) * _TICKS_PER_S << _GROUP_BITS)]


@dataclass(frozen=True)
class ShortPhotons(Photons):
    """The photons of some whole seconds in bins of 50 µs. Only the screening pass and `in_boxcars` support this
    binning.
    """

    dead_time_s: float
    """After each accepted photon, the photons of all detectors were dropped for this long."""
    bins_per_s: ClassVar[int] = SHORT_BINS_PER_S

    @classmethod
    def of_keys(cls, keys: np.ndarray, start_met: int, stop_met: int, n_groups: int, dead_time_s: float) -> Self:
        """Apply the shared dead time to the photons from `in_order_of_time`, and bin them."""
        groups = np.empty(len(keys), np.min_scalar_type(n_groups))
        firsts = np.zeros((stop_met - start_met) * SHORT_BINS_PER_S + 1, np.uint32)
        count = _into_bins(keys, round(dead_time_s * _TICKS_PER_S), groups, firsts[1:])
        np.cumsum(firsts, out=firsts)
        return cls(start_met * SHORT_BINS_PER_S, groups[:count], firsts, n_groups, dead_time_s)

    def in_boxcars(self, boxcar: Boxcar, centre_bins: np.ndarray) -> np.ndarray:
        """Return the counts in the boxcars that are centred on these bins, (boxcars, groups)."""
        first_bins = boxcar.first_bins(centre_bins) - self.first_bin
        counts = np.zeros((len(first_bins), self.n_groups), np.float32)
        _count_short_spans(self.groups, self.firsts[first_bins], self.firsts[first_bins + boxcar.width_bins], counts)
        return counts
