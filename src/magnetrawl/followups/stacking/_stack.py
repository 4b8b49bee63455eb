"""Stack many on-source windows, to find bursts that are too faint to detect in any one of them.

The windows are aligned at their requested times, so the bursts must all have the same lag from those times.

An on-source window is the interval around a requested time, at which the user asked to look for a burst. A boxcar is a
time interval in which counts are summed. The ranking SNR is a boxcar's SNR after a penalty for short boxcars, of which
more are tried.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from magnetrawl.config import FollowupSearch
from magnetrawl.followups.requests import TIME_BINS_PER_S
from magnetrawl.followups.scan import TOWARD_A_POSITION, at_least_one, expected_false_alarms
from magnetrawl.followups.upper_limits import HEADLINE, LIMIT_DURATIONS_S, UNIT_ERG_CM2, penalty
from magnetrawl.search import corrected_for_skewness, statistic_for_sigma

LONGEST_STACKED_S = 20
"""A longer on-source window is not stacked."""
STACK_SERIES = ("excess", "information", "third_cumulant", "spread")
"""The quantities in each time bin: the weighted net counts, their variance and third cumulant for background alone, and
the variance that a burst of unit fluence adds.
"""
_WIDTHS_BINS = np.array([1, 2, 3, 5, 7, 10, 14, 20, 30, 50, 70, 100])
"""The widths of the boxcars that are tried, in time bins of 10 ms."""
_TIME_SLIDES = 2000
_TIME_SLIDES_AT_ONCE = 100
_SEARCH_GAIN_SIGMA = 0.25
"""The SNR that a faint burst gains from the choice of the best boxcar. It is below a single window's
`SEARCH_GAIN_SIGMA`, since a stack has only one template.
"""


class StackedWindow(NamedTuple):
    """One on-source window's contribution to a stack."""

    series: np.ndarray
    """The quantities of `STACK_SERIES`, with shape (quantities, time bins)."""
    first_bin: int
    """The number of the first time bin, counted from the requested time."""


def _boxcar_sums(series: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Sum a series over boxcars of each width and start, giving shape (..., widths, time bins).

    Boxcars wrap around the end of the series, so that all circular time slides are statistically equivalent.
    """
    n_bins = series.shape[-1]
    totals = np.cumsum(np.concatenate([series[..., :1] * 0, series, series], -1), -1)
    return np.stack([totals[..., width : width + n_bins] - totals[..., :n_bins] for width in widths], -2)


def _ranked(summed: np.ndarray, widths: np.ndarray, settings: FollowupSearch) -> np.ndarray:
    """Return the ranking SNR of every boxcar, from a stacked series of shape (..., quantities, time bins)."""
    excess, information, third = np.moveaxis(_boxcar_sums(summed[..., :3, :], widths), -3, 0)
    information = np.maximum(information, 1e-12)
    sigma = corrected_for_skewness(np.maximum(excess, 0) / np.sqrt(information), third / information**1.5)
    return np.sqrt(np.maximum(sigma**2 - penalty(widths / TIME_BINS_PER_S, settings)[:, None], 0))


def _limit_erg_cm2(summed: np.ndarray, snr: float, settings: FollowupSearch) -> float:
    """Return the upper limit on the fluence per window, given the stack's highest ranking SNR."""
    duration_s = LIMIT_DURATIONS_S[HEADLINE[1]]  # The 0.1 s for which `fluence_limit` is quoted.
    _, information, third, spread = summed.mean(1)
    n_bins = duration_s * TIME_BINS_PER_S
    variance = n_bins * information
    # Convert the ranking SNR back to a boxcar's SNR, and then to the value of the statistic (paper Eq. 1) that has this
    # significance in skewed Poisson noise.
    sigma = np.sqrt(max(snr, 1) ** 2 + penalty(duration_s, settings)) - _SEARCH_GAIN_SIGMA
    needed = statistic_for_sigma(sigma, np.array(n_bins * third / variance**1.5))

    # With a burst, the statistic of Eq. 1 has a mean m and a variance of 1 + widening·m + (area_error·m)². At the
    # limit, m lies z standard deviations above the value `needed`. That condition is a quadratic equation in m.
    shift, z = information / np.sqrt(variance), ndtri(settings.confidence)
    widening, leading = spread / variance / shift, 1 - (z * settings.area_error) ** 2
    # The relative error of the effective area is then so large that no fluence reaches the confidence level.
    if leading <= 0:
        return np.nan
    half = needed + z**2 * widening / 2
    mean = (half + np.sqrt(half**2 - leading * (needed**2 - z**2))) / leading
    return float(UNIT_ERG_CM2 * mean / shift)


def stack(windows: list[StackedWindow], settings: FollowupSearch, rng: np.random.Generator) -> dict[str, Any]:
    """Search the sum of some windows over the lags that they share, and return columns of `FOLLOWUP_STACKS`.

    The false-alarm probability comes from time slides. Each window is shifted circularly by a random lag, which keeps
    its noise but destroys any signal that the windows have in common.
    """
    first = max(window.first_bin for window in windows)
    n_bins = min(window.first_bin + window.series.shape[1] for window in windows) - first
    if n_bins < 2 * LIMIT_DURATIONS_S[HEADLINE[1]] * TIME_BINS_PER_S:
        return {"reason": "the windows have less than 0.2 s of lags in common"}
    series = np.array([window.series[:, first - window.first_bin :][:, :n_bins] for window in windows])
    widths, summed = _WIDTHS_BINS[n_bins >= 2 * _WIDTHS_BINS], series.sum(0)
    # Row 1 is the variance, which is zero where nothing was searched.
    if not summed[1].any():
        return {"reason": "none of the lags that the windows have in common was searched"}
    ranked = _ranked(summed, widths, settings)
    row, start_bin = np.unravel_index(ranked.argmax(), ranked.shape)
    snr = float(ranked[row, start_bin])

    slide_maxima = []
    for _ in range(_TIME_SLIDES // _TIME_SLIDES_AT_ONCE):
        shifted_sum = np.zeros((_TIME_SLIDES_AT_ONCE, 3, n_bins))
        for window_series in series:
            shifted_bins = (rng.integers(n_bins, size=(_TIME_SLIDES_AT_ONCE, 1)) + np.arange(n_bins)) % n_bins
            shifted_sum += window_series[:3, shifted_bins].transpose(1, 0, 2)
        slide_maxima.append(_ranked(shifted_sum, widths, settings).max((1, 2)))
    slide_snrs = np.concatenate(slide_maxima)
    # Each slide serves as one window of pure noise. The 1e-6 makes a slide that ties with the stack count as higher.
    false_alarms = expected_false_alarms(
        snr - 1e-6, slide_snrs, n_bins / TIME_BINS_PER_S, TOWARD_A_POSITION, settings.anchor_rank
    )
    return {
        "snr": snr,
        "lag_s": (first + (start_bin + widths[row] / 2) % n_bins) / TIME_BINS_PER_S,
        "duration": widths[row] / TIME_BINS_PER_S,
        "false_alarm_probability": at_least_one(false_alarms.expected),
        "fluence_limit": _limit_erg_cm2(summed, snr, settings),
    }
