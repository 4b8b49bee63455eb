"""Naming subclusters and bursts (paper Sec. 4.5)."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from magnetrawl.config import Association, NamedSource, Outbursts, SourceProbability, Systematics
from magnetrawl.sky import SkyMap, directions_of
from magnetrawl.sources.association._high_activity import kind_of_period, why_a_binary
from magnetrawl.sources.association._membership import membership_probability
from magnetrawl.sources.association._one_source import name_source_bursts
from magnetrawl.sources.association._overrides import apply_overrides
from magnetrawl.sources.association._rules import Inspection
from magnetrawl.sources.association._subclusters import describe_subclusters
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.known import KnownSources, caveats_of
from magnetrawl.sources.positions import Locator, is_hidden, magnetars_in_reach, sun_bayes_factors
from magnetrawl.tables import NON_MAGNETAR, SUBCLUSTERS, UNASSOCIATED
from magnetrawl.timing import in_leap_second

_DECISION = ["association", "assigned_by", "reason"]


class Associated(NamedTuple):
    bursts: pd.DataFrame
    subclusters: pd.DataFrame


def _association(source: str | None, magnetars: set[str]) -> str:
    return UNASSOCIATED if pd.isna(source) else str(source) if source in magnetars else NON_MAGNETAR


def _named(
    bursts: pd.DataFrame,
    subclusters: pd.DataFrame,
    sources: pd.DataFrame,
    systematics: Systematics,
    settings: Association,
) -> pd.DataFrame:
    """A burst's own anchor outranks its subcluster, and a source behind the Earth gives it no name."""
    bursts = bursts.join(subclusters.set_index("subcluster")[_DECISION].astype(object), on="subcluster")
    is_alone = bursts["subcluster"] == UNCLUSTERED
    bursts.loc[is_alone, _DECISION] = UNASSOCIATED, "none", "in no subcluster"
    is_solar = is_alone & (bursts["sun_bayes_factor_sys"] >= settings.min_sun_bayes_factor)
    bursts.loc[is_solar, _DECISION] = NON_MAGNETAR, "sun", "in no subcluster, and in the direction of the Sun"

    magnetars = sources[sources["is_magnetar"]].set_index("name")
    for row, name in magnetars_in_reach(bursts[is_solar], magnetars, systematics, settings.consistent_level).items():
        reason = f"in no subcluster, and in the direction of both the Sun and {name}"
        bursts.loc[row, _DECISION] = UNASSOCIATED, "ambiguous", reason
    is_occulted = is_hidden(bursts, directions_of(magnetars.reindex(bursts["association"])))
    for row, name in bursts["association"][is_occulted].items():
        bursts.loc[row, _DECISION] = UNASSOCIATED, "occulted", f"its subcluster's source, {name}, was behind the Earth"

    for row, source in bursts["anchor_source"][bursts["anchor_ra"].notna()].items():
        place = "no known source" if pd.isna(source) else source
        association = _association(source, set(magnetars.index))
        bursts.loc[row, _DECISION] = association, "anchor", f"its own position is at {place}"
    return bursts


def _flag_busy(bursts: pd.DataFrame, subclusters: pd.DataFrame, outbursts: Outbursts) -> None:
    """In place, for the members of a subcluster that is the Sun's or a binary's, unless they are named otherwise."""
    for row in subclusters.to_dict("records"):
        if (kind := kind_of_period(row, outbursts)) not in (None, "storm"):
            members = (bursts["subcluster"] == row["subcluster"]) & (bursts["association"] == row["association"])
            bursts.loc[members, ["busy", "busy_reason"]] = kind, row["reason"]


def associate(
    bursts: pd.DataFrame,
    known: KnownSources,
    locator: Locator,
    settings: Association,
    *,
    window_days: float,
    outbursts: Outbursts,
    overrides: pd.DataFrame | None = None,
    triggers: pd.DataFrame | None = None,
    one_source: tuple[NamedSource, SourceProbability] | None = None,
    keep_map: Callable[[int, SkyMap], None] = lambda number, skymap: None,
    keep_overrides: Callable[[pd.DataFrame], None] = lambda table: None,
) -> Associated:
    """Name the subclusters and the bursts, for clustered bursts with their anchors.

    In a run on `one_source`, the bursts are those of `with_source_bursts`. An override's `trigger_id` is looked up
    among the bursts and all `triggers`, and `keep_overrides` is handed the table `OVERRIDES`.
    """
    anchored, magnetars = set(bursts["anchor_source"].dropna()), set(known.magnetars["name"])
    sources = pd.concat([known.bursters, known.everything[known.everything["name"].isin(anchored)]]).drop_duplicates(
        "name"
    )
    described = describe_subclusters(bursts, sources, locator, keep_map)
    rows, times_met = [], bursts.groupby("subcluster")["met"]
    evidence = {each.number: why_a_binary(times_met.get_group(each.number).to_numpy(), outbursts) for each in described}
    decisions = Inspection(known, anchored, settings).decide(described, [each for each in evidence if evidence[each]])
    for each in described:
        source, assigned_by, reason = decisions[each.number]
        # A name from the position alone is too weak to stand against the look of a binary.
        is_open = source is None or assigned_by == "position"
        if is_open and evidence[each.number]:
            source, assigned_by, reason = None, "busy", f"{evidence[each.number]}; {reason}"
        rows.append(
            each.row | {"association": _association(source, magnetars), "assigned_by": assigned_by, "reason": reason}
        )
    subclusters = SUBCLUSTERS.to_frame(rows)

    bursts = bursts.assign(sun_bayes_factor_sys=sun_bayes_factors(bursts, locator.systematics))
    bursts = _named(bursts, subclusters, sources, locator.systematics, settings)
    if "in_selection" not in bursts:
        bursts["in_selection"] = True
    selected = bursts[bursts["in_selection"]]
    membership = membership_probability(selected, subclusters, locator.systematics, window_days)
    bursts["membership_probability"] = bursts["anchor_probability"].fillna(pd.Series(membership, selected.index))
    if one_source:
        name_source_bursts(bursts, subclusters, known.magnetars, *one_source, window_days)
    overrides, triggers = pd.DataFrame() if overrides is None else overrides, bursts if triggers is None else triggers
    keep_overrides(apply_overrides(bursts, subclusters, overrides, triggers, settings.override_match_s))
    _flag_busy(bursts, subclusters, outbursts)
    bursts["in_leap_second"] = in_leap_second(bursts["met"].to_numpy())
    bursts["source_caveat"] = caveats_of(bursts[["association", "anchor_source"]])
    subclusters["source_caveat"] = caveats_of(subclusters[["association", "nearest_magnetar", "best_known_source"]])
    return Associated(bursts, subclusters)
