"""Convert the number of detected bursts into the true number above the reference fluence `min_fluence`.

The conversion factor is called the *yield* here. It is the expected number of detected bursts, of any fluence, for each
burst that occurs above `min_fluence`. It depends on the completeness and on the slope of the fluence distribution.

The completeness is the fraction of bursts of a given fluence that reach the catalog, and `fluence_50` is the fluence at
which it is 50%. `scatter` is the width of its rise in ln(fluence). The slope is the index of the fluence distribution,
N(>S) ∝ S^−slope. A burst's `weight` is the probability that it is really the source's.
"""

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincinv

from magnetrawl.tables import COMPLETENESS_FLUENCES

LIMIT_LEVEL = 0.9
"""The confidence level of the upper limits on a rate."""
_JEFFREYS_COUNT = 0.5
"""The count that Jeffreys' prior adds to the observed number of bursts."""


def mean_yield(completeness: np.ndarray, slopes: np.ndarray, min_fluence: float) -> np.ndarray:
    """Return the yield for each slope: the integral of (S / min_fluence)^−slope over the completeness curve's rise.

    The completeness is given at `COMPLETENESS_FLUENCES`, and is taken as constant beyond the last of them.
    """
    log_fluences = np.log(COMPLETENESS_FLUENCES / min_fluence)
    half_step = (log_fluences[1] - log_fluences[0]) / 2
    at_midpoints = np.exp(-np.outer(slopes, log_fluences - half_step)) @ np.diff(completeness, prepend=0)
    # Finite differences smooth the derivative over one grid step. The last factor removes the bias that this causes.
    return at_midpoints * slopes * half_step / np.sinh(slopes * half_step)


def draw_counts(
    bursts: pd.DataFrame, min_fluence: float, slopes: np.ndarray, yields: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the expected true number of bursts above `min_fluence` from its posterior, once for each slope.

    Each burst is corrected with the yield at its own time, from its `fluence_50` and `scatter`, because the bursts of a
    storm do not sample the whole day's completeness. A burst without those gets the mean `yields`. A doubtful burst
    counts in the fraction of the draws that its `weight` gives. With equal yields and weights of 1, the result is the
    Poisson posterior with Jeffreys' prior, Gamma(n + ½), divided by the yield.
    """
    is_known = bursts["fluence_50"] > 0
    counts = rng.gamma(_JEFFREYS_COUNT + bursts["weight"][~is_known].sum(), size=len(slopes)) / yields
    for burst in bursts.loc[is_known, ["fluence_50", "scatter", "weight"]].itertuples():
        # Faint bursts are more numerous, so a gradual threshold detects this many times as many as a sharp one.
        gain_from_scatter = np.exp((slopes * burst.scatter) ** 2 / 2)
        # Gamma(n) is a sum of n exponential numbers, one for each burst. Each is divided by its burst's yield.
        contribution = (
            rng.exponential(size=len(slopes)) * (burst.fluence_50 / min_fluence) ** slopes / gain_from_scatter
        )
        counts += contribution if burst.weight == 1 else contribution * (rng.random(len(slopes)) < burst.weight)
    return counts


def count_limit(n_found: int, yields: np.ndarray) -> float:
    """Return the 90% Poisson upper limit on the number of bursts above `min_fluence`, averaging over the yields."""
    found_limit = gammaincinv(n_found + 1, LIMIT_LEVEL)

    def excess_level(log_count: float) -> float:
        return gammainc(n_found + 1, np.exp(log_count) * yields).mean() - LIMIT_LEVEL

    return np.exp(brentq(excess_level, np.log(found_limit / yields.max()) - 1, np.log(found_limit / yields.min()) + 1))
