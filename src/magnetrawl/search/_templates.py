"""The bank made ready for particular files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.config import Search
from magnetrawl.gbm import Groups
from magnetrawl.records import Bank
from magnetrawl.search._filter import amplitude_for_sigma


@dataclass(frozen=True)
class Templates:
    """The counts that some bursts would give in the channel groups of particular files."""

    area_cm2: np.ndarray
    """Counts per unit photon fluence, (templates, groups)."""
    signal_hz: dict[float, jax.Array]
    """By duration, the count rates AT of each template at its detection limit in a typical background."""

    @classmethod
    def of(cls, bank: Bank, groups: Groups, edges_kev: Mapping[str, np.ndarray], settings: Search) -> Self:
        """Templates for the detectors that have these channel edges."""
        area_cm2 = bank.grouped_cm2(groups, {name: groups.edges_kev(name, edges) for name, edges in edges_kev.items()})
        on_device = jnp.asarray(area_cm2)
        signal_hz = {}
        for duration_s in settings.durations_s:
            fluence = amplitude_for_sigma(on_device, groups.nominal_rates_hz * duration_s, settings.threshold_sigma)
            signal_hz[duration_s] = jax.device_put(area_cm2 * np.asarray(fluence)[:, None] / duration_s)
        return cls(area_cm2, signal_hz)
