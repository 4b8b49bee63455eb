"""Draw a square patch of the sky around a position, with east to the left."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import healpy as hp
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from magnetrawl.plots._graticule import draw_graticule, projected_lines
from magnetrawl.plots._style import BLACK, DENSITY, HALO, VERMILION
from magnetrawl.plots._widths import is_narrow
from magnetrawl.sky import (
    AREA90_PER_VARIANCE,
    SkyMap,
    directions_of,
    fisher_log_density,
    from_galactic,
    read_skymap,
    separation_deg,
    sun_direction,
    unit_vector,
)

KNOWN_MAGNETAR: dict[str, Any] = {"marker": "*", "s": 70, "c": VERMILION, "edgecolors": "white", "linewidths": 0.5}
GALACTIC_PLANE: dict[str, Any] = {"ls": ":", "color": BLACK, "lw": 0.9, "label": "Galactic plane"}
SUN: dict[str, Any] = {"marker": "o", "s": 70, "c": "#F0E442", "edgecolors": BLACK, "linewidths": 0.7}
EARTH_AND_SUN_COLUMNS = ["met", "earth_ra", "earth_dec", "earth_radius_deg"]
"""The columns of a trigger from which the positions of the Earth and the Sun are drawn."""
_GRID_POINTS = 121
"""The number of points along each side of the grid on which maps are evaluated."""
_MAX_RADIUS_DEG = 120
_MAX_NAMES = 5
"""The largest number of magnetars that are labelled in one patch."""
_EARTH = "#8C6D31"
"""The colour of the Earth's disk."""


def galactic_plane() -> np.ndarray:
    """Return J2000 unit vectors along the Galactic equator, (points, 3)."""
    return from_galactic(np.linspace(0, 360, 361), np.zeros(361))


def values_at(skymap: SkyMap, directions: np.ndarray) -> np.ndarray:
    """Interpolate a sky map's log probability at J2000 unit vectors, (..., 3)."""
    # The lower bound keeps a pixel of zero probability from making the interpolation infinite.
    flat = hp.get_interp_val(skymap.log_probability.clip(min=-700), *hp.vec2ang(directions.reshape(-1, 3)))
    return flat.reshape(directions.shape[:-1])


def radius90_deg(area90_deg2: float) -> float:
    """Convert the area of a 90% region to a radius.

    Parameters
    ----------
    area90_deg2
        The region's area.

    Returns
    -------
    float
        The radius in degrees of a flat circle with that area.
    """
    return float(np.sqrt(area90_deg2 / np.pi))


@dataclass(frozen=True)
class Patch:
    """A square view of the sky in the azimuthal equidistant projection, in which angles from the centre are true.

    `ra_deg` and `dec_deg` give the centre, and `radius_deg` is half of the square's side. The axes' unit is the degree.
    """

    axes: Axes
    ra_deg: float
    dec_deg: float
    radius_deg: float

    @classmethod
    def around(cls, axes: Axes, ra_deg: float, dec_deg: float, radius_deg: float) -> "Patch":
        """Set up empty axes as a patch around a position, with a coordinate grid and the Galactic plane."""
        radius_deg = float(np.clip(radius_deg, 4, _MAX_RADIUS_DEG))
        axes.spines[:].set_visible(True)
        patch = cls(axes, ra_deg, dec_deg, radius_deg)
        draw_graticule(axes, patch.xy, patch.grid[::4, ::4], radius_deg)
        plane = projected_lines(patch.xy, galactic_plane())
        if (np.abs(plane).max(-1) < radius_deg).any():
            axes.plot(*plane.T, **GALACTIC_PLANE)
        axes.set(xlim=(radius_deg, -radius_deg), ylim=(-radius_deg, radius_deg), aspect="equal")
        return patch

    @cached_property
    def _east_north_centre(self) -> np.ndarray:
        """The J2000 unit vectors toward the east, the north and the patch's centre, as rows."""
        centre, east = unit_vector(self.ra_deg, self.dec_deg), unit_vector(self.ra_deg + 90, 0)
        return np.array([east, np.cross(centre, east), centre])

    def xy(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Project J2000 unit vectors, (..., 3), to degrees east and north of the centre."""
        east, north, _ = np.moveaxis(directions @ self._east_north_centre.T, -1, 0)
        scale = separation_deg(directions, self._east_north_centre[2]) / np.hypot(east, north).clip(min=1e-12)
        return east * scale, north * scale

    @property
    def steps_deg(self) -> np.ndarray:
        """The coordinates, along either axis, of the grid on which maps are evaluated."""
        return np.linspace(-self.radius_deg, self.radius_deg, _GRID_POINTS)

    @cached_property
    def grid(self) -> np.ndarray:
        """The J2000 unit vector of each point of that grid, (rows, columns, 3)."""
        x, y = np.radians(np.meshgrid(self.steps_deg, self.steps_deg))
        sine_per_angle = np.sinc(np.hypot(x, y) / np.pi)
        return np.stack([x * sine_per_angle, y * sine_per_angle, np.cos(np.hypot(x, y))], -1) @ self._east_north_centre

    def shade(self, values: np.ndarray, colours: Colormap | str, top: float) -> Any:
        """Draw values on the grid as an image whose colours run from 0 to `top`, and return the image."""
        extent = -self.radius_deg, self.radius_deg, -self.radius_deg, self.radius_deg
        limits = self.axes.get_xlim()
        image = self.axes.imshow(
            values, colours, vmin=0, vmax=top, origin="lower", extent=extent, interpolation="bilinear"
        )
        self.axes.set_xlim(limits)
        return image

    def posterior(self, skymap: SkyMap | Path | None, burst: Any, default_error_deg: float) -> tuple[np.ndarray, float]:
        """Return a burst's log probability on the grid, and its value on the 90% contour.

        Without a sky map, use a circular Gaussian with the burst's quoted 90% area, or else with σ =
        `default_error_deg`.
        """
        if skymap:
            stored = skymap if isinstance(skymap, SkyMap) else read_skymap(skymap)
            return values_at(stored, self.grid), stored.contour_level(0.9)
        area90_deg2 = burst["area90_deg2"]
        variance_deg2 = default_error_deg**2 if pd.isna(area90_deg2) else area90_deg2 / AREA90_PER_VARIANCE
        # A position good to arcminutes would fall between the points of the grid.
        variance_deg2 = max(variance_deg2, (self.radius_deg / _GRID_POINTS) ** 2)
        cosine = self.grid @ unit_vector(burst["ra_max"], burst["dec_max"])
        # On a two-dimensional Gaussian's 90% contour, the density is 0.1 of its peak.
        return fisher_log_density(cosine, variance_deg2), float(fisher_log_density(1, variance_deg2) + np.log(0.1))

    def outline(
        self, values: np.ndarray, level: float, colour: str, width: float, label: str, line: str = "solid"
    ) -> None:
        """Draw the contour on which the grid's values equal `level`, if it is in view, and add it to the legend."""
        if values.min() < level < values.max():
            style: dict[str, Any] = {"colors": colour, "linewidths": width, "linestyles": line}
            self.axes.contour(self.steps_deg, self.steps_deg, values, [level], **style)
            if label not in self.axes.get_legend_handles_labels()[1]:
                self.axes.plot([], [], color=colour, lw=width, ls=line, label=label)

    def draw_total_map(self, total: SkyMap) -> None:
        """Shade a sky map that includes the systematic error, and draw the contours of its 90% and 50% regions."""
        log_probability = values_at(total, self.grid)
        self.shade(np.exp(log_probability - log_probability.max()), DENSITY, 1)
        self.outline(log_probability, total.contour_level(0.9), BLACK, 1.4, "90%, total error")
        self.outline(log_probability, total.contour_level(0.5), BLACK, 0.8, "50%, total error", "dashed")

    def mark(self, directions: np.ndarray, label: str, **style: Any) -> None:
        """Draw a marker at each of these J2000 unit vectors that is in view. `style` is passed to `Axes.scatter`."""
        x, y = self.xy(directions[np.isfinite(directions).all(1)])
        if (inside := np.maximum(abs(x), abs(y)) < self.radius_deg).any():
            self.axes.scatter(x[inside], y[inside], label=label, zorder=4, **style)

    def mark_earth_and_sun(self, trigger: Any) -> None:
        """Draw the Earth and the Sun, from a trigger's `EARTH_AND_SUN_COLUMNS`.

        A small patch seldom contains either, so their angular distances are also written in a corner.
        """
        sun, centre = sun_direction(trigger["met"]), self._east_north_centre[2]
        self.mark(sun[None], "Sun", **SUN)
        text = f"Sun {separation_deg(sun, centre):.0f}° away"
        if pd.notna(trigger["earth_ra"]):
            earth, radius_deg = unit_vector(trigger["earth_ra"], trigger["earth_dec"]), trigger["earth_radius_deg"]
            self._shade_earth(earth, radius_deg)
            text += ",\n" if is_narrow() else ", "
            text += f"Earth's limb {abs(separation_deg(earth, centre) - radius_deg):.0f}°"
        self.axes.text(0.02, 0.02, text, transform=self.axes.transAxes, size="small", path_effects=HALO, zorder=5)

    def _shade_earth(self, earth: np.ndarray, radius_deg: float) -> None:
        """Shade the part of the patch that the Earth's disk covers."""
        cosine, limb_cosine = self.grid @ earth, np.cos(np.radians(radius_deg))
        if cosine.max() > limb_cosine:
            style: dict[str, Any] = {"colors": [_EARTH], "alpha": 0.25, "zorder": 0.5}
            self.axes.contourf(self.steps_deg, self.steps_deg, cosine, [limb_cosine, 2], **style)
            self.axes.fill([], [], color=_EARTH, alpha=0.25, lw=0, label="Earth")

    def mark_magnetars(self, magnetars: pd.DataFrame, source: str) -> None:
        """Mark the known magnetars, and label `source` and those nearest the centre, unless labels would overlap."""
        self.mark(directions_of(magnetars), "Known magnetar", **KNOWN_MAGNETAR)
        x, y = self.xy(directions_of(magnetars))
        label_ys: list[float] = []
        for row in np.argsort(np.where(magnetars["magnetar"] == source, -1, np.hypot(x, y)))[:_MAX_NAMES]:
            if max(abs(x[row]), abs(y[row])) < 0.8 * self.radius_deg and all(
                abs(y[row] - other) > 0.09 * self.radius_deg for other in label_ys
            ):
                label_ys.append(y[row])
                # East, which is positive x, is to the left. A star on the right gets its label on the left, to stay in
                # view.
                side = -1 if x[row] < -0.1 * self.radius_deg else 1
                self.axes.annotate(
                    magnetars["magnetar"].iloc[row],
                    (x[row], y[row]),
                    (22 * side, 14),
                    textcoords="offset points",
                    ha="left" if side > 0 else "right",
                    arrowprops={"arrowstyle": "-", "lw": 0.5, "relpos": (side < 0, 0), "shrinkA": 0, "shrinkB": 4},
                    size="small",
                    path_effects=HALO,
                    zorder=5,
                )
