"""The full-bank pass: the second step of the scan, which ranks all templates for each boxcar that passes the screening.

Nearly all of those boxcars are noise. For speed, the weights are reused for as long as the background stays about the
same, and the SNR is only corrected for skewness.

A boxcar is a time interval in which counts are summed. A template is the pattern of counts that a burst of one spectrum
and direction gives. The screening is the first step, which tries only a few templates. The weights are those that the
matched filter gives to the counts in each group (a range of energy channels of one detector).
"""

from typing import NamedTuple

import jax
import numpy as np

from magnetrawl.kernels import compiled
from magnetrawl.search.matched_filter import MatchedFilter, bank_weights
from magnetrawl.search.scan._observed import Observed

_MAX_BACKGROUND_CHANGE = 0.15
"""The weights are recomputed once the background rates have changed by this fraction of their total."""
_SHORTLIST = 4
"""The number of best templates that are kept for each boxcar."""


class TemplateRanking(NamedTuple):
    """The result of the full-bank pass for some boxcars."""

    sigma: np.ndarray
    """Each boxcar's highest approximate SNR, or zero if no template came near the threshold."""
    templates: np.ndarray
    """The indices of each boxcar's best few templates, best first, (boxcars, templates)."""


@compiled
def _rank(
    sums: np.ndarray,
    background_row: np.ndarray,
    deviation: np.ndarray,
    third_moment: np.ndarray,
    min_statistic: float,
    sigma: np.ndarray,
    templates: np.ndarray,
) -> None:
    """Fill in `sigma` and `templates` of a `TemplateRanking`, with a speed-optimized version of
    `corrected_for_skewness`.

    `background_row` gives each boxcar's row in `deviation` and `third_moment`.
    """
    raw, best = np.empty(sums.shape[1], np.float32), np.empty(_SHORTLIST)
    for boxcar in range(len(sums)):
        row = background_row[boxcar]
        for template in range(len(raw)):
            raw[template] = sums[boxcar, template] / deviation[row, template]
        best[:] = 0
        for template in range(len(raw)):
            # The correction only lowers the statistic, so a template that is too low already can be skipped.
            if raw[template] <= max(min_statistic, best[-1]):
                continue
            skewness = max(third_moment[row, template] / np.float64(deviation[row, template]) ** 3, 1e-6)
            excess = raw[template] * skewness
            value = np.sqrt(2 * ((1 + excess) * np.log1p(excess) - excess)) / skewness
            # Insert the template into the boxcar's shortlist, which is sorted with the best first.
            position = _SHORTLIST
            while position and value > best[position - 1]:
                if position < _SHORTLIST:
                    best[position], templates[boxcar, position] = best[position - 1], templates[boxcar, position - 1]
                position -= 1
            if position < _SHORTLIST:
                best[position], templates[boxcar, position] = value, template
        sigma[boxcar] = best[0]


class FullBankPass:
    """The full-bank pass for boxcars of one duration. Templates whose statistic is below `min_statistic` are not
    ranked.
    """

    def __init__(self, signal_hz: jax.Array, min_statistic: float) -> None:
        self._signal_hz, self._min_statistic = signal_hz, min_statistic
        # These are the background rates of the current weights. At first they match no rates, so that weights get
        # computed.
        self._reference_hz = np.full(signal_hz.shape[1], -np.inf)
        self._matched = MatchedFilter(np.zeros((0, 0), np.float32))

    def _weights_apply(self, rate_hz: np.ndarray) -> np.ndarray:
        """Return for each row of background rates whether it is close enough to the rates for which the current weights
        were computed.
        """
        is_alike = np.abs(rate_hz - self._reference_hz).sum(1) <= _MAX_BACKGROUND_CHANGE * rate_hz.sum(1)
        # A group that had no background has a weight of zero, so the weights do not apply once it has one.
        return is_alike & ~rate_hz[:, self._reference_hz == 0].any(1)

    def _ranking(self, observed: Observed) -> TemplateRanking:
        """Rank the templates for these boxcars with the current weights."""
        # Boxcars of one second mostly have the same background.
        is_new = np.append(True, (observed.background[1:] != observed.background[:-1]).any(1))
        backgrounds = observed.background[is_new]
        sums = self._matched.project(observed.counts - observed.background)
        moments = self._matched.deviation(backgrounds), self._matched.third_moment(backgrounds)
        ranking = TemplateRanking(np.zeros(len(sums)), np.zeros((len(sums), _SHORTLIST), int))
        _rank(sums, np.cumsum(is_new) - 1, *moments, self._min_statistic, *ranking)
        return ranking

    def __call__(self, observed: Observed, rate_hz: np.ndarray) -> TemplateRanking:
        """Rank the templates for each boxcar. `rate_hz` is the background in its second, (boxcars, groups)."""
        ranking = TemplateRanking(np.zeros(len(rate_hz)), np.zeros((len(rate_hz), _SHORTLIST), int))
        waiting = np.flatnonzero(observed.background.any(1))
        while len(waiting):
            if not (applies := self._weights_apply(rate_hz[waiting])).any():
                self._reference_hz = rate_hz[waiting[0]]
                self._matched = MatchedFilter(np.asarray(bank_weights(self._signal_hz, self._reference_hz)))
                continue
            rows, waiting = waiting[applies], waiting[~applies]
            ranking.sigma[rows], ranking.templates[rows] = self._ranking(observed[rows])
        return ranking
