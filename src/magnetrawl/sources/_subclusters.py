"""Each subcluster's position, from the product of its members' sky posteriors (paper Appendix B)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl._skymap import SkyMap
from magnetrawl.sources._clustering import UNCLUSTERED


def describe_subclusters(bursts: pd.DataFrame, skymap_of: Callable[[str], SkyMap]) -> list[dict[str, Any]]:
    """One row for each subcluster. `skymap_of` takes a trigger's id."""
    rows = []
    for number, members in bursts[bursts["subcluster"] != UNCLUSTERED].groupby("subcluster"):
        log_product = sum(skymap_of(trigger_id).log_probability for trigger_id in members["trigger_id"])
        combined = SkyMap.from_log_density(np.asarray(log_product))
        ra_deg, dec_deg = combined.peak_ra_dec_deg()
        rows.append(
            {
                "subcluster": number,
                "n_bursts": len(members),
                "first_trigtime": members["trigtime"].min(),
                "last_trigtime": members["trigtime"].max(),
                "ra": ra_deg,
                "dec": dec_deg,
                "area90_deg2": combined.area_deg2(0.9),
                "pair_model": members["pair_model"].iloc[0],
            }
        )
    return rows
