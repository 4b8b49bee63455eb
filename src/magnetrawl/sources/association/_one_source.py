"""In a run on one source, bringing its bursts into the sample and giving them its name."""

import numpy as np
import pandas as pd

from magnetrawl.config import NamedSource, SourceProbability
from magnetrawl.sky import directions_of, separation_deg, unit_vector
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.tables import SELECTED, UNASSOCIATED, looked_up

_DECISION = ["association", "assigned_by", "reason"]
_COPIED = ["directed_snr", "source_probability"]
_NAMED_BY_POSITION = ("anchor", "neighbour", "xray_binary")
"""The rules that name a subcluster on evidence that GBM's position alone cannot overrule."""


def with_source_bursts(
    selected: pd.DataFrame, triggers: pd.DataFrame, weighed: pd.DataFrame, min_probability: float
) -> pd.DataFrame:
    """Add to the magnetar-like sample the source's other bursts, whatever their SNR, hardness and duration.

    Parameters
    ----------
    selected, triggers, weighed
        The tables `SELECTED`, `TRIGGERS` and `SOURCE_DETECTIONS`.
    min_probability
        A burst is the source's above this `source_probability`.

    Returns
    -------
    pandas.DataFrame
        In order of time, with `in_selection`, `directed_snr` and `source_probability`.
    """
    is_new = (weighed["source_probability"] > min_probability) & ~weighed["trigger_id"].isin(selected["trigger_id"])
    is_trigger = weighed["trigger_id"].isin(triggers["trigger_id"])
    added = [
        triggers[triggers["trigger_id"].isin(weighed["trigger_id"][is_new])],
        SELECTED.taken_from(weighed[is_new & ~is_trigger]).assign(origin="source_search"),
    ]
    alone = dict.fromkeys(["event", "episode", "subcluster"], UNCLUSTERED)
    parts = [selected.assign(in_selection=True)]
    parts += [SELECTED.completed(rows.assign(**alone)).assign(in_selection=False) for rows in added if len(rows)]
    bursts = pd.concat(parts).sort_values("met", ignore_index=True)
    return bursts.assign(**looked_up(weighed[["trigger_id", *_COPIED]], bursts["trigger_id"]))


def nearby_magnetars(source: NamedSource, magnetars: pd.DataFrame, radius_deg: float) -> list[str]:
    """Name the other magnetars that GBM cannot tell from a source, the nearest first, each with its distance."""
    others = magnetars[magnetars["name"] != source.name]
    distance_deg = pd.Series(separation_deg(directions_of(others), _direction(source)), others["name"]).sort_values()
    return [f"{name} ({angle_deg:.1f}°)" for name, angle_deg in distance_deg[distance_deg <= radius_deg].items()]


def _direction(source: NamedSource) -> np.ndarray:
    assert source.ra_deg is not None and source.dec_deg is not None, "`resolve_source` gives it a position"
    return unit_vector(source.ra_deg, source.dec_deg)


def _claimed_by_neighbours(
    bursts: pd.DataFrame, subclusters: pd.DataFrame, source: NamedSource, radius_deg: float, window_days: float
) -> pd.Series:
    """For each burst, a subcluster of its time and near the source that is known to be another source's, or null."""
    is_other = subclusters["assigned_by"].isin(_NAMED_BY_POSITION) & (subclusters["association"] != source.name)
    is_near = separation_deg(directions_of(subclusters), _direction(source)) <= radius_deg
    claimed, window = pd.Series(None, bursts.index, "Int64"), pd.Timedelta(days=window_days)
    for each in subclusters[is_other & is_near].itertuples():
        claimed[bursts["trigtime"].between(each.first_trigtime - window, each.last_trigtime + window)] = each.subcluster
    own = subclusters["subcluster"][subclusters["association"] == source.name]
    return claimed.mask(bursts["subcluster"].isin(own))


def name_source_bursts(
    bursts: pd.DataFrame,
    subclusters: pd.DataFrame,
    magnetars: pd.DataFrame,
    source: NamedSource,
    settings: SourceProbability,
    window_days: float,
) -> None:
    """Let `source_probability` decide, in place, which bursts and subclusters have the source's name.

    A position from BAT or XRT outranks it: the burst's own, or one which shows that a neighbour was the active source.
    """
    is_open = bursts["anchor_ra"].isna()
    is_likely = bursts["source_probability"] > settings.min_probability
    claimed = _claimed_by_neighbours(bursts, subclusters, source, settings.confusion_radius_deg, window_days)
    for row, number in claimed[is_open & is_likely & (bursts["association"] == UNASSOCIATED)].dropna().items():
        reason = f"it suits {source.name}, but subcluster {number} shows that another source nearby was active"
        bursts.loc[row, _DECISION] = UNASSOCIATED, "ambiguous", reason
    is_own = is_open & is_likely & claimed.isna()

    neighbours = nearby_magnetars(source, magnetars, settings.confusion_radius_deg)
    assumed = f"; the name is the config's assumption, since GBM cannot tell it from {', '.join(neighbours)}"
    assumed = assumed if neighbours else ""
    is_lost = is_open & ~is_likely & (bursts["association"] == source.name)
    bursts.loc[is_own, _DECISION] = (
        source.name,
        "source",
        f"it is more likely a burst of {source.name} than not" + assumed,
    )
    reason = f"its subcluster is that of {source.name}, but its own source_probability is too low"
    bursts.loc[is_lost, _DECISION] = UNASSOCIATED, "source", reason

    own_share = (bursts["association"] == source.name).groupby(bursts["subcluster"]).mean()
    is_renamed = (subclusters["subcluster"].map(own_share) > 0.5) & (subclusters["association"] != source.name)
    subclusters.loc[is_renamed, _DECISION] = source.name, "source", f"most of its bursts are of {source.name}" + assumed
