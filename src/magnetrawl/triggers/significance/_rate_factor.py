"""Fit the rate factor: the rate of signals at a trigger's time and position, over the paper's steady rate.

    2 × factor = exp(steady + steady_tilt × x) + exp(active + active_tilt × x + slopes · activity)

Here x is the log of the SNR over the threshold. Each class has its own offsets (steady, active) and tilts. All classes
share the slopes, which cannot be negative.

The density of on-time triggers is that of noise times 1 + odds × factor, whereas that of the probes (see `_activity`)
does not depend on the activity. The fit finds the factor that best tells the two samples apart.

p_astro is the probability that a trigger is a real signal and not noise. "Odds" are p_astro / (1 − p_astro) as the
paper computes it. On-time triggers are those of the data as recorded, and probes are simulated triggers at random
times. `activity` measures the rate of other triggers nearby. A class is a kind of trigger, such as SGR3, assigned from
the trigger's spectrum, duration and position.
"""

import logging
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

_OFFSET_SCATTER, _TILT_SCATTER, _SLOPE_SCATTER = 2.0, 1.0, 0.2
"""The σ of Gaussian priors centred on a factor of one. They keep a run with few triggers near the paper's p_astro."""
_MAX_STEPS = 500
"""The most iterations that the optimizer may take."""

log = logging.getLogger(__name__)


class Sample(NamedTuple):
    """The on-time triggers and the probes of one class, with one value for each in every array."""

    log_odds: np.ndarray
    """The log odds of the paper's p_astro."""
    log_snr_ratio: np.ndarray
    """The log of the SNR over the threshold, clipped to the range from 0 to 1."""
    activity: np.ndarray
    """The measures of activity, shape (points, measures). They are zero at a typical time."""
    is_probe: np.ndarray
    is_fitted: np.ndarray
    """Whether the point enters the likelihood."""
    probes_per_noise: np.ndarray
    """The density of probes over that of noise triggers, at each point's SNR."""


def _log_parts(sample: Sample, class_parameters: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return two log odds against noise: of a signal at the steady rate, and of a signal from an active source."""
    steady, active, steady_tilt, active_tilt = class_parameters
    half_log_odds = sample.log_odds - np.log(2)
    return (
        half_log_odds + steady + steady_tilt * sample.log_snr_ratio,
        half_log_odds + active + active_tilt * sample.log_snr_ratio + sample.activity @ slopes,
    )


def _cost(sample: Sample, class_parameters: np.ndarray, slopes: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Return minus the log likelihood of one class, and its gradients in the class's parameters and in the slopes."""
    steady, active = _log_parts(sample, class_parameters, slopes)
    # All densities are divided by the largest of the three, to avoid overflow.
    largest = np.maximum(steady, active).clip(min=0)
    noise, steady, active = np.exp(-largest), np.exp(steady - largest), np.exp(active - largest)
    on_time = noise + steady + active
    both = on_time + sample.probes_per_noise * noise
    # The cost is minus the log probability of each point's own label (probe or on-time), up to a constant.
    cost = np.log(both) - np.where(sample.is_probe, -largest, np.log(on_time))
    residual = sample.is_fitted * (1 / both - ~sample.is_probe / on_time)
    steady, active = residual * steady, residual * active
    by_class = np.array([steady.sum(), active.sum(), steady @ sample.log_snr_ratio, active @ sample.log_snr_ratio])
    return cost @ sample.is_fitted, by_class, active @ sample.activity


def pastro_with_rate_factor(samples: list[Sample]) -> list[np.ndarray]:
    """Fit the rate factor to all classes together, and return the p_astro of each class's on-time triggers."""
    n_slopes = samples[0].activity.shape[1]
    class_scatter = np.array([_OFFSET_SCATTER, _OFFSET_SCATTER, _TILT_SCATTER, _TILT_SCATTER])

    # The optimizer works on the parameters divided by the σ of their priors.
    def unpacked(scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return scaled[n_slopes:].reshape(-1, 4) * class_scatter, scaled[:n_slopes] * _SLOPE_SCATTER

    def cost(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        all_class_parameters, slopes = unpacked(scaled)
        terms = [
            _cost(sample, class_parameters, slopes)
            for sample, class_parameters in zip(samples, all_class_parameters, strict=True)
        ]
        costs, by_class, by_slope = map(np.array, zip(*terms, strict=True))
        gradient = np.append(by_slope.sum(0) * _SLOPE_SCATTER, by_class * class_scatter)
        return costs.sum() + scaled @ scaled / 2, gradient + scaled

    bounds = [(0, None)] * n_slopes + [(None, None)] * (4 * len(samples))
    options = {"maxiter": _MAX_STEPS, "maxcor": 40}
    fit = minimize(cost, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    log_level = logging.INFO if fit.success else logging.WARNING
    log.log(log_level, "the fit of the activity took %d steps: %s", fit.nit, fit.message)
    all_class_parameters, slopes = unpacked(fit.x)
    return [
        expit(np.logaddexp(*_log_parts(sample, class_parameters, slopes)))[~sample.is_probe]
        for sample, class_parameters in zip(samples, all_class_parameters, strict=True)
    ]
