"""Compute upper limits on the fluence by the loudest-event method.

The limit is the fluence at which a burst would have given a higher SNR than the window's best candidate, with a
probability equal to the confidence level.

The window is the time interval in which the user asked to look for a burst, and its best candidate is its highest peak
of the SNR. A boxcar is a time interval in which counts are summed, and a template is the pattern of counts that a model
burst would give.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from magnetrawl.config import FollowupSearch
from magnetrawl.followups.upper_limits._spectra import LIMIT_DURATIONS_S, LIMIT_SPECTRA
from magnetrawl.search import statistic_for_sigma

LIMIT_NSIDE = 8
"""The HEALPix resolution of the maps of upper limits."""
UNIT_ERG_CM2 = 1e-8
"""The unit fluence for which sensitivities are stored."""
SEARCH_GAIN_SIGMA = 0.35
"""An estimate of the SNR that a faint burst gains because the search picks the best of many boxcars and templates."""
_FLUENCES = (1e-3, 1e6)
"""The range in which the bisection looks for a limit, in units of `UNIT_ERG_CM2`."""
_BISECTIONS = 20
_SHAPE = (-1, len(LIMIT_SPECTRA), len(LIMIT_DURATIONS_S))


def penalty(duration_s: np.ndarray | float, settings: FollowupSearch) -> np.ndarray:
    """Return the trials penalty that is subtracted from a boxcar's SNR² to give its ranking SNR².

    A window contains more short boxcars than long ones, so noise reaches a higher SNR in the short ones.
    """
    return 2 * np.log(np.maximum(settings.reference_duration_s / np.asarray(duration_s), 1))


class Sensitivity(NamedTuple):
    """The response of the detection statistic (paper Eq. 1) to a burst of unit fluence.

    The first four fields have shape (times, directions, spectra, durations), and refer to the template and the boxcar
    that match the burst best.
    """

    shift: np.ndarray
    """How much the burst raises the mean of the statistic."""
    spread: np.ndarray
    """How much the burst's own Poisson noise adds to the variance of the statistic."""
    skewness: np.ndarray
    """The skewness of the statistic for background alone."""
    penalty: np.ndarray
    """The boxcar's trials penalty."""
    exposure_s: np.ndarray
    """The searched time that each entry represents, with shape (times, directions). It is zero behind the Earth."""

    @classmethod
    def joined(cls, pieces: list["Sensitivity"]) -> "Sensitivity":
        """Concatenate several sensitivities along the time axis."""
        return cls(*(np.concatenate(arrays) for arrays in zip(*pieces, strict=True)))

    def columns(self) -> dict[str, Any]:
        """Return the arrays flattened into columns of the table `FOLLOWUP_PARTS`."""
        return {"sensitivity": np.ravel(self[:4]), "sensitivity_exposure_s": self.exposure_s.ravel()}

    @classmethod
    def of_row(cls, row: Mapping[str, Any], directions: int) -> "Sensitivity":
        """Rebuild the arrays from a row of `FOLLOWUP_PARTS`, given the number of directions."""
        exposure_s = np.reshape(row["sensitivity_exposure_s"], (-1, directions))
        shift, spread, skewness, penalties = np.reshape(row["sensitivity"], (4, len(exposure_s), *_SHAPE))
        return cls(shift, spread, skewness, penalties, exposure_s)

    def thinned(self, max_times: int) -> "Sensitivity":
        """Keep at most `max_times` of the times, spread evenly over the exposure."""
        if len(self.exposure_s) <= max_times:
            return self
        by_time_s = self.exposure_s.max(1)
        rows = np.searchsorted(np.cumsum(by_time_s), (np.arange(max_times) + 0.5) / max_times * by_time_s.sum())
        exposure_s = (self.exposure_s[rows] > 0) * by_time_s.sum() / max_times
        return Sensitivity(self.shift[rows], self.spread[rows], self.skewness[rows], self.penalty[rows], exposure_s)


def limits_erg_cm2(sensitivity: Sensitivity, snr: float, settings: FollowupSearch, *, by_pixel: bool) -> np.ndarray:
    """Return the fluences at which a burst at a random searched time would exceed a ranking SNR.

    The probability of exceeding it is `settings.confidence`. With `by_pixel`, the result has shape (directions,
    spectra, durations) and is NaN behind the Earth. Otherwise it has shape (spectra, durations), and applies to a burst
    from a random visible direction.
    """
    shift, spread, skewness, penalties, exposure_s = sensitivity
    # Undo the trials penalty, and find the value of the statistic that gives this SNR in skewed Poisson noise.
    needed = statistic_for_sigma(np.sqrt(max(snr, 1) ** 2 + penalties.astype(float)) - SEARCH_GAIN_SIGMA, skewness)
    axes = (0,) if by_pixel else (0, 1)
    weights = np.broadcast_to(exposure_s[..., None, None], shift.shape)
    total_s = weights.sum(axes)
    low, high = (np.full(total_s.shape, np.log(end)) for end in _FLUENCES)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        mean = np.exp(middle) * shift
        # The variance has three terms: the background, the burst's own counts, and the error of the effective area.
        deviation = np.sqrt(1 + np.exp(middle) * spread + (settings.area_error * mean) ** 2)
        is_enough = (weights * ndtr((mean - needed) / deviation)).sum(axes) >= settings.confidence * total_s
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    # There is no limit without exposure, or if even the highest fluence that was tried is not enough.
    is_known = (total_s > 0) & (high < np.log(_FLUENCES[1]))
    return np.where(is_known, UNIT_ERG_CM2 * np.exp(high), np.nan)
