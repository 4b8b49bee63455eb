"""Where bursts may have come from, systematic error included, alone or together (the paper's appendix)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import healpy as hp
import numpy as np
import pandas as pd

from magnetrawl.config import Systematics
from magnetrawl.sky import (
    SkyMap,
    directions_of,
    fisher_log_density,
    log_blurred,
    normalized,
    pixel_directions,
    statistical_variance_deg2,
)
from magnetrawl.sources.selection import event_rows, events_of

NSIDE = 64
_HALF_PIXEL_DEG = 0.45
_MAX_EVENTS, _MAX_PULSES = 60, 20
"""The best-placed so many make a region. With them the errors that do not average down already dominate."""
_MAX_PLAIN_BURSTS = 1000

Components = Iterable[tuple[float, float]]
"""The share and σ in degrees of each Gaussian in an error."""

_pixels = cache(pixel_directions)


def _log_of_sum(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`np.logaddexp`, in functions that NumPy runs several times faster."""
    return np.maximum(first, second) + np.log(1 + np.exp(-np.abs(first - second).clip(max=50)))


def offset_log_density(cosine: np.ndarray, variance_deg2: np.ndarray, components: Components) -> np.ndarray:
    """Per steradian, of an offset under a statistical variance and a systematic error."""
    terms = (
        np.log(share) + fisher_log_density(cosine, variance_deg2 + sigma**2) for share, sigma in components if share
    )
    return reduce(_log_of_sum, terms)


@dataclass(frozen=True)
class Region:
    """Where a source may lie, as a sky map with its centre and its size."""

    skymap: SkyMap

    @cached_property
    def centre(self) -> np.ndarray:
        """The peak, between pixels."""
        probability = self.skymap.probability
        return normalized((probability - probability.max() / 2).clip(min=0) @ _pixels(self.skymap.nside))

    def log_probability_at(self, directions: np.ndarray) -> np.ndarray:
        return (
            hp.get_interp_val(self.skymap.log_probability, *hp.vec2ang(directions)) if len(directions) else np.empty(0)
        )

    def p_value_at(self, directions: np.ndarray) -> np.ndarray:
        """For each direction, the probability outside the contour through it."""
        ascending = np.sort(self.skymap.log_probability)
        return np.interp(self.log_probability_at(directions), ascending, np.cumsum(np.exp(ascending))).clip(max=1)


@dataclass(frozen=True)
class Locator:
    """Turns bursts into sky maps that hold the systematic error."""

    systematics: Systematics
    skymap_of: Callable[[str], SkyMap] | None = None
    """Takes a trigger's id. Without posteriors, the quoted errors are used."""

    def _posterior(self, pulses: pd.DataFrame) -> np.ndarray:
        assert self.skymap_of
        best = pulses.sort_values("area90_deg2")["trigger_id"].head(_MAX_PULSES)
        return SkyMap.from_log_density(
            reduce(np.add, (self.skymap_of(name).log_probability for name in best))
        ).probability

    def log_maps(self, bursts: pd.DataFrame, components: Components, nside: int = NSIDE) -> Iterable[np.ndarray]:
        """Each event's posterior with an error added, up to a constant, in the order of `events_of`."""
        if self.skymap_of:
            return (
                log_blurred(self._posterior(pulses), components, nside)
                for _, pulses in bursts.groupby(event_rows(bursts))
            )
        events = events_of(bursts, self.systematics.default_error_deg)
        variances_deg2 = statistical_variance_deg2(events, self.systematics.default_error_deg)
        places = zip(directions_of(events, "ra_max", "dec_max"), variances_deg2, strict=True)
        return (offset_log_density(_pixels(nside) @ direction, variance, components) for direction, variance in places)

    def log_product(self, bursts: pd.DataFrame) -> np.ndarray:
        """Each event's own systematic error averages down with the statistical one."""
        area90_deg2 = events_of(bursts, self.systematics.default_error_deg)["area90_deg2"]
        best = bursts[np.isin(event_rows(bursts), area90_deg2.nsmallest(_MAX_EVENTS).index)]
        return sum(self.log_maps(best, self.systematics.own_components), np.zeros(hp.nside2npix(NSIDE)))

    def region(self, log_product: np.ndarray) -> Region:
        """The error that the bursts share does not."""
        probability = SkyMap.from_log_density(log_product).probability
        return Region(SkyMap.from_log_density(log_blurred(probability, [(1, self.systematics.shared_deg)], NSIDE)))

    def plain_product(self, bursts: pd.DataFrame) -> Region:
        """The paper's product, with statistical errors only."""
        bursts = bursts.sort_values("area90_deg2").head(_MAX_PLAIN_BURSTS).assign(event=None)
        if self.skymap_of:
            log_maps: Iterable[np.ndarray] = (self.skymap_of(name).log_probability for name in bursts["trigger_id"])
        else:
            log_maps = self.log_maps(bursts, [(1, _HALF_PIXEL_DEG)])
        return Region(SkyMap.from_log_density(reduce(np.add, log_maps)))
