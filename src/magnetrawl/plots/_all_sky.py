"""Draw maps of the whole sky in equatorial coordinates, on Mollweide axes with RA 180° central and east to the left.

`is_printed()` is true when a figure is drawn for a journal and not a screen.
"""

from typing import Any

import healpy as hp
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm

from magnetrawl.plots._graticule import GRID_LABEL, dec_text, ra_text
from magnetrawl.plots._sky_axes import GALACTIC_PLANE, KNOWN_MAGNETAR, SUN, galactic_plane
from magnetrawl.plots._style import BLACK, number
from magnetrawl.plots._widths import is_printed
from magnetrawl.sky import directions_of, ra_dec_deg, sun_direction, unit_vector

_GRID_STEP_DEG = 2
"""A HEALPix map is drawn by sampling it on a grid of RA and Dec with this spacing."""


def all_sky_xy(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Convert directions to the coordinates of the all-sky Mollweide axes.

    Parameters
    ----------
    directions
        J2000 unit vectors, (..., 3).

    Returns
    -------
    x, y
        The axes' longitude and latitude in radians, each (...,).
    """
    ra_deg, dec_deg = ra_dec_deg(directions)
    return np.radians(180 - ra_deg), np.radians(dec_deg)


def label_all_sky(axes: Axes) -> None:
    """Draw a labelled grid of right ascension and declination, and the Galactic plane.

    Parameters
    ----------
    axes
        Axes with the Mollweide projection.
    """
    ras_deg, decs_deg = np.linspace(60, 300, 5), np.linspace(-60, 60, 5)
    axes.set_xticks(np.radians(180 - ras_deg), [""] * len(ras_deg))
    for ra_deg in ras_deg:
        axes.text(np.radians(180 - ra_deg), np.radians(38), ra_text(ra_deg), **GRID_LABEL)
    axes.set_yticks(np.radians(decs_deg), list(map(dec_text, decs_deg)), size="small")
    axes.set(xlabel="Right ascension", ylabel="Declination")
    axes.grid(True)
    # The plane crosses each meridian once. Sorting its points by RA keeps the line from jumping across the map at RA 0.
    x, y = all_sky_xy(galactic_plane())
    order = np.argsort(x)
    axes.plot(x[order], y[order], **GALACTIC_PLANE)


def shade_all_sky(axes: Axes, values: np.ndarray, **style: Any) -> QuadMesh:
    """Draw a HEALPix map in colour.

    Parameters
    ----------
    axes
        Axes with the Mollweide projection.
    values
        The map, in RING order and equatorial coordinates, (pixels,). Pixels that are NaN stay blank.
    **style
        Passed to `Axes.pcolormesh`.

    Returns
    -------
    matplotlib.collections.QuadMesh
        The image, for which a colour bar can be drawn.
    """
    ra_edges_deg, dec_edges_deg = np.arange(0, 361, _GRID_STEP_DEG), np.arange(-90, 91, _GRID_STEP_DEG)
    centres = unit_vector(ra_edges_deg[:-1] + _GRID_STEP_DEG / 2, dec_edges_deg[:-1, None] + _GRID_STEP_DEG / 2)
    image = values[hp.vec2pix(hp.get_nside(values), *np.moveaxis(centres, -1, 0))]
    return axes.pcolormesh(np.radians(180 - ra_edges_deg), np.radians(dec_edges_deg), image, rasterized=True, **style)


def shade_fluences(axes: Axes, fluences: np.ndarray, label: str, **bar_style: Any) -> None:
    """Draw a HEALPix map of fluences on a logarithmic colour scale, with a colour bar.

    Parameters
    ----------
    axes
        Axes with the Mollweide projection.
    fluences
        The map in erg/cm², in RING order and equatorial coordinates, (pixels,).
    label
        The label of the colour bar.
    **bar_style
        Passed to `Figure.colorbar`.
    """
    mesh = shade_all_sky(axes, fluences, cmap="viridis", norm=LogNorm())
    bar = axes.figure.colorbar(mesh, label=label, **bar_style)
    known = fluences[np.isfinite(fluences)]
    ticks = np.geomspace(known.min(), known.max(), 4).tolist() if len(known) else []
    bar.set_ticks(ticks, labels=[number(tick, 2) for tick in ticks])
    bar.minorticks_off()


def mark_known_on_all_sky(axes: Axes, magnetars: pd.DataFrame) -> None:
    """Draw a star at each known magnetar.

    Parameters
    ----------
    axes
        Axes with the Mollweide projection.
    magnetars
        A table with `ra` and `dec` in degrees.
    """
    style: dict[str, Any] = KNOWN_MAGNETAR | {"s": 28 if is_printed() else 45, "c": "white", "edgecolors": BLACK}
    axes.scatter(*all_sky_xy(directions_of(magnetars)), label="Known magnetar", zorder=3, **style)


def mark_sun_on_all_sky(axes: Axes, met: float) -> None:
    """Mark the position of the Sun.

    Parameters
    ----------
    axes
        Axes with the Mollweide projection.
    met
        The time, as Fermi's mission elapsed time in seconds.
    """
    axes.scatter(*all_sky_xy(sun_direction(met)), label="Sun", zorder=4, **SUN)
