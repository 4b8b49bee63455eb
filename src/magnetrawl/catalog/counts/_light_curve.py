"""The deconvolved light curve of one model, and its fluences and durations."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from magnetrawl.catalog.counts._counts import BinnedCounts

_ONE_SIGMA_PERCENTILES = (15.87, 84.13)
_FLUENCES = ("fluence", "photon_fluence")
_SIDES = ("", "_err_plus", "_err_minus")

FLUENCES = tuple(name + side for name in _FLUENCES for side in _SIDES)
DURATIONS = ("t90_start", *(name + side for name in ("t90", "t50") for side in _SIDES))
"""The columns that are null together."""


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
    expected = binned.background.sum(0) + signal * binned.burst_live_fraction()
    weights = np.divide(signal, expected, where=expected > 0, out=np.zeros_like(signal))
    response = binned.live_fraction @ (signal * weights)
    response = np.where(response > 0, response, np.nan)
    return LightCurve(
        (binned.counts - binned.background) @ weights / response, np.sqrt(binned.counts @ weights**2) / response
    )


def bins_between(shares: np.ndarray, low: float, high: float) -> np.ndarray:
    """For light curves on the last axis: how long the cumulative share stays between two levels.

    Where noise makes it cross a level several times, this lies between the first crossing and the last.
    """
    after = np.cumsum(shares, axis=-1) / shares.sum(-1, keepdims=True)
    before = np.concatenate([np.zeros_like(after[..., :1]), after[..., :-1]], axis=-1)
    lower, upper = np.minimum(before, after), np.maximum(before, after) + 1e-12
    return ((upper.clip(low, high) - lower.clip(low, high)) / (upper - lower)).sum(-1)


def errors_of(name: str, value: float, resampled: np.ndarray, weights: np.ndarray | None = None) -> dict[str, float]:
    """The distances from a value to the ends of the 68% interval of its samples."""
    low, high = np.percentile(resampled, _ONE_SIGMA_PERCENTILES, weights=weights, method="inverted_cdf")
    return {f"{name}_err_plus": max(high - value, 0), f"{name}_err_minus": max(value - low, 0)}


def _with_errors(name: str, value: float, resampled: np.ndarray) -> dict[str, Any]:
    centred = resampled - np.median(resampled) + value
    return {name: value, f"{name}_resampled": centred} | errors_of(name, value, centred)


def fluence_errors_over_models(best: Mapping[str, Any], fits: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """The best model's errors, widened by the others' bootstraps in proportion to their BIC weights."""
    measured = [fit for fit in fits if "fluence_resampled" in fit]
    errors: dict[str, float] = {}
    for name in _FLUENCES:
        resampled = np.array([fit[f"{name}_resampled"] for fit in measured])
        weights = np.exp([[(best["bic"] - fit["bic"]) / 2] for fit in measured]) * np.ones_like(resampled)
        errors |= errors_of(name, best[name], resampled.ravel(), weights.ravel())
    return errors


def with_scaled_fluences(fit: Mapping[str, Any], ratios: np.ndarray) -> dict[str, Any]:
    """Widen a model's fluence errors by equally likely ratios of the true fluence to the measured one."""
    widened = dict(fit)
    for name in _FLUENCES:
        resampled = fit[f"{name}_resampled"] * np.resize(ratios, len(fit[f"{name}_resampled"]))
        widened |= {f"{name}_resampled": resampled} | errors_of(name, fit[name], resampled)
    return widened


def _hidden_tails(error: np.ndarray, margin: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of what may follow the window. It ends where the burst sinks into the noise, not where the burst ends."""
    last_errors = error[-max(len(error) // 10, 1) :]
    return rng.normal(0, np.sqrt(np.mean(last_errors**2)), (count, round(margin * len(error))))


def measure(
    curve: LightCurve,
    bin_s: float,
    fluences: Mapping[str, tuple[float, np.ndarray]],
    t90_margin: float,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Fluences and durations. Each bootstrap draws the amplitudes' noise anew, and takes one sample's spectrum.

    `fluences` holds, in energy and in photons, that of the best spectrum and that of each bootstrap's. `t90_start`
    counts from the start of the window.
    """
    share, error = (values[np.isfinite(curve.share)] for values in curve)
    resampled = rng.normal(share, error, (len(fluences["fluence"][1]), len(share)))
    columns: dict[str, Any] = {}
    for name, (best, sampled) in fluences.items():
        columns |= _with_errors(name, best * share.sum(), sampled * resampled.sum(1))
    with_tails = np.hstack([resampled, _hidden_tails(error, t90_margin, len(resampled), rng)])
    for name, levels, curves in (("t90", (0.05, 0.95), with_tails), ("t50", (0.25, 0.75), resampled)):
        columns |= _with_errors(
            name, bin_s * float(bins_between(share, *levels)), bin_s * bins_between(curves, *levels)
        )
        # The errors are those of the bootstraps about their own median, which noise can put far above the value.
        columns[f"{name}_err_minus"] = min(columns[f"{name}_err_minus"], columns[name])
    return columns | {"t90_start": bin_s * float(bins_between(share, -np.inf, 0.05))}
