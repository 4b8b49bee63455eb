"""From thousands of overlapping boxcars to one trigger per burst."""

from typing import NamedTuple

import numpy as np

from magnetrawl.config import Search
from magnetrawl.kernels import compiled
from magnetrawl.records import Boxcar, is_short_binning
from magnetrawl.timing import Intervals

_PAUSE_WIDTHS = 0.25
"""Beside a long, faint boxcar a pause shorter than this share of its width cannot be told from emission."""
_LONGEST_DROPOUT_S = 1


class Trigger(NamedTuple):
    """A run of emission, and its loudest boxcar."""

    measurement: np.void
    emission_start_met: float
    emission_stop_met: float

    @property
    def met(self) -> float:
        # Rounding keeps a centre that falls on a whole second from slipping into the second before.
        digits = 6 if is_short_binning(self.measurement["search_binning"]) else 4
        return round(float(self.measurement["start_met"] + self.measurement["stop_met"]) / 2, digits)

    @property
    def boxcar(self) -> Boxcar:
        return Boxcar.of(self.measurement["duration"], self.measurement["search_binning"])


@compiled
def _loudest_inside(hits: np.ndarray, firsts: np.ndarray, stops_met: np.ndarray) -> np.ndarray:
    """`hits` holds rows of start, stop and SNR, in order of their starts."""
    loudest = np.zeros(len(firsts))
    for span, measurement in enumerate(firsts):
        while measurement < len(hits) and hits[measurement, 0] < stops_met[span]:
            if hits[measurement, 1] < stops_met[span]:
                loudest[span] = max(loudest[span], hits[measurement, 2])
            measurement += 1
    return loudest


def loudest_inside(hits: np.ndarray, starts_met: np.ndarray, stops_met: np.ndarray) -> np.ndarray:
    """For each span, the highest SNR of the hits that lie wholly inside it, or zero."""
    rows = np.column_stack([hits["start_met"], hits["stop_met"], hits["snr"]])[np.argsort(hits["start_met"])]
    return _loudest_inside(rows, rows[:, 0].searchsorted(starts_met - 1e-5), stops_met + 1e-5)


def _best_tiling(hits: np.ndarray, penalty: float) -> np.ndarray:
    """The disjoint boxcars with the highest Σ(SNR² − penalty), in order of time: weighted interval scheduling.

    SNR² is twice a log likelihood ratio and adds over disjoint boxcars. So two bursts take a boxcar each when that
    explains the data better than one over both, by as much as a detection needs.
    """
    hits = hits[np.lexsort((hits["start_met"], hits["stop_met"]))]
    earlier = np.searchsorted(hits["stop_met"], hits["start_met"] + 1e-5).tolist()
    best = [0.0]
    for gain, before in zip((hits["snr"] ** 2 - penalty + 1e-6).tolist(), earlier, strict=True):
        best.append(max(best[-1], best[before] + gain))
    chosen, count = [], len(hits)
    while count:
        if best[count] > best[count - 1]:
            chosen.append(count - 1)
            count = earlier[count - 1]
        else:
            count -= 1
    return hits[chosen[::-1]]


def _join(starts: np.ndarray, stops: np.ndarray, bridged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join consecutive spans across the pauses that are flagged."""
    return starts[np.append(True, ~bridged)], stops[np.append(~bridged, True)]


def _episodes(tiles: np.ndarray, live: Intervals, settings: Search) -> tuple[np.ndarray, np.ndarray]:
    """Start and stop of each run of emission."""
    starts, stops = tiles["start_met"], tiles["stop_met"]
    resolvable_s = np.maximum(settings.min_quiet_s, _PAUSE_WIDTHS * tiles["duration"])
    # Telemetry drops out in the brightest bursts, and that is no pause.
    pause_s = np.maximum(
        live.elapsed_s(starts[1:]) - live.elapsed_s(stops[:-1]), starts[1:] - stops[:-1] - _LONGEST_DROPOUT_S
    )
    starts, stops = _join(starts, stops, pause_s < (resolvable_s[1:] + resolvable_s[:-1]) / 2 - 1e-5)
    # Long gamma-ray bursts pause for longer. Judging by the shorter side keeps one from swallowing a storm.
    shorter_s = np.minimum((stops - starts)[1:], (stops - starts)[:-1])
    return _join(starts, stops, (shorter_s > settings.long_episode_s) & (starts[1:] - stops[:-1] < shorter_s))


def merge(hits: np.ndarray, live: Intervals, settings: Search) -> list[Trigger]:
    """Give each episode its loudest boxcar that touches no other episode."""
    if not len(hits):
        return []
    starts_met, stops_met = _episodes(_best_tiling(hits, settings.threshold_sigma**2), live, settings)
    first_touched = np.searchsorted(stops_met, hits["start_met"] + 1e-5)
    alone = np.searchsorted(starts_met, hits["stop_met"] - 1e-5) == first_touched + 1
    hits, episode = hits[alone], first_touched[alone]
    loudest_first = np.lexsort((hits["start_met"], -hits["snr"], episode))
    winners = loudest_first[np.unique(episode[loudest_first], return_index=True)[1]]
    return [Trigger(*values) for values in zip(hits[winners], starts_met, stops_met, strict=True)]
