"""Waiting times between consecutive bursts of a source.

If the exposure is interrupted before the next burst, the waiting time is right-censored: only a lower limit is known.

The column `watched_until_met` is the time at which the uninterrupted exposure after a burst ended, and `weight` is the
probability that a burst is really the source's.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.stats import CensoredData, ecdf

_CONFIDENCE_LEVEL = 0.6827
_RESAMPLED_CATALOGS = 50


def waits(bursts: pd.DataFrame) -> pd.DataFrame:
    """Return `wait_s` and `wait_is_cut_short` for bursts in order of time. Both are null if the exposure is unknown."""
    to_next_s = bursts.groupby("source")["met"].shift(-1) - bursts["met"]
    observed_s = (bursts["watched_until_met"] - bursts["met"]).clip(lower=0)
    is_seen = to_next_s <= observed_s
    is_cut_short = (~is_seen).astype("boolean").mask(observed_s.isna())
    return pd.DataFrame({"wait_s": to_next_s.where(is_seen, observed_s), "wait_is_cut_short": is_cut_short})


def wait_survival(bursts: pd.DataFrame) -> pd.DataFrame:
    """Estimate the distribution of waiting times with the Kaplan–Meier method, which allows for gaps in the exposure.

    Parameters
    ----------
    bursts
        Rows of `rates/bursts.parquet`, usually of one source.

    Returns
    -------
    pandas.DataFrame
        For each `wait_s`, the fraction `survival` of waiting times that are longer, with its 68% interval from `low` to
        `high`. The interval is null where the fraction is 0 or 1.
    """
    known = bursts[bursts["wait_s"].notna()]
    if known.empty:
        return pd.DataFrame(columns=["wait_s", "survival", "low", "high"], dtype=float)
    sample = CensoredData.right_censored(known["wait_s"].to_numpy(float), known["wait_is_cut_short"].to_numpy(bool))
    curve = ecdf(sample).sf
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The confidence interval is undefined")
        interval = curve.confidence_interval(_CONFIDENCE_LEVEL, method="log-log")
    return pd.DataFrame(
        {
            "wait_s": curve.quantiles,
            "survival": curve.probabilities,
            "low": interval.low.probabilities,
            "high": interval.high.probabilities,
        }
    )


def median_wait_s(bursts: pd.DataFrame, rng: np.random.Generator) -> float:
    """Return the median waiting time of one source's bursts, or NaN if the survival curve never falls to one half.

    A false burst splits a waiting time in two. The waiting times are therefore pooled over resampled catalogs, each of
    which keeps a burst with the probability `weight`.
    """
    if (bursts["weight"] < 1).any():
        times = bursts[["source", "met", "watched_until_met"]]
        bursts = pd.concat(waits(times[rng.random(len(times)) < bursts["weight"]]) for _ in range(_RESAMPLED_CATALOGS))
    curve = wait_survival(bursts)
    # The survival is a product of fractions, so rounding may leave an exact half slightly above 0.5.
    is_past_half = (curve["survival"] < 0.5) | np.isclose(curve["survival"], 0.5)
    return curve["wait_s"][is_past_half].min()
