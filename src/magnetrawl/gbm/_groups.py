"""Combine each detector's 128 channels into a few broad energy bands, called channel groups.

The groups of all detectors lie along one array axis. That axis always includes all fourteen detectors, even those
without data, so that array shapes never change and every compiled function is compiled only once.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from magnetrawl.config import Channels
from magnetrawl.gbm._detectors import CHANNEL_LIMIT, CHANNELS, DETECTORS, NAI, first_good_channel
from magnetrawl.gbm._events import channels_left_out
from magnetrawl.gbm._nominal import nominal_edges_kev, nominal_rates_hz


def edges_key(edges_kev: Mapping[str, np.ndarray]) -> bytes:
    """Return a cache key that identifies a set of detectors and their energy edges.

    Parameters
    ----------
    edges_kev
        The edges of the channels or channel groups, by detector name.

    Returns
    -------
    bytes
        A key that is equal only for the same detectors with exactly the same edges.
    """
    return b"".join(name.encode() + edges_kev[name].tobytes() for name in sorted(edges_kev))


@dataclass(frozen=True)
class Groups:
    """The channel groups of all detectors. Its length is the size of the axis called `groups` in array shapes."""

    settings: Channels
    """The requested energy edges of the groups, for NaI and for BGO detectors."""

    def _requested_edges_kev(self, detector: str) -> tuple[float, ...]:
        """Return the group edges that the settings request for this kind of detector."""
        return self.settings.nai_edges_kev if detector in NAI else self.settings.bgo_edges_kev

    @cached_property
    def detector(self) -> np.ndarray:
        """The index in `DETECTORS` of each group's detector."""
        return np.repeat(np.arange(len(DETECTORS)), [len(self._requested_edges_kev(name)) - 1 for name in DETECTORS])

    @cached_property
    def top_kev(self) -> np.ndarray:
        """The requested upper edge of each group."""
        return np.concatenate([self._requested_edges_kev(name)[1:] for name in DETECTORS])

    def nai_overlapping(self, band_kev: tuple[float, float] | None) -> np.ndarray:
        """Mark the groups of NaI detectors that overlap an energy band. If the band is None, no group is marked."""
        if band_kev is None:
            return np.zeros(len(self), bool)
        bottom_kev = np.concatenate([self._requested_edges_kev(name)[:-1] for name in DETECTORS])
        return (self.detector < len(NAI)) & (self.top_kev > band_kev[0]) & (bottom_kev < band_kev[1])

    def __len__(self) -> int:
        return len(self.detector)

    @cached_property
    def _columns(self) -> dict[str, slice]:
        """The slice of the group axis that belongs to each detector."""
        bounds = self.detector.searchsorted(np.arange(len(DETECTORS) + 1))
        return {name: slice(*ends) for name, ends in zip(DETECTORS, pairwise(bounds), strict=True)}

    def columns(self, detector: str) -> slice:
        """Return the slice of the group axis that belongs to one detector."""
        return self._columns[detector]

    def boundaries(self, detector: str, edges_kev: np.ndarray) -> np.ndarray:
        """Return the first channel of each of a detector's groups, followed by the channel after its last group.

        GBM's operators sometimes raise a detector's low-energy threshold. A group below it then has no channels, and
        therefore no counts, background or response.
        """
        nearest = np.abs(edges_kev[:, None] - self._requested_edges_kev(detector)).argmin(0)
        # The groups start above both the usual and any raised threshold, and end below the overflow channels.
        return np.clip(nearest, max(first_good_channel(detector), channels_left_out(edges_kev)), CHANNEL_LIMIT)

    def edges_kev(self, detector: str, edges_kev: np.ndarray) -> np.ndarray:
        """Return the actual energy edges of a detector's groups, given the 129 channel edges of its file."""
        return edges_kev[self.boundaries(detector, edges_kev)]

    def of_channel(self, detector: str, edges_kev: np.ndarray) -> np.ndarray:
        """Return the index on the group axis of each of a detector's channels. Unused channels get `len(self)`."""
        known_edges, group_index = self._latest_indices.get(detector, (None, np.empty(0)))
        if known_edges != edges_kev.tobytes():
            boundaries, columns = self.boundaries(detector, edges_kev), self.columns(detector)
            group_index = np.full(CHANNELS, len(self))
            group_index[boundaries[0] : boundaries[-1]] = np.repeat(np.arange(len(self))[columns], np.diff(boundaries))
            group_index.flags.writeable = False
            self._latest_indices[detector] = edges_kev.tobytes(), group_index
        return group_index

    @cached_property
    def _latest_indices(self) -> dict[str, tuple[bytes, np.ndarray]]:
        """The last result of `of_channel` for each detector. It is needed for every trigger, and seldom changes."""
        return {}

    def summed(self, detector: str, edges_kev: np.ndarray, per_channel: np.ndarray) -> np.ndarray:
        """Sum a detector's 128 values, one per channel, into its groups. The groups of other detectors get zero."""
        return np.bincount(self.of_channel(detector, edges_kev), per_channel, len(self) + 1)[:-1]

    @cached_property
    def nominal_edges_kev(self) -> dict[str, np.ndarray]:
        """The energy edges of each detector's groups, for typical channel edges."""
        return {name: self.edges_kev(name, nominal_edges_kev(name)) for name in DETECTORS}

    @cached_property
    def nominal_rates_hz(self) -> np.ndarray:
        """A typical background rate in each group. It is never zero."""
        return np.concatenate([nominal_rates_hz(*item) for item in self.nominal_edges_kev.items()]).clip(min=1e-3)
