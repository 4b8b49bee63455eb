"""The statistics that tell instrumental faults from bursts (paper Sec. 2.2). The cuts on them come downstream.

A statistic is None where the data cannot test it, and such a trigger is not vetoed.
"""

from functools import lru_cache

import numpy as np
from scipy.special import logsumexp

from magnetrawl.gbm import NAI, Groups, nominal_rates_hz
from magnetrawl.records import FINE_BINS_PER_S, BoxcarCounts, Cutout, is_short_binning
from magnetrawl.search.matched_filter import MatchedFilter, gaussian_sigma
from magnetrawl.search.scan import Photons, Scanner, Trigger, without_showers
from magnetrawl.search.vetoes._excess import Excess, log_likelihoods

_FEWEST_NAI_FOR_PARTICLES = 6
"""With fewer, a real source can light them all alike."""
_SHOWER_S = 20e-6
_SIDE_WIDTHS, _SHORTEST_SIDE_S = 3, 2.0
_LONGEST_UNBRACKETED_S = 0.1
_LONGEST_FLASH_S = 0.005
_PEAK_BINS = 10
"""The peak rate is over so many milliseconds."""


def _sigma(window: BoxcarCounts, weights: np.ndarray, deviation: float) -> np.ndarray:
    """Calibrated SNR for each row of weights."""
    raw = MatchedFilter(weights).statistic(window.counts, window.background)
    return gaussian_sigma(raw / deviation, window.background, weights)


def _snr_without_best_detector(
    window: BoxcarCounts, weights: np.ndarray, deviation: float, groups: Groups
) -> float | None:
    present = np.unique(groups.detector[window.background * weights > 0])
    if len(present) < 2:
        return None
    return float(_sigma(window, weights * (groups.detector != present[:, None]), deviation).min())


def _glitch_advantage(excess: Excess) -> float:
    """Events with wrong times are a copy of the background."""
    glitch = log_likelihoods(excess.window, excess.window.background[None])[0]
    return 2 * float(glitch - excess.burst_log_evidence)


def _halton(count: int) -> np.ndarray:
    """Evenly spread points in the unit cube. SciPy has these, but in a module that is slow to load."""
    bases, digit = np.array([2, 3, 5]), np.arange(20)[:, None, None]
    return (np.arange(count)[:, None] // bases**digit % bases / bases ** (digit + 1)).sum(0)


@lru_cache(maxsize=2)
def _particle_spectra(groups: Groups, edges_kev: tuple[tuple[str, tuple[float, ...]], ...], count: int) -> np.ndarray:
    """The usual background's, tilted and bent in many ways, for some detectors and their groups' edges."""
    bends, spectra = _halton(count) * 2 - 1, np.zeros((count, len(groups)), "f4")
    for name, own_kev in ((name, np.array(own_kev)) for name, own_kev in edges_kev):
        log_energy = np.log(own_kev[1:] * own_kev[:-1] / 60**2) / 2
        log_factor = (bends * [2, 0.6, 0.2]) @ log_energy ** np.array([[1], [2], [3]])
        spectra[:, groups.columns(name)] = nominal_rates_hz(name, own_kev) * np.exp(log_factor)
    return spectra


def _particle_advantage(window: BoxcarCounts, cutout: Cutout, area_cm2: np.ndarray, groups: Groups) -> float | None:
    """Particles have no direction, so every NaI sees the same spectrum, whichever that is."""
    present = [name for name in NAI if name in cutout.events]
    if len(present) < _FEWEST_NAI_FOR_PARTICLES:
        return None
    edges_kev = tuple((name, tuple(groups.edges_kev(name, cutout.events[name].edges_kev))) for name in present)
    spectra = _particle_spectra(groups, edges_kev, len(area_cm2))
    window = window.only(groups.detector < len(NAI))
    # A few directions do light all NaI alike. Averaging over both families counts how few.
    exposure_s = window.exposure_s.astype("f4")
    particles, bursts = (logsumexp(log_likelihoods(window, each * exposure_s)) for each in (spectra, area_cm2))
    return 2 * float(particles - bursts)


def _snr_without_shower(
    cutout: Cutout, width_s: float, window: BoxcarCounts, weights: np.ndarray, deviation: float, groups: Groups
) -> float:
    """A cosmic ray puts all its events within microseconds, so leave out the instant that carries most weight."""
    inside = [events.between(cutout.met - width_s / 2, cutout.met + width_s / 2) for events in cutout.events.values()]
    met = np.concatenate([events.met for events in inside])
    group = np.concatenate([groups.of_channel(events.detector, events.edges_kev)[events.channel] for events in inside])
    order = np.argsort(met)
    met, group = met[order], group[order]
    weight_so_far, stops = np.append(0, np.cumsum(np.append(weights, 0)[group])), np.searchsorted(met, met + _SHOWER_S)
    first = np.argmax(weight_so_far[stops] - weight_so_far[:-1])
    shower = np.bincount(group[first : stops[first]], minlength=len(groups) + 1)[:-1]
    return float(_sigma(window._replace(counts=window.counts - shower), weights[None], deviation)[0])


def snr_above_higher_side(
    trigger: Trigger, window: BoxcarCounts, weights: np.ndarray, scanner: Scanner
) -> float | None:
    """A burst stands above the level before it and the level after it; a step or a ramp only above one."""
    measurement, sigmas = trigger.measurement, []
    length_s = max(_SIDE_WIDTHS * measurement["duration"], _SHORTEST_SIDE_S)
    for counts, exposure_s in scanner.background.sides(measurement["start_met"], measurement["stop_met"], length_s):
        share = np.divide(window.exposure_s, exposure_s, where=exposure_s > 0, out=np.zeros_like(exposure_s))
        if (compared := weights * (share > 0)).any():
            matched = MatchedFilter(compared[None])
            raw = matched.statistic(window.counts, counts * share, window.background * (1 + share))
            sigmas.append(gaussian_sigma(raw / measurement["drift_deviation"], window.background, weights)[0])
        elif measurement["duration"] > _LONGEST_UNBRACKETED_S:
            # Emission that lasts until the data end is what the edge of the South Atlantic Anomaly looks like.
            sigmas.append(0)
    return float(min(sigmas)) if sigmas else None


def _peak_rate_hz(trigger: Trigger, photons: Photons) -> float:
    episode_met = trigger.emission_start_met, trigger.emission_stop_met
    first, stop = (round(met * FINE_BINS_PER_S) - photons.first_bin for met in episode_met)
    edges = np.arange(first - _PEAK_BINS, stop + 2 * _PEAK_BINS, _PEAK_BINS)
    return float(np.diff(photons.firsts.take(edges, mode="clip")).max() * FINE_BINS_PER_S / _PEAK_BINS)


def veto_statistics(
    trigger: Trigger, excess: Excess, cutout: Cutout, scanner: Scanner, above_earth: np.ndarray
) -> dict[str, float | None]:
    """`above_earth` says which templates come from the open sky at this time."""
    measurement, groups, area_cm2 = trigger.measurement, scanner.recording.groups, scanner.templates.area_cm2
    window, weights, deviation = excess.window, excess.weights, measurement["drift_deviation"]
    # A source under the spacecraft lights all NaI alike, but nothing lasting comes from the Earth.
    possible = above_earth | (measurement["duration"] <= _LONGEST_FLASH_S)
    # A cosmic ray that sets off a spike in one detector also strikes others, which must not vouch for that spike.
    of_others = without_showers(trigger, window, scanner) if is_short_binning(measurement["search_binning"]) else window
    return {
        "snr_without_best_detector": _snr_without_best_detector(of_others, weights, deviation, groups),
        "glitch_advantage": _glitch_advantage(excess),
        "particle_advantage": _particle_advantage(window, cutout, area_cm2 * possible[:, None], groups),
        "snr_without_shower": _snr_without_shower(cutout, excess.width_s, window, weights, deviation, groups),
        "snr_above_higher_side": snr_above_higher_side(trigger, window, weights, scanner),
        "peak_rate_hz": _peak_rate_hz(trigger, scanner.photons),
    }
