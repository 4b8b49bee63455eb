"""A clock that runs only while the search does. On it, noise triggers come at a steady rate."""

import numpy as np
import pandas as pd

from magnetrawl.timing import Intervals, day_span_met


def live_clock_s(met: np.ndarray, livetime: pd.DataFrame) -> np.ndarray:
    """The run's live time before each of these sorted times, which are those of all its triggers.

    Where a day's losses do not account for all that was not searched, its triggers tell where the live time lies.
    """
    livetime = livetime.sort_values("day")
    spans_met = np.array([day_span_met(day) for day in livetime["day"]])
    firsts = np.append(0, np.searchsorted(met, spans_met[1:, 0]))
    before_s, readings_s = 0.0, []
    for of_day, span_met, live_s, losses in zip(
        np.split(met, firsts[1:]), spans_met, livetime["livetime_s"], livetime["lost"], strict=True
    ):
        if len(of_day):
            whole = [loss for loss in ([] if losses is None else losses) if loss["detector"] == "all"]
            lost = Intervals.of([loss["start_met"] for loss in whole], [loss["stop_met"] for loss in whole])
            readings_s.append(before_s + live_s * _share_of_day(of_day, Intervals.of(*span_met) - lost, live_s))
        before_s += live_s
    return np.concatenate(readings_s)


def _share_of_day(met: np.ndarray, not_lost: Intervals, live_s: float) -> np.ndarray:
    elapsed_s = not_lost.elapsed_s(met)
    width_s = max(live_s, elapsed_s[-1] - elapsed_s[0])
    if not width_s:
        return np.zeros(len(met))
    centred_s = (elapsed_s[0] + elapsed_s[-1] - width_s) / 2
    start_s = max(min(centred_s, not_lost.total_s - width_s), 0)
    return (elapsed_s - start_s) / width_s
