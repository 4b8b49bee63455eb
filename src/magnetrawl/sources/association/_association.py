"""Name the source of each subcluster and each burst (paper Sec. 4.5).

The rules first name the subclusters, and each burst inherits its subcluster's name. Evidence about a single burst can
then change that name, and the user's overrides are applied last.

A subcluster is a group of bursts that probably share a source. To name a burst or subcluster is to associate it with a
known source. An anchor is a burst with an arcminute position from Swift. An override is an association that the user
sets by hand. A run on one source is one whose config gives a `source`. `assigned_by` names the rule that decided; its
value `busy` means that the trigger times suggest an X-ray binary.
"""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from magnetrawl.config import Association, NamedSource, Outbursts, SourceProbability, Systematics
from magnetrawl.sky import SkyMap, directions_of
from magnetrawl.sources.association._high_activity import high_activity_kind, xray_binary_evidence
from magnetrawl.sources.association._membership import membership_probability
from magnetrawl.sources.association._one_source import name_source_bursts
from magnetrawl.sources.association._overrides import apply_overrides
from magnetrawl.sources.association._rules import Inspection
from magnetrawl.sources.association._subclusters import describe_subclusters
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.known import KnownSources, caveats_of
from magnetrawl.sources.positions import Locator, is_occulted_by_earth, nearest_consistent_magnetars, sun_bayes_factors
from magnetrawl.tables import NON_MAGNETAR, SUBCLUSTERS, UNASSOCIATED
from magnetrawl.timing import in_leap_second

_DECISION_COLUMNS = ["association", "assigned_by", "reason"]


class Associated(NamedTuple):
    """The bursts and the subclusters, each with `association`, `assigned_by` and `reason`."""

    bursts: pd.DataFrame
    subclusters: pd.DataFrame
    overrides: pd.DataFrame
    """The table `OVERRIDES`, which says what each line of the user's override file changed."""


def _association_label(source: str | None, magnetars: set[str]) -> str:
    """Return the value of `association` for a source: a magnetar's name, `NON_MAGNETAR` or `UNASSOCIATED`."""
    return UNASSOCIATED if pd.isna(source) else str(source) if source in magnetars else NON_MAGNETAR


def _name_bursts(
    bursts: pd.DataFrame,
    subclusters: pd.DataFrame,
    sources: pd.DataFrame,
    systematics: Systematics,
    settings: Association,
) -> pd.DataFrame:
    """Return the bursts with their associations, which they inherit from their subclusters.

    There are three exceptions. An unclustered burst may be attributed to the Sun. A burst does not get the name of a
    magnetar that the Earth hid at the time. An anchor is always named by its own precise position.
    """
    bursts = bursts.join(subclusters.set_index("subcluster")[_DECISION_COLUMNS].astype(object), on="subcluster")
    is_unclustered = bursts["subcluster"] == UNCLUSTERED
    bursts.loc[is_unclustered, _DECISION_COLUMNS] = UNASSOCIATED, "none", "in no subcluster"
    # `sun_bayes_factor_sys` compares the Sun with a random direction, allowing for GBM's systematic error.
    is_solar = is_unclustered & (bursts["sun_bayes_factor_sys"] >= settings.min_sun_bayes_factor)
    bursts.loc[is_solar, _DECISION_COLUMNS] = NON_MAGNETAR, "sun", "in no subcluster, and in the direction of the Sun"

    magnetars = sources[sources["is_magnetar"]].set_index("name")
    # A burst is not attributed to the Sun if an unocculted magnetar also lies in its credible region.
    for row, name in nearest_consistent_magnetars(
        bursts[is_solar], magnetars, systematics, settings.consistent_level
    ).items():
        reason = f"in no subcluster, and in the direction of both the Sun and {name}"
        bursts.loc[row, _DECISION_COLUMNS] = UNASSOCIATED, "ambiguous", reason
    is_occulted = is_occulted_by_earth(bursts, directions_of(magnetars.reindex(bursts["association"])))
    for row, name in bursts["association"][is_occulted].items():
        bursts.loc[row, _DECISION_COLUMNS] = (
            UNASSOCIATED,
            "occulted",
            f"its subcluster's source, {name}, was behind the Earth",
        )

    for row, source in bursts["anchor_source"][bursts["anchor_ra"].notna()].items():
        source_name = "no known source" if pd.isna(source) else source
        association = _association_label(source, set(magnetars.index))
        bursts.loc[row, _DECISION_COLUMNS] = association, "anchor", f"its own position is at {source_name}"
    return bursts


def _flag_high_activity(bursts: pd.DataFrame, subclusters: pd.DataFrame, outbursts: Outbursts) -> None:
    """Flag, in place, the bursts of subclusters that are attributed to the Sun or to an X-ray binary.

    A burst whose association differs from its subcluster's is not flagged.
    """
    for row in subclusters.to_dict("records"):
        # The kinds are "solar_spikes", "binary" and "storm". A storm is a magnetar's, so it is not flagged.
        if (kind := high_activity_kind(row, outbursts)) not in (None, "storm"):
            members = (bursts["subcluster"] == row["subcluster"]) & (bursts["association"] == row["association"])
            bursts.loc[members, ["busy", "busy_reason"]] = kind, row["reason"]


def _discard_map(number: int, skymap: SkyMap) -> None:
    """Do nothing with a sky map. This is the default of `save_map`."""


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
    save_map: Callable[[int, SkyMap], None] = _discard_map,
) -> Associated:
    """Name the source of each subcluster and each burst.

    Parameters
    ----------
    bursts
        The clustered bursts in order of time, as `with_anchors` returns them. In a run on one source they include those
        that `with_source_bursts` adds.
    known
        The known sources.
    locator
        Builds the sky region of each subcluster.
    settings
        The config section `association`.
    window_days
        The clustering's time window. A subcluster's source counts as active for this long before and after its bursts.
    outbursts
        The config section `outbursts`, by which X-ray binaries are recognized.
    overrides
        The user's own associations, as `read_overrides` returns them.
    triggers
        All triggers of the run, among which an override's `trigger_id` is looked up. By default only the bursts are
        searched.
    one_source
        In a run on one source, that source and the config section `source_probability`.
    save_map
        Called with the number and the combined sky map of each subcluster.

    Returns
    -------
    Associated
        The named bursts and subclusters, and the effect of each override.
    """
    anchored, magnetars = set(bursts["anchor_source"].dropna()), set(known.magnetars["name"])
    # The possible sources are the magnetars and X-ray binaries (`bursters`), and any other known source with an anchor.
    sources = pd.concat([known.bursters, known.everything[known.everything["name"].isin(anchored)]]).drop_duplicates(
        "name"
    )
    described = describe_subclusters(bursts, sources, locator, save_map)
    rows, times_met = [], bursts.groupby("subcluster")["met"]
    evidence = {
        subcluster.number: xray_binary_evidence(times_met.get_group(subcluster.number).to_numpy(), outbursts)
        for subcluster in described
    }
    decisions = Inspection(known, anchored, settings).decide(
        described, [number for number in evidence if evidence[number]]
    )
    for subcluster in described:
        source, assigned_by, reason = decisions[subcluster.number]
        # Trigger times that look like an X-ray binary's outweigh a name that rests on the position alone.
        is_weakly_named = source is None or assigned_by == "position"
        if is_weakly_named and evidence[subcluster.number]:
            source, assigned_by, reason = None, "busy", f"{evidence[subcluster.number]}; {reason}"
        rows.append(
            subcluster.row
            | {"association": _association_label(source, magnetars), "assigned_by": assigned_by, "reason": reason}
        )
    subclusters = SUBCLUSTERS.to_frame(rows)

    bursts = bursts.assign(sun_bayes_factor_sys=sun_bayes_factors(bursts, locator.systematics))
    bursts = _name_bursts(bursts, subclusters, sources, locator.systematics, settings)
    # `in_selection` is False only for the bursts that a run on one source adds to those that pass the selection cuts.
    if "in_selection" not in bursts:
        bursts["in_selection"] = True
    selected = bursts[bursts["in_selection"]]
    membership = membership_probability(selected, subclusters, locator.systematics, window_days)
    # This is the probability that a burst comes from its source. For an anchor it is that of Swift's position being
    # real.
    bursts["membership_probability"] = bursts["anchor_probability"].fillna(pd.Series(membership, selected.index))
    if one_source:
        name_source_bursts(bursts, subclusters, known.magnetars, *one_source, window_days)
    overrides, triggers = pd.DataFrame() if overrides is None else overrides, bursts if triggers is None else triggers
    override_report = apply_overrides(bursts, subclusters, overrides, triggers, settings.override_match_s)
    _flag_high_activity(bursts, subclusters, outbursts)
    bursts["in_leap_second"] = in_leap_second(bursts["met"].to_numpy())
    # A caveat warns that a source which is listed as a magnetar may not be one.
    bursts["source_caveat"] = caveats_of(bursts[["association", "anchor_source"]])
    subclusters["source_caveat"] = caveats_of(subclusters[["association", "nearest_magnetar", "best_known_source"]])
    return Associated(bursts, subclusters, override_report)
