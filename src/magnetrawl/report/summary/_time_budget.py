"""Account for the time of each day: how much was searched, and why the rest was not."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from magnetrawl.timing import Intervals, day_span_met

SEARCHED, NO_DATA, SET_ASIDE, LOST, SEARCHED_IN_PART = "searched", "no data", "set aside", "lost", "searched in part"
"""The kinds of time. Time is set aside if its data are unsuitable for the search, lost if data are missing or unusable
through a failure, and searched in part if only some of the detectors were affected.
"""
_KINDS = (SEARCHED, NO_DATA, SET_ASIDE, LOST, SEARCHED_IN_PART)
_UNEXPLAINED = "no reason recorded"
_MIN_UNEXPLAINED_S = 1
"""A day's time that is neither searched nor explained gets a row only if it is at least this long."""
_REASONS = {
    "no TTE data": (NO_DATA, "The files contain no photon events for this time."),
    "SAA": (NO_DATA, "The detectors are off in the South Atlantic Anomaly."),
    "not asked for": (NO_DATA, "The config does not ask for this time."),
    "not there yet": (NO_DATA, "The files have not reached the archive yet. The next run will try again."),
    "not in the archive": (NO_DATA, "The archive lacks the files."),
    _UNEXPLAINED: (NO_DATA, "The search of this day did not record why this time was not searched."),
    "rate ramp": (SET_ASIDE, "The count rate changed too fast for a background to be estimated."),
    "too short for a background": (SET_ASIDE, "The segment of data is too short to estimate a background."),
    "no attitude (poshist or trigdat)": (LOST, "There are photon data, but Fermi's pointing is not known."),
    "bad file": (LOST, "A file could not be read."),
    "telemetry dropout": (LOST, "The data were lost in transmission to the ground."),
    "absent": (LOST, "A detector has no data."),
    "empty file": (LOST, "A file contains no photon events."),
    "throttled": (SET_ASIDE, "A detector counted far below its usual rate."),
    "raised threshold": (LOST, "A detector's lowest energy channels were empty, and were left out."),
}
"""The kind of time and the explanation for each reason in the live-time table."""
_COLUMNS = ["day", "kind", "reason", "detectors", "duration_s"]


def reason_text(reason: str) -> str:
    """Return the explanation of a reason in the live-time table, or an empty string if it has none."""
    return _REASONS.get(reason, (LOST, ""))[1]


def days_without_usable_data(livetime: pd.DataFrame) -> list[date]:
    """List the days without live time, except days that were not requested or are not in the archive yet."""
    is_excused = livetime.reindex(columns=["status"])["status"].isin(["not asked for", "not there yet"])
    return list(livetime["day"][(livetime["livetime_s"] == 0) & ~is_excused])


def _rows_of_day(day: Any) -> Iterator[tuple[str, str, str, float]]:
    """Yield the kind, the reason, the detectors and the duration in s of each part of one day's time."""
    intervals = defaultdict(list)
    # `lost` lists the intervals that were not searched, each with a reason, for one detector or for `all`.
    for gap in () if day.lost is None else day.lost:
        intervals[gap["detector"] == "all", gap["reason"]].append(gap)
    yield SEARCHED, "", "", day.livetime_s
    start_met, stop_met = day_span_met(day.day)
    unexplained_s = stop_met - start_met - day.livetime_s
    for (is_of_all, reason), gaps in intervals.items():
        # Time that several detectors missed together counts once.
        duration_s = Intervals.of([gap["start_met"] for gap in gaps], [gap["stop_met"] for gap in gaps]).total_s
        if is_of_all:
            unexplained_s -= duration_s
            yield _REASONS.get(reason, (LOST, ""))[0], reason, "all", duration_s
        else:
            yield SEARCHED_IN_PART, reason, " ".join(dict.fromkeys(gap["detector"] for gap in gaps)), duration_s
    if unexplained_s >= _MIN_UNEXPLAINED_S:
        yield NO_DATA, _UNEXPLAINED, "all", unexplained_s


def time_by_day(livetime: pd.DataFrame) -> pd.DataFrame:
    """Return a table with one row for each day and reason.

    A day's rows add up to the length of the day, if those of the kind `SEARCHED_IN_PART` are left out.
    """
    rows = [(day.day, *row) for day in livetime.itertuples() for row in _rows_of_day(day)]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"duration_s": float}).round({"duration_s": 6})


def time_by_reason(by_day: pd.DataFrame) -> pd.DataFrame:
    """Sum the table of `time_by_day` over the days, giving one row for each kind and reason.

    `n_days` counts the days on which the reason occurs, and `fraction` is relative to the total length of all days.
    """
    totals = by_day.assign(n_days=by_day["duration_s"] > 0).groupby(["kind", "reason"], as_index=False)
    table = totals[["duration_s", "n_days"]].sum()
    table["fraction"] = table["duration_s"] / table["duration_s"][table["kind"] != SEARCHED_IN_PART].sum()
    table["order"] = table["kind"].map(_KINDS.index)
    return table.sort_values(["order", "duration_s"], ascending=[True, False]).drop(columns="order")
