"""The directions from which a burst with an uncertain position may have come."""

from typing import NamedTuple

import numpy as np

from magnetrawl.errors import InputError
from magnetrawl.gbm import Pointing
from magnetrawl.records import FitRequest
from magnetrawl.sky import normalized, separation_deg, unit_vector

_COUNT = 32
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_OFFSETS = np.append(0, np.geomspace(1e-4, np.pi, 2000))
_GROWTH = 1.02
_ONE_SIGMA_PERCENT = 68.27


class Directions(NamedTuple):
    """J2000 unit vectors that the Earth did not hide."""

    centre: np.ndarray
    """The direction that is fitted, (3,)."""
    others: np.ndarray | None = None
    """Equally likely ones, (directions, 3). None for an exact position."""
    is_moved: bool = False
    """Whether the position itself was hidden."""

    @property
    def radius_deg(self) -> float | None:
        """The radius around the centre that holds 68% of the others."""
        if self.others is None:
            return None
        return float(np.percentile(separation_deg(self.others, self.centre), _ONE_SIGMA_PERCENT))


def _axes_across(direction: np.ndarray) -> np.ndarray:
    """Two unit vectors at right angles to a direction and to each other."""
    first = normalized(np.cross(direction, np.eye(3)[np.argmin(np.abs(direction))]))
    return np.array([first, np.cross(direction, first)])


def spiral(centre: np.ndarray, error: tuple[tuple[float, float], ...], count: int) -> np.ndarray:
    """Directions at equal steps of probability in a mixture of Fisher distributions. Random ones would be noisier."""
    shares, sigmas_deg = np.array(error).T
    concentrations = np.radians(sigmas_deg) ** -2
    within = np.expm1(np.outer(np.cos(_OFFSETS) - 1, concentrations)) / np.expm1(-2 * concentrations)
    steps = np.arange(count)
    offsets = np.interp((steps + 0.5) / count, within @ shares / shares.sum(), _OFFSETS)[:, None]
    across = np.column_stack([np.cos(steps * _GOLDEN_ANGLE), np.sin(steps * _GOLDEN_ANGLE)]) @ _axes_across(centre)
    return np.cos(offsets) * centre + np.sin(offsets) * across


def _raised_above_limb(hidden: np.ndarray, visible: np.ndarray, earth: np.ndarray) -> np.ndarray:
    """Move a direction straight away from the Earth's centre, to the median height of the visible ones."""
    angle = np.radians(np.median(separation_deg(visible, earth)))
    outward = hidden - (hidden @ earth) * earth
    outward = normalized(outward) if outward.any() else _axes_across(earth)[0]
    return np.cos(angle) * earth + np.sin(angle) * outward


def possible_directions(
    trigger_id: str, request: FitRequest, pointing: Pointing, min_visible_share: float
) -> Directions:
    """Raise an `InputError` if the Earth hid an exact position, or nearly all of an uncertain one's error region."""
    centre = unit_vector(request.ra_deg, request.dec_deg)
    if not request.position_error:
        if not pointing.sees(centre):
            raise InputError(trigger_id, "its source was behind the Earth")
        return Directions(centre)

    count = _COUNT
    while (is_visible := pointing.sees(spread := spiral(centre, request.position_error, count))).sum() < _COUNT:
        count = int(np.ceil(count * _GROWTH))
        if count * min_visible_share > _COUNT:
            raise InputError(trigger_id, f"over {1 - min_visible_share:.1%} of its error region was behind the Earth")
    others = spread[is_visible][np.linspace(0, is_visible.sum() - 1, _COUNT).round().astype(int)]
    if pointing.sees(centre):
        return Directions(centre, others)
    return Directions(_raised_above_limb(centre, others, pointing.earth_j2000), others, is_moved=True)
