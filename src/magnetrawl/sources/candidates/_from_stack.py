"""Search for new sources in the stacked (mean) sky map of the unclustered bursts (paper Sec. 5.3).

A source that bursts too rarely to form a subcluster can still make a peak in this map.

A subcluster is a group of bursts that probably share a source. A transient is one trigger, or several within a short
time that may be pulses of one burst. A shuffled sample is the data with randomized sky positions, which shows what
chance alone produces. The setting `scrambles` is the largest number of them. p_astro is the probability that a trigger
is astrophysical. The bursters are the known magnetars and X-ray binaries.
"""

from typing import NamedTuple

import healpy as hp
import numpy as np
import pandas as pd
from scipy.special import softmax

from magnetrawl.config import Candidates
from magnetrawl.sky import (
    SkyMap,
    directions_of,
    from_galactic,
    nearest,
    pixel_directions,
    ra_dec_deg,
    separation_deg,
    statistical_variance_deg2,
    to_galactic_deg,
)
from magnetrawl.sources.candidates._trials import ENOUGH_EXCEEDANCES, shuffle_p_values, trials_corrected
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.positions import Locator
from magnetrawl.sources.selection import transient_rows, transients_of

_MAP_NSIDE, _TEST_NSIDE = 32, 16
"""The HEALPix resolutions of the stacked maps, and of the coarser grid on which the significance is measured."""
_PEAKS_PER_MAP = 10
"""The number of each map's most significant peaks that are listed."""
_FIRST_SHUFFLES = 200
"""This many shuffled samples are tried first. The full number is made only if few of them beat the data."""


class Stacks(NamedTuple):
    """The stacked sky maps, and the table of their most significant peaks."""

    maps: dict[float, SkyMap]
    """One map for each threshold on p_astro that any burst passes."""
    peaks: pd.DataFrame


def _excess(
    transients: pd.DataFrame,
    passes_threshold: np.ndarray,
    locator: Locator,
    settings: Candidates,
    n_shuffles: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return the smoothed count of transients in each pixel, in σ above its mean in the shuffled samples.

    The shape is (p_astro thresholds, 1 + shuffles, pixels in Galactic coordinates), with the real data first. A shuffle
    moves each transient randomly in Galactic longitude. Keeping the latitudes preserves the shape of the Galaxy and the
    effect of the classification's cuts on latitude.
    """
    longitude_deg, latitude_deg = to_galactic_deg(directions_of(transients, "ra_max", "dec_max"))
    variance_deg2 = statistical_variance_deg2(transients, locator.systematics.default_error_deg)
    # A transient counts less the more its position error exceeds the width of the smoothing kernel.
    weight = 1 / (1 + (variance_deg2 + locator.systematics.core_deg**2) / settings.stack_kernel_deg**2)
    pixels = pixel_directions(_TEST_NSIDE).astype(np.float32)
    counts = np.zeros((len(passes_threshold), 1 + n_shuffles, len(pixels)), np.float32)
    for shuffle in range(1 + n_shuffles):
        shift_deg = rng.uniform(-1, 1, len(transients)) * settings.stack_shift_deg * (shuffle > 0)
        pixel = hp.ang2pix(_TEST_NSIDE, longitude_deg + shift_deg, latitude_deg, lonlat=True)
        counts[:, shuffle] = [np.bincount(pixel, weight * chosen, len(pixels)) for chosen in passes_threshold]
    exponent = (pixels @ pixels.T - 1) / np.float32(np.radians(settings.stack_kernel_deg) ** 2)
    smoothed = counts @ np.where(exponent > -20, np.exp(exponent), np.float32(0))
    # A constant is added to the variance, so that a single burst in an empty part of the sky is not significant.
    return (smoothed - smoothed[:, 1:].mean(1, keepdims=True)) / np.sqrt(smoothed[:, 1:].var(1, keepdims=True) + 0.25)


def _peak_directions(skymap: SkyMap) -> tuple[np.ndarray, np.ndarray]:
    """Return the directions of a map's local maxima above its mean, and their heights in units of that mean."""
    probability = skymap.probability
    neighbours = hp.get_all_neighbours(skymap.nside, np.arange(len(probability)))
    peaks = np.flatnonzero(((probability > probability[neighbours]) | (neighbours < 0)).all(0))
    peaks = peaks[probability[peaks] > probability.mean()]
    return pixel_directions(skymap.nside)[peaks], probability[peaks] / probability.mean()


def stack_unclustered(
    bursts: pd.DataFrame, bursters: pd.DataFrame, locator: Locator, settings: Candidates, rng: np.random.Generator
) -> Stacks:
    """Stack the sky maps of the unexplained, unclustered SGR-like bursts, and find the peaks.

    A peak's false-alarm probability allows for the trials of every p_astro threshold, and of the whole sky away from
    the known bursters.
    """
    classes = bursts["classification"].astype("str")
    # The classes with SGR in their names may be magnetar bursts. If no burst has a class, all are kept.
    is_sgr = classes.str.contains("SGR", case=False, na=bool(classes.isna().all()))
    # An unclustered burst is "ambiguous" if it may be solar. Such bursts would pile up along the ecliptic.
    is_sgr &= bursts["assigned_by"] != "ambiguous"
    # A burst with `anchor_ra` has an arcminute position from Swift, and so needs no stacking.
    bursts = bursts[is_sgr & (bursts["subcluster"] == UNCLUSTERED) & bursts["anchor_ra"].isna()]
    transients = transients_of(bursts, locator.systematics.default_error_deg)
    pastro = bursts["pastro"].groupby(transient_rows(bursts)).max()
    # A fitted p_astro never quite reaches 1, so no threshold is set above `sure_pastro`.
    passes_threshold = np.array(
        [~(pastro < min(min_pastro, settings.sure_pastro)) for min_pastro in settings.stack_pastro], bool
    )
    if not passes_threshold.any():
        return Stacks({}, pd.DataFrame())
    sums = np.zeros((len(passes_threshold), hp.nside2npix(_MAP_NSIDE)))
    # Each transient's map includes the whole systematic position error of one burst.
    log_maps = locator.log_maps(bursts, locator.systematics.single_burst_components, _MAP_NSIDE)
    for chosen, log_map in zip(passes_threshold.T, log_maps, strict=True):
        sums[chosen] += softmax(log_map)

    known = directions_of(bursters)
    grid = from_galactic(*ra_dec_deg(pixel_directions(_TEST_NSIDE)))
    # Only the sky beyond `stack_clearance_deg` from the bursters is tested. That angle is reduced by a pixel's radius,
    # because a peak just outside it may fall in a pixel whose centre is inside.
    is_tested = nearest(grid, known)[1] > settings.stack_clearance_deg - np.degrees(hp.max_pixrad(_TEST_NSIDE))
    for n_shuffles in sorted({min(_FIRST_SHUFFLES, settings.scrambles), settings.scrambles}):
        excess = _excess(transients, passes_threshold, locator, settings, n_shuffles, rng)
        highest, *others = excess[..., is_tested].max((0, 2), initial=-np.inf)
        maxima = np.array(others)
        if np.sum(maxima >= highest) >= ENOUGH_EXCEEDANCES:
            break

    maps, peaks = {}, []
    for min_pastro, total, chosen, excess_at_threshold in zip(
        settings.stack_pastro, sums, passes_threshold, excess[:, 0], strict=True
    ):
        if not chosen.any():
            continue
        maps[min_pastro] = SkyMap.from_log_density(np.log(total.clip(min=1e-300)))
        directions, height = _peak_directions(maps[min_pastro])
        sigma = excess_at_threshold[hp.ang2pix(_TEST_NSIDE, *to_galactic_deg(directions), lonlat=True)]
        (ra, dec), (row, distance_deg) = ra_dec_deg(directions), nearest(directions, known)
        members = directions_of(transients[chosen], "ra_max", "dec_max")
        is_near = separation_deg(directions[:, None], members) < 2 * settings.stack_kernel_deg
        columns = {
            "min_pastro": min_pastro,
            "ra": ra,
            "dec": dec,
            "height": height,
            "excess_sigma": sigma,
            "n_bursts": is_near @ transients["n_pulses"][chosen].to_numpy(),
            # The number of transients near the peak.
            "n_events": is_near.sum(1),
            "nearest_source": bursters["name"].reindex(row).to_numpy(),
            "nearest_source_deg": distance_deg,
            "false_alarm_probability": trials_corrected(shuffle_p_values(maxima, sigma), "stack"),
        }
        peaks.append(pd.DataFrame(columns).nlargest(_PEAKS_PER_MAP, "excess_sigma"))
    return Stacks(maps, pd.concat(peaks, ignore_index=True))


def stack_candidates(peaks: pd.DataFrame, settings: Candidates) -> list[dict]:
    """Return a candidate for each significant peak that is far from known sources. Neighbouring peaks count once."""
    if peaks.empty:
        return []
    is_clear = peaks["nearest_source_deg"] > settings.stack_clearance_deg
    remaining = peaks[is_clear & (peaks["false_alarm_probability"] <= settings.stack_max_false_alarm)]
    remaining, rows = remaining.sort_values("excess_sigma", ascending=False), []
    while len(remaining):
        rows.append(remaining.iloc[0].to_dict() | {"channel": "stack", "scramble": "longitude", "likely_binary": False})
        remaining = remaining[
            separation_deg(directions_of(remaining), directions_of(remaining)[0]) > settings.stack_clearance_deg
        ]
    return rows
