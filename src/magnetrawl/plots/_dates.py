"""Set up time axes in UTC, on which the full date of every tick can be read."""

from collections.abc import Sequence
from datetime import datetime
from typing import cast

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from magnetrawl.plots._widths import is_narrow

_MAX_NARROW_TICKS = 6
"""The largest number of ticks in a figure for one column of a journal, for which `is_narrow()` is true."""


def _formats(times: list[datetime]) -> tuple[str, str]:
    """Return the formats of a tick label's two lines.

    The upper line has the coarsest unit that distinguishes the ticks, and the lower line has the rest of the date.
    """
    if any(time.second or time.microsecond for time in times):
        return "%H:%M:%S", "%Y-%m-%d"
    if any(time.hour or time.minute for time in times):
        return "%H:%M", "%Y-%m-%d"
    if len(times) < 3 or any(time.day > 1 for time in times):
        return "%b %d", "%Y"
    return ("%b", "%Y") if any(time.month > 1 for time in times) else ("%Y", "")


class _WholeDates(ticker.Formatter):
    """A tick formatter that writes the rest of the date (such as the year, below a month) under the first tick, and
    again wherever it changes.

    A tick gets no label if its label would touch the previous one.
    """

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{dates.num2date(x, 'UTC'):%Y-%m-%d %H:%M:%S}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        """Return the labels of all ticks at once, since each depends on the labels before it."""
        axis = cast("Axis", self.axis)
        low, high = sorted(axis.get_view_interval())
        # `letter` is a generous estimate of one letter's width, in the units of the axis.
        font_pixels = axis.majorTicks[0].label1.get_fontproperties().get_size_in_points() * axis.axes.figure.dpi / 72
        letter = 0.64 * font_pixels * (high - low) / axis.axes.bbox.width
        times = [dates.num2date(value, "UTC") for value in values]
        upper, lower = _formats(times)
        labels, last_rest, right_ends = [], "", np.full(2, -np.inf)
        for value, time in zip(values, times, strict=True):
            rest = f"{time:{lower}}" if lower else ""
            lines = [f"{time:{upper}}", *([rest] if rest != last_rest else [])]
            half_widths = letter * np.array([len(line) + 0.5 for line in lines]) / 2
            if low <= value <= high and (value - half_widths >= right_ends[: len(lines)]).all():
                labels.append("\n".join(lines))
                last_rest, right_ends[: len(lines)] = rest, value + half_widths
            else:
                labels.append("")
        return labels


def _most_ticks(max_ticks: int) -> int:
    """Return the largest number of ticks, which is lower in a one-column figure."""
    return min(max_ticks, _MAX_NARROW_TICKS) if is_narrow() else max_ticks


def _fewest_ticks(max_ticks: int) -> int:
    """Return the smallest number of ticks to ask Matplotlib for, given the largest."""
    return max(max_ticks // 3, 2)


def date_axis(axes: Axes, times: pd.Series, max_ticks: int = 9) -> None:
    """Make the x axis a UTC time axis that spans some times.

    Parameters
    ----------
    axes
        The axes to change.
    times
        The times that must be in view.
    max_ticks
        The largest number of ticks.
    """
    margin, max_ticks = max((times.max() - times.min()) * 0.03, pd.Timedelta(minutes=1)), _most_ticks(max_ticks)
    locator = dates.AutoDateLocator("UTC", minticks=_fewest_ticks(max_ticks), maxticks=max_ticks)
    # Matplotlib's spacings jump from one minute to five, which can leave a single tick, so two minutes is added.
    locator.intervald[dates.MINUTELY] = [1, 2, 5, 10, 15, 30]
    axes.set(xlim=(times.min() - margin, times.max() + margin), xlabel="Time (UTC)")
    axes.xaxis.set(major_locator=locator, major_formatter=_WholeDates())


def day_axis(axes: Axes, days: pd.Series, max_ticks: int = 9) -> None:
    """Make the x axis a UTC time axis for data that are binned by day.

    The ticks are at least a day apart, since ticks at hours would suggest that the data resolve the time of day.

    Parameters
    ----------
    axes
        The axes to change.
    days
        The edges of the days that must be in view.
    max_ticks
        The largest number of ticks.
    """
    date_axis(axes, days, max_ticks)
    if (days.max() - days.min()).days <= _fewest_ticks(_most_ticks(max_ticks)):
        axes.xaxis.set_major_locator(dates.DayLocator(tz="UTC"))
