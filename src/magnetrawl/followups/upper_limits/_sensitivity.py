"""What a burst of unit fluence would have shown in a scan."""

import numpy as np

from magnetrawl.followups.scan import Scan, Section
from magnetrawl.followups.upper_limits._atmosphere import Stretch, area_through_air_cm2, most_air_g_cm2
from magnetrawl.followups.upper_limits._limits import LIMIT_NSIDE, UNIT_ERG_CM2, Sensitivity, penalty
from magnetrawl.followups.upper_limits._spectra import LIMIT_DURATIONS_S, LIMIT_SPECTRA, erg_per_photon
from magnetrawl.gbm import atmospheric_transmission
from magnetrawl.records import Boxcar
from magnetrawl.search import BLOCK_S, MatchedFilter, statistic_for_sigma
from magnetrawl.sky import pixel_directions

_TYPICAL_SNR = 5.0


def _over_the_sky(section: Section, met: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the counts per unit photon fluence from the centre of each pixel, and which of those were in view."""
    directions, pointing, directed = pixel_directions(LIMIT_NSIDE), section.attitude.at(met), section.directed
    area_cm2 = directed.area_cm2(section.edges_kev, pointing.to_spacecraft(directions), pointing.earth_spacecraft)
    is_visible, columns = (
        pointing.sees(directions),
        most_air_g_cm2(pointing.position_km, directions, section.config.spectra),
    )
    for pixel in np.flatnonzero(is_visible & (columns > 0)):
        transmission = atmospheric_transmission(columns[pixel])
        area_cm2[pixel] = directed.absorbed_cm2(section.edges_kev, pointing, directions[pixel], transmission)
    return area_cm2, is_visible


def sensitivity_at(scan: Scan, stretch: Stretch, durations_s: np.ndarray) -> Sensitivity:
    """Toward the scan's position, or from each pixel of the sky, with boxcars of these widths."""
    met, exposure_s, column_g_cm2 = stretch
    section, block_met = scan.section, int(met // BLOCK_S * BLOCK_S)
    if scan.direction is None:
        area_cm2, is_visible = _over_the_sky(section, met)
    else:
        area_cm2, is_visible = area_through_air_cm2(scan, met, column_g_cm2)[None], np.ones(1, bool)
    is_on = np.array([live.contains(met) for live in section.recording.live])[section.recording.groups.detector]
    photons = UNIT_ERG_CM2 / erg_per_photon(section.config.spectra.fluence_band_kev)
    counts = (area_cm2[:, : len(LIMIT_SPECTRA)] * photons[:, None] * is_on).astype("f4")

    by_duration, second = [], int(met) - block_met
    for duration_s in LIMIT_DURATIONS_S:
        boxcar_s = durations_s[np.abs(np.log(durations_s / duration_s)).argmin()]
        filtered, width_s = scan.filtered(block_met, boxcar_s), float(Boxcar.of(boxcar_s).width_s)
        matched, background = MatchedFilter(filtered.weights), filtered.rate_hz[second] * is_on * width_s
        deviation = matched.deviation(background * (1 + filtered.inverse_exposure_hz[second] * width_s))
        skewness = matched.skewness(background)
        caught = counts.reshape(-1, counts.shape[-1]) * np.float32(min(width_s / duration_s, 1))
        shift, spread = matched.project(caught) / deviation, (matched.deviation(caught) / deviation) ** 2
        rows, best = np.arange(len(shift)), np.argmax(shift / statistic_for_sigma(_TYPICAL_SNR, skewness), axis=1)
        paid = np.full(len(shift), penalty(boxcar_s, section.config.followup_search))
        by_duration.append([shift[rows, best], spread[rows, best], skewness[best], paid])
    shift, spread, skewness, paid = np.array(by_duration, "f4").transpose(1, 2, 0).reshape(4, 1, *counts.shape[:2], -1)
    return Sensitivity(shift, spread, skewness, paid, exposure_s * is_visible[None])
