"""Read and apply the user's own associations, which override the automatic ones.

Subcluster numbers change from run to run. So each line of the file names either one trigger, or a span of time and a
circle on the sky.

A subcluster is a group of bursts that probably share a source.
"""

import difflib
import logging
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.sky import directions_of, separation_deg, unit_vector
from magnetrawl.sources.association._trigger_ids import checked_trigger_id, match_trigger_ids
from magnetrawl.sources.known import POSITION_ALIASES
from magnetrawl.tables import (
    NON_MAGNETAR,
    OVERRIDES,
    UNASSOCIATED,
    name_key,
    parse_dec_deg,
    parse_number,
    parse_ra_deg,
    read_csv,
)

_COLUMNS = ("trigger_id", "start", "end", "ra_deg", "dec_deg", "radius_deg", "association", "reason")
_DEFAULT_RADIUS_DEG = 10
"""The radius of a line's circle on the sky, if the line gives none."""

log = logging.getLogger(__name__)


class _MatchedRows(NamedTuple):
    """The row indices of the bursts and subclusters that one line of the file matches, and a note for the user."""

    bursts: np.ndarray
    subclusters: np.ndarray
    note: str | None


def _radius_deg(text: str) -> float:
    """Parse a radius in degrees, and raise a `ValueError` if it is out of range."""
    if not 0 < (value := parse_number(text.removesuffix("°"))) <= 180:
        raise ValueError("should be above 0 and at most 180°")
    return value


def read_overrides(path: str | Path, magnetars: pd.DataFrame) -> pd.DataFrame:
    """Read the user's file of associations that override the automatic ones.

    Parameters
    ----------
    path
        The file. Each line has a `trigger_id`, or else a span of time and a position.
    magnetars
        The known magnetars, as `read_magnetars` returns them.

    Returns
    -------
    pandas.DataFrame
        The overrides, indexed by line number, with times in UTC and angles in degrees. The times and the position are
        null in a line that has a `trigger_id`.
    """
    names = {name_key(name): name for name in (*magnetars["name"], UNASSOCIATED, NON_MAGNETAR)}

    def association(text: str) -> str:
        if (key := name_key(text).replace("non-", "non")) not in names:
            closest = names[difflib.get_close_matches(key, names, 1, 0)[0]]
            raise ValueError(f"should be a known magnetar, {UNASSOCIATED} or {NON_MAGNETAR} (the nearest is {closest})")
        return names[key]

    aliases = POSITION_ALIASES | {"radius": "radius_deg"}
    # The header is the first line that has one of the columns `marked_by`.
    table = read_csv(path, marked_by=("association", "start", "trigger_id"), aliases=aliases)
    table.refuse_misspelt(_COLUMNS)
    trigger_ids = table.column("trigger_id", checked_trigger_id).astype("str")
    # A line without a `trigger_id` gives a region: a span of time and a circle on the sky.
    regions = replace(table, cells=table.cells[trigger_ids.isna()])
    # The columns of a region are required unless every line has a `trigger_id`.
    has_regions = "trigger_id" not in table or len(regions.cells) > 0
    if "trigger_id" in table:
        for line in regions.cells.index[regions.column("start").isna()]:
            raise table.error(line, "has neither a trigger_id nor a start")
    start, end = regions.spans("start", "end", required=has_regions)
    columns = {
        "ra": regions.numbers("ra_deg", parse_ra_deg, required=has_regions),
        "dec": regions.numbers("dec_deg", parse_dec_deg, required=has_regions),
        "radius_deg": regions.numbers("radius_deg", _radius_deg).fillna(_DEFAULT_RADIUS_DEG),
        "association": table.column("association", association, required=True),
        "reason": table.column("reason"),
    }
    return pd.DataFrame({"trigger_id": trigger_ids, "start": start, "end": end} | columns, table.cells.index)


def _match_region(override: pd.Series, bursts: pd.DataFrame, subclusters: pd.DataFrame) -> _MatchedRows:
    """Find the subclusters and the unclustered bursts within a line's span of time and circle on the sky.

    A subcluster matches as a whole if its centre is in the circle and any of its bursts is in the span.
    """
    direction = unit_vector(override["ra"], override["dec"])
    in_time = bursts["trigtime"].between(override["start"], override["end"])
    is_matched_subcluster = subclusters["subcluster"].isin(bursts["subcluster"][in_time])
    is_matched_subcluster &= separation_deg(directions_of(subclusters), direction) <= override["radius_deg"]
    # An unclustered burst is matched by its own maximum-likelihood position, `ra_max` and `dec_max`.
    is_matched_unclustered = in_time & ~bursts["subcluster"].isin(subclusters["subcluster"]) & bursts["ra_max"].notna()
    is_matched_unclustered[is_matched_unclustered] = (
        separation_deg(directions_of(bursts[is_matched_unclustered], "ra_max", "dec_max"), direction)
        <= override["radius_deg"]
    )
    matched = is_matched_unclustered | bursts["subcluster"].isin(subclusters["subcluster"][is_matched_subcluster])
    note = None
    if not matched.any():
        note = "no subcluster and no burst lies at its time and position"
    elif n_outside := (matched & ~in_time).sum():
        note = f"it renames whole subclusters, with {n_outside:,} outside its times; a trigger_id reaches one alone"
    return _MatchedRows(np.flatnonzero(matched), np.flatnonzero(is_matched_subcluster), note)


def _apply_decisions(table: pd.DataFrame, matched: dict[int, np.ndarray], decisions: pd.DataFrame) -> pd.Series:
    """Give each row, in place, the decision of the last line that matches it. Return the count of rows by line."""
    last_line = np.full(len(table), -1)
    for line, rows in matched.items():
        last_line[rows] = line
    is_matched = last_line >= 0
    for name in decisions:
        table.loc[is_matched, name] = decisions[name].loc[last_line[is_matched]].to_numpy(object)
    return pd.Series(last_line).value_counts()


def apply_overrides(
    bursts: pd.DataFrame, subclusters: pd.DataFrame, overrides: pd.DataFrame, triggers: pd.DataFrame, match_s: float
) -> pd.DataFrame:
    """Change, in place, the association of the bursts and subclusters that each line matches.

    Where several lines match a row, the last one decides. Return the table `OVERRIDES`, which reports each line's
    effect.
    """
    if overrides.empty:
        return OVERRIDES.to_frame([])
    matches = match_trigger_ids(overrides["trigger_id"].dropna(), bursts, triggers, match_s)
    by_line, reasons, no_rows = {}, [], np.array([], int)
    for line, (_, override) in zip(overrides.index.tolist(), overrides.iterrows(), strict=True):
        if match := matches.get(override["trigger_id"]):
            by_line[line] = _MatchedRows(no_rows if match.row is None else np.array([match.row]), no_rows, match.note)
        else:
            by_line[line] = _match_region(override, bursts, subclusters)
        if not len(by_line[line].bursts):
            log.warning("line %d of the overrides matches no burst: %s", line, by_line[line].note)
        reasons.append(
            f"line {line} of the overrides" + ("" if pd.isna(override["reason"]) else f": {override['reason']}")
        )

    decisions = overrides[["association"]].assign(assigned_by="override", reason=reasons)
    _apply_decisions(subclusters, {line: matched_rows.subclusters for line, matched_rows in by_line.items()}, decisions)
    # A line decides only those of its bursts that no later line matches.
    n_decided = _apply_decisions(
        bursts, {line: matched_rows.bursts for line, matched_rows in by_line.items()}, decisions
    )
    counted = overrides[["trigger_id", "association"]].assign(
        line=overrides.index,
        n_bursts=[len(matched_rows.bursts) for matched_rows in by_line.values()],
        n_subclusters=[len(matched_rows.subclusters) for matched_rows in by_line.values()],
        n_decided=n_decided.reindex(overrides.index, fill_value=0),
        note=[matched_rows.note for matched_rows in by_line.values()],
    )
    return OVERRIDES.to_frame(counted)
