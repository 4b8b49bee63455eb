"""Channel groups: the few broad energy bands of each detector, side by side on one axis.

The axis has room for all fourteen detectors whichever are present, so that every kernel compiles once.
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
    """Tells apart sets of detectors and their channel edges, for caching what is built on them."""
    return b"".join(name.encode() + edges_kev[name].tobytes() for name in sorted(edges_kev))


@dataclass(frozen=True)
class Groups:
    """The axis of channel groups for some settings. Its length is the `groups` of every shape."""

    settings: Channels

    def _wanted_kev(self, detector: str) -> tuple[float, ...]:
        return self.settings.nai_edges_kev if detector in NAI else self.settings.bgo_edges_kev

    @cached_property
    def detector(self) -> np.ndarray:
        """The number of each group's detector."""
        return np.repeat(np.arange(len(DETECTORS)), [len(self._wanted_kev(name)) - 1 for name in DETECTORS])

    @cached_property
    def top_kev(self) -> np.ndarray:
        return np.concatenate([self._wanted_kev(name)[1:] for name in DETECTORS])

    def nai_overlapping(self, band_kev: tuple[float, float] | None) -> np.ndarray:
        """Which groups are those of a NaI and reach into a band."""
        if band_kev is None:
            return np.zeros(len(self), bool)
        bottom_kev = np.concatenate([self._wanted_kev(name)[:-1] for name in DETECTORS])
        return (self.detector < len(NAI)) & (self.top_kev > band_kev[0]) & (bottom_kev < band_kev[1])

    def __len__(self) -> int:
        return len(self.detector)

    @cached_property
    def _columns(self) -> dict[str, slice]:
        bounds = self.detector.searchsorted(np.arange(len(DETECTORS) + 1))
        return {name: slice(*ends) for name, ends in zip(DETECTORS, pairwise(bounds), strict=True)}

    def columns(self, detector: str) -> slice:
        return self._columns[detector]

    def boundaries(self, detector: str, edges_kev: np.ndarray) -> np.ndarray:
        """The channels at which a detector's groups begin, and the one at which the last ends.

        A group below a raised threshold has no channels, and so no counts, background or response.
        """
        nearest = np.abs(edges_kev[:, None] - self._wanted_kev(detector)).argmin(0)
        return np.clip(nearest, max(first_good_channel(detector), channels_left_out(edges_kev)), CHANNEL_LIMIT)

    def edges_kev(self, detector: str, edges_kev: np.ndarray) -> np.ndarray:
        """The groups' true edges in a file with these channel edges."""
        return edges_kev[self.boundaries(detector, edges_kev)]

    def of_channel(self, detector: str, edges_kev: np.ndarray) -> np.ndarray:
        """Each channel's place on the axis of groups. Unused channels go one past its end."""
        known_edges, place = self._latest_places.get(detector, (None, np.empty(0)))
        if known_edges != edges_kev.tobytes():
            boundaries, columns = self.boundaries(detector, edges_kev), self.columns(detector)
            place = np.full(CHANNELS, len(self))
            place[boundaries[0] : boundaries[-1]] = np.repeat(np.arange(len(self))[columns], np.diff(boundaries))
            place.flags.writeable = False
            self._latest_places[detector] = edges_kev.tobytes(), place
        return place

    @cached_property
    def _latest_places(self) -> dict[str, tuple[bytes, np.ndarray]]:
        """A detector's edges change seldom, and each trigger asks for its places many times."""
        return {}

    def summed(self, detector: str, edges_kev: np.ndarray, per_channel: np.ndarray) -> np.ndarray:
        """A detector's 128 values added up on the axis of groups; zero in the groups of other detectors."""
        return np.bincount(self.of_channel(detector, edges_kev), per_channel, len(self) + 1)[:-1]

    @cached_property
    def nominal_edges_kev(self) -> dict[str, np.ndarray]:
        return {name: self.edges_kev(name, nominal_edges_kev(name)) for name in DETECTORS}

    @cached_property
    def nominal_rates_hz(self) -> np.ndarray:
        """A typical background, never zero."""
        return np.concatenate([nominal_rates_hz(*item) for item in self.nominal_edges_kev.items()]).clip(min=1e-3)
