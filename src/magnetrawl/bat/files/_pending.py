"""Distinguish BAT data that do not exist from recent data that may still reach the archive."""

from collections.abc import Collection

import pandas as pd

_NO_DATA_PATTERN = r"^(no BAT data|no event data or scaled map)"


def mark_pending_data(table: pd.DataFrame, column: str, recent_days: Collection[str]) -> pd.DataFrame:
    """Add "not there yet" to the notes that report missing BAT data, for the triggers of recent days.

    Parameters
    ----------
    table
        A table with the column `trigger_id`.
    column
        The name of the column that contains the notes.
    recent_days
        The days, as YYYY-MM-DD, whose data may still arrive.

    Returns
    -------
    pandas.DataFrame
        The table with the changed notes.
    """
    # A trigger's id begins with its day, as YYYYMMDD.
    is_recent = table["trigger_id"].str[:8].isin([day.replace("-", "") for day in recent_days])
    if not is_recent.any():
        return table
    marked = table[column].astype("str").str.replace(_NO_DATA_PATTERN, r"\1: not there yet", regex=True)
    return table.assign(**{column: marked.where(is_recent, table[column])})
