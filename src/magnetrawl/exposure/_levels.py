"""The fluence at which half the bursts of a moment are found, as one byte, and the completeness of many moments."""

import numpy as np
from scipy.special import ndtr, ndtri

from magnetrawl.tables import COMPLETENESS_FLUENCES

SKY_NSIDE = 4
"""Of the pixels for which levels are kept. They lie 15° apart, and the response is smooth on that scale."""
LEVELS = 256
_LOWEST_ERG_CM2, _LOG_STEP = 1e-9, 0.04
SNR_EXPONENT = 1.15
"""The fluence grows as this power of the SNR, between the limits of many counts and of few."""
STORED_SNRS = (4.0, 7.0)
"""Toward a config's source, the fluences for these expected SNRs are kept. Those for others follow as a power law."""
_JOINT_POWER = 8
"""Two cuts that each pass half the bursts together need 9% more fluence."""


def level_of(fluence: np.ndarray) -> np.ndarray:
    """The highest stands for any burst being missed."""
    steps = np.log(np.maximum(fluence / _LOWEST_ERG_CM2, 1)) / _LOG_STEP
    return np.rint(steps).clip(max=LEVELS - 1).astype(np.uint8)


def fluence_of(level: np.ndarray) -> np.ndarray:
    return _LOWEST_ERG_CM2 * np.exp(_LOG_STEP * level)


def raised(level: np.ndarray, snr_ratio: np.ndarray) -> np.ndarray:
    """For a threshold that is so many times higher."""
    return level_of(fluence_of(level) * snr_ratio**SNR_EXPONENT)


def for_both_cuts(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Give the fluence at which half the bursts pass two cuts, from that for each."""
    return np.linalg.norm([first, second], _JOINT_POWER, axis=0)


def seconds_by_level(levels: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """From arrays (cells, targets), (targets, levels)."""
    targets = levels.shape[1]
    places = levels + LEVELS * np.arange(targets)
    return np.bincount(places.ravel(), seconds.ravel(), targets * LEVELS).reshape(targets, LEVELS)


def completeness(by_level_s: np.ndarray, scatter: float) -> np.ndarray:
    """The share of bursts found at each of `COMPLETENESS_FLUENCES`, (targets, fluences); NaN without any time."""
    found = ndtr(np.log(COMPLETENESS_FLUENCES / fluence_of(np.arange(LEVELS))[:, None]) / scatter)
    total_s = by_level_s.sum(1, keepdims=True)
    return by_level_s @ found / np.where(total_s > 0, total_s, np.nan)


def fluence_at(curves: np.ndarray, share: float) -> np.ndarray:
    """Where each curve of `completeness` reaches a share; NaN if it never does."""
    above = np.argmax(curves >= share, axis=1)
    rows = np.flatnonzero(above > 0)
    low, high = (ndtri(curves[rows, above[rows] - step].clip(1e-9, 1 - 1e-9)) for step in (1, 0))
    step_ratio = COMPLETENESS_FLUENCES[1] / COMPLETENESS_FLUENCES[0]
    fluences = np.full(len(curves), np.nan)
    fluences[rows] = COMPLETENESS_FLUENCES[above[rows] - 1] * step_ratio ** ((ndtri(share) - low) / (high - low))
    return fluences
