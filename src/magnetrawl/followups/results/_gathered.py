"""Each question's own rows of the days' tables."""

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
    """What the days' jobs found for one question: rows of `FOLLOWUP_PARTS`, `FOLLOWUP_EVENTS` and `FOLLOWUP_RATES`."""

    request: FollowUpRequest
    day_windows: _Rows
    candidates: _Rows
    """The least likely to be noise first."""
    bat_rates: _Rows

    @property
    def searched_s(self) -> float:
        return sum(part["searched_s"] for part in self.day_windows)

    def candidate_at(self, met: float | None) -> dict[str, Any]:
        """Give the event with an answer's `met`. Earlier releases stored none, and answered with the first."""
        return next((each for each in self.candidates if each["met"] == met), self.candidates[0])

    def false_alarm_probability(self, event: dict[str, Any]) -> float:
        return at_least_one(event["false_alarms_per_day"] / _DAY_S * self.searched_s)


def by_significance(event: dict[str, Any]) -> tuple[float, float]:
    """The key that sorts rows of `FOLLOWUP_EVENTS` with the least likely to be noise first."""
    return event["false_alarms_per_day"], -event["ranking_snr"]


def with_ranking_snr(table: pd.DataFrame) -> pd.DataFrame:
    """Fill in `ranking_snr` for rows that an earlier release stored, whose `snr` was that statistic."""
    return table.assign(ranking_snr=table.get("ranking_snr", table["snr"]).fillna(table["snr"]))


def _once_each(events: _Rows) -> _Rows:
    """Keep the louder row of a burst that lasts over midnight, which both days have found."""

    def repeats(event: dict[str, Any], other: dict[str, Any]) -> bool:
        is_one_trigger = event.get("trigger_id") is not None and event["trigger_id"] == other.get("trigger_id")
        return is_one_trigger or abs(event["met"] - other["met"]) < (event["duration"] + other["duration"]) / 2

    of_day: dict[date, _Rows] = defaultdict(list)
    for event in sorted(events, key=lambda each: -each["ranking_snr"]):
        beside = of_day[event["day"] - ONE_DAY] + of_day[event["day"] + ONE_DAY]
        if not any(repeats(event, other) for other in beside):
            of_day[event["day"]].append(event)
    return [event for own in of_day.values() for event in own]


def rows_by_request(
    questions: list[FollowUpRequest], parts: pd.DataFrame, events: pd.DataFrame, rates: pd.DataFrame
) -> list[RequestRows]:
    """Give each question its own rows of the days' tables."""

    def by_key(table: pd.DataFrame) -> dict[tuple[date, str], _Rows]:
        rows = defaultdict(list)
        for row in plain_rows(table):
            rows[row["day"], row["key"]].append(row)
        return rows

    events = with_ranking_snr(events)
    tables, gathered = [by_key(table) for table in (parts, events, rates)], []
    for question in questions:
        keys = [(day, DayWindow.of(question, day).key) for day in question.days]
        own_parts, own_events, own_rates = ([row for key in keys for row in rows.get(key, [])] for rows in tables)
        own_events = sorted(_once_each(own_events), key=by_significance)
        gathered.append(RequestRows(question, own_parts, own_events, own_rates))
    return gathered


def read_rows_by_request(
    questions: list[FollowUpRequest], parts: Iterable[str], events: Iterable[str], rates: Iterable[str]
) -> list[RequestRows]:
    """The same from the paths of the days' files."""
    tables = (
        read_tables(parts, FOLLOWUP_PARTS),
        read_tables(events, FOLLOWUP_EVENTS),
        read_tables(rates, FOLLOWUP_RATES),
    )
    return rows_by_request(questions, *tables)
