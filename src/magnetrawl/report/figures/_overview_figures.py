"""Draw the report's overview figures: the activity of all known magnetars, and the exposure and sensitivity over the
sky.

The sensitivity is the 50%-completeness fluence, at which half of the bursts would be detected. `is_printed()` is true
when a figure is drawn for a journal and not a screen.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure

from magnetrawl.plots import (
    DENSITY,
    UNKNOWN,
    VERMILION,
    WIDTH_INCHES,
    Size,
    bin_text,
    day_axis,
    is_printed,
    label_all_sky,
    legend_below,
    mark_known_on_all_sky,
    panels,
    shade_all_sky,
    shade_fluences,
)
from magnetrawl.report._run import read_exposure_maps
from magnetrawl.report._words import counted

_ROW_INCHES = 0.17
"""The height of one magnetar's row in the timeline, on a screen."""
_MIN_ROWS = 10
"""The timeline is at least this many rows high, so that the label of its colour bar fits."""
_MAX_NAME_LENGTH = 32


def _dot_area(n_bursts: np.ndarray) -> np.ndarray:
    """Return the area, in square points, of the dot that represents a number of bursts."""
    return (14 + 45 * np.log10(n_bursts)) * (0.6 if is_printed() else 1)


def source_timeline(activity: pd.DataFrame) -> Figure:
    """Plot each source's bursts over time as dots, on top of its daily exposure.

    `activity` contains the rows of one source after another, and all sources must have the same time bins.
    """
    rows, names = pd.factorize(activity["source"])
    rows_inches = _ROW_INCHES * max(len(names), _MIN_ROWS)
    size = Size(
        screen=(WIDTH_INCHES, 1.8 + rows_inches),
        one_column_height=1.3 + 0.75 * rows_inches,
        two_columns_height=1 + 0.75 * rows_inches,
    )
    figure = Figure(size.inches, layout="constrained")
    axes, bins = figure.add_subplot(), activity[rows == 0]
    hours = activity["exposure_s_per_day"].to_numpy(float).reshape(len(names), -1) / 3600
    if np.isfinite(hours).any():
        edges = dates.date2num([*bins["start"], bins["stop"].iloc[-1]])
        colours = DENSITY.with_extremes(bad=UNKNOWN)
        most = np.nanmax(hours) or 1
        # Use only the lighter half of the colour scale, since its dark end would hide the dots.
        mesh = axes.pcolormesh(
            edges, np.arange(len(names) + 1) - 0.5, hours, cmap=colours, vmin=0, vmax=2 * most, rasterized=True
        )
        bar = figure.colorbar(mesh, label="Exposure (h day⁻¹); grey if unknown", aspect=40, pad=0.01)
        bar.ax.set_ylim(0, most)
    counts = activity["n_bursts"].to_numpy(float, na_value=np.nan)
    is_active = counts > 0
    middle = activity["start"] + (activity["stop"] - activity["start"]) / 2
    axes.scatter(middle[is_active], rows[is_active], _dot_area(counts[is_active]), VERMILION, ec="white", lw=0.4)
    for count in (1, 10, 100):
        label = f"{counted(count, 'burst')} in {bin_text(bins)}"
        axes.scatter([], [], _dot_area(np.array(count)), VERMILION, lw=0, label=label)
    axes.set_yticks(range(len(names)), [name[:_MAX_NAME_LENGTH] for name in names], size="small")
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.hlines(np.arange(1, len(names)) - 0.5, bins["start"].min(), bins["stop"].max(), color="#cccccc", lw=0.4)
    day_axis(axes, pd.concat([bins["start"], bins["stop"]]))
    legend_below(figure)
    return figure


def sky_exposure(path: Path, magnetars: pd.DataFrame) -> Figure:
    """Plot all-sky maps of the exposure and, if it is known, of the 50%-completeness fluence."""
    exposure_s, fluence_50, _ = read_exposure_maps(path)
    has_fluences = bool(np.isfinite(fluence_50).any())
    figure, all_axes = panels(
        1 + has_fluences, columns=2, height_inches=3.7 if is_printed() else 4.2, projection="mollweide"
    )
    bar_style: dict[str, Any] = {"location": "bottom", "shrink": 0.8, "aspect": 30}
    unit, unit_s = ("days", 86400) if np.nanmax(exposure_s) > 5 * 86400 else ("h", 3600)
    mesh = shade_all_sky(all_axes[0], exposure_s / unit_s, cmap="viridis")
    figure.colorbar(mesh, label=f"Exposure ({unit})", **bar_style)
    if has_fluences:
        shade_fluences(all_axes[1], fluence_50, "50%-completeness fluence (erg cm⁻²)", **bar_style)
    for axes in all_axes:
        label_all_sky(axes)
        mark_known_on_all_sky(axes, magnetars)
    legend_below(figure)
    return figure
