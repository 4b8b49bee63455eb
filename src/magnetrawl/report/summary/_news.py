"""Report what is new since the previous run: bursts, magnetars that have become active, and candidates.

A candidate is a possible new source, and its `channel` is the method that found it. One method looks for peaks in the
stack, the mean sky map of the bursts that belong to no group. A burst's `association` is the name of its source.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from magnetrawl.errors import InputError
from magnetrawl.files import write_lines
from magnetrawl.report._words import counted
from magnetrawl.report.summary._summary import candidate_text
from magnetrawl.sky import separation_deg, unit_vector
from magnetrawl.tables import read_table

_STACK_RADIUS_DEG = 5
"""The radius within which a peak of the stack is matched to an earlier one, since a peak has no error radius."""
_STRONGER_FACTOR = 10
"""The factor by which a known candidate's false-alarm probability must fall for it to be announced again."""
_MAX_BURST_LINES = 10


def _burst_lines(new: pd.DataFrame) -> Iterator[str]:
    """Yield a line for each of the latest new bursts, and one that counts the rest."""
    for burst in new.tail(_MAX_BURST_LINES).itertuples():
        yield f"  {burst.trigtime:%F %T}, {burst.association}, at RA {burst.ra_max:.1f}, Dec {burst.dec_max:+.1f}"
    if len(new) > _MAX_BURST_LINES:
        yield f"  and {len(new) - _MAX_BURST_LINES:,} earlier ones; see sources/bursts.parquet"


def _activity_lines(bursts: pd.DataFrame, names_before: dict[str, str], quiet_days: float) -> Iterator[str]:
    """Yield a line for each magnetar that has a new burst after at least `quiet_days` without one.

    `bursts` must be in order of time, and `names_before` gives each burst's association in the previous run. A burst
    also counts as new if it was found earlier but has only now been associated with the magnetar.
    """
    for magnetar, own in bursts.groupby("association"):
        is_new = own["trigger_id"].map(names_before) != magnetar
        days_since_previous = own["trigtime"].diff() / pd.Timedelta(days=1)
        # The first burst has no predecessor, and the negation lets its null count as a long quiet time.
        onsets = own[is_new & ~(days_since_previous < quiet_days)]
        if len(onsets):
            last = onsets.index[-1]
            since = (
                "its first burst in these results"
                if pd.isna(days_since_previous[last])
                else f"after {days_since_previous[last]:,.0f} days without a burst"
            )
            yield (
                f"  {magnetar} became active on {own.at[last, 'trigtime']:%F}, {since}: "
                f"{counted(int(is_new.sum()), 'new burst')}"
            )


def _candidate_lines(candidates: pd.DataFrame, before: list[dict[str, Any]]) -> Iterator[str]:
    """Yield a line for each candidate that is new, or much more significant than in the previous run."""
    for row in candidates.fillna({"radius90_deg": _STACK_RADIUS_DEG}).itertuples():
        earlier = [
            previous["false_alarm_probability"]
            for previous in before
            if previous["channel"] == row.channel
            and separation_deg(unit_vector(previous["ra"], previous["dec"]), unit_vector(row.ra, row.dec))
            <= row.radius90_deg
        ]
        if not earlier:
            yield f"  New candidate: {candidate_text(row)}"
        elif row.false_alarm_probability * _STRONGER_FACTOR <= min(earlier):
            yield f"  More significant candidate: {candidate_text(row)}, down from {min(earlier):.2g}"


def _announced(record: Path) -> tuple[dict[str, str], list[dict[str, Any]]]:
    """Read the bursts' associations and the candidates that the previous run recorded."""
    try:
        before = json.loads(record.read_text("utf-8"))
        return before["bursts"], before["candidates"]
    except (ValueError, KeyError, TypeError):
        raise InputError(record, "is not a valid record of the previous run's findings; delete it") from None


def announce_news(results: Path, quiet_days: float) -> list[str]:
    """Describe what is new since the previous call, and record the current findings for the next call.

    Parameters
    ----------
    results
        The results folder. The record is its file `provenance/announced.json`.
    quiet_days
        The number of days without a burst after which a magnetar's next burst is announced as new activity.

    Returns
    -------
    list
        The lines to print. The list is empty on the first call, when there is no record to compare with.
    """
    bursts = read_table(results / "sources/bursts.parquet").sort_values("trigtime")
    candidates = read_table(results / "candidates.parquet")
    lines = []
    if (record := results / "provenance/announced.json").exists():
        names_before, candidates_before = _announced(record)
        new = bursts[~bursts["trigger_id"].isin(list(names_before))]
        magnetars = read_table(results / "sources/bursts_per_magnetar.parquet")["magnetar"]
        details = [
            *_burst_lines(new),
            *_activity_lines(bursts[bursts["association"].isin(magnetars)], names_before, quiet_days),
            *_candidate_lines(candidates, candidates_before),
        ]
        heading = (
            f"New since the last run: {counted(len(new), 'burst')}." if details else "Nothing new since the last run."
        )
        lines = [heading, *details]
    state = {
        "format_version": 1,
        "bursts": dict(zip(bursts["trigger_id"], bursts["association"], strict=True)),
        "candidates": candidates[["channel", "ra", "dec", "false_alarm_probability"]].to_dict("records"),
    }
    write_lines(record, [json.dumps(state)])
    return lines
