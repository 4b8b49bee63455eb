"""The fit request: what the spectral fit of a burst (paper Sec. 6.1) needs to know besides the burst's cut-out.

A cut-out is the stored events around a trigger, with their background. The trigger's boxcar is the time interval with
its highest SNR. A detection is a trigger's row in the search's table, and is on-time if it comes from the data as
recorded and not from a time slide. The column `glow` is "on" for a burst on top of slowly varying emission.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.gbm import Pointing

_CUTOUT_REACH_S = 100
"""No cut-out reaches this far from its trigger."""
_FREE_WIDTHS_ON_SLOW_EMISSION, _MIN_FREE_ON_SLOW_EMISSION_S = 2, 0.06
"""On slowly varying emission, the background is valid only near the burst. The free interval (`FitRequest.free_s`) then
extends beyond the burst's emission by at most this many boxcar widths or this many seconds, whichever is longer. The
interval whose counts are fitted may use half of that.
"""


class FitRequest(NamedTuple):
    """A burst's position, its boxcar, Fermi's attitude and position, and the neighbouring triggers.

    All times are relative to the trigger.
    """

    ra_deg: float
    dec_deg: float
    """With `ra_deg`, the J2000 position at which the burst is fitted."""
    duration_s: float
    """The width of the trigger's boxcar."""
    quaternion: tuple[float, ...]
    """Fermi's attitude, with the scalar last."""
    position_km: tuple[float, ...]
    """Fermi's J2000 position."""
    free_s: tuple[float, float]
    """The interval that is free of other fitted bursts: from the end of the previous one to the start of the next."""
    emission_s: tuple[float, float] = (0.0, 0.0)
    """The start and stop of the continuous emission that the search assigned to this trigger."""
    unfitted_s: tuple[tuple[float, float], ...] = ()
    """The emission intervals of nearby triggers that get no fit of their own. They may be part of this burst."""
    position_from: str = "given"
    """Where the position comes from. This becomes the catalog's column `fit_position`."""
    position_error: tuple[tuple[float, float], ...] = ()
    """The position's error as a mixture of circular Gaussians: the weight and σ in degrees of each. It is empty for an
    exact position.
    """

    @property
    def pointing(self) -> Pointing:
        """Fermi's attitude and position."""
        return Pointing(np.array(self.quaternion), np.array(self.position_km))

    attitude_s: float = 0.0
    """The time at which `quaternion` and `position_km` apply."""


def fit_requests(
    detections: pd.DataFrame, sources: pd.DataFrame, also_fitted: Iterable[str] = ()
) -> Iterator[tuple[int, FitRequest]]:
    """Build the fit request of each of a day's on-time detections that has a position in `sources`.

    Parameters
    ----------
    detections
        The day's table `DETECTIONS`.
    sources
        The positions `ra` and `dec` in degrees, indexed by `trigger_id`. The columns `position_from` and
        `position_error` are used if present.
    also_fitted
        The IDs of further triggers whose fluence is measured separately, so that these fits must leave out their
        emission.

    Yields
    ------
    tuple
        The detection's index in `detections`, and its `FitRequest`.
    """
    on_time = detections[detections["slide"] == 0]
    is_wanted = on_time["trigger_id"].isin(sources.index)
    is_fitted = (is_wanted | on_time["trigger_id"].isin(list(also_fitted))).to_numpy()
    met, emission_met = on_time["met"].to_numpy(), on_time[["episode_start_met", "episode_stop_met"]].to_numpy()
    for row, burst in on_time[is_wanted].iterrows():
        starts_s, stops_s = (emission_met - burst["met"]).T
        emission_s = burst["episode_start_met"] - burst["met"], burst["episode_stop_met"] - burst["met"]
        # A trigger whose emission overlaps this one's, as when a burst lies on longer emission, does not limit the fit.
        is_apart = (stops_s <= emission_s[0] + 1e-4) | (starts_s >= emission_s[1] - 1e-4)
        start_s = stops_s[is_fitted & is_apart & (met < burst["met"])].max(initial=-np.inf)
        stop_s = starts_s[is_fitted & is_apart & (met > burst["met"])].min(initial=np.inf)
        if burst.get("glow") == "on":
            reach_s = max(_FREE_WIDTHS_ON_SLOW_EMISSION * burst["duration"], _MIN_FREE_ON_SLOW_EMISSION_S)
            start_s, stop_s = max(start_s, emission_s[0] - reach_s), min(stop_s, emission_s[1] + reach_s)
        # The free interval always includes the whole boxcar.
        free_s = min(start_s, -burst["duration"] / 2), max(stop_s, burst["duration"] / 2)
        is_near = is_apart & (stops_s > max(start_s, -_CUTOUT_REACH_S)) & (starts_s < min(stop_s, _CUTOUT_REACH_S))
        unfitted_s = tuple(zip(starts_s[is_near & ~is_fitted], stops_s[is_near & ~is_fitted], strict=True))
        source = sources.loc[burst["trigger_id"]]
        ra_deg, dec_deg = source[["ra", "dec"]]
        position = {name: source[name] for name in ("position_from", "position_error") if name in source}
        attitude = tuple(burst["quaternion"]), tuple(burst["position_km"])
        yield row, FitRequest(ra_deg, dec_deg, burst["duration"], *attitude, free_s, emission_s, unfitted_s, **position)
