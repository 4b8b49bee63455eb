"""Select the GBM triggers that one day's BAT jobs follow up.

These are the on-time triggers, which come from the real data and not from time slides. Triggers that only the directed
search (the search toward the config's `source`) found are left out.
"""

from datetime import date
from pathlib import Path

import pandas as pd

from magnetrawl.tables import looked_up, read_table


def triggers_of_day(day: date, table: str | Path, *measurements: str | Path) -> pd.DataFrame:
    """Read one day's on-time triggers, except those that only the directed search found.

    Parameters
    ----------
    day
        The UTC day.
    table
        The path of a table of detections or triggers.
    measurements
        The paths of further tables, whose columns are joined on `trigger_id`.

    Returns
    -------
    pandas.DataFrame
        One row for each trigger.
    """
    triggers = read_table(table)
    # An on-time trigger's id is its day and the millisecond of that day, with nothing after it.
    triggers = triggers[triggers["trigger_id"].str.fullmatch(rf"{day:%Y%m%d}-\d+")]
    # A trigger is kept if this column is absent or null.
    if "directed_only" in triggers:
        triggers = triggers[~triggers["directed_only"].isin([True])]
    for path in measurements:
        triggers = triggers.assign(**looked_up(read_table(path), triggers["trigger_id"]))
    return triggers
