"""Draw the figures of the search (paper Sec. 2): significance, trigger times and detection efficiency.

On-time triggers come from the data as recorded. Time-slid triggers come from time slides, in which the detectors are
shifted in time so that only noise remains. Comparing the two gives p_astro, the probability that a trigger is not
noise. A trigger's class, such as SGR3, says which kind of transient it resembles. Injected bursts are simulated ones
that were added to the data.
"""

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
"""The largest number of classes that get a panel of their own, and the number of triggers that a class needs for one.
"""
_MAX_SNR = 100
"""Higher SNRs are drawn at this value."""
_FAMILIES = {"SGR": "SGR", "GRB": "GRB", r"\(": "Ambiguous", "SF": "Solar flare", "TGF": "TGF"}
"""The legend's label for each pattern of class names. A name in parentheses, such as (GRB/SGR)1, is ambiguous."""


def _draw_snr_histograms(
    axes: Axes, name: str, own: pd.DataFrame, time_slid: pd.DataFrame, time_slide_weight: float
) -> None:
    """Draw the SNR histograms of on-time and time-slid triggers, with each on-time trigger's p_astro.

    `time_slide_weight` is the on-time live time divided by the live time of the time slides.
    """
    own, time_slid = (each.assign(snr=each["snr"].clip(upper=_MAX_SNR)) for each in (own, time_slid))
    bins = log_bins(pd.concat([own["snr"], time_slid["snr"]]), per_decade=12 if len(own) < 500 else 40)
    axes.stairs(np.histogram(own["snr"], bins)[0], bins, fill=True, color=SKY, label="On-time")
    if len(time_slid):
        scaled = np.histogram(time_slid["snr"], bins)[0] * time_slide_weight
        axes.stairs(scaled, bins, color=BLACK, label="Time-slid, scaled to the same live time")
    axes.set(
        title=f"{name}: {len(own):,} on-time, {len(time_slid):,} time-slid", xlabel=f"SNR (σ), capped at {_MAX_SNR}"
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


def significance(triggers: pd.DataFrame, time_slid: pd.DataFrame, time_slide_weight: float) -> Figure:
    """Compare on-time with time-slid triggers, for all classes together and for the largest classes, SGR first."""
    counts = triggers["classification"].value_counts().loc[lambda count: count >= _MIN_TRIGGERS]
    classes = sorted(counts.index, key=lambda name: (not name.startswith("SGR"), -counts[name]))[:_MAX_CLASSES]
    figure, (first, *others) = panels(1 + len(classes), columns=2, height_inches=3.2)
    _draw_snr_histograms(first, "All classes", triggers, time_slid, time_slide_weight)
    for axes, name in zip(others, classes, strict=True):
        own, noise = (each[each["classification"] == name] for each in (triggers, time_slid))
        _draw_snr_histograms(axes, name, own, noise, time_slide_weight)
    legend_below(figure)
    return figure


def timeline(triggers: pd.DataFrame) -> Figure:
    """Plot the number of triggers over time and, if the triggers have one, their SNR."""
    figure, (upper, *lower) = panels(1 + triggers["snr"].notna().any(), columns=1, height_inches=2.9)
    date_axis(upper, triggers["trigtime"])
    upper.hist(dates.date2num(triggers["trigtime"]), 100, range=upper.get_xlim(), color=GREY)
    count_axis(upper.yaxis, f"Triggers per {duration_text(np.ptp(upper.get_xlim()) / 100 * 86400)}")
    for axes in lower:
        # Each trigger is drawn in the first family that matches its class. The empty pattern matches all the rest.
        remaining = triggers
        for (pattern, label), colour, marker in zip((_FAMILIES | {"": "Other"}).items(), COLOURS, MARKERS, strict=True):
            if (own := remaining["classification"].fillna("").str.match(pattern)).any():
                style: dict[str, Any] = {
                    "s": 14 if len(triggers) < 1000 else 3,
                    "c": colour,
                    "marker": marker,
                    "rasterized": True,
                }
                axes.scatter(
                    remaining["trigtime"][own], remaining["snr"][own], label=label, zorder=1 + (label == "SGR"), **style
                )
                remaining = remaining[~own]
        date_axis(axes, triggers["trigtime"])
        axes.set_ylabel("SNR (σ)")
        log_scale(axes.yaxis)
    legend_below(figure, columns=6)
    return figure


def _draw_recovered_fraction(axes: Axes, binned: pd.DataFrame, label: str, colour: str, marker: str) -> None:
    """Plot the fraction of bursts recovered in each bin, with 68% Wilson intervals.

    `binned` has the bin edges `low` and `high`, and the counts `n_recovered` and `n_injected`.
    """
    binned = binned[binned["n_injected"] > 0]
    fraction = binned["n_recovered"] / binned["n_injected"]
    pairs = zip(binned["n_recovered"], binned["n_injected"], strict=True)
    low, high = np.transpose([binomtest(int(k), int(n)).proportion_ci(0.683, "wilson") for k, n in pairs])
    errors = np.clip([fraction - low, high - fraction], 0, None)
    centre = np.sqrt(binned["low"] * binned["high"])
    widths = [centre - binned["low"], binned["high"] - centre]
    axes.errorbar(centre, fraction, errors, widths, elinewidth=0.7, color=colour, marker=marker, ms=4, label=label)
    axes.set(ylim=(-0.03, 1.03), ylabel="Fraction recovered")


def efficiency(binned: pd.DataFrame) -> Figure:
    """Plot the recovered fraction of injected bursts against fluence, for each range of T90 and of peak energy."""
    figure, all_axes = panels(2, columns=2)
    binned = binned[binned["n_injected"] > 0].rename(columns={"fluence_min": "low", "fluence_max": "high"})
    for axes, (column, name, unit) in zip(all_axes, (("t90", "T90", "s"), ("epeak", "E_peak", "keV")), strict=True):
        for index, ((low, high), own) in enumerate(binned.groupby([f"{column}_min", f"{column}_max"])):
            summed = own.groupby(["low", "high"], as_index=False)[["n_recovered", "n_injected"]].sum()
            label = f"{name} {number(low, 2)}–{number(high, 2)} {unit}"
            _draw_recovered_fraction(axes, summed, label, COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)])
        axes.set_xlabel("Fluence, 8–200 keV (erg cm⁻²)")
        log_scale(axes.xaxis)
        axes.legend()
    return figure


def simulated_efficiency(bursts: pd.DataFrame) -> Figure:
    """Plot the recovered fraction of a simulated archive's bursts against their expected SNR and their fluence."""
    figure, all_axes = panels(2, columns=2)
    labels = {"expected_snr": "Expected SNR (σ)", "fluence": "Fluence, 8–200 keV (erg cm⁻²)"}
    for axes, (column, label) in zip(all_axes, labels.items(), strict=True):
        bins = log_bins(bursts[column], per_decade=5)
        found, injected = (np.histogram(each[column], bins)[0] for each in (bursts[bursts["found"]], bursts))
        binned = pd.DataFrame({"low": bins[:-1], "high": bins[1:], "n_recovered": found, "n_injected": injected})
        _draw_recovered_fraction(axes, binned, "", BLUE, "o")
        axes.set_xlabel(label)
        log_scale(axes.xaxis)
    return figure
