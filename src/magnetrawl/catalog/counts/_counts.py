"""A burst's counts in its window, by time bin and channel group, with the dead time of each."""

from typing import NamedTuple, Self

import numpy as np

from magnetrawl.gbm import OVERFLOW_CHANNEL, Events, Groups
from magnetrawl.records import Cutout

_MAX_BINS = 256
_MAX_FINE_BINS, _MIN_FINE_BIN_S = 1024, 4e-5
"""For a burst of a millisecond or less. In such bins a single event's own dead time raises the rate by up to 2%."""
_BRIEF_BINS, _BRIEF_SHARE, _BRIEF_SIGMA = 6, 0.8, 5
"""A burst is brief if so many bins in a row hold this share of its counts, at this significance."""
_UNRESOLVED_BINS, _MAX_UNRESOLVED_DEAD_SHARE = 2, 0.1
MIN_BIN_S = 5e-4
"""In shorter bins the dead time of single events would bias the rates."""
_LEAST_SEEN_SHARE = 0.02
"""A bin in which so little of the burst's counts could be seen is mostly noise, and is not scaled up further."""
_MIN_GOOD_SHARE = 0.25
"""A detector's bin with less good time is left out, since a sliver beside a gap says nothing of the rest."""


def whole_groups(cutout: Cutout, groups: Groups) -> np.ndarray:
    """Which groups have a background in every channel. The response would promise counts in one that has none."""
    is_whole = np.zeros(len(groups), bool)
    for detector, events in cutout.events.items():
        missing = groups.summed(detector, events.edges_kev, cutout.background_hz[detector] <= 0)
        is_whole[groups.columns(detector)] = missing[groups.columns(detector)] == 0
    return is_whole


def in_time_bins(events: Events, edges_met: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bin and the channel of each of a detector's events, and the time for which it could count in each bin."""
    inside = events.between(edges_met[0], edges_met[-1])
    time_bin = np.searchsorted(edges_met[1:-1], inside.met, "right")
    good_s = np.diff(events.live.elapsed_s(edges_met))
    has_data = good_s > _MIN_GOOD_SHARE * np.diff(edges_met)
    dead_s = np.where(inside.channel == OVERFLOW_CHANNEL, events.overflow_dead_time_s, events.dead_time_s)
    live_s = (good_s - np.bincount(time_bin, dead_s, len(good_s))).clip(min=0) * has_data
    return time_bin[has_data[time_bin]], inside.channel[has_data[time_bin]], live_s


class BinnedCounts(NamedTuple):
    """Arrays are (bins, groups), and zero for a group that is not used."""

    bin_s: float
    counts: np.ndarray
    background: np.ndarray
    live_fraction: np.ndarray
    """Of each bin, the share in which the group's detector could count."""
    background_noise: np.ndarray | float = 0.0
    """By group, the variance of the window's estimated background, as a share of that background."""

    @classmethod
    def of(
        cls, cutout: Cutout, groups: Groups, window_s: tuple[float, float], used: np.ndarray, *, finely: bool = False
    ) -> Self:
        min_bin_s, max_bins = (_MIN_FINE_BIN_S, _MAX_FINE_BINS) if finely else (MIN_BIN_S, _MAX_BINS)
        bins = int(np.clip(np.ptp(window_s) / min_bin_s, 1, max_bins))
        edges_met, bin_s = cutout.met + np.linspace(*window_s, bins + 1), float(np.ptp(window_s) / bins)
        counts, background, live_fraction = np.zeros((3, bins, len(groups)))
        noise = np.zeros(len(groups))
        for detector, events in cutout.events.items():
            time_bin, channel, live_s = in_time_bins(events, edges_met)
            cell = time_bin * (len(groups) + 1) + groups.of_channel(detector, events.edges_kev)[channel]
            counts += np.bincount(cell, minlength=bins * (len(groups) + 1)).reshape(bins, -1)[:, :-1]
            background_hz = groups.summed(detector, events.edges_kev, cutout.true_background_hz(detector))
            background += np.outer(live_s * cutout.relative_background(detector, edges_met), background_hz)
            live_fraction[:, groups.columns(detector)] = live_s[:, None] / bin_s
            noise[groups.columns(detector)] = live_s.sum() / cutout.off_source_s.get(detector, np.inf)
        used = used & whole_groups(cutout, groups) & (background.sum(0) > 0)
        return cls(bin_s, counts, background, live_fraction, noise).only(used)

    @classmethod
    def for_fit(cls, cutout: Cutout, groups: Groups, window_s: tuple[float, float], used: np.ndarray) -> Self:
        """Count a window in the usual bins, or in fine ones if the burst is brief and its events have their times."""
        binned = cls.of(cutout, groups, window_s, used)
        if binned.is_brief and not cutout.resolution_s(*window_s):
            return cls.of(cutout, groups, window_s, used, finely=True)
        return binned

    def only(self, used: np.ndarray) -> Self:
        """With zeros in all other groups."""
        return self._replace(
            counts=self.counts * used, background=self.background * used, live_fraction=self.live_fraction * used
        )

    def _is_within(self, bins: int) -> bool:
        """Whether most of a significant excess lies in so many consecutive bins."""
        excess, kernel = (self.counts - self.background).sum(1), np.ones(bins)
        highest, background = np.convolve(excess, kernel).max(), bins * self.background.sum(1).max()
        return bool(highest > max(_BRIEF_SHARE * excess.sum(), _BRIEF_SIGMA * np.sqrt(background + 1)))

    @property
    def is_brief(self) -> bool:
        """Whether the burst fills so few bins that its duration and its dead time need finer ones."""
        return self._is_within(_BRIEF_BINS)

    @property
    def hides_dead_time(self) -> bool:
        """Whether the burst is bright and shorter than the bins, whose mean dead time is then too small."""
        dead_share = (
            1 - self.live_fraction[(self.counts - self.background).sum(1).argmax(), self.counts.sum(0).argmax()]
        )
        return bool(dead_share > _MAX_UNRESOLVED_DEAD_SHARE) and self._is_within(_UNRESOLVED_BINS)

    def burst_live_fraction(self) -> np.ndarray:
        """By group. The dead time peaks with the burst, so its mean over the window would be too small."""
        rate = np.divide(
            self.counts - self.background, self.live_fraction, where=self.live_fraction > 0, out=0 * self.counts
        )
        # Where some detectors have a gap, the others' rate stands for theirs too.
        has_data = self.live_fraction > 0
        is_complete = has_data.sum(1) == has_data.any(0).sum()
        pattern = rate[is_complete].sum(0).clip(min=0) + 1e-9 * has_data.any(0)
        seen_share = has_data @ pattern / (pattern.sum() + 1e-30)
        weights = rate.sum(1).clip(min=0) / seen_share.clip(min=_LEAST_SEEN_SHARE) + 1e-9
        return weights @ self.live_fraction / weights.sum()
