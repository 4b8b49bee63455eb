"""Read the times of a follow-up result as mission elapsed times (MET), which count leap seconds, unlike timestamps.

The column `time` is the requested time, at which the user asked to look for a burst. `trigtime` is the time of the
reported peak of the SNR, and `start_time` is the start of the burst's T90.
"""

from collections.abc import Mapping
from typing import Any

from magnetrawl.timing import met_from_utc

MET_COLUMNS = {"time": "time_met", "trigtime": "met", "start_time": "start_met"}
"""For each column in UTC, the column that gives the same time as a MET."""


def met_of(row: Mapping[str, Any], name: str) -> float:
    """Return the MET of one of a row's UTC columns. For a table of an earlier release, it is computed from the UTC."""
    met = row.get(MET_COLUMNS[name])
    return met_from_utc(row[name]) if met is None else float(met)


def seconds_after(row: Mapping[str, Any], name: str = "trigtime") -> float:
    """Return the seconds from the requested time to the time in one of a row's UTC columns."""
    return round(met_of(row, name) - met_of(row, "time"), 6)
