"""A day's windows in Swift/BAT's count rates."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.bat import Archive, look_at_rates
from magnetrawl.config import Config
from magnetrawl.followups._gathered import with_ranking_snr
from magnetrawl.followups._part import Part, windows_on
from magnetrawl.followups._significance import at_least_one

_LONGEST_LOOKED_AT_S = 600


def _detections(day: date, parts: list[Part], events: pd.DataFrame, config: Config) -> list[tuple[float, float] | None]:
    """For each part, the centre and the width of its loudest event, if that is significant."""
    loudest = with_ranking_snr(events).sort_values("ranking_snr").drop_duplicates("key", keep="last").set_index("key")
    found: list[tuple[float, float] | None] = []
    for part in parts:
        expected = loudest["false_alarms_per_day"].get(part.key, np.inf) * windows_on(day, [part]).total_s / 86400
        is_detected = at_least_one(expected) < config.followup_search.max_false_alarm_probability
        found.append((loudest.at[part.key, "met"], loudest.at[part.key, "duration"]) if is_detected else None)
    return found


def rate_times_met(day: date, parts: list[Part], events: pd.DataFrame, config: Config) -> list[float]:
    """The times whose BAT rates are needed. `events` are the day's rows of `FOLLOWUP_EVENTS`."""
    times_met = []
    for part, detection in zip(parts, _detections(day, parts, events, config), strict=True):
        if detection:
            times_met.append(detection[0])
        elif part.window.total_s <= _LONGEST_LOOKED_AT_S:
            times_met += [part.start_met, part.stop_met]
    return times_met


def rate_rows(
    day: date, parts: list[Part], events: pd.DataFrame, archive: Archive, config: Config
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
    looks = look_at_rates(archive, day, windows, [detection for _, detection, _ in asked], config.bat_rates)
    by_key = {part.key: look for (part, _, _), look in zip(asked, looks, strict=True)}
    return [{"key": part.key, "day": day} | by_key.get(part.key, long_note) for part in parts]
