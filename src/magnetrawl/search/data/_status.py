"""Completing the live-time table with each day's status.

Time without data may be unobserved, missing from the archive, not yet published, or not requested in the config. The
search cannot tell these apart by itself.

The live-time table has one row for each day. Its column `lost` lists the intervals that were not searched, each with a
reason, and `note` sums them up in words. TTE stands for GBM's files of time-tagged events. An on-board trigger is one
that GBM's flight software found.
"""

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
"""At most this many messages about missing data are shown at the end of a run."""

log = logging.getLogger(__name__)


def with_unrequested_time(livetime: dict[str, Any], part: Intervals | None) -> dict[str, Any]:
    """Add the part of a day that the config did not request to the day's lost intervals.

    Parameters
    ----------
    livetime
        The day's row of the live-time table.
    part
        The requested times in MET, or None if the whole day was requested.

    Returns
    -------
    dict
        The row, with `lost` and `note` extended.
    """
    if part is None:
        return livetime
    rest = Intervals.of(*day_span_met(livetime["day"])) - part
    unrequested = [
        {"start_met": start_met, "stop_met": stop_met, "detector": "all", "reason": _NOT_ASKED}
        for start_met, stop_met in zip(rest.starts, rest.stops, strict=True)
    ]
    note = "; ".join(filter(None, [livetime["note"], f"{_NOT_ASKED}: {rest.total_s:.0f} s"]))
    return livetime | {"lost": [*livetime["lost"], *unrequested], "note": note}


def _relabelled(row: dict[str, Any], reason: str) -> dict[str, Any]:
    """Return a live-time row in which the reason "no TTE data" is replaced by a more specific one."""
    lost = [loss | {"reason": reason} if loss["reason"] == _NO_DATA else loss for loss in row["lost"]]
    return row | {"lost": lost, "note": row["note"].replace(_NO_DATA, reason)}


def with_omissions(livetime: dict[str, Any], omissions: Omissions, *, only_triggered: bool = False) -> dict[str, Any]:
    """Record in a live-time row what the archive lacks and which files were skipped.

    The row's reasons are final after this step, so a warning is logged here for a day that was not searched or that
    lacks attitude data.

    Parameters
    ----------
    livetime
        The day's row of the live-time table.
    omissions
        What was missing or skipped when the day's files were listed.
    only_triggered
        Whether the config requested only the files of some on-board triggers.

    Returns
    -------
    dict
        The row, with its reasons and `note` updated.
    """
    # `omissions.lacking` is set if the archive lacks requested files. If only some on-board triggers were requested and
    # some were searched, the rest of the day counts as not asked for.
    if omissions.lacking and not (only_triggered and livetime["livetime_s"]):
        livetime = _relabelled(livetime, _NOT_IN_ARCHIVE)
    elif only_triggered:
        livetime = _relabelled(livetime, _NOT_ASKED)
    if not livetime["livetime_s"] or any(loss["reason"].startswith("no attitude") for loss in livetime["lost"]):
        log.warning("%s: %.0f s searched; %s", livetime["day"], livetime["livetime_s"], livetime["note"])
    return livetime | {"note": "; ".join(filter(None, [livetime["note"], *omissions]))}


def unrequested_day_row(day: date) -> dict[str, Any]:
    """Build the live-time row of a day that is part of the run, but for which the config requests no file.

    Parameters
    ----------
    day
        The UTC day.

    Returns
    -------
    dict
        A row with no live time and the status "not asked for".
    """
    row = {"day": day, "livetime_s": 0.0, "slid_livetime_s": 0.0, "note": "", "lost": [], "bad_files": []}
    return with_unrequested_time(row, Intervals.of()) | {"status": _NOT_ASKED}


def _with_status(row: dict[str, Any], *, is_awaited: bool) -> dict[str, Any]:
    """Return a live-time row with its `status`, which follows from the live time and the reasons for the lost time."""
    if is_awaited:
        return _relabelled(row, _NOT_THERE_YET) | {"status": _NOT_THERE_YET}
    if row["livetime_s"] > 0:
        return row | {"status": "searched"}
    reasons = {loss["reason"] for loss in row["lost"]}
    if _NOT_IN_ARCHIVE in reasons:
        return row | {"status": _NOT_IN_ARCHIVE}
    return row | {"status": "not observed" if reasons <= {_NO_DATA, _NOT_ASKED, "SAA"} else "unusable"}


def with_status(livetime: pd.DataFrame, awaited: Collection[date]) -> list[dict[str, Any]]:
    """Give each day of the live-time table its `status`.

    Parameters
    ----------
    livetime
        The live-time table, with one row for each day.
    awaited
        The recent days whose files are not all in the archive yet.

    Returns
    -------
    list of dict
        The rows, each with its `status`.
    """
    return [_with_status(row, is_awaited=row["day"] in awaited) for row in livetime.to_dict("records")]


def omission_notices(livetime: pd.DataFrame) -> list[str]:
    """Collect the messages about missing data and skipped files that are shown at the end of a run.

    Parameters
    ----------
    livetime
        The live-time table, whose column `note` contains the messages.

    Returns
    -------
    list of str
        Up to six distinct messages, followed by the number of further ones if there are more.
    """
    # A note is a list of clauses, from which `in_note` picks those about missing data and skipped files.
    clauses = list(dict.fromkeys(clause for note in livetime["note"] for clause in Omissions.in_note(note)))
    notices = [clause[0].upper() + clause[1:] for clause in clauses[:_MOST_NOTICES]]
    if more := len(clauses[_MOST_NOTICES:]):
        notices.append(f"The column note of livetime.parquet has {more:,} more such messages")
    return notices
