"""A test of whether a magnetar's bursts prefer some spin phase, which allows for their clustering in time."""

from typing import NamedTuple

import numpy as np

_PHASORS_AT_ONCE = 1_000_000
"""At most about this many random phase shifts, each a unit complex number, are in memory at a time."""


class Uniformity(NamedTuple):
    """The outcome of `phase_uniformity`."""

    n_burst_groups: int
    """The number of groups of bursts that are close in time."""
    z_squared: float
    """The Z² statistic of the observed phases."""
    p_value: float | None
    """The probability of a Z² at least this high if no phase is preferred. None if there is only one group."""


def phase_uniformity(
    phases: np.ndarray,
    wait_periods: np.ndarray,
    *,
    gap_periods: int,
    harmonics: int,
    draws: int,
    rng: np.random.Generator,
) -> Uniformity:
    """Test spin phases for uniformity with the Z² statistic.

    Bursts within one rotation have similar phases whatever the spin does, so a test that treats them as independent
    finds false pulsations. Here bursts that are close in time form a group. The p-value comes from shifting each group
    by a random phase, which keeps the pattern within the group. Each of a group's n bursts has a weight of 1/√n, so
    that one large group does not dominate.

    Parameters
    ----------
    phases
        The bursts' phases in cycles, in order of time. There must be at least one.
    wait_periods
        The waiting time from each burst to the next, in spin periods.
    gap_periods
        A waiting time longer than this begins a new group.
    harmonics
        The number of harmonics that Z² sums.
    draws
        The number of random trials from which the p-value is estimated.
    rng
        The generator of the random shifts.

    Returns
    -------
    Uniformity
        The number of groups, the statistic and its p-value.
    """
    firsts = np.append(0, np.flatnonzero(wait_periods > gap_periods) + 1)
    sizes, orders = np.diff(firsts, append=len(phases)), np.arange(1, harmonics + 1)
    # These are the weighted sums of each group's unit phasors, (harmonics, groups).
    moments = np.add.reduceat(np.exp(2j * np.pi * np.outer(orders, phases)), firsts, axis=1) / np.sqrt(sizes)

    def z_squared(phasors: np.ndarray) -> np.ndarray:
        sums = np.array([phasors**order @ moment for order, moment in zip(orders, moments, strict=True)])
        return 2 / len(firsts) * np.sum(np.abs(sums) ** 2, axis=0)

    observed = float(z_squared(np.ones(len(firsts))))
    if len(firsts) == 1:
        return Uniformity(1, observed, None)
    batch, n_above = max(_PHASORS_AT_ONCE // len(firsts), 1), 0
    for done in range(0, draws, batch):
        phasors = np.exp(2j * np.pi * rng.random((min(batch, draws - done), len(firsts))))
        n_above += int(np.count_nonzero(z_squared(phasors) >= observed))
    # The observed phases count as one more trial, so that the p-value is never zero.
    return Uniformity(len(firsts), observed, (n_above + 1) / (draws + 1))
