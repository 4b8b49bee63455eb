"""Tell an X-ray binary's outburst from a magnetar's burst storm, and list the periods of high activity.

The test uses only the times of the triggers: a binary keeps triggering for many more hours than a magnetar does, or it
triggers in step with its pulses.

A subcluster is a group of bursts that probably share a source. A wait is the time from one trigger to the next. In
column and table names, `busy` stands for high activity.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Outbursts
from magnetrawl.tables import BUSY_PERIODS, NON_MAGNETAR, UNASSOCIATED

_WAIT_PERIODS = 2
"""Only waits up to this many times the longest trial period are tested. Orbital motion would shift the phase of longer
ones.
"""
_MAX_WAITS = 500
"""At most this many waits are tested for a period, which limits the cost."""
_STEPS_PER_CYCLE = 10
"""The trial frequencies are spaced so that the phase of the longest wait changes by one cycle in this many steps."""
_MIN_MEAN_COSINE = 0.5
"""A period counts only if the mean cosine of the waits' phases reaches this value. Perfect pulses would give one."""
_LONGEST_PAUSE_S = 3600
"""A longer gap between flagged triggers begins a new period of high activity."""


def trigger_period_s(met: np.ndarray, settings: Outbursts) -> float | None:
    """Return the period of which the waits between triggers are multiples, or None if no period is significant."""
    # `settings.period_s` has the shortest and the longest trial period.
    longest_s = _WAIT_PERIODS * settings.period_s[1]
    waits_s = np.diff(met)
    waits_s = waits_s[waits_s < longest_s][:_MAX_WAITS]
    # Even n waits that are perfectly in phase reach a significance of only √(2n).
    if 2 * len(waits_s) < settings.period_sigma**2:
        return None
    frequencies_hz = np.arange(
        1 / settings.period_s[1], 1 / settings.period_s[0], 1 / (_STEPS_PER_CYCLE * waits_s.max())
    )
    cycles = np.outer(frequencies_hz, waits_s)
    # A wait much shorter than the period is always nearly in phase, so it is no evidence for that period.
    is_tested = cycles > 0.5
    total, tested = (np.cos(2 * np.pi * cycles) * is_tested).sum(1), is_tested.sum(1).clip(min=1)
    sigma = np.where(total / tested >= _MIN_MEAN_COSINE, total / np.sqrt(tested / 2), 0)
    if sigma.max(initial=0) < settings.period_sigma:
        return None
    # Every harmonic of the true frequency fits as well, so take the lowest frequency that fits.
    return float(1 / frequencies_hz[np.argmax(sigma >= max(0.95 * sigma.max(), settings.period_sigma))])


def xray_binary_evidence(met: np.ndarray, settings: Outbursts) -> str | None:
    """Return a phrase that says why a subcluster's trigger times suggest an X-ray binary, or None if they do not."""
    if len(met) < settings.min_triggers:
        return None
    hours = len(np.unique(met // 3600))
    # Triggers in half as many different hours are enough if they number at least `binary_triggers`.
    if hours >= settings.binary_hours or (len(met) >= settings.binary_triggers and 2 * hours >= settings.binary_hours):
        return f"likely an X-ray binary: its {len(met):,} triggers fill {hours:,} different hours"
    if period_s := trigger_period_s(met, settings):
        return f"likely a pulsing X-ray binary: its triggers keep a period of {period_s:.3g} s"
    return None


def high_activity_kind(subcluster: dict[str, Any], settings: Outbursts) -> str | None:
    """Return the kind of high-activity period that a row of the table of subclusters is, or None if it is not one."""
    # `assigned_by` names the rule that chose the source. The rule "busy" means that `xray_binary_evidence` found some.
    if subcluster["assigned_by"] == "sun":
        return "solar_spikes"
    if subcluster["n_bursts"] < settings.min_triggers:
        return None
    if subcluster["association"] == NON_MAGNETAR or subcluster["assigned_by"] == "busy":
        return "binary"
    return "storm"


def _periods_of_subclusters(subclusters: pd.DataFrame, settings: Outbursts) -> Iterator[dict[str, Any]]:
    """Yield a row of `BUSY_PERIODS` for each subcluster that is a burst storm, an X-ray binary or the Sun."""
    for row in subclusters.to_dict("records"):
        if kind := high_activity_kind(row, settings):
            source = "an unnamed source" if row["association"] == UNASSOCIATED else row["association"]
            reason = f"{row['n_bursts']:,} bursts of {source}" if kind == "storm" else row["reason"]
            copied = {name: row[name] for name in ("first_trigtime", "last_trigtime", "subcluster", "ra", "dec")}
            # `kept` says whether the period's triggers count as a magnetar's bursts.
            yield copied | {"kind": kind, "n_triggers": row["n_bursts"], "kept": kind == "storm", "reason": reason}


def _periods_of_flagged_triggers(triggers: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Yield a row of `BUSY_PERIODS` for each unbroken series of triggers that are flagged with the same cause."""
    for kind, flagged in triggers.sort_values("met").groupby("busy"):
        for _, period in flagged.groupby((flagged["met"].diff() > _LONGEST_PAUSE_S).cumsum()):
            times = {"first_trigtime": period["trigtime"].iloc[0], "last_trigtime": period["trigtime"].iloc[-1]}
            reason = period["busy_reason"].iloc[len(period) // 2]
            yield times | {"kind": kind, "n_triggers": len(period), "kept": False, "reason": reason}


def high_activity_periods(triggers: pd.DataFrame, subclusters: pd.DataFrame, settings: Outbursts) -> pd.DataFrame:
    """List the run's periods of high activity, such as solar flares, X-ray binary outbursts and burst storms.

    Parameters
    ----------
    triggers
        The table `TRIGGERS`, whose `busy` names the cause of a flagged trigger, such as a solar flare.
    subclusters
        The named subclusters, as `associate` returns them.
    settings
        The config section `outbursts`.

    Returns
    -------
    pandas.DataFrame
        The table `BUSY_PERIODS`, in order of time.
    """
    rows = [*_periods_of_flagged_triggers(triggers), *_periods_of_subclusters(subclusters, settings)]
    return BUSY_PERIODS.to_frame(rows).sort_values("first_trigtime", ignore_index=True)
