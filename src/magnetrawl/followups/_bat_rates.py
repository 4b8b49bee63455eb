"""A day's windows in Swift/BAT's count rates."""

from collections import defaultdict
from datetime import date
from typing import Any

import pandas as pd

from magnetrawl.bat import Archive, search_rates_in_windows
from magnetrawl.config import Config
from magnetrawl.followups.requests import DayWindow, windows_on
from magnetrawl.followups.results import by_significance, plain_rows, with_ranking_snr
from magnetrawl.followups.scan import answering_event, at_least_one

_LONGEST_LOOKED_AT_S = 600


def _detections(
    day: date, parts: list[DayWindow], events: pd.DataFrame, config: Config
) -> list[tuple[float, float] | None]:
    """For each part, the centre and the width of the event that answers it, if that is significant."""
    of_key = defaultdict(list)
    for event in sorted(plain_rows(with_ranking_snr(events)), key=by_significance):
        of_key[event["key"]].append(event)

    def detection(part: DayWindow) -> tuple[float, float] | None:
        days, most = windows_on(day, [part]).total_s / 86400, config.followup_search.max_false_alarm_probability
        detected = [each for each in of_key[part.key] if at_least_one(each["false_alarms_per_day"] * days) < most]
        if not detected:
            return None
        event = answering_event(detected, part.direction)
        return event["met"], event["duration"]

    return [detection(part) for part in parts]


def rate_times_met(day: date, parts: list[DayWindow], events: pd.DataFrame, config: Config) -> list[float]:
    """The times whose BAT rates are needed. `events` are the day's rows of `FOLLOWUP_EVENTS`."""
    times_met = []
    for part, detection in zip(parts, _detections(day, parts, events, config), strict=True):
        if detection:
            times_met.append(detection[0])
        elif part.window.total_s <= _LONGEST_LOOKED_AT_S:
            times_met += [part.start_met, part.stop_met]
    return times_met


def rate_rows(
    day: date, parts: list[DayWindow], events: pd.DataFrame, archive: Archive, config: Config
) -> list[dict[str, Any]]:
    """Rows of `FOLLOWUP_RATES`."""
    detections = _detections(day, parts, events, config)
    long_note = {
        "bat_snr": None,
        "bat_false_alarm_probability": None,
        "bat_note": "a long window is looked at only for a detection",
    }
    asked = [
        (part, detection, windows_on(day, [part]))
        for part, detection in zip(parts, detections, strict=True)
        if detection or part.window.total_s <= _LONGEST_LOOKED_AT_S
    ]
    asked = [each for each in asked if len(each[2])]
    windows = [(window.starts[0], window.stops[0]) for _, _, window in asked]
    looks = search_rates_in_windows(archive, day, windows, [detection for _, detection, _ in asked], config.bat_rates)
    by_key = {part.key: look for (part, _, _), look in zip(asked, looks, strict=True)}
    return [{"key": part.key, "day": day} | by_key.get(part.key, long_note) for part in parts]
