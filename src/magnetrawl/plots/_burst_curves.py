"""Draw one burst against time: its light curves, its individual events, and the fits of its time slices.

The fitted window is the interval in which the burst's spectrum was fitted, and the time slices are consecutive
intervals that were each fitted alone. A parameter is unbounded if the data leave it free to run to an end of its prior.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.markers import CARETUPBASE

from magnetrawl.plots._lettering import symbol
from magnetrawl.plots._style import BLACK, BLUE, DENSITY, GREY, ORANGE, UNKNOWN, VERMILION, flagged, log_scale
from magnetrawl.plots._widths import Size
from magnetrawl.spectra import PhotonModel

_TIME_LABEL = "Time from the burst (s)"
_MAX_DOTS = 20_000
"""Up to this many events are drawn as dots. More are drawn as a density."""
_TIME_BINS, _CHANNELS_PER_BIN = 200, 3
"""The number of time bins in that density, and the number of energy channels in each of its energy bins."""


def mark_binned(axes: Axes, binned_s: Sequence[tuple[float, float]]) -> None:
    """Shade the intervals for which only binned counts were stored, not individual events.

    Parameters
    ----------
    axes
        Axes whose x axis is the time in seconds. Their limits are not changed.
    binned_s
        The start and stop of each interval.
    """
    limits = axes.get_xlim()
    for start_s, stop_s in binned_s:
        if start_s < limits[1] and stop_s > limits[0]:
            axes.axvspan(start_s, stop_s, color=UNKNOWN, lw=0, zorder=0, label="Stored only as binned counts")
    axes.set_xlim(limits)


def draw_light_curve(
    axes: Axes, curve: pd.DataFrame, edges_s: np.ndarray, window_s: tuple[float, float], colour: str = BLUE
) -> None:
    """Draw a count rate and its background, and shade the fitted window.

    Parameters
    ----------
    axes
        The axes to draw on.
    curve
        One row per time bin, with `counts`, `background` and `exposure_s`. A bin that is exposed for no more than half
        of its width is left blank.
    edges_s
        The edges of the bins, in seconds from the burst's time, (bins + 1,).
    window_s
        The start and stop of the fitted window.
    colour
        The colour of the count rate.
    """
    exposure_s = curve["exposure_s"].where(curve["exposure_s"] > np.diff(edges_s) / 2)
    time_s = np.repeat(edges_s, 2)[1:-1]
    rate_khz, background_khz = (np.repeat(curve[name] / exposure_s / 1000, 2) for name in ("counts", "background"))
    axes.axvspan(*window_s, color=ORANGE, alpha=0.18, lw=0, label="Fitted window")
    axes.plot(time_s, rate_khz, color=colour, lw=1, solid_joinstyle="miter")
    axes.plot(time_s, background_khz, color=VERMILION, lw=1, ls="--", label="Background")
    axes.set(xlim=edges_s[[0, -1]], xlabel=_TIME_LABEL, ylabel="Rate (10³ counts s⁻¹)")
    axes.set_ylim(bottom=0)


def draw_events(axes: Axes, time_s: np.ndarray, energy_kev: np.ndarray, span_s: tuple[float, float]) -> None:
    """Draw each event's energy against its time, or the events' density if there are too many for dots.

    Parameters
    ----------
    axes
        The axes to draw on.
    time_s, energy_kev
        Each event's time from the burst, and the central energy of its channel, (events,).
    span_s
        The limits of the time axis.
    """
    if len(time_s) <= _MAX_DOTS:
        axes.scatter(time_s, energy_kev, s=np.clip(8000 / max(len(time_s), 1), 1, 8), color=BLACK, lw=0, alpha=0.6)
    else:
        # Each energy bin spans the same number of channels, since unequal numbers would show as stripes.
        centres_kev = np.unique(energy_kev)
        step = max(len(centres_kev) * _CHANNELS_PER_BIN // 128, 1)
        edges_kev = np.append(centres_kev[:-1:step], centres_kev[-1] * 1.01)
        counts, edges_s, _ = np.histogram2d(time_s, energy_kev, [np.linspace(*span_s, _TIME_BINS + 1), edges_kev])
        density = counts.T / np.outer(np.diff(np.log10(edges_kev)), np.diff(edges_s))
        mesh = axes.pcolormesh(edges_s, edges_kev, density, cmap=DENSITY, norm=LogNorm(), rasterized=True)
        axes.figure.colorbar(mesh, ax=axes, label="Counts s⁻¹ per decade of energy")
    axes.set(xlim=span_s, xlabel=_TIME_LABEL, ylabel="Measured energy (keV)")
    if len(energy_kev):
        axes.set_ylim(energy_kev.min() / 1.1, energy_kev.max() * 1.1)
        log_scale(axes.yaxis)


def _draw_by_slice(axes: Axes, slices: pd.DataFrame, values: pd.DataFrame, is_bounded: pd.Series) -> None:
    """Draw one quantity for each slice, with other markers for unbounded values and poor fits.

    The three columns of `values` are the quantity, its lower error and its upper error.
    """
    is_poor = slices["is_poor"]
    kinds: list[tuple[pd.Series, dict[str, Any]]] = [
        (is_bounded & ~is_poor, {"color": BLUE, "marker": "o"}),
        (~is_bounded & ~is_poor, {"color": GREY, "marker": "o", "mfc": "white", "label": "Not bounded by the data"}),
        (is_poor, {"color": VERMILION, "marker": "x", "label": "Poor fit"}),
    ]
    for is_kind, style in kinds:
        if is_kind.any():
            start_s, stop_s = slices.loc[is_kind, ["start_s", "stop_s"]].to_numpy(float).T
            value, *errors = values[is_kind].to_numpy(float, na_value=np.nan).T
            axes.errorbar((start_s + stop_s) / 2, value, errors, (stop_s - start_s) / 2, ls="", ms=4, lw=1, **style)


def _mark_lower_limits(axes: Axes, slices: pd.DataFrame, fluxes: pd.DataFrame) -> None:
    """Put an arrowhead on the error bar of each slice whose flux is a lower limit because counts were lost."""
    if (is_limit := flagged(slices, "fluence_is_lower_limit")).any():
        middle_s, top = (slices["start_s"] + slices["stop_s"]) / 2, fluxes.iloc[:, 0] + fluxes.iloc[:, 2]
        axes.plot(middle_s[is_limit], top[is_limit], ls="", marker=CARETUPBASE, ms=7, color=BLACK, label="Lower limit")
        axes.margins(y=0.15)


def _mark_unresolved(axes: Axes, slices: pd.DataFrame) -> None:
    """Hatch the slices that are not resolved in time, because they share stored time bins with their neighbours."""
    style: dict[str, Any] = {"fill": False, "hatch": "///", "edgecolor": "#cccccc", "lw": 0, "zorder": 0}
    for start_s, stop_s in slices.loc[~flagged(slices, "is_resolved", unknown=True), ["start_s", "stop_s"]].to_numpy():
        axes.axvspan(start_s, stop_s, label="Not resolved in time", **style)


def slices_size(model: PhotonModel) -> Size:
    """Return the size of figure that `draw_slices` needs.

    Parameters
    ----------
    model
        The photon model. Each of its parameters gets a panel.

    Returns
    -------
    Size
        The size for a screen and for each width of a journal.
    """
    rows = 2 + len(model.parameters)
    return Size(screen=(8, 0.8 + 1.7 * rows), one_column_height=1.1 + 1.15 * rows, two_columns_height=0.7 + 1.3 * rows)


def draw_slices(figure: Figure, slices: pd.DataFrame, model: PhotonModel, min_goodness: float) -> Axes:
    """Draw one model's energy flux and parameters in each time slice of a burst, with one panel for each.

    Parameters
    ----------
    figure
        An empty figure.
    slices
        The burst's table of slices.
    model
        The photon model to show.
    min_goodness
        A slice whose goodness of fit (a p-value) is below this value is marked as a poor fit.

    Returns
    -------
    matplotlib.axes.Axes
        The top panel, which is left empty for the light curve.
    """
    top, flux_axes, *others = figure.subplots(2 + len(model.parameters), sharex=True)
    slices = slices.assign(is_poor=slices[f"goodness_{model.name}"].astype(float) < min_goodness)
    fluences = slices[[f"fluence{part}_{model.name}" for part in ("", "_err_minus", "_err_plus")]]
    fluxes = 1e6 * fluences.div(slices["stop_s"] - slices["start_s"], axis=0)
    _draw_by_slice(flux_axes, slices, fluxes, pd.Series(True, slices.index))
    _mark_lower_limits(flux_axes, slices, fluxes)
    flux_axes.set_ylabel("Flux (10⁻⁶ erg cm⁻² s⁻¹)")
    # A parameter with a unit, such as an energy, gets a logarithmic axis.
    for axes, (name, unit, _) in zip(others, model.parameters, strict=True):
        values = slices[[f"{name}_{part}_{model.name}" for part in ("median", "err_minus", "err_plus")]]
        _draw_by_slice(axes, slices, values, flagged(slices, f"{name}_is_bounded_{model.name}"))
        axes.set_ylabel(f"{symbol(name)} ({unit})" if unit else symbol(name))
        if unit:
            low, high = (values.iloc[:, 0] - values.iloc[:, 1]).min(), (values.iloc[:, 0] + values.iloc[:, 2]).max()
            axes.set_ylim(low / 1.1, high * 1.1)
            log_scale(axes.yaxis)
    for axes in (flux_axes, *others):
        _mark_unresolved(axes, slices)
    others[-1].set_xlabel(_TIME_LABEL)
    return top
