"""Build a day's exposure row from an orbit alone, and collect such days into the exposure tables."""

import numpy as np
import pandas as pd

from magnetrawl.config import parse_settings
from magnetrawl.exposure import HighActivityTime, collect_exposure
from magnetrawl.records import history_intervals
from magnetrawl.tables import BURSTS, BUSY_PERIODS, CANDIDATES, TRIGGERS
from magnetrawl.timing import utc_from_met

CONFIG = parse_settings({})


def day_row(attitude, searched, levels=None):
    """Return a row like that of `expose_day`.

    `levels` maps the number of time bins to encoded completeness limits, of shape (time bins, magnetars + 192).
    """
    span_met = np.column_stack(history_intervals(searched))
    return {
        "day": utc_from_met(searched.starts[0]).date(),
        "livetime_s": searched.total_s,
        "track_span_met": span_met.ravel(),
        "track_live_s": np.diff(searched.elapsed_s(span_met)).ravel(),
        "track_position_km": np.ravel([attitude.at(met).position_km for met in span_met.ravel()]),
        "levels": None if levels is None else levels(len(span_met)).astype(np.uint8).ravel(),
        "note": None,
    }


def collected(days, magnetars, *, candidates=(), bursts=(), triggers=(), periods=(), quiet_ratio=1.0, activity=None):
    """Collect the exposure of these days. With `activity`, the run's `source` is the last of the magnetars."""
    high_activity = HighActivityTime(
        TRIGGERS.completed(list(triggers)), BUSY_PERIODS.completed(list(periods)), CONFIG.exposure
    )
    tables = CANDIDATES.completed(list(candidates)), BURSTS.completed(list(bursts))
    config = CONFIG if activity is None else parse_settings({"source": magnetars["name"][-1]})
    return collect_exposure(days, pd.DataFrame(magnetars), *tables, high_activity, quiet_ratio, config, activity)
