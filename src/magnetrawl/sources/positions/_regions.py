"""Sky regions of single bursts and of groups of bursts, with GBM's systematic error included.

The paper's appendix multiplies the sky maps of a source's bursts (Eq. 15 to 20). Here the systematic error has two
parts. The part that differs between bursts is added to each map before the product, so it averages down. The part that
the bursts share is added after the product, so it does not.

A transient is one trigger, or several within a short time that may be pulses of one burst. `ra_max` and `dec_max` are
the maximum-likelihood GBM position.
"""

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
from magnetrawl.sources.selection import transient_rows, transients_of

NSIDE = 64
"""The HEALPix resolution of the regions, whose pixels are about 0.9° wide."""
_HALF_PIXEL_DEG = 0.45
"""In `plain_product`, Gaussian positions are widened by this σ, so that none is much narrower than a pixel."""
_MAX_TRANSIENTS, _MAX_PULSES = 60, 20
"""A region uses at most this many of the best-localized transients, and a transient this many of its triggers. With so
many, the errors that do not average down already dominate.
"""
_MAX_PLAIN_BURSTS = 1000
"""`plain_product` multiplies the maps of at most this many of the best-localized bursts."""

Components = Iterable[tuple[float, float]]
"""A position error as a mixture of circular Gaussians: the weight and the σ in degrees of each."""

_pixels = cache(pixel_directions)


def _log_of_sum(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return `np.logaddexp(first, second)`, computed with functions that NumPy runs several times faster."""
    return np.maximum(first, second) + np.log(1 + np.exp(-np.abs(first - second).clip(max=50)))


def offset_log_density(cosine: np.ndarray, variance_deg2: np.ndarray, components: Components) -> np.ndarray:
    """Return the log probability density of the offset between a measured and a true position.

    Parameters
    ----------
    cosine
        The cosine of the offset angle.
    variance_deg2
        The statistical variance of the position along each axis, in deg². It broadcasts with `cosine`.
    components
        The weight and the σ in degrees of each circular Gaussian in the systematic error.

    Returns
    -------
    numpy.ndarray
        The natural log of the density per steradian.
    """
    terms = (
        np.log(fraction) + fisher_log_density(cosine, variance_deg2 + sigma**2)
        for fraction, sigma in components
        if fraction
    )
    return reduce(_log_of_sum, terms)


@dataclass(frozen=True)
class Region:
    """The sky region in which a source may lie, given as a probability map."""

    skymap: SkyMap

    @cached_property
    def centre(self) -> np.ndarray:
        """The unit vector to the map's peak: a weighted mean of the pixels above half of the maximum."""
        probability = self.skymap.probability
        return normalized((probability - probability.max() / 2).clip(min=0) @ _pixels(self.skymap.nside))

    def log_probability_at(self, directions: np.ndarray) -> np.ndarray:
        """Return the log probability per pixel, interpolated at unit vectors of shape (directions, 3)."""
        return (
            hp.get_interp_val(self.skymap.log_probability, *hp.vec2ang(directions)) if len(directions) else np.empty(0)
        )

    def p_value_at(self, directions: np.ndarray) -> np.ndarray:
        """Return for each direction the probability outside the contour that passes through it.

        This is the p-value of the hypothesis that the source lies in that direction.
        """
        ascending = np.sort(self.skymap.log_probability)
        return np.interp(self.log_probability_at(directions), ascending, np.cumsum(np.exp(ascending))).clip(max=1)


@dataclass(frozen=True)
class Locator:
    """Builds the sky maps of bursts and of groups of bursts, with the systematic error included."""

    systematics: Systematics
    """The model of GBM's systematic position error."""
    skymap_of: Callable[[str], SkyMap] | None = None
    """Returns the posterior sky map for a trigger's id. If None, Gaussians with the tabulated errors are used."""

    def _posterior(self, pulses: pd.DataFrame) -> np.ndarray:
        """Return the normalized product of the maps of one transient's best-localized triggers."""
        assert self.skymap_of
        best = pulses.sort_values("area90_deg2")["trigger_id"].head(_MAX_PULSES)
        return SkyMap.from_log_density(
            reduce(np.add, (self.skymap_of(name).log_probability for name in best))
        ).probability

    def log_maps(self, bursts: pd.DataFrame, components: Components, nside: int = NSIDE) -> Iterable[np.ndarray]:
        """Return each transient's log sky map, convolved with the error `components` and not normalized.

        The maps come in the order of `transients_of`.
        """
        if self.skymap_of:
            return (
                log_blurred(self._posterior(pulses), components, nside)
                for _, pulses in bursts.groupby(transient_rows(bursts))
            )
        transients = transients_of(bursts, self.systematics.default_error_deg)
        variances_deg2 = statistical_variance_deg2(transients, self.systematics.default_error_deg)
        positions = zip(directions_of(transients, "ra_max", "dec_max"), variances_deg2, strict=True)
        return (
            offset_log_density(_pixels(nside) @ direction, variance, components) for direction, variance in positions
        )

    def log_product(self, bursts: pd.DataFrame) -> np.ndarray:
        """Return the log of the product of the best-localized transients' maps, not normalized.

        Each map first gets the part of the systematic error that differs from burst to burst.
        """
        area90_deg2 = transients_of(bursts, self.systematics.default_error_deg)["area90_deg2"]
        best = bursts[np.isin(transient_rows(bursts), area90_deg2.nsmallest(_MAX_TRANSIENTS).index)]
        return sum(self.log_maps(best, self.systematics.own_components), np.zeros(hp.nside2npix(NSIDE)))

    def region(self, log_product: np.ndarray) -> Region:
        """Turn the result of `log_product` into a region, by adding the systematic error that all bursts share."""
        probability = SkyMap.from_log_density(log_product).probability
        return Region(SkyMap.from_log_density(log_blurred(probability, [(1, self.systematics.shared_deg)], NSIDE)))

    def plain_product(self, bursts: pd.DataFrame) -> Region:
        """Return the paper's product of the bursts' maps (Eq. 15 to 20), which has statistical errors only."""
        # Without the column `event`, which numbers the transients, each burst counts separately.
        bursts = bursts.sort_values("area90_deg2").head(_MAX_PLAIN_BURSTS).assign(event=None)
        if self.skymap_of:
            log_maps: Iterable[np.ndarray] = (self.skymap_of(name).log_probability for name in bursts["trigger_id"])
        else:
            log_maps = self.log_maps(bursts, [(1, _HALF_PIXEL_DEG)])
        return Region(SkyMap.from_log_density(reduce(np.add, log_maps)))
