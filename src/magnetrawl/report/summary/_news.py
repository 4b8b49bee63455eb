"""What a run found that the one before had not: bursts, magnetars that have become active, and candidates."""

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
"""A peak of the stack has no region of its own."""
_STRONGER_FACTOR = 10
_MAX_BURST_LINES = 10


def _burst_lines(new: pd.DataFrame) -> Iterator[str]:
    for burst in new.tail(_MAX_BURST_LINES).itertuples():
        yield f"  {burst.trigtime:%F %T}, {burst.association}, at RA {burst.ra_max:.1f}, Dec {burst.dec_max:+.1f}"
    if len(new) > _MAX_BURST_LINES:
        yield f"  and {len(new) - _MAX_BURST_LINES:,} earlier ones, in sources/bursts.parquet"


def _activity_lines(bursts: pd.DataFrame, names_before: dict[str, str], quiet_days: float) -> Iterator[str]:
    """Of known magnetars' bursts in order of time. One may get its name only in a later run than found it."""
    for magnetar, own in bursts.groupby("association"):
        is_new = own["trigger_id"].map(names_before) != magnetar
        quiet = own["trigtime"].diff() / pd.Timedelta(days=1)
        awakenings = own[is_new & ~(quiet < quiet_days)]
        if len(awakenings):
            last = awakenings.index[-1]
            since = "its first burst in these results" if pd.isna(quiet[last]) else f"after {quiet[last]:,.0f} days"
            yield (
                f"  {magnetar} became active on {own.at[last, 'trigtime']:%F}, {since}: "
                f"{counted(int(is_new.sum()), 'new burst')}"
            )


def _candidate_lines(candidates: pd.DataFrame, before: list[dict[str, Any]]) -> Iterator[str]:
    for row in candidates.fillna({"radius90_deg": _STACK_RADIUS_DEG}).itertuples():
        earlier = [
            each["false_alarm_probability"]
            for each in before
            if each["channel"] == row.channel
            and separation_deg(unit_vector(each["ra"], each["dec"]), unit_vector(row.ra, row.dec)) <= row.radius90_deg
        ]
        if not earlier:
            yield f"  New candidate: {candidate_text(row)}"
        elif row.false_alarm_probability * _STRONGER_FACTOR <= min(earlier):
            yield f"  Stronger candidate: {candidate_text(row)}, from {min(earlier):.2g}"


def _announced(record: Path) -> tuple[dict[str, str], list[dict[str, Any]]]:
    try:
        before = json.loads(record.read_text("utf-8"))
        return before["bursts"], before["candidates"]
    except (ValueError, KeyError, TypeError):
        raise InputError(record, "is no record of a run's findings; delete it") from None


def announce_news(results: Path, quiet_days: float) -> list[str]:
    """In words, what the tables of sources hold that they did not at the last call. The first call says nothing."""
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
