"""A run's trigger as a `Burst`, with the position and the neighbours that the catalog's fit has."""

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

_OF_ASSOCIATION = ("sources/systematics", "sources/bursts", "sources/bursts_per_magnetar", "subclusters")


def _catalog_positions(results: Path, trigger_ids: pd.Series, config: Config) -> tuple[pd.DataFrame, Systematics]:
    """Give the positions at which the catalog fits a day's bursts, and the systematic error that goes with them."""
    paths = [results / f"{name}.parquet" for name in _OF_ASSOCIATION]
    if not all(path.exists() for path in paths):
        return pd.DataFrame(), config.systematics
    fitted, bursts, magnetars, subclusters = map(read_table, paths)
    # The first release lacks some columns.
    bursts, subclusters = BURSTS.completed(bursts), SUBCLUSTERS.completed(subclusters)
    systematics = Systematics().model_copy(update=fitted.drop(columns="n_anchors").iloc[0].to_dict())
    return fit_positions(
        bursts[bursts["trigger_id"].isin(trigger_ids)], magnetars, subclusters, systematics
    ), systematics


def _own_position(day: Path, trigger_id: str, systematics: Systematics) -> pd.DataFrame:
    if (path := day / "localizations.parquet").exists():
        localizations = read_table(path).dropna(subset="ra_max")
        if len(own := localizations[localizations["trigger_id"] == trigger_id]):
            return own_positions(own, systematics)
    raise InputError("position", f"is needed, since the run has not localized {trigger_id}")


def _orbit(day: Path) -> Orbit | None:
    """Give Fermi's orbit through a day, unless a release that did not keep it made the search."""
    track = BackgroundHistory.of_row(read_table(day / "livetime.parquet").to_dict("records")[0])
    return None if track is None else Orbit.of(track.span_met, track.position_km)


def stored_burst(
    day: Path, detections: pd.DataFrame, row: int, position: SkyCoord | str | None, config: Config
) -> Burst:
    """Open the cut-out of one row of the detections in a day's folder."""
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
    # Outside the selection, any neighbour that passed the vetoes may get a fit of its own.
    passed = detections.loc[detections["veto"].isna(), "trigger_id"]
    ((_, request),) = fit_requests(detections, source, in_catalog.index if trigger_id in in_catalog.index else passed)
    compact = read_compact_cutout(day / "cutouts.parquet", row)
    return Burst(StoredData(compact, request, bool(detections.at[row, "saturated"]), _orbit(day)), config)
