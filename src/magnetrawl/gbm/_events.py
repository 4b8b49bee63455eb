"""Store the time-tagged events (TTE) of one detector, and select them by time and energy channel.

MET is Fermi's mission elapsed time. At times a detector's low-energy threshold was raised, so that its lowest channels
recorded nothing. Such channels are marked by setting their energy edges equal to the lower edge of the first working
channel, which gives them zero width in energy.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from magnetrawl.gbm._detectors import CHANNELS, OVERFLOW_CHANNEL
from magnetrawl.gbm._nominal import EVENT_DEAD_TIME_S, OVERFLOW_DEAD_TIME_S
from magnetrawl.timing import Intervals


def channels_left_out(edges_kev: np.ndarray) -> int:
    """Count the lowest channels that lie below a raised low-energy threshold, and so have equal energy edges."""
    return int(np.count_nonzero(edges_kev[1:] == edges_kev[0]))


@dataclass(frozen=True)
class Events:
    """One detector's events, in order of time. All of them lie inside the good time intervals `live`."""

    detector: str
    """The detector's short name, such as `n0`."""
    met: np.ndarray
    """The arrival time of each event, in MET seconds."""
    channel: np.ndarray
    """The energy channel of each event, from 0 to 127."""
    live: Intervals
    """The good time intervals, in which the detector was recording."""
    edges_kev: np.ndarray
    """The 129 edges of the energy channels."""
    dead_time_s: float = EVENT_DEAD_TIME_S
    """The dead time after an ordinary event."""
    overflow_dead_time_s: float = OVERFLOW_DEAD_TIME_S
    """The dead time after an event in the overflow channel."""

    def during(self, times: Intervals) -> Self:
        """Select the events and good times inside some intervals."""
        return self._within(self.live & times)

    def _within(self, live: Intervals) -> Self:
        """Select the events inside `live`, which must be a subset of the good times."""
        inside, dead_times_s = live.select(self.met), (self.dead_time_s, self.overflow_dead_time_s)
        return type(self)(self.detector, self.met[inside], self.channel[inside], live, self.edges_kev, *dead_times_s)

    def between(self, start_met: float, stop_met: float) -> Self:
        """Select the events and good times between two times."""
        return self._within(self.live.between(start_met, stop_met))

    def shifted(self, by_s: float) -> Self:
        """Return a copy with all times increased by `by_s`."""
        return replace(self, met=self.met + by_s, live=self.live.shifted(by_s))

    def unpacked(self) -> Self:
        """Return the events unchanged. `PackedEvents`, the compressed form of this class, has a method of this name
        that decompresses, so callers can treat both classes alike.
        """
        return self

    def from_channel(self, first_channel: int) -> Self:
        """Remove the events below a channel.

        The removed channels keep their numbers but get zero width in energy, so that a response predicts no counts in
        them.
        """
        if not first_channel:
            return self
        kept, edges_kev = self.channel >= first_channel, self.edges_kev.clip(min=self.edges_kev[first_channel])
        return replace(self, met=self.met[kept], channel=self.channel[kept], edges_kev=edges_kev)

    @property
    def first_channel(self) -> int:
        """The lowest channel that `from_channel` has not removed. It is zero unless the threshold was raised."""
        return channels_left_out(self.edges_kev)

    def plus(self, times_met: list[np.ndarray], channels: list[np.ndarray]) -> Self:
        """Return a copy with more events, which may be in any order. Events outside the good times are dropped."""
        met, channel = np.concatenate([self.met, *times_met]), np.concatenate([self.channel, *channels])
        order = np.argsort(met, kind="stable")
        return replace(self, met=met[order], channel=channel[order]).during(self.live)

    def channels_in(self, band_kev: tuple[float, float]) -> np.ndarray:
        """Mark the channels whose geometric centres lie in a band."""
        centre_kev = np.sqrt(self.edges_kev[1:] * self.edges_kev[:-1])
        return (centre_kev >= band_kev[0]) & (centre_kev < band_kev[1])

    def spectrum(self) -> np.ndarray:
        """Count the events in each of the 128 channels."""
        return np.bincount(self.channel, minlength=CHANNELS)

    def exposure_s(self) -> float:
        """Return the total good time minus the dead time."""
        overflows = np.count_nonzero(self.channel == OVERFLOW_CHANNEL)
        dead_s = (len(self.met) - overflows) * self.dead_time_s + overflows * self.overflow_dead_time_s
        return max(self.live.total_s - float(dead_s), 0.0)
