"""Compute one day's 50%-completeness fluences along the orbit, from the background history that its search stored.

At the 50%-completeness fluence, half of the bursts reach the catalog. The background history is the background rate and
Fermi's orbit, which the search stores in time bins of about a minute. The columns `track_*` contain the history, and
`levels` and `source_levels` the encoded fluences.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Config
from magnetrawl.exposure._completeness import SKY_NSIDE, STORED_SNRS, encode_fluence, for_both_cuts
from magnetrawl.gbm import Database
from magnetrawl.jobs import share_compiled_kernels
from magnetrawl.records import BackgroundHistory, history_intervals
from magnetrawl.sky import directions_of, pixel_directions
from magnetrawl.timing import Intervals, day_span_met

_OLD_DAY = "an older version searched this day and kept no backgrounds"
_REMEDY = "`upgrade: all` searches it again"


def _of_old_day(livetime: Mapping[str, Any], detections: pd.DataFrame) -> dict[str, Any]:
    """Return the columns for a day that has no background history: an orbit fitted to its triggers, and a note."""
    from magnetrawl.exposure._old_orbit import fitted_positions_km

    lost = [loss for loss in livetime["lost"] if loss["detector"] == "all"]
    searched = Intervals.of(*day_span_met(livetime["day"]))
    searched -= Intervals.of([loss["start_met"] for loss in lost], [loss["stop_met"] for loss in lost])
    # Divide the searched time into the time bins that a background history would have had.
    span_met = np.column_stack(history_intervals(searched))
    known_km = np.reshape(detections["position_km"].tolist(), (-1, 3))
    positions_km = fitted_positions_km(detections["met"].to_numpy(), known_km, span_met.ravel())
    if positions_km is None:
        return {"note": f"{_OLD_DAY}, and its triggers do not fix the orbit; {_REMEDY}"}
    return {
        "track_span_met": span_met.ravel(),
        "track_live_s": np.diff(searched.elapsed_s(span_met)).ravel(),
        "track_position_km": positions_km.ravel(),
        "note": f"{_OLD_DAY}, so the orbit is fitted to its triggers and there are no fluences; {_REMEDY}",
    }


def expose_day(
    livetime: Mapping[str, Any],
    detections: Callable[[], pd.DataFrame],
    database: Callable[[], Database],
    magnetars: pd.DataFrame,
    config: Config,
) -> dict[str, Any]:
    """Compute a day's 50%-completeness fluence in each time bin, toward each magnetar and each coarse sky pixel.

    Parameters
    ----------
    livetime
        The day's row of `DAY_LIVETIME`, which contains its background history.
    detections
        A function that reads the day's table `DETECTIONS`. It is called only if there is no background history.
    database
        A function that reads GBM's response database. It is called only if there is a background history.
    magnetars
        The known magnetars, as `sources.read_magnetars` returns them.
    config
        The run's settings.

    Returns
    -------
    dict
        The day's row of `DAY_EXPOSURE`.
    """
    row = {"day": livetime["day"], "livetime_s": livetime["livetime_s"]}
    if not livetime["livetime_s"]:
        return row
    if (history := BackgroundHistory.of_row(livetime)) is None:
        return row | _of_old_day(livetime, detections())
    from magnetrawl.exposure._thresholds import Thresholds  # It imports JAX.

    # Let this job and later ones on the same machine reuse the code that JAX compiles.
    share_compiled_kernels()
    directions = np.vstack([directions_of(magnetars), pixel_directions(SKY_NSIDE)])
    copied = {name: livetime[name] for name in ("track_span_met", "track_live_s", "track_position_km")}
    # The whole-sky (blind) search needs this SNR to put a burst in the catalog. A run on one source also stores the
    # fluences at `STORED_SNRS`, from which that source's varying threshold is later interpolated.
    blind_snr = max(config.exposure.selection_snr, config.search.threshold_sigma)
    snrs = (blind_snr, *STORED_SNRS) if config.source else (blind_snr,)
    fluences = Thresholds(database(), config)(history, directions, snrs)
    # A burst must pass both the SNR threshold, `fluences[0]`, and the single-detector veto, `fluences[-1]`.
    row |= copied | {"levels": encode_fluence(for_both_cuts(fluences[0], fluences[-1])).ravel()}
    if config.source:
        # Store, toward the source only, the fluences for `STORED_SNRS` and for the veto.
        row["source_levels"] = encode_fluence(
            fluences[1:, :, list(magnetars["name"]).index(config.source.name)].T
        ).ravel()
    return row
