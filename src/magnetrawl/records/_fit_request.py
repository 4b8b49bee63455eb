"""What a fit needs to know of a burst, besides its cut-out."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.gbm import Pointing

_CUTOUT_REACH_S = 100
"""No cut-out reaches this far from its trigger."""
_FREE_WIDTHS_ON_GLOW, _LEAST_FREE_ON_GLOW_S = 2, 0.06
"""On a glow, the background holds only near the burst. Its window may take half of this beyond its emission."""


class FitRequest(NamedTuple):
    """A burst's source, its boxcar, Fermi's attitude and place, and its neighbours. Times count from the trigger."""

    ra_deg: float
    dec_deg: float
    """Of the source."""
    duration_s: float
    quaternion: tuple[float, ...]
    position_km: tuple[float, ...]
    free_s: tuple[float, float]
    """From the end of the fitted burst before to the start of the one after."""
    emission_s: tuple[float, float] = (0.0, 0.0)
    """The emission that the search gave this trigger."""
    unfitted_s: tuple[tuple[float, float], ...] = ()
    """The episodes of nearby triggers that get no fit. They may be part of this burst."""
    position_from: str = "given"
    """The catalog's `fit_position`."""
    position_error: tuple[tuple[float, float], ...] = ()
    """The share and σ in degrees of each round Gaussian in the position's error. An exact position has none."""

    @property
    def pointing(self) -> Pointing:
        """Fermi's attitude and place."""
        return Pointing(np.array(self.quaternion), np.array(self.position_km))

    attitude_s: float = 0.0
    """The time of `quaternion` and `position_km`."""


def fit_requests(
    detections: pd.DataFrame, sources: pd.DataFrame, also_fitted: Iterable[str] = ()
) -> Iterator[tuple[int, FitRequest]]:
    """With its row, for each of a day's detections that `sources` gives an `ra` and a `dec`, by `trigger_id`.

    `also_fitted` names further triggers whose fluence is measured apart, so that these windows must leave it out.
    """
    on_time = detections[detections["slide"] == 0]
    is_wanted = on_time["trigger_id"].isin(sources.index)
    is_fitted = (is_wanted | on_time["trigger_id"].isin(list(also_fitted))).to_numpy()
    met, episodes_met = on_time["met"].to_numpy(), on_time[["episode_start_met", "episode_stop_met"]].to_numpy()
    for row, burst in on_time[is_wanted].iterrows():
        starts_s, stops_s = (episodes_met - burst["met"]).T
        emission_s = burst["episode_start_met"] - burst["met"], burst["episode_stop_met"] - burst["met"]
        # A burst on longer emission and that emission do not bound each other.
        is_apart = (stops_s <= emission_s[0] + 1e-4) | (starts_s >= emission_s[1] - 1e-4)
        start_s = stops_s[is_fitted & is_apart & (met < burst["met"])].max(initial=-np.inf)
        stop_s = starts_s[is_fitted & is_apart & (met > burst["met"])].min(initial=np.inf)
        if burst.get("glow") == "on":
            reach_s = max(_FREE_WIDTHS_ON_GLOW * burst["duration"], _LEAST_FREE_ON_GLOW_S)
            start_s, stop_s = max(start_s, emission_s[0] - reach_s), min(stop_s, emission_s[1] + reach_s)
        free_s = min(start_s, -burst["duration"] / 2), max(stop_s, burst["duration"] / 2)
        is_near = is_apart & (stops_s > max(start_s, -_CUTOUT_REACH_S)) & (starts_s < min(stop_s, _CUTOUT_REACH_S))
        unfitted_s = tuple(zip(starts_s[is_near & ~is_fitted], stops_s[is_near & ~is_fitted], strict=True))
        source = sources.loc[burst["trigger_id"]]
        ra_deg, dec_deg = source[["ra", "dec"]]
        position = {name: source[name] for name in ("position_from", "position_error") if name in source}
        attitude = tuple(burst["quaternion"]), tuple(burst["position_km"])
        yield row, FitRequest(ra_deg, dec_deg, burst["duration"], *attitude, free_s, emission_s, unfitted_s, **position)
