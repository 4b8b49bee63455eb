"""Laying out the figures of a `Burst`, from light curves and tables that `_plots.py` has prepared."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from magnetrawl.api.burst._data import Span
from magnetrawl.api.common import styled_figure
from magnetrawl.config import FigureWidth
from magnetrawl.plots import (
    BLUE,
    GREY,
    Size,
    draw_events,
    draw_light_curve,
    draw_slices,
    legend_below,
    mark_binned,
    number,
    slices_size,
)
from magnetrawl.spectra import PhotonModel

_COLUMNS = 4
"""The number of columns of panels in the figure of all detectors' light curves."""


class Frame(NamedTuple):
    """The title, time bins, energy band and shaded intervals that all light curves of one figure have in common."""

    title: str
    edges_s: np.ndarray
    band_kev: tuple[float, float]
    window_s: Span
    """The fit interval, which is shaded."""
    binned_s: Sequence[Span]
    """The intervals for which only binned counts were stored, and no single photons. They are marked."""

    @property
    def caption(self) -> str:
        """The energy band and the bin width, as text for a title."""
        bin_ms = 1000 * (self.edges_s[1] - self.edges_s[0])
        return f"{self.band_kev[0]:g}–{self.band_kev[1]:g} keV, in bins of {number(bin_ms, 4)} ms"

    def draw(self, axes: Axes, curve: pd.DataFrame, colour: str = BLUE) -> None:
        """Draw one light curve, and mark the fit interval and the binned intervals."""
        draw_light_curve(axes, curve, self.edges_s, self.window_s, colour)
        mark_binned(axes, self.binned_s)


def light_curve_figure(frame: Frame, curve: pd.DataFrame, names: Sequence[str], width: FigureWidth | None) -> Figure:
    """Draw the summed light curve of some detectors."""
    with styled_figure(width, Size(screen=(8, 3.8), one_column_height=2.6, two_columns_height=3)) as figure:
        axes = figure.add_subplot()
        frame.draw(axes, curve)
        axes.set_title(f"{frame.title}; {' '.join(names)}; {frame.caption}", loc="left")
        legend_below(figure)
    return figure


def detectors_figure(
    frame: Frame, curves: Mapping[str, pd.DataFrame], detectors: pd.DataFrame, width: FigureWidth | None
) -> Figure:
    """Draw each detector's light curve on one scale, in order of its angle to the source. Fitted detectors are blue."""
    columns = min(2 if width == "one_column" else _COLUMNS, len(curves))
    rows = math.ceil(len(curves) / columns)
    with styled_figure(
        width, Size(screen=(10, 1.2 + 1.6 * rows), one_column_height=1.1 + rows, two_columns_height=0.9 + 1.2 * rows)
    ) as figure:
        for panel, detector in enumerate(detectors.sort_values("angle_deg").itertuples(), start=1):
            axes = figure.add_subplot(rows, columns, panel)
            frame.draw(axes, curves[detector.Index], BLUE if detector.used else GREY)
            axes.set(xlabel="", ylabel="")
            axes.set_title(
                f"{detector.Index}, {detector.angle_deg:.0f}°{', used' if detector.used else ''}",
                loc="left",
                size="small",
            )
        top = max(axes.get_ylim()[1] for axes in figure.axes)
        for axes in figure.axes:
            axes.set_ylim(0, top)
        for axes in figure.axes[-columns:]:
            axes.set_xlabel("Time from the burst (s)")
        figure.supylabel("Rate (10³ counts s⁻¹)", size=None if width else 10)
        figure.suptitle(f"{frame.title}; {frame.caption}", size=None if width else 10)
        legend_below(figure)
    return figure


def events_figure(
    title: str, events: Table, span_s: Span, binned_s: Sequence[Span], width: FigureWidth | None
) -> Figure:
    """Draw the photons' energies against their times."""
    with styled_figure(width, Size(screen=(8, 4.2), one_column_height=2.8, two_columns_height=3.4)) as figure:
        axes = figure.add_subplot()
        draw_events(axes, np.asarray(events["time_s"]), np.asarray(events["energy_kev"]), span_s)
        mark_binned(axes, binned_s)
        axes.set_title(f"{title}; {len(events):,} photons", loc="left")
        legend_below(figure)
    return figure


def slices_figure(
    frame: Frame,
    curve: pd.DataFrame,
    slices: pd.DataFrame,
    model: PhotonModel,
    min_goodness: float,
    width: FigureWidth | None,
) -> Figure:
    """Draw the light curve with the edges of the time slices, and a model's flux and parameters in each slice.

    A slice whose goodness of fit (a p-value) is below `min_goodness` is marked as a poor fit.
    """
    with styled_figure(width, slices_size(model)) as figure:
        top = draw_slices(figure, slices, model, min_goodness)
        frame.draw(top, curve)
        for edge_s in np.union1d(slices["start_s"], slices["stop_s"]):
            top.axvline(edge_s, color=GREY, lw=0.5)
        top.set_xlabel("")
        top.set_title(f"{frame.title}; {model.label}; light curve of {frame.caption}", loc="left")
        legend_below(figure)
    return figure
