"""Draw one burst's fitted spectrum: each detector's count spectrum, and the photon models as νFν.

Net counts are the observed counts less the background. A channel group is a set of adjacent energy channels that is
fitted as one. `is_printed()` is true when a figure is drawn for a journal and not a screen.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import CARETDOWNBASE
from scipy.special import xlogy

from magnetrawl.plots._style import BLACK, COLOURS, GREY, MARKERS, log_scale
from magnetrawl.plots._widths import is_printed

_SHOWN_DECADES = 3
"""The νFν axis spans at most this many factors of ten below the highest error band."""
_MIN_SHOWN_SIGMA = 2
"""An upper limit in a count spectrum is drawn this many σ above the net counts."""


def _colour(index: int) -> str:
    """Return the colour of the series with this index. The colours repeat after eight series."""
    return (*COLOURS, BLACK, GREY)[index % (len(COLOURS) + 2)]


def _draw_detector(upper: Axes, lower: Axes, channels: pd.DataFrame, exposure_s: float, index: int, label: str) -> None:
    """Draw one detector's net count spectrum and model on `upper`, and its residuals on `lower`.

    A channel group whose net counts do not exceed their error is drawn as an upper limit.
    """
    low_kev, high_kev, counts, background, model = (
        channels[name].to_numpy(float) for name in ("low_kev", "high_kev", "counts", "background", "model")
    )
    centre_kev, scale = np.sqrt(low_kev * high_kev), 1 / (exposure_s * (high_kev - low_kev))
    style: dict[str, Any] = {"color": _colour(index), "ls": "", "ms": 2.2 if is_printed() else 3.5, "lw": 0.8}
    marker, widths_kev = MARKERS[index % len(MARKERS)], np.array([centre_kev - low_kev, high_kev - centre_kev])
    net, error = counts - background, np.sqrt(np.maximum(counts, background))
    seen = net > error
    upper.errorbar(
        centre_kev[seen], (net * scale)[seen], (error * scale)[seen], widths_kev[:, seen], marker=marker, **style
    )
    limit = (net.clip(min=0) + _MIN_SHOWN_SIGMA * np.maximum(error, 1)) * scale
    upper.plot(centre_kev[~seen], limit[~seen], marker=CARETDOWNBASE, alpha=0.6, **style)
    # A NaN breaks the model's line wherever an energy band was left out of the fit.
    ends_kev = np.column_stack([low_kev, high_kev, np.where(np.append(low_kev[1:], 0) == high_kev, high_kev, np.nan)])
    upper.plot(ends_kev.ravel(), np.repeat(model * scale, 3), color=_colour(index), lw=1)
    # The residual, the signed square root of the Poisson deviance, is nearly standard normal even at few counts.
    expected = background + model
    deviance = 2 * (xlogy(counts, counts / expected) - counts + expected)
    residual = np.sign(counts - expected) * np.sqrt(deviance.clip(min=0))
    lower.errorbar(centre_kev, residual, 1, widths_kev, marker=marker, **style)
    lower.axhline(0, color=BLACK, lw=0.6)
    reach = max(3.9, np.abs(residual).max() + 1.2)
    lower.set_ylim(-reach, reach)
    lower.set_ylabel(label, rotation=0, ha="left", va="center", size="small", color=_colour(index))
    lower.yaxis.set_label_position("right")


def draw_detector_spectra(figure: Figure, channels: pd.DataFrame, exposure_s: float, labels: Mapping[str, str]) -> Axes:
    """Draw the net counts of each detector with the model, and a panel of residuals for each below.

    Parameters
    ----------
    figure
        An empty figure.
    channels
        One row for each channel group: `detector`, `low_kev`, `high_kev`, `counts`, `background` and `model`.
    exposure_s
        The length of the fitted time interval.
    labels
        The label of each detector that is drawn, keyed by the detector's name.

    Returns
    -------
    matplotlib.axes.Axes
        The upper panel.
    """
    upper, *lowers = figure.subplots(1 + len(labels), sharex=True, height_ratios=[4.5] + [1] * len(labels))
    for index, (lower, (name, label)) in enumerate(zip(lowers, labels.items(), strict=True)):
        _draw_detector(upper, lower, channels[channels["detector"] == name], exposure_s, index, label)
    top = 2 * upper.dataLim.ymax
    # The y axis reaches somewhat below the smallest Poisson error of the background in any channel group.
    least = (np.sqrt(channels["background"].clip(lower=1)) / (channels["high_kev"] - channels["low_kev"])).min()
    upper.set(xlim=(channels["low_kev"].min(), channels["high_kev"].max()), ylim=(0.3 * least / exposure_s, top))
    upper.set_ylabel("Net counts s⁻¹ keV⁻¹")
    upper.set_title(f"Pale triangles are {_MIN_SHOWN_SIGMA}σ upper limits", loc="right", size="small")
    log_scale(upper.xaxis)
    log_scale(upper.yaxis)
    lowers[-1].set_xlabel("Measured energy (keV)")
    lowers[0].set_title("Residuals (σ)", loc="left", size="small")
    return upper


def draw_nufnu(axes: Axes, bands: Mapping[str, pd.DataFrame]) -> None:
    """Draw νFν spectra with their error bands.

    Parameters
    ----------
    axes
        The axes to draw on.
    bands
        One table for each spectrum, keyed by its label. Each has `energy_kev`, and `nufnu`, `low` and `high` in
        erg/cm²/s.
    """
    for index, (label, band) in enumerate(bands.items()):
        axes.fill_between(band["energy_kev"], band["low"], band["high"], color=_colour(index), alpha=0.25, lw=0)
        axes.plot(band["energy_kev"], band["nufnu"], color=_colour(index), label=label)
        axes.set_xlim(band["energy_kev"].min(), band["energy_kev"].max())
    axes.set(xlabel="Photon energy (keV)", ylabel="νFν (erg cm⁻² s⁻¹)")
    all_bands = pd.concat(bands.values())
    if (top := all_bands["high"].max()) > 0:
        axes.set_ylim(max(top / 10**_SHOWN_DECADES, all_bands["low"].min() / 1.5), 1.5 * top)
        # A magnetar's spectrum drops out of the panel far below the BGO's highest energy, so the axis ends there.
        last_kev = all_bands.loc[all_bands["high"] >= axes.get_ylim()[0], "energy_kev"].max()
        axes.set_xlim(right=min(1.5 * last_kev, axes.get_xlim()[1]))
        log_scale(axes.yaxis)
    log_scale(axes.xaxis)
