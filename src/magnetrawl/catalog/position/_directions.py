"""Represent the error region of a burst's position by equally likely directions that the Earth did not hide.

The fit is shifted to each of these directions, to include the position's error in the errors of the results.
"""

from typing import NamedTuple

import numpy as np

from magnetrawl.errors import InputError
from magnetrawl.gbm import Pointing
from magnetrawl.records import FitRequest
from magnetrawl.sky import normalized, separation_deg, unit_vector

_COUNT = 32
"""The number of visible directions that represent an error region."""
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_OFFSETS = np.append(0, np.geomspace(1e-4, np.pi, 2000))
"""The angles from the centre, in radians, at which the enclosed probability is tabulated."""
_GROWTH = 1.02
"""The spiral's number of directions grows by this factor until `_COUNT` of them are clear of the Earth."""
_ONE_SIGMA_PERCENT = 68.27


class Directions(NamedTuple):
    """The directions from which a burst may have come, as J2000 unit vectors. The Earth hid none of them."""

    centre: np.ndarray
    """The direction that is fitted, (3,)."""
    others: np.ndarray | None = None
    """Equally likely directions within the error region, (directions, 3). None for an exact position."""
    is_moved: bool = False
    """Whether the Earth hid the burst's given position, so that `centre` was moved above the Earth's limb."""

    @property
    def radius_deg(self) -> float | None:
        """The radius around the centre that contains 68% of the other directions. None for an exact position."""
        if self.others is None:
            return None
        return float(np.percentile(separation_deg(self.others, self.centre), _ONE_SIGMA_PERCENT))


def _axes_across(direction: np.ndarray) -> np.ndarray:
    """Return two unit vectors that are perpendicular to a direction and to each other."""
    first = normalized(np.cross(direction, np.eye(3)[np.argmin(np.abs(direction))]))
    return np.array([first, np.cross(direction, first)])


def spiral(centre: np.ndarray, error: tuple[tuple[float, float], ...], count: int) -> np.ndarray:
    """Lay out `count` equally likely directions on a spiral around `centre`. Random directions would be noisier.

    `error` gives the weight and the σ in degrees of each component of a mixture of Fisher distributions, the circular
    Gaussians of the sphere.
    """
    weights, sigmas_deg = np.array(error).T
    concentrations = np.radians(sigmas_deg) ** -2
    # The probability within each angle of the centre, (offsets, components).
    within = np.expm1(np.outer(np.cos(_OFFSETS) - 1, concentrations)) / np.expm1(-2 * concentrations)
    steps = np.arange(count)
    offsets = np.interp((steps + 0.5) / count, within @ weights / weights.sum(), _OFFSETS)[:, None]
    across = np.column_stack([np.cos(steps * _GOLDEN_ANGLE), np.sin(steps * _GOLDEN_ANGLE)]) @ _axes_across(centre)
    return np.cos(offsets) * centre + np.sin(offsets) * across


def _raised_above_limb(hidden: np.ndarray, visible: np.ndarray, earth: np.ndarray) -> np.ndarray:
    """Move a hidden direction straight away from the Earth's centre, to the visible directions' median height."""
    angle = np.radians(np.median(separation_deg(visible, earth)))
    outward = hidden - (hidden @ earth) * earth
    outward = normalized(outward) if outward.any() else _axes_across(earth)[0]
    return np.cos(angle) * earth + np.sin(angle) * outward


def possible_directions(
    trigger_id: str, request: FitRequest, pointing: Pointing, min_visible_share: float
) -> Directions:
    """Find the direction at which a burst is fitted, and the others that its position's error allows.

    Parameters
    ----------
    trigger_id
        The burst's name, for the error message.
    request
        The burst's position and its error.
    pointing
        Fermi's attitude and position, which determine the part of the sky that the Earth hides.
    min_visible_share
        The smallest fraction of the error region's probability that must be clear of the Earth.

    Returns
    -------
    Directions
        The fitted direction and, for an uncertain position, 32 equally likely visible directions.

    Raises
    ------
    InputError
        If the Earth hid an exact position, or nearly all of an uncertain position's error region.
    """
    centre = unit_vector(request.ra_deg, request.dec_deg)
    if not request.position_error:
        if not pointing.sees(centre):
            raise InputError(trigger_id, "its source was behind the Earth")
        return Directions(centre)

    count = _COUNT
    while (is_visible := pointing.sees(spread := spiral(centre, request.position_error, count))).sum() < _COUNT:
        count = int(np.ceil(count * _GROWTH))
        # Fewer than `_COUNT` of about `count` directions were visible, so the visible share is below the minimum.
        if count * min_visible_share > _COUNT:
            raise InputError(trigger_id, f"over {1 - min_visible_share:.1%} of its error region was behind the Earth")
    others = spread[is_visible][np.linspace(0, is_visible.sum() - 1, _COUNT).round().astype(int)]
    if pointing.sees(centre):
        return Directions(centre, others)
    return Directions(_raised_above_limb(centre, others, pointing.earth_j2000), others, is_moved=True)
