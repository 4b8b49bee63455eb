"""New sources in the mean sky map of the unclustered bursts (paper Sec. 5.3)."""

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
from magnetrawl.sources.candidates._trials import ENOUGH_EXCEEDANCES, for_whole_run, share_of_scrambles
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.positions import Locator
from magnetrawl.sources.selection import event_rows, events_of

_MAP_NSIDE, _TEST_NSIDE = 32, 16
_PEAKS_PER_MAP = 10
_FIRST_SCRAMBLES = 200


class Stacks(NamedTuple):
    maps: dict[float, SkyMap]
    """By level of p_astro. A level without bursts has none."""
    peaks: pd.DataFrame


def _excess(
    events: pd.DataFrame,
    in_level: np.ndarray,
    locator: Locator,
    settings: Candidates,
    scrambles: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """(levels, 1 + scrambles, Galactic pixels): a smoothed count of events, in σ above that of the scrambles.

    A scramble slides each event along its Galactic latitude, which keeps the classes' cuts and the shape of the Galaxy.
    """
    longitude_deg, latitude_deg = to_galactic_deg(directions_of(events, "ra_max", "dec_max"))
    variance_deg2 = statistical_variance_deg2(events, locator.systematics.default_error_deg)
    weight = 1 / (1 + (variance_deg2 + locator.systematics.core_deg**2) / settings.stack_kernel_deg**2)
    pixels = pixel_directions(_TEST_NSIDE).astype(np.float32)
    counts = np.zeros((len(in_level), 1 + scrambles, len(pixels)), np.float32)
    for scramble in range(1 + scrambles):
        shift_deg = rng.uniform(-1, 1, len(events)) * settings.stack_shift_deg * (scramble > 0)
        pixel = hp.ang2pix(_TEST_NSIDE, longitude_deg + shift_deg, latitude_deg, lonlat=True)
        counts[:, scramble] = [np.bincount(pixel, weight * chosen, len(pixels)) for chosen in in_level]
    exponent = (pixels @ pixels.T - 1) / np.float32(np.radians(settings.stack_kernel_deg) ** 2)
    smoothed = counts @ np.where(exponent > -20, np.exp(exponent), np.float32(0))
    # One burst's worth of variance keeps a lone burst in empty sky from standing out.
    return (smoothed - smoothed[:, 1:].mean(1, keepdims=True)) / np.sqrt(smoothed[:, 1:].var(1, keepdims=True) + 0.25)


def _peak_directions(skymap: SkyMap) -> tuple[np.ndarray, np.ndarray]:
    """The highest local maxima, and their height over the mean of the map."""
    probability = skymap.probability
    neighbours = hp.get_all_neighbours(skymap.nside, np.arange(len(probability)))
    peaks = np.flatnonzero(((probability > probability[neighbours]) | (neighbours < 0)).all(0))
    peaks = peaks[probability[peaks] > probability.mean()]
    return pixel_directions(skymap.nside)[peaks], probability[peaks] / probability.mean()


def stack_unclustered(
    bursts: pd.DataFrame, bursters: pd.DataFrame, locator: Locator, settings: Candidates, rng: np.random.Generator
) -> Stacks:
    """For the bursts that nothing explains. A peak's chance counts every level, and all the sky clear of sources."""
    classes = bursts["classification"].astype("str")
    is_sgr = classes.str.contains("SGR", case=False, na=bool(classes.isna().all()))
    # A lone burst is ambiguous if it may be the Sun's, and such bursts would pile up along the ecliptic.
    is_sgr &= bursts["assigned_by"] != "ambiguous"
    bursts = bursts[is_sgr & (bursts["subcluster"] == UNCLUSTERED) & bursts["anchor_ra"].isna()]
    events = events_of(bursts, locator.systematics.default_error_deg)
    pastro = bursts["pastro"].groupby(event_rows(bursts)).max()
    in_level = np.array([~(pastro < min(level, settings.sure_pastro)) for level in settings.stack_pastro], bool)
    if not in_level.any():
        return Stacks({}, pd.DataFrame())
    sums = np.zeros((len(in_level), hp.nside2npix(_MAP_NSIDE)))
    log_maps = locator.log_maps(bursts, locator.systematics.single_burst_components, _MAP_NSIDE)
    for chosen, log_map in zip(in_level.T, log_maps, strict=True):
        sums[chosen] += softmax(log_map)

    known = directions_of(bursters)
    grid = from_galactic(*ra_dec_deg(pixel_directions(_TEST_NSIDE)))
    # A peak that is just clear of a source may fall in a pixel whose centre is not.
    is_tested = nearest(grid, known)[1] > settings.stack_clearance_deg - np.degrees(hp.max_pixrad(_TEST_NSIDE))
    for scrambles in sorted({min(_FIRST_SCRAMBLES, settings.scrambles), settings.scrambles}):
        excess = _excess(events, in_level, locator, settings, scrambles, rng)
        highest, *others = excess[..., is_tested].max((0, 2), initial=-np.inf)
        maxima = np.array(others)
        if np.sum(maxima >= highest) >= ENOUGH_EXCEEDANCES:
            break

    maps, peaks = {}, []
    for level, total, chosen, of_level in zip(settings.stack_pastro, sums, in_level, excess[:, 0], strict=True):
        if not chosen.any():
            continue
        maps[level] = SkyMap.from_log_density(np.log(total.clip(min=1e-300)))
        directions, height = _peak_directions(maps[level])
        sigma = of_level[hp.ang2pix(_TEST_NSIDE, *to_galactic_deg(directions), lonlat=True)]
        (ra, dec), (row, distance_deg) = ra_dec_deg(directions), nearest(directions, known)
        members = directions_of(events[chosen], "ra_max", "dec_max")
        is_near = separation_deg(directions[:, None], members) < 2 * settings.stack_kernel_deg
        columns = {
            "min_pastro": level,
            "ra": ra,
            "dec": dec,
            "height": height,
            "excess_sigma": sigma,
            "n_bursts": is_near @ events["n_pulses"][chosen].to_numpy(),
            "n_events": is_near.sum(1),
            "nearest_source": bursters["name"].reindex(row).to_numpy(),
            "nearest_source_deg": distance_deg,
            "false_alarm_probability": for_whole_run(share_of_scrambles(maxima, sigma), "stack"),
        }
        peaks.append(pd.DataFrame(columns).nlargest(_PEAKS_PER_MAP, "excess_sigma"))
    return Stacks(maps, pd.concat(peaks, ignore_index=True))


def stack_candidates(peaks: pd.DataFrame, settings: Candidates) -> list[dict]:
    """The significant peaks that are clear of known sources, each place once."""
    if peaks.empty:
        return []
    is_clear = peaks["nearest_source_deg"] > settings.stack_clearance_deg
    left = peaks[is_clear & (peaks["false_alarm_probability"] <= settings.stack_max_false_alarm)]
    left, rows = left.sort_values("excess_sigma", ascending=False), []
    while len(left):
        rows.append(left.iloc[0].to_dict() | {"channel": "stack", "scramble": "longitude", "likely_binary": False})
        left = left[separation_deg(directions_of(left), directions_of(left)[0]) > settings.stack_clearance_deg]
    return rows
