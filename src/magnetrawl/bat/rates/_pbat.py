"""p_bat: the excess of on-time over shifted BAT SNRs (paper Sec. 2.5).

The on-time SNRs are fitted as the shifted distribution plus signals of free brightness, so that one trigger is enough.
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
_SIGNAL_LEVELS = 24
_SIGNAL_WIDTH = 0.15
_PRIOR_SHIFTS = 1000
_SPIKE_SHARE, _SPIKE_INDEX, _SPIKE_SNR = 3e-3, 4, 3
"""Without shifted data, so many SNRs are taken to exceed 3 as a power law of this index."""


def _binned(survival: np.ndarray) -> np.ndarray:
    """Shares of the bins from a survival function on their edges. The outer bins are open."""
    inner = survival[..., 1:-1]
    return -np.diff(inner, prepend=1, append=0)


def _null(shifted: np.ndarray) -> np.ndarray:
    spikes = _binned((SHIFTED_SNR_EDGES.clip(min=_SPIKE_SNR) / _SPIKE_SNR) ** -_SPIKE_INDEX)
    prior = (1 - _SPIKE_SHARE) * _binned(ndtr(-SHIFTED_SNR_EDGES)) + _SPIKE_SHARE * spikes
    # Only the sparse tail needs smoothing, which would widen the core.
    tail = shifted * (_CENTRES > _SPIKE_SNR + 1)
    counts = shifted - tail + gaussian_filter1d(tail.astype(float), 2) + _PRIOR_SHIFTS * prior + 1e-12
    return counts / counts.sum()


def pbat(rates: pd.DataFrame, settings: Pbat) -> pd.Series:
    """For rows of the rate search that have an SNR. Boxcars of similar width share their shifted sample."""
    if rates.empty:
        return pd.Series(index=rates.index, dtype=float)
    _, group = np.unique(np.digitize(rates["boxcar_s"], settings.duration_groups_s), return_inverse=True)
    shifted = np.stack(rates["shifted"])
    nulls = np.array([_null(shifted[group == each].sum(0)) for each in range(group.max() + 1)])
    levels = np.geomspace(settings.min_signal_snr, SHIFTED_SNR_EDGES[-1], _SIGNAL_LEVELS)[:, None]
    signals = _binned(ndtr((levels - SHIFTED_SNR_EDGES) / np.hypot(1, _SIGNAL_WIDTH * levels)))

    brightness = -np.diff((levels[:, 0] / levels[0]) ** -settings.signal_index, append=0)
    prior = settings.prior_triggers * np.append(1 - settings.prior_share, settings.prior_share * brightness)
    snr = rates["bat_snr"].to_numpy()
    place = np.digitize(snr, SHIFTED_SNR_EDGES[1:-1])
    weights = mixture_weights(np.column_stack([nulls[group, place], signals.T[place]]), prior)

    signal = weights[1:] @ signals * (_CENTRES > 0)
    result = np.empty(len(rates))
    for each, null in enumerate(nulls):
        total = signal + weights[0] * null
        curve = isotonic_regression(signal / total, weights=total).x
        result[group == each] = np.interp(snr[group == each], _CENTRES, curve)
    return pd.Series(result, rates.index)


def with_bat_rates(triggers: pd.DataFrame, rates: pd.DataFrame, settings: Pbat) -> pd.DataFrame:
    """The triggers with the columns of the rate search. Values that an imported table had are set aside."""
    rates = looked_up(rates, triggers["trigger_id"])
    return triggers.assign(
        input_bat_snr=triggers["bat_snr"],
        input_pbat=triggers["pbat"],
        bat_snr=rates["bat_snr"],
        bat_binning=rates["bat_binning"],
        bat_note=rates["bat_note"].where(rates["bat_snr"].notna() | rates["bat_note"].notna(), "no BAT data"),
        pbat=pbat(rates[rates["bat_snr"].notna()], settings),
    )
