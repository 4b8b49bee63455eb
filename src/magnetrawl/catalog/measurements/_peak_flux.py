"""Measure a burst's peak fluxes: its highest mean flux over any interval of a given length, the time scale.

The window is the time interval of the burst's spectral fit. "Groups" are channel groups: neighbouring energy channels
of one detector, summed.
"""

from typing import Any, NamedTuple

import numpy as np

from magnetrawl.catalog.counts import MIN_BIN_S, in_time_bins
from magnetrawl.catalog.window import Extent
from magnetrawl.gbm import Groups
from magnetrawl.records import Cutout
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, energy_erg, photons_in_band
from magnetrawl.tables import PEAK_FLUXES

_MOST_STEPS, _FEWEST_STEPS, _MAX_BINS = 64, 4, 20_000
"""The interval slides in `_MOST_STEPS` steps per time scale, or in fewer if the window would then have more than
`_MAX_BINS` bins. With fewer than `_FEWEST_STEPS` steps, the peak flux is not measured.
"""
_NOISE_DRAWS = 50
"""The number of times that noise is added to a light curve, to measure the bias of its maximum."""
_BIAS_PER_RISE = 1 / (2 ** (2 / 3) - 1)
"""The bias of a noisy maximum, divided by how much the maximum rises when the same noise is added again.

Noise raises a smooth peak by an amount proportional to σ^(4/3), and adding the noise again multiplies σ by √2.
"""


class _Weights(NamedTuple):
    """The weights that turn net counts by channel group into an amplitude and a hardness. Each array is (groups,)."""

    signal: np.ndarray
    """The fitted counts before dead time."""
    amplitude: np.ndarray
    """The weighted sum of the net counts is the amplitude of the fitted spectrum."""
    hardness: np.ndarray
    """The weighted sum of the net counts is that amplitude times the change of the spectrum's photon index."""


def _weights(photons: np.ndarray, area_cm2: np.ndarray, expected: np.ndarray) -> _Weights:
    """Find the least-squares weights for a model that is the fitted spectrum times a power law of small index."""
    templates = np.array([photons, photons * np.log(PHOTON_ENERGIES_KEV)]) @ area_cm2
    weighted = np.divide(templates, expected, where=expected > 0, out=np.zeros_like(templates))
    hardness = (np.linalg.pinv(weighted @ templates.T) @ weighted)[1]
    return _Weights(templates[0], weighted[0] / (weighted[0] @ templates[0]), hardness)


def _light_curves(
    cutout: Cutout, groups: Groups, edges_s: np.ndarray, weights: _Weights
) -> tuple[np.ndarray, np.ndarray]:
    """Return the amplitude and the hardness in each time bin, (2, bins), and their covariance, (2, 2, bins).

    Both are corrected for dead time and data gaps.
    """
    pair = np.array([weights.amplitude, weights.hardness])
    excess, covariance = np.zeros((2, len(edges_s) - 1)), np.zeros((2, 2, len(edges_s) - 1))
    recorded_fraction = np.zeros(len(edges_s) - 1)
    for name, events in cutout.events.items():
        columns = groups.columns(name)
        if not weights.amplitude[columns].any():
            continue
        # The padded zero is the weight of the channels that belong to no group.
        by_channel = np.pad(pair, ((0, 0), (0, 1)))[:, groups.of_channel(name, events.edges_kev)]
        time_bin, channel, live_s = in_time_bins(events, cutout.met + edges_s)
        relative = cutout.relative_background(name, cutout.met + edges_s)
        excess -= np.outer(by_channel @ cutout.true_background_hz(name), live_s * relative)
        for first, event_weights in enumerate(by_channel[:, channel]):
            excess[first] += np.bincount(time_bin, event_weights, len(live_s))
            for second in range(2):
                covariance[first, second] += np.bincount(
                    time_bin, event_weights * by_channel[second, channel], len(live_s)
                )
        recorded_fraction += live_s / np.diff(edges_s) * (weights.amplitude[columns] @ weights.signal[columns])
    scale = np.divide(1, recorded_fraction, where=recorded_fraction > 0, out=np.zeros_like(recorded_fraction))
    return excess * scale, covariance * scale**2


def _running_sums(values: np.ndarray, length: int) -> np.ndarray:
    """Return the sum of every run of `length` consecutive values on the last axis, or of all if there are fewer."""
    cumulative = np.cumsum(np.insert(values, 0, 0, axis=-1), axis=-1)
    length = min(length, values.shape[-1])
    return cumulative[..., length:] - cumulative[..., :-length]


def highest_sum(values: np.ndarray, variances: np.ndarray, length: int, rng: np.random.Generator) -> tuple[int, float]:
    """Find the highest sum of `length` consecutive noisy bins.

    Return the index of its first bin, and the sum corrected for the upward bias that comes from picking the highest.
    """
    sums = _running_sums(values, length)
    noise = _running_sums(rng.normal(0, np.sqrt(variances), (_NOISE_DRAWS, len(values))), length)
    rise = np.mean([(sums + noise).max(1), (sums - noise).max(1)]) - sums.max()
    return int(sums.argmax()), float(sums.max() - _BIAS_PER_RISE * rise)


def peak_fluxes(
    cutout: Cutout,
    groups: Groups,
    extent: Extent,
    area_cm2: np.ndarray,
    fit: dict[str, Any],
    band_kev: tuple[float, float],
    rng: np.random.Generator,
) -> dict[str, float]:
    """Return the columns of the peak fluxes that can be measured.

    Each peak flux is the fraction of the photon or energy fluence that arrived in the peak interval, times that
    fluence, divided by the time scale. A burst is often hardest at its peak, so the fraction allows for a change of the
    photon index. `fit` contains the best model's columns, with the final errors.
    """
    photons, (start_s, stop_s) = fit["best_photons"], extent.window_s
    weights, columns = _weights(photons, area_cm2, fit["expected"]), {}
    # The derivative of the spectrum with respect to its photon index. The hardness is this component's amplitude.
    tilted = photons * np.log(PHOTON_ENERGIES_KEV)
    for name, timescale_s, fluence_name in PEAK_FLUXES:
        steps = int(min(_MOST_STEPS, round(timescale_s / MIN_BIN_S), _MAX_BINS * timescale_s / (stop_s - start_s)))
        # `is_given` means that the user chose the window. The burst may continue outside it, so a time scale longer
        # than the window cannot be measured.
        if steps < _FEWEST_STEPS or (extent.is_given and stop_s - start_s < 0.999 * timescale_s):
            continue
        bin_s = timescale_s / steps
        edges_s = np.append(np.arange(start_s, max(stop_s - bin_s / 2, start_s + 1e-6), bin_s), stop_s)
        (amplitude, hardness), covariance = _light_curves(cutout, groups, edges_s, weights)

        in_band = energy_erg if fluence_name == "fluence" else photons_in_band
        tilt_in_amplitude = weights.amplitude @ (tilted @ area_cm2)
        # These coefficients combine a bin's amplitude and hardness into its share of the fluence in the band.
        mixture = np.array([1, in_band(tilted, band_kev) / in_band(photons, band_kev) - tilt_in_amplitude])
        # Only the hardness relative to the window's mean counts, since the fluence already reflects that mean.
        fractions = (amplitude + mixture[1] * (hardness - amplitude * hardness.sum())) / amplitude.sum()
        variances = np.einsum("i,ijk,j", mixture, covariance, mixture).clip(min=0)
        first, fraction = highest_sum(fractions, variances, steps, rng)
        peak = slice(first, first + steps)
        # Skip a peak without an excess, or one stored only as counts in bins longer than half the time scale.
        if fraction <= 0 or cutout.resolution_s(edges_s[first], edges_s[first] + timescale_s) > timescale_s / 2:
            continue
        # Subtracting the window's mean hardness cancels part of the peak's own noise in the hardness.
        variance = variances[peak].sum() - min(fraction, 1) * mixture[1] ** 2 * covariance[1, 1, peak].sum()
        variance = max(variance, covariance[0, 0, peak].sum())

        fluence = fit[fluence_name]
        columns[name] = fraction * fluence / timescale_s
        for side in ("err_plus", "err_minus"):
            # Without its counting noise, the fluence's error comes from the spectrum, the model and the position.
            # The peak flux has that relative error too.
            relative_variance = max((fit[f"{fluence_name}_{side}"] / fluence) ** 2 - fit["fluence_snr"] ** -2, 0)
            columns[f"{name}_{side}"] = np.sqrt(variance + fraction**2 * relative_variance) * fluence / timescale_s
    return columns
