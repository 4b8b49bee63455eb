"""How much each burst counts toward its source's numbers."""

import pandas as pd


def is_weighed(bursts: pd.DataFrame) -> pd.Series:
    """Say whether a named burst owes its name to its `source_probability`, and not to Swift or to an override."""
    return bursts["assigned_by"] == "source"


def burst_weights(bursts: pd.DataFrame) -> pd.Series:
    """Give the probability with which each named burst counts as its source's.

    Parameters
    ----------
    bursts
        Rows of the catalog that have a magnetar's name.

    Returns
    -------
    pandas.Series
        Its `source_probability` if that gave it the name, and otherwise 1.
    """
    probability = bursts.reindex(columns=["source_probability"])["source_probability"].astype(float)
    return probability.where(is_weighed(bursts)).fillna(1)
