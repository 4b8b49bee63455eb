"""Draw the figure of one burst: light curves with the fit interval, sky map, and spectrum with residuals.

`burst` is the burst's row of the catalog. `photons` gives the file and row of its cut-out (the events stored around
it), and its count spectrum. An anchor is an arcminute position from Swift. `is_printed()` is true when a figure is
drawn for a journal and not a screen.
"""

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
from magnetrawl.report.figures._burst_layout import blank_layout
from magnetrawl.report.figures._drawing import Download
from magnetrawl.spectra import PHOTON_MODELS

_MARGIN = {"context": 12, "close": 1}
"""How far each of the two light curves extends beyond the fit interval, in lengths of that interval."""
_POSITION_COLUMNS = ["ra_max", "dec_max", "area90_deg2", "anchor_ra", "anchor_dec"]


def _events(photons: dict[str, Any]) -> tuple[Cutout, list[str]]:
    """Read a burst's cut-out, and return it with the names of the detectors that the figure shows."""
    (cutout,), spectrum = read_cutouts(photons["cutouts"], [photons["row"]]), photons["spectrum"]
    return cutout, spectrum["spectrum_detectors"] if spectrum else list(cutout.events)


def _light_curves(burst: dict[str, Any], photons: dict[str, Any]) -> pd.DataFrame:
    """Tabulate the count rates of the figure's two light curves."""
    cutout, detectors = _events(photons)
    curves = (count_rates(cutout, detectors, burst, reach).assign(panel=panel) for panel, reach in _MARGIN.items())
    return pd.concat(curves).round(6)


def _count_spectrum(spectrum: dict[str, Any]) -> pd.DataFrame:
    """Tabulate the observed, background and model counts of the energy bins that have a background."""
    edges_kev = spectrum["spectrum_edges_kev"]
    counts = {name: spectrum[f"spectrum_{name}"] for name in ("counts", "background", "model")}
    table = pd.DataFrame({"low_kev": edges_kev[:-1], "high_kev": edges_kev[1:]} | counts)
    return table[table["background"] > 0]


def _position(burst: dict[str, Any]) -> pd.DataFrame:
    """Tabulate a burst's GBM position and its anchor's position as one row."""
    return pd.DataFrame([burst])[_POSITION_COLUMNS]


def _with_trigger_id(trigger_id: str, make: Callable[..., pd.DataFrame], *data: Any) -> pd.DataFrame:
    """Return the table `make(*data)` with the column `trigger_id` added."""
    return make(*data).assign(trigger_id=trigger_id)


def burst_downloads(
    trigger_id: str, burst: dict[str, Any], photons: dict[str, Any] | None, skymap: Path | None
) -> tuple[Download, ...]:
    """List the data files of `burst_figure`. Their tables are computed only if the figure is redrawn."""
    downloads = [
        Download("fits", skymap) if skymap else Download("csv", partial(_with_trigger_id, trigger_id, _position, burst))
    ]
    if photons:
        downloads.append(
            Download("light_curves.csv", partial(_with_trigger_id, trigger_id, _light_curves, burst, photons))
        )
        if burst["flux"] is not None:
            downloads.append(Download("flux.csv", partial(_with_trigger_id, trigger_id, binned_flux, burst)))
        if photons["spectrum"]:
            downloads.append(
                Download("spectrum.csv", partial(_with_trigger_id, trigger_id, _count_spectrum, photons["spectrum"]))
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
    """Draw the figure of one burst. A trigger that was imported from a table has no photon data, so only its position
    is drawn.
    """
    if not photons:
        figure = Figure(
            Size(screen=(5.5, 5.5), one_column_height=3.9, two_columns_height=5.5).inches,
            layout="constrained" if is_printed() else None,
        )
        axes = figure.add_subplot() if is_printed() else figure.add_axes((0.17, 0.22, 0.75, 0.75))
        draw_sky(axes, burst, skymap, magnetars, error_deg, systematics)
        return figure
    layout = blank_layout(has_flux=burst["flux"] is not None, has_spectrum=bool(photons["spectrum"]))
    (cutout, detectors), spectrum = _events(photons), photons["spectrum"]
    draw_count_rates(context := layout.panel("context"), cutout, detectors, burst, reach=_MARGIN["context"])
    context.legend(loc="upper center", ncols=3, fontsize="small", borderaxespad=0)
    draw_count_rates(layout.panel("close"), cutout, detectors, burst, reach=_MARGIN["close"])
    if burst["flux"] is not None:
        draw_flux(layout.panel("flux"), burst)
    draw_sky(layout.panel("sky"), burst, skymap, magnetars, error_deg, systematics)
    if spectrum:
        # A burst without a spectral fit shows the Band function that was fitted together with its position.
        model = PHOTON_MODELS[burst["best_model"]].label if pd.notna(burst["best_model"]) else "Band, free position"
        verdict = ": a poor fit" if pd.notna(burst["fit_is_poor"]) and burst["fit_is_poor"] else ""
        draw_spectrum(layout.panel("spectrum"), layout.panel("residuals"), spectrum, f"With {model}{verdict}")
    return layout.figure
