"""A run on simulated data, held against what was put in."""

from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.report._run import Run
from magnetrawl.sky import directions_of, nearest
from magnetrawl.tables import NON_MAGNETAR, UNASSOCIATED, looked_up

_MIN_TOLERANCE_S = 0.02
BRIGHT_SNR = 9


def followed_through(run: Run) -> pd.DataFrame:
    """Each simulated event with its `trigger_id` and `association`. A trigger counts for one event only."""
    # The faintest bursts of a run on one source are in the catalog without being triggers.
    triggers = pd.concat([run[name][["trigger_id", "met"]] for name in ("triggers", "catalog")])
    triggers = triggers.drop_duplicates("trigger_id").assign(trigger_met=lambda rows: rows["met"])
    events = pd.merge_asof(run["truth"].sort_values("met"), triggers.sort_values("met"), on="met", direction="nearest")
    offset_s = (events["trigger_met"] - events["met"]).abs()
    is_closest = offset_s == offset_s.groupby(events["trigger_id"]).transform("min")
    found = is_closest & (offset_s < np.fmax(events["t90"], _MIN_TOLERANCE_S))
    association = looked_up(run["catalog"], events["trigger_id"])["association"].where(found)
    is_trigger = found & events["trigger_id"].isin(run["triggers"]["trigger_id"])
    return events.assign(found=is_trigger, trigger_id=events["trigger_id"].where(found), association=association)


def score(run: Run) -> dict[str, Any]:
    events = followed_through(run)
    is_bright = events["expected_snr"] > BRIGHT_SNR
    is_named = events["association"].notna() & ~events["association"].isin([UNASSOCIATED, NON_MAGNETAR])
    flagged = run["triggers"].reindex(columns=["trigger_id", "busy"]).dropna()["trigger_id"]
    tallies = {
        "injected": True,
        "found": events["found"],
        "bright": is_bright,
        "bright_found": is_bright & events["found"],
        "busy": events["trigger_id"].isin(flagged),
        "selected": events["association"].notna(),
        "right": is_named & (events["association"] == events["source"]),
        "wrong": is_named & (events["association"] != events["source"]),
    }
    what = events["source"].where(
        events["kind"] == "magnetar",
        events["kind"].replace({"grb": "GRB", "tgf": "TGF", "saa_ramp": "SAA ramp"}).str.replace("_", " "),
    )
    rows = pd.DataFrame(tallies, events.index).groupby([events["kind"] != "magnetar", what.rename("what")]).sum()

    sources = events[events["kind"] == "magnetar"].drop_duplicates("source").reset_index(drop=True)
    match, distance_deg = nearest(directions_of(run["candidates"]), directions_of(sources))
    return {
        "rows": rows.droplevel(0).reset_index().to_dict("records"),
        "unmatched": int((~run["triggers"]["trigger_id"].isin(events["trigger_id"])).sum()),
        "nearest_to_candidates": list(zip(sources["source"].reindex(match), distance_deg, strict=True)),
        "bright_snr": BRIGHT_SNR,
    }
