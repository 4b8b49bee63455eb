"""The statistics that tell instrumental artefacts from bursts (paper Sec. 2.2). A later stage applies the cuts.

A statistic is None where the data cannot test it, and the trigger then passes that veto.

A veto rejects a trigger that looks like one kind of artefact. The trigger's boxcar is the time interval with its
highest SNR, and the weights are those of its best template (pattern of counts over detectors and energies). `deviation`
is the statistic's standard deviation in nearby boxcars, by which the drift correction divides it. An "advantage" is
twice the log Bayes factor of an artefact over a burst.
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
"""With fewer NaI detectors than this, a real source can illuminate them all equally, as particles do."""
_SHOWER_S = 20e-6
"""A cosmic-ray shower puts all its events within this time."""
_SIDE_WIDTHS, _SHORTEST_SIDE_S = 3, 2.0
"""The count rate on each side of a trigger is measured over this many boxcar widths, and at least this many seconds."""
_LONGEST_UNBRACKETED_S = 0.1
"""A trigger longer than this needs data on both sides. Otherwise its `snr_above_higher_side` is at most zero."""
_LONGEST_FLASH_S = 0.005
"""A trigger up to this long may be a terrestrial gamma-ray flash, and so may come from the Earth."""
_PEAK_BINS = 10
"""The peak count rate is measured over this many milliseconds."""


def _sigma(in_boxcar: BoxcarCounts, weights: np.ndarray, deviation: float) -> np.ndarray:
    """Return a boxcar's calibrated SNR for each row of weights, with the drift correction's `deviation`."""
    raw = MatchedFilter(weights).statistic(in_boxcar.counts, in_boxcar.background)
    return gaussian_sigma(raw / deviation, in_boxcar.background, weights)


def _snr_without_best_detector(
    in_boxcar: BoxcarCounts, weights: np.ndarray, deviation: float, groups: Groups
) -> float | None:
    """Return the lowest SNR that remains when any one detector is left out, or None with fewer than two detectors."""
    present = np.unique(groups.detector[in_boxcar.background * weights > 0])
    if len(present) < 2:
        return None
    return float(_sigma(in_boxcar, weights * (groups.detector != present[:, None]), deviation).min())


def _glitch_advantage(excess: Excess) -> float:
    """Return twice the log Bayes factor of a timing glitch over a burst.

    A glitch piles up background events at a wrong time, so its excess has the same pattern as the background.
    """
    glitch = log_likelihoods(excess.in_boxcar, excess.in_boxcar.background[None])[0]
    return 2 * float(glitch - excess.burst_log_evidence)


def _halton(count: int) -> np.ndarray:
    """Return points of the Halton sequence, which fill the unit cube evenly. SciPy's version is in a module that is
    slow to import.
    """
    bases, digit = np.array([2, 3, 5]), np.arange(20)[:, None, None]
    return (np.arange(count)[:, None] // bases**digit % bases / bases ** (digit + 1)).sum(0)


@lru_cache(maxsize=2)
def _particle_spectra(groups: Groups, edges_kev: tuple[tuple[str, tuple[float, ...]], ...], count: int) -> np.ndarray:
    """Return `count` trial spectra for particles, (count, groups), each with the same shape in all the given detectors.

    Each is the typical background spectrum multiplied by a different smooth function of energy.
    """
    bends, spectra = _halton(count) * 2 - 1, np.zeros((count, len(groups)), "f4")
    for name, group_edges_kev in ((name, np.array(group_edges_kev)) for name, group_edges_kev in edges_kev):
        log_energy = np.log(group_edges_kev[1:] * group_edges_kev[:-1] / 60**2) / 2
        # The log of the factor is a cubic in log(E / 60 keV), whose three coefficients are spread up to these limits.
        log_factor = (bends * [2, 0.6, 0.2]) @ log_energy ** np.array([[1], [2], [3]])
        spectra[:, groups.columns(name)] = nominal_rates_hz(name, group_edges_kev) * np.exp(log_factor)
    return spectra


def _particle_advantage(in_boxcar: BoxcarCounts, cutout: Cutout, area_cm2: np.ndarray, groups: Groups) -> float | None:
    """Return twice the log Bayes factor of particle precipitation over a burst, or None with too few NaI detectors.

    Particles come from no single direction, so they give the same spectrum in every NaI detector.
    """
    present = [name for name in NAI if name in cutout.events]
    if len(present) < _FEWEST_NAI_FOR_PARTICLES:
        return None
    edges_kev = tuple((name, tuple(groups.edges_kev(name, cutout.events[name].edges_kev))) for name in present)
    spectra = _particle_spectra(groups, edges_kev, len(area_cm2))
    in_boxcar = in_boxcar.only(groups.detector < len(NAI))
    # Bursts from a few directions also illuminate all NaI detectors equally. Averaging over all spectra and all
    # templates allows for how rare those are.
    exposure_s = in_boxcar.exposure_s.astype("f4")
    particles, bursts = (
        logsumexp(log_likelihoods(in_boxcar, patterns * exposure_s)) for patterns in (spectra, area_cm2)
    )
    return 2 * float(particles - bursts)


def _snr_without_shower(
    cutout: Cutout, width_s: float, in_boxcar: BoxcarCounts, weights: np.ndarray, deviation: float, groups: Groups
) -> float:
    """Return the SNR without the 20 µs that contribute most to it. A cosmic-ray shower puts all its events within such
    a time.
    """
    inside = [events.between(cutout.met - width_s / 2, cutout.met + width_s / 2) for events in cutout.events.values()]
    met = np.concatenate([events.met for events in inside])
    group = np.concatenate([groups.of_channel(events.detector, events.edges_kev)[events.channel] for events in inside])
    order = np.argsort(met)
    met, group = met[order], group[order]
    # The appended zero is the weight of the channels that belong to no group.
    weight_so_far, stops = np.append(0, np.cumsum(np.append(weights, 0)[group])), np.searchsorted(met, met + _SHOWER_S)
    first = np.argmax(weight_so_far[stops] - weight_so_far[:-1])
    shower = np.bincount(group[first : stops[first]], minlength=len(groups) + 1)[:-1]
    return float(_sigma(in_boxcar._replace(counts=in_boxcar.counts - shower), weights[None], deviation)[0])


def snr_above_higher_side(
    trigger: Trigger, in_boxcar: BoxcarCounts, weights: np.ndarray, scanner: Scanner
) -> float | None:
    """Return the trigger's SNR relative to the count rate before it or after it, whichever SNR is lower.

    A burst is above the rate on both sides. An occultation step or a background rise is above only one. The result is
    None for a short trigger with no data on either side.
    """
    measurement, sigmas = trigger.measurement, []
    length_s = max(_SIDE_WIDTHS * measurement["duration"], _SHORTEST_SIDE_S)
    for counts, exposure_s in scanner.background.sides(measurement["start_met"], measurement["stop_met"], length_s):
        exposure_ratio = np.divide(
            in_boxcar.exposure_s, exposure_s, where=exposure_s > 0, out=np.zeros_like(exposure_s)
        )
        if (compared := weights * (exposure_ratio > 0)).any():
            matched = MatchedFilter(compared[None])
            # The side's counts, scaled to the boxcar's exposure, serve as the background. Their noise adds to the
            # variance.
            raw = matched.statistic(
                in_boxcar.counts, counts * exposure_ratio, in_boxcar.background * (1 + exposure_ratio)
            )
            sigmas.append(gaussian_sigma(raw / measurement["drift_deviation"], in_boxcar.background, weights)[0])
        elif measurement["duration"] > _LONGEST_UNBRACKETED_S:
            # Emission that lasts until the data end is what the edge of the South Atlantic Anomaly looks like.
            sigmas.append(0)
    return float(min(sigmas)) if sigmas else None


def _peak_rate_hz(trigger: Trigger, photons: Photons) -> float:
    """Return the highest count rate of all detectors together during a trigger's emission."""
    emission_met = trigger.emission_start_met, trigger.emission_stop_met
    first, stop = (round(met * FINE_BINS_PER_S) - photons.first_bin for met in emission_met)
    edges = np.arange(first - _PEAK_BINS, stop + 2 * _PEAK_BINS, _PEAK_BINS)
    # `photons.firsts` is the cumulative number of photons at each edge of the 1 ms bins.
    return float(np.diff(photons.firsts.take(edges, mode="clip")).max() * FINE_BINS_PER_S / _PEAK_BINS)


def veto_statistics(
    trigger: Trigger, excess: Excess, cutout: Cutout, scanner: Scanner, above_earth: np.ndarray
) -> dict[str, float | None]:
    """Return a trigger's veto statistics, by column name.

    `above_earth` marks the templates whose direction the Earth does not occult at this time.
    """
    measurement, groups, area_cm2 = trigger.measurement, scanner.recording.groups, scanner.templates.area_cm2
    in_boxcar, weights, deviation = excess.in_boxcar, excess.weights, measurement["drift_deviation"]
    # A source below the spacecraft illuminates all NaI detectors equally, but only a brief terrestrial flash can come
    # from there.
    possible = above_earth | (measurement["duration"] <= _LONGEST_FLASH_S)
    # A cosmic ray that causes a spike in one detector also gives events in others, which must not count as confirming
    # the spike.
    # `is_short_binning` picks out the triggers of boxcars below 3 ms, for which those few events matter.
    for_coincidence = (
        without_showers(trigger, in_boxcar, scanner) if is_short_binning(measurement["search_binning"]) else in_boxcar
    )
    return {
        "snr_without_best_detector": _snr_without_best_detector(for_coincidence, weights, deviation, groups),
        "glitch_advantage": _glitch_advantage(excess),
        "particle_advantage": _particle_advantage(in_boxcar, cutout, area_cm2 * possible[:, None], groups),
        "snr_without_shower": _snr_without_shower(cutout, excess.width_s, in_boxcar, weights, deviation, groups),
        "snr_above_higher_side": snr_above_higher_side(trigger, in_boxcar, weights, scanner),
        "peak_rate_hz": _peak_rate_hz(trigger, scanner.photons),
    }
