"""Draw the labelled grid of right ascension (RA) and declination on a patch of the sky."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from magnetrawl.plots._style import HALO
from magnetrawl.sky import ra_dec_deg, unit_vector

GRID_LABEL: dict[str, Any] = {"size": "small", "color": "#444444", "path_effects": HALO, "ha": "center", "va": "center"}
_STEPS_DEG = (1, 2, 5, 10, 15, 20, 30, 45, 60)
"""The spacings of grid lines to choose from. The finest that needs at most `_MAX_LINES` steps is taken."""
_MAX_LINES = 6
_POINTS = 121
"""The number of points with which each grid line is drawn."""
_FAR_SIDE_DEG = 170
"""Farther than this from the centre, the projection distorts lines so much that they are not drawn."""
_Projection = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def ra_text(ra_deg: float) -> str:
    """Format a right ascension in whole degrees."""
    return f"{round(ra_deg) % 360}°"


def dec_text(dec_deg: float) -> str:
    """Format a declination in whole degrees, with its sign."""
    return f"{round(dec_deg):+d}°".replace("-", "−")


def _round_values_deg(low_deg: float, high_deg: float) -> np.ndarray:
    """Return evenly spaced round angles within a range, few enough to serve as grid lines."""
    step_deg = next(step for step in _STEPS_DEG if (high_deg - low_deg) / step <= _MAX_LINES)
    return np.arange(np.ceil(low_deg / step_deg) * step_deg, high_deg, step_deg)


def projected_lines(xy: _Projection, directions: np.ndarray) -> np.ndarray:
    """Project lines of directions, (..., points, 3), to (..., points, 2). Points on the far side of the sky are NaN."""
    points = np.stack(xy(directions), -1)
    points[np.linalg.norm(points, axis=-1) > _FAR_SIDE_DEG] = np.nan
    return points


def _edge_ticks(lines: np.ndarray, labels: list[str], edge_deg: float) -> tuple[list[float], list[str]]:
    """Return the positions and labels of ticks where grid lines, (lines, points, 2), cross one edge of the frame.

    At that edge the second coordinate equals `edge_deg`. A tick that would crowd an earlier tick is left out.
    """
    along, across = lines[..., 0], lines[..., 1] - edge_deg
    positions: list[float] = []
    texts = []
    for line, point in np.argwhere((across[:, :-1] * across[:, 1:] <= 0) & (np.diff(across) != 0)):
        fraction = across[line, point] / (across[line, point] - across[line, point + 1])
        position = along[line, point] + fraction * (along[line, point + 1] - along[line, point])
        has_room = all(abs(position - other) > 0.24 * abs(edge_deg) for other in positions)
        if abs(position) <= abs(edge_deg) and has_room:
            positions.append(position)
            texts.append(labels[line])
    return positions, texts


def _label_inside(axes: Axes, lines: np.ndarray, labels: list[str], misfit_deg: np.ndarray, radius_deg: float) -> None:
    """Label each grid line inside the frame, at its visible point nearest to the preferred place. `misfit_deg`,
    (points,), is each point's distance from that place.
    """
    for line, label in zip(lines, labels, strict=True):
        in_view = np.abs(line).max(-1) < 0.9 * radius_deg
        if in_view.any():
            x, y = line[in_view][np.argmin(misfit_deg[in_view])]
            axes.text(x, y, label, zorder=2, **GRID_LABEL)


def draw_graticule(axes: Axes, xy: _Projection, view: np.ndarray, radius_deg: float) -> None:
    """Draw and label the grid on a square patch that extends `radius_deg` from its centre.

    `xy` projects directions onto the patch. `view` is a grid of directions that covers the patch, (rows, columns, 3),
    with the patch's centre in the middle.
    """
    view_ra_deg, view_dec_deg = ra_dec_deg(view)
    middle = len(view) // 2
    centre_ra_deg, centre_dec_deg = view_ra_deg[middle, middle], view_dec_deg[middle, middle]
    has_pole = 90 - abs(centre_dec_deg) <= radius_deg
    # RA is measured from the centre, so that a view across RA 0 is not split.
    reach_deg = 180 if has_pole else np.abs((view_ra_deg - centre_ra_deg + 180) % 360 - 180).max()
    ra_deg = np.linspace(centre_ra_deg - reach_deg, centre_ra_deg + reach_deg, _POINTS)
    dec_deg = np.linspace(max(view_dec_deg.min() - 1, -90), min(view_dec_deg.max() + 1, 90), _POINTS)
    round_ra_deg = np.arange(0.0, 360, 60) if has_pole else _round_values_deg(ra_deg[0], ra_deg[-1])
    round_dec_deg = _round_values_deg(max(dec_deg[0], -89.9), dec_deg[-1])
    meridians = projected_lines(xy, unit_vector(round_ra_deg[:, None], dec_deg))
    parallels = projected_lines(xy, unit_vector(ra_deg, round_dec_deg[:, None]))
    grid = LineCollection([*meridians, *parallels], colors="#888888", linewidths=0.5, alpha=0.5, zorder=1)
    axes.add_collection(grid, autolim=False)

    ra_labels, dec_labels = list(map(ra_text, round_ra_deg)), list(map(dec_text, round_dec_deg))
    if has_pole:
        # Around a pole, grid lines cross the frame on all sides or not at all, so they are labelled inside the frame.
        # Meridians are labelled along one ring around the pole, and parallels midway between two meridians.
        ring_dec_deg = np.copysign(max(90 - 0.75 * radius_deg, 15), centre_dec_deg)
        between_meridians_deg = centre_ra_deg // 60 * 60 + 30
        _label_inside(axes, meridians, ra_labels, np.abs(dec_deg - ring_dec_deg), radius_deg)
        _label_inside(axes, parallels, dec_labels, np.abs(ra_deg - between_meridians_deg), radius_deg)
        axes.set(xticks=[], yticks=[], xlabel="RA (unsigned) and Dec (signed)")
        return
    axes.set_xticks(*_edge_ticks(meridians, ra_labels, -radius_deg))
    axes.set_yticks(*_edge_ticks(parallels[..., ::-1], dec_labels, radius_deg))
    axes.set(xlabel="Right ascension", ylabel="Declination")
