"""Time slides (paper Sec. 2.4), which measure how often noise alone gives a trigger.

Each detector's events are shifted by a different time. That keeps each detector's noise, but no real burst is then
coincident between detectors.

"On-time" means the data as recorded, without any shift. A recording is some minutes of the events of all detectors, in
one piece for each detector and file. Its segments are its continuous runs of data.
"""

from dataclasses import replace
from functools import reduce
from operator import and_

import numpy as np

from magnetrawl.gbm import CHANNELS, DETECTORS, AnyEvents
from magnetrawl.search.data._recording import Recording
from magnetrawl.timing import Intervals

_PADDING_S, _PADDING_FRACTION = 0.2, 0.25
"""The interval that is replaced extends beyond a burst on each side by this time plus this fraction of the burst's
length.
"""

KnownBurst = tuple[float, float, dict[str, np.ndarray]]
"""A burst found on-time: the start and stop of its emission in MET, and each detector's background rate by channel."""


def draw_offsets_s(spacing_s: float, rng: np.random.Generator) -> np.ndarray:
    """Draw one time offset for each detector. The offsets are evenly spaced around zero, in random order."""
    return rng.permutation(np.arange(len(DETECTORS)) - (len(DETECTORS) - 1) / 2) * spacing_s


def _without_bursts(events: AnyEvents, bursts: list[KnownBurst], rng: np.random.Generator) -> list[AnyEvents]:
    """Replace the events of known bursts with simulated Poisson background, and return the resulting pieces.

    A bright burst that was left in would trigger once for every shifted detector.
    """
    in_detector = [burst for burst in bursts if events.detector in burst[2]]
    starts_met, stops_met = np.reshape([burst[:2] for burst in in_detector], (-1, 2)).T
    padding_s = _PADDING_S + _PADDING_FRACTION * (stops_met - starts_met)
    starts_met, stops_met = starts_met - padding_s, stops_met + padding_s
    times, channels = [], []
    for number, (_, _, background_hz) in enumerate(in_detector):
        start_met, stop_met = starts_met[number], stops_met[number]
        counts = rng.poisson(background_hz[events.detector] * (stop_met - start_met))
        channel = np.repeat(np.arange(CHANNELS, dtype=np.uint8), counts)
        met = rng.uniform(start_met, stop_met, len(channel))
        # Where the intervals of two bursts overlap, only the first burst's simulated events fill the overlap.
        for earlier in np.flatnonzero((starts_met[:number] < stop_met) & (stops_met[:number] > start_met)):
            is_fresh = (met < starts_met[earlier]) | (met >= stops_met[earlier])
            met, channel = met[is_fresh], channel[is_fresh]
        times.append(met)
        channels.append(channel)
    cut = Intervals.of(starts_met, stops_met)
    if not len(holes := cut & events.live):
        return [events]
    # This piece has no events, and covers just the good times that were cut out. It receives the simulated events.
    empty = replace(events.during(Intervals.of()).unpacked(), live=holes)
    return [events.during(~cut), empty.plus(times, channels)]


def time_slid(
    recording: Recording, offsets_s: np.ndarray, bursts: list[KnownBurst], rng: np.random.Generator
) -> Recording:
    """Return a recording with its bursts removed and each detector shifted by its offset.

    Only the times that the shifted segments of all detectors cover are kept.
    """
    piece_offsets_s = [offsets_s[DETECTORS.index(piece.detector)] for piece in recording.pieces]
    shared = reduce(and_, map(recording.segments.shifted, piece_offsets_s))
    pieces = []
    for piece, offset_s in zip(recording.pieces, piece_offsets_s, strict=True):
        pieces += [part.shifted(offset_s).during(shared) for part in _without_bursts(piece, bursts, rng)]
    return replace(recording, pieces=pieces)
