"""Search Swift/BAT's count rates in a day's on-source windows, as a second view of what GBM saw.

An on-source window is the time interval in which the user asked to look for a burst. A candidate is a peak of GBM's SNR
in that window, and it is a detection if its false-alarm probability is low enough.
"""

from collections import defaultdict
from datetime import date
from typing import Any

import pandas as pd

from magnetrawl.bat import Archive, search_rates_in_windows
from magnetrawl.config import Config
from magnetrawl.followups.requests import DayWindow, windows_on
from magnetrawl.followups.results import by_significance, plain_rows, with_ranking_snr
from magnetrawl.followups.scan import at_least_one, reported_candidate

_MAX_SEARCHED_WINDOW_S = 600
"""In a longer window, BAT's rates are examined only at the time of a GBM detection."""


def _detections(
    day: date, day_windows: list[DayWindow], candidates: pd.DataFrame, config: Config
) -> list[tuple[float, float] | None]:
    """Return for each window the centre (MET) and duration of its reported GBM burst, or None if it has none."""
    # The candidates of each window, by the text `key` that identifies the window, with the most significant first.
    of_key = defaultdict(list)
    for candidate in sorted(plain_rows(with_ranking_snr(candidates)), key=by_significance):
        of_key[candidate["key"]].append(candidate)

    def detection(day_window: DayWindow) -> tuple[float, float] | None:
        days, max_probability = (
            windows_on(day, [day_window]).total_s / 86400,
            config.followup_search.max_false_alarm_probability,
        )
        detected = [
            candidate
            for candidate in of_key[day_window.key]
            if at_least_one(candidate["false_alarms_per_day"] * days) < max_probability
        ]
        if not detected:
            return None
        # This is the most significant one, unless that came from elsewhere and another from the window's position.
        candidate = reported_candidate(detected, day_window.direction)
        return candidate["met"], candidate["duration"]

    return [detection(day_window) for day_window in day_windows]


def rate_times_met(day: date, day_windows: list[DayWindow], candidates: pd.DataFrame, config: Config) -> list[float]:
    """Return the times at which BAT's count rates are needed for a day's follow-ups.

    Parameters
    ----------
    day
        The UTC day.
    day_windows
        That day's on-source windows.
    candidates
        The day's GBM candidates, as the table `FOLLOWUP_EVENTS`.
    config
        The run's settings, of which the section `followup_search` is used.

    Returns
    -------
    list of float
        The MET of each GBM detection, and both ends of each window of up to 600 s that has no detection.
    """
    times_met = []
    for day_window, detection in zip(day_windows, _detections(day, day_windows, candidates, config), strict=True):
        if detection:
            times_met.append(detection[0])
        elif day_window.window.total_s <= _MAX_SEARCHED_WINDOW_S:
            times_met += [day_window.start_met, day_window.stop_met]
    return times_met


def rate_rows(
    day: date, day_windows: list[DayWindow], candidates: pd.DataFrame, archive: Archive, config: Config
) -> list[dict[str, Any]]:
    """Search BAT's count rates at each GBM detection of a day, and in each short window without a detection.

    Parameters
    ----------
    day
        The UTC day.
    day_windows
        That day's on-source windows.
    candidates
        The day's GBM candidates, as the table `FOLLOWUP_EVENTS`.
    archive
        BAT's files around that day.
    config
        The run's settings, of which the sections `followup_search` and `bat_rates` are used.

    Returns
    -------
    list of dict
        One row of `FOLLOWUP_RATES` for each window.
    """
    detections = _detections(day, day_windows, candidates, config)
    long_note = {
        "bat_snr": None,
        "bat_false_alarm_probability": None,
        "bat_note": "a long window is looked at only for a detection",
    }
    to_search = [
        (day_window, detection, windows_on(day, [day_window]))
        for day_window, detection in zip(day_windows, detections, strict=True)
        if detection or day_window.window.total_s <= _MAX_SEARCHED_WINDOW_S
    ]
    # Drop the windows that have no time within this day.
    to_search = [entry for entry in to_search if len(entry[2])]
    windows = [(window.starts[0], window.stops[0]) for _, _, window in to_search]
    results = search_rates_in_windows(
        archive, day, windows, [detection for _, detection, _ in to_search], config.bat_rates
    )
    by_key = {day_window.key: result for (day_window, _, _), result in zip(to_search, results, strict=True)}
    return [{"key": day_window.key, "day": day} | by_key.get(day_window.key, long_note) for day_window in day_windows]
