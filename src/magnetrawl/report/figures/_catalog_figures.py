"""Draw the distributions of the fitted bursts' models, durations, spectral parameters and fluences (paper Sec. 6).

BIC is the Bayesian information criterion, and a burst prefers the model with the lowest. The models are OTTB (optically
thin thermal bremsstrahlung), COMPT (a power law with an exponential cutoff), BB (a blackbody) and others. A parameter
is unbounded if the data leave it free to run to an end of its prior. The search's boxcar is the time interval with the
highest SNR.
"""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from magnetrawl.plots import (
    BLACK,
    COLOURS,
    by_source,
    count_axis,
    flagged,
    is_narrow,
    legend_below,
    log_bins,
    log_scale,
    panels,
)
from magnetrawl.report._words import counted
from magnetrawl.spectra import PHOTON_MODELS

PARAMETERS = {
    "kt_median_ottb": "OTTB kT (keV)",
    "epeak_median_compt": "COMPT E_peak (keV)",
    "alpha_median_compt": "COMPT index α",
    "kt_median_bb": "BB kT (keV)",
    "kt_cool_median_bb2": "BB+BB kT_cool (keV)",
    "kt_hot_median_bb2": "BB+BB kT_hot (keV)",
}
_LINES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))
"""Matplotlib's line styles, one for each model."""
_MAX_DBIC = 30
"""The end of the axis of ΔBIC, a model's BIC less that of the preferred model."""


def bounded_flag(column: str) -> str:
    """Return the name of the column that says whether the data bound a parameter, given the column of its median."""
    return column.replace("_median_", "_is_bounded_")


def _bins(values: pd.Series, per_decade: int | None) -> np.ndarray:
    """Return histogram edges with an empty bin at each end. They are logarithmic unless `per_decade` is None."""
    if per_decade:
        return log_bins(values, per_decade=per_decade)
    edges = np.histogram_bin_edges(values, 15)
    width = edges[1] - edges[0]
    # The last edge is moved up a little, so that the largest value does not fall into the empty bin.
    return np.concatenate([[edges[0] - width], edges[:-1], edges[-1] + width * np.array([1e-6, 1])])


def _draw_histogram(axes: Axes, bursts: pd.DataFrame, column: str, label: str, per_decade: int | None) -> None:
    """Draw a histogram stacked by source, with lower limits or unbounded parameters as hatched bars on top."""
    bursts = bursts[bursts[column] > (0 if per_decade else -np.inf)]
    if column in PARAMETERS:
        is_hatched = ~flagged(bursts, bounded_flag(column), unknown=True)
        hatched_label, spanned = (
            "Not bounded (in an end bin if off the axis)",
            bursts if is_hatched.all() else bursts[~is_hatched],
        )
    else:
        is_hatched, hatched_label, spanned = flagged(bursts, f"{column}_is_lower_limit"), "Lower limit", bursts
    # Only the bursts in `spanned` set the range of the bins, so that unbounded values do not stretch the axis.
    bins = _bins(spanned[column], per_decade)
    below = np.zeros(len(bins) - 1)
    for own, source, colour, _ in by_source(bursts[~is_hatched]):
        above = below + np.histogram(own[column], bins)[0]
        axes.stairs(above, bins, baseline=below, fill=True, color=colour, label=source)
        below = above
    if is_hatched.any():
        counts = np.histogram(bursts.loc[is_hatched, column].clip(bins[0], bins[-1]), bins)[0]
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": BLACK, "hatch": "/////", "lw": 0.5}
        # Draw a hatched bar only in the bins that have such bursts.
        own = counts > 0
        axes.bar(
            bins[:-1][own], counts[own], np.diff(bins)[own], below[own], align="edge", label=hatched_label, **style
        )
        axes.set_ylim(0, 1.05 * (below + counts).max())
    axes.set_xlabel(label)
    count_axis(axes.yaxis, "Bursts")
    if per_decade:
        log_scale(axes.xaxis)


def _histograms(bursts: pd.DataFrame, labels: dict[str, str], per_decade: int) -> Figure:
    """Draw a panel with a histogram for each column in `labels` that has values."""
    shown = {column: label for column, label in labels.items() if (bursts[column].abs() > 0).any()}
    figure, all_axes = panels(len(shown), columns=3, height_inches=3 if len(shown) > 3 else 3.8)
    for axes, (column, label) in zip(all_axes, shown.items(), strict=True):
        # The photon index α can be negative, so its bins are linear.
        _draw_histogram(axes, bursts, column, label, None if column.startswith("alpha") else per_decade)
    legend_below(figure)
    return figure


def preferred_models(bursts: pd.DataFrame) -> Figure:
    """Plot how many bursts of each source prefer each spectral model."""
    figure, (axes,) = panels()
    below = np.zeros(len(PHOTON_MODELS))
    for own, source, colour, _ in by_source(bursts):
        counts = own["best_model"].value_counts().reindex(PHOTON_MODELS, fill_value=0).to_numpy()
        axes.bar(
            [model.label for model in PHOTON_MODELS.values()],
            counts,
            bottom=below,
            color=colour,
            edgecolor="white",
            label=source,
        )
        below = below + counts
    axes.set(xlabel="Model with the lowest BIC", ylim=(0, 1.05 * below.max()))
    count_axis(axes.yaxis, "Bursts")
    if is_narrow():
        axes.tick_params(axis="x", labelrotation=30)
    legend_below(figure, columns=3)
    return figure


def delta_bic(bursts: pd.DataFrame) -> Figure:
    """For the bursts that prefer each model, plot the cumulative distributions of the other models' ΔBIC."""
    preferred = [model for model in PHOTON_MODELS if (bursts["best_model"] == model).any()]
    figure, all_axes = panels(len(preferred), columns=3, height_inches=3.3)
    for axes, best in zip(all_axes, preferred, strict=True):
        own = bursts[bursts["best_model"] == best]
        for model, colour, line in zip(PHOTON_MODELS.values(), cycle(COLOURS), cycle(_LINES)):
            if model.name != best:
                steps = np.concatenate([[0], np.sort(own[f"dbic_{model.name}"]), [np.inf]]).clip(max=2 * _MAX_DBIC)
                fraction = np.append(np.arange(len(own) + 1) / len(own), 1)
                axes.step(steps, fraction, where="post", color=colour, ls=line, label=model.label)
        title = f"{PHOTON_MODELS[best].label} preferred: {counted(len(own), 'burst')}"
        axes.set(title=title, xlabel="ΔBIC", ylabel="Cumulative fraction", xlim=(0, _MAX_DBIC), ylim=(-0.02, 1.02))
    legend_below(figure, columns=6)
    return figure


def durations(bursts: pd.DataFrame) -> Figure:
    """Plot histograms of T90 and of the duration of the search's boxcar."""
    return _histograms(bursts, {"t90": "T90 (s)", "duration": "Duration of the search's boxcar (s)"}, per_decade=4)


def spectral_parameters(bursts: pd.DataFrame) -> Figure:
    """Plot histograms of the posterior medians of the spectral parameters."""
    return _histograms(bursts, PARAMETERS, per_decade=16)


def fluences(bursts: pd.DataFrame) -> Figure:
    """Plot the histogram of the fluences."""
    return _histograms(bursts, {"fluence": "Fluence (erg cm⁻²)"}, per_decade=5)
