"""Draw a burst's time-resolved spectra: its light curve, and the flux and spectral parameters of each time slice.

`photons` gives the file and row of the burst's cut-out, the events stored around it. BIC is the Bayesian information
criterion, and a slice whose goodness of fit (a p-value) is below `min_goodness` is marked as a poor fit.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.plots import GREY, draw_count_rates, draw_slices, legend_below, slices_size, time_label
from magnetrawl.records import read_cutouts
from magnetrawl.spectra import PHOTON_MODELS

_MARGIN = 0.1
"""The light curve extends beyond the slices by this fraction of their total length."""


def preferred_model(slices: pd.DataFrame) -> str | None:
    """Return the model with the lowest BIC summed over a burst's slices, or None if no slice has a fit."""
    bics = slices.filter(regex="^bic_").sum(min_count=1).dropna()
    return str(bics.idxmin()).removeprefix("bic_") if len(bics) else None


def slices_figure(
    slices: pd.DataFrame, model_name: str, duration_s: float, photons: dict[str, Any], min_goodness: float
) -> Figure:
    """Plot one model's flux and parameters in each time slice, below the light curve with the slices' edges."""
    model, (cutout,) = PHOTON_MODELS[model_name], read_cutouts(photons["cutouts"], [photons["row"]])
    figure = Figure(slices_size(model).inches, layout="constrained")
    top, edges_s = draw_slices(figure, slices, model, min_goodness), np.union1d(slices["start_s"], slices["stop_s"])
    detectors = max(slices["fit_detectors"].dropna().str.split(), key=len)
    # `draw_count_rates` shades a fit interval, here that of all slices. `duration`, the width of the interval in which
    # the search found the burst, limits how fine the bins are.
    span = {"window_start": edges_s[0], "window_stop": edges_s[-1], "duration": duration_s}
    draw_count_rates(top, cutout, detectors, span, reach=_MARGIN)
    for edge_s in edges_s:
        top.axvline(edge_s, color=GREY, lw=0.5)
    top.set_xlabel("")
    figure.axes[-1].set_xlabel(time_label(cutout.met))
    figure.suptitle(model.label)
    legend_below(figure)
    return figure
