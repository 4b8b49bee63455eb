"""The columns of a fit's position, start time and goodness, and the warnings that go into its `fit_note`.

The goodness is a p-value: the probability of so poor a fit if the model is right. The window is the time interval that
is fitted.
"""

from collections.abc import Iterator
from typing import Any

from magnetrawl.catalog.fitting import BurstCounts
from magnetrawl.catalog.position import Directions
from magnetrawl.config import Spectra
from magnetrawl.records import Cutout, FitRequest
from magnetrawl.sky import ra_dec_deg
from magnetrawl.timing import utc_from_met

SATURATED = "it may have saturated the telemetry, so the fluence is a lower limit and T90 may be too long"
_TOO_BRIEF = "it is too brief and bright for its dead time to be measured, so the fluence is a lower limit"
_RAISED_THRESHOLD = "a lit detector had a raised threshold, so the soft end of the fluence rests on the model"
_SHADED = "left out for counting too little beside the other detectors, as if shaded: {}"
_OBLIQUE = "no fitted detector faces the source, so the response may be far off"
_MOVED = "its position was behind the Earth, so the part of its error region above the limb was fitted"
_POOR = (
    "poor fit: the model and the detectors' counts disagree (goodness {goodness:.2g}, and {worst_detector_goodness:.2g}"
    " in {worst_detector}), so the errors may be too small"
)


def position_columns(request: FitRequest, directions: Directions) -> dict[str, Any]:
    """Return the columns of the position that was fitted, and of its error."""
    # If the Earth hid the requested position, the fit moved to a direction above the Earth's limb.
    ra_deg, dec_deg = ra_dec_deg(directions.centre) if directions.is_moved else (request.ra_deg, request.dec_deg)
    position = {"fit_position": request.position_from, "fit_ra": float(ra_deg), "fit_dec": float(dec_deg)}
    return position | {"fit_position_error": directions.radius_deg}


def start_columns(cutout: Cutout, window_s: tuple[float, float], fit: dict[str, Any]) -> dict[str, Any]:
    """Return the start of T90, from the trigger and in UTC. In `fit` it is measured from the start of the window."""
    if fit.get("t90_start") is None:
        return {"start_time": None}
    start_s = window_s[0] + fit["t90_start"]
    return {"t90_start": start_s, "start_time": utc_from_met(cutout.met + start_s)}


def goodness_columns(detectors: list[str], fit: dict[str, Any], settings: Spectra) -> dict[str, Any]:
    """Return the columns of the best model's goodness of fit, overall and for each detector."""
    by_detector = fit["detector_goodness"]
    # The worst detector's p-value is multiplied by the number of detectors, since each is a separate trial.
    lowest = min(fit["goodness"], len(detectors) * by_detector.min())
    return {
        "goodness": fit["goodness"],
        "fit_is_poor": bool(lowest < settings.min_goodness),
        "detector_goodness": by_detector.tolist(),
        "worst_detector": detectors[by_detector.argmin()],
        "worst_detector_goodness": float(by_detector.min()),
    }


def warning_notes(data: BurstCounts, row: dict[str, Any]) -> Iterator[str]:
    """Yield the warnings about saturation, dead time, a poor fit, the detectors and the position."""
    if row["window_is_saturated"]:
        yield SATURATED
    if data.binned.has_unresolved_dead_time:
        yield _TOO_BRIEF
    if row["fit_is_poor"]:
        yield _POOR.format(**row)
    # `first_channel` is above 0 if the detector's low-energy threshold was raised, so that it missed soft photons.
    if any(data.cutout.events[name].first_channel for name in data.detectors):
        yield _RAISED_THRESHOLD
    if data.choice.shaded:
        yield _SHADED.format(", ".join(data.choice.shaded))
    if data.choice.is_oblique:
        yield _OBLIQUE
    if data.directions.is_moved:
        yield _MOVED
