"""Check that one BAT file of each kind can be read with the reader that a run uses.

The kinds are `rates` (light curves), `events` (single photons), `scaled_map` (each detector's counts in one time
interval), `attitude` (Swift's pointing) and `detector_map` (which detectors were working). Two more come from the
calibration database (CALDB): `aperture` describes the coded mask, and `teldef` BAT's alignment.

A `Check` is one line of the output of `magnetrawl check`. Its function returns an `Outcome`: a pass, a failure or a
note (a remark that is not a failure), together with any checks to run next.
"""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from magnetrawl.bat import Attitude, Mask, Rates, read_alignment, read_events, read_scaled_maps, read_working_detectors
from magnetrawl.checks._running import Check, Outcome, Status, note
from magnetrawl.checks._samples import Reader, read_sample
from magnetrawl.config import BatImaging
from magnetrawl.download import Server


def _zero_clock_correction(path: Path, header: Mapping[str, Any]) -> float:
    """Return a clock correction of zero, so that an event file or scaled map without UTCFINIT passes the check.

    UTCFINIT is the header keyword with the correction from Swift's clock to UTC.
    A run would take the missing correction from a neighbouring file.
    """
    return 0.0


_READERS: dict[str, Reader] = {
    "rates": Rates.read,
    "attitude": Attitude.read,
    "detector_map": partial(read_working_detectors, time_s=0),
    "events": partial(read_events, settings=BatImaging(), clock=_zero_clock_correction),
    "scaled_map": partial(read_scaled_maps, clock=_zero_clock_correction),
    "teldef": read_alignment,
}
OBSERVATION_KINDS = ("rates", "attitude", "detector_map", "events", "scaled_map")
CALIBRATION_KINDS = ("aperture", "teldef")


def subject_of(kind: str) -> str:
    """Return the name under which the check of a kind of file is printed."""
    return f"CALDB {kind}" if kind in CALIBRATION_KINDS else f"BAT {kind.replace('_', ' ')}"


def _read_aperture(server: Server | None, source: str) -> Outcome:
    """Read the file of BAT's coded mask, and give a note if it is not the real (flight) mask."""
    masks = []

    def read(path: Path) -> None:
        masks.append(Mask.read(path))

    outcome = read_sample(server, source, read)
    if outcome.status is Status.OK and not masks[0].is_flight:
        return note(
            f"{source} is a stand-in mask, which is suitable only for simulated data",
            "Set bat.aperture to the aperture file of the CALDB",
        )
    return outcome


def read_kind(server: Server | None, source: str, kind: str) -> Outcome:
    """Read a BAT file of the given kind. `source` is a URL on `server`, or a local path if `server` is None."""
    if kind == "aperture":
        return _read_aperture(server, source)
    # Event files are large, so only their first rows are read.
    return read_sample(server, source, _READERS[kind], is_large=kind == "events")


def kind_check(server: Server | None, source: str, kind: str) -> Check:
    """Return the check that reads a BAT file of the given kind."""
    return Check(subject_of(kind), partial(read_kind, server, source, kind), "Try again later, or name another archive")
