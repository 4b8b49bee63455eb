"""The kinds of BAT file, and the check of one of each."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from magnetrawl.bat import Attitude, Mask, Rates, read_alignment, read_events, read_scaled_maps, read_working_detectors
from magnetrawl.checks._running import Check, Outcome, Status, note
from magnetrawl.checks._samples import Reader, read_sample
from magnetrawl.config import BatImaging
from magnetrawl.download import Server


def _any_clock(path: Path, header: Mapping[str, Any]) -> float:
    """Events and maps need no UTCFINIT of their own, since a run takes that of a neighbouring file."""
    return 0.0


_READERS: dict[str, Reader] = {
    "rates": Rates.read,
    "attitude": Attitude.read,
    "detector_map": partial(read_working_detectors, time_s=0),
    "events": partial(read_events, settings=BatImaging(), clock=_any_clock),
    "scaled_map": partial(read_scaled_maps, clock=_any_clock),
    "teldef": read_alignment,
}
OF_OBSERVATIONS = ("rates", "attitude", "detector_map", "events", "scaled_map")
CALIBRATION = ("aperture", "teldef")


def subject_of(kind: str) -> str:
    return f"CALDB {kind}" if kind in CALIBRATION else f"BAT {kind.replace('_', ' ')}"


def _read_aperture(server: Server | None, source: str) -> Outcome:
    masks = []

    def read(path: Path) -> None:
        masks.append(Mask.read(path))

    outcome = read_sample(server, source, read)
    if outcome.status is Status.OK and not masks[0].is_flight:
        return note(f"{source} is a stand-in mask, which images only simulated data", "Set bat.aperture to the CALDB's")
    return outcome


def read_kind(server: Server | None, source: str, kind: str) -> Outcome:
    if kind == "aperture":
        return _read_aperture(server, source)
    return read_sample(server, source, _READERS[kind], is_large=kind == "events")


def kind_check(server: Server | None, source: str, kind: str) -> Check:
    return Check(subject_of(kind), partial(read_kind, server, source, kind), "Try again later, or name another archive")
