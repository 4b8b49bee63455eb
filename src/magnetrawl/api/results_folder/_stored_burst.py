"""Opening a run's trigger as a `Burst`, with the same position and neighbouring bursts as in the catalog's fit.

The `Burst` is made from the trigger's cut-out, the events that the run stored around it. A day's detections are all
that the search found, including vetoed ones and those of the time slides (`slide` above 0), which are noise. A
subcluster is a group of bursts from one source, and an anchor is a burst that Swift localized to arcminutes.
"""

from pathlib import Path

import pandas as pd
from astropy.coordinates import SkyCoord

from magnetrawl.api.burst import Burst, StoredData
from magnetrawl.api.common import position_deg
from magnetrawl.catalog import fit_positions, own_positions
from magnetrawl.config import Config, Systematics
from magnetrawl.errors import InputError
from magnetrawl.records import BackgroundHistory, fit_requests, read_compact_cutout
from magnetrawl.tables import BURSTS, SUBCLUSTERS, read_table
from magnetrawl.timing import Orbit

_ASSOCIATION_TABLES = ("sources/systematics", "sources/bursts", "sources/bursts_per_magnetar", "subclusters")


def _catalog_positions(results: Path, trigger_ids: pd.Series, config: Config) -> tuple[pd.DataFrame, Systematics]:
    """Return the positions at which the catalog fits these triggers, and the systematic position error that the run
    uses.

    If the run has not associated its bursts with sources, there are no positions and the error is the config's.
    """
    paths = [results / f"{name}.parquet" for name in _ASSOCIATION_TABLES]
    if not all(path.exists() for path in paths):
        return pd.DataFrame(), config.systematics
    fitted, bursts, magnetars, subclusters = map(read_table, paths)
    # Tables written by the first version of magnetrawl lack some columns.
    bursts, subclusters = BURSTS.completed(bursts), SUBCLUSTERS.completed(subclusters)
    systematics = Systematics().model_copy(update=fitted.drop(columns="n_anchors").iloc[0].to_dict())
    return fit_positions(
        bursts[bursts["trigger_id"].isin(trigger_ids)], magnetars, subclusters, systematics
    ), systematics


def _own_position(day: Path, trigger_id: str, systematics: Systematics) -> pd.DataFrame:
    """Return a trigger's own localization as a position to fit at, with its error."""
    if (path := day / "localizations.parquet").exists():
        localizations = read_table(path).dropna(subset="ra_max")
        if len(own := localizations[localizations["trigger_id"] == trigger_id]):
            return own_positions(own, systematics)
    raise InputError("position", f"is needed, since the run has not localized {trigger_id}")


def _orbit(day: Path) -> Orbit | None:
    """Return Fermi's orbit during a day, or None if the day was searched by an old version that did not store it."""
    history = BackgroundHistory.of_row(read_table(day / "livetime.parquet").to_dict("records")[0])
    return None if history is None else Orbit.of(history.span_met, history.position_km)


def stored_burst(
    day: Path, detections: pd.DataFrame, row: int, position: SkyCoord | str | None, config: Config
) -> Burst:
    """Return the cut-out of one row of a day's detections as a `Burst`. `day` is that day's folder."""
    trigger_id = detections.at[row, "trigger_id"]
    if detections.at[row, "slide"]:
        raise InputError(trigger_id, "is a time-slid trigger, and so no burst")
    in_catalog, systematics = _catalog_positions(day.parents[1], detections["trigger_id"], config)
    if position is not None:
        source = pd.DataFrame([position_deg(position, config)], [trigger_id], ["ra", "dec"])
    elif trigger_id in in_catalog.index:
        source = in_catalog.loc[[trigger_id]]
    else:
        source = _own_position(day, trigger_id, systematics)
    # A fit leaves out the emission of separate bursts nearby. For a catalogued burst, these are the catalogued ones.
    # For a trigger outside the catalog, every nearby trigger that passed the vetoes counts as a separate burst.
    passed = detections.loc[detections["veto"].isna(), "trigger_id"]
    ((_, request),) = fit_requests(detections, source, in_catalog.index if trigger_id in in_catalog.index else passed)
    # The compact form has single events where the run stored them, and binned counts elsewhere.
    compact = read_compact_cutout(day / "cutouts.parquet", row)
    return Burst(StoredData(compact, request, bool(detections.at[row, "saturated"]), _orbit(day)), config)
