"""Whether bursts that come in bunches prefer some spin phase."""

from typing import NamedTuple

import numpy as np

_TURNS_AT_ONCE = 1_000_000


class Uniformity(NamedTuple):
    """The outcome of `phase_uniformity`."""

    n_burst_groups: int
    z_squared: float
    p_value: float | None
    """The chance of so uneven a distribution if no phase is preferred. None for a single bunch."""


def phase_uniformity(
    phases: np.ndarray,
    wait_periods: np.ndarray,
    *,
    gap_periods: int,
    harmonics: int,
    draws: int,
    rng: np.random.Generator,
) -> Uniformity:
    """Test spin phases for uniformity with Z², against the same bursts with each bunch turned by a random phase.

    Bursts within one rotation have like phases whatever the spin does, so tests that take them as independent find
    false pulsations. Here a bunch keeps its own pattern, and its n bursts have a weight of 1/√n each, so that one large
    bunch does not drown the others.

    Parameters
    ----------
    phases
        In cycles, in order of time. At least one.
    wait_periods
        The time from each burst to the next, in spin periods.
    gap_periods
        A longer wait begins a new bunch.
    harmonics
        How many the statistic sums.
    draws
        How many random turnings give the p-value.
    rng
        Their source.

    Returns
    -------
    Uniformity
    """
    firsts = np.append(0, np.flatnonzero(wait_periods > gap_periods) + 1)
    sizes, orders = np.diff(firsts, append=len(phases)), np.arange(1, harmonics + 1)
    moments = np.add.reduceat(np.exp(2j * np.pi * np.outer(orders, phases)), firsts, axis=1) / np.sqrt(sizes)

    def z_squared(turns: np.ndarray) -> np.ndarray:
        sums = np.array([turns**order @ each for order, each in zip(orders, moments, strict=True)])
        return 2 / len(firsts) * np.sum(np.abs(sums) ** 2, axis=0)

    observed = float(z_squared(np.ones(len(firsts))))
    if len(firsts) == 1:
        return Uniformity(1, observed, None)
    batch, n_above = max(_TURNS_AT_ONCE // len(firsts), 1), 0
    for done in range(0, draws, batch):
        turns = np.exp(2j * np.pi * rng.random((min(batch, draws - done), len(firsts))))
        n_above += int(np.count_nonzero(z_squared(turns) >= observed))
    return Uniformity(len(firsts), observed, (n_above + 1) / (draws + 1))
