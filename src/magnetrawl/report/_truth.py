"""Compare the results of a run on simulated data with the list of what was simulated (the table `truth`).

A simulated transient is found if the search triggered on it, flagged if that trigger lies in a period of high activity
such as a solar flare (the column `busy`), and selected if it is in the catalog. Its `association` is the source to
which the run attributed it.
"""

from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.report._run import Run
from magnetrawl.sky import directions_of, nearest
from magnetrawl.tables import NON_MAGNETAR, UNASSOCIATED, looked_up

_MIN_TOLERANCE_S = 0.02
"""A trigger this close to a simulated transient can match it, however short the transient's T90."""
BRIGHT_SNR = 9
"""The expected SNR above which a simulated transient is counted as bright."""


def match_to_truth(run: Run) -> pd.DataFrame:
    """Return the table `truth` with the `trigger_id` and `association` of the trigger that matches each row.

    A trigger matches if its time differs from the row's by less than the row's T90, or than 20 ms if that is longer,
    and no other row is closer to it. The column `found` says whether the match is a trigger of the all-sky search.
    """
    # If the config names a `source`, the catalog also has faint bursts that only the search toward that source found.
    triggers = pd.concat([run[name][["trigger_id", "met"]] for name in ("triggers", "catalog")])
    triggers = triggers.drop_duplicates("trigger_id").assign(trigger_met=lambda rows: rows["met"])
    simulated = pd.merge_asof(
        run["truth"].sort_values("met"), triggers.sort_values("met"), on="met", direction="nearest"
    )
    offset_s = (simulated["trigger_met"] - simulated["met"]).abs()
    is_closest = offset_s == offset_s.groupby(simulated["trigger_id"]).transform("min")
    found = is_closest & (offset_s < np.fmax(simulated["t90"], _MIN_TOLERANCE_S))
    association = looked_up(run["catalog"], simulated["trigger_id"])["association"].where(found)
    is_trigger = found & simulated["trigger_id"].isin(run["triggers"]["trigger_id"])
    return simulated.assign(found=is_trigger, trigger_id=simulated["trigger_id"].where(found), association=association)


def compare_with_truth(run: Run) -> dict[str, Any]:
    """Count how many simulated transients of each source or kind were found, flagged, selected and associated.

    The result also gives the number of triggers that match nothing, and the simulated magnetar nearest to each
    candidate for a new source.
    """
    simulated = match_to_truth(run)
    is_bright = simulated["expected_snr"] > BRIGHT_SNR
    has_magnetar = simulated["association"].notna() & ~simulated["association"].isin([UNASSOCIATED, NON_MAGNETAR])
    flagged = run["triggers"].reindex(columns=["trigger_id", "busy"]).dropna()["trigger_id"]
    tallies = {
        "injected": True,
        "found": simulated["found"],
        "bright": is_bright,
        "bright_found": is_bright & simulated["found"],
        "flagged": simulated["trigger_id"].isin(flagged),
        "selected": simulated["association"].notna(),
        "right": has_magnetar & (simulated["association"] == simulated["source"]),
        "wrong": has_magnetar & (simulated["association"] != simulated["source"]),
    }
    # The rows of the result are the magnetars by name, followed by the other transients by kind.
    what = simulated["source"].where(
        simulated["kind"] == "magnetar",
        simulated["kind"].replace({"grb": "GRB", "tgf": "TGF", "saa_ramp": "SAA rise"}).str.replace("_", " "),
    )
    rows = pd.DataFrame(tallies, simulated.index).groupby([simulated["kind"] != "magnetar", what.rename("what")]).sum()

    sources = simulated[simulated["kind"] == "magnetar"].drop_duplicates("source").reset_index(drop=True)
    match, distance_deg = nearest(directions_of(run["candidates"]), directions_of(sources))
    return {
        "rows": rows.droplevel(0).reset_index().to_dict("records"),
        "unmatched": int((~run["triggers"]["trigger_id"].isin(simulated["trigger_id"])).sum()),
        "nearest_to_candidates": list(zip(sources["source"].reindex(match), distance_deg, strict=True)),
        "bright_snr": BRIGHT_SNR,
    }
