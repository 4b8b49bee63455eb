"""Deconvolve a burst's light curve with one fitted photon model, and measure its fluences, T90 and T50.

This follows paper Sec. 6.1. The errors come from bootstraps: copies of the light curve with fresh noise.

The window is the time interval that is fitted. "Groups" are channel groups: neighbouring energy channels of one
detector, summed. ΔBIC is a model's Bayesian information criterion minus the best model's.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from magnetrawl.catalog.counts._counts import BinnedCounts

_ONE_SIGMA_PERCENTILES = (15.87, 84.13)
_FLUENCES = ("fluence", "photon_fluence")


def with_error_names(*names: str) -> tuple[str, ...]:
    """Return each column's name, followed by the names of the columns of its upper and lower error."""
    return tuple(name + ending for name in names for ending in ("", "_err_plus", "_err_minus"))


FLUENCES = with_error_names(*_FLUENCES)
"""The columns of the fluences, which are either all measured or all null."""
DURATIONS = ("t90_start", *with_error_names("t90", "t50"))
"""The columns of the durations, which are either all measured or all null."""


class LightCurve(NamedTuple):
    """The fraction of the fitted burst that arrived in each time bin, with its 1σ error. Both are NaN without data."""

    fraction: np.ndarray
    error: np.ndarray

    @property
    def snr(self) -> float:
        """The signal-to-noise ratio of the sum over all bins, and thus of the fluence."""
        return float(np.nansum(self.fraction) / np.sqrt(np.nansum(self.error**2)))


def deconvolve(binned: BinnedCounts, signal: np.ndarray) -> LightCurve:
    """Return the matched-filter amplitude in each time bin, given the fitted counts by group before dead time.

    The groups are weighted so that the sum over the bins is the maximum-likelihood amplitude of the whole window.
    """
    expected = binned.background.sum(0) + signal * binned.burst_live_fraction()
    weights = np.divide(signal, expected, where=expected > 0, out=np.zeros_like(signal))
    response = binned.live_fraction @ (signal * weights)
    response = np.where(response > 0, response, np.nan)
    return LightCurve(
        (binned.counts - binned.background) @ weights / response, np.sqrt(binned.counts @ weights**2) / response
    )


def bins_between(fractions: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return for how many bins a light curve's cumulative fraction lies between `low` and `high`.

    Time is the last axis. With 0.05 and 0.95, the result is T90 in bins. If noise makes the curve cross a threshold
    several times, the effective crossing lies between the first and the last.
    """
    after = np.cumsum(fractions, axis=-1) / fractions.sum(-1, keepdims=True)
    before = np.concatenate([np.zeros_like(after[..., :1]), after[..., :-1]], axis=-1)
    lower, upper = np.minimum(before, after), np.maximum(before, after) + 1e-12
    return ((upper.clip(low, high) - lower.clip(low, high)) / (upper - lower)).sum(-1)


def errors_of(name: str, value: float, resampled: np.ndarray, weights: np.ndarray | None = None) -> dict[str, float]:
    """Return a value's error columns: the distances from it to the ends of its samples' central 68% interval."""
    low, high = np.percentile(resampled, _ONE_SIGMA_PERCENTILES, weights=weights, method="inverted_cdf")
    return {f"{name}_err_plus": max(high - value, 0), f"{name}_err_minus": max(value - low, 0)}


def _with_errors(name: str, value: float, resampled: np.ndarray) -> dict[str, Any]:
    """Return a value, its bootstraps shifted so that their median equals the value, and the errors that they give."""
    centred = resampled - np.median(resampled) + value
    return {name: value, f"{name}_resampled": centred} | errors_of(name, value, centred)


def fluence_errors_over_models(best: Mapping[str, Any], fits: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """Return the errors of the best model's fluences, from the bootstraps of all models weighted by exp(−ΔBIC/2)."""
    measured = [fit for fit in fits if "fluence_resampled" in fit]
    errors: dict[str, float] = {}
    for name in _FLUENCES:
        resampled = np.array([fit[f"{name}_resampled"] for fit in measured])
        weights = np.exp([[(best["bic"] - fit["bic"]) / 2] for fit in measured]) * np.ones_like(resampled)
        errors |= errors_of(name, best[name], resampled.ravel(), weights.ravel())
    return errors


def with_scaled_fluences(fit: Mapping[str, Any], ratios: np.ndarray) -> dict[str, Any]:
    """Widen a model's fluence errors, given equally likely ratios of the true fluence to the measured fluence."""
    widened = dict(fit)
    for name in _FLUENCES:
        # `_resampled` contains the bootstraps' values. The ratios are repeated until there is one for each.
        resampled = fit[f"{name}_resampled"] * np.resize(ratios, len(fit[f"{name}_resampled"]))
        widened |= {f"{name}_resampled": resampled} | errors_of(name, fit[name], resampled)
    return widened


def _hidden_tails(error: np.ndarray, margin: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw noise for extra bins after the window, to allow for a tail that is too faint to be seen.

    The window ends where the burst sinks into the noise, which may be before the burst ends. `margin` is the length of
    the extra bins as a fraction of the window's.
    """
    last_errors = error[-max(len(error) // 10, 1) :]
    return rng.normal(0, np.sqrt(np.mean(last_errors**2)), (count, round(margin * len(error))))


def fluences_and_durations(
    curve: LightCurve,
    bin_s: float,
    fluences: Mapping[str, tuple[float, np.ndarray]],
    t90_margin: float,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Measure a light curve's fluences, T90 and T50, with bootstrap errors.

    Each bootstrap adds new noise to the light curve, and takes the spectrum of one posterior sample. `fluences` maps
    `fluence` and `photon_fluence` to a pair: the value for the best spectrum, and the values for the bootstraps'
    spectra. The returned `t90_start` is measured from the start of the window.
    """
    fraction, error = (values[np.isfinite(curve.fraction)] for values in curve)
    resampled = rng.normal(fraction, error, (len(fluences["fluence"][1]), len(fraction)))
    columns: dict[str, Any] = {}
    for name, (best, sampled) in fluences.items():
        columns |= _with_errors(name, best * fraction.sum(), sampled * resampled.sum(1))
    # Only T90 allows for a hidden tail, since so faint a tail hardly moves the 75% point that ends T50.
    with_tails = np.hstack([resampled, _hidden_tails(error, t90_margin, len(resampled), rng)])
    for name, thresholds, curves in (("t90", (0.05, 0.95), with_tails), ("t50", (0.25, 0.75), resampled)):
        columns |= _with_errors(
            name, bin_s * float(bins_between(fraction, *thresholds)), bin_s * bins_between(curves, *thresholds)
        )
        # The errors are the bootstraps' spread about their own median, which noise can put far above the value.
        # The lower error could then exceed the duration itself.
        columns[f"{name}_err_minus"] = min(columns[f"{name}_err_minus"], columns[name])
    return columns | {"t90_start": bin_s * float(bins_between(fraction, -np.inf, 0.05))}
