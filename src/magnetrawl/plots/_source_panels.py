"""Draw the panels that summarize one source, each from its table in the result of `source_numbers`.

The panel `detections` exists only in a run whose config names one magnetar as `source`. Such a run adds a directed
search, which looks only toward that magnetar and so reaches fainter bursts. The completeness is the fraction of bursts
of a given fluence that would be detected, and an episode is a period of bursting activity. `is_printed()` is true when
a figure is drawn for a journal and not a screen, and `is_narrow()` when it is one column wide.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.gridspec import SubplotSpec
from matplotlib.markers import CARETRIGHTBASE

from magnetrawl.plots._dates import date_axis, day_axis
from magnetrawl.plots._style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    SKY,
    UNKNOWN,
    VERMILION,
    WIDTH_INCHES,
    count_axis,
    draw_crosses,
    flagged,
    legend_above,
    log_scale,
    number,
)
from magnetrawl.plots._widths import Size, is_narrow, is_printed

SOURCE_PANELS = ("activity", "detections", "fluences", "hardness", "waits", "rates")
"""The names of a source's panels, in the order in which they are drawn."""
_FLUENCE = "Fluence (erg cm⁻²)"
_ACTIVITY_INCHES, _ROW_INCHES = 4.6, 3.1
"""The height on a screen of the three activity panels together, and of each row of the other panels."""
_MAX_LINEAR_COUNT = 50
"""The axis of the number of bursts is logarithmic if a bin has more bursts than this."""
_LOWER_LIMIT: dict[str, Any] = {"ls": "", "marker": CARETRIGHTBASE, "ms": 6, "color": BLACK, "label": "Lower limit"}


def bin_text(activity: pd.DataFrame) -> str:
    """Put the width of the time bins into words, for a label.

    Parameters
    ----------
    activity
        A table as from the function `activity`, with at least one row.

    Returns
    -------
    str
        "a day", or for example "7 days".
    """
    n_days = (activity["stop"].iloc[0] - activity["start"].iloc[0]).days
    return "a day" if n_days == 1 else f"{n_days} days"


def _not_known(axes: Axes, text: str) -> None:
    """Write a message in the middle of a panel that has no data, and remove its y ticks."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="#555555")
    axes.set_yticks([])


def _activity(figure: Figure | SubFigure, where: SubplotSpec, table: pd.DataFrame) -> None:
    """Draw three panels against the date: the number of bursts, the exposure, and the fluence at which half of the
    bursts would be detected.
    """
    rows = where.subgridspec(3, 1, height_ratios=[1.2 if is_printed() else 2, 1, 1])
    burst_axes, exposure_axes, limit_axes = (figure.add_subplot(rows[index]) for index in range(3))
    edges = dates.date2num([*table["start"], table["stop"].iloc[-1]])
    counts = table["n_bursts"].to_numpy(float, na_value=np.nan)
    most = np.nanmax([1, *counts])
    burst_axes.stairs(counts, edges, fill=True, color=BLUE)
    count_axis(burst_axes.yaxis, f"Bursts in {bin_text(table)}")
    burst_axes.set_ylim(0, 1.1 * most)
    if most > _MAX_LINEAR_COUNT:
        burst_axes.set_ylim(0.5, 1.5 * most)
        log_scale(burst_axes.yaxis)

    font_size = "small" if is_printed() else "medium"
    exposure_axes.set_ylabel("Exposure\n(h day⁻¹)", size=font_size)
    if table["exposure_s_per_day"].notna().any():
        exposure_axes.stairs(table["exposure_s_per_day"] / 3600, edges, fill=True, color=SKY)
        is_unknown = table["exposure_s_per_day"].isna().to_numpy().repeat(2)
        if is_unknown.any():
            full_height = exposure_axes.get_xaxis_transform()
            exposure_axes.fill_between(
                edges.repeat(2)[1:-1], 0, 1, where=is_unknown, transform=full_height, color=UNKNOWN, lw=0
            )
            exposure_axes.set_title("Grey: not searched, or not known", loc="right", size="small", pad=2)
    else:
        _not_known(exposure_axes, "The exposure is not known")

    limit_axes.set_ylabel("50% limit\n(erg cm⁻²)" if is_printed() else "50% complete\n(erg cm⁻²)", size=font_size)
    if (table["fluence_50"] > 0).any():
        limit_axes.stairs(table["fluence_50"], edges, baseline=None, color=GREEN, lw=1.4)
        limit_axes.set_ylim(table["fluence_50"].min() / 2.3, table["fluence_50"].max() * 2.3)
        log_scale(limit_axes.yaxis)
    else:
        _not_known(limit_axes, "The completeness is not known")
    for axes in (burst_axes, exposure_axes, limit_axes):
        day_axis(axes, pd.concat([table["start"], table["stop"]]))
    for axes in (burst_axes, exposure_axes):
        axes.set_xlabel("")
        axes.tick_params(labelbottom=False)


def _detections(axes: Axes, table: pd.DataFrame) -> None:
    """Draw each burst's SNR in the directed search against its time, with the SNR that a burst needed then.

    The colour is the source probability, the probability that the burst is real and comes from this source. The marker
    shows `in_selection`: whether the burst also passed the paper's cuts for magnetar-like triggers.
    """
    marker_area = 24 if len(table) < 200 and not is_printed() else 8
    for is_in, marker, label in ((True, "o", "Selected"), (False, "^", "Not selected")):
        own = table[table["in_selection"] == is_in]
        style: dict[str, Any] = {"marker": marker, "cmap": "viridis_r", "vmin": 0.5, "vmax": 1, "rasterized": True}
        points = axes.scatter(own["trigtime"], own["directed_snr"], marker_area, own["source_probability"], **style)
        axes.plot([], [], marker, color=GREY, ms=5, label=label)
    axes.plot(table["trigtime"], table["threshold_snr"], "_", color=VERMILION, label="Threshold", rasterized=True)
    axes.figure.colorbar(points, ax=axes, label="Source probability", pad=0.02)
    date_axis(axes, table["trigtime"], max_ticks=6)
    axes.set_ylabel("Directed SNR (σ)")
    log_scale(axes.yaxis)
    legend_above(axes)


def _fluences(axes: Axes, table: pd.DataFrame) -> None:
    """Draw the cumulative distribution of fluences, with the fitted power law and the completeness.

    The curve "As detected" is that power law less the bursts that would be missed, so it should match the observed one.
    """
    fluence, counts = table["fluence"], table["n_bursts_above"]
    axes.step(fluence, counts.clip(lower=0.1), where="pre", color=BLUE, label="Observed")
    if table["power_law"].notna().any():
        axes.plot(fluence, table["power_law"], "--", color=BLACK, lw=1, label=f"Slope {table['slope'].iloc[0]:.2f}")
    if table["power_law_detected"].notna().any():
        axes.plot(fluence, table["power_law_detected"], color=VERMILION, lw=1, label="As detected")
    if (is_limit := table["fluence_is_lower_limit"]).any():
        axes.plot(fluence[is_limit], counts[is_limit], **_LOWER_LIMIT)
    faintest, brightest = fluence[counts == counts.max()].max(), fluence[counts > 0].max()
    axes.set(
        xlim=(faintest / 5, brightest * 2), ylim=(0.7, 4 * counts.max()), xlabel=_FLUENCE, ylabel="Cumulative bursts"
    )
    log_scale(axes.xaxis)
    log_scale(axes.yaxis)
    legend_above(axes)
    if table["completeness"].notna().any():
        right = axes.twinx()
        right.plot(fluence, table["completeness"], ":", color=GREEN)
        right.set_ylim(0, 1.03)
        right.set_ylabel("Completeness", color=GREEN)
        right.tick_params(axis="y", colors=GREEN)


def _hardness(axes: Axes, table: pd.DataFrame) -> None:
    """Draw each burst's bremsstrahlung (OTTB) temperature against its fluence."""
    fluence, fluence_minus, fluence_plus, kt_kev, kt_minus_kev, kt_plus_kev = (
        table[
            [
                "fluence",
                "fluence_err_minus",
                "fluence_err_plus",
                "kt_median_ottb",
                "kt_err_minus_ottb",
                "kt_err_plus_ottb",
            ]
        ]
        .to_numpy(float, na_value=np.nan)
        .T
    )
    ends = np.array(
        [np.maximum(fluence - fluence_minus.clip(min=0), 0.1 * fluence), fluence + fluence_plus.clip(min=0)]
    )
    ends_kev = np.array([kt_kev - kt_minus_kev, kt_kev + kt_plus_kev])
    is_bounded = flagged(table, "kt_is_bounded_ottb", unknown=True).to_numpy()
    limits_kev = None
    if is_bounded.any() and not is_bounded.all():
        # The temperatures that the data bound set the axis limits. Any other that lies outside is drawn at the edge.
        reach_kev = np.append(ends_kev[:, is_bounded], kt_kev[is_bounded])
        limits_kev = np.nanmin(reach_kev) / 1.3, np.nanmax(reach_kev) * 1.3
        kt_kev = kt_kev.clip(limits_kev[0] * 1.06, limits_kev[1] / 1.06)
    marker_size = 3.5 if len(table) < 200 and not is_printed() else 2.5
    for is_kind, colour, face, label in ((~is_bounded, GREY, "white", "kT not bounded"), (is_bounded, BLUE, BLUE, "")):
        if is_kind.any():
            style: dict[str, Any] = {"color": colour, "rasterized": len(table) > 1000}
            draw_crosses(
                axes, fluence[is_kind], kt_kev[is_kind], ends[:, is_kind], ends_kev[:, is_kind], lw=0.5, **style
            )
            axes.plot(fluence[is_kind], kt_kev[is_kind], "o", ms=marker_size, mfc=face, mew=0.6, label=label, **style)
    if (is_limit := flagged(table, "fluence_is_lower_limit").to_numpy()).any():
        axes.plot(np.fmax(fluence, ends[1])[is_limit], kt_kev[is_limit], **_LOWER_LIMIT)
    axes.set(xlabel=_FLUENCE, ylabel="OTTB kT (keV)")
    if limits_kev:
        axes.set_ylim(limits_kev)
    log_scale(axes.xaxis)
    log_scale(axes.yaxis)
    if is_limit.any() or not is_bounded.all():
        legend_above(axes)


def _waits(axes: Axes, table: pd.DataFrame) -> None:
    """Draw the fraction of waiting times between bursts that exceed each value, and mark those that a gap cut short."""
    wait_s, fraction, error = table["wait_s"], table["share_longer"], table["share_longer_err"]
    # Once the fraction reaches zero its error is null, which would also erase the error band of the step before.
    error = error.where(fraction > 0, 0)
    axes.step([wait_s.iloc[0] / 2, *wait_s], [1, *fraction], where="post", color=BLUE, label="Kaplan–Meier, ±1σ")
    axes.fill_between(
        wait_s, (fraction - error).clip(0), (fraction + error).clip(upper=1), step="post", color=SKY, alpha=0.4
    )
    if (is_cut_short := table["n_cut_short"] > 0).any():
        along_the_bottom = axes.get_xaxis_transform()
        height = np.full(is_cut_short.sum(), 0.015)
        axes.plot(
            wait_s[is_cut_short],
            height,
            "|",
            color=GREY,
            mew=0.7,
            transform=along_the_bottom,
            label="Cut short by a gap",
        )
    axes.set(xlabel="Time to the next burst (s)", ylabel="Fraction of longer waits", ylim=(-0.05, 1.03))
    log_scale(axes.xaxis)
    legend_above(axes)


def _rates(axes: Axes, table: pd.DataFrame) -> None:
    """Draw the burst rate of each episode against the date."""
    start, stop = pd.to_datetime(table["first_day"]), pd.to_datetime(table["last_day"]) + pd.Timedelta(days=1)
    middle = start + (stop - start) / 2
    axes.hlines(table["rate"], start, stop, color=BLUE)
    axes.vlines(middle, table["rate_low"], table["rate_high"], color=BLUE)
    axes.plot(middle, table["rate"], "o", ms=4, color=BLUE)
    day_axis(axes, pd.concat([start, stop]), max_ticks=6)
    axes.set_ylabel("Burst rate (day⁻¹)")
    thresholds = " or ".join(number(fluence, 2) for fluence in table["min_fluence"].dropna().unique())
    axes.set_title(f"Above {thresholds} erg cm⁻², with 68% intervals", loc="left", size="small")
    log_scale(axes.yaxis)


_SMALL_PANELS: dict[str, Callable[[Axes, pd.DataFrame], None]] = {
    "detections": _detections,
    "fluences": _fluences,
    "hardness": _hardness,
    "waits": _waits,
    "rates": _rates,
}


def _panel_space(figure: Figure, where: SubplotSpec) -> tuple[Figure | SubFigure, SubplotSpec]:
    """Return the figure and the grid position in which a panel is drawn.

    For a journal, each panel gets its own subfigure, so that one panel's colour bar does not narrow the others.
    """
    if not is_printed():
        return figure, where
    part = figure.add_subfigure(where)
    return part, part.add_gridspec()[0]


def draw_source(figure: Figure, name: str, numbers: dict[str, pd.DataFrame]) -> None:
    """Resize an empty figure, and fill it with the panels of one source.

    Parameters
    ----------
    figure
        An empty figure.
    name
        The source's name, which becomes the title.
    numbers
        The table of each panel, as from `source_numbers`.
    """
    # The panel `activity` takes the whole first row, and the small panels share the rows below.
    small = [panel for panel in _SMALL_PANELS if panel in numbers]
    first_row, columns = int("activity" in numbers), 2 if len(numbers) > 1 and not is_narrow() else 1
    heights = [_ACTIVITY_INCHES] * first_row + [_ROW_INCHES] * int(np.ceil(len(small) / columns))
    screen = WIDTH_INCHES if first_row or columns > 1 else 6, sum(heights) + 0.5
    figure.set_size_inches(
        Size(
            screen=screen,
            one_column_height=0.72 * screen[1],
            two_columns_height=max(0.7 * screen[1], 3.4) if numbers else 0.5,
        ).inches
    )
    figure.suptitle(name)
    if not numbers:
        figure.text(0.5, 0.2, "No bursts, and no known exposure", ha="center")
        return
    if first_row and is_narrow():
        # The three activity panels need height for their labels, however many other panels are in the column.
        heights[0] *= 1.5
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    if first_row:
        _activity(*_panel_space(figure, grid[0, :]), numbers["activity"])
    for index, panel in enumerate(small):
        row, column = divmod(index, columns)
        part, where = _panel_space(figure, grid[first_row + row, column])
        _SMALL_PANELS[panel](part.add_subplot(where), numbers[panel])
