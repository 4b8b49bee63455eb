"""The statistics that show a solar flare: minutes of soft emission in the detectors on one side of Fermi.

The columns call that slowly varying emission `glow`. A block is 10 s of the light curve around the trigger. A group is
one energy band of one detector, and the bank is the search's set of templates (expected counts in each group).
"""

import numpy as np

from magnetrawl.gbm import NAI, Groups
from magnetrawl.search.high_activity._context import Context
from magnetrawl.search.vetoes import Excess

_SOFT_TOP_KEV, _HARD_TOP_KEV = 23, 110
"""The upper edges of the soft band and of the hard band above it. The hardness is the ratio of hard to soft counts."""
_FEWEST_NAI = 3
"""With fewer NaI detectors than this, a rise on one side cannot be told from a rise in all of them."""
_SHADED_QUANTILE = 0.3
"""At least this fraction of the detectors face away from any one source."""
_SOFTEST_FRACTION, _SPIKE_SPECTRA = 0.1, 31
"""A flare's spikes, which are harder than its slow emission, are modelled by this many spectra from this softest
fraction of the bank.
"""


def _by_nai(values: np.ndarray, groups: Groups) -> np.ndarray:
    """Select the NaI detectors' groups, and reshape (..., groups) to (..., NaI detectors, bands)."""
    return values[..., groups.detector < len(NAI)].reshape(*values.shape[:-1], len(NAI), -1)


def _slow_emission_hz(slow_rates_hz: np.ndarray, soft: np.ndarray) -> np.ndarray | None:
    """Return the rate of slowly varying emission at the trigger, (detectors, bands), or None with too few NaI
    detectors.

    It is each detector's rate above its lowest block, minus the rise that all detectors have in common.
    """
    now_hz = slow_rates_hz[len(slow_rates_hz) // 2]
    if (present := ~np.isnan(now_hz[:, 0])).sum() < _FEWEST_NAI:
        return None
    lowest = np.nan_to_num(slow_rates_hz[..., soft].sum(2), nan=np.inf).argmin(0)
    raised_hz = now_hz - slow_rates_hz[lowest, np.arange(len(NAI))]
    # Particles raise the rate in every detector, so subtract the rise that even the shaded detectors show.
    shared_hz = np.quantile(raised_hz[present], _SHADED_QUANTILE, axis=0)
    return np.where(present[:, None], raised_hz - shared_hz, 0)


def _spike_spectra(area_cm2: np.ndarray, soft: np.ndarray) -> np.ndarray:
    """Return the count spectra of some of the softest templates, summed over detectors, (spectra, bands)."""
    spectra = area_cm2.sum(1)
    softest_first = np.argsort(-spectra[:, soft].sum(1) / spectra.sum(1))
    return spectra[softest_first[np.linspace(0, _SOFTEST_FRACTION * len(spectra), _SPIKE_SPECTRA).astype(int)]]


def flare_statistics(excess: Excess, context: Context, area_cm2: np.ndarray, groups: Groups) -> dict[str, float | None]:
    """Return the rate and hardness of the slow soft emission at a trigger, and how well a flare explains the trigger
    (`glow_advantage`, twice the log Bayes factor of a flare over a burst).

    The result is empty if there is no such emission, or if too few detectors or no soft channels are searched.
    """
    top_kev = _by_nai(groups.top_kev, groups)[0]
    soft, hard = top_kev <= _SOFT_TOP_KEV, (top_kev > _SOFT_TOP_KEV) & (top_kev <= _HARD_TOP_KEV)
    slow_emission_hz = _slow_emission_hz(_by_nai(context.slow_rates_hz, groups), soft)
    if slow_emission_hz is None or (soft_hz := slow_emission_hz[:, soft].sum(1)).max() <= 0:
        return {}
    # The trial patterns of counts are the slow soft emission itself, and spikes that are divided among the detectors as
    # that emission is.
    spikes = soft_hz.clip(min=0)[:, None] * _spike_spectra(_by_nai(area_cm2, groups), soft)[:, None]
    patterns = np.zeros((1 + len(spikes), len(groups)))
    patterns[:, groups.detector < len(NAI)] = np.concatenate([[slow_emission_hz * soft], spikes]).reshape(
        len(patterns), -1
    )
    return {
        "glow_rate_hz": float(soft_hz.max()),
        "glow_hardness": float(slow_emission_hz[soft_hz.argmax(), hard].sum() / soft_hz.max()),
        "glow_advantage": excess.advantage(patterns),
    }
