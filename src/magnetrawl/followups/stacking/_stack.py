"""Many windows as one: a burst too faint for any of them, at the same lag from each one's time."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from magnetrawl.config import FollowupSearch
from magnetrawl.followups.requests import CELLS_PER_S
from magnetrawl.followups.scan import TOWARD_A_POSITION, at_least_one, chance_of
from magnetrawl.followups.upper_limits import HEADLINE, LIMIT_DURATIONS_S, UNIT_ERG_CM2, penalty
from magnetrawl.search import corrected_for_skewness, statistic_for_sigma

LONGEST_STACKED_S = 20
STACK_SERIES = ("excess", "information", "third_cumulant", "spread")
_WIDTHS_CELLS = np.array([1, 2, 3, 5, 7, 10, 14, 20, 30, 50, 70, 100])
_SHUFFLES = 2000
_SHUFFLES_AT_ONCE = 100
_SEARCH_GAIN_SIGMA = 0.25
"""As in a single window, but with one template to choose from."""


class Member(NamedTuple):
    series: np.ndarray
    """(`STACK_SERIES`, cells)."""
    first_cell: int
    """Counted from the row's own time."""


def _boxcar_sums(series: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Around the circle, so that every shift of a window is like every other, (..., widths, cells)."""
    cells = series.shape[-1]
    totals = np.cumsum(np.concatenate([series[..., :1] * 0, series, series], -1), -1)
    return np.stack([totals[..., width : width + cells] - totals[..., :cells] for width in widths], -2)


def _ranked(summed: np.ndarray, widths: np.ndarray, settings: FollowupSearch) -> np.ndarray:
    """The SNR of each boxcar after its penalty, from summed series (..., `STACK_SERIES`, cells)."""
    excess, information, third = np.moveaxis(_boxcar_sums(summed[..., :3, :], widths), -3, 0)
    information = np.maximum(information, 1e-12)
    sigma = corrected_for_skewness(np.maximum(excess, 0) / np.sqrt(information), third / information**1.5)
    return np.sqrt(np.maximum(sigma**2 - penalty(widths / CELLS_PER_S, settings)[:, None], 0))


def _limit_erg_cm2(summed: np.ndarray, snr: float, settings: FollowupSearch) -> float:
    duration_s = LIMIT_DURATIONS_S[HEADLINE[1]]
    _, information, third, spread = summed.mean(1)
    cells = duration_s * CELLS_PER_S
    variance = cells * information
    sigma = np.sqrt(max(snr, 1) ** 2 + penalty(duration_s, settings)) - _SEARCH_GAIN_SIGMA
    needed = statistic_for_sigma(sigma, np.array(cells * third / variance**1.5))

    # A burst moves Eq. 1 to a mean m, with a variance of 1 + widening·m + (area_error·m)². At the limit, m exceeds
    # what is needed by z such deviations, which is a quadratic equation in m.
    shift, z = information / np.sqrt(variance), ndtri(settings.confidence)
    widening, leading = spread / variance / shift, 1 - (z * settings.area_error) ** 2
    if leading <= 0:
        return np.nan
    half = needed + z**2 * widening / 2
    mean = (half + np.sqrt(half**2 - leading * (needed**2 - z**2))) / leading
    return float(UNIT_ERG_CM2 * mean / shift)


def stack(members: list[Member], settings: FollowupSearch, rng: np.random.Generator) -> dict[str, Any]:
    """Columns of the table `FOLLOWUP_STACKS`, over the lags that all the windows have.

    Turning each window by a random lag keeps all its noise and destroys only what they share.
    """
    first = max(each.first_cell for each in members)
    cells = min(each.first_cell + each.series.shape[1] for each in members) - first
    if cells < 2 * LIMIT_DURATIONS_S[HEADLINE[1]] * CELLS_PER_S:
        return {"reason": "the windows have less than 0.2 s of lags in common"}
    series = np.array([each.series[:, first - each.first_cell :][:, :cells] for each in members])
    widths, summed = _WIDTHS_CELLS[cells >= 2 * _WIDTHS_CELLS], series.sum(0)
    if not summed[1].any():
        return {"reason": "none of the lags that the windows have in common was searched"}
    ranked = _ranked(summed, widths, settings)
    row, place = np.unravel_index(ranked.argmax(), ranked.shape)
    snr = float(ranked[row, place])

    shuffled = []
    for _ in range(_SHUFFLES // _SHUFFLES_AT_ONCE):
        turned = np.zeros((_SHUFFLES_AT_ONCE, 3, cells))
        for own in series:
            places = (rng.integers(cells, size=(_SHUFFLES_AT_ONCE, 1)) + np.arange(cells)) % cells
            turned += own[:3, places].transpose(1, 0, 2)
        shuffled.append(_ranked(turned, widths, settings).max((1, 2)))
    loudest = np.concatenate(shuffled)
    chance = chance_of(snr - 1e-6, loudest, cells / CELLS_PER_S, TOWARD_A_POSITION, settings.anchor_rank)
    return {
        "snr": snr,
        "lag_s": (first + (place + widths[row] / 2) % cells) / CELLS_PER_S,
        "duration": widths[row] / CELLS_PER_S,
        "false_alarm_probability": at_least_one(chance.expected),
        "fluence_limit": _limit_erg_cm2(summed, snr, settings),
    }
