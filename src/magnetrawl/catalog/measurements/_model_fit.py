"""Turn one model's posterior samples into its columns: parameters, goodness, light curve, durations and fluences.

The window is the time interval that is fitted. "Groups" are channel groups: neighbouring energy channels of one
detector, summed. The fitted direction is the position that the fit assumed, and the possible directions are others that
its error allows.
"""

from typing import Any

import numpy as np

from magnetrawl.catalog.counts import (
    DURATIONS,
    BinnedCounts,
    LightCurve,
    bridged,
    deconvolve,
    fluences_and_durations,
    with_scaled_fluences,
)
from magnetrawl.catalog.fitting import Model, Spectrum, evaluate, goodness_of_fit, in_bands, shift_to_directions
from magnetrawl.catalog.measurements._parameters import are_bounded, blackbody_radius_km, median_columns
from magnetrawl.config import Spectra
from magnetrawl.spectra import PHOTON_MODELS, Posterior, energy_erg, photons_in_band

_KEPT_SPECTRA = 200
"""About this many of the sampled photon spectra are returned under the key `photons`."""
_MIN_T90_BINS = 3
"""A T90 shorter than this many time bins is not resolved, and is not reported."""
_TINY = np.finfo(float).tiny


def _amplitude_ratios(signals: np.ndarray, background: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw each sample's amplitude as a ratio to its best amplitude. The chains sample only the spectral shape."""
    precision = np.sum(signals**2 / (background + signals), axis=1)
    return np.abs(1 + rng.normal(size=len(signals)) / np.sqrt(precision + _TINY)) * (precision > 0)


def _direction_ratios(spectrum: Spectrum, photons: np.ndarray, count_ratios: np.ndarray) -> np.ndarray:
    """Return the expected counts from each possible direction divided by those from the fitted direction.

    The counts include the background, and the shape is (directions, fitted groups).
    """
    by_band, is_fitted = in_bands(photons) @ spectrum.area_cm2, spectrum.background > 0
    from_each = spectrum.background + np.sum(by_band * count_ratios, axis=1)
    return from_each[:, is_fitted] / (spectrum.background + by_band.sum(0))[is_fitted]


def _background_ratios(
    signal: np.ndarray, background: np.ndarray, variance: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw ratios of the true amplitude to the fitted amplitude, given the variance of the estimated background."""
    weights = signal / (background + signal)
    return rng.normal(1, np.sqrt(weights**2 @ variance) / (weights @ signal + _TINY), count)


def _why_no_t90(curve: LightCurve, t90_s: float, binned: BinnedCounts, settings: Spectra) -> str | None:
    """Return the note that says why T90 cannot be measured, or None if it can."""
    if not curve.snr >= settings.min_t90_snr:
        return f"no T90: the fluence has an SNR of only {curve.snr:.1f}"
    is_unresolved = t90_s < _MIN_T90_BINS * binned.bin_s or binned.has_unresolved_dead_time
    return "no T90: it is too short for the time bins" if is_unresolved else None


def model_columns(
    model: Model,
    posterior: Posterior,
    binned: BinnedCounts,
    area_cm2: np.ndarray,
    detector: np.ndarray,
    count_ratios: np.ndarray | None,
    settings: Spectra,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Return one model's columns, without the model's name in their keys.

    `detector` is the number of each channel group's detector. `BurstCounts` describes `binned`, `area_cm2` and
    `count_ratios`. Row 0 of the arrays evaluated here is the sampler's best point, and the rest are its samples.
    """
    spectrum, band_kev = Spectrum.of(binned, area_cm2), settings.fluence_band_kev
    is_fitted = np.asarray(spectrum.background) > 0
    counts, background, fitted_cm2 = (np.asarray(array)[..., is_fitted] for array in spectrum)
    points = np.concatenate([posterior.best[None], posterior.points.reshape(-1, len(model.priors))])
    parameters, log_likelihood, photons, norms = (
        np.asarray(array, float) for array in evaluate(model, spectrum, points)
    )
    best, erg_cm2 = log_likelihood.argmax(), energy_erg(photons, band_kev)
    is_bounded = are_bounded(points[1:], log_likelihood[1:], log_likelihood[best], settings.min_bound_sigma)

    signals = photons[1:] @ fitted_cm2
    amplitudes = _amplitude_ratios(signals, background, rng)
    direction_ratios = None if count_ratios is None else _direction_ratios(spectrum, photons[best], count_ratios)
    expected = background + amplitudes[:, None] * signals
    # `background_noise` is the variance of the estimated background counts, divided by those counts.
    background_variance = np.asarray(spectrum.background * binned.background_noise)[is_fitted]
    goodness = goodness_of_fit(counts, expected, detector[is_fitted], rng, direction_ratios, background_variance)

    samples, sampled_photons, norms, fluence_ratios = parameters[1:], photons[1:], norms[1:], np.ones(1)
    # For an uncertain position, shift each sample to one of the possible directions, and rescale its amplitude so that
    # it has the fluence for that direction.
    if count_ratios is not None:
        points[1:], fluence_ratios = shift_to_directions(spectrum, points[1:], photons[1:], erg_cm2[1:], count_ratios)
        samples, _, sampled_photons, norms = (
            np.asarray(array, float)[1:] for array in evaluate(model, spectrum, points)
        )
        moved_erg_cm2 = erg_cm2[1:] * np.resize(fluence_ratios, len(samples))
        amplitudes *= moved_erg_cm2 / (energy_erg(sampled_photons, band_kev) + _TINY)

    # The Bayesian information criterion. The amplitude counts as one more parameter.
    bic = (len(model.priors) + 1) * np.log(is_fitted.sum()) - 2 * log_likelihood[best]
    columns = {"bic": bic, "converged_fit": posterior.converged}
    columns |= {"goodness": goodness.overall, "detector_goodness": goodness.by_detector}
    columns |= {"log_likelihood": log_likelihood[1:], "chains": len(posterior.points), "best_photons": photons[best]}
    columns["counts"] = photons[best] @ spectrum.area_cm2
    columns["expected"] = spectrum.background + columns["counts"]
    columns["photons"] = (amplitudes[:, None] * sampled_photons)[:: max(len(samples) // _KEPT_SPECTRA, 1)]
    for index, name in enumerate(model.parameter_names):
        columns |= {name: samples[:, index], f"{name}_max": parameters[best, index]}
        columns |= median_columns(name, samples[:, index]) | {f"{name}_is_bounded": bool(is_bounded[index])}
    columns["norm"] = amplitudes * norms / (binned.bin_s * len(binned.counts))
    columns |= median_columns("norm", columns["norm"])
    if not photons[best].any():
        return columns | {"fit_note": "no T90 or fluence: the window holds no excess"}

    curve, drawn = deconvolve(binned, photons[best] @ area_cm2), rng.choice(len(samples), settings.bootstraps)
    in_band = {"fluence": erg_cm2, "photon_fluence": photons_in_band(photons, band_kev)}
    fluences = {name: (values[best], values[1:][drawn]) for name, values in in_band.items()}
    if curve.snr < settings.min_t90_snr:
        # In noise, most sampled spectra have a best amplitude of zero, which would make the lower error vanish.
        fluences = {name: (at_best, np.maximum(sampled, at_best)) for name, (at_best, sampled) in fluences.items()}
    columns |= fluences_and_durations(curve, binned.bin_s, fluences, settings.t90_margin, rng)
    # If the effective area peaks at the fitted direction, every other direction raises the fluence. A one-sided error
    # would then miss the truth, so each ratio is also applied as its inverse.
    columns = with_scaled_fluences(columns, np.append(fluence_ratios, 1 / fluence_ratios))
    if background_variance.any():
        ratios = _background_ratios(photons[best] @ fitted_cm2, background, background_variance, len(drawn), rng)
        columns = with_scaled_fluences(columns, ratios)
    # `fluence_bridged` is the fluence with the light curve's data gaps filled by interpolation.
    columns |= {"fluence_snr": curve.snr, "fluence_bridged": erg_cm2[best] * bridged(curve.fraction).sum()}
    columns["flux"], columns["flux_err"] = np.array(curve) * erg_cm2[best] / binned.bin_s
    if note := _why_no_t90(curve, columns["t90"], binned, settings):
        columns |= dict.fromkeys(DURATIONS) | {"fit_note": note}
    return columns


def radius_columns(name: str, fit: dict[str, Any], window_s: float, is_given: bool) -> dict[str, Any]:
    """Return the radii of a model's blackbodies, for their mean flux over T90 or over an interval that the user gave.

    `window_s` is the length of the window.
    """
    model = PHOTON_MODELS[name]
    if not is_given and fit.get("t90") is None:
        return {}
    norms = fit["norm"]
    # `norm` is a mean over the whole window. It becomes the mean over T90, which has 90% of the fluence.
    if not is_given:
        # A bootstrap of a faint burst can have a T90 of zero, which must not be divided by.
        t90s = np.resize(fit["t90_resampled"], len(norms)).clip(min=fit["t90"] / 100)
        norms = norms * 0.9 * window_s / t90s
    columns: dict[str, Any] = {}
    # Each blackbody has the name of its radius, and a function that gives the factor from `norm` to its own norm.
    for radius, factor_of in model.blackbodies:
        factor = factor_of(*(fit[parameter.name] for parameter in model.parameters))
        columns |= median_columns(f"{radius}_10kpc", blackbody_radius_km(norms * factor))
    return columns
