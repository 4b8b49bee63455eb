"""The template bank converted to the channel groups of particular data files, and scaled to its detection limit.

A template is the pattern of counts that a burst of one spectrum and direction gives. A channel group is a range of
energy channels of one detector. A template's detection limit is the amplitude at which its expected SNR equals the
search's threshold, in a boxcar (a time interval) of a given duration.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import jax
import numpy as np

from magnetrawl.config import Search
from magnetrawl.gbm import Groups
from magnetrawl.records import Bank
from magnetrawl.search.matched_filter import amplitude_for_sigma


class _AtDetectionLimit(dict[float, jax.Array]):
    """The templates' count rates at their detection limit, by boxcar duration.

    Each entry is computed when it is first needed, since the follow-up of an external event needs only a few durations.
    """

    def __init__(self, area_cm2: np.ndarray, background_hz: np.ndarray, threshold_sigma: float) -> None:
        self._area_cm2, self._background_hz, self._threshold_sigma = area_cm2, background_hz, threshold_sigma

    def __missing__(self, duration_s: float) -> jax.Array:
        background = self._background_hz * duration_s
        fluence = np.asarray(amplitude_for_sigma(self._area_cm2, background, self._threshold_sigma))
        self[duration_s] = jax.device_put(self._area_cm2 * fluence[:, None] / duration_s)
        return self[duration_s]


@dataclass(frozen=True)
class Templates:
    """The counts that each template predicts in the channel groups of particular data files."""

    area_cm2: np.ndarray
    """Counts per unit photon fluence, (templates, groups)."""
    signal_hz: dict[float, jax.Array]
    """By duration, the count rates of each template at its detection limit in a typical background (AT in the paper's
    Eq. 1).
    """

    @classmethod
    def of(cls, bank: Bank, groups: Groups, edges_kev: Mapping[str, np.ndarray], settings: Search) -> Self:
        """Convert a bank to the detectors and channel edges in `edges_kev`. Other detectors get zero counts."""
        area_cm2 = bank.grouped_cm2(groups, {name: groups.edges_kev(name, edges) for name, edges in edges_kev.items()})
        return cls(area_cm2, _AtDetectionLimit(area_cm2, groups.nominal_rates_hz, settings.threshold_sigma))
