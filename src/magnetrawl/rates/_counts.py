"""From counts to rates. A *yield* is the number of bursts that are found for each one above the stated fluence."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincinv

from magnetrawl.tables import COMPLETENESS_FLUENCES

LIMIT_LEVEL = 0.9
_JEFFREYS_COUNT = 0.5


def mean_yield(completeness: np.ndarray, slopes: np.ndarray, min_fluence: float) -> np.ndarray:
    """∫ (S / min_fluence)^−slope d completeness, for each slope. The curve counts as flat beyond its last point."""
    log_fluences = np.log(COMPLETENESS_FLUENCES / min_fluence)
    half_step = (log_fluences[1] - log_fluences[0]) / 2
    at_midpoints = np.exp(-np.outer(slopes, log_fluences - half_step)) @ np.diff(completeness, prepend=0)
    # Differences over a step are wider than the derivative, by a boxcar whose effect is divided out.
    return at_midpoints * slopes * half_step / np.sinh(slopes * half_step)


def draw_counts(
    bursts: pd.DataFrame, min_fluence: float, slopes: np.ndarray, yields: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The expected number of bursts above the stated fluence, one draw for each slope and its mean yield.

    Each burst is corrected by the yield of its own moment, from its `fluence_50` and `scatter`, because a storm does
    not sample the day's. It is real in the share of the draws that its `weight` gives. With equal yields and no doubt
    this is the Poisson posterior, Gamma(n + ½).
    """
    is_known = bursts["fluence_50"] > 0
    counts = rng.gamma(_JEFFREYS_COUNT + bursts["weight"][~is_known].sum(), size=len(slopes)) / yields
    for burst in bursts.loc[is_known, ["fluence_50", "scatter", "weight"]].itertuples():
        gain_from_scatter = np.exp((slopes * burst.scatter) ** 2 / 2)
        own = rng.exponential(size=len(slopes)) * (burst.fluence_50 / min_fluence) ** slopes / gain_from_scatter
        counts += own if burst.weight == 1 else own * (rng.random(len(slopes)) < burst.weight)
    return counts


def count_limit(n_found: int, yields: np.ndarray) -> float:
    """The Poisson upper limit on the number above the stated fluence, over equally likely yields."""
    found_limit = gammaincinv(n_found + 1, LIMIT_LEVEL)

    def excess_level(log_count: float) -> float:
        return gammainc(n_found + 1, np.exp(log_count) * yields).mean() - LIMIT_LEVEL

    return np.exp(brentq(excess_level, np.log(found_limit / yields.max()) - 1, np.log(found_limit / yields.min()) + 1))
