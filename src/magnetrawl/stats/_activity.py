"""A source's burst rate through time, modelled as a hidden Markov chain whose states are a grid of rates.

A run whose config names one `source` uses it to judge faint peaks (excesses of counts toward that source): during a
burst storm, a faint peak is more likely real.

Given the rate R, the peaks are a Poisson process whose likelihood is exp(−R T) Π (1 + O + R B). T is the exposure, B a
peak's Bayes factor of a burst over noise (in seconds, since it is integrated over the burst's time), and O its odds of
being another transient rather than noise.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from magnetrawl.kernels import compiled

MINUTES_PER_DAY = 1440
"""The number of time steps in a day. The rate is taken to be constant within each minute."""
_RATES_PER_DAY = np.logspace(-2, 5, 36)
ACTIVITY_RATES_HZ = _RATES_PER_DAY / 86400
"""The burst rate of each state of the chain, from one burst in a hundred days to about one a second."""
_DWELL_DAYS = 5 * _RATES_PER_DAY**-0.55
"""The mean time spent in each state: months in quiescence, days at a few bursts a day, and minutes at the height of a
storm.
"""
_TYPICAL_JUMP = 30
"""The rate changes by about this factor when it changes."""


class DailyPeaks(NamedTuple):
    """The peaks that one day's search toward the source found, and the day's exposure."""

    number: int
    """The day's number, counted from any fixed day."""
    exposure_s: np.ndarray
    """The exposure in each minute, multiplied by the fraction of the source's bursts that would give a peak."""
    minute: np.ndarray
    """The minute of the day in which each peak lies."""
    log_odds_s: np.ndarray
    """The log of B / (1 + O) for each peak. Multiplied by the rate in Hz, B / (1 + O) is the odds that the peak is a
    burst of the source.
    """


class DailyActivity(NamedTuple):
    """The source's activity on one day, as inferred from the peaks of all days."""

    probability: np.ndarray
    """The probability that each of the day's peaks is a burst of the source."""
    rate_hz: np.ndarray
    """The posterior mean of the burst rate in each minute."""


@cache
def _jump_rates_per_day() -> np.ndarray:
    """Return the chain's generator matrix: the rate of jumps from the state of each row to that of each column."""
    steps = np.abs(np.log(_RATES_PER_DAY[:, None] / _RATES_PER_DAY)) / np.log(_TYPICAL_JUMP)
    jumps = np.exp(-steps) * (steps > 0)
    return (jumps / jumps.sum(1, keepdims=True) - np.eye(len(jumps))) / _DWELL_DAYS[:, None]


@cache
def _transitions(days: float) -> np.ndarray:
    """Return the probability of going from each state (row) to each state (column) in this many days."""
    return np.ascontiguousarray(expm(_jump_rates_per_day() * days).clip(min=0))


def _likelihoods(day: DailyPeaks) -> np.ndarray:
    """Return the likelihood of each state, (minutes, states), scaled to a maximum of 1 in each minute."""
    log_likelihood = -np.outer(day.exposure_s, ACTIVITY_RATES_HZ)
    np.add.at(log_likelihood, day.minute, np.logaddexp(0, day.log_odds_s[:, None] + np.log(ACTIVITY_RATES_HZ)))
    return np.exp(log_likelihood - log_likelihood.max(1, keepdims=True))


@compiled
def _propagate(belief: np.ndarray, likelihoods: np.ndarray, transitions: np.ndarray) -> np.ndarray:
    """Run one pass of the forward–backward algorithm through a day.

    Return the weights of the states on entering each minute and after the last, (minutes + 1, states).
    """
    beliefs = np.zeros((len(likelihoods) + 1, len(belief)))
    beliefs[0] = belief
    for minute in range(len(likelihoods)):
        for state in range(len(belief)):
            for later in range(len(belief)):
                beliefs[minute + 1, later] += (
                    beliefs[minute, state] * likelihoods[minute, state] * transitions[state, later]
                )
        beliefs[minute + 1] /= beliefs[minute + 1].sum()
    return beliefs


def infer_activity(days: Sequence[DailyPeaks]) -> Iterator[DailyActivity]:
    """Infer the source's burst rate through time, and from it the probability that each peak is a burst.

    Parameters
    ----------
    days
        The peaks of each day, in order of time. Days may be missing.

    Yields
    ------
    DailyActivity
        The rate and the peaks' probabilities for each of those days.
    """
    # The last day is followed by a very long gap, so that nothing is assumed about the time after it.
    step, gaps = _transitions(1 / MINUTES_PER_DAY), np.diff([day.number for day in days], append=10**9) - 1
    # The backward pass: for the end of each day, find the likelihood of all later days' peaks in each state.
    from_later, belief = [], np.ones(len(ACTIVITY_RATES_HZ))
    for day, gap_days in zip(days[::-1], gaps[::-1].clip(max=10_000), strict=True):
        from_later.append(_transitions(float(gap_days)) @ belief)
        belief = _propagate(from_later[-1], _likelihoods(day)[::-1].copy(), step.T.copy())[-1]

    # Start from the stationary distribution, which the chain has reached after 10,000 days from any state.
    belief = _transitions(10_000.0)[0]
    for day, gap_days, later in zip(days, gaps.clip(max=10_000), from_later[::-1], strict=True):
        likelihoods = _likelihoods(day)
        forward = _propagate(belief, likelihoods, step)
        backward = _propagate(later, likelihoods[::-1].copy(), step.T.copy())[-2::-1]
        belief = forward[-1] @ _transitions(float(gap_days))
        posterior = forward[:-1] * likelihoods * backward
        posterior /= posterior.sum(1, keepdims=True)
        # This is the probability that each peak is a burst at each rate, odds / (1 + odds).
        given_state = np.exp(-np.logaddexp(0, -day.log_odds_s[:, None] - np.log(ACTIVITY_RATES_HZ)))
        yield DailyActivity((posterior[day.minute] * given_state).sum(1).clip(max=1), posterior @ ACTIVITY_RATES_HZ)
