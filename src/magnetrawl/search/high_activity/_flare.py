"""The signs of a solar flare: a soft glow of minutes in the detectors of one side."""

import numpy as np

from magnetrawl.gbm import NAI, Groups
from magnetrawl.search.high_activity._context import Context
from magnetrawl.search.vetoes import Excess

_SOFT_TOP_KEV, _HARD_TOP_KEV = 23, 110
_FEWEST_NAI = 3
_SHADED_QUANTILE = 0.3
"""At least this share of the detectors face away from any one source."""
_SOFTEST_SHARE, _SPIKE_SPECTRA = 0.1, 31
"""This share of the bank stands for the spikes of a flare, which are harder than its glow."""


def _by_nai(values: np.ndarray, groups: Groups) -> np.ndarray:
    """From (..., groups) to (..., NaI detectors, bands)."""
    return values[..., groups.detector < len(NAI)].reshape(*values.shape[:-1], len(NAI), -1)


def _glow_hz(levels_hz: np.ndarray, soft: np.ndarray) -> np.ndarray | None:
    """What the middle block has above each detector's lowest, less what all detectors share, (detectors, bands)."""
    now_hz = levels_hz[len(levels_hz) // 2]
    if (present := ~np.isnan(now_hz[:, 0])).sum() < _FEWEST_NAI:
        return None
    lowest = np.nan_to_num(levels_hz[..., soft].sum(2), nan=np.inf).argmin(0)
    raised_hz = now_hz - levels_hz[lowest, np.arange(len(NAI))]
    # Particles raise every detector.
    shared_hz = np.quantile(raised_hz[present], _SHADED_QUANTILE, axis=0)
    return np.where(present[:, None], raised_hz - shared_hz, 0)


def _spike_spectra(area_cm2: np.ndarray, soft: np.ndarray) -> np.ndarray:
    """The count spectra of some of the softest templates, (spectra, bands)."""
    spectra = area_cm2.sum(1)
    softest_first = np.argsort(-spectra[:, soft].sum(1) / spectra.sum(1))
    return spectra[softest_first[np.linspace(0, _SOFTEST_SHARE * len(spectra), _SPIKE_SPECTRA).astype(int)]]


def flare_statistics(excess: Excess, context: Context, area_cm2: np.ndarray, groups: Groups) -> dict[str, float | None]:
    """None at all if too few detectors, or no soft channels, are searched."""
    top_kev = _by_nai(groups.top_kev, groups)[0]
    soft, hard = top_kev <= _SOFT_TOP_KEV, (top_kev > _SOFT_TOP_KEV) & (top_kev <= _HARD_TOP_KEV)
    glow_hz = _glow_hz(_by_nai(context.levels_hz, groups), soft)
    if glow_hz is None or (soft_hz := glow_hz[:, soft].sum(1)).max() <= 0:
        return {}
    spikes = soft_hz.clip(min=0)[:, None] * _spike_spectra(_by_nai(area_cm2, groups), soft)[:, None]
    patterns = np.zeros((1 + len(spikes), len(groups)))
    patterns[:, groups.detector < len(NAI)] = np.concatenate([[glow_hz * soft], spikes]).reshape(len(patterns), -1)
    return {
        "glow_rate_hz": float(soft_hz.max()),
        "glow_hardness": float(glow_hz[soft_hz.argmax(), hard].sum() / soft_hz.max()),
        "glow_advantage": excess.advantage(patterns),
    }
