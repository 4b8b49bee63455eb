"""The deconvolved light curve of one model, and its fluence and T90."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from magnetrawl.catalog._counts import BinnedCounts

_ONE_SIGMA_PERCENTILES = (15.87, 84.13)


class LightCurve(NamedTuple):
    """In each bin, the share of the fitted burst that arrived; NaN without data."""

    share: np.ndarray
    error: np.ndarray

    @property
    def snr(self) -> float:
        return float(np.nansum(self.share) / np.sqrt(np.nansum(self.error**2)))


def deconvolve(binned: BinnedCounts, signal: np.ndarray) -> LightCurve:
    """The matched-filter amplitude in each bin, given the fitted counts by group before dead time.

    These weights make the sum over the bins the maximum-likelihood amplitude.
    """
    expected = binned.background.sum(0) + signal * binned.live_share_of_burst()
    weights = np.divide(signal, expected, where=expected > 0, out=np.zeros_like(signal))
    response = binned.live_share @ (signal * weights)
    response = np.where(response > 0, response, np.nan)
    return LightCurve(
        (binned.counts - binned.background) @ weights / response, np.sqrt(binned.counts @ weights**2) / response
    )


def t90_bins(shares: np.ndarray) -> np.ndarray:
    """For light curves on the last axis: how long the cumulative share stays between 5% and 95%.

    Where noise makes it cross a level several times, this lies between the first crossing and the last.
    """
    after = np.cumsum(shares, axis=-1) / shares.sum(-1, keepdims=True)
    before = np.concatenate([np.zeros_like(after[..., :1]), after[..., :-1]], axis=-1)
    low, high = np.minimum(before, after), np.maximum(before, after) + 1e-12
    return ((high.clip(0.05, 0.95) - low.clip(0.05, 0.95)) / (high - low)).sum(-1)


def _errors(name: str, value: float, resampled: np.ndarray, weights: np.ndarray | None = None) -> dict[str, float]:
    low, high = np.percentile(resampled, _ONE_SIGMA_PERCENTILES, weights=weights, method="inverted_cdf")
    return {f"{name}_err_plus": max(high - value, 0), f"{name}_err_minus": max(value - low, 0)}


def _with_errors(name: str, value: float, resampled: np.ndarray) -> dict[str, Any]:
    centred = resampled - np.median(resampled) + value
    return {name: value, f"{name}_resampled": centred} | _errors(name, value, centred)


def fluence_errors_over_models(best: Mapping[str, Any], fits: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """The best model's errors, widened by the others' bootstraps in proportion to their BIC weights."""
    measured = [fit for fit in fits if "fluence_resampled" in fit]
    resampled = np.array([fit["fluence_resampled"] for fit in measured])
    weights = np.exp([[(best["bic"] - fit["bic"]) / 2] for fit in measured]) * np.ones_like(resampled)
    return _errors("fluence", best["fluence"], resampled.ravel(), weights.ravel())


def with_scaled_fluences(fit: Mapping[str, Any], ratios: np.ndarray) -> dict[str, Any]:
    """Widen a model's fluence errors by equally likely ratios of the true fluence to the measured one."""
    resampled = fit["fluence_resampled"] * np.resize(ratios, len(fit["fluence_resampled"]))
    return {**fit, "fluence_resampled": resampled} | _errors("fluence", fit["fluence"], resampled)


def parameter_columns(name: str, samples: np.ndarray, at_maximum: float) -> dict[str, Any]:
    """A fitted parameter's samples, their median with its errors, and its value at the maximum of the likelihood."""
    median = float(np.median(samples))
    return {name: samples, f"{name}_median": median, f"{name}_max": at_maximum} | _errors(name, median, samples)


def _hidden_tails(error: np.ndarray, margin: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of what may follow the window. It ends where the burst sinks into the noise, not where the burst ends."""
    last_errors = error[-max(len(error) // 10, 1) :]
    return rng.normal(0, np.sqrt(np.mean(last_errors**2)), (count, round(margin * len(error))))


def measure(
    curve: LightCurve,
    bin_s: float,
    best_erg_cm2: float,
    sampled_erg_cm2: np.ndarray,
    t90_margin: float,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Fluence and T90. Each bootstrap draws the amplitudes' noise anew, and takes one posterior sample's spectrum."""
    share, error = (values[np.isfinite(curve.share)] for values in curve)
    resampled = rng.normal(share, error, (len(sampled_erg_cm2), len(share)))
    fluence = _with_errors("fluence", best_erg_cm2 * share.sum(), sampled_erg_cm2 * resampled.sum(1))
    with_tails = np.hstack([resampled, _hidden_tails(error, t90_margin, len(resampled), rng)])
    return fluence | _with_errors("t90", bin_s * float(t90_bins(share)), bin_s * t90_bins(with_tails))
