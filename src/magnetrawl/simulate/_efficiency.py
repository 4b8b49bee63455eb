"""Measure the detection efficiency of injected bursts as a function of fluence, duration and peak energy."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from magnetrawl.config import Injections

_ONE_SIGMA = 0.6827
"""The probability within ±1σ of a Gaussian, which is the confidence level of the efficiency's error."""


def _bins(extent: tuple[float, float], count: int) -> list[tuple[float, float]]:
    """Divide a range into logarithmic bins, and return the lower and upper edge of each."""
    edges = np.geomspace(*extent, count + 1)
    return list(pairwise(edges))


def efficiency_rows(injections: pd.DataFrame, settings: Injections) -> Iterator[dict[str, Any]]:
    """Compute the fraction of injected bursts that were recovered, meaning found by the search and not vetoed.

    Parameters
    ----------
    injections
        The table of injected bursts, with the vetoes applied.
    settings
        The ranges and the numbers of logarithmic bins in fluence, T90 and peak energy.

    Yields
    ------
    dict[str, Any]
        One row of the efficiency table for each cell of that grid. The error is the 1σ Wilson interval.
    """
    extents = {"fluence": settings.fluence_erg_cm2, "t90": settings.t90_s, "epeak": settings.epeak_kev}
    for grid_cell in product(*map(_bins, extents.values(), settings.bins)):
        row: dict[str, Any] = {}
        inside = injections
        for name, (low, high) in zip(extents, grid_cell, strict=True):
            row |= {f"{name}_min": low, f"{name}_max": high}
            inside = inside[inside[name].between(low, high, inclusive="left")]
        # The column `veto` is null unless a test for false triggers rejected the burst's trigger.
        recovered = int((inside["found"] & inside["veto"].isna()).sum())
        row |= {"n_injected": len(inside), "n_found": inside["found"].sum(), "n_recovered": recovered}
        if len(inside):
            low, high = binomtest(recovered, len(inside)).proportion_ci(_ONE_SIGMA, "wilson")
            row |= {"efficiency": recovered / len(inside), "efficiency_low": low, "efficiency_high": high}
        yield row
