"""Upper limits by the loudest event: the fluence at which a burst would have been louder than what was seen."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from magnetrawl.config import FollowupSearch
from magnetrawl.followups.upper_limits._spectra import LIMIT_DURATIONS_S, LIMIT_SPECTRA
from magnetrawl.search import statistic_for_sigma

LIMIT_NSIDE = 8
UNIT_ERG_CM2 = 1e-8
SEARCH_GAIN_SIGMA = 0.35
"""An estimate of what a faint burst's SNR gains from the choice of its loudest boxcar and template."""
_FLUENCES = (1e-3, 1e6)
_BISECTIONS = 20
_SHAPE = (-1, len(LIMIT_SPECTRA), len(LIMIT_DURATIONS_S))


def penalty(duration_s: np.ndarray | float, settings: FollowupSearch) -> np.ndarray:
    """What a boxcar's SNR² pays for the number of boxcars of its width."""
    return 2 * np.log(np.maximum(settings.reference_duration_s / np.asarray(duration_s), 1))


class Sensitivity(NamedTuple):
    """At some times, from some directions. The first four are (times, directions, spectra, durations)."""

    shift: np.ndarray
    """How far a burst of unit fluence moves Eq. 1, for the template and boxcar that suit it."""
    spread: np.ndarray
    """What it adds to the variance."""
    skewness: np.ndarray
    penalty: np.ndarray
    exposure_s: np.ndarray
    """The searched time that each stands for, and zero behind the Earth, (times, directions)."""

    @classmethod
    def joined(cls, parts: list["Sensitivity"]) -> "Sensitivity":
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def columns(self) -> dict[str, Any]:
        return {"sensitivity": np.ravel(self[:4]), "sensitivity_exposure_s": self.exposure_s.ravel()}

    @classmethod
    def of_row(cls, row: Mapping[str, Any], directions: int) -> "Sensitivity":
        exposure_s = np.reshape(row["sensitivity_exposure_s"], (-1, directions))
        shift, spread, skewness, paid = np.reshape(row["sensitivity"], (4, len(exposure_s), *_SHAPE))
        return cls(shift, spread, skewness, paid, exposure_s)

    def thinned(self, most: int) -> "Sensitivity":
        """At most so many times, evenly spread over the exposure."""
        if len(self.exposure_s) <= most:
            return self
        by_time_s = self.exposure_s.max(1)
        rows = np.searchsorted(np.cumsum(by_time_s), (np.arange(most) + 0.5) / most * by_time_s.sum())
        exposure_s = (self.exposure_s[rows] > 0) * by_time_s.sum() / most
        return Sensitivity(self.shift[rows], self.spread[rows], self.skewness[rows], self.penalty[rows], exposure_s)


def limits_erg_cm2(sensitivity: Sensitivity, snr: float, settings: FollowupSearch, *, by_pixel: bool) -> np.ndarray:
    """The fluence at which the stated share of bursts, at any searched time, would be louder than this SNR.

    It is (spectra, durations) for a burst from any direction in view, or else (directions, spectra, durations) and NaN
    behind the Earth.
    """
    shift, spread, skewness, paid, exposure_s = sensitivity
    needed = statistic_for_sigma(np.sqrt(max(snr, 1) ** 2 + paid.astype(float)) - SEARCH_GAIN_SIGMA, skewness)
    axes = (0,) if by_pixel else (0, 1)
    weights = np.broadcast_to(exposure_s[..., None, None], shift.shape)
    total_s = weights.sum(axes)
    low, high = (np.full(total_s.shape, np.log(end)) for end in _FLUENCES)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        mean = np.exp(middle) * shift
        deviation = np.sqrt(1 + np.exp(middle) * spread + (settings.area_error * mean) ** 2)
        is_enough = (weights * ndtr((mean - needed) / deviation)).sum(axes) >= settings.confidence * total_s
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    is_known = (total_s > 0) & (high < np.log(_FLUENCES[1]))
    return np.where(is_known, UNIT_ERG_CM2 * np.exp(high), np.nan)
