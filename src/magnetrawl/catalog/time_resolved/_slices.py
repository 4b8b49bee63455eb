"""Fit the time-resolved spectra of one burst. Each slice is fitted in the same way as a whole burst of the catalog.

A slice is one part of the burst's window, which is the time interval of the whole burst's fit. A detector is shaded if
it counts less than the others predict, as when a solar panel is in the way.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from magnetrawl.catalog._burst import BurstFitter
from magnetrawl.catalog._failures import result_or_note
from magnetrawl.catalog.counts import covered_s, curve_in_band, excess_sigma, with_error_names
from magnetrawl.catalog.fitting import BurstCounts, FitOptions
from magnetrawl.catalog.time_resolved._day_slices import slice_models
from magnetrawl.catalog.time_resolved._slice_edges import automatic_edges, checked_edges, shared_time_fraction
from magnetrawl.catalog.window import join_notes
from magnetrawl.config import Slices
from magnetrawl.errors import InputError
from magnetrawl.records import Cutout, FitRequest
from magnetrawl.tables import BURST_SLICES

_UNRESOLVED = (
    "not resolved: the events here were stored as counts in bins of up to {:.3g} ms, "
    "so it shares photons with the time around it"
)
_SHADED = "left out of every slice as if shaded: {}"
_MIN_COVERED_FRACTION = 0.25
"""A detector is left out of a slice unless it has data for more than this fraction of the time that the best-covered
detector has.
"""


def _whole_burst(
    fitter: BurstFitter, cutout: Cutout, request: FitRequest, options: FitOptions, edges_s: np.ndarray | None
) -> BurstCounts:
    """Count the whole burst, or the span of the user's edges. This chooses the detectors for all of the slices."""
    if edges_s is None:
        return fitter.prepare(cutout, request, options)
    if options.interval_s is not None:
        raise InputError("edges_s", "cannot be given together with interval_s, which bounds the automatic slices")
    try:
        return fitter.prepare(cutout, request, replace(options, interval_s=(edges_s[0], edges_s[-1])))
    except InputError as error:
        # `args[0]` is the input at fault. The user gave edges rather than an interval, so the error must name those.
        if error.args[0] != "interval_s":
            raise
        raise InputError("edges_s", f"its span {error.args[1]}") from None


def _fitted(fitter: BurstFitter, cutout: Cutout, request: FitRequest, options: FitOptions) -> dict[str, Any]:
    """Return the columns of one slice's fit, or only a note that says why it has no fit."""
    description = f"the slice {options.interval_s} of {cutout.trigger_id}"
    fit = result_or_note(partial(fitter, cutout, request, options), description)
    if isinstance(fit, str):
        return {"fit_note": fit}
    return {name: fit[name] for name in BURST_SLICES.names if name in fit}


def _slice_row(
    fitter: BurstFitter, whole: BurstCounts, request: FitRequest, options: FitOptions, settings: Slices
) -> dict[str, Any]:
    """Fit the slice `options.interval_s`, and add its SNR, its mean energy flux and whether it is resolved in time."""
    assert options.interval_s is not None, "a slice is an interval"
    cutout, (start_s, stop_s) = whole.cutout, options.interval_s
    covered = {name: covered_s(cutout, [name], options.interval_s) / (stop_s - start_s) for name in whole.detectors}
    row: dict[str, Any] = {"start_s": start_s, "stop_s": stop_s}
    if not any(covered.values()):
        return row | {"fit_note": "no fit: the burst's detectors have no data in this slice"}
    detectors = [name for name, fraction in covered.items() if fraction > _MIN_COVERED_FRACTION * max(covered.values())]
    row |= _fitted(fitter, cutout, request, replace(options, detectors=detectors))

    curve = curve_in_band(cutout, detectors, np.array(options.interval_s), settings.band_kev)
    if curve.background.all():
        row["snr"] = excess_sigma(curve.counts, curve.background).item()
    if row.get("fluence") is not None:
        pairs = zip(with_error_names("energy_flux"), with_error_names("fluence"), strict=True)
        row |= {flux: row[fluence] / (stop_s - start_s) for flux, fluence in pairs}
    # Some times were stored only as binned counts. A slice is resolved unless too much of it lies in stored bins that
    # it shares with the time around it.
    row["is_resolved"] = shared_time_fraction(cutout, start_s, stop_s) <= settings.max_shared_time
    unresolved = None if row["is_resolved"] else _UNRESOLVED.format(1000 * cutout.resolution_s(start_s, stop_s))
    shaded = _SHADED.format(", ".join(whole.choice.shaded)) if whole.choice.shaded else None
    return row | {"fit_note": join_notes([unresolved, row["fit_note"], shaded])}


def fit_slices(
    fitter: BurstFitter,
    cutout: Cutout,
    request: FitRequest,
    options: FitOptions,
    edges_s: ArrayLike | None,
    settings: Slices,
) -> pd.DataFrame:
    """Fit a burst's spectrum in consecutive slices of time, all with the same detectors.

    Parameters
    ----------
    fitter
        The fitter, which is called once for each slice.
    cutout
        The burst's events and background.
    request
        The burst's position, Fermi's attitude, and the times of neighbouring triggers.
    options
        The user's detectors and models, and an interval for the automatic slices in place of the burst's window.
        Without models, those of `settings` are fitted.
    edges_s
        Increasing times in seconds from the burst's time, or None for Bayesian blocks merged to `settings.min_snr`.
    settings
        The section `slices` of the config.

    Returns
    -------
    pandas.DataFrame
        One row per slice, with `start_s`, `stop_s`, `snr`, `is_resolved`, `energy_flux` and the catalog's fit
        columns. A slice that cannot be fitted keeps its row, and `fit_note` says why.

    Raises
    ------
    InputError
        If the edges do not increase, if they reach beyond the data, or if the burst as a whole cannot be fitted.
    """
    options = replace(options, models=options.models or slice_models(settings))
    edges = None if edges_s is None else checked_edges(edges_s)
    whole = _whole_burst(fitter, cutout, request, options, edges)
    if edges is None:
        # An interval that the user gave is sliced in full. Otherwise the ends without emission are dropped.
        keeps_ends = options.interval_s is not None
        edges = automatic_edges(whole.cutout, whole.detectors, whole.window_s, settings, keeps_ends=keeps_ends)
    rows = [
        {"slice": number} | _slice_row(fitter, whole, request, replace(options, interval_s=(start_s, stop_s)), settings)
        for number, (start_s, stop_s) in enumerate(pairwise(edges))
    ]
    slices = BURST_SLICES.to_frame(rows)
    if whole.choice.shaded and whole.choice.is_doubtful:
        # If at least half of the facing NaI detectors are shaded, the response is doubtful and the systematic error
        # is larger. A slice's fit is given only the unshaded detectors, so it cannot notice this. The relative
        # systematic error is therefore taken from a fit of the whole burst.
        fit = _fitted(fitter, cutout, request, replace(options, interval_s=whole.window_s))
        if fit.get("fluence"):
            slices["fluence_err_systematic"] = fit["fluence_err_systematic"] * abs(slices["fluence"] / fit["fluence"])
    return slices
