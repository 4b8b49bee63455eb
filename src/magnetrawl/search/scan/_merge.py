"""Merging the many overlapping boxcars above threshold into one trigger for each burst.

The set of disjoint boxcars that best explains the data is chosen first. Those that are not separated by a pause are
joined into an emission interval, and each interval gives one trigger.

A boxcar is a time interval in which counts are summed. A measurement is the record of one boxcar, with its start, stop
and SNR. The terms of 1e-5 s in the comparisons allow for rounding errors in the times.
"""

from typing import NamedTuple

import numpy as np

from magnetrawl.config import Search
from magnetrawl.kernels import compiled
from magnetrawl.records import Boxcar, is_short_binning
from magnetrawl.timing import Intervals

_PAUSE_WIDTHS = 0.25
"""Beside a long, faint boxcar, a pause shorter than this fraction of its width cannot be told from emission."""
_LONGEST_DROPOUT_S = 1
"""A loss of data up to this long does not count as a pause in the emission."""


class Trigger(NamedTuple):
    """An interval of continuous emission, and its highest-SNR boxcar."""

    measurement: np.void
    """The boxcar's `BOXCAR_MEASUREMENT`."""
    emission_start_met: float
    emission_stop_met: float

    @property
    def met(self) -> float:
        """The trigger's time: the centre of its boxcar."""
        # Rounding keeps a centre that falls on a whole second from slipping into the second before.
        digits = 6 if is_short_binning(self.measurement["search_binning"]) else 4
        return round(float(self.measurement["start_met"] + self.measurement["stop_met"]) / 2, digits)

    @property
    def boxcar(self) -> Boxcar:
        """The width and binning of the trigger's boxcar."""
        return Boxcar.of(self.measurement["duration"], self.measurement["search_binning"])


@compiled
def _highest_snr_inside(measurements: np.ndarray, firsts: np.ndarray, stops_met: np.ndarray) -> np.ndarray:
    """Run the loop of `highest_snr_inside`.

    `measurements` has rows of start, stop and SNR, sorted by start. `firsts` is the first row that starts within each
    span.
    """
    highest = np.zeros(len(firsts))
    for span, row in enumerate(firsts):
        while row < len(measurements) and measurements[row, 0] < stops_met[span]:
            if measurements[row, 1] < stops_met[span]:
                highest[span] = max(highest[span], measurements[row, 2])
            row += 1
    return highest


def highest_snr_inside(measurements: np.ndarray, starts_met: np.ndarray, stops_met: np.ndarray) -> np.ndarray:
    """Return for each span the highest SNR of the measured boxcars wholly inside it, or zero if there is none."""
    rows = np.column_stack([measurements["start_met"], measurements["stop_met"], measurements["snr"]])[
        np.argsort(measurements["start_met"])
    ]
    return _highest_snr_inside(rows, rows[:, 0].searchsorted(starts_met - 1e-5), stops_met + 1e-5)


def _best_tiling(measurements: np.ndarray, penalty: float) -> np.ndarray:
    """Return the disjoint boxcars with the highest Σ(SNR² − penalty), in order of time (weighted interval scheduling).

    SNR² is twice a log likelihood ratio, and adds over disjoint boxcars. So two bursts get a boxcar each if that
    explains the data better than one boxcar over both, by as much as a detection needs.
    """
    measurements = measurements[np.lexsort((measurements["start_met"], measurements["stop_met"]))]
    earlier = np.searchsorted(measurements["stop_met"], measurements["start_met"] + 1e-5).tolist()
    # `best[n]` is the highest sum that the first n boxcars allow, and `earlier` counts the boxcars that end before each
    # one starts. The 1e-6 lets a boxcar exactly at the threshold be chosen.
    best = [0.0]
    for gain, before in zip((measurements["snr"] ** 2 - penalty + 1e-6).tolist(), earlier, strict=True):
        best.append(max(best[-1], best[before] + gain))
    # Trace back which boxcars gave the highest sum.
    chosen, count = [], len(measurements)
    while count:
        if best[count] > best[count - 1]:
            chosen.append(count - 1)
            count = earlier[count - 1]
        else:
            count -= 1
    return measurements[chosen[::-1]]


def _join(starts: np.ndarray, stops: np.ndarray, bridged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join consecutive spans across the pauses that `bridged` marks, and return the new starts and stops."""
    return starts[np.append(True, ~bridged)], stops[np.append(~bridged, True)]


def _emission_intervals(tiles: np.ndarray, live: Intervals, settings: Search) -> tuple[np.ndarray, np.ndarray]:
    """Join disjoint boxcars into intervals of continuous emission, and return their starts and stops in MET."""
    starts, stops = tiles["start_met"], tiles["stop_met"]
    # This is the shortest pause beside each boxcar that separates two bursts.
    resolvable_s = np.maximum(settings.min_quiet_s, _PAUSE_WIDTHS * tiles["duration"])
    # Telemetry drops out during the brightest bursts, which must not count as a pause in the emission.
    pause_s = np.maximum(
        live.elapsed_s(starts[1:]) - live.elapsed_s(stops[:-1]), starts[1:] - stops[:-1] - _LONGEST_DROPOUT_S
    )
    starts, stops = _join(starts, stops, pause_s < (resolvable_s[1:] + resolvable_s[:-1]) / 2 - 1e-5)
    # Long gamma-ray bursts have longer pauses. Both sides of such a pause must be longer than
    # `search.long_episode_s`, so that a long burst does not absorb the short bursts of a storm.
    shorter_s = np.minimum((stops - starts)[1:], (stops - starts)[:-1])
    return _join(starts, stops, (shorter_s > settings.long_episode_s) & (starts[1:] - stops[:-1] < shorter_s))


def merge(measurements: np.ndarray, live: Intervals, settings: Search) -> list[Trigger]:
    """Merge boxcars above threshold into triggers.

    Parameters
    ----------
    measurements
        The boxcars above threshold, as an array of `BOXCAR_MEASUREMENT` in any order.
    live
        The times with data, in MET. A brief loss of data does not count as a pause in the emission.
    settings
        The config's section `search`.

    Returns
    -------
    list of Trigger
        One trigger for each emission interval, in order of time. Its boxcar is the one with the highest SNR among those
        that overlap no other interval.
    """
    if not len(measurements):
        return []
    starts_met, stops_met = _emission_intervals(_best_tiling(measurements, settings.threshold_sigma**2), live, settings)
    # Keep the boxcars that overlap exactly one emission interval, and then take the highest in each interval.
    first_touched = np.searchsorted(stops_met, measurements["start_met"] + 1e-5)
    alone = np.searchsorted(starts_met, measurements["stop_met"] - 1e-5) == first_touched + 1
    measurements, interval = measurements[alone], first_touched[alone]
    highest_first = np.lexsort((measurements["start_met"], -measurements["snr"], interval))
    winners = highest_first[np.unique(interval[highest_first], return_index=True)[1]]
    return [Trigger(*values) for values in zip(measurements[winners], starts_met, stops_met, strict=True)]
