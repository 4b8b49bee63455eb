"""Count a burst's events by time bin and channel group, with the background and the dead time of each.

A channel group is neighbouring energy channels of one detector, summed. A cut-out is the events and the background
stored around a trigger. The window is the time interval that is fitted, and `window_s` is its start and stop in seconds
from the trigger.
"""

from typing import NamedTuple, Self

import numpy as np

from magnetrawl.gbm import OVERFLOW_CHANNEL, Events, Groups
from magnetrawl.records import Cutout

_MAX_BINS = 256
"""The largest number of ordinary time bins in a window."""
_MAX_FINE_BINS, _MIN_FINE_BIN_S = 1024, 4e-5
"""The largest number and the smallest width of the fine bins, which are for a burst of a millisecond or less. In such
short bins, a single event's own dead time raises the rate by up to 2%.
"""
_BRIEF_BINS, _BRIEF_FRACTION, _BRIEF_SIGMA = 6, 0.8, 5
"""A burst is brief if this many consecutive bins contain this fraction of its counts, at this significance."""
_UNRESOLVED_BINS, _MAX_UNRESOLVED_DEAD_FRACTION = 2, 0.1
"""A burst's dead time is unresolved if most of its counts lie in this many bins, and its brightest detector is dead for
more than this fraction of the peak bin.
"""
MIN_BIN_S = 5e-4
"""The shortest ordinary bin. In shorter bins, the dead time of single events would bias the rates."""
_MIN_RECORDED_FRACTION = 0.02
"""A bin in which a smaller fraction of the burst's counts could be recorded is mostly noise. Its rate is scaled up no
further than for this fraction.
"""
_MIN_GOOD_FRACTION = 0.25
"""A detector's bin is left out unless more than this fraction of it is good time, since a short piece beside a data gap
does not represent the whole bin.
"""


def groups_with_background(cutout: Cutout, groups: Groups) -> np.ndarray:
    """Return which groups have a background in every channel. In the others, the response would overpredict counts."""
    has_background = np.zeros(len(groups), bool)
    for detector, events in cutout.events.items():
        missing = groups.summed(detector, events.edges_kev, cutout.background_hz[detector] <= 0)
        has_background[groups.columns(detector)] = missing[groups.columns(detector)] == 0
    return has_background


def in_time_bins(events: Events, edges_met: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the time bin and the channel of each of a detector's events, and each bin's live time in seconds.

    The live time is the good time less the dead time. A bin with too little good time has no events and no live time.
    """
    inside = events.between(edges_met[0], edges_met[-1])
    time_bin = np.searchsorted(edges_met[1:-1], inside.met, "right")
    good_s = np.diff(events.live.elapsed_s(edges_met))
    has_data = good_s > _MIN_GOOD_FRACTION * np.diff(edges_met)
    # An event above the energy range, in the overflow channel, has its own dead time.
    dead_s = np.where(inside.channel == OVERFLOW_CHANNEL, events.overflow_dead_time_s, events.dead_time_s)
    live_s = (good_s - np.bincount(time_bin, dead_s, len(good_s))).clip(min=0) * has_data
    return time_bin[has_data[time_bin]], inside.channel[has_data[time_bin]], live_s


class BinnedCounts(NamedTuple):
    """A window's counts by time bin and channel group. The arrays are (bins, groups), and zero in unused groups."""

    bin_s: float
    counts: np.ndarray
    background: np.ndarray
    live_fraction: np.ndarray
    """The fraction of each time bin during which the group's detector could count."""
    background_noise: np.ndarray | float = 0.0
    """For each group, the variance of the window's estimated background counts divided by those counts."""

    @classmethod
    def of(
        cls, cutout: Cutout, groups: Groups, window_s: tuple[float, float], used: np.ndarray, *, finely: bool = False
    ) -> Self:
        """Count a window's events in the groups that `used` marks. `finely` selects the short bins of a brief burst."""
        min_bin_s, max_bins = (_MIN_FINE_BIN_S, _MAX_FINE_BINS) if finely else (MIN_BIN_S, _MAX_BINS)
        bins = int(np.clip(np.ptp(window_s) / min_bin_s, 1, max_bins))
        edges_met, bin_s = cutout.met + np.linspace(*window_s, bins + 1), float(np.ptp(window_s) / bins)
        counts, background, live_fraction = np.zeros((3, bins, len(groups)))
        noise = np.zeros(len(groups))
        for detector, events in cutout.events.items():
            time_bin, channel, live_s = in_time_bins(events, edges_met)
            # Channels that belong to no group get the extra index `len(groups)`, whose column is then dropped.
            flat_index = time_bin * (len(groups) + 1) + groups.of_channel(detector, events.edges_kev)[channel]
            counts += np.bincount(flat_index, minlength=bins * (len(groups) + 1)).reshape(bins, -1)[:, :-1]
            # The "true" rate is that before dead time, and `relative_background` is its slow change from bin to bin.
            background_hz = groups.summed(detector, events.edges_kev, cutout.true_background_hz(detector))
            background += np.outer(live_s * cutout.relative_background(detector, edges_met), background_hz)
            live_fraction[:, groups.columns(detector)] = live_s[:, None] / bin_s
            # `off_source_s` is the length of the burst-free data from which the background was measured.
            noise[groups.columns(detector)] = live_s.sum() / cutout.off_source_s.get(detector, np.inf)
        used = used & groups_with_background(cutout, groups) & (background.sum(0) > 0)
        return cls(bin_s, counts, background, live_fraction, noise).only(used)

    @classmethod
    def for_fit(cls, cutout: Cutout, groups: Groups, window_s: tuple[float, float], used: np.ndarray) -> Self:
        """Count a window in the usual bins, or in fine bins if the burst is brief and its event times were stored."""
        binned = cls.of(cutout, groups, window_s, used)
        # `resolution_s` is zero if every event in the window has its real time, rather than only a time bin.
        if binned.is_brief and not cutout.resolution_s(*window_s):
            return cls.of(cutout, groups, window_s, used, finely=True)
        return binned

    def only(self, used: np.ndarray) -> Self:
        """Return a copy in which every group that `used` does not mark is zero."""
        return self._replace(
            counts=self.counts * used, background=self.background * used, live_fraction=self.live_fraction * used
        )

    def _is_within(self, bins: int) -> bool:
        """Return whether most of a significant excess lies within this many consecutive bins."""
        excess, kernel = (self.counts - self.background).sum(1), np.ones(bins)
        highest, background = np.convolve(excess, kernel).max(), bins * self.background.sum(1).max()
        return bool(highest > max(_BRIEF_FRACTION * excess.sum(), _BRIEF_SIGMA * np.sqrt(background + 1)))

    @property
    def is_brief(self) -> bool:
        """Whether the burst fills so few bins that finer bins are needed to measure its duration and dead time."""
        return self._is_within(_BRIEF_BINS)

    @property
    def has_unresolved_dead_time(self) -> bool:
        """Whether the burst is so bright and short that averaging over a bin underestimates its dead time."""
        dead_fraction = (
            1 - self.live_fraction[(self.counts - self.background).sum(1).argmax(), self.counts.sum(0).argmax()]
        )
        return bool(dead_fraction > _MAX_UNRESOLVED_DEAD_FRACTION) and self._is_within(_UNRESOLVED_BINS)

    def burst_live_fraction(self) -> np.ndarray:
        """Return each group's live fraction, averaged over the window with the burst's light curve as the weight.

        The dead time peaks with the burst, so a plain average over the window would underestimate the lost counts.
        """
        rate = np.divide(
            self.counts - self.background, self.live_fraction, where=self.live_fraction > 0, out=0 * self.counts
        )
        # Where some detectors have a data gap, their rate is estimated from that of the other detectors.
        has_data = self.live_fraction > 0
        is_complete = has_data.sum(1) == has_data.any(0).sum()
        pattern = rate[is_complete].sum(0).clip(min=0) + 1e-9 * has_data.any(0)
        recorded_fraction = has_data @ pattern / (pattern.sum() + 1e-30)
        weights = rate.sum(1).clip(min=0) / recorded_fraction.clip(min=_MIN_RECORDED_FRACTION) + 1e-9
        return weights @ self.live_fraction / weights.sum()
