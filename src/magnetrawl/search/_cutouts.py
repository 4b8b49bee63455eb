"""The events around a trigger, kept so that no later stage needs the archive."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any

import numpy as np

from magnetrawl._intervals import Intervals
from magnetrawl.gbm._detectors import DETECTORS
from magnetrawl.gbm._events import Events
from magnetrawl.search._background import Background
from magnetrawl.search._counts import Recording
from magnetrawl.tables._days import CUTOUTS
from magnetrawl.tables._io import open_table, table_writer

_LONGEST_BURST_S = 1.5


@dataclass(frozen=True)
class Cutout:
    """The detectors that have both events and a background at a trigger."""

    trigger_id: str
    met: float
    events: dict[str, Events]
    background_hz: dict[str, np.ndarray]

    def true_background_hz(self, detector: str) -> np.ndarray:
        """Without the dead time that it was measured with, to which a bright burst adds."""
        measured_hz = self.background_hz[detector]
        return measured_hz / (1 - measured_hz.sum() * self.events[detector].dead_time_s)


def _span(met: float, duration_s: float) -> Intervals:
    if duration_s > _LONGEST_BURST_S:
        return Intervals.of(met - 2 * duration_s, met + 2 * duration_s)
    # What the paper's spectral analysis (Sec. 6.1) needs of a trigger that may be a magnetar burst.
    return Intervals.of(met - max(20 * duration_s, 2), met + max(30 * duration_s, 3))


def _joined(pieces: list[Events], edges_kev: np.ndarray) -> Events:
    met, channel = (np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("met", "channel"))
    order = np.argsort(met, kind="stable")
    live = reduce(or_, (piece.live for piece in pieces))
    return replace(pieces[0], met=met[order], channel=channel[order], live=live, edges_kev=edges_kev)


def cut_out(trigger_id: str, met: float, duration_s: float, recording: Recording, background: Background) -> Cutout:
    boxcar = Intervals.of(met - duration_s / 2, met + duration_s / 2)
    edges_kev = recording.edges_kev(boxcar)
    events, background_hz = {}, {}
    for number, detector in enumerate(DETECTORS):
        if len(recording.live[number] & boxcar):
            pieces = recording.of(detector)
            if (rates_hz := background.spectrum_hz(pieces, number, met, duration_s)) is not None:
                events[detector] = _joined(
                    [piece.during(_span(met, duration_s)) for piece in pieces], edges_kev[detector]
                )
                background_hz[detector] = rates_hz
    return Cutout(trigger_id, met, events, background_hz)


def _rows(cutout: Cutout) -> list[dict[str, Any]]:
    return [
        {
            "trigger_id": cutout.trigger_id,
            "detector": detector,
            "met": cutout.met,
            "time_us": np.rint((events.met - cutout.met) * 1e6).astype(np.int32),
            "channel": events.channel,
            "live_starts_s": events.live.starts - cutout.met,
            "live_stops_s": events.live.stops - cutout.met,
            "edges_kev": events.edges_kev,
            "background_hz": cutout.background_hz[detector],
            "dead_time_s": events.dead_time_s,
            "overflow_dead_time_s": events.overflow_dead_time_s,
        }
        for detector, events in cutout.events.items()
    ]


@contextmanager
def cutout_writer(path: str | Path) -> Iterator[Callable[[Cutout], None]]:
    # Times rise slowly, so their differences pack into a third of the space.
    encoding = {"time_us.list.element": "DELTA_BINARY_PACKED"}
    with table_writer(path, CUTOUTS, use_dictionary=False, column_encoding=encoding) as append:
        yield lambda cutout: append(_rows(cutout))


def _events(row: Any) -> Events:
    live = Intervals.of(row.live_starts_s, row.live_stops_s).shifted(row.met)
    met = row.met + row.time_us * 1e-6
    return Events(row.detector, met, row.channel, live, row.edges_kev, row.dead_time_s, row.overflow_dead_time_s)


def read_cutouts(path: str | Path, rows_of_detections: Iterable[int] | None = None) -> Iterator[Cutout]:
    """One at a time: those asked for, or all in the order of the day's detections."""
    with open_table(path) as file:
        for group in range(file.num_row_groups) if rows_of_detections is None else rows_of_detections:
            rows = list(file.read_row_group(group).to_pandas().itertuples())
            events = {row.detector: _events(row) for row in rows}
            yield Cutout(rows[0].trigger_id, rows[0].met, events, {row.detector: row.background_hz for row in rows})
