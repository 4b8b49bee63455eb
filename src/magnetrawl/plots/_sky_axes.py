"""A patch of the sky around a position, with east to the left."""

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
"""The columns of a trigger that place the Earth and the Sun."""
_GRID_POINTS = 121
_MAX_RADIUS_DEG = 120
_MAX_NAMES = 5
_EARTH = "#8C6D31"


def galactic_plane() -> np.ndarray:
    return from_galactic(np.linspace(0, 360, 361), np.zeros(361))


def values_at(skymap: SkyMap, directions: np.ndarray) -> np.ndarray:
    """The log probability, between pixels."""
    flat = hp.get_interp_val(skymap.log_probability.clip(min=-700), *hp.vec2ang(directions.reshape(-1, 3)))
    return flat.reshape(directions.shape[:-1])


def radius90_deg(area90_deg2: float) -> float:
    """Of a circle with this area."""
    return float(np.sqrt(area90_deg2 / np.pi))


@dataclass(frozen=True)
class Patch:
    """An azimuthal equidistant view: distances from the centre are true, in degrees."""

    axes: Axes
    ra_deg: float
    dec_deg: float
    radius_deg: float

    @classmethod
    def around(cls, axes: Axes, ra_deg: float, dec_deg: float, radius_deg: float) -> "Patch":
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
        centre, east = unit_vector(self.ra_deg, self.dec_deg), unit_vector(self.ra_deg + 90, 0)
        return np.array([east, np.cross(centre, east), centre])

    def xy(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        east, north, _ = np.moveaxis(directions @ self._east_north_centre.T, -1, 0)
        scale = separation_deg(directions, self._east_north_centre[2]) / np.hypot(east, north).clip(min=1e-12)
        return east * scale, north * scale

    @property
    def steps_deg(self) -> np.ndarray:
        return np.linspace(-self.radius_deg, self.radius_deg, _GRID_POINTS)

    @cached_property
    def grid(self) -> np.ndarray:
        x, y = np.radians(np.meshgrid(self.steps_deg, self.steps_deg))
        sine_per_angle = np.sinc(np.hypot(x, y) / np.pi)
        return np.stack([x * sine_per_angle, y * sine_per_angle, np.cos(np.hypot(x, y))], -1) @ self._east_north_centre

    def shade(self, values: np.ndarray, colours: Colormap | str, top: float) -> Any:
        extent = -self.radius_deg, self.radius_deg, -self.radius_deg, self.radius_deg
        limits = self.axes.get_xlim()
        image = self.axes.imshow(
            values, colours, vmin=0, vmax=top, origin="lower", extent=extent, interpolation="bilinear"
        )
        self.axes.set_xlim(limits)
        return image

    def posterior(self, skymap: SkyMap | Path | None, burst: Any, default_error_deg: float) -> tuple[np.ndarray, float]:
        """The log density on the grid, and its value at the 90% contour. Without a map, from the quoted error."""
        if skymap:
            stored = skymap if isinstance(skymap, SkyMap) else read_skymap(skymap)
            return values_at(stored, self.grid), stored.contour_level(0.9)
        area90_deg2 = burst["area90_deg2"]
        variance_deg2 = default_error_deg**2 if pd.isna(area90_deg2) else area90_deg2 / AREA90_PER_VARIANCE
        # A position good to arcminutes would fall between the points of the grid.
        variance_deg2 = max(variance_deg2, (self.radius_deg / _GRID_POINTS) ** 2)
        cosine = self.grid @ unit_vector(burst["ra_max"], burst["dec_max"])
        return fisher_log_density(cosine, variance_deg2), float(fisher_log_density(1, variance_deg2) + np.log(0.1))

    def outline(
        self, values: np.ndarray, level: float, colour: str, width: float, label: str, line: str = "solid"
    ) -> None:
        if values.min() < level < values.max():
            style: dict[str, Any] = {"colors": colour, "linewidths": width, "linestyles": line}
            self.axes.contour(self.steps_deg, self.steps_deg, values, [level], **style)
            if label not in self.axes.get_legend_handles_labels()[1]:
                self.axes.plot([], [], color=colour, lw=width, ls=line, label=label)

    def draw_total_map(self, total: SkyMap) -> None:
        """Shade a map that has the systematic error, and outline its 90% and 50% regions."""
        log_probability = values_at(total, self.grid)
        self.shade(np.exp(log_probability - log_probability.max()), DENSITY, 1)
        self.outline(log_probability, total.contour_level(0.9), BLACK, 1.4, "90%, total error")
        self.outline(log_probability, total.contour_level(0.5), BLACK, 0.8, "50%, total error", "dashed")

    def mark(self, directions: np.ndarray, label: str, **style: Any) -> None:
        x, y = self.xy(directions[np.isfinite(directions).all(1)])
        if (inside := np.maximum(abs(x), abs(y)) < self.radius_deg).any():
            self.axes.scatter(x[inside], y[inside], label=label, zorder=4, **style)

    def mark_earth_and_sun(self, trigger: Any) -> None:
        """From the columns `EARTH_AND_SUN_COLUMNS`. A small patch seldom holds either, so their distances are given in a corner."""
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
        cosine, limb_cosine = self.grid @ earth, np.cos(np.radians(radius_deg))
        if cosine.max() > limb_cosine:
            style: dict[str, Any] = {"colors": [_EARTH], "alpha": 0.25, "zorder": 0.5}
            self.axes.contourf(self.steps_deg, self.steps_deg, cosine, [limb_cosine, 2], **style)
            self.axes.fill([], [], color=_EARTH, alpha=0.25, lw=0, label="Earth")

    def mark_magnetars(self, magnetars: pd.DataFrame, source: str) -> None:
        """The source and the nearest others are named, but for any whose name would lie on another's."""
        self.mark(directions_of(magnetars), "Known magnetar", **KNOWN_MAGNETAR)
        x, y = self.xy(directions_of(magnetars))
        taken: list[float] = []
        for row in np.argsort(np.where(magnetars["magnetar"] == source, -1, np.hypot(x, y)))[:_MAX_NAMES]:
            if max(abs(x[row]), abs(y[row])) < 0.8 * self.radius_deg and all(
                abs(y[row] - other) > 0.09 * self.radius_deg for other in taken
            ):
                taken.append(y[row])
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
