"""The probability that a burst comes from a subcluster's source, given the other sources active at the time.

A subcluster is a group of bursts that probably share a source. `ra_max` and `dec_max` are the maximum-likelihood GBM
position.
"""

import numpy as np
import pandas as pd

from magnetrawl.config import Systematics
from magnetrawl.sky import directions_of, statistical_variance_deg2
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.positions import offset_log_density


def membership_probability(
    bursts: pd.DataFrame, subclusters: pd.DataFrame, systematics: Systematics, window_days: float
) -> np.ndarray:
    """Return the probability that each burst comes from the source of its own subcluster.

    For an unclustered burst, the most probable subcluster is used. Each subcluster is modelled as a source with a
    steady rate, from `window_days` before its first burst until `window_days` after its last. The unclustered bursts
    are a steady, isotropic background. The bursts must be in order of time, and one without a position gets NaN.
    """
    days, labels = bursts["met"].to_numpy() / 86400, bursts["subcluster"].to_numpy()
    directions = directions_of(bursts, "ra_max", "dec_max")
    variance_deg2 = statistical_variance_deg2(bursts, systematics.default_error_deg)
    span_days = (np.ptp(days) if len(days) else 0) + 2 * window_days
    # `total` sums the expected bursts per day and steradian from all origins, starting with the background. `own` is
    # the part from the burst's own subcluster, and `likeliest` the largest part from any one subcluster.
    total = np.full(len(bursts), (np.sum(labels == UNCLUSTERED) + 1) / span_days / (4 * np.pi))
    own, likeliest = np.zeros((2, len(bursts)))
    for number, centre in zip(subclusters["subcluster"], directions_of(subclusters), strict=True):
        start, stop = days[labels == number][[0, -1]] + [-window_days, window_days]
        near = slice(*np.searchsorted(days, [start, stop]))
        cosine = np.nan_to_num(directions[near] @ centre, nan=-1)
        # `own_components` is the part of the systematic position error that differs from burst to burst.
        intensity = np.exp(offset_log_density(cosine, variance_deg2[near], systematics.own_components))
        # A burst is not counted in the rate of its own subcluster.
        intensity *= (np.sum(labels == number) - (labels[near] == number)) / (stop - start)
        total[near] += intensity
        own[near] += intensity * (labels[near] == number)
        likeliest[near] = np.maximum(likeliest[near], intensity)
    return np.where(np.isnan(directions[:, 0]), np.nan, np.where(labels == UNCLUSTERED, likeliest, own) / total)
