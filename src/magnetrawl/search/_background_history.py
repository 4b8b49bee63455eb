"""Recording the background and Fermi's attitude about once a minute, from which the search's sensitivity is computed
later.
"""

import numpy as np

from magnetrawl.gbm import Attitude
from magnetrawl.records import BackgroundHistory, history_intervals
from magnetrawl.search.scan import Scanner
from magnetrawl.timing import Intervals


def background_history(searched: Intervals, scanner: Scanner, attitude: Attitude) -> BackgroundHistory:
    """Return the background history of the searched times.

    A detector that was off for at least half of an interval gets a background of zero there. Rates are capped at 6e4
    counts/s, which half precision can still represent.
    """
    # The searched time is split at its gaps and at each whole minute.
    starts_met, stops_met = history_intervals(searched)
    middles_met = (starts_met + stops_met) / 2
    recording, background, groups = scanner.recording, scanner.background, scanner.recording.groups
    live_s = searched.elapsed_s(stops_met) - searched.elapsed_s(starts_met)
    is_on = recording.exposure_s(starts_met, stops_met) > live_s[:, None] / 2
    # The background is fitted separately for boxcars of different durations. That of the shortest is recorded.
    rate_hz = background.rates(scanner.settings.durations_s[0]).rate_hz[middles_met.astype(int) - background.first_met]
    in_files = {name: groups.edges_kev(name, edges) for name, edges in recording.edges_kev(searched).items()}
    # A detector that has no file gets the nominal energy edges of its channel groups.
    edges_kev = np.concatenate(list((groups.nominal_edges_kev | in_files).values()))
    return BackgroundHistory(
        span_met=np.column_stack([starts_met, stops_met]),
        live_s=live_s,
        position_km=np.array(
            [attitude.at(met).position_km for met in np.column_stack([starts_met, stops_met]).ravel()]
        ),
        quaternion=np.array([attitude.at(met).quaternion for met in middles_met]),
        # Half precision keeps three digits, which is enough, and takes half the space.
        background_hz=np.minimum(rate_hz * is_on[:, groups.detector], 6e4).astype(np.float16),
        edges_kev=np.tile(edges_kev, (len(live_s), 1)),
    )
