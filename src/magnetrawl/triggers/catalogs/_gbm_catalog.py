"""Match a run's triggers in time to HEASARC's catalog of GBM's on-board triggers.

An on-board trigger is one that GBM's flight software found. The column `met` is Fermi's mission elapsed time, in
seconds.
"""

import numpy as np
import pandas as pd

_COPIED = ["gbm_catalog", "position_from", "catalog_ra", "catalog_dec", "catalog_error_deg"]
"""The entry's name, the origin of its position (such as Swift), that position and its error radius."""


def with_gbm_catalog(triggers: pd.DataFrame, catalog: pd.DataFrame, tolerance_s: float) -> pd.DataFrame:
    """Add to each trigger the name and the position of the on-board trigger that matches it in time.

    A catalog entry is matched only to the trigger nearest to it, so that the other bursts of a storm do not inherit its
    position. They could otherwise become anchors, the precisely localized bursts around which others are grouped.

    Parameters
    ----------
    triggers
        The run's triggers, with `met` and `duration`.
    catalog
        The catalog, as `read_gbm_catalog` returns it.
    tolerance_s
        Two times match if they differ by at most this, plus the trigger's duration and the on-board trigger's
        timescale.

    Returns
    -------
    pandas.DataFrame
        The triggers with `gbm_catalog`, `position_from`, `catalog_ra`, `catalog_dec` and `catalog_error_deg`, which are
        null without a match.
    """
    entries = catalog[["met", "duration", *_COPIED]].rename(columns={"duration": "timescale_s"})
    run_triggers = (
        triggers[["met", "duration"]].assign(trigger_met=triggers["met"], row=triggers.index).sort_values("met")
    )
    pairs = pd.merge_asof(entries.sort_values("met"), run_triggers, on="met", direction="nearest")
    pairs["offset_s"] = np.abs(pairs["met"] - pairs["trigger_met"])
    pairs = pairs[pairs["offset_s"] <= tolerance_s + pairs[["duration", "timescale_s"]].sum(axis=1)]
    matched = pairs.sort_values("offset_s").drop_duplicates("row").set_index("row")
    return triggers.assign(**matched[_COPIED].reindex(triggers.index))
