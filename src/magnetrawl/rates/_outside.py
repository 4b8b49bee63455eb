"""List the triggers that may be bursts of an active magnetar, but that the selection cuts keep out of the catalog.

The selection cuts, in the config's section `selection`, decide which triggers are magnetar-like enough to be bursts. A
magnetar counts as active within `outside_window_days` of any of its bursts in the catalog.
"""

import numpy as np
import pandas as pd

from magnetrawl.config import Rates, Selection, Systematics
from magnetrawl.rates._unassociated import could_come_from
from magnetrawl.sky import directions_of, separation_deg
from magnetrawl.sources import passed_cuts
from magnetrawl.tables import OUTSIDE_SELECTION

_DAY_S = 86400


def _is_near_in_time(met: np.ndarray, bursts_met: np.ndarray, window_s: float) -> np.ndarray:
    """Return whether each time lies within `window_s` of any of the bursts."""
    in_order = np.sort(bursts_met)
    return in_order.searchsorted(met + window_s, "right") > in_order.searchsorted(met - window_s, "left")


def outside_selection(
    triggers: pd.DataFrame,
    bursts: pd.DataFrame,
    magnetars: pd.DataFrame,
    *,
    selection: Selection,
    systematics: Systematics,
    settings: Rates,
) -> pd.DataFrame:
    """List the triggers that are not in the catalog, but are consistent in position and time with an active magnetar.

    Parameters
    ----------
    triggers, bursts
        The tables `TRIGGERS` and `BURSTS`.
    magnetars
        The known magnetars, as `sources.read_magnetars` returns them.
    selection
        The cuts that selected the catalog's bursts.
    systematics
        GBM's systematic position error.
    settings
        The config's section `rates`, of which `outside_window_days` and `outside_match_level` are used.

    Returns
    -------
    pandas.DataFrame
        The table `OUTSIDE_SELECTION`. A trigger that matches several magnetars is listed once, with the nearest.
    """
    # Keep the other triggers that have a best-fit position, `ra_max`. `could_come_from` also reads `anchor_ra`, a
    # precise position from Swift/BAT. That is looked up only for the catalog's bursts, so these triggers have none.
    others = triggers[~triggers["trigger_id"].isin(bursts["trigger_id"]) & triggers["ra_max"].notna()]
    others = others.assign(anchor_ra=np.nan)
    matches = []
    for name, direction in zip(magnetars["name"], directions_of(magnetars), strict=True):
        bursts_met = bursts["met"][bursts["association"] == name].to_numpy(float)
        near = others[
            _is_near_in_time(others["met"].to_numpy(float), bursts_met, settings.outside_window_days * _DAY_S)
        ]
        near = near[could_come_from(near, direction, systematics, settings.outside_match_level)]
        if len(near):
            offset_deg = separation_deg(directions_of(near, "ra_max", "dec_max"), direction)
            matches.append(near.assign(source=name, offset_deg=offset_deg))
    if not matches:
        return OUTSIDE_SELECTION.to_frame([])
    listed = pd.concat(matches).sort_values(["met", "offset_deg"]).drop_duplicates("trigger_id")
    # `passed` has one column of flags for each selection cut.
    passed = passed_cuts(triggers, selection).loc[listed.index]
    failed_cuts = [" ".join(passed.columns[~row]) for row in passed.to_numpy()]
    return OUTSIDE_SELECTION.to_frame(OUTSIDE_SELECTION.taken_from(listed.assign(failed_cuts=failed_cuts)))
