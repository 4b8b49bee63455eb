"""Time-resolved spectra of one burst. Each slice is fitted as the catalog fits a whole burst."""

import logging
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from magnetrawl.catalog._burst import BurstFitter
from magnetrawl.catalog._day import is_numerical
from magnetrawl.catalog.counts import covered_s, curve_in_band, excess_sigma
from magnetrawl.catalog.fitting import BurstCounts, FitOptions
from magnetrawl.catalog.time_resolved._day_slices import slice_models
from magnetrawl.catalog.time_resolved._slice_edges import automatic_edges, checked_edges, shared_time
from magnetrawl.catalog.window import joined
from magnetrawl.config import Slices
from magnetrawl.errors import InputError
from magnetrawl.records import Cutout, FitRequest
from magnetrawl.tables import BURST_SLICES, PEAK_FLUXES

_UNRESOLVED = (
    "not resolved: the events here were stored as counts in bins of up to {:.3g} ms, "
    "so it shares photons with the time around it"
)
_SHADED = "left out of every slice as if shaded: {}"
_WITH_ERRORS = ("", "_err_plus", "_err_minus")
_MIN_COVERED_SHARE = 0.25
"""A detector with data for no more of a slice than this is left out of that slice."""

log = logging.getLogger(__name__)


def _whole_burst(
    fitter: BurstFitter, cutout: Cutout, request: FitRequest, options: FitOptions, edges_s: np.ndarray | None
) -> BurstCounts:
    """The time over which the detectors are chosen."""
    if edges_s is None:
        return fitter.prepare(cutout, request, options)
    if options.interval_s is not None:
        raise InputError("edges_s", "cannot be given together with interval_s, which bounds the automatic slices")
    try:
        return fitter.prepare(cutout, request, replace(options, interval_s=(edges_s[0], edges_s[-1])))
    except InputError as error:
        if error.args[0] != "interval_s":
            raise
        raise InputError("edges_s", f"its span {error.args[1]}") from None


def _fitted(fitter: BurstFitter, cutout: Cutout, request: FitRequest, options: FitOptions) -> dict[str, Any]:
    """The columns of one slice's fit, or a note of why it has none."""
    try:
        fit = fitter(cutout, request, options)
    except InputError as error:
        return {"fit_note": f"no fit: {error.args[1]}"}
    except Exception as error:
        if not is_numerical(error):
            raise
        log.warning("%s: the fit of the slice %s failed (%r)", cutout.trigger_id, options.interval_s, error)
        return {"fit_note": f"the fit failed: {error!r}"}
    return {name: fit[name] for name in BURST_SLICES.names if name in fit}


def _slice_row(
    fitter: BurstFitter, whole: BurstCounts, request: FitRequest, options: FitOptions, settings: Slices
) -> dict[str, Any]:
    assert options.interval_s is not None, "a slice is an interval"
    cutout, (start_s, stop_s) = whole.cutout, options.interval_s
    covered = {name: covered_s(cutout, [name], options.interval_s) / (stop_s - start_s) for name in whole.detectors}
    row: dict[str, Any] = {"start_s": start_s, "stop_s": stop_s}
    if not any(covered.values()):
        return row | {"fit_note": "no fit: the burst's detectors have no data in this slice"}
    detectors = [name for name, share in covered.items() if share > _MIN_COVERED_SHARE * max(covered.values())]
    row |= _fitted(fitter, cutout, request, replace(options, detectors=detectors))

    curve = curve_in_band(cutout, detectors, np.array(options.interval_s), settings.band_kev)
    if curve.background.all():
        row["snr"] = excess_sigma(curve.counts, curve.background).item()
    if row.get("fluence") is not None:
        row |= {f"energy_flux{part}": row[f"fluence{part}"] / (stop_s - start_s) for part in _WITH_ERRORS}
    # The burst goes on outside a slice, so its flux over a longer time is not known from the slice.
    row |= {
        peak.name + part: None for peak in PEAK_FLUXES if peak.timescale_s > stop_s - start_s for part in _WITH_ERRORS
    }
    row["is_resolved"] = shared_time(cutout, start_s, stop_s) <= settings.max_shared_time
    unresolved = None if row["is_resolved"] else _UNRESOLVED.format(1000 * cutout.resolution_s(start_s, stop_s))
    shaded = _SHADED.format(", ".join(whole.choice.shaded)) if whole.choice.shaded else None
    return row | {"fit_note": joined([unresolved, row["fit_note"], shaded])}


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
        Fits one interval.
    cutout
        The burst's events and background.
    request
        Its position, Fermi's attitude, and its neighbours.
    options
        The user's detectors and models, and an interval for the automatic slices in place of the burst's window.
        Without models, those of `settings` are fitted.
    edges_s
        Rising times in seconds from the burst's, or None for Bayesian blocks that are merged to `settings.min_snr`.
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
        If the edges do not rise or reach beyond the data, or the burst as a whole cannot be fitted.
    """
    options = replace(options, models=options.models or slice_models(settings))
    edges = None if edges_s is None else checked_edges(edges_s)
    whole = _whole_burst(fitter, cutout, request, options, edges)
    if edges is None:
        keeps_ends = options.interval_s is not None
        edges = automatic_edges(whole.cutout, whole.detectors, whole.window_s, settings, keeps_ends=keeps_ends)
    rows = [
        {"slice": number} | _slice_row(fitter, whole, request, replace(options, interval_s=(start_s, stop_s)), settings)
        for number, (start_s, stop_s) in enumerate(pairwise(edges))
    ]
    slices = BURST_SLICES.to_frame(rows)
    if whole.choice.shaded and whole.choice.is_doubtful:
        # A slice is given its detectors, so only a fit of the whole knows that the response is in doubt.
        fit = _fitted(fitter, cutout, request, replace(options, interval_s=whole.window_s))
        if fit.get("fluence"):
            slices["fluence_err_systematic"] = fit["fluence_err_systematic"] * abs(slices["fluence"] / fit["fluence"])
    return slices
