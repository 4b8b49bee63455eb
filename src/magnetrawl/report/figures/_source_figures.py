"""Draw the figures of the clustering of bursts (paper Sec. 4.4) and of the search for new sources (Sec. 5).

A subcluster is a group of bursts that are linked by a high pair probability, the probability that two bursts have a
common source. Shuffling the bursts' positions shows how many pairs chance gives. An anchor is an arcminute position
from Swift. A stack is the mean sky map of the bursts in no subcluster, above some p_astro (probability of not being
noise). `is_printed()` is true when a figure is drawn for a journal and not a screen, and `is_narrow()` when it is one
column wide.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.plots import (
    BLACK,
    BLUE,
    DENSITY,
    GREY,
    VERMILION,
    WIDTH_INCHES,
    Patch,
    Size,
    all_sky_xy,
    by_source,
    count_axis,
    date_axis,
    is_narrow,
    is_printed,
    label_all_sky,
    legend_below,
    mark_known_on_all_sky,
    panels,
    radius90_deg,
    shade_all_sky,
)
from magnetrawl.sky import directions_of, read_skymap, separation_deg, to_galactic_deg, unit_vector

_MAX_SEPARATION_DEG = 90
"""Pairs of bursts that are farther apart than this are not shown."""


def pairs(binned: pd.DataFrame, threshold: float) -> Figure:
    """Plot the observed and shuffled pairs of bursts, and the probability of a common source.

    Each panel is a map over the pairs' time difference and angular separation.
    """
    figure, all_axes = panels(3, columns=3, height_inches=4.4)
    grids = binned[binned["separation_deg"] < _MAX_SEPARATION_DEG].pivot(index="separation_deg", columns="wait_days")
    edges = grids["observed"].columns, grids.index
    most = grids[["observed", "shuffled"]].max(axis=None)
    titles = {"observed": "Observed", "shuffled": "Positions shuffled", "pair_probability": "Same source"}
    for axes, (column, title) in zip(all_axes, titles.items(), strict=True):
        is_count = column != "pair_probability"
        mesh = axes.pcolormesh(
            *edges, grids[column], cmap=DENSITY, vmin=0, vmax=most if is_count else 1, rasterized=True
        )
        axes.set(title=title, xlabel="Time difference (days)", ylabel="Separation (deg)")
        label = "Pairs per bin" if is_count else "Pair probability"
        figure.colorbar(mesh, location="right" if is_narrow() else "bottom", label=label)
    if (probability := grids["pair_probability"].to_numpy()).min() < threshold < probability.max():
        axes.contour(*edges, probability, [threshold], colors=VERMILION)
        axes.plot([], [], color=VERMILION, label=f"Threshold, {threshold:g}")
        axes.legend()
    return figure


def threshold_scan(scan: pd.DataFrame, threshold: float) -> Figure:
    """Plot the numbers of subclusters and of their bursts against the threshold on the pair probability."""
    figure, all_axes = panels(2, columns=2, height_inches=3.4)
    for axes, column, label in zip(
        all_axes, ("n_subclusters", "n_bursts"), ("Subclusters", "Bursts in subclusters"), strict=True
    ):
        axes.plot(scan["min_pair_probability"], scan[column], "o-", ms=4, color=BLUE)
        axes.axvline(threshold, color=VERMILION, ls="--", label="This run's threshold")
        axes.set(xlabel="Threshold on the pair probability", xlim=(0, 1), ylim=(0, 1.1 * scan[column].max() + 0.5))
        count_axis(axes.yaxis, label)
    legend_below(figure)
    return figure


def clusters(bursts: pd.DataFrame, magnetars: pd.DataFrame) -> Figure:
    """Plot the bursts by source, in Galactic longitude against time and on the sky, with their anchors."""
    figure = Figure(
        Size(screen=(WIDTH_INCHES, 8.5), one_column_height=4.6, two_columns_height=6.2).inches, layout="constrained"
    )
    rows = figure.add_gridspec(2, height_ratios=[1, 1] if is_narrow() else [2, 3])
    in_time, on_sky = figure.add_subplot(rows[0]), figure.add_subplot(rows[1], projection="mollweide")
    marker_area = (22 if len(bursts) < 500 else 9) * (0.5 if is_printed() else 1)

    def draw(own: pd.DataFrame, directions: np.ndarray, **style: Any) -> None:
        if len(own):
            in_time.scatter(own["trigtime"], to_galactic_deg(directions)[0], rasterized=True, **style)
            on_sky.scatter(*all_sky_xy(directions), rasterized=True, **style)

    # A burst in no subcluster has a negative `subcluster`.
    is_alone = (bursts["subcluster"] < 0) & (bursts["source"] == "unassociated")
    draw(
        bursts[is_alone],
        directions_of(bursts[is_alone], "ra_max", "dec_max"),
        s=marker_area / 4,
        c=GREY,
        label="Unclustered",
    )
    for own, label, colour, marker in by_source(bursts[~is_alone]):
        # Grey already marks the unclustered bursts, so the grey series (clustered, but without a source) gets open
        # circles.
        style = {"c": colour, "marker": marker} if colour != GREY else {"c": "none", "edgecolors": BLACK}
        draw(
            own, directions_of(own, "ra_max", "dec_max"), s=marker_area, label=label, alpha=0.8, linewidths=0.7, **style
        )
    anchored = bursts.dropna(subset="anchor_ra")
    anchor_style = {"marker": "+", "s": 4 * marker_area, "c": BLACK, "linewidths": 0.9, "zorder": 4}
    draw(anchored, directions_of(anchored, "anchor_ra", "anchor_dec"), label="Anchor", **anchor_style)
    mark_known_on_all_sky(on_sky, magnetars)
    date_axis(in_time, bursts["trigtime"])
    in_time.set(ylabel="Galactic longitude (deg)", ylim=(-8, 368), yticks=range(0, 361, 90))
    label_all_sky(on_sky)
    legend_below(figure, columns=5)
    return figure


def stacks(maps: dict[float, Path], peaks: pd.DataFrame, magnetars: pd.DataFrame) -> Figure:
    """Plot the stacked sky map for each threshold on p_astro, and mark its most significant peaks."""
    figure, all_axes = panels(len(maps), columns=1, height_inches=4.6 if is_narrow() else 3.7, projection="mollweide")
    for axes, (min_pastro, path) in zip(all_axes, maps.items(), strict=True):
        skymap = read_skymap(path)
        mesh = shade_all_sky(axes, skymap.probability * len(skymap.probability), cmap=DENSITY, vmin=0)
        mark_known_on_all_sky(axes, magnetars)
        if len(own := peaks[peaks["min_pastro"] == min_pastro]):
            ring: dict[str, Any] = {"s": 130, "c": "none", "edgecolors": VERMILION}
            axes.scatter(*all_sky_xy(directions_of(own)), label="Most significant peaks", **ring)
        axes.set_title(f"p_astro ≥ {min_pastro:g}")
        label_all_sky(axes)
        figure.colorbar(
            mesh, label="Density relative to the sky mean", shrink=0.7, location="bottom" if is_narrow() else "right"
        )
    legend_below(figure)
    return figure


def subcluster(
    source: str,
    centre: tuple[float, float],
    combined: Path,
    members: pd.DataFrame,
    skymaps: list[Path | None],
    magnetars: pd.DataFrame,
    default_error_deg: float,
) -> Figure:
    """Plot a subcluster's combined sky map, with its bursts' positions and contours and the nearby magnetars."""
    figure, (axes,) = panels(height_inches=7)
    directions = directions_of(members, "ra_max", "dec_max")
    radii_deg = members["area90_deg2"].map(radius90_deg).fillna(2 * default_error_deg)
    # The view is sized to contain the error regions of most of the bursts, leaving out the farthest 15%.
    reach_deg = np.quantile(separation_deg(directions, unit_vector(*centre)) + 1.3 * radii_deg, 0.85)
    patch = Patch.around(axes, *centre, max(1.2 * reach_deg, 12))
    # A patch is a square view of the sky. Its `posterior` gives the log probability and the level of the 90% contour.
    log_density, contour_value = patch.posterior(combined, None, default_error_deg)
    patch.shade(np.exp(log_density - log_density.max()), DENSITY, 1)
    for (_, member), skymap in zip(members.iterrows(), skymaps, strict=False):
        patch.outline(*patch.posterior(skymap, member, default_error_deg), GREY, 0.8, "Single burst, 90%")
    patch.outline(log_density, contour_value, BLACK, 1.8, "Combined, 90%")
    patch.mark(directions, "Single burst, best position", marker=".", c="#555555", s=14)
    patch.mark(
        directions_of(members, "anchor_ra", "anchor_dec"), "Anchor", marker="^", c="none", edgecolors=BLACK, s=190
    )
    patch.mark_magnetars(magnetars, source)
    legend_below(figure, columns=3)
    return figure
