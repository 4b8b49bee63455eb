"""In a run on one source, add the bursts found toward that source to the sample, and give them its name.

Such a run has a `source` in its config. Besides the blind search of the whole sky, it makes a directed search toward
that source, whose results are called detections. A detection's `directed_snr` is its SNR in that search, and its
`source_probability` is the probability that it is a burst of the source. `in_selection` says whether a burst also
passes the cuts of the magnetar-like sample. A subcluster is a group of bursts that probably share a source. An anchor
is a burst with an arcminute position from Swift.
"""

import numpy as np
import pandas as pd

from magnetrawl.config import NamedSource, SourceProbability
from magnetrawl.sky import directions_of, separation_deg, unit_vector
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.tables import SELECTED, UNASSOCIATED, looked_up

_DECISION_COLUMNS = ["association", "assigned_by", "reason"]
_COPIED = ["directed_snr", "source_probability"]
_NAMED_BY_POSITION = ("anchor", "neighbour", "xray_binary")
"""The values of `assigned_by` whose evidence is too strong for a GBM position alone to overrule."""


def with_source_bursts(
    selected: pd.DataFrame, triggers: pd.DataFrame, source_detections: pd.DataFrame, min_probability: float
) -> pd.DataFrame:
    """Add the source's other bursts to the magnetar-like sample, whatever their SNR, hardness and duration.

    Parameters
    ----------
    selected
        The table `SELECTED`, of the clustered magnetar-like bursts.
    triggers
        The table `TRIGGERS`, from the blind search.
    source_detections
        The table `SOURCE_DETECTIONS`, from the search toward the source.
    min_probability
        A detection counts as a burst of the source if its `source_probability` is above this value.

    Returns
    -------
    pandas.DataFrame
        All the bursts in order of time, with `in_selection`, `directed_snr` and `source_probability`. The added bursts
        are unclustered.
    """
    is_new = (source_detections["source_probability"] > min_probability) & ~source_detections["trigger_id"].isin(
        selected["trigger_id"]
    )
    # A detection that the blind search also found gets its row from `triggers`. Any other brings its own row.
    is_trigger = source_detections["trigger_id"].isin(triggers["trigger_id"])
    added = [
        triggers[triggers["trigger_id"].isin(source_detections["trigger_id"][is_new])],
        SELECTED.taken_from(source_detections[is_new & ~is_trigger]).assign(origin="source_search"),
    ]
    # These columns number the clustering's three kinds of group, in none of which an added burst is.
    unclustered_labels = dict.fromkeys(["event", "episode", "subcluster"], UNCLUSTERED)
    parts = [selected.assign(in_selection=True)]
    parts += [
        # `completed` adds the missing columns of the table as nulls.
        SELECTED.completed(rows.assign(**unclustered_labels)).assign(in_selection=False)
        for rows in added
        if len(rows)
    ]
    bursts = pd.concat(parts).sort_values("met", ignore_index=True)
    return bursts.assign(**looked_up(source_detections[["trigger_id", *_COPIED]], bursts["trigger_id"]))


def nearby_magnetars(source: NamedSource, magnetars: pd.DataFrame, radius_deg: float) -> list[str]:
    """List the other magnetars that are too close to a source for GBM to tell them apart.

    Parameters
    ----------
    source
        The source, with its position.
    magnetars
        The known magnetars, as `read_magnetars` returns them.
    radius_deg
        The largest separation that is listed, in degrees.

    Returns
    -------
    list of str
        Each magnetar's name with its separation in brackets, the nearest first.
    """
    others = magnetars[magnetars["name"] != source.name]
    distance_deg = pd.Series(separation_deg(directions_of(others), _direction(source)), others["name"]).sort_values()
    return [f"{name} ({angle_deg:.1f}°)" for name, angle_deg in distance_deg[distance_deg <= radius_deg].items()]


def _direction(source: NamedSource) -> np.ndarray:
    """Return the unit vector to the source."""
    assert source.ra_deg is not None and source.dec_deg is not None, "`resolve_source` gives it a position"
    return unit_vector(source.ra_deg, source.dec_deg)


def _rival_subclusters(
    bursts: pd.DataFrame, subclusters: pd.DataFrame, source: NamedSource, radius_deg: float, window_days: float
) -> pd.Series:
    """Return for each burst the number of a subcluster that shows another source nearby to be active, or null.

    Such a subcluster lies within `radius_deg` of the run's source and within `window_days` of the burst. A burst in one
    of the source's own subclusters has no rival.
    """
    is_other = subclusters["assigned_by"].isin(_NAMED_BY_POSITION) & (subclusters["association"] != source.name)
    is_near = separation_deg(directions_of(subclusters), _direction(source)) <= radius_deg
    rival, window = pd.Series(None, bursts.index, "Int64"), pd.Timedelta(days=window_days)
    for other in subclusters[is_other & is_near].itertuples():
        rival[bursts["trigtime"].between(other.first_trigtime - window, other.last_trigtime + window)] = (
            other.subcluster
        )
    own = subclusters["subcluster"][subclusters["association"] == source.name]
    return rival.mask(bursts["subcluster"].isin(own))


def name_source_bursts(
    bursts: pd.DataFrame,
    subclusters: pd.DataFrame,
    magnetars: pd.DataFrame,
    source: NamedSource,
    settings: SourceProbability,
    window_days: float,
) -> None:
    """Give the source's name, in place, to the bursts whose `source_probability` is high enough.

    The other bursts lose that name, and a subcluster gets it if most of its bursts have it. Precise positions take
    precedence: an anchor keeps its association, and a burst is not renamed while a neighbouring source is known to be
    active.
    """
    has_no_anchor = bursts["anchor_ra"].isna()
    is_likely = bursts["source_probability"] > settings.min_probability
    # Within `confusion_radius_deg`, GBM cannot tell another source from this one.
    rival = _rival_subclusters(bursts, subclusters, source, settings.confusion_radius_deg, window_days)
    for row, number in rival[has_no_anchor & is_likely & (bursts["association"] == UNASSOCIATED)].dropna().items():
        reason = f"it suits {source.name}, but subcluster {number} shows that another source nearby was active"
        bursts.loc[row, _DECISION_COLUMNS] = UNASSOCIATED, "ambiguous", reason
    is_own = has_no_anchor & is_likely & rival.isna()

    neighbours = nearby_magnetars(source, magnetars, settings.confusion_radius_deg)
    caveat = f"; the name is the config's assumption, since GBM cannot tell it from {', '.join(neighbours)}"
    caveat = caveat if neighbours else ""
    loses_name = has_no_anchor & ~is_likely & (bursts["association"] == source.name)
    bursts.loc[is_own, _DECISION_COLUMNS] = (
        source.name,
        "source",
        f"it is more likely a burst of {source.name} than not" + caveat,
    )
    reason = f"its subcluster is that of {source.name}, but its own source_probability is too low"
    bursts.loc[loses_name, _DECISION_COLUMNS] = UNASSOCIATED, "source", reason

    # The fraction of each subcluster's bursts that now have the source's name.
    source_fraction = (bursts["association"] == source.name).groupby(bursts["subcluster"]).mean()
    is_renamed = (subclusters["subcluster"].map(source_fraction) > 0.5) & (subclusters["association"] != source.name)
    subclusters.loc[is_renamed, _DECISION_COLUMNS] = (
        source.name,
        "source",
        f"most of its bursts are of {source.name}" + caveat,
    )
