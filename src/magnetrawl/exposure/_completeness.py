"""Store 50%-completeness fluences compactly, and turn them into completeness curves.

Each fluence is stored as a one-byte code on a logarithmic scale, in the table column `levels`. In a time bin with the
50%-completeness fluence S₅₀, the fraction Φ(ln(S / S₅₀) / scatter) of the bursts of fluence S is found, where Φ is the
normal cumulative distribution.

S₅₀ is the fluence at which half of the bursts reach the catalog. A time bin lasts about a minute, and a target is a
direction for which the exposure is computed.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from magnetrawl.tables import COMPLETENESS_FLUENCES

SKY_NSIDE = 4
"""The HEALPix resolution at which fluences are stored. Its pixels lie 15° apart, and the response is smooth on that
scale.
"""
N_CODES = 256
_LOWEST_ERG_CM2, _LOG_STEP = 1e-9, 0.04
"""The fluence of code 0, and the step in the natural logarithm of the fluence from one code to the next."""
SNR_EXPONENT = 1.15
"""The fluence needed for an SNR grows as this power of the SNR, between the limits of many counts and of few."""
STORED_SNRS = (4.0, 7.0)
"""In a run on one source (the config's `source`), the fluences that give these expected SNRs toward that source are
stored. A power law through the two gives the fluence for any other SNR.
"""
_JOINT_POWER = 8
"""If two cuts need the fluences a and b alone, together they need (aᵖ + bᵖ)^(1/p), with this power p. Two equally
strict cuts then need 9% more fluence than one.
"""


def encode_fluence(fluence: np.ndarray) -> np.ndarray:
    """Encode a 50%-completeness fluence in erg/cm² as a logarithmic byte; 255 means undetectable."""
    steps = np.log(np.maximum(fluence / _LOWEST_ERG_CM2, 1)) / _LOG_STEP
    return np.rint(steps).clip(max=N_CODES - 1).astype(np.uint8)


def decode_fluence(code: np.ndarray) -> np.ndarray:
    """Return the fluence in erg/cm² that a code from `encode_fluence` represents."""
    return _LOWEST_ERG_CM2 * np.exp(_LOG_STEP * code)


def at_higher_threshold(code: np.ndarray, snr_ratio: np.ndarray) -> np.ndarray:
    """Return the fluence code for an SNR threshold that is `snr_ratio` times higher."""
    return encode_fluence(decode_fluence(code) * snr_ratio**SNR_EXPONENT)


def for_both_cuts(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the fluence at which half the bursts pass both of two cuts, given that fluence for each cut alone."""
    return np.linalg.norm([first, second], _JOINT_POWER, axis=0)


def seconds_by_code(codes: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Histogram the exposure by fluence code. The inputs are (time bins, targets), and the result (targets, codes)."""
    targets = codes.shape[1]
    flat_indices = codes + N_CODES * np.arange(targets)
    return np.bincount(flat_indices.ravel(), seconds.ravel(), targets * N_CODES).reshape(targets, N_CODES)


def completeness(by_code_s: np.ndarray, scatter: float) -> np.ndarray:
    """Return the fraction of bursts found at each of `COMPLETENESS_FLUENCES`, averaged over the exposure.

    `by_code_s` is as `seconds_by_code` returns it. The result has shape (targets, fluences), and is NaN for a target
    without exposure.
    """
    found = ndtr(np.log(COMPLETENESS_FLUENCES / decode_fluence(np.arange(N_CODES))[:, None]) / scatter)
    total_s = by_code_s.sum(1, keepdims=True)
    return by_code_s @ found / np.where(total_s > 0, total_s, np.nan)


def fluence_at(curves: np.ndarray, fraction: float) -> np.ndarray:
    """Return the fluence at which each completeness curve reaches a fraction, or NaN if it never crosses it."""
    above = np.argmax(curves >= fraction, axis=1)
    rows = np.flatnonzero(above > 0)
    # Interpolate Φ⁻¹ of the curve against ln(fluence), in which a single time bin's curve is a straight line.
    low, high = (ndtri(curves[rows, above[rows] - step].clip(1e-9, 1 - 1e-9)) for step in (1, 0))
    step_ratio = COMPLETENESS_FLUENCES[1] / COMPLETENESS_FLUENCES[0]
    fluences = np.full(len(curves), np.nan)
    fluences[rows] = COMPLETENESS_FLUENCES[above[rows] - 1] * step_ratio ** ((ndtri(fraction) - low) / (high - low))
    return fluences
