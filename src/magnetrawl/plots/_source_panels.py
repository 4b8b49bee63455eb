"""The panels that show one source, each from its table of `source_numbers`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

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
    date_axis,
    day_axis,
    log_scale,
    number,
)

SOURCE_PANELS = ("activity", "detections", "fluences", "hardness", "waits", "rates")
"""The names of a source's panels."""
_FLUENCE = "Fluence (erg/cm²)"
_ACTIVITY_INCHES, _ROW_INCHES = 4.6, 3.1
_MAX_LINEAR_COUNT = 50


def bin_text(activity: pd.DataFrame) -> str:
    """The width of the bins of a table of activity, in words."""
    n_days = (activity["stop"].iloc[0] - activity["start"].iloc[0]).days
    return "a day" if n_days == 1 else f"{n_days} days"


def _not_known(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="#555555")
    axes.set_yticks([])


def _activity(figure: Figure, where: SubplotSpec, table: pd.DataFrame) -> None:
    rows = where.subgridspec(3, 1, height_ratios=[2, 1, 1])
    upper, middle, lower = (figure.add_subplot(rows[place]) for place in range(3))
    edges = dates.date2num([*table["start"], table["stop"].iloc[-1]])
    counts = table["n_bursts"].to_numpy(float, na_value=np.nan)
    most = np.nanmax([1, *counts])
    upper.stairs(counts, edges, fill=True, color=BLUE)
    count_axis(upper.yaxis, f"Bursts in {bin_text(table)}")
    upper.set_ylim(0, 1.1 * most)
    if most > _MAX_LINEAR_COUNT:
        upper.set_ylim(0.5, 1.5 * most)
        log_scale(upper.yaxis)

    middle.set_ylabel("Exposure\n(h/day)")
    if table["exposure_s_per_day"].notna().any():
        middle.stairs(table["exposure_s_per_day"] / 3600, edges, fill=True, color=SKY)
        is_unknown = table["exposure_s_per_day"].isna().to_numpy().repeat(2)
        if is_unknown.any():
            full_height = middle.get_xaxis_transform()
            middle.fill_between(
                edges.repeat(2)[1:-1], 0, 1, where=is_unknown, transform=full_height, color=UNKNOWN, lw=0
            )
            middle.set_title("Grey: not searched, or not known", loc="right", size=8, pad=2)
    else:
        _not_known(middle, "The exposure is not known")

    lower.set_ylabel("50% complete\n(erg/cm²)")
    if (table["fluence_50"] > 0).any():
        lower.stairs(table["fluence_50"], edges, baseline=None, color=GREEN, lw=1.4)
        lower.set_ylim(table["fluence_50"].min() / 1.5, table["fluence_50"].max() * 1.5)
        log_scale(lower.yaxis)
    else:
        _not_known(lower, "The completeness is not known")
    for axes in (upper, middle, lower):
        day_axis(axes, pd.concat([table["start"], table["stop"]]))
    for axes in (upper, middle):
        axes.set_xlabel("")
        axes.tick_params(labelbottom=False)
        axes.xaxis.get_offset_text().set_visible(False)


def _detections(axes: Axes, table: pd.DataFrame) -> None:
    size = 24 if len(table) < 200 else 8
    for is_in, marker, label in ((True, "o", "In the selection"), (False, "^", "Outside it")):
        own = table[table["in_selection"] == is_in]
        style: dict[str, Any] = {"marker": marker, "cmap": "viridis_r", "vmin": 0.5, "vmax": 1, "rasterized": True}
        points = axes.scatter(own["trigtime"], own["directed_snr"], size, own["source_probability"], **style)
        axes.plot([], [], marker, color=GREY, ms=5, label=label)
    axes.plot(table["trigtime"], table["threshold_snr"], "_", color=VERMILION, label="Threshold", rasterized=True)
    axes.figure.colorbar(points, ax=axes, label="Source probability", pad=0.02)
    date_axis(axes, table["trigtime"], max_ticks=6)
    axes.set_ylabel("Directed SNR (σ)")
    log_scale(axes.yaxis)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize=8, borderaxespad=0, columnspacing=0.6)


def _fluences(axes: Axes, table: pd.DataFrame) -> None:
    fluence, counts = table["fluence"], table["n_bursts_above"]
    axes.step(fluence, counts.clip(lower=0.1), where="pre", color=BLUE, label="Observed")
    if table["power_law"].notna().any():
        axes.plot(fluence, table["power_law"], "--", color=BLACK, lw=1, label=f"Slope {table['slope'].iloc[0]:.2f}")
    if table["power_law_detected"].notna().any():
        axes.plot(fluence, table["power_law_detected"], color=VERMILION, lw=1, label="The same, as detected")
    faintest, brightest = fluence[counts == counts.max()].max(), fluence[counts > 0].max()
    axes.set(xlim=(faintest / 5, brightest * 2), ylim=(0.7, 4 * counts.max()), xlabel=_FLUENCE, ylabel="Bursts above")
    log_scale(axes.xaxis)
    log_scale(axes.yaxis)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize=8, borderaxespad=0, columnspacing=1)
    if table["completeness"].notna().any():
        right = axes.twinx()
        right.plot(fluence, table["completeness"], ":", color=GREEN)
        right.set_ylim(0, 1.03)
        right.set_ylabel("Completeness", color=GREEN)
        right.tick_params(axis="y", colors=GREEN)


def _hardness(axes: Axes, table: pd.DataFrame) -> None:
    errors = table[["fluence_err_minus", "fluence_err_plus"]].to_numpy(float).T.clip(min=0)
    errors[0] = np.minimum(errors[0], 0.9 * table["fluence"])
    size = 7 if len(table) < 200 else 3
    axes.errorbar(
        table["fluence"], table["kt_median_ottb"], xerr=errors, fmt=".", ms=size, lw=0.4, color=BLUE, rasterized=True
    )
    axes.set(xlabel=_FLUENCE, ylabel="Hardness: OTTB kT (keV)")
    log_scale(axes.xaxis)
    log_scale(axes.yaxis)


def _waits(axes: Axes, table: pd.DataFrame) -> None:
    wait_s, share, error = table["wait_s"], table["share_longer"], table["share_longer_err"]
    # The last step has no error once the share is zero, and a null would take the band from the step before.
    error = error.where(share > 0, 0)
    axes.step([wait_s.iloc[0] / 2, *wait_s], [1, *share], where="post", color=BLUE, label="Kaplan–Meier, ±1σ")
    axes.fill_between(wait_s, (share - error).clip(0), (share + error).clip(upper=1), step="post", color=SKY, alpha=0.4)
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
    axes.set(xlabel="Time to the next burst (s)", ylabel="Share of waits that are longer", ylim=(-0.05, 1.03))
    log_scale(axes.xaxis)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize=8, borderaxespad=0)


def _rates(axes: Axes, table: pd.DataFrame) -> None:
    start, stop = pd.to_datetime(table["first_day"]), pd.to_datetime(table["last_day"]) + pd.Timedelta(days=1)
    middle = start + (stop - start) / 2
    axes.hlines(table["rate"], start, stop, color=BLUE)
    axes.vlines(middle, table["rate_low"], table["rate_high"], color=BLUE)
    axes.plot(middle, table["rate"], "o", ms=4, color=BLUE)
    day_axis(axes, pd.concat([start, stop]), max_ticks=6)
    axes.set_ylabel("Bursts a day, by episode")
    thresholds = " or ".join(number(each, 2) for each in table["min_fluence"].dropna().unique())
    axes.set_title(f"Above {thresholds} erg/cm², with 68% intervals", loc="left", size=9)
    log_scale(axes.yaxis)


_SMALL_PANELS: dict[str, Callable[[Axes, pd.DataFrame], None]] = {
    "detections": _detections,
    "fluences": _fluences,
    "hardness": _hardness,
    "waits": _waits,
    "rates": _rates,
}


def _heights_inches(numbers: dict[str, pd.DataFrame]) -> list[float]:
    heights = [_ACTIVITY_INCHES] if "activity" in numbers else []
    n_small = len(numbers) - len(heights)
    return heights + [_ROW_INCHES] * int(np.ceil(n_small / 2))


def source_figure_inches(numbers: dict[str, pd.DataFrame]) -> tuple[float, float]:
    """The width and height that `draw_source` needs."""
    is_wide = "activity" in numbers or len(numbers) > 1
    return WIDTH_INCHES if is_wide else 6, sum(_heights_inches(numbers)) + 0.5


def draw_source(figure: Figure, name: str, numbers: dict[str, pd.DataFrame]) -> None:
    """Fill an empty figure with a panel for each table of `source_numbers`."""
    figure.suptitle(name)
    if not numbers:
        figure.text(0.5, 0.2, "No bursts, and no known exposure", ha="center")
        return
    heights = _heights_inches(numbers)
    small = [panel for panel in _SMALL_PANELS if panel in numbers]
    grid = figure.add_gridspec(len(heights), 2 if len(numbers) > 1 else 1, height_ratios=heights)
    first_row = 0
    if "activity" in numbers:
        _activity(figure, grid[0, :], numbers["activity"])
        first_row = 1
    for place, panel in enumerate(small):
        _SMALL_PANELS[panel](figure.add_subplot(grid[first_row + place // 2, place % 2]), numbers[panel])
