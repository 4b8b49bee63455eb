"""Compute p_bat, the probability that a trigger's excess in BAT's rates is a real signal (paper Sec. 2.5).

The SNRs at shifted times give the null distribution. The on-time SNRs are fitted as a mixture of that distribution and
of signals with a free brightness distribution. Priors make the fit work even for a single trigger.

An on-time SNR is measured at a GBM trigger's own time, and the shifted times are nearby times without a burst. A boxcar
is a time interval over which the counts are summed.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import isotonic_regression
from scipy.special import ndtr

from magnetrawl.config import Pbat
from magnetrawl.stats import mixture_weights
from magnetrawl.tables import SHIFTED_SNR_EDGES, looked_up

_CENTRES = (SHIFTED_SNR_EDGES[1:] + SHIFTED_SNR_EDGES[:-1]) / 2
"""The centres of the SNR bins of the histograms."""
_SIGNAL_COMPONENTS = 24
"""The signals' SNR distribution is a sum of this many Gaussians, evenly spaced in log SNR, with fitted weights."""
_SIGNAL_WIDTH = 0.15
"""The σ of each of those Gaussians is this fraction of its SNR, added in quadrature to the noise's σ of one."""
_PRIOR_SHIFTS = 1000
"""The prior on the null distribution has the weight of this many measurements at shifted times."""
_SPIKE_FRACTION, _SPIKE_INDEX, _SPIKE_SNR = 3e-3, 4, 3
"""In the prior on the null distribution, this fraction of the SNRs exceeds 3 and follows a power law of this index."""


def _bin_probabilities(survival: np.ndarray) -> np.ndarray:
    """Convert a survival function at the bin edges to the probability of each bin. The outer bins are open-ended."""
    inner = survival[..., 1:-1]
    return -np.diff(inner, prepend=1, append=0)


def _null_distribution(shifted: np.ndarray) -> np.ndarray:
    """Return the probability of each SNR bin without a signal, from a histogram of shifted SNRs and a prior."""
    spikes = _bin_probabilities((SHIFTED_SNR_EDGES.clip(min=_SPIKE_SNR) / _SPIKE_SNR) ** -_SPIKE_INDEX)
    prior = (1 - _SPIKE_FRACTION) * _bin_probabilities(ndtr(-SHIFTED_SNR_EDGES)) + _SPIKE_FRACTION * spikes
    # Only the sparse tail is smoothed, because smoothing would widen the core.
    tail = shifted * (_CENTRES > _SPIKE_SNR + 1)
    counts = shifted - tail + gaussian_filter1d(tail.astype(float), 2) + _PRIOR_SHIFTS * prior + 1e-12
    return counts / counts.sum()


def pbat(rates: pd.DataFrame, settings: Pbat) -> pd.Series:
    """Compute p_bat for the rows of the rate search that have an SNR.

    Triggers with similar boxcar widths use the same null distribution, and p_bat is forced to increase with the SNR.
    """
    if rates.empty:
        return pd.Series(index=rates.index, dtype=float)
    _, group = np.unique(np.digitize(rates["boxcar_s"], settings.duration_groups_s), return_inverse=True)
    # The column `shifted` has each trigger's histogram of shifted SNRs, in the bins `SHIFTED_SNR_EDGES`.
    shifted = np.stack(rates["shifted"])
    nulls = np.array([_null_distribution(shifted[group == number].sum(0)) for number in range(group.max() + 1)])
    signal_snrs = np.geomspace(settings.min_signal_snr, SHIFTED_SNR_EDGES[-1], _SIGNAL_COMPONENTS)[:, None]
    signals = _bin_probabilities(ndtr((signal_snrs - SHIFTED_SNR_EDGES) / np.hypot(1, _SIGNAL_WIDTH * signal_snrs)))

    # This is the prior share of each Gaussian among the signals, for N(>SNR) ∝ SNR^−`signal_index`.
    brightness = -np.diff((signal_snrs[:, 0] / signal_snrs[0]) ** -settings.signal_index, append=0)
    # The prior counts as `prior_triggers` imaginary triggers, of which the fraction `prior_share` are signals.
    prior = settings.prior_triggers * np.append(1 - settings.prior_share, settings.prior_share * brightness)
    snr = rates["bat_snr"].to_numpy()
    snr_bin = np.digitize(snr, SHIFTED_SNR_EDGES[1:-1])
    # The first fitted weight is that of the null distribution, and the others are those of the signals' Gaussians.
    weights = mixture_weights(np.column_stack([nulls[group, snr_bin], signals.T[snr_bin]]), prior)

    signal = weights[1:] @ signals * (_CENTRES > 0)
    result = np.empty(len(rates))
    for number, null in enumerate(nulls):
        total = signal + weights[0] * null
        curve = isotonic_regression(signal / total, weights=total).x
        result[group == number] = np.interp(snr[group == number], _CENTRES, curve)
    return pd.Series(result, rates.index)


def with_bat_rates(triggers: pd.DataFrame, rates: pd.DataFrame, settings: Pbat) -> pd.DataFrame:
    """Add the results of the rate search, and p_bat, to a table of triggers.

    Parameters
    ----------
    triggers
        The triggers of the whole run.
    rates
        The rows from `search_rates` for all days.
    settings
        The priors of the fit, and the groups of boxcar widths.

    Returns
    -------
    pandas.DataFrame
        The triggers with `bat_snr`, `bat_binning`, `bat_note` and `pbat`. Any values of `bat_snr` and `pbat` from an
        imported table are moved to `input_bat_snr` and `input_pbat`.
    """
    rates = looked_up(rates, triggers["trigger_id"])
    return triggers.assign(
        input_bat_snr=triggers["bat_snr"],
        input_pbat=triggers["pbat"],
        bat_snr=rates["bat_snr"],
        bat_binning=rates["bat_binning"],
        bat_note=rates["bat_note"].where(rates["bat_snr"].notna() | rates["bat_note"].notna(), "no BAT data"),
        pbat=pbat(rates[rates["bat_snr"].notna()], settings),
    )
