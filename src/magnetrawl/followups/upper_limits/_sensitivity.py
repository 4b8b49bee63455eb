"""Predict the signal that a burst of unit fluence would have given in a scan. The upper limits are based on it.

A scan is the search of one chunk of 128 s of data, toward one position or over the whole sky. It sums the counts in
time intervals (boxcars), weighted for a model burst (a template).
"""

import numpy as np

from magnetrawl.followups.scan import Chunk, Scan
from magnetrawl.followups.upper_limits._atmosphere import ColumnDensityBin, absorbed_area_cm2, max_column_g_cm2
from magnetrawl.followups.upper_limits._limits import LIMIT_NSIDE, UNIT_ERG_CM2, Sensitivity, penalty
from magnetrawl.followups.upper_limits._spectra import LIMIT_DURATIONS_S, LIMIT_SPECTRA, erg_per_photon
from magnetrawl.gbm import atmospheric_transmission
from magnetrawl.records import Boxcar
from magnetrawl.search import BLOCK_S, MatchedFilter, statistic_for_sigma
from magnetrawl.sky import pixel_directions

_TYPICAL_SNR = 5.0
"""The best template for a burst is chosen as the one that reaches this SNR at the lowest fluence."""


def _over_the_sky(chunk: Chunk, met: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the counts per unit photon fluence from the centre of each HEALPix pixel, and which were visible."""
    directions, pointing, directed = pixel_directions(LIMIT_NSIDE), chunk.attitude.at(met), chunk.directed
    area_cm2 = directed.area_cm2(chunk.edges_kev, pointing.to_spacecraft(directions), pointing.earth_spacecraft)
    is_visible, columns_g_cm2 = (
        pointing.sees(directions),
        max_column_g_cm2(pointing.position_km, directions, chunk.config.spectra),
    )
    # Recompute the pixels near the Earth's limb with the absorption by the atmosphere.
    for pixel in np.flatnonzero(is_visible & (columns_g_cm2 > 0)):
        transmission = atmospheric_transmission(columns_g_cm2[pixel])
        area_cm2[pixel] = directed.absorbed_cm2(chunk.edges_kev, pointing, directions[pixel], transmission)
    return area_cm2, is_visible


def sensitivity_at(scan: Scan, column_bin: ColumnDensityBin, durations_s: np.ndarray) -> Sensitivity:
    """Return the sensitivity at one time, toward the scan's position or else toward each pixel of the sky.

    Each burst duration is matched with the nearest of the boxcar durations `durations_s`.
    """
    met, exposure_s, column_g_cm2 = column_bin
    # A scan is filtered in blocks of `BLOCK_S` seconds. `block_met` is the start of the block that contains `met`.
    chunk, block_met = scan.chunk, int(met // BLOCK_S * BLOCK_S)
    if scan.direction is None:
        area_cm2, is_visible = _over_the_sky(chunk, met)
    else:
        area_cm2, is_visible = absorbed_area_cm2(scan, met, column_g_cm2)[None], np.ones(1, bool)
    is_on = np.array([live.contains(met) for live in chunk.recording.live])[chunk.recording.groups.detector]
    photons = UNIT_ERG_CM2 / erg_per_photon(chunk.config.spectra.fluence_band_kev)
    counts = (area_cm2[:, : len(LIMIT_SPECTRA)] * photons[:, None] * is_on).astype("f4")

    by_duration, second = [], int(met) - block_met
    for duration_s in LIMIT_DURATIONS_S:
        boxcar_s = durations_s[np.abs(np.log(durations_s / duration_s)).argmin()]
        filtered, width_s = scan.filtered(block_met, boxcar_s), float(Boxcar.of(boxcar_s).width_s)
        matched, background = MatchedFilter(filtered.weights), filtered.rate_hz[second] * is_on * width_s
        # The noise of the filtered counts, including the statistical error of the background estimate.
        deviation = matched.deviation(background * (1 + filtered.inverse_exposure_hz[second] * width_s))
        skewness = matched.skewness(background)
        # A boxcar that is shorter than the burst contains only part of its counts.
        counts_in_boxcar = counts.reshape(-1, counts.shape[-1]) * np.float32(min(width_s / duration_s, 1))
        # In units of that noise, the burst adds `shift` to the mean of the filtered counts and `spread` to their
        # variance.
        shift, spread = (
            matched.project(counts_in_boxcar) / deviation,
            (matched.deviation(counts_in_boxcar) / deviation) ** 2,
        )
        rows, best = np.arange(len(shift)), np.argmax(shift / statistic_for_sigma(_TYPICAL_SNR, skewness), axis=1)
        penalties = np.full(len(shift), penalty(boxcar_s, chunk.config.followup_search))
        by_duration.append([shift[rows, best], spread[rows, best], skewness[best], penalties])
    # Rearrange into four arrays of shape (1 time, directions, spectra, durations).
    shift, spread, skewness, penalties = (
        np.array(by_duration, "f4").transpose(1, 2, 0).reshape(4, 1, *counts.shape[:2], -1)
    )
    return Sensitivity(shift, spread, skewness, penalties, exposure_s * is_visible[None])
