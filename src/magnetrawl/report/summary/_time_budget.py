"""Where each day's time went: what was searched, and why the rest was not."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from magnetrawl.timing import Intervals, day_span_met

SEARCHED, NO_DATA, SET_ASIDE, LOST, IMPAIRED = "searched", "no data", "set aside", "lost", "searched in part"
_KINDS = (SEARCHED, NO_DATA, SET_ASIDE, LOST, IMPAIRED)
_UNEXPLAINED = "no reason recorded"
_LEAST_UNEXPLAINED_S = 1
_REASONS = {
    "no TTE data": (NO_DATA, "The files hold no photons for this time."),
    "SAA": (NO_DATA, "The detectors are off in the South Atlantic Anomaly."),
    "not asked for": (NO_DATA, "The config leaves this time out."),
    "not there yet": (NO_DATA, "The files have not reached the archive. The next run looks again."),
    "not in the archive": (NO_DATA, "The archive lacks the files."),
    _UNEXPLAINED: (NO_DATA, "The search of this day did not record why."),
    "rate ramp": (SET_ASIDE, "The count rate changed too fast for a background to be estimated."),
    "too short for a background": (SET_ASIDE, "The stretch of data is too short for a background to be estimated."),
    "no attitude (poshist or trigdat)": (LOST, "There are photons, but Fermi's pointing is not known."),
    "bad file": (LOST, "A file could not be read."),
    "telemetry dropout": (LOST, "Photons did not reach the ground."),
    "absent": (LOST, "A detector has no data."),
    "empty file": (LOST, "A file holds no photons."),
    "throttled": (SET_ASIDE, "A detector counted far below its usual rate."),
    "raised threshold": (LOST, "A detector's lowest channels were empty, and were left out."),
}
_COLUMNS = ["day", "kind", "reason", "detectors", "duration_s"]


def reason_text(reason: str) -> str:
    """Explain a reason of the live-time table, or give nothing for one that speaks for itself."""
    return _REASONS.get(reason, (LOST, ""))[1]


def days_without_usable_data(livetime: pd.DataFrame) -> list[date]:
    """Give the days on which nothing was searched, but for those that were not asked for or are still awaited."""
    is_excused = livetime.reindex(columns=["status"])["status"].isin(["not asked for", "not there yet"])
    return list(livetime["day"][(livetime["livetime_s"] == 0) & ~is_excused])


def _rows_of_day(day: Any) -> Iterator[tuple[str, str, str, float]]:
    stretches = defaultdict(list)
    for each in () if day.lost is None else day.lost:
        stretches[each["detector"] == "all", each["reason"]].append(each)
    yield SEARCHED, "", "", day.livetime_s
    start_met, stop_met = day_span_met(day.day)
    left_s = stop_met - start_met - day.livetime_s
    for (is_of_all, reason), own in stretches.items():
        # Time that several detectors missed together counts once.
        duration_s = Intervals.of([each["start_met"] for each in own], [each["stop_met"] for each in own]).total_s
        if is_of_all:
            left_s -= duration_s
            yield _REASONS.get(reason, (LOST, ""))[0], reason, "all", duration_s
        else:
            yield IMPAIRED, reason, " ".join(dict.fromkeys(each["detector"] for each in own)), duration_s
    if left_s >= _LEAST_UNEXPLAINED_S:
        yield NO_DATA, _UNEXPLAINED, "all", left_s


def time_by_day(livetime: pd.DataFrame) -> pd.DataFrame:
    """Give a row for each day and reason. A day's rows add up to its length, without those of the kind `IMPAIRED`."""
    rows = [(day.day, *row) for day in livetime.itertuples() for row in _rows_of_day(day)]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"duration_s": float}).round({"duration_s": 6})


def time_by_reason(by_day: pd.DataFrame) -> pd.DataFrame:
    """Sum `time_by_day` over the days. `n_days` counts those that have such time, and `share` is of all their time."""
    totals = by_day.assign(n_days=by_day["duration_s"] > 0).groupby(["kind", "reason"], as_index=False)
    table = totals[["duration_s", "n_days"]].sum()
    table["share"] = table["duration_s"] / table["duration_s"][table["kind"] != IMPAIRED].sum()
    table["place"] = table["kind"].map(_KINDS.index)
    return table.sort_values(["place", "duration_s"], ascending=[True, False]).drop(columns="place")
