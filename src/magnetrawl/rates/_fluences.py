"""The likelihood of the fluence distribution's slope, allowing for measurement errors and for completeness.

Let x = ln(S / fluence_50) for a burst of true fluence S, and let α be the slope. Bursts occur with the density α
exp(−αx), and the fraction Φ(x/σ) of them is detected, where σ is the scatter of the completeness curve. The integral of
that product over x is exp(α²σ²/2). Let K(x) be the probability that a burst at x is detected and gives the measured
fluence. The likelihood of one burst is then

    α ∫ exp(−αx) K(x) dx / exp(α²σ²/2)  ∝  α exp(−α mean + α² (variance − σ²) / 2)

to second order in the cumulants of K, which are its mean and variance. If the fluence is only a lower limit, K rises to
1 and the integral is done by parts. The leading factor α then cancels, and the cumulants are those of dK/dx. The log
likelihood of any number of bursts therefore depends on only three sums, which `SlopeStatistics` contains.

`fluence_50` is the fluence at which half of the bursts reach the catalog. The directed search looks only toward one
source, and the blind search covers the whole sky. A burst's weight is the probability that it is really the source's.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

from magnetrawl.config import Exposure

_NOISE_SIGMAS = np.linspace(-5, 5, 101)
"""The grid, in standard deviations of a fluence's error, on which K is integrated."""
_MAX_NOISE_FRACTION = 0.95
"""Noise explains at most this fraction of the completeness curve's scatter, since burst durations always add some."""
_DIRECTED_EXPONENT = 1.15
"""Near the threshold of the search toward a source, the fluence grows as this power of the SNR."""


class SlopeStatistics(NamedTuple):
    """The three sums over bursts that determine the slope's likelihood. Each is an array if there are several sets."""

    n_measured: Any
    """The weighted number of bursts that are measurements rather than lower limits."""
    mean: Any
    """The weighted sum of each burst's mean of x = ln(S / fluence_50)."""
    excess_variance: Any
    """The weighted sum of each burst's variance of x, minus σ² for each."""

    @classmethod
    def of(cls, bursts: pd.DataFrame) -> "SlopeStatistics":
        """Sum the columns that `slope_statistics_per_burst` gave to some bursts."""
        return cls(*(float(bursts[name].sum()) for name in cls._fields))

    def log_likelihood(self, log_slope: Any) -> Any:
        """Return the log likelihood up to a constant. `log_slope` may be a NumPy value or a PyMC variable."""
        slope = np.exp(log_slope)
        return log_slope * self.n_measured - slope * self.mean + slope**2 * self.excess_variance / 2


def is_lower_limit(bursts: pd.DataFrame) -> pd.Series:
    """Return whether each burst's `fluence` is a lower limit, because it lacks some of the burst's counts."""
    return _is_saturated(bursts) | _flag(bursts, "fluence_is_lower_limit", "lower limit")


def _is_saturated(bursts: pd.DataFrame) -> pd.Series:
    """Return whether each burst is flagged as saturated, counting a missing flag as False."""
    return bursts["saturated"].astype("boolean").fillna(False).astype(bool)


def _flag(bursts: pd.DataFrame, name: str, words: str) -> pd.Series:
    """Read a flag of the catalog. A fit from an earlier release lacks it, and has `words` in its note instead."""
    of_old_fit = bursts["fit_note"].astype("str").str.contains(words, regex=False, na=False)
    return bursts.reindex(columns=[name])[name].astype("boolean").fillna(of_old_fit).astype(bool)


def _of_measurement(
    fluence: np.ndarray, error: np.ndarray, scatter: np.ndarray, shared_noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and variance of K for measured fluences, given with their errors in units of `fluence_50`.

    Noise that raises the measured fluence also helps a burst to be detected. Each standard deviation of that noise has
    the effect on detection of raising x by `shared_noise`.
    """
    true = fluence[:, None] - error[:, None] * _NOISE_SIGMAS
    x = np.log(np.where(true > 0, true, 1))
    independent_scatter = np.sqrt(scatter**2 - shared_noise**2)
    log_found = norm.logcdf((x + shared_noise[:, None] * _NOISE_SIGMAS) / independent_scatter[:, None])
    # The nodes are evenly spaced in S, and dx = dS / S.
    log_weight = np.where(true > 0, norm.logpdf(_NOISE_SIGMAS) + log_found - x, -np.inf)
    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    weight /= weight.sum(axis=1, keepdims=True)
    mean = np.sum(weight * x, axis=1)
    return mean, np.sum(weight * (x - mean[:, None]) ** 2, axis=1)


def _of_lower_limit(limit: np.ndarray, scatter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and variance of dK/dx for lower limits, given in units of `fluence_50`.

    dK/dx is the distribution of the higher of two values: the limit, and the burst's own detection threshold.
    """
    z = np.log(limit) / scatter
    mean = z * norm.cdf(z) + norm.pdf(z)
    mean_square = z**2 * norm.cdf(z) + z * norm.pdf(z) + norm.sf(z)
    return scatter * mean, scatter**2 * (mean_square - mean**2)


def slope_statistics_per_burst(bursts: pd.DataFrame, selection: Exposure, noise_correlation: float) -> pd.DataFrame:
    """Return each burst's weighted terms of `SlopeStatistics`, and the column `basis`.

    `selection` is the config's section `exposure`. `noise_correlation` is the correlation between the noise in a
    burst's SNR and that in its fluence.

    `basis` says what was used of the burst: its `fluence`, a lower `limit`, only its `snr`, or `none` of these.
    """
    threshold = bursts["fluence_50"].to_numpy(float)
    # `fluence_bridged` is the fluence with data gaps filled by interpolation. It is null for a burst without a gap.
    fluence = bursts["fluence_bridged"].astype(float).fillna(bursts["fluence"]).to_numpy(float) / threshold
    error = (bursts["fluence_err_plus"] + bursts["fluence_err_minus"]).to_numpy(float) / 2 / threshold
    # These columns may be missing. `directed_snr` is a burst's SNR in the directed search, and `threshold_snr` is the
    # SNR that corresponds to `fluence_50` in that search. `selection_snr` is the same for the blind search.
    directed = bursts.reindex(columns=["directed_snr", "threshold_snr", "scatter", "window_is_boxcar", "weight"])
    is_directed = directed[["directed_snr", "threshold_snr"]].notna().all(axis=1).to_numpy()
    snr = np.where(is_directed, directed["directed_snr"], bursts["snr"]).astype(float)
    threshold_snr = directed["threshold_snr"].astype(float).fillna(selection.selection_snr).to_numpy()
    scatter = directed["scatter"].astype(float).fillna(selection.scatter).to_numpy()
    # Two kinds of burst from the directed search enter by their SNR alone. Below the blind search's threshold, the
    # fluence is too noisy for the second-order expansion. A fluence that was measured only in the boxcar, the time
    # interval in which the search found the burst, misses the precursor and tail emission.
    is_too_faint = is_directed & (
        (snr < selection.selection_snr) | directed["window_is_boxcar"].isin([True]).to_numpy()
    )
    fluence = np.where(is_too_faint, np.nan, fluence)

    # `fluence_bridged` corrects for a telemetry dropout, but not for saturation or a truncated fit interval.
    is_cut_short = _flag(bursts, "window_is_cut_short", "cut short")
    is_corrected = bursts["fluence_bridged"].notna() & ~_is_saturated(bursts) & ~is_cut_short
    is_limit = (fluence > 0) & (is_lower_limit(bursts) & ~is_corrected).to_numpy()
    is_measured = (fluence > 0) & (error >= 0) & ~is_limit
    # Mostly the faintest bursts lack a fluence, so leaving them out would make the slope too flat.
    has_only_snr = (threshold > 0) & (snr > 0) & ~is_limit & ~is_measured

    shared_noise = np.minimum(noise_correlation / selection.selection_snr, _MAX_NOISE_FRACTION * scatter)
    mean, variance = np.zeros(len(bursts)), scatter**2
    mean[is_measured], variance[is_measured] = _of_measurement(
        fluence[is_measured], error[is_measured], scatter[is_measured], shared_noise[is_measured]
    )
    mean[is_limit], variance[is_limit] = _of_lower_limit(fluence[is_limit], scatter[is_limit])
    # Without a fluence, x is estimated from the ratio of the SNR to the threshold's.
    mean[has_only_snr] = np.log(snr[has_only_snr] / threshold_snr[has_only_snr])
    mean[has_only_snr & is_directed] *= _DIRECTED_EXPONENT
    weight = directed["weight"].astype(float).fillna(1).to_numpy()
    columns = {
        "n_measured": weight * (is_measured | has_only_snr),
        "mean": weight * mean,
        "excess_variance": weight * (variance - scatter**2),
        "basis": np.select([is_measured, is_limit, has_only_snr], ["fluence", "limit", "snr"], "none"),
    }
    return pd.DataFrame(columns, bursts.index)
