"""One burst: light curves with the window, the sky map, and the spectrum with its residuals."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.config import Systematics
from magnetrawl.plots import (
    Size,
    binned_flux,
    count_rates,
    draw_count_rates,
    draw_flux,
    draw_sky,
    draw_spectrum,
    is_printed,
)
from magnetrawl.records import Cutout, read_cutouts
from magnetrawl.report.figures._burst_sheet import blank_sheet
from magnetrawl.report.figures._drawing import Download
from magnetrawl.spectra import PHOTON_MODELS

_REACH = {"context": 12, "close": 1}
_PLACE = ["ra_max", "dec_max", "area90_deg2", "anchor_ra", "anchor_dec"]


def _events(photons: dict[str, Any]) -> tuple[Cutout, list[str]]:
    """With the detectors that are shown."""
    (cutout,), spectrum = read_cutouts(photons["cutouts"], [photons["row"]]), photons["spectrum"]
    return cutout, spectrum["spectrum_detectors"] if spectrum else list(cutout.events)


def _light_curves(burst: dict[str, Any], photons: dict[str, Any]) -> pd.DataFrame:
    cutout, detectors = _events(photons)
    curves = (count_rates(cutout, detectors, burst, reach).assign(panel=panel) for panel, reach in _REACH.items())
    return pd.concat(curves).round(6)


def _count_spectrum(spectrum: dict[str, Any]) -> pd.DataFrame:
    edges_kev = spectrum["spectrum_edges_kev"]
    counts = {name: spectrum[f"spectrum_{name}"] for name in ("counts", "background", "model")}
    table = pd.DataFrame({"low_kev": edges_kev[:-1], "high_kev": edges_kev[1:]} | counts)
    return table[table["background"] > 0]


def _position(burst: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame([burst])[_PLACE]


def _named(trigger_id: str, make: Callable[..., pd.DataFrame], *data: Any) -> pd.DataFrame:
    return make(*data).assign(trigger_id=trigger_id)


def burst_downloads(
    trigger_id: str, burst: dict[str, Any], photons: dict[str, Any] | None, skymap: Path | None
) -> tuple[Download, ...]:
    """The numbers of `burst_figure`, each made only when the figure is drawn."""
    downloads = [Download("fits", skymap) if skymap else Download("csv", partial(_named, trigger_id, _position, burst))]
    if photons:
        downloads.append(Download("light_curves.csv", partial(_named, trigger_id, _light_curves, burst, photons)))
        if burst["flux"] is not None:
            downloads.append(Download("flux.csv", partial(_named, trigger_id, binned_flux, burst)))
        if photons["spectrum"]:
            downloads.append(
                Download("spectrum.csv", partial(_named, trigger_id, _count_spectrum, photons["spectrum"]))
            )
    return tuple(downloads)


def burst_figure(
    burst: dict[str, Any],
    photons: dict[str, Any] | None,
    skymap: Path | None,
    magnetars: pd.DataFrame,
    error_deg: float,
    systematics: Systematics,
) -> Figure:
    """An imported trigger has no photons, and shows only its position."""
    if not photons:
        figure = Figure(Size((5.5, 5.5), 3.9, 5.5).inches, layout="constrained" if is_printed() else None)
        axes = figure.add_subplot() if is_printed() else figure.add_axes((0.17, 0.22, 0.75, 0.75))
        draw_sky(axes, burst, skymap, magnetars, error_deg, systematics)
        return figure
    sheet = blank_sheet(has_flux=burst["flux"] is not None, has_spectrum=bool(photons["spectrum"]))
    (cutout, detectors), spectrum = _events(photons), photons["spectrum"]
    draw_count_rates(context := sheet.panel("context"), cutout, detectors, burst, _REACH["context"])
    context.legend(loc="upper center", ncols=3, fontsize="small", borderaxespad=0)
    draw_count_rates(sheet.panel("close"), cutout, detectors, burst, _REACH["close"])
    if burst["flux"] is not None:
        draw_flux(sheet.panel("flux"), burst)
    draw_sky(sheet.panel("sky"), burst, skymap, magnetars, error_deg, systematics)
    if spectrum:
        model = PHOTON_MODELS[burst["best_model"]].label if pd.notna(burst["best_model"]) else "Band, free position"
        verdict = ": a poor fit" if pd.notna(burst["fit_is_poor"]) and burst["fit_is_poor"] else ""
        draw_spectrum(sheet.panel("spectrum"), sheet.panel("residuals"), spectrum, f"With {model}{verdict}")
    return sheet.figure
