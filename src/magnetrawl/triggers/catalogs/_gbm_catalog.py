"""Matching triggers in time to HEASARC's GBM trigger catalog."""

import numpy as np
import pandas as pd

_COPIED = ["gbm_catalog", "position_from", "catalog_ra", "catalog_dec", "catalog_error_deg"]


def with_gbm_catalog(triggers: pd.DataFrame, catalog: pd.DataFrame, tolerance_s: float) -> pd.DataFrame:
    """Each catalog entry goes to the one trigger nearest to it, so that it anchors no other burst of a storm."""
    entries = catalog[["met", "duration", *_COPIED]].rename(columns={"duration": "timescale_s"})
    ours = triggers[["met", "duration"]].assign(trigger_met=triggers["met"], row=triggers.index).sort_values("met")
    both = pd.merge_asof(entries.sort_values("met"), ours, on="met", direction="nearest")
    both["offset_s"] = np.abs(both["met"] - both["trigger_met"])
    both = both[both["offset_s"] <= tolerance_s + both[["duration", "timescale_s"]].sum(axis=1)]
    matched = both.sort_values("offset_s").drop_duplicates("row").set_index("row")
    return triggers.assign(**matched[_COPIED].reindex(triggers.index))
