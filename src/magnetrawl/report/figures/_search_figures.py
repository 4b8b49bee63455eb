"""Figures of the search: significance, time, and completeness."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import binomtest

from magnetrawl.plots import (
    BLACK,
    BLUE,
    COLOURS,
    GREY,
    MARKERS,
    SKY,
    VERMILION,
    count_axis,
    date_axis,
    legend_below,
    log_bins,
    log_scale,
    number,
    panels,
)
from magnetrawl.report._words import duration_text

_MAX_CLASSES, _MIN_TRIGGERS = 5, 5
_MAX_SNR = 100
_FAMILIES = {"SGR": "SGR", "GRB": "GRB", r"\(": "Either of two", "SF": "Solar flare", "TGF": "Terrestrial flash"}


def _against_slides(axes: Axes, name: str, own: pd.DataFrame, slid: pd.DataFrame, slid_weight: float) -> None:
    own, slid = (each.assign(snr=each["snr"].clip(upper=_MAX_SNR)) for each in (own, slid))
    bins = log_bins(pd.concat([own["snr"], slid["snr"]]), 12 if len(own) < 500 else 40)
    axes.stairs(np.histogram(own["snr"], bins)[0], bins, fill=True, color=SKY, label="On time")
    if len(slid):
        scaled = np.histogram(slid["snr"], bins)[0] * slid_weight
        axes.stairs(scaled, bins, color=BLACK, label="Slid, scaled to the same live time")
    axes.set(
        title=f"{name}: {len(own):,} on time, {len(slid):,} slid", xlabel=f"SNR (σ), with any higher at {_MAX_SNR}"
    )
    count_axis(axes.yaxis, "Triggers")
    log_scale(axes.xaxis)
    if len(own) > 100:
        log_scale(axes.yaxis)
    right = axes.twinx()
    right.plot(
        own["snr"],
        own["pastro"],
        ".",
        ms=5 if len(own) < 500 else 1.5,
        color=VERMILION,
        label="p_astro",
        rasterized=True,
    )
    right.set_ylim(0, 1.05)
    right.set_ylabel("p_astro", color=VERMILION)
    right.tick_params(axis="y", colors=VERMILION)


def significance(triggers: pd.DataFrame, slid: pd.DataFrame, slid_weight: float) -> Figure:
    counts = triggers["classification"].value_counts().loc[lambda count: count >= _MIN_TRIGGERS]
    classes = sorted(counts.index, key=lambda name: (not name.startswith("SGR"), -counts[name]))[:_MAX_CLASSES]
    figure, (first, *others) = panels(1 + len(classes), 2, 3.2)
    _against_slides(first, "All classes", triggers, slid, slid_weight)
    for axes, name in zip(others, classes, strict=True):
        own, noise = (each[each["classification"] == name] for each in (triggers, slid))
        _against_slides(axes, name, own, noise, slid_weight)
    legend_below(figure)
    return figure


def timeline(triggers: pd.DataFrame) -> Figure:
    figure, (upper, *lower) = panels(1 + triggers["snr"].notna().any(), 1, 2.9)
    date_axis(upper, triggers["trigtime"])
    upper.hist(dates.date2num(triggers["trigtime"]), 100, range=upper.get_xlim(), color=GREY)
    count_axis(upper.yaxis, f"Triggers in {duration_text(np.ptp(upper.get_xlim()) / 100 * 86400)}")
    for axes in lower:
        left = triggers
        for (pattern, label), colour, marker in zip((_FAMILIES | {"": "Other"}).items(), COLOURS, MARKERS, strict=True):
            if (own := left["classification"].fillna("").str.match(pattern)).any():
                style: dict[str, Any] = {
                    "s": 14 if len(triggers) < 1000 else 3,
                    "c": colour,
                    "marker": marker,
                    "rasterized": True,
                }
                axes.scatter(left["trigtime"][own], left["snr"][own], label=label, zorder=1 + (label == "SGR"), **style)
                left = left[~own]
        date_axis(axes, triggers["trigtime"])
        axes.set_ylabel("SNR (σ)")
        log_scale(axes.yaxis)
    legend_below(figure, 6)
    return figure


def _share_recovered(axes: Axes, cells: pd.DataFrame, label: str, colour: str, marker: str) -> None:
    """For rows of `low`, `high`, `n_recovered` and `n_injected`, with 68% Wilson intervals."""
    cells = cells[cells["n_injected"] > 0]
    share = cells["n_recovered"] / cells["n_injected"]
    pairs = zip(cells["n_recovered"], cells["n_injected"], strict=True)
    low, high = np.transpose([binomtest(int(k), int(n)).proportion_ci(0.683, "wilson") for k, n in pairs])
    errors = np.clip([share - low, high - share], 0, None)
    centre = np.sqrt(cells["low"] * cells["high"])
    widths = [centre - cells["low"], cells["high"] - centre]
    axes.errorbar(centre, share, errors, widths, elinewidth=0.7, color=colour, marker=marker, ms=4, label=label)
    axes.set(ylim=(-0.03, 1.03), ylabel="Share recovered")


def efficiency(cells: pd.DataFrame) -> Figure:
    figure, all_axes = panels(2, 2)
    cells = cells[cells["n_injected"] > 0].rename(columns={"fluence_min": "low", "fluence_max": "high"})
    for axes, (column, name, unit) in zip(all_axes, (("t90", "T90", "s"), ("epeak", "E_peak", "keV")), strict=True):
        for place, ((low, high), own) in enumerate(cells.groupby([f"{column}_min", f"{column}_max"])):
            summed = own.groupby(["low", "high"], as_index=False)[["n_recovered", "n_injected"]].sum()
            label = f"{name} {number(low, 2)}–{number(high, 2)} {unit}"
            _share_recovered(axes, summed, label, COLOURS[place % len(COLOURS)], MARKERS[place % len(MARKERS)])
        axes.set_xlabel("Fluence, 8–200 keV (erg cm⁻²)")
        log_scale(axes.xaxis)
        axes.legend()
    return figure


def simulated_efficiency(bursts: pd.DataFrame) -> Figure:
    figure, all_axes = panels(2, 2)
    labels = {"expected_snr": "Expected SNR (σ)", "fluence": "Fluence, 8–200 keV (erg cm⁻²)"}
    for axes, (column, label) in zip(all_axes, labels.items(), strict=True):
        bins = log_bins(bursts[column], 5)
        found, injected = (np.histogram(each[column], bins)[0] for each in (bursts[bursts["found"]], bursts))
        cells = pd.DataFrame({"low": bins[:-1], "high": bins[1:], "n_recovered": found, "n_injected": injected})
        _share_recovered(axes, cells, "", BLUE, "o")
        axes.set_xlabel(label)
        log_scale(axes.xaxis)
    return figure
