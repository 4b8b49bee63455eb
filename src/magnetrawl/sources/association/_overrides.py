"""A user's own associations. They are keyed by trigger, or by time and place, because subcluster numbers change."""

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

log = logging.getLogger(__name__)


class _Reach(NamedTuple):
    """The places in their tables of the bursts and the subclusters that a line reaches."""

    bursts: np.ndarray
    subclusters: np.ndarray
    note: str | None


def _radius_deg(text: str) -> float:
    if not 0 < (value := parse_number(text.removesuffix("°"))) <= 180:
        raise ValueError("should be above 0 and at most 180°")
    return value


def read_overrides(path: str | Path, magnetars: pd.DataFrame) -> pd.DataFrame:
    """Read a user's override file.

    Parameters
    ----------
    path
        The file. Each line has a `trigger_id`, or else a time and a position.
    magnetars
        The known magnetars, as `read_magnetars` gives them.

    Returns
    -------
    pandas.DataFrame
        By line number, with times in UTC and angles in degrees. A line with a `trigger_id` has neither.
    """
    names = {name_key(name): name for name in (*magnetars["name"], UNASSOCIATED, NON_MAGNETAR)}

    def association(text: str) -> str:
        if (key := name_key(text).replace("non-", "non")) not in names:
            closest = names[difflib.get_close_matches(key, names, 1, 0)[0]]
            raise ValueError(f"should be a known magnetar, {UNASSOCIATED} or {NON_MAGNETAR} (the nearest is {closest})")
        return names[key]

    aliases = POSITION_ALIASES | {"radius": "radius_deg"}
    table = read_csv(path, marked_by=("association", "start", "trigger_id"), aliases=aliases)
    table.refuse_misspelt(_COLUMNS)
    trigger_ids = table.column("trigger_id", checked_trigger_id).astype("str")
    regions = replace(table, cells=table.cells[trigger_ids.isna()])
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


def _reach_of_region(override: pd.Series, bursts: pd.DataFrame, subclusters: pd.DataFrame) -> _Reach:
    place = unit_vector(override["ra"], override["dec"])
    in_time = bursts["trigtime"].between(override["start"], override["end"])
    groups = subclusters["subcluster"].isin(bursts["subcluster"][in_time])
    groups &= separation_deg(directions_of(subclusters), place) <= override["radius_deg"]
    lone = in_time & ~bursts["subcluster"].isin(subclusters["subcluster"]) & bursts["ra_max"].notna()
    lone[lone] = separation_deg(directions_of(bursts[lone], "ra_max", "dec_max"), place) <= override["radius_deg"]
    reached = lone | bursts["subcluster"].isin(subclusters["subcluster"][groups])
    note = None
    if not reached.any():
        note = "no subcluster and no burst lies at its time and position"
    elif n_outside := (reached & ~in_time).sum():
        note = f"it renames whole subclusters, with {n_outside:,} outside its times; a trigger_id reaches one alone"
    return _Reach(np.flatnonzero(reached), np.flatnonzero(groups), note)


def _rename(table: pd.DataFrame, reached: dict[int, np.ndarray], decisions: pd.DataFrame) -> pd.Series:
    """Give each row the decision of the last line that reaches it, and count the rows that each line decided."""
    last_line = np.full(len(table), -1)
    for line, places in reached.items():
        last_line[places] = line
    is_reached = last_line >= 0
    for name in decisions:
        table.loc[is_reached, name] = decisions[name].loc[last_line[is_reached]].to_numpy(object)
    return pd.Series(last_line).value_counts()


def apply_overrides(
    bursts: pd.DataFrame, subclusters: pd.DataFrame, overrides: pd.DataFrame, triggers: pd.DataFrame, match_s: float
) -> pd.DataFrame:
    """Rename, in place, what each line reaches, and give the table `OVERRIDES`. Later lines win."""
    if overrides.empty:
        return OVERRIDES.to_frame([])
    matches = match_trigger_ids(overrides["trigger_id"].dropna(), bursts, triggers, match_s)
    reaches, reasons, nothing = {}, [], np.array([], int)
    for line, (_, override) in zip(overrides.index.tolist(), overrides.iterrows(), strict=True):
        if match := matches.get(override["trigger_id"]):
            reaches[line] = _Reach(nothing if match.place is None else np.array([match.place]), nothing, match.note)
        else:
            reaches[line] = _reach_of_region(override, bursts, subclusters)
        if not len(reaches[line].bursts):
            log.warning("line %d of the overrides matches no burst: %s", line, reaches[line].note)
        reasons.append(
            f"line {line} of the overrides" + ("" if pd.isna(override["reason"]) else f": {override['reason']}")
        )

    decisions = overrides[["association"]].assign(assigned_by="override", reason=reasons)
    _rename(subclusters, {line: reach.subclusters for line, reach in reaches.items()}, decisions)
    n_decided = _rename(bursts, {line: reach.bursts for line, reach in reaches.items()}, decisions)
    counted = overrides[["trigger_id", "association"]].assign(
        line=overrides.index,
        n_bursts=[len(reach.bursts) for reach in reaches.values()],
        n_subclusters=[len(reach.subclusters) for reach in reaches.values()],
        n_decided=n_decided.reindex(overrides.index, fill_value=0),
        note=[reach.note for reach in reaches.values()],
    )
    return OVERRIDES.to_frame(counted)
