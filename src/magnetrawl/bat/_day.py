"""The triggers that a day's BAT jobs follow up."""

from datetime import date
from pathlib import Path

import pandas as pd

from magnetrawl.tables import looked_up, read_table


def triggers_of_day(day: date, table: str | Path, *measurements: str | Path) -> pd.DataFrame:
    """The on-time rows of a table of detections or triggers, with the columns of later tables."""
    triggers = read_table(table)
    triggers = triggers[triggers["trigger_id"].str.fullmatch(rf"{day:%Y%m%d}-\d+")]
    if "directed_only" in triggers:
        triggers = triggers[~triggers["directed_only"].isin([True])]
    for path in measurements:
        triggers = triggers.assign(**looked_up(read_table(path), triggers["trigger_id"]))
    return triggers
