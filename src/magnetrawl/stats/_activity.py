"""A source's burst rate through time, as a hidden Markov chain over levels of activity.

Given the rate R, the peaks of a search are a Poisson process whose likelihood is exp(−R T) Π (1 + O + R B). T is the
exposure, B a peak's Bayes factor of a burst over noise, and O the odds of another transient over noise.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from magnetrawl.kernels import compiled

MINUTES_PER_DAY = 1440
"""The rate is taken to be steady within each."""
_RATES_PER_DAY = np.logspace(-2, 5, 36)
ACTIVITY_RATES_HZ = _RATES_PER_DAY / 86400
"""The levels, from a burst in a hundred days to a burst a second."""
_DWELL_DAYS = 5 * _RATES_PER_DAY**-0.55
"""How long a level lasts: months in quiescence, days at a few bursts a day, and minutes at the height of a storm."""
_TYPICAL_JUMP = 30
"""The rate changes by about this factor when it changes."""


class DailyPeaks(NamedTuple):
    """What one day's search toward the source found."""

    number: int
    """Of the day, counted from any fixed day."""
    exposure_s: np.ndarray
    """In each minute, times the share of the bursts that give a peak."""
    minute: np.ndarray
    """Of each peak."""
    log_odds_s: np.ndarray
    """The log of B / (1 + O) for each peak. Times the rate in Hz, that is its odds of being the source's."""


class DailyActivity(NamedTuple):
    """What follows for one day from the peaks of all days."""

    probability: np.ndarray
    """That each peak is a burst of the source."""
    rate_hz: np.ndarray
    """The posterior mean in each minute."""


@cache
def _jump_rates_per_day() -> np.ndarray:
    """The chain's generator matrix, from the level of a row to that of a column."""
    steps = np.abs(np.log(_RATES_PER_DAY[:, None] / _RATES_PER_DAY)) / np.log(_TYPICAL_JUMP)
    jumps = np.exp(-steps) * (steps > 0)
    return (jumps / jumps.sum(1, keepdims=True) - np.eye(len(jumps))) / _DWELL_DAYS[:, None]


@cache
def _transitions(days: float) -> np.ndarray:
    return np.ascontiguousarray(expm(_jump_rates_per_day() * days).clip(min=0))


def _likelihoods(day: DailyPeaks) -> np.ndarray:
    """Of each level in each minute, up to a factor, (minutes, levels)."""
    log_likelihood = -np.outer(day.exposure_s, ACTIVITY_RATES_HZ)
    np.add.at(log_likelihood, day.minute, np.logaddexp(0, day.log_odds_s[:, None] + np.log(ACTIVITY_RATES_HZ)))
    return np.exp(log_likelihood - log_likelihood.max(1, keepdims=True))


@compiled
def _carry(belief: np.ndarray, likelihoods: np.ndarray, transitions: np.ndarray) -> np.ndarray:
    """One pass of the forward–backward algorithm: what is believed on entering each minute, and after the last."""
    beliefs = np.zeros((len(likelihoods) + 1, len(belief)))
    beliefs[0] = belief
    for minute in range(len(likelihoods)):
        for level in range(len(belief)):
            for later in range(len(belief)):
                beliefs[minute + 1, later] += (
                    beliefs[minute, level] * likelihoods[minute, level] * transitions[level, later]
                )
        beliefs[minute + 1] /= beliefs[minute + 1].sum()
    return beliefs


def infer_activity(days: Sequence[DailyPeaks]) -> Iterator[DailyActivity]:
    """Weigh every peak at the source's activity of its time, which all the other peaks tell.

    Parameters
    ----------
    days
        In order of time. Days may be missing.

    Yields
    ------
    DailyActivity
        For each of those days.
    """
    step, gaps = _transitions(1 / MINUTES_PER_DAY), np.diff([day.number for day in days], append=10**9) - 1
    from_later, belief = [], np.ones(len(ACTIVITY_RATES_HZ))
    for day, gap_days in zip(days[::-1], gaps[::-1].clip(max=10_000), strict=True):
        from_later.append(_transitions(float(gap_days)) @ belief)
        belief = _carry(from_later[-1], _likelihoods(day)[::-1].copy(), step.T.copy())[-1]

    # After thirty years the chain has forgotten where it began.
    belief = _transitions(10_000.0)[0]
    for day, gap_days, later in zip(days, gaps.clip(max=10_000), from_later[::-1], strict=True):
        likelihoods = _likelihoods(day)
        forward = _carry(belief, likelihoods, step)
        backward = _carry(later, likelihoods[::-1].copy(), step.T.copy())[-2::-1]
        belief = forward[-1] @ _transitions(float(gap_days))
        posterior = forward[:-1] * likelihoods * backward
        posterior /= posterior.sum(1, keepdims=True)
        given_level = np.exp(-np.logaddexp(0, -day.log_odds_s[:, None] - np.log(ACTIVITY_RATES_HZ)))
        yield DailyActivity((posterior[day.minute] * given_level).sum(1).clip(max=1), posterior @ ACTIVITY_RATES_HZ)
