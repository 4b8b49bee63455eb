"""The weight with which each burst counts in its source's statistics, which allows for doubtful associations.

An association is the assignment of a burst to a source. In a run on one source it can rest on `source_probability`, the
probability that a trigger is a burst of that source rather than noise or something else.
"""

import pandas as pd


def is_named_by_probability(bursts: pd.DataFrame) -> pd.Series:
    """Return whether each burst was assigned to its source by `source_probability`, rather than by Swift or a user."""
    return bursts["assigned_by"] == "source"


def burst_weights(bursts: pd.DataFrame) -> pd.Series:
    """Return the probability with which each burst counts as a burst of its associated magnetar.

    Parameters
    ----------
    bursts
        Rows of the catalog that are associated with a magnetar.

    Returns
    -------
    pandas.Series
        The burst's `source_probability` if the association is based on that, and otherwise 1.
    """
    probability = bursts.reindex(columns=["source_probability"])["source_probability"].astype(float)
    return probability.where(is_named_by_probability(bursts)).fillna(1)
