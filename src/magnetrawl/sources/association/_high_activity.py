"""Busy periods: telling a binary's outburst from a magnetar's storm by the times of its triggers, and listing them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Outbursts
from magnetrawl.tables import BUSY_PERIODS, NON_MAGNETAR, UNASSOCIATED

_WAIT_PERIODS = 2
"""Waits up to so many of the longest period are tested. The orbit would shift the phase of longer ones."""
_MAX_WAITS = 500
_STEPS_PER_CYCLE = 10
_MIN_MEAN_COSINE = 0.5
_LONGEST_PAUSE_S = 3600


def trigger_period_s(met: np.ndarray, settings: Outbursts) -> float | None:
    """The period of which the waits between consecutive triggers are multiples, if there is one."""
    longest_s = _WAIT_PERIODS * settings.period_s[1]
    waits_s = np.diff(met)
    waits_s = waits_s[waits_s < longest_s][:_MAX_WAITS]
    if 2 * len(waits_s) < settings.period_sigma**2:
        return None
    frequencies_hz = np.arange(
        1 / settings.period_s[1], 1 / settings.period_s[0], 1 / (_STEPS_PER_CYCLE * waits_s.max())
    )
    cycles = np.outer(frequencies_hz, waits_s)
    # A wait much shorter than the period is in phase whatever its source.
    is_tested = cycles > 0.5
    total, tested = (np.cos(2 * np.pi * cycles) * is_tested).sum(1), is_tested.sum(1).clip(min=1)
    sigma = np.where(total / tested >= _MIN_MEAN_COSINE, total / np.sqrt(tested / 2), 0)
    if sigma.max(initial=0) < settings.period_sigma:
        return None
    # Every harmonic fits as well, so the lowest frequency that does is the one.
    return float(1 / frequencies_hz[np.argmax(sigma >= max(0.95 * sigma.max(), settings.period_sigma))])


def why_a_binary(met: np.ndarray, settings: Outbursts) -> str | None:
    """The evidence that triggers from one place at these times are a binary's, or None."""
    if len(met) < settings.min_triggers:
        return None
    hours = len(np.unique(met // 3600))
    if hours >= settings.binary_hours or (len(met) >= settings.binary_triggers and 2 * hours >= settings.binary_hours):
        return f"likely an X-ray binary: its {len(met):,} triggers fill {hours:,} different hours"
    if period_s := trigger_period_s(met, settings):
        return f"likely a pulsing X-ray binary: its triggers keep a period of {period_s:.3g} s"
    return None


def kind_of_period(subcluster: dict[str, Any], settings: Outbursts) -> str | None:
    """For a row of the table of subclusters; None if it is no busy period."""
    if subcluster["assigned_by"] == "sun":
        return "solar_spikes"
    if subcluster["n_bursts"] < settings.min_triggers:
        return None
    if subcluster["association"] == NON_MAGNETAR or subcluster["assigned_by"] == "busy":
        return "binary"
    return "storm"


def _of_subclusters(subclusters: pd.DataFrame, settings: Outbursts) -> Iterator[dict[str, Any]]:
    for row in subclusters.to_dict("records"):
        if kind := kind_of_period(row, settings):
            source = "an unnamed source" if row["association"] == UNASSOCIATED else row["association"]
            reason = f"{row['n_bursts']:,} bursts of {source}" if kind == "storm" else row["reason"]
            copied = {name: row[name] for name in ("first_trigtime", "last_trigtime", "subcluster", "ra", "dec")}
            yield copied | {"kind": kind, "n_triggers": row["n_bursts"], "kept": kind == "storm", "reason": reason}


def _of_flagged(triggers: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for kind, own in triggers.sort_values("met").groupby("busy"):
        for _, period in own.groupby((own["met"].diff() > _LONGEST_PAUSE_S).cumsum()):
            times = {"first_trigtime": period["trigtime"].iloc[0], "last_trigtime": period["trigtime"].iloc[-1]}
            reason = period["busy_reason"].iloc[len(period) // 2]
            yield times | {"kind": kind, "n_triggers": len(period), "kept": False, "reason": reason}


def high_activity_periods(triggers: pd.DataFrame, subclusters: pd.DataFrame, settings: Outbursts) -> pd.DataFrame:
    """The table `BUSY_PERIODS`, from the triggers that their photons flagged and from the named subclusters."""
    rows = [*_of_flagged(triggers), *_of_subclusters(subclusters, settings)]
    return BUSY_PERIODS.to_frame(rows).sort_values("first_trigtime", ignore_index=True)
