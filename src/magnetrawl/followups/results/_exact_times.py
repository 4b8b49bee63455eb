"""The times of an answer as mission elapsed times, which count leap seconds as timestamps do not."""

from collections.abc import Mapping
from typing import Any

from magnetrawl.timing import met_from_utc

MET_COLUMNS = {"time": "time_met", "trigtime": "met", "start_time": "start_met"}
"""For each column in UTC, the one that has the same time exactly."""


def met_of(row: Mapping[str, Any], name: str) -> float:
    """Give the MET of one of a row's UTC columns. A table of an earlier release has only the timestamp."""
    met = row.get(MET_COLUMNS[name])
    return met_from_utc(row[name]) if met is None else float(met)


def seconds_after(row: Mapping[str, Any], name: str = "trigtime") -> float:
    """Give how long after the time that was asked about one of a row's times lies."""
    return round(met_of(row, name) - met_of(row, "time"), 6)
