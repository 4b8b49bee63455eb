"""Telling BAT data that do not exist from those that may still come."""

from collections.abc import Collection

import pandas as pd

_LACKS = r"^(no BAT data|no event data or scaled map)"


def mark_pending_data(table: pd.DataFrame, column: str, recent_days: Collection[str]) -> pd.DataFrame:
    """The table, with each lack of data in a column of reasons marked as not there yet on these days."""
    is_recent = table["trigger_id"].str[:8].isin([day.replace("-", "") for day in recent_days])
    if not is_recent.any():
        return table
    marked = table[column].astype("str").str.replace(_LACKS, r"\1: not there yet", regex=True)
    return table.assign(**{column: marked.where(is_recent, table[column])})
