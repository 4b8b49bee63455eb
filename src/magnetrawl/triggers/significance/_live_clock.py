"""Convert trigger times to cumulative live time, in which noise triggers come at a steady rate.

Live time is the time that was actually searched. The table `livetime` has one row for each day, with its total
(`livetime_s`) and the intervals that were not searched (`lost`).
"""

import numpy as np
import pandas as pd

from magnetrawl.timing import Intervals, day_span_met


def live_clock_s(met: np.ndarray, livetime: pd.DataFrame) -> np.ndarray:
    """Return the run's live time before each trigger, given the sorted times of all its triggers.

    If a day's lost intervals do not explain all the time that was not searched, its live time is taken to lie around
    its triggers.
    """
    livetime = livetime.sort_values("day")
    spans_met = np.array([day_span_met(day) for day in livetime["day"]])
    firsts = np.append(0, np.searchsorted(met, spans_met[1:, 0]))
    before_s, readings_s = 0.0, []
    for day_met, span_met, live_s, losses in zip(
        np.split(met, firsts[1:]), spans_met, livetime["livetime_s"], livetime["lost"], strict=True
    ):
        if len(day_met):
            # Time counts as lost only if it was lost in all detectors.
            total_losses = [loss for loss in ([] if losses is None else losses) if loss["detector"] == "all"]
            lost = Intervals.of(
                [loss["start_met"] for loss in total_losses], [loss["stop_met"] for loss in total_losses]
            )
            readings_s.append(
                before_s + live_s * _fraction_of_live_time(day_met, Intervals.of(*span_met) - lost, live_s)
            )
        before_s += live_s
    return np.concatenate(readings_s)


def _fraction_of_live_time(met: np.ndarray, not_lost: Intervals, live_s: float) -> np.ndarray:
    """Return the fraction of a day's live time that precedes each of the day's triggers.

    The live time is taken to be one block of the time that was not lost, centred on the triggers as far as possible.
    """
    elapsed_s = not_lost.elapsed_s(met)
    width_s = max(live_s, elapsed_s[-1] - elapsed_s[0])
    if not width_s:
        return np.zeros(len(met))
    centred_s = (elapsed_s[0] + elapsed_s[-1] - width_s) / 2
    start_s = max(min(centred_s, not_lost.total_s - width_s), 0)
    return (elapsed_s - start_s) / width_s
