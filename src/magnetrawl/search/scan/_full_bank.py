"""A second look, with the whole bank, at the boxcars that pass the screen. Nearly all of them are noise.

It differs from the full measurement only in keeping its weights while the background stays about the same.
"""

from typing import NamedTuple

import jax
import numpy as np

from magnetrawl.kernels import compiled
from magnetrawl.search.matched_filter import MatchedFilter, bank_weights
from magnetrawl.search.scan._observed import Observed

_MAX_BACKGROUND_CHANGE = 0.15
_SHORTLIST = 4


class Look(NamedTuple):
    sigma: np.ndarray
    """Each boxcar's highest SNR, roughly calibrated, and zero if it is hopeless."""
    templates: np.ndarray
    """The few that suit it best, (boxcars, templates)."""


@compiled
def _rank(
    sums: np.ndarray,
    own_background: np.ndarray,
    deviation: np.ndarray,
    third_moment: np.ndarray,
    least: float,
    sigma: np.ndarray,
    templates: np.ndarray,
) -> None:
    """Fill in a `Look`. Its ranking of templates is the tuned form of `corrected_for_skewness`."""
    raw, best = np.empty(sums.shape[1], np.float32), np.empty(_SHORTLIST)
    for boxcar in range(len(sums)):
        row = own_background[boxcar]
        for template in range(len(raw)):
            raw[template] = sums[boxcar, template] / deviation[row, template]
        best[:] = 0
        for template in range(len(raw)):
            # Calibration only lowers the statistic.
            if raw[template] <= max(least, best[-1]):
                continue
            skewness = max(third_moment[row, template] / np.float64(deviation[row, template]) ** 3, 1e-6)
            excess = raw[template] * skewness
            value = np.sqrt(2 * ((1 + excess) * np.log1p(excess) - excess)) / skewness
            place = _SHORTLIST
            while place and value > best[place - 1]:
                if place < _SHORTLIST:
                    best[place], templates[boxcar, place] = best[place - 1], templates[boxcar, place - 1]
                place -= 1
            if place < _SHORTLIST:
                best[place], templates[boxcar, place] = value, template
        sigma[boxcar] = best[0]


class SecondLook:
    """For one duration. Templates whose statistic is below `least` are not ranked."""

    def __init__(self, signal_hz: jax.Array, least: float) -> None:
        self._signal_hz, self._least = signal_hz, least
        self._reference_hz = np.full(signal_hz.shape[1], -np.inf)
        self._matched = MatchedFilter(np.zeros((0, 0), np.float32))

    def _suits(self, rate_hz: np.ndarray) -> np.ndarray:
        is_alike = np.abs(rate_hz - self._reference_hz).sum(1) <= _MAX_BACKGROUND_CHANGE * rate_hz.sum(1)
        return is_alike & ~rate_hz[:, self._reference_hz == 0].any(1)

    def _look(self, observed: Observed) -> Look:
        # Boxcars of one second mostly have the same background.
        is_new = np.append(True, (observed.background[1:] != observed.background[:-1]).any(1))
        backgrounds = observed.background[is_new]
        sums = self._matched.project(observed.counts - observed.background)
        moments = self._matched.deviation(backgrounds), self._matched.third_moment(backgrounds)
        look = Look(np.zeros(len(sums)), np.zeros((len(sums), _SHORTLIST), int))
        _rank(sums, np.cumsum(is_new) - 1, *moments, self._least, *look)
        return look

    def __call__(self, observed: Observed, rate_hz: np.ndarray) -> Look:
        """`rate_hz` is the background of each boxcar's second."""
        look = Look(np.zeros(len(rate_hz)), np.zeros((len(rate_hz), _SHORTLIST), int))
        waiting = np.flatnonzero(observed.background.any(1))
        while len(waiting):
            if not (suits := self._suits(rate_hz[waiting])).any():
                self._reference_hz = rate_hz[waiting[0]]
                self._matched = MatchedFilter(np.asarray(bank_weights(self._signal_hz, self._reference_hz)))
                continue
            rows, waiting = waiting[suits], waiting[~suits]
            look.sigma[rows], look.templates[rows] = self._look(observed[rows])
        return look
