"""p_src, the probability that an image peak is a real counterpart (paper Eq. 6 and 7)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize
from scipy.special import softmax
from scipy.stats import norm

from magnetrawl.config import Counterparts, Systematics
from magnetrawl.errors import InputError
from magnetrawl.sky import fisher_log_density, statistical_variance_deg2
from magnetrawl.stats import mixture_weights

_NOISE_PEAKS_PER_SR = 4.7
_NOISE_SNR, _NOISE_SCATTER = 4.4, 0.62
_SPIKE_SHARE, _SPIKE_INDEX = 2e-3, 6
"""Noise peaks as measured in empty images: their density on axis, the Gaussian that their SNRs follow above 4, and
a power-law tail that allows for images of few counts and for real backgrounds."""
_FAINTEST_SNR = 4
_SOURCE_INDEX = 0.8
"""Counterparts are taken to follow N(>SNR) ∝ SNR to minus this power."""
_PRIOR_IMAGES = np.array([1.0, 1.0])
_MAX_GRID_SNR = 15
_NOISE_BINS, _NOISE_PASSES = 60, 3
_KNOTS_DEG = np.array([0, 5, 10, 15, 20, 30, 45])
_PIVOT_SNR, _MAX_FITTED_SNR = 10, 50
_TURNOVER_LOG_SNR = 0.2
"""The number of counterparts may turn over within about this far of the threshold, in the logarithm of the SNR."""
_SNR_SCATTERS, _PLACE_SCATTER = np.array([2, 1, 0.5, 1.5]), 0.5
"""The refit's Gaussian priors around the analytic log odds: for the terms in SNR, and at each knot in offset."""
_BINS_PER_SIGMA = 4
_PRIOR_GRID = np.linspace(-4, 4, 33)


class SourceProbability(NamedTuple):
    psource: np.ndarray
    model: str
    alpha: float | None


def noise_density(snr: np.ndarray, off_axis_deg: np.ndarray) -> np.ndarray:
    """Noise peaks in one image, per steradian and unit of SNR. They lie evenly in the tangent plane."""
    core = norm.pdf(snr, _NOISE_SNR, _NOISE_SCATTER) / norm.sf(_FAINTEST_SNR, _NOISE_SNR, _NOISE_SCATTER)
    return (
        _NOISE_PEAKS_PER_SR
        * (core + _SPIKE_SHARE * _power_law(snr, _SPIKE_INDEX))
        / np.cos(np.radians(off_axis_deg)) ** 3
    )


def _power_law(snr: np.ndarray, index: float) -> np.ndarray:
    return index / _FAINTEST_SNR * (snr / _FAINTEST_SNR) ** -(index + 1)


def _on_sky(peaks: pd.DataFrame, systematics: Systematics) -> np.ndarray:
    """The density per steradian of a counterpart at each peak's offset from the GBM position."""
    variance_deg2 = statistical_variance_deg2(peaks, systematics.default_error_deg)
    cosine = np.cos(np.radians(peaks["offset_deg"].to_numpy()))
    densities = [
        share * np.exp(fisher_log_density(cosine, variance_deg2 + sigma_deg**2))
        for share, sigma_deg in systematics.single_burst_components
    ]
    return np.sum(densities, axis=0)


def _analytic_odds(peaks: pd.DataFrame, n_images: int, systematics: Systematics) -> np.ndarray:
    """Counterparts scattered by the GBM error, against noise peaks spread evenly. Their share of images is fitted."""
    snr, off_axis_deg = peaks["snr"].to_numpy(), peaks["off_axis_deg"].to_numpy()
    ratio = _on_sky(peaks, systematics) * _power_law(snr, _SOURCE_INDEX) / noise_density(snr, off_axis_deg)

    of_images = pd.Series(ratio, peaks.index)[peaks["on_time"]].groupby(peaks["image_id"]).sum().to_numpy()
    of_images = np.pad(of_images, (0, n_images - len(of_images)))
    share = mixture_weights(np.column_stack([of_images, np.ones(n_images)]), _PRIOR_IMAGES)[0]
    return share * ratio


def _noise_snr_density(peaks: pd.DataFrame) -> np.ndarray:
    """Of noise peaks, at each peak's SNR. It does not depend on the offset, so every background peak measures it."""
    background = peaks["snr"][~peaks["on_time"]]
    faintest = min(peaks["snr"].min(), _MAX_GRID_SNR / 2)
    # The bins are finest at the threshold, where peaks are many and their density turns fastest.
    edges = faintest * (_MAX_GRID_SNR / faintest) ** (np.linspace(0, 1, _NOISE_BINS + 1) ** 2)
    centres, on_axis = np.sqrt(edges[1:] * edges[:-1]), np.zeros(1)
    expected = noise_density(centres, on_axis) * np.diff(edges)
    measured = gaussian_filter(1.0 * np.histogram(background, edges)[0], 1, mode="constant") + 0.5
    # Smoothing raises a steep tail, and cancels only if the model is as steep as the counts. Each pass gets closer.
    ratio = np.ones(_NOISE_BINS)
    for _ in range(_NOISE_PASSES):
        modelled = ratio * expected / expected.sum() * len(background)
        ratio *= measured / (gaussian_filter(modelled, 1, mode="constant") + 0.5)
    correction = np.exp(np.interp(peaks["snr"], centres, np.log(ratio)))
    return correction * noise_density(peaks["snr"].to_numpy(), on_axis) / expected.sum()


def _snr_terms(snr: np.ndarray, faintest: float) -> np.ndarray:
    """A level, a change of the power law's index, a curvature, and a turnover toward the threshold."""
    log_snr, turnover = np.log(snr / _PIVOT_SNR), (snr / faintest) ** (-1 / _TURNOVER_LOG_SNR)
    return np.column_stack([np.ones(len(snr)), log_snr, log_snr**2, turnover]) * _SNR_SCATTERS


def _refitted_odds(peaks: pd.DataFrame, alpha: float, systematics: Systematics) -> np.ndarray:
    """The analytic odds, with the counterparts' spread in SNR and in offset fitted to both samples.

    A peak at a given place is noise of the background sample, on-time noise or a counterpart, in the ratio 1/α : 1 :
    odds. The bright peaks show how counterparts scatter. The faint ones are a small excess over many chance peaks, so
    their number needs both the SNRs at each offset and the numbers in the two samples.
    """
    snr, on_time = peaks["snr"].to_numpy(), peaks["on_time"].to_numpy()
    faintest = min(snr.min(), _MAX_FITTED_SNR / 2)
    log_cube = 3 * np.log(np.cos(np.radians(peaks["off_axis_deg"].to_numpy())))
    knots = [np.interp(peaks["offset_deg"], _KNOTS_DEG, height) for height in np.eye(len(_KNOTS_DEG))]
    place_terms = _PLACE_SCATTER * np.column_stack([*knots, log_cube + 1])
    by_place = _on_sky(peaks, systematics) * np.exp(log_cube) / _NOISE_PEAKS_PER_SR
    terms = np.hstack([place_terms, _snr_terms(snr.clip(max=_MAX_FITTED_SNR), faintest)])
    odds = by_place * _power_law(snr, _SOURCE_INDEX) / _noise_snr_density(peaks)

    edges = np.geomspace(faintest, _MAX_FITTED_SNR, 200)
    grid = np.sqrt(edges[1:] * edges[:-1])
    grid_terms, by_snr = _snr_terms(grid, faintest), _power_law(grid, _SOURCE_INDEX) * np.diff(edges)
    is_fitted = snr < _MAX_FITTED_SNR
    on_time_terms, on_time_odds = terms[is_fitted & on_time], odds[is_fitted & on_time]
    place_terms, by_place = place_terms[is_fitted], by_place[is_fitted]
    n_background = np.sum(is_fitted & ~on_time)

    def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the log posterior of each peak's SNR and sample given its place, and its gradient."""
        # α is fitted too, since all the peaks fix it better than the background region. Its step is about its error.
        tilt, log_background = parameters[:-1], parameters[-1] / np.sqrt(n_background) - np.log(alpha)
        of_place, of_snr = np.split(tilt, [place_terms.shape[1]])
        snrs = by_snr * np.exp(grid_terms @ of_snr)
        at_any_snr = by_place * np.exp(place_terms @ of_place) * snrs.sum()
        at_own_snr = on_time_odds * np.exp(on_time_terms @ tilt)
        total = np.exp(log_background) + 1 + at_any_snr
        expected = at_any_snr / total
        rise = np.append(expected @ place_terms, expected.sum() * snrs @ grid_terms / snrs.sum())
        background_rise = (np.sum(np.exp(log_background) / total) - n_background) / np.sqrt(n_background)
        return (
            np.log(total).sum() - np.log1p(at_own_snr).sum() - n_background * log_background + tilt @ tilt / 2,
            np.append(rise - (at_own_snr / (1 + at_own_snr)) @ on_time_terms + tilt, background_rise),
        )

    bounds = [(-5, 5)] * terms.shape[1] + [(-np.inf, np.inf)]
    # The cost grows with the number of peaks, so the usual relative tolerance would stop the fit early.
    fit = minimize(cost, np.zeros(len(bounds)), jac=True, bounds=bounds, options={"ftol": 1e-11})
    return odds * np.exp(terms @ fit.x[:-1])


def _in_background_region(peaks: pd.DataFrame, settings: Counterparts) -> tuple[int, int]:
    inside = peaks["snr"].between(*settings.alpha_snr) & peaks["offset_deg"].between(*settings.alpha_offset_deg)
    return int((inside & peaks["on_time"]).sum()), int((inside & ~peaks["on_time"]).sum())


def _under_kernel(peaks: pd.DataFrame, weights: np.ndarray, settings: Counterparts) -> np.ndarray:
    """The sum of weights around each peak, under a Gaussian of height one: binned, smoothed and read off a spline."""
    points = np.column_stack([np.log(peaks["snr"].clip(upper=_MAX_GRID_SNR)), peaks["offset_deg"]])
    steps = np.array([settings.smoothing_log_snr, settings.smoothing_deg]) / _BINS_PER_SIGMA
    lows, highs = (min(points[:, 0].min(), np.log(_FAINTEST_SNR)), 0), (np.log(_MAX_GRID_SNR), 180)
    edges = [np.arange(low, high + 4 * step, step) for low, high, step in zip(lows, highs, steps, strict=True)]
    smoothed = gaussian_filter(np.histogramdd(points, edges, weights=weights)[0], _BINS_PER_SIGMA)
    spline = RectBivariateSpline(*((edge[1:] + edge[:-1]) / 2 for edge in edges), smoothed)
    return (2 * np.pi * _BINS_PER_SIGMA**2 * spline.ev(*points.T)).clip(min=1e-30)


def _empirical(peaks: pd.DataFrame, region: tuple[int, int], odds: np.ndarray, settings: Counterparts) -> np.ndarray:
    """Eq. 6 as a posterior mean, given the two densities and a prior around the model's odds.

    The plain difference is mostly counting noise wherever chance peaks dominate, and its positive half would pass for
    counterparts.
    """
    on_time, alpha = peaks["on_time"].to_numpy(), region[0] / region[1]
    # A peak is no evidence for itself. Counts under the kernel have the relative variance of twice as many.
    counts = np.array([2 * (_under_kernel(peaks, 1.0 * each, settings) - each) for each in (on_time, ~on_time)])
    counts = counts.clip(min=0) * (peaks["snr"].to_numpy() < _MAX_GRID_SNR)
    # The comparison is no more exact than α.
    counts /= 1 + counts.sum(0) / sum(region)
    # The odds change steeply within the kernel, so the counts are compared with the model smoothed in the same way.
    signal, noise = (_under_kernel(peaks, on_time * part / (1 + odds), settings) for part in (odds, 1))

    factor = np.exp(settings.analytic_scatter * _PRIOR_GRID[:, None])
    observed_per_background = alpha * (1 + factor * signal / noise)
    log_likelihood = counts[0] * np.log(observed_per_background) - counts.sum(0) * np.log1p(observed_per_background)
    weights = softmax(log_likelihood - _PRIOR_GRID[:, None] ** 2 / 2, axis=0)
    return (weights * factor * odds / (1 + factor * odds)).sum(0).clip(max=1)


def source_probability(
    peaks: pd.DataFrame, n_images: int, settings: Counterparts, systematics: Systematics
) -> SourceProbability:
    """For the peaks of so many on-time images and their background sample, with the GBM offset and area."""
    on_time, background = _in_background_region(peaks, settings)
    if settings.model == "empirical" and not (on_time and background):
        raise InputError("config", "counterparts.model is empirical, but the background region lacks peaks; use auto")
    if settings.model == "analytic" or (
        settings.model == "auto" and min(on_time, background) < settings.min_alpha_peaks
    ):
        odds = _analytic_odds(peaks, n_images, systematics)
        return SourceProbability(odds / (1 + odds), "analytic", None)
    alpha = on_time / background
    psource = _empirical(peaks, (on_time, background), _refitted_odds(peaks, alpha, systematics), settings)
    return SourceProbability(psource, "empirical", alpha)
