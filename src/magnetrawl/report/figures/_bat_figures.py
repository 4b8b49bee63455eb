"""Draw the figures of the Swift/BAT images of GBM triggers (paper Secs. 4.2, 4.3 and 5.1).

p_src (the column `psource`) is the probability that a peak in a BAT image is a real source. `is_printed()` is true when
a figure is drawn for a journal and not a screen, and `is_narrow()` when it is one column wide.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from magnetrawl.config import Systematics
from magnetrawl.plots import BLACK, GREEN, ORANGE, Patch, is_narrow, is_printed, legend_below, log_scale, panels
from magnetrawl.sky import (
    SkyMap,
    directions_of,
    fisher_log_density,
    pixel_directions,
    read_skymap,
    statistical_variance_deg2,
)

_MASK_CM, _DETECTORS_CM, _HEIGHT_CM = np.array([243.5, 121.5]), np.array([120.1, 72.7]), 100
"""The sides of BAT's coded mask and of its detector plane, and the mask's height above that plane."""
_VIEW_DEG = 65
"""A panel extends this far on each side of the BAT position."""
_MAX_NARROW_PANELS = 4
"""The largest number of panels in a one-column figure."""
_QUOTED_NSIDE, _MIN_VARIANCE_DEG2 = 64, 0.2
"""The HEALPix resolution and the smallest variance of a sky map that is built from a quoted error area."""


def source_probability(peaks: pd.DataFrame) -> Figure:
    """Plot each peak of the BAT images by its SNR and its offset from the GBM position, coloured by p_src."""
    figure, (axes,) = panels(height_inches=4.5)
    peaks = peaks.sort_values("psource")
    style = {"vmin": 0, "vmax": 1, "s": 6 + 34 * peaks["psource"], "linewidths": peaks["psource"] / 2}
    points = axes.scatter(
        peaks["snr"], peaks["offset_deg"], c=peaks["psource"], cmap="viridis", ec=BLACK, rasterized=True, **style
    )
    axes.set(xlabel="SNR of the BAT peak (σ)", ylabel="Offset from the GBM position (deg)")
    log_scale(axes.xaxis)
    figure.colorbar(points, label="p_src")
    return figure


def nominal_coding(spacecraft: np.ndarray) -> np.ndarray:
    """Compute BAT's partial coding for a rectangular mask: the fraction of the detector plane in the mask's shadow.

    `spacecraft` contains unit vectors in Swift's frame, shape (..., 3). BAT looks along the x axis.
    """
    shift_cm = _HEIGHT_CM * np.abs(spacecraft[..., 1:]) / spacecraft[..., :1].clip(min=1e-6)
    return (((_MASK_CM + _DETECTORS_CM) / 2 - shift_cm) / _DETECTORS_CM).clip(0, 1).prod(-1) * (spacecraft[..., 0] > 0)


def _outline_gbm(
    patch: Patch, burst: pd.DataFrame, skymap: Path | None, default_error_deg: float, systematics: Systematics
) -> None:
    """Draw two 90% contours of a burst's GBM position: with the total error, and with the statistical error alone."""
    if skymap:
        statistical = read_skymap(skymap)
    elif burst["ra_max"].notna().all():
        variance_deg2 = max(statistical_variance_deg2(burst, default_error_deg)[0], _MIN_VARIANCE_DEG2)
        cosine = pixel_directions(_QUOTED_NSIDE) @ directions_of(burst, "ra_max", "dec_max")[0]
        statistical = SkyMap.from_log_density(fisher_log_density(cosine, variance_deg2))
    else:
        return
    # The total error adds GBM's systematic error. `posterior` gives the log probability and its 90% contour's level.
    total = statistical.blurred(systematics.single_burst_components)
    patch.outline(*patch.posterior(total, burst, default_error_deg), BLACK, 1.4, "GBM, 90%, total error")
    label = "GBM, 90%, statistical" if skymap else "GBM, 90%, from the table"
    patch.outline(*patch.posterior(statistical, burst, default_error_deg), ORANGE, 1, label)


def bat_candidates(
    candidates: pd.DataFrame,
    skymaps: list[Path | None],
    default_error_deg: float,
    systematics: Systematics,
) -> Figure:
    """Draw a panel for each BAT position that matches no known source, with the GBM contours and the partial coding."""
    n_candidates = len(candidates)
    if is_narrow():
        candidates, skymaps = candidates.head(_MAX_NARROW_PANELS), skymaps[:_MAX_NARROW_PANELS]
    height_inches = 5.5 if len(candidates) == 1 else 5 if is_narrow() else 3.9
    figure, all_axes = panels(len(candidates), columns=3, height_inches=height_inches, most_in_a_column=3)
    for axes, (row, burst), skymap in zip(all_axes, candidates.iterrows(), skymaps, strict=True):
        patch = Patch.around(axes, burst["ra"], burst["dec"], _VIEW_DEG)
        # The quaternion is Swift's attitude. It turns the panel's grid of sky directions into Swift's frame.
        coding = nominal_coding(patch.grid @ Rotation.from_quat(np.array(burst["quaternion"])).as_matrix())
        shading = patch.shade(coding, "Greys", top=2.2)  # Full coding, 1, is then only a middle grey.
        _outline_gbm(patch, candidates.loc[[row]], skymap, default_error_deg, systematics)
        patch.mark_earth_and_sun(burst)
        patch.mark(directions_of(candidates.loc[[row]], "ra_max", "dec_max"), "GBM, best position", marker="+", c=BLACK)
        patch.mark(directions_of(candidates.loc[[row]]), "BAT", marker="^", c=GREEN, edgecolors="white", s=60)
        axes.set_title(
            f"{burst['trigtime']:%Y-%m-%d %H:%M:%S} UTC\n"
            f"SNR {burst['snr']:.1f}, p_src {burst['psource']:.2f}\npartial coding {burst['partial_coding']:.2f}"
        )
    style: dict[str, Any] = (
        {"location": "bottom", "aspect": 30 if is_narrow() else 60, "pad": 0.02} if is_printed() else {}
    )
    bar = figure.colorbar(shading, ax=all_axes, label="Nominal partial coding", shrink=0.8, ticks=[0, 0.5, 1], **style)
    (bar.ax.set_xlim if is_printed() else bar.ax.set_ylim)(0, 1)
    if len(candidates) < n_candidates:
        figure.suptitle(f"The first {len(candidates)} candidates")
    legend_below(figure)
    return figure
