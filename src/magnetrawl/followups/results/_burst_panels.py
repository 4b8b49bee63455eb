"""The panels of a follow-up's figure that show a detected burst: its light curve, spectrum and position.

The requested time is the one at which the user asked to look for a burst, and the on-source window is the interval
around it that was searched. `row` is the follow-up's result, and `plot_data` contains the `BURST_PLOT_COLUMNS` of its
burst.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from magnetrawl.followups.results._exact_times import met_of, seconds_after
from magnetrawl.plots import (
    BLACK,
    BLUE,
    ORANGE,
    SKY,
    VERMILION,
    Patch,
    draw_spectrum,
    is_narrow,
    legend_above,
    legend_under,
    radius90_deg,
)
from magnetrawl.sky import SkyMap, unit_vector
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import COUNT_SPECTRUM

BURST_PLOT_COLUMNS = (
    *("skymap", "skymap_total", "earth_ra", "earth_dec", "earth_radius_deg"),
    *("burst_edges_s", "burst_hz", "burst_background_hz"),
    *(field.name for field in COUNT_SPECTRUM),
)
"""The columns of `FOLLOWUP_EVENTS` that these panels need."""
_Row = dict[str, Any]


def _edges_s(row: _Row, plot_data: _Row) -> np.ndarray:
    """Return the bin edges of the burst's light curve, in seconds after the requested time."""
    return seconds_after(row) + np.array(plot_data["burst_edges_s"], float)


def burst_numbers(row: _Row, plot_data: _Row) -> dict[str, pd.DataFrame]:
    """Return the burst's plotted light curve and count spectrum as tables, or an empty dict if it has no fit."""
    if plot_data["spectrum_counts"] is None:
        return {}
    edges_s, edges_kev = _edges_s(row, plot_data), plot_data["spectrum_edges_kev"]
    rates = {"rate_hz": plot_data["burst_hz"], "background_hz": plot_data["burst_background_hz"]}
    counts = {name: plot_data[f"spectrum_{name}"] for name in ("counts", "background", "model")}
    spectrum = pd.DataFrame({"low_kev": edges_kev[:-1], "high_kev": edges_kev[1:]} | counts)
    return {
        "whole_burst": pd.DataFrame({"start_s": edges_s[:-1], "stop_s": edges_s[1:]} | rates),
        "spectrum": spectrum[spectrum["background"] > 0],
    }


def draw_burst_curve(axes: Axes, row: _Row, plot_data: _Row) -> None:
    """Draw the light curve of the whole burst, and mark its fit interval, its T90 and the on-source window.

    The burst gets a panel of its own because it may be much longer or shorter than the window.
    """
    edges_s, lag_s = _edges_s(row, plot_data), seconds_after(row)
    axes.axvspan(lag_s + row["fit_start"], lag_s + row["fit_stop"], color=ORANGE, alpha=0.15, lw=0, label="Fitted")
    axes.axvspan(-row["before_s"], row["after_s"], ymax=0.04, color=SKY, lw=0, label="On-source")
    axes.stairs(np.array(plot_data["burst_hz"], float), edges_s, baseline=None, color=BLUE, lw=1)
    axes.axhline(plot_data["burst_background_hz"], color=BLACK, ls="--", lw=1)
    if row["start_time"] is not None and row["t90"] is not None:
        ends_s = seconds_after(row, "start_time") + np.array([0, row["t90"]])
        axes.plot(ends_s, [0.98, 0.98], "|-", color=BLACK, transform=axes.get_xaxis_transform(), label="T90")
    axes.set(xlabel="Seconds after the requested time", ylabel="Rate (counts s⁻¹)", xlim=edges_s[[0, -1]])
    legend_above(axes, f"Whole burst, 8–300 keV, {' '.join(plot_data['spectrum_detectors'])}")


def draw_burst_spectrum(upper: Axes, lower: Axes, row: _Row, plot_data: _Row) -> None:
    """Draw the count spectrum with the best model and its residuals, and warn in the title of a poor fit."""
    draw_spectrum(upper, lower, plot_data, f"With {PHOTON_MODELS[row['best_model']].label}")
    if row["fit_is_poor"]:
        upper.set_title("Poor fit: the errors may be too small", loc="left", size="small", color=VERMILION)
    else:
        upper.set_title(f"Goodness of fit {row['goodness']:.2g}", loc="left", size="small")


def _stored_map(probability: np.ndarray) -> SkyMap:
    """Rebuild a `SkyMap` from the stored probability of each HEALPix pixel."""
    return SkyMap.from_log_density(np.log(np.array(probability, float).clip(min=1e-30)))


def draw_burst_sky(axes: Axes, row: _Row, plot_data: _Row) -> None:
    """Draw the burst's localization with its total error, or only the statistical error if no more was stored."""
    total = None if plot_data["skymap_total"] is None else _stored_map(plot_data["skymap_total"])
    radius_deg = radius90_deg(total.area_deg2(0.9) if total else row["area90_deg2"])
    # A square view of the sky around the best position, wide enough for the 90% region and the given position.
    patch = Patch.around(axes, row["ra_max"], row["dec_max"], max(1.4 * radius_deg, 1.2 * (row["offset_deg"] or 0), 20))
    if total:
        patch.draw_total_map(total)
    # Draw the 90% contour of the statistical map. The 0 is a fallback error that applies only without a map.
    patch.outline(*patch.posterior(_stored_map(plot_data["skymap"]), row, 0), ORANGE, 1, "90%, statistical")
    patch.mark_earth_and_sun(plot_data | {"met": met_of(row, "trigtime")})
    if row["ra_deg"] is not None:
        given = unit_vector(row["ra_deg"], row["dec_deg"])[None]
        patch.mark(given, "Given position", marker="x", c=VERMILION, s=40)
    axes.set_title(f"Its position, {'with' if total else 'without'} the systematic error", loc="left", size="small")
    # The figure is narrow when it is drawn for one column of a journal.
    if is_narrow():
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    else:
        legend_under(axes, 2)
