"""The Sun, a known source that moves."""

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
from magnetrawl.sources.positions._earth import is_hidden
from magnetrawl.sources.positions._regions import Locator, offset_log_density

SUN = "the Sun"
_STEP_S = 86400
_FAR_DEG = 60

_sun_at = cache(sun_direction)


def sun_directions(met: np.ndarray) -> np.ndarray:
    """(times, 3). The ephemeris is slow, so it is asked once for each day."""
    step, way = np.divmod(np.asarray(met, float) / _STEP_S, 1)
    steps, row = np.unique(step, return_inverse=True)
    ends = np.reshape([_sun_at((each + end) * _STEP_S) for each in steps for end in (0, 1)], (-1, 2, 3))
    return normalized(ends[row, 0] * (1 - way[:, None]) + ends[row, 1] * way[:, None])


def sun_bayes_factors(bursts: pd.DataFrame, systematics: Systematics) -> np.ndarray:
    """Of the Sun against an isotropic source: zero while the Earth hid it, and NaN for a burst without a position."""
    sun = sun_directions(bursts["met"].to_numpy())
    cosine = np.sum(sun * directions_of(bursts, "ra_max", "dec_max"), axis=1)
    variance_deg2 = statistical_variance_deg2(bursts, systematics.default_error_deg)
    with np.errstate(invalid="ignore"):
        density = np.exp(offset_log_density(cosine, variance_deg2, systematics.single_burst_components))
    return np.where(is_hidden(bursts, sun), 0, 4 * np.pi * density)


def magnetars_in_reach(
    bursts: pd.DataFrame, magnetars: pd.DataFrame, systematics: Systematics, level: float
) -> pd.Series:
    """Name the nearest magnetar in view for those bursts whose credible region, with the systematic error, holds one.

    `magnetars` is indexed by name.
    """
    positions, nearest_deg = directions_of(bursts, "ra_max", "dec_max"), np.full(len(bursts), np.inf)
    names = pd.Series(None, bursts.index, object)
    for name, direction in zip(magnetars.index, directions_of(magnetars), strict=True):
        offset_deg = np.where(is_hidden(bursts, direction), np.inf, separation_deg(positions, direction))
        names[offset_deg < nearest_deg] = name
        nearest_deg = np.minimum(nearest_deg, offset_deg)
    variance_deg2 = statistical_variance_deg2(bursts, systematics.default_error_deg)
    chance = sum(
        share * np.exp(-(nearest_deg**2) / (2 * (variance_deg2 + sigma_deg**2)))
        for share, sigma_deg in systematics.single_burst_components
    )
    return names[chance >= 1 - level]


def fit_of_sun(members: pd.DataFrame, systematics: Systematics) -> tuple[float, float]:
    """As for a fixed source, the chance of so large an offset and the log probability, in a frame that follows it."""
    sun, directions = sun_directions(members["met"].to_numpy()), directions_of(members, "ra_max", "dec_max")
    if separation_deg(sun, directions).min() > _FAR_DEG:
        return 0.0, -np.inf
    middle = sun[len(sun) // 2]
    axis = np.cross(sun, middle)
    angle = np.radians(separation_deg(sun, middle))
    turns = Rotation.from_rotvec(axis * (angle / np.linalg.norm(axis, axis=1).clip(min=1e-12))[:, None])
    ra, dec = ra_dec_deg(turns.apply(directions))
    locator = Locator(systematics)
    region = locator.region(locator.log_product(members.assign(ra_max=ra, dec_max=dec)))
    return region.p_value_at(middle[None]).item(), region.log_probability_at(middle[None]).item()
