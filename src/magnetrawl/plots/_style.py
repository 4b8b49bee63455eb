"""The colours, axes and legends that all figures have in common.

The colours are Okabe and Ito's, which colour-blind readers can tell apart.

`is_printed()` is true when a figure is drawn for a journal and not a screen, and `is_narrow()` when it is one column
wide.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from magnetrawl.plots._widths import Size, is_narrow, is_printed
from magnetrawl.tables import NON_MAGNETAR, UNASSOCIATED

BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
"""The six colours of data series."""
COLOURS, MARKERS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY), "os^Dvp"
"""The colours and the markers, in the order in which they are given to data series."""
GREY, BLACK = "#999999", "#000000"
"""The neutral colours, for data that are not highlighted."""
UNKNOWN = "#e2e2e2"
"""The colour of regions without information. White cannot serve, because it means zero."""
DENSITY: Colormap = LinearSegmentedColormap.from_list("density", ["white", SKY, BLUE])
"""The colour map of sky maps and counts, which is white at zero."""
HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]
"""A white outline that keeps a text legible on top of a map."""
WIDTH_INCHES = 10
"""The width on a screen of a figure with several columns of panels."""

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def panels(
    count: int = 1, columns: int = 1, height_inches: float = 4, *, most_in_a_column: int = 6, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Create a figure with a grid of empty panels, sized for the present `figure_style`.

    Parameters
    ----------
    count
        The number of panels.
    columns
        The number of columns of panels. It is ignored in a journal's one-column figure.
    height_inches
        The height of one row of panels on a screen.
    most_in_a_column
        In a one-column figure, up to this many panels are stacked. More are arranged in two columns.
    **options
        Passed to `Figure.add_subplot`.

    Returns
    -------
    figure, axes
        The figure, and the list of its panels row by row.
    """
    columns = min(columns, count)
    if is_narrow():
        columns = 1 if count <= most_in_a_column else 2
    rows = math.ceil(count / columns)
    screen = WIDTH_INCHES if columns > 1 else 8, rows * height_inches
    size = Size(screen=screen, one_column_height=0.5 + 0.52 * screen[1], two_columns_height=0.3 + 0.68 * screen[1])
    figure = Figure(size.inches, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1, **options) for index in range(count)]


def number(value: float, digits: int = 3) -> str:
    """Format a number for a label, with a power of ten if it is below 10⁻³ or at least 10⁵ in size.

    Parameters
    ----------
    value
        The number.
    digits
        The largest number of significant digits.

    Returns
    -------
    str
        The text, such as 0.25 or 3×10⁻⁷.
    """
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return np.format_float_positional(value, digits, fractional=False, trim="-").replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}×".replace("-", "−")
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def log_scale(axis: Axis) -> None:
    """Make an axis logarithmic, with ticks at the decades, and between them if its range is short.

    Parameters
    ----------
    axis
        The x or y axis. Its data must already be drawn, because the ticks depend on its limits.
    """
    name = axis.axis_name  # type: ignore[attr-defined]
    axis.axes.set(**{f"{name}scale": "log"})
    low, high = sorted(getattr(axis.axes, f"get_{name}lim")())
    steps: tuple[float, ...]
    steps = (1.0,) if high / low > 150 else (1.0, 2.0, 5.0) if high / low > 5 else (1.0, 1.5, 2.0, 3.0, 5.0, 7.0)
    if is_printed() and name == "x" and not 1e-3 <= low < 1e5:
        # Labels such as 2×10⁻⁷ would run together.
        steps = (1.0,) if high / low > 30 else (1.0, 3.0) if high / low > 10 else (1.0, 2.0, 5.0)
    axis.set_major_locator(ticker.LogLocator(subs=steps) if high / low > 2 else ticker.MaxNLocator(4))
    axis.set_major_formatter(lambda value, _: number(value))
    axis.set_minor_locator(ticker.NullLocator())


def log_bins(values: pd.Series, per_decade: int = 6) -> np.ndarray:
    """Choose logarithmic bins for a histogram, with an empty bin at each end.

    Parameters
    ----------
    values
        The positive values that the bins must cover.
    per_decade
        The number of bins per factor of ten.

    Returns
    -------
    numpy.ndarray
        The edges of the bins.
    """
    low, high = np.floor(np.log10(values.min()) * per_decade), np.floor(np.log10(values.max()) * per_decade) + 1
    return 10 ** (np.arange(low - 1, high + 2) / per_decade)


def count_axis(axis: Axis, label: str) -> None:
    """Label an axis of counts, and put its ticks at whole numbers.

    Parameters
    ----------
    axis
        The x or y axis.
    label
        Its label.
    """
    axis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axis.set_label_text(label)


def flagged(table: pd.DataFrame, column: str, *, unknown: bool = False) -> pd.Series:
    """Read a column of flags that may contain nulls, or be missing from a table written by an older version.

    Parameters
    ----------
    table
        The table.
    column
        The name of the column.
    unknown
        The value of a flag that is null or missing.

    Returns
    -------
    pandas.Series
        True or False for each row.
    """
    return table.reindex(columns=[column])[column].astype("boolean").fillna(unknown).astype(bool)


def draw_crosses(axes: Axes, x: ArrayLike, y: ArrayLike, x_ends: ArrayLike, y_ends: ArrayLike, **style: Any) -> None:
    """Draw error bars in x and y, given their ends as (2, points). `Axes.errorbar` takes several times as long."""
    x, y, x_ends, y_ends = (np.asarray(each, float) for each in (x, y, x_ends, y_ends))
    # All the bars are drawn as one line, which a NaN breaks after each bar.
    gap = np.full(len(x), np.nan)
    axes.plot(np.ravel([*x_ends, gap, x, x, gap], "F"), np.ravel([y, y, gap, *y_ends, gap], "F"), **style)


def legend_above(axes: Axes, title: str = "") -> None:
    """Put a panel's legend above the panel.

    Parameters
    ----------
    axes
        The panel.
    title
        The panel's title. It goes beside the legend on a screen, and above the legend in a journal.
    """
    is_beside = bool(title) and not is_printed()
    axes.set_title(title, loc="left", size="small", pad=15 if is_printed() else None)
    columns = 2 if is_printed() and len(axes.get_legend_handles_labels()[1]) > 3 else 4
    spacing: dict[str, Any] = {"borderaxespad": 0, "columnspacing": 0.8, "handlelength": 1.5}
    axes.legend(
        loc="lower right" if is_beside else "lower left",
        bbox_to_anchor=(int(is_beside), 1),
        ncols=columns,
        fontsize="small",
        **spacing,
    )


def legend_under(axes: Axes, columns: int) -> None:
    """Put a panel's legend under the label of its x axis, whatever the height of the panel.

    Parameters
    ----------
    axes
        The panel.
    columns
        The number of columns in the legend.
    """
    spacing: dict[str, Any] = {"borderaxespad": 4, "columnspacing": 0.8, "handlelength": 1.4, "handletextpad": 0.5}
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns, fontsize="small", **spacing)


def legend_below(figure: Figure, columns: int = 4) -> None:
    """Put one legend for all panels at the bottom of a figure.

    Parameters
    ----------
    figure
        The figure.
    columns
        The largest number of columns in the legend. For a journal, there are fewer if these do not fit.
    """
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    for ncols in range(min(columns, len(entries)), 0, -1):
        legend = figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=ncols)
        if ncols == 1 or not is_printed() or legend.get_window_extent().width <= figure.bbox.width:
            return
        legend.remove()


def with_source_styles(catalog: pd.DataFrame) -> pd.DataFrame:
    """Assign each burst to a labelled series, so that a source has the same colour in every figure.

    The five sources with the most bursts get their own series, and the rest are combined as "Other magnetars".

    Parameters
    ----------
    catalog
        The bursts, with the name of each one's source in `association`.

    Returns
    -------
    pandas.DataFrame
        The same table, with the series' label as `source` and its index as `rank`.
    """
    names = catalog["association"]
    most_active = list(names[~names.isin([UNASSOCIATED, NON_MAGNETAR])].value_counts().index[: len(COLOURS) - 1])
    ranks = {name: rank for rank, name in enumerate(most_active)} | {
        NON_MAGNETAR: len(COLOURS),
        UNASSOCIATED: len(COLOURS) + 1,
    }
    return catalog.assign(
        source=names.where(names.isin(ranks), "Other magnetars"),
        rank=names.map(lambda name: ranks.get(name, len(most_active))),
    )


def by_source(bursts: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, str, str, str]]:
    """Split bursts into the series that `with_source_styles` assigned.

    Parameters
    ----------
    bursts
        The bursts, with `source` and `rank`.

    Yields
    ------
    bursts, label, colour, marker
        The rows of one series, and how to draw them.
    """
    for (rank, source), own in bursts.groupby(["rank", "source"]):
        yield own, source, (*COLOURS, BLACK, GREY)[rank], f"{MARKERS}x."[rank]
