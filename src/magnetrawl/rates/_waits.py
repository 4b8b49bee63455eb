"""Waiting times between a source's bursts. A wait that runs into a gap is known only to be longer than the watch."""

import warnings

import numpy as np
import pandas as pd
from scipy.stats import CensoredData, ecdf

_LEVEL = 0.6827
_CATALOGS = 50


def waits(bursts: pd.DataFrame) -> pd.DataFrame:
    """`wait_s` and `wait_is_cut_short`, for bursts in order of time. Both are null where the watch is not known."""
    to_next_s = bursts.groupby("source")["met"].shift(-1) - bursts["met"]
    watched_s = (bursts["watched_until_met"] - bursts["met"]).clip(lower=0)
    is_seen = to_next_s <= watched_s
    is_cut_short = (~is_seen).astype("boolean").mask(watched_s.isna())
    return pd.DataFrame({"wait_s": to_next_s.where(is_seen, watched_s), "wait_is_cut_short": is_cut_short})


def wait_survival(bursts: pd.DataFrame) -> pd.DataFrame:
    """The Kaplan–Meier share of waits longer than each `wait_s`: `survival`, with its 68% interval `low` to `high`.

    It takes rows of `rates/bursts.parquet`. The interval is null where the share is 0 or 1.
    """
    known = bursts[bursts["wait_s"].notna()]
    if known.empty:
        return pd.DataFrame(columns=["wait_s", "survival", "low", "high"], dtype=float)
    sample = CensoredData.right_censored(known["wait_s"].to_numpy(float), known["wait_is_cut_short"].to_numpy(bool))
    curve = ecdf(sample).sf
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The confidence interval is undefined")
        interval = curve.confidence_interval(_LEVEL, method="log-log")
    return pd.DataFrame(
        {
            "wait_s": curve.quantiles,
            "survival": curve.probabilities,
            "low": interval.low.probabilities,
            "high": interval.high.probabilities,
        }
    )


def median_wait_s(bursts: pd.DataFrame, rng: np.random.Generator) -> float:
    """Give the median wait of one source's bursts, or NaN if more than half the waits outlast the watches.

    A false burst splits a wait in two. So the waits are pooled over catalogs that keep each burst by its `weight`.
    """
    if (bursts["weight"] < 1).any():
        times = bursts[["source", "met", "watched_until_met"]]
        bursts = pd.concat(waits(times[rng.random(len(times)) < bursts["weight"]]) for _ in range(_CATALOGS))
    curve = wait_survival(bursts)
    # The share is a product of fractions, so an exact half may be rounded up.
    is_past_half = (curve["survival"] < 0.5) | np.isclose(curve["survival"], 0.5)
    return curve["wait_s"][is_past_half].min()
