"""Compute p_src, the probability that a peak in a BAT image is a real counterpart (paper Eq. 6 and 7).

The analytic model, for small runs, compares the expected counterparts with the known distribution of noise peaks. The
empirical model also uses the run's background images. α is the ratio of on-time to background noise peaks.

An on-time image is made at a GBM trigger's time, and a background image at an unrelated time. A peak's offset is its
angle from the trigger's GBM position. The background region is the range of SNR and offset in which nearly all peaks
are noise, and α is measured there.
"""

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
_SPIKE_FRACTION, _SPIKE_INDEX = 2e-3, 6
"""The distribution of noise peaks, as measured in empty images.

It has a density on axis, a Gaussian distribution of the SNRs above 4, and a power-law tail that allows for images with
few counts and for real backgrounds.
"""
_FAINTEST_SNR = 4
"""The SNR above which the densities of noise peaks and of counterparts are normalized."""
_SOURCE_INDEX = 0.8
"""The counterparts are assumed to follow N(>SNR) ∝ SNR to the power of minus this index."""
_PRIOR_IMAGES = np.array([1.0, 1.0])
"""The prior on the fraction of images with a counterpart: one imaginary image with a counterpart, and one without."""
_MAX_GRID_SNR = 15
"""The histograms of peaks end at this SNR. Brighter peaks are too rare to count, so the model alone gives their p_src.
"""
_NOISE_BINS, _NOISE_PASSES = 60, 3
"""The number of SNR bins in the histogram of noise peaks, and of passes in which the model is corrected to match it."""
_KNOTS_DEG = np.array([0, 5, 10, 15, 20, 30, 45])
"""The correction to the log odds is linear in the offset between these offsets."""
_PIVOT_SNR, _MAX_FITTED_SNR = 10, 50
"""The SNR at which the correction's slope and curvature terms are zero, and the highest SNR that enters the fit."""
_TURNOVER_LOG_SNR = 0.2
"""The scale, in the logarithm of the SNR, over which the number of counterparts may turn over near the threshold."""
_SNR_SCATTERS, _POSITION_SCATTER = np.array([2, 1, 0.5, 1.5]), 0.5
"""The σ of the Gaussian priors on corrections to the analytic log odds, for the terms in SNR and in position."""
_BINS_PER_SIGMA = 4
"""The number of histogram bins in one σ of the smoothing kernel."""
_PRIOR_GRID = np.linspace(-4, 4, 33)
"""The trial corrections to a peak's log odds, in units of the σ of their prior (the setting `analytic_scatter`)."""


class SourceProbability(NamedTuple):
    """The p_src of each peak, the name of the model that gave it, and α, which is None for the analytic model."""

    psource: np.ndarray
    model: str
    alpha: float | None


def noise_density(snr: np.ndarray, off_axis_deg: np.ndarray) -> np.ndarray:
    """Return the expected noise peaks per image, per steradian and unit SNR. They are uniform in the tangent plane."""
    core = norm.pdf(snr, _NOISE_SNR, _NOISE_SCATTER) / norm.sf(_FAINTEST_SNR, _NOISE_SNR, _NOISE_SCATTER)
    return (
        _NOISE_PEAKS_PER_SR
        * (core + _SPIKE_FRACTION * _power_law(snr, _SPIKE_INDEX))
        / np.cos(np.radians(off_axis_deg)) ** 3
    )


def _power_law(snr: np.ndarray, index: float) -> np.ndarray:
    """Return the probability density of SNRs that follow N(>SNR) ∝ SNR^−index above `_FAINTEST_SNR`."""
    return index / _FAINTEST_SNR * (snr / _FAINTEST_SNR) ** -(index + 1)


def _counterpart_density(peaks: pd.DataFrame, systematics: Systematics) -> np.ndarray:
    """Return the probability density per steradian of a counterpart at each peak's offset from the GBM position."""
    # GBM's systematic error is a sum of Gaussians, and the trigger's statistical error is added to each. A Fisher
    # distribution is the sphere's analogue of a Gaussian.
    variance_deg2 = statistical_variance_deg2(peaks, systematics.default_error_deg)
    cosine = np.cos(np.radians(peaks["offset_deg"].to_numpy()))
    densities = [
        fraction * np.exp(fisher_log_density(cosine, variance_deg2 + sigma_deg**2))
        for fraction, sigma_deg in systematics.single_burst_components
    ]
    return np.sum(densities, axis=0)


def _analytic_odds(peaks: pd.DataFrame, n_images: int, systematics: Systematics) -> np.ndarray:
    """Return the odds that each peak is a counterpart, scattered by GBM's position error, and not a noise peak.

    The fraction of the on-time images that contain a counterpart is fitted.
    """
    snr, off_axis_deg = peaks["snr"].to_numpy(), peaks["off_axis_deg"].to_numpy()
    ratio = _counterpart_density(peaks, systematics) * _power_law(snr, _SOURCE_INDEX) / noise_density(snr, off_axis_deg)

    # The sum over an image's peaks is its likelihood ratio for containing a counterpart.
    of_images = pd.Series(ratio, peaks.index)[peaks["on_time"]].groupby(peaks["image_id"]).sum().to_numpy()
    # An image without peaks has a ratio of zero.
    of_images = np.pad(of_images, (0, n_images - len(of_images)))
    # This fits the images as a mixture of those with a counterpart and those without, whose likelihood ratio is one.
    fraction = mixture_weights(np.column_stack([of_images, np.ones(n_images)]), _PRIOR_IMAGES)[0]
    return fraction * ratio


def _noise_snr_density(peaks: pd.DataFrame) -> np.ndarray:
    """Return the probability density of the noise peaks' SNRs, at each peak's SNR.

    This distribution does not depend on the offset, so it is measured from all background peaks.
    """
    background = peaks["snr"][~peaks["on_time"]]
    faintest = min(peaks["snr"].min(), _MAX_GRID_SNR / 2)
    # The bins are finest at the threshold, where there are many peaks and their density changes fastest.
    edges = faintest * (_MAX_GRID_SNR / faintest) ** (np.linspace(0, 1, _NOISE_BINS + 1) ** 2)
    centres, on_axis = np.sqrt(edges[1:] * edges[:-1]), np.zeros(1)
    expected = noise_density(centres, on_axis) * np.diff(edges)
    # Half a count is added to the measured and the modelled bins, so that empty bins give a finite ratio.
    measured = gaussian_filter(1.0 * np.histogram(background, edges)[0], 1, mode="constant") + 0.5
    # Smoothing raises a steep tail. This bias cancels in the ratio only if the model is as steep as the counts, so the
    # model is corrected over several passes.
    ratio = np.ones(_NOISE_BINS)
    for _ in range(_NOISE_PASSES):
        modelled = ratio * expected / expected.sum() * len(background)
        ratio *= measured / (gaussian_filter(modelled, 1, mode="constant") + 0.5)
    correction = np.exp(np.interp(peaks["snr"], centres, np.log(ratio)))
    return correction * noise_density(peaks["snr"].to_numpy(), on_axis) / expected.sum()


def _snr_terms(snr: np.ndarray, faintest: float) -> np.ndarray:
    """Return the terms in SNR that correct the log odds: a constant, a slope, a curvature and a low-SNR turnover."""
    log_snr, turnover = np.log(snr / _PIVOT_SNR), (snr / faintest) ** (-1 / _TURNOVER_LOG_SNR)
    return np.column_stack([np.ones(len(snr)), log_snr, log_snr**2, turnover]) * _SNR_SCATTERS


def _refitted_odds(peaks: pd.DataFrame, alpha: float, systematics: Systematics) -> np.ndarray:
    """Return the analytic odds after fitting the counterparts' distributions in SNR and offset to both samples.

    A peak at a given position is background noise, on-time noise or a counterpart, in the ratio 1/α : 1 : odds. The
    bright peaks show how counterparts scatter in offset. The faint counterparts are a small excess over many noise
    peaks, so finding their number needs both the SNRs at each offset and the sizes of the two samples.
    """
    snr, on_time = peaks["snr"].to_numpy(), peaks["on_time"].to_numpy()
    faintest = min(snr.min(), _MAX_FITTED_SNR / 2)
    # The density of noise peaks per steradian grows as 1/cos³ of the angle from BAT's axis.
    log_cube = 3 * np.log(np.cos(np.radians(peaks["off_axis_deg"].to_numpy())))
    # Each of these terms is one at its own offset in `_KNOTS_DEG`, and falls linearly to zero at the neighbouring ones.
    knots = [np.interp(peaks["offset_deg"], _KNOTS_DEG, height) for height in np.eye(len(_KNOTS_DEG))]
    position_terms = _POSITION_SCATTER * np.column_stack([*knots, log_cube + 1])
    by_position = _counterpart_density(peaks, systematics) * np.exp(log_cube) / _NOISE_PEAKS_PER_SR
    terms = np.hstack([position_terms, _snr_terms(snr.clip(max=_MAX_FITTED_SNR), faintest)])
    odds = by_position * _power_law(snr, _SOURCE_INDEX) / _noise_snr_density(peaks)

    # The counterparts' distribution is integrated over SNR on this grid.
    edges = np.geomspace(faintest, _MAX_FITTED_SNR, 200)
    grid = np.sqrt(edges[1:] * edges[:-1])
    grid_terms, by_snr = _snr_terms(grid, faintest), _power_law(grid, _SOURCE_INDEX) * np.diff(edges)
    is_fitted = snr < _MAX_FITTED_SNR
    on_time_terms, on_time_odds = terms[is_fitted & on_time], odds[is_fitted & on_time]
    position_terms, by_position = position_terms[is_fitted], by_position[is_fitted]
    n_background = np.sum(is_fitted & ~on_time)

    def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the log posterior of each peak's SNR and sample given its position, and its gradient."""
        # α is fitted too, since all the peaks constrain it better than the background region alone. Its parameter is
        # scaled by its approximate error.
        coefficients, log_background = parameters[:-1], parameters[-1] / np.sqrt(n_background) - np.log(alpha)
        of_position, of_snr = np.split(coefficients, [position_terms.shape[1]])
        snrs = by_snr * np.exp(grid_terms @ of_snr)
        # These are the odds of a counterpart at each peak's position: summed over all SNRs, and at the peak's own SNR.
        at_any_snr = by_position * np.exp(position_terms @ of_position) * snrs.sum()
        at_own_snr = on_time_odds * np.exp(on_time_terms @ coefficients)
        total = np.exp(log_background) + 1 + at_any_snr
        expected = at_any_snr / total
        gradient = np.append(expected @ position_terms, expected.sum() * snrs @ grid_terms / snrs.sum())
        background_gradient = (np.sum(np.exp(log_background) / total) - n_background) / np.sqrt(n_background)
        return (
            np.log(total).sum()
            - np.log1p(at_own_snr).sum()
            - n_background * log_background
            + coefficients @ coefficients / 2,
            np.append(gradient - (at_own_snr / (1 + at_own_snr)) @ on_time_terms + coefficients, background_gradient),
        )

    bounds = [(-5, 5)] * terms.shape[1] + [(-np.inf, np.inf)]
    # The cost grows with the number of peaks, so the usual relative tolerance would stop the fit early.
    fit = minimize(cost, np.zeros(len(bounds)), jac=True, bounds=bounds, options={"ftol": 1e-11})
    return odds * np.exp(terms @ fit.x[:-1])


def _in_background_region(peaks: pd.DataFrame, settings: Counterparts) -> tuple[int, int]:
    """Count the on-time and the background peaks in the region of SNR and offset where nearly all peaks are noise."""
    inside = peaks["snr"].between(*settings.alpha_snr) & peaks["offset_deg"].between(*settings.alpha_offset_deg)
    return int((inside & peaks["on_time"]).sum()), int((inside & ~peaks["on_time"]).sum())


def _smoothed_sum(peaks: pd.DataFrame, weights: np.ndarray, settings: Counterparts) -> np.ndarray:
    """Sum the weights of the peaks around each peak, with a Gaussian kernel of height one in log SNR and offset.

    For speed, the weights are binned, smoothed and then interpolated with a spline.
    """
    points = np.column_stack([np.log(peaks["snr"].clip(upper=_MAX_GRID_SNR)), peaks["offset_deg"]])
    steps = np.array([settings.smoothing_log_snr, settings.smoothing_deg]) / _BINS_PER_SIGMA
    lows, highs = (min(points[:, 0].min(), np.log(_FAINTEST_SNR)), 0), (np.log(_MAX_GRID_SNR), 180)
    edges = [np.arange(low, high + 4 * step, step) for low, high, step in zip(lows, highs, steps, strict=True)]
    smoothed = gaussian_filter(np.histogramdd(points, edges, weights=weights)[0], _BINS_PER_SIGMA)
    spline = RectBivariateSpline(*((edge[1:] + edge[:-1]) / 2 for edge in edges), smoothed)
    # `gaussian_filter` uses a kernel of unit sum, and the factor 2πσ² gives it a height of one.
    return (2 * np.pi * _BINS_PER_SIGMA**2 * spline.ev(*points.T)).clip(min=1e-30)


def _empirical(peaks: pd.DataFrame, region: tuple[int, int], odds: np.ndarray, settings: Counterparts) -> np.ndarray:
    """Return the posterior mean of Eq. 6, given the on-time and background densities and a prior around `odds`.

    Where noise peaks dominate, the plain difference in Eq. 6 is mostly counting noise, and its upward fluctuations
    would be mistaken for counterparts.
    """
    # `region` has the numbers of on-time and of background peaks in the background region.
    on_time, alpha = peaks["on_time"].to_numpy(), region[0] / region[1]
    # Each peak is left out of its own density. A Gaussian-weighted sum has the relative variance of a Poisson count
    # twice as large, hence the factor of two.
    counts = np.array(
        [2 * (_smoothed_sum(peaks, 1.0 * in_sample, settings) - in_sample) for in_sample in (on_time, ~on_time)]
    )
    counts = counts.clip(min=0) * (peaks["snr"].to_numpy() < _MAX_GRID_SNR)
    # The counts are scaled down so that their ratio is not taken to be more precise than α.
    counts /= 1 + counts.sum(0) / sum(region)
    # The odds change steeply within the kernel, so the counts are compared with the model smoothed in the same way.
    signal, noise = (_smoothed_sum(peaks, on_time * part / (1 + odds), settings) for part in (odds, 1))

    # Each trial factor on the odds is weighted by its prior, and by the binomial likelihood of the split of the nearby
    # peaks into on-time and background ones.
    factor = np.exp(settings.analytic_scatter * _PRIOR_GRID[:, None])
    observed_per_background = alpha * (1 + factor * signal / noise)
    log_likelihood = counts[0] * np.log(observed_per_background) - counts.sum(0) * np.log1p(observed_per_background)
    weights = softmax(log_likelihood - _PRIOR_GRID[:, None] ** 2 / 2, axis=0)
    return (weights * factor * odds / (1 + factor * odds)).sum(0).clip(max=1)


def source_probability(
    peaks: pd.DataFrame, n_images: int, settings: Counterparts, systematics: Systematics
) -> SourceProbability:
    """Compute p_src for the peaks of `n_images` on-time images and of their background images (paper Eq. 6).

    Each peak needs its offset from the GBM position and the area of GBM's error region.
    """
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
