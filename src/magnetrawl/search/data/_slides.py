"""Time slides (paper Sec. 2.4): shifting the detectors against each other keeps their noise and destroys bursts."""

from dataclasses import replace
from functools import reduce
from operator import and_

import numpy as np

from magnetrawl.gbm import CHANNELS, DETECTORS, AnyEvents
from magnetrawl.search.data._recording import Recording
from magnetrawl.timing import Intervals

_PADDING_S, _PADDING_SHARE = 0.2, 0.25

KnownBurst = tuple[float, float, dict[str, np.ndarray]]
"""Start and stop of its emission, and each detector's background spectrum."""


def draw_offsets_s(spacing_s: float, rng: np.random.Generator) -> np.ndarray:
    """Evenly spaced offsets around zero, shuffled among the detectors."""
    return rng.permutation(np.arange(len(DETECTORS)) - (len(DETECTORS) - 1) / 2) * spacing_s


def _without_bursts(events: AnyEvents, bursts: list[KnownBurst], rng: np.random.Generator) -> list[AnyEvents]:
    """Replace bursts with Poisson background. Left in, a bright one would trigger once for every detector."""
    own = [burst for burst in bursts if events.detector in burst[2]]
    starts_met, stops_met = np.reshape([burst[:2] for burst in own], (-1, 2)).T
    padding_s = _PADDING_S + _PADDING_SHARE * (stops_met - starts_met)
    starts_met, stops_met = starts_met - padding_s, stops_met + padding_s
    times, channels = [], []
    for number, (_, _, background_hz) in enumerate(own):
        start_met, stop_met = starts_met[number], stops_met[number]
        counts = rng.poisson(background_hz[events.detector] * (stop_met - start_met))
        channel = np.repeat(np.arange(CHANNELS, dtype=np.uint8), counts)
        met = rng.uniform(start_met, stop_met, len(channel))
        # Where holes overlap, the first of them is filled.
        for earlier in np.flatnonzero((starts_met[:number] < stop_met) & (stops_met[:number] > start_met)):
            is_fresh = (met < starts_met[earlier]) | (met >= stops_met[earlier])
            met, channel = met[is_fresh], channel[is_fresh]
        times.append(met)
        channels.append(channel)
    cut = Intervals.of(starts_met, stops_met)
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
