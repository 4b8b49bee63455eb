"""Draw burst times that are clustered in time, to check the test for uniform phases. Times are in spin periods."""

import numpy as np
from scipy.stats import chi2

from magnetrawl.stats import phase_uniformity


def _lone(rng):
    return rng.uniform(0, 1e5, 100)


def _multiplets(rng):
    """Draw 40 groups of 3 bursts on average, whose members are a twentieth of a period apart."""
    return np.concatenate(
        [rng.uniform(0, 1e5) + rng.exponential(0.05, rng.geometric(1 / 3)).cumsum() for _ in range(40)]
    )


def _log_normal_waits(rng):
    """Draw waits with a median of one period, so that many lie near the gap that ends a group of bursts."""
    return rng.uniform() + np.exp(rng.normal(0, 2.5, 200)).cumsum()


def _aftershocks(rng):
    """Each burst has 0.8 more on average, after delays that follow Omori's law."""
    generations = [rng.uniform(0, 1e4, 40)]
    while len(generations[-1]):
        parents = np.repeat(generations[-1], rng.poisson(0.8, len(generations[-1])))
        generations.append(parents + 0.05 * rng.pareto(0.5, len(parents)).clip(max=1e7))
    return np.concatenate(generations)


def _storm(rng):
    """150 bursts in 5 periods, among 60 lone ones."""
    return np.append(rng.uniform(0, 1e5, 60), rng.uniform(0, 1e5) + rng.exponential(1, 150).clip(max=5))


PROCESSES = {
    "lone": _lone,
    "multiplets": _multiplets,
    "log-normal waits": _log_normal_waits,
    "aftershocks": _aftershocks,
    "storm": _storm,
}


def rejected(process, modulation, trials, rng, draws=199):
    """Return the fractions of trials with p ≤ 0.05 in the package's test and in the Z² test of independent bursts."""
    p_values = []
    for _ in range(trials):
        times = np.sort(PROCESSES[process](rng))
        times = times[rng.uniform(0, 1 + modulation, len(times)) < 1 + modulation * np.cos(2 * np.pi * times)]
        ours = phase_uniformity(times % 1, np.diff(times), gap_periods=1, harmonics=2, draws=draws, rng=rng)
        z_squared = 2 / len(times) * sum(abs(np.exp(2j * np.pi * k * times).sum()) ** 2 for k in (1, 2))
        p_values.append([ours.p_value, chi2.sf(z_squared, 4)])
    return np.mean(np.array(p_values) <= 0.05, axis=0)
