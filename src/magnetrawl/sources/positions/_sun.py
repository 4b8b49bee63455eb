"""Compare bursts with the position of the Sun, which is a known source that moves across the sky.

A subcluster is a group of bursts that probably share a source. `ra_max` and `dec_max` are the maximum-likelihood GBM
position.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from magnetrawl.config import Systematics
from magnetrawl.sky import (
    directions_of,
    normalized,
    ra_dec_deg,
    separation_deg,
    statistical_variance_deg2,
    sun_direction,
)
from magnetrawl.sources.positions._earth import is_occulted_by_earth
from magnetrawl.sources.positions._regions import Locator, offset_log_density

SUN = "the Sun"
_STEP_S = 86400
"""The Sun's position is computed at this spacing, one day, and interpolated."""
_FAR_DEG = 60
"""The Sun is excluded without a sky map if every burst of a subcluster lies farther from it than this."""

_sun_at = cache(sun_direction)


def sun_directions(met: np.ndarray) -> np.ndarray:
    """Return unit vectors to the Sun, of shape (times, 3).

    The ephemeris is slow, so it is evaluated once a day and interpolated.
    """
    step, fraction_of_step = np.divmod(np.asarray(met, float) / _STEP_S, 1)
    steps, row = np.unique(step, return_inverse=True)
    ends = np.reshape([_sun_at((day + end) * _STEP_S) for day in steps for end in (0, 1)], (-1, 2, 3))
    return normalized(ends[row, 0] * (1 - fraction_of_step[:, None]) + ends[row, 1] * fraction_of_step[:, None])


def sun_bayes_factors(bursts: pd.DataFrame, systematics: Systematics) -> np.ndarray:
    """Return each burst's Bayes factor for coming from the Sun rather than from a random direction.

    It includes the systematic error. It is zero if the Earth hid the Sun, and otherwise NaN for a burst without a
    position.
    """
    sun = sun_directions(bursts["met"].to_numpy())
    cosine = np.sum(sun * directions_of(bursts, "ra_max", "dec_max"), axis=1)
    variance_deg2 = statistical_variance_deg2(bursts, systematics.default_error_deg)
    with np.errstate(invalid="ignore"):
        # `single_burst_components` are the weights and σ of the Gaussians in one burst's whole systematic error.
        density = np.exp(offset_log_density(cosine, variance_deg2, systematics.single_burst_components))
    return np.where(is_occulted_by_earth(bursts, sun), 0, 4 * np.pi * density)


def nearest_consistent_magnetars(
    bursts: pd.DataFrame, magnetars: pd.DataFrame, systematics: Systematics, credible_level: float
) -> pd.Series:
    """Return the name of the nearest unocculted magnetar for each burst whose credible region contains one.

    The region includes the systematic error. Other bursts are left out of the result. `magnetars` is indexed by name.
    """
    positions, nearest_deg = directions_of(bursts, "ra_max", "dec_max"), np.full(len(bursts), np.inf)
    names = pd.Series(None, bursts.index, object)
    for name, direction in zip(magnetars.index, directions_of(magnetars), strict=True):
        offset_deg = np.where(is_occulted_by_earth(bursts, direction), np.inf, separation_deg(positions, direction))
        names[offset_deg < nearest_deg] = name
        nearest_deg = np.minimum(nearest_deg, offset_deg)
    variance_deg2 = statistical_variance_deg2(bursts, systematics.default_error_deg)
    p_value = sum(
        fraction * np.exp(-(nearest_deg**2) / (2 * (variance_deg2 + sigma_deg**2)))
        for fraction, sigma_deg in systematics.single_burst_components
    )
    return names[p_value >= 1 - credible_level]


def sun_consistency(members: pd.DataFrame, systematics: Systematics) -> tuple[float, float]:
    """Return the p-value and the log probability per pixel of the Sun as the source of a subcluster.

    Each burst's position is first rotated to undo the Sun's motion, so that the Sun can be tested like a fixed source.
    """
    sun, directions = sun_directions(members["met"].to_numpy()), directions_of(members, "ra_max", "dec_max")
    if separation_deg(sun, directions).min() > _FAR_DEG:
        return 0.0, -np.inf
    sun_at_middle_burst = sun[len(sun) // 2]
    axis = np.cross(sun, sun_at_middle_burst)
    angle = np.radians(separation_deg(sun, sun_at_middle_burst))
    rotations = Rotation.from_rotvec(axis * (angle / np.linalg.norm(axis, axis=1).clip(min=1e-12))[:, None])
    ra, dec = ra_dec_deg(rotations.apply(directions))
    locator = Locator(systematics)
    # The region is the product of Gaussian maps at the rotated positions, with the systematic error included.
    region = locator.region(locator.log_product(members.assign(ra_max=ra, dec_max=dec)))
    return region.p_value_at(sun_at_middle_burst[None]).item(), region.log_probability_at(
        sun_at_middle_burst[None]
    ).item()
