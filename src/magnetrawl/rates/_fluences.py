"""What the catalog says of each burst's true fluence, and the likelihood of the slope that follows from it.

Let x = ln(S / fluence_50) for a burst of true fluence S. Bursts come with the density α exp(−αx), and Φ(x/σ) of them
are found, which sums to exp(α²σ²/2). With K(x) the probability that one is found and measured as it was, its
likelihood is

    α ∫ exp(−αx) K(x) dx / exp(α²σ²/2)  ∝  α exp(−α mean + α² (variance − σ²) / 2)

to second order in the cumulants of K. For a lower limit K rises to 1, so it is integrated by parts: the factor α goes,
and the cumulants are those of dK/dx. Any number of bursts thus comes down to three sums.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

from magnetrawl.config import Exposure

_NOISE_SIGMAS = np.linspace(-5, 5, 101)
_MAX_NOISE_SHARE = 0.95
"""Of the selection's scatter. Durations always add some."""
_DIRECTED_EXPONENT = 1.15
"""Near the threshold of the search toward a source, the fluence grows as this power of the SNR."""


class Evidence(NamedTuple):
    """The three sums: numbers for one set of bursts, or arrays for several."""

    n_measured: Any
    mean: Any
    excess_variance: Any

    @classmethod
    def of(cls, bursts: pd.DataFrame) -> "Evidence":
        """Of bursts with the columns of `evidence_of_each`."""
        return cls(*(float(bursts[name].sum()) for name in cls._fields))

    def log_likelihood(self, log_slope: Any) -> Any:
        """Up to a constant, for NumPy values or PyMC variables."""
        slope = np.exp(log_slope)
        return log_slope * self.n_measured - slope * self.mean + slope**2 * self.excess_variance / 2


def is_lower_limit(bursts: pd.DataFrame) -> pd.Series:
    """Whether the catalog's `fluence` lacks some of the burst's counts."""
    return _is_saturated(bursts) | _flag(bursts, "fluence_is_lower_limit", "lower limit")


def _is_saturated(bursts: pd.DataFrame) -> pd.Series:
    return bursts["saturated"].astype("boolean").fillna(False).astype(bool)


def _flag(bursts: pd.DataFrame, name: str, words: str) -> pd.Series:
    """Read a flag of the catalog. A fit by an earlier release lacks it, and has these words in its note instead."""
    of_old_fit = bursts["fit_note"].astype("str").str.contains(words, regex=False, na=False)
    return bursts.reindex(columns=[name])[name].astype("boolean").fillna(of_old_fit).astype(bool)


def _of_measurement(
    fluence: np.ndarray, error: np.ndarray, scatter: np.ndarray, shared_noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of K, for fluences and errors in units of `fluence_50`.

    Each σ of noise in the fluence also moves the burst by `shared_noise` towards being found.
    """
    true = fluence[:, None] - error[:, None] * _NOISE_SIGMAS
    x = np.log(np.where(true > 0, true, 1))
    own_scatter = np.sqrt(scatter**2 - shared_noise**2)
    log_found = norm.logcdf((x + shared_noise[:, None] * _NOISE_SIGMAS) / own_scatter[:, None])
    # The nodes are evenly spaced in S, and dx = dS / S.
    log_weight = np.where(true > 0, norm.logpdf(_NOISE_SIGMAS) + log_found - x, -np.inf)
    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    weight /= weight.sum(axis=1, keepdims=True)
    mean = np.sum(weight * x, axis=1)
    return mean, np.sum(weight * (x - mean[:, None]) ** 2, axis=1)


def _of_lower_limit(limit: np.ndarray, scatter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same of dK/dx: the distribution of the limit or the burst's own threshold, whichever is higher."""
    z = np.log(limit) / scatter
    mean = z * norm.cdf(z) + norm.pdf(z)
    mean_square = z**2 * norm.cdf(z) + z * norm.pdf(z) + norm.sf(z)
    return scatter * mean, scatter**2 * (mean_square - mean**2)


def evidence_of_each(bursts: pd.DataFrame, selection: Exposure, noise_correlation: float) -> pd.DataFrame:
    """Give each burst's weighted terms of `Evidence`, and their `basis`: `fluence`, `limit`, `snr` or `none`."""
    threshold = bursts["fluence_50"].to_numpy(float)
    fluence = bursts["fluence_bridged"].astype(float).fillna(bursts["fluence"]).to_numpy(float) / threshold
    error = (bursts["fluence_err_plus"] + bursts["fluence_err_minus"]).to_numpy(float) / 2 / threshold
    directed = bursts.reindex(columns=["directed_snr", "threshold_snr", "scatter", "window_is_boxcar", "weight"])
    is_directed = directed[["directed_snr", "threshold_snr"]].notna().all(axis=1).to_numpy()
    snr = np.where(is_directed, directed["directed_snr"], bursts["snr"]).astype(float)
    threshold_snr = directed["threshold_snr"].astype(float).fillna(selection.selection_snr).to_numpy()
    scatter = directed["scatter"].astype(float).fillna(selection.scatter).to_numpy()
    # Below the blind search's reach a fluence is too noisy for the expansion, and a boxcar's lacks the burst's wings.
    is_too_faint = is_directed & (
        (snr < selection.selection_snr) | directed["window_is_boxcar"].isin([True]).to_numpy()
    )
    fluence = np.where(is_too_faint, np.nan, fluence)

    # A bridge mends a dropout, but no other loss.
    is_cut_short = _flag(bursts, "window_is_cut_short", "cut short")
    is_mended = bursts["fluence_bridged"].notna() & ~_is_saturated(bursts) & ~is_cut_short
    is_limit = (fluence > 0) & (is_lower_limit(bursts) & ~is_mended).to_numpy()
    is_measured = (fluence > 0) & (error >= 0) & ~is_limit
    # It is mostly the faintest that lack a fluence, so the slope would be too flat without them.
    has_only_snr = (threshold > 0) & (snr > 0) & ~is_limit & ~is_measured

    shared_noise = np.minimum(noise_correlation / selection.selection_snr, _MAX_NOISE_SHARE * scatter)
    mean, variance = np.zeros(len(bursts)), scatter**2
    mean[is_measured], variance[is_measured] = _of_measurement(
        fluence[is_measured], error[is_measured], scatter[is_measured], shared_noise[is_measured]
    )
    mean[is_limit], variance[is_limit] = _of_lower_limit(fluence[is_limit], scatter[is_limit])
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
