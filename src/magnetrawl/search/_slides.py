"""Time slides (paper Sec. 2.4): shifting the detectors against each other keeps their noise and destroys bursts."""

from dataclasses import replace
from functools import reduce
from operator import and_

import numpy as np

from magnetrawl.gbm import CHANNELS, DETECTORS, AnyEvents
from magnetrawl.search._recording import Recording
from magnetrawl.timing import Intervals

_PADDING_S, _PADDING_SHARE = 0.2, 0.25

KnownBurst = tuple[float, float, dict[str, np.ndarray]]
"""Start and stop of its emission, and each detector's background spectrum."""


def draw_offsets_s(spacing_s: float, rng: np.random.Generator) -> np.ndarray:
    """Evenly spaced offsets around zero, shuffled among the detectors."""
    return rng.permutation(np.arange(len(DETECTORS)) - (len(DETECTORS) - 1) / 2) * spacing_s


def _without_bursts(events: AnyEvents, bursts: list[KnownBurst], rng: np.random.Generator) -> list[AnyEvents]:
    """Replace bursts with Poisson background. Left in, a bright one would trigger once for every detector."""
    cut, times, channels = Intervals.of(), [], []
    for start_met, stop_met, background_hz in bursts:
        hole = Intervals.of(start_met, stop_met).padded(_PADDING_S + _PADDING_SHARE * (stop_met - start_met))
        if events.detector in background_hz:
            channel = np.repeat(
                np.arange(CHANNELS, dtype=np.uint8), rng.poisson(background_hz[events.detector] * hole.total_s)
            )
            met = rng.uniform(hole.starts[0], hole.stops[0], len(channel))
            fresh = ~cut.contains(met)
            times.append(met[fresh])
            channels.append(channel[fresh])
            cut |= hole
    if not len(holes := cut & events.live):
        return [events]
    empty = replace(events.during(Intervals.of()).unpacked(), live=holes)
    return [events.during(~cut), empty.plus(times, channels)]


def slid(recording: Recording, offsets_s: np.ndarray, bursts: list[KnownBurst], rng: np.random.Generator) -> Recording:
    """The shifted recording, trimmed to the times that every detector's shifted stretch covers."""
    piece_offsets_s = [offsets_s[DETECTORS.index(piece.detector)] for piece in recording.pieces]
    shared = reduce(and_, map(recording.stretches.shifted, piece_offsets_s))
    pieces = []
    for piece, offset_s in zip(recording.pieces, piece_offsets_s, strict=True):
        pieces += [part.shifted(offset_s).during(shared) for part in _without_bursts(piece, bursts, rng)]
    return replace(recording, pieces=pieces)
