"""A day's row of the live-time table: how much of the day was searched, and why the rest was not.

The reasons are stored as text. "rate ramp" is a background rise near the South Atlantic Anomaly (SAA), and "no TTE
data" means that no file of time-tagged events covers the time. An outage is a time within a file at which events are
missing.
"""

from datetime import date
from functools import reduce
from operator import and_, or_
from typing import Any, NamedTuple

import numpy as np

from magnetrawl.files import BadFiles
from magnetrawl.gbm import DETECTORS, Attitude, DetectorStream, EventStream
from magnetrawl.timing import Intervals

Losses = dict[tuple[str, str], Intervals]
"""Lost times by detector (or "all") and reason."""

_RAISED_THRESHOLD = "raised threshold"
_LONGEST_GAP_BORDER_S = 0.05
"""A detector's loss up to this long is ignored if it borders on a gap in all detectors."""
_SAA_REACH_S = 60
"""The detectors may go off this long before Fermi's flag for the South Atlantic Anomaly (SAA) is set, and come back
this long after it is cleared.
"""


class RaisedThreshold(NamedTuple):
    """Searched time in which a detector's energy threshold was raised, so that its lowest channels were left out."""

    detector: str
    threshold_kev: float
    times: Intervals


def _saa(unrecorded: Intervals, attitude: Attitude) -> Intervals:
    """Return the times lost to the SAA: the flagged passages, and each data gap that overlaps one and stays within
    `_SAA_REACH_S` of it.
    """
    flagged_s, near_s = (
        times.elapsed_s(unrecorded.stops) - times.elapsed_s(unrecorded.starts)
        for times in (attitude.saa, attitude.saa.padded(_SAA_REACH_S))
    )
    is_passage = (flagged_s > 0) & np.isclose(near_s, unrecorded.stops - unrecorded.starts)
    return attitude.saa | Intervals.of(unrecorded.starts[is_passage], unrecorded.stops[is_passage])


def _without_gap_borders(lost: Intervals, recorded: Intervals) -> Intervals:
    """Remove from one detector's lost times the brief intervals that border on a gap in all detectors.

    Such an interval is only the wait between that detector's last event and the gap, and no real loss.
    """
    at_gap = np.isin(lost.starts, recorded.starts) | np.isin(lost.stops, recorded.stops)
    is_own = ~at_gap | (lost.stops - lost.starts > _LONGEST_GAP_BORDER_S)
    return Intervals.of(lost.starts[is_own], lost.stops[is_own])


def _first_reasons(detector: str, lost: Intervals, reasons: dict[str, Intervals]) -> Losses:
    """Assign each lost time to the first of the `reasons` that covers it. A total of under 1 ms is dropped."""
    losses = {}
    for reason, times in reasons.items():
        if (explained := lost & times).total_s >= 1e-3:
            losses[detector, reason] = explained
        lost -= times
    return losses


def _losses(
    day: Intervals, searched: Intervals, saa_rises: Intervals, stream: EventStream, attitude: Attitude
) -> Losses:
    """Find the reason for every lost time: first for the times that were not searched at all, and then for each
    detector's gaps within the searched time.
    """
    outages: dict[str, Intervals] = {}
    for detector in stream.detectors:
        outages |= {reason: outages.get(reason, times) | times for reason, times in detector.outages.items()}
    # These are the times at which at least one detector was recording.
    recorded = reduce(or_, (detector.live for detector in stream.detectors), Intervals.of())
    reasons = {
        "no attitude (poshist or trigdat)": recorded - attitude.known,
        "rate ramp": saa_rises & recorded,
        # This is the only reason that remains for time that was recorded but not searched.
        "too short for a background": recorded,
        # A file's good times may continue through an SAA passage, which then looks like an outage. So the SAA is tried
        # first.
        "SAA": _saa(day - recorded, attitude),
        **outages,
        # The whole instrument's time is lost to bad files only where every detector's file is unreadable.
        "bad file": reduce(and_, [detector.unreadable for detector in stream.detectors] or [Intervals.of()]),
        "no TTE data": day,
    }
    losses = _first_reasons("all", day - searched, reasons)
    streams = {detector.detector: detector for detector in stream.detectors}
    for name in DETECTORS:
        # A detector without files gets an empty stream, so that all its time counts as "absent".
        own_stream = streams.get(name) or DetectorStream(name, [], BadFiles())
        lost = _without_gap_borders(searched - own_stream.live, recorded)
        losses |= _first_reasons(name, lost, {**own_stream.outages, "bad file": own_stream.unreadable, "absent": day})
    return losses


def _note(losses: Losses) -> str:
    """Summarize the losses in one line of text, listing together the detectors that have the same loss."""
    detectors_by_phrase: dict[str, list[str]] = {}
    for (detector, reason), times in losses.items():
        phrase = f"{reason}: {times.total_s:.{0 if times.total_s >= 10 else 3}f} s"
        names = detectors_by_phrase.setdefault(phrase, [])
        if detector != "all":
            names.append(detector)
    return "; ".join(f"{' '.join(names)} {phrase}".strip() for phrase, names in detectors_by_phrase.items())


def _threshold_note(raised: list[RaisedThreshold]) -> str:
    """Return the text that reports raised energy thresholds, or an empty string if there were none."""
    if not raised:
        return ""
    lowest, highest = (round(pick(each.threshold_kev for each in raised)) for pick in (min, max))
    return f"empty channels left out below {lowest if lowest == highest else f'{lowest}–{highest}'} keV"


def livetime_row(
    day: date,
    wanted: Intervals,
    searched: Intervals,
    saa_rises: Intervals,
    raised: list[RaisedThreshold],
    stream: EventStream,
    attitude: Attitude,
    bad_files: BadFiles,
) -> dict[str, Any]:
    """Build the live-time row for `wanted`, the part of a day that the config requests. Call it only after the stream
    has been read.
    """
    losses = _losses(wanted, searched, saa_rises, stream, attitude)
    for detector, _, times in raised:
        losses[detector, _RAISED_THRESHOLD] = losses.get((detector, _RAISED_THRESHOLD), times) | times
    file_errors = [f"{name}: {cause}" for name, cause in sorted(bad_files.items())]
    lost = [
        {"start_met": start_met, "stop_met": stop_met, "detector": detector, "reason": reason}
        for (detector, reason), times in losses.items()
        for start_met, stop_met in zip(times.starts, times.stops, strict=True)
    ]
    note = "; ".join(filter(None, [_note(losses), _threshold_note(raised), *file_errors]))
    return {"day": day, "livetime_s": searched.total_s, "note": note, "lost": lost, "bad_files": file_errors}
