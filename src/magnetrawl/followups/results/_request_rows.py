"""Collect, for each follow-up request, its rows of the intermediate tables that the days' jobs wrote.

A request's on-source window is the time interval in which the user asked to look for a burst, and a candidate is a peak
of the SNR in that window. Its ranking SNR includes a penalty for short durations, of which more are tried.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from magnetrawl.followups.requests import DayWindow, FollowUpRequest
from magnetrawl.followups.results._text import plain_rows
from magnetrawl.followups.scan import at_least_one
from magnetrawl.tables import FOLLOWUP_EVENTS, FOLLOWUP_PARTS, FOLLOWUP_RATES, read_tables
from magnetrawl.timing import ONE_DAY

_DAY_S = 86400
_Rows = list[dict[str, Any]]


class RequestRows(NamedTuple):
    """The rows that the days' jobs stored for one follow-up request."""

    request: FollowUpRequest
    """The request to which the rows belong."""
    day_windows: _Rows
    """Its rows of `FOLLOWUP_PARTS`, one for each day that the on-source window overlaps."""
    candidates: _Rows
    """Its rows of `FOLLOWUP_EVENTS`, with the most significant first."""
    bat_rates: _Rows
    """Its rows of `FOLLOWUP_RATES`, one for each day if Swift/BAT was searched."""

    @property
    def searched_s(self) -> float:
        """The searched time in the on-source window, summed over its days."""
        return sum(day_row["searched_s"] for day_row in self.day_windows)

    def candidate_at(self, met: float | None) -> dict[str, Any]:
        """Return the candidate at a result's `met`, or else the most significant one.

        Results of earlier releases have no `met`, and always reported the most significant candidate.
        """
        return next((candidate for candidate in self.candidates if candidate["met"] == met), self.candidates[0])

    def false_alarm_probability(self, candidate: dict[str, Any]) -> float:
        """Return the probability that noise gives so significant a candidate anywhere in the searched time."""
        return at_least_one(candidate["false_alarms_per_day"] / _DAY_S * self.searched_s)


def by_significance(candidate: dict[str, Any]) -> tuple[float, float]:
    """Return the key that sorts rows of `FOLLOWUP_EVENTS` with the most significant first."""
    return candidate["false_alarms_per_day"], -candidate["ranking_snr"]


def with_ranking_snr(table: pd.DataFrame) -> pd.DataFrame:
    """Fill in `ranking_snr` for rows from an earlier release, which stored that statistic in the column `snr`."""
    return table.assign(ranking_snr=table.get("ranking_snr", table["snr"]).fillna(table["snr"]))


def _without_midnight_duplicates(candidates: _Rows) -> _Rows:
    """Keep only the higher-SNR row of a burst that spans midnight and so was found on both days."""

    def repeats(candidate: dict[str, Any], other: dict[str, Any]) -> bool:
        is_one_trigger = candidate.get("trigger_id") is not None and candidate["trigger_id"] == other.get("trigger_id")
        return is_one_trigger or abs(candidate["met"] - other["met"]) < (candidate["duration"] + other["duration"]) / 2

    of_day: dict[date, _Rows] = defaultdict(list)
    for candidate in sorted(candidates, key=lambda candidate: -candidate["ranking_snr"]):
        adjacent_days = of_day[candidate["day"] - ONE_DAY] + of_day[candidate["day"] + ONE_DAY]
        if not any(repeats(candidate, other) for other in adjacent_days):
            of_day[candidate["day"]].append(candidate)
    return [candidate for day_candidates in of_day.values() for candidate in day_candidates]


def rows_by_request(
    requests: list[FollowUpRequest], day_windows: pd.DataFrame, candidates: pd.DataFrame, bat_rates: pd.DataFrame
) -> list[RequestRows]:
    """Sort the rows of the days' tables by the request to which they belong.

    Parameters
    ----------
    requests
        The follow-up requests.
    day_windows, candidates, bat_rates
        The tables `FOLLOWUP_PARTS`, `FOLLOWUP_EVENTS` and `FOLLOWUP_RATES` of all days.

    Returns
    -------
    list of RequestRows
        The rows of each request, in the order of the requests.
    """

    def by_key(table: pd.DataFrame) -> dict[tuple[date, str], _Rows]:
        rows = defaultdict(list)
        for row in plain_rows(table):
            rows[row["day"], row["key"]].append(row)
        return rows

    candidates = with_ranking_snr(candidates)
    tables, stored_rows = [by_key(table) for table in (day_windows, candidates, bat_rates)], []
    for request in requests:
        # `key` is the window and position as text, under which a day's job stored its rows.
        keys = [(day, DayWindow.of(request, day).key) for day in request.days]
        window_rows, candidate_rows, bat_rows = ([row for key in keys for row in rows.get(key, [])] for rows in tables)
        candidate_rows = sorted(_without_midnight_duplicates(candidate_rows), key=by_significance)
        stored_rows.append(RequestRows(request, window_rows, candidate_rows, bat_rows))
    return stored_rows


def read_rows_by_request(
    requests: list[FollowUpRequest], day_windows: Iterable[str], candidates: Iterable[str], bat_rates: Iterable[str]
) -> list[RequestRows]:
    """Read the days' tables from their files, and sort their rows by the request to which they belong.

    Parameters
    ----------
    requests
        The follow-up requests.
    day_windows, candidates, bat_rates
        The paths of the days' files of `FOLLOWUP_PARTS`, `FOLLOWUP_EVENTS` and `FOLLOWUP_RATES`.

    Returns
    -------
    list of RequestRows
        The rows of each request, in the order of the requests.
    """
    tables = (
        read_tables(day_windows, FOLLOWUP_PARTS),
        read_tables(candidates, FOLLOWUP_EVENTS),
        read_tables(bat_rates, FOLLOWUP_RATES),
    )
    return rows_by_request(requests, *tables)
