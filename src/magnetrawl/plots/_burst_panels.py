"""Draw the summary panels of one burst: count rates, deconvolved flux, count spectrum and position on the sky.

The burst is passed as its row of the catalog, of which each panel needs only a few columns.

A cut-out is the events stored around the burst. The burst's window is the interval in which its spectrum was fitted,
and its boxcar is the interval in which the search found the highest SNR. The deconvolved flux is the count rate
converted to an energy flux with the fitted spectrum. An anchor is an arcminute position from Swift. `is_printed()` is
true when a figure is drawn for a journal and not a screen.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.special import xlogy

from magnetrawl.config import Systematics
from magnetrawl.plots._sky_axes import Patch, radius90_deg
from magnetrawl.plots._style import BLACK, BLUE, ORANGE, VERMILION, draw_crosses, legend_under, log_scale
from magnetrawl.plots._widths import is_printed
from magnetrawl.records import Cutout
from magnetrawl.sky import (
    SkyMap,
    directions_of,
    fisher_log_density,
    pixel_directions,
    read_skymap,
    separation_deg,
    statistical_variance_deg2,
    unit_vector,
)
from magnetrawl.timing import Intervals, utc_text

_BANDS_KEV = {(8, 50): BLUE, (50, 300): VERMILION}
_BINS = 120
"""The number of bins in a light curve, unless they would be far finer than the boxcar or than `_MIN_BIN_S`."""
_MIN_BIN_S = 1e-3
_MAX_FLUX_BINS = 32
_QUOTED_NSIDE, _LEAST_VARIANCE_DEG2 = 64, 0.2
"""The HEALPix resolution and the smallest variance of a sky map that is built from a quoted error area."""
_USUAL_SYSTEMATICS = Systematics()


def _window_s(burst: dict[str, Any]) -> tuple[float, float]:
    """Return the start and stop of the burst's fitted window, or of the search's boxcar if it has no fit."""
    if pd.notna(burst["window_start"]):
        return burst["window_start"], burst["window_stop"]
    return -burst["duration"] / 2, burst["duration"] / 2


def time_label(met: float) -> str:
    """Return the label of an axis that shows seconds from a given time.

    Parameters
    ----------
    met
        The time at the axis's zero, as Fermi's mission elapsed time in seconds.

    Returns
    -------
    str
        The label, with that time in UTC.
    """
    return f"Time from {utc_text(met).replace('T', ' ')} UTC (s)"


def _draw_steps(axes: Axes, values: ArrayLike, edges: np.ndarray, **style: Any) -> None:
    """Draw a histogram as a line. `Axes.stairs` does the same, but takes far longer to find the axes' limits."""
    axes.plot(np.repeat(edges, 2)[1:-1], np.repeat(np.asarray(values), 2), solid_joinstyle="miter", **style)


def count_rates(cutout: Cutout, detectors: list[str], burst: dict[str, Any], reach: float) -> pd.DataFrame:
    """Bin the count rate around a burst, in the bands 8–50 and 50–300 keV.

    Parameters
    ----------
    cutout
        The burst's events and background.
    detectors
        The detectors whose rates are summed.
    burst
        The burst's row of the catalog, with `duration`, `window_start` and `window_stop`.
    reach
        How far the bins extend on each side of the window, in lengths of the window.

    Returns
    -------
    pandas.DataFrame
        One row per band and time bin, with `start_s`, `stop_s`, `low_kev`, `high_kev`, `rate_hz` and `background_hz`.
        The rate is null in a data gap.
    """
    start_s, stop_s = _window_s(burst)
    good_times = cutout.events[detectors[0]].live.shifted(-cutout.met)
    span = Intervals.of(start_s, stop_s).padded(max(stop_s - start_s, 0.01) * reach)
    first_s, last_s = max(span.starts[0], good_times.starts[0]), min(span.stops[0], good_times.stops[-1])
    # Aim for `_BINS` bins, but widen them to a sixth of the boxcar (`duration`) as long as 40 bins remain.
    bin_s = max((last_s - first_s) / _BINS, min(burst["duration"] / 6, (last_s - first_s) / 40), _MIN_BIN_S)
    edges_s = np.arange(first_s, last_s, bin_s)
    bands = []
    for low_kev, high_kev in _BANDS_KEV:
        rate_hz, background_hz = np.zeros(len(edges_s) - 1), 0.0
        for events in (cutout.events[name] for name in detectors):
            in_band = (events.edges_kev[:-1] >= low_kev) & (events.edges_kev[:-1] < high_kev)
            counts = np.histogram(events.met[in_band[events.channel]] - cutout.met, edges_s)[0]
            live_s = np.diff(events.live.elapsed_s(cutout.met + edges_s))
            rate_hz += counts / np.where(live_s > bin_s / 2, live_s, np.nan)
            background_hz += cutout.background_hz[events.detector][in_band].sum()
        bins = {"start_s": edges_s[:-1], "stop_s": edges_s[1:], "low_kev": low_kev, "high_kev": high_kev}
        bands.append(pd.DataFrame(bins | {"rate_hz": rate_hz, "background_hz": background_hz}))
    return pd.concat(bands, ignore_index=True)


def draw_count_rates(axes: Axes, cutout: Cutout, detectors: list[str], burst: dict[str, Any], reach: float) -> None:
    """Draw the light curves of `count_rates` with their backgrounds, and shade the burst's window.

    Parameters
    ----------
    axes
        The axes to draw on.
    cutout, detectors, burst, reach
        As for `count_rates`.
    """
    rates = count_rates(cutout, detectors, burst, reach)
    edges_s = np.append(rates["start_s"].unique(), rates["stop_s"].max())
    for (low_kev, high_kev), colour in _BANDS_KEV.items():
        band, label = rates[rates["low_kev"] == low_kev], f"{low_kev}–{high_kev} keV"
        _draw_steps(axes, band["rate_hz"] / 1000, edges_s, color=colour, lw=1, label=label)
        axes.axhline(band["background_hz"].iloc[0] / 1000, color=colour, lw=0.8, ls="--")
    start_s, stop_s = _window_s(burst)
    bin_s = edges_s[1] - edges_s[0]
    label = "Fitted window" if pd.notna(burst["window_start"]) else "Search boxcar"
    axes.axvspan(start_s, stop_s, ymax=0.8 if is_printed() else 0.88, color=ORANGE, alpha=0.22, lw=0, label=label)
    axes.set(xlim=edges_s[[0, -1]], xlabel=time_label(cutout.met), ylabel="Rate (10³ counts s⁻¹)")
    axes.set_ylim(0, (1.25 if is_printed() else 1.15) * axes.get_ylim()[1])
    axes.set_title(f"{' '.join(detectors)}; bins of {bin_s * 1000:.1f} ms; background dashed", loc="left", size="small")


def binned_flux(burst: dict[str, Any]) -> pd.DataFrame:
    """Average a burst's deconvolved light curve into at most 32 time bins.

    Parameters
    ----------
    burst
        The burst's window, and the arrays `flux` and `flux_err` in erg/cm²/s, in equal bins across that window.

    Returns
    -------
    pandas.DataFrame
        One row per bin, with `start_s`, `stop_s`, `flux` and `flux_err`.
    """
    flux, error = np.asarray(burst["flux"], float), np.asarray(burst["flux_err"], float)
    firsts = np.arange(0, len(flux), -(-len(flux) // _MAX_FLUX_BINS))
    widths = np.diff(firsts, append=len(flux))
    flux, error = np.add.reduceat(flux, firsts) / widths, np.add.reduceat(error**2, firsts) ** 0.5 / widths
    edges_s = np.linspace(*_window_s(burst), widths.sum() + 1)[np.append(firsts, widths.sum())]
    return pd.DataFrame({"start_s": edges_s[:-1], "stop_s": edges_s[1:], "flux": flux, "flux_err": error})


def draw_flux(axes: Axes, burst: dict[str, Any]) -> None:
    """Draw a burst's deconvolved light curve, with error bars.

    Parameters
    ----------
    axes
        The axes to draw on.
    burst
        As for `binned_flux`. If `fluence_is_lower_limit` is set, the title says so.
    """
    curve = binned_flux(burst)
    edges_s = np.append(curve["start_s"], curve["stop_s"].iloc[-1])
    flux, error = curve["flux"] * 1e6, curve["flux_err"] * 1e6
    axes.errorbar((edges_s[1:] + edges_s[:-1]) / 2, flux, error, fmt="none", color=BLACK, lw=0.7)
    axes.stairs(flux, edges_s, baseline=None, color=BLACK, lw=1)
    axes.axhline(0, color=BLACK, lw=0.5)
    axes.set(xlabel="Time from the trigger (s)", ylabel="Flux (10⁻⁶ erg cm⁻² s⁻¹)")
    is_lower_limit = pd.notna(flag := burst.get("fluence_is_lower_limit")) and flag
    title = "Deconvolved; a lower limit, as counts were lost" if is_lower_limit else "Deconvolved, in the window"
    axes.set_title(title, loc="left", size="small")


def draw_spectrum(upper: Axes, lower: Axes, spectrum: dict[str, Any], model_name: str) -> None:
    """Draw a burst's count spectrum with the fitted model and the background, and its residuals below.

    Parameters
    ----------
    upper, lower
        The axes for the spectrum and for the residuals.
    spectrum
        A row with the columns `COUNT_SPECTRUM`.
    model_name
        The model's label in the legend.
    """
    edges_kev, counts, background, model = (
        np.array(spectrum[f"spectrum_{name}"]) for name in ("edges_kev", "counts", "background", "model")
    )
    # An energy bin that was left out of the fit has a background of zero.
    used = background > 0
    width_kev, centre_kev = np.where(used, np.diff(edges_kev), np.nan), np.sqrt(edges_kev[1:] * edges_kev[:-1])
    upper.stairs((background + model) / width_kev, edges_kev, baseline=None, color=VERMILION, label=model_name)
    upper.stairs(background / width_kev, edges_kev, baseline=None, color=BLUE, ls="--", lw=1, label="Background")
    seen = used & (counts > 0)
    density, error = (counts / width_kev)[seen], (np.sqrt(counts) / width_kev)[seen]
    # These are the ends of the error bars. The lower end stays above zero, for the logarithmic axis.
    ends_kev, ends = (
        np.array([edges_kev[:-1], edges_kev[1:]]),
        [np.maximum(density - error, 0.2 * density), density + error],
    )
    draw_crosses(upper, centre_kev[seen], density, ends_kev[:, seen], ends, color=BLACK, lw=0.8)
    upper.plot(centre_kev[seen], density, ".", color=BLACK)
    upper.set_ylabel("Counts keV⁻¹")
    upper.legend(loc="upper right", fontsize="small", borderaxespad=0)
    # The residual, the signed square root of the Poisson deviance, is nearly standard normal even at few counts.
    observed, expected = counts[used], (background + model)[used]
    deviance = 2 * (xlogy(observed, observed / expected) - observed + expected)
    residual = np.sign(observed - expected) * np.sqrt(deviance.clip(min=0))
    draw_crosses(
        lower, centre_kev[used], residual, ends_kev[:, used], [residual - 1, residual + 1], color=BLACK, lw=0.8
    )
    lower.plot(centre_kev[used], residual, ".", color=BLACK)
    lower.axhline(0, color=VERMILION, lw=1)
    limit = max(3.5, np.abs(residual).max() + 1.2)
    lower.set(xlabel="Measured energy (keV)", ylabel="Residual (σ)", ylim=(-limit, limit))
    for axes in (upper, lower):
        axes.set_xlim(*edges_kev[[0, -1]])
        log_scale(axes.xaxis)
    log_scale(upper.yaxis)
    upper.tick_params(labelbottom=False)


def _quoted_map(burst: dict[str, Any], error_deg: float) -> SkyMap:
    """Return a circular Gaussian sky map with the burst's quoted 90% area, or with σ = `error_deg` if it has none."""
    variance_deg2 = statistical_variance_deg2(pd.DataFrame([burst]), error_deg)[0]
    cosine = pixel_directions(_QUOTED_NSIDE) @ unit_vector(burst["ra_max"], burst["dec_max"])
    return SkyMap.from_log_density(fisher_log_density(cosine, max(variance_deg2, _LEAST_VARIANCE_DEG2)))


def draw_sky(
    axes: Axes,
    burst: dict[str, Any],
    skymap: SkyMap | Path | None,
    magnetars: pd.DataFrame,
    error_deg: float,
    systematics: Systematics = _USUAL_SYSTEMATICS,
) -> None:
    """Draw a burst's position among the known magnetars, with contours of its total and its statistical error.

    Parameters
    ----------
    axes
        Empty axes.
    burst
        The burst's row of the catalog.
    skymap
        The sky map of its statistical error, or that map's file. With None, the map is a circular Gaussian with the
        quoted 90% area.
    magnetars
        The known magnetars, with `magnetar`, and `ra` and `dec` in degrees.
    error_deg
        The statistical σ of a burst that has neither a map nor a quoted area.
    systematics
        GBM's systematic error of localization.
    """
    statistical = read_skymap(skymap) if isinstance(skymap, Path) else skymap
    total = (statistical or _quoted_map(burst, error_deg)).blurred(systematics.single_burst_components)
    row, centre = pd.DataFrame([burst]), (burst["ra_max"], burst["dec_max"])
    anchor = directions_of(row, "anchor_ra", "anchor_dec")
    # The view is widened to contain the anchor and the magnetar with which the burst is associated.
    must_show = np.vstack([anchor, directions_of(magnetars[magnetars["magnetar"] == burst["association"]])])
    radius_deg = radius90_deg(total.area_deg2(0.9))
    reach_deg = np.nanmax([1.4 * radius_deg, *(1.3 * separation_deg(must_show, unit_vector(*centre)))])
    # A patch is a square view of the sky. Its `posterior` gives the log probability and the level of the 90% contour.
    patch = Patch.around(axes, *centre, reach_deg)
    patch.draw_total_map(total)
    label = "90%, statistical" if skymap else "90%, from the table"
    patch.outline(*patch.posterior(statistical, burst, error_deg), ORANGE, 1, label)
    patch.mark_earth_and_sun(burst)
    patch.mark(anchor, "Anchor", marker="^", c="none", edgecolors=BLACK, s=190)
    patch.mark_magnetars(magnetars, burst["association"])
    legend_under(axes, 2 if is_printed() else 3)
