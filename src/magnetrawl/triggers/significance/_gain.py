"""The gain: the rate of signals at a trigger's time and place, over the steady rate of the paper's p_astro.

    gain = exp(steady + tilt × loudness) + exp(active + tilt' × loudness + slopes · activity)

Each class has its own levels and tilts, and all share the slopes, which cannot be negative. On-time triggers are noise
times 1 + odds × gain, and probes know of no activity. The fit finds the gain that best tells the two apart.
"""

import logging
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

_LEVEL_SCATTER, _TILT_SCATTER, _SLOPE_SCATTER = 2.0, 1.0, 0.2
"""Gaussian priors, around a gain of one. They keep a run of few triggers near the paper's p_astro."""
_MAX_STEPS = 500

log = logging.getLogger(__name__)


class Sample(NamedTuple):
    """The on-time triggers and the probes of one class."""

    log_odds: np.ndarray
    """Of the paper's p_astro."""
    loudness: np.ndarray
    """The log of the SNR over the threshold, up to one."""
    activity: np.ndarray
    """(points, measures); zero at a typical time."""
    is_probe: np.ndarray
    is_fitted: np.ndarray
    probes_per_noise: np.ndarray
    """The density of probes over that of noise triggers, at each point's SNR."""


def _log_parts(sample: Sample, of_class: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log odds of a steady signal, and of one from an active source."""
    steady, active, steady_tilt, active_tilt = of_class
    half = sample.log_odds - np.log(2)
    return (
        half + steady + steady_tilt * sample.loudness,
        half + active + active_tilt * sample.loudness + sample.activity @ slopes,
    )


def _cost(sample: Sample, of_class: np.ndarray, slopes: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Minus the log likelihood, and its gradients."""
    steady, active = _log_parts(sample, of_class, slopes)
    largest = np.maximum(steady, active).clip(min=0)
    noise, steady, active = np.exp(-largest), np.exp(steady - largest), np.exp(active - largest)
    on_time = noise + steady + active
    both = on_time + sample.probes_per_noise * noise
    cost = np.log(both) - np.where(sample.is_probe, -largest, np.log(on_time))
    pull = sample.is_fitted * (1 / both - ~sample.is_probe / on_time)
    steady, active = pull * steady, pull * active
    by_class = np.array([steady.sum(), active.sum(), steady @ sample.loudness, active @ sample.loudness])
    return cost @ sample.is_fitted, by_class, active @ sample.activity


def pastro_with_gain(samples: list[Sample]) -> list[np.ndarray]:
    """Fit the gain, and give the p_astro of each sample's on-time triggers."""
    n_slopes = samples[0].activity.shape[1]
    class_scatter = np.array([_LEVEL_SCATTER, _LEVEL_SCATTER, _TILT_SCATTER, _TILT_SCATTER])

    def unpacked(pulls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return pulls[n_slopes:].reshape(-1, 4) * class_scatter, pulls[:n_slopes] * _SLOPE_SCATTER

    def cost(pulls: np.ndarray) -> tuple[float, np.ndarray]:
        of_classes, slopes = unpacked(pulls)
        terms = [_cost(sample, of_class, slopes) for sample, of_class in zip(samples, of_classes, strict=True)]
        costs, by_class, by_slope = map(np.array, zip(*terms, strict=True))
        gradient = np.append(by_slope.sum(0) * _SLOPE_SCATTER, by_class * class_scatter)
        return costs.sum() + pulls @ pulls / 2, gradient + pulls

    bounds = [(0, None)] * n_slopes + [(None, None)] * (4 * len(samples))
    options = {"maxiter": _MAX_STEPS, "maxcor": 40}
    fit = minimize(cost, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    level = logging.INFO if fit.success else logging.WARNING
    log.log(level, "the fit of the activity took %d steps: %s", fit.nit, fit.message)
    of_classes, slopes = unpacked(fit.x)
    return [
        expit(np.logaddexp(*_log_parts(sample, of_class, slopes)))[~sample.is_probe]
        for sample, of_class in zip(samples, of_classes, strict=True)
    ]
