"""Telling time that was not observed from time whose files are not there yet, or that nobody asked for."""

import logging
from collections.abc import Collection
from datetime import date
from typing import Any

import pandas as pd

from magnetrawl.gbm import Omissions
from magnetrawl.timing import Intervals, day_span_met

_NOT_THERE_YET = "not there yet"
_NO_DATA, _NOT_ASKED = "no TTE data", "not asked for"
_NOT_IN_ARCHIVE = "not in the archive"
_MOST_NOTICES = 6

log = logging.getLogger(__name__)


def with_unrequested_time(livetime: dict[str, Any], part: Intervals | None) -> dict[str, Any]:
    """The live-time row of part of a day, with the rest of the day among its lost stretches."""
    if part is None:
        return livetime
    rest = Intervals.of(*day_span_met(livetime["day"])) - part
    unasked = [
        {"start_met": start_met, "stop_met": stop_met, "detector": "all", "reason": _NOT_ASKED}
        for start_met, stop_met in zip(rest.starts, rest.stops, strict=True)
    ]
    note = "; ".join(filter(None, [livetime["note"], f"{_NOT_ASKED}: {rest.total_s:.0f} s"]))
    return livetime | {"lost": [*livetime["lost"], *unasked], "note": note}


def _relabelled(row: dict[str, Any], reason: str) -> dict[str, Any]:
    """Give the time without TTE data a more telling reason."""
    lost = [loss | {"reason": reason} if loss["reason"] == _NO_DATA else loss for loss in row["lost"]]
    return row | {"lost": lost, "note": row["note"].replace(_NO_DATA, reason)}


def with_omissions(livetime: dict[str, Any], omissions: Omissions, *, only_triggered: bool = False) -> dict[str, Any]:
    """Have a live-time row say what the archive lacks and which files were skipped.

    Its reasons are then final, so a day that was not searched, or that lacks an attitude, is logged here.

    Parameters
    ----------
    livetime
        The row.
    omissions
        Those of the files that were searched.
    only_triggered
        Whether the config asked only for some triggers' files.
    """
    if omissions.lacking and not (only_triggered and livetime["livetime_s"]):
        livetime = _relabelled(livetime, _NOT_IN_ARCHIVE)
    elif only_triggered:
        livetime = _relabelled(livetime, _NOT_ASKED)
    if not livetime["livetime_s"] or any(loss["reason"].startswith("no attitude") for loss in livetime["lost"]):
        log.warning("%s: %.0f s searched; %s", livetime["day"], livetime["livetime_s"], livetime["note"])
    return livetime | {"note": "; ".join(filter(None, [livetime["note"], *omissions]))}


def unrequested_day_row(day: date) -> dict[str, Any]:
    """Give the live-time row of a chosen day of which the config asks for no file."""
    row = {"day": day, "livetime_s": 0.0, "slid_livetime_s": 0.0, "note": "", "lost": [], "bad_files": []}
    return with_unrequested_time(row, Intervals.of()) | {"status": _NOT_ASKED}


def _with_status(row: dict[str, Any], *, is_awaited: bool) -> dict[str, Any]:
    if is_awaited:
        return _relabelled(row, _NOT_THERE_YET) | {"status": _NOT_THERE_YET}
    if row["livetime_s"] > 0:
        return row | {"status": "searched"}
    reasons = {loss["reason"] for loss in row["lost"]}
    if _NOT_IN_ARCHIVE in reasons:
        return row | {"status": _NOT_IN_ARCHIVE}
    return row | {"status": "not observed" if reasons <= {_NO_DATA, _NOT_ASKED, "SAA"} else "unusable"}


def with_status(livetime: pd.DataFrame, awaited: Collection[date]) -> list[dict[str, Any]]:
    """The days' rows, each with its `status`. `awaited` are the recent days that still lack files."""
    return [_with_status(row, is_awaited=row["day"] in awaited) for row in livetime.to_dict("records")]


def omission_notices(livetime: pd.DataFrame) -> list[str]:
    """Give the sentences with which a run ends if the archive lacks data, or if files were skipped."""
    clauses = list(dict.fromkeys(clause for note in livetime["note"] for clause in Omissions.in_note(note)))
    notices = [clause[0].upper() + clause[1:] for clause in clauses[:_MOST_NOTICES]]
    if more := len(clauses[_MOST_NOTICES:]):
        notices.append(f"The column note of livetime.parquet has {more:,} more such messages")
    return notices
