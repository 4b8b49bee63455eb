"""Join the days' output into one result for each follow-up request. This is the last step of a follow-up.

It decides each request's status, computes the upper limits and the stacks, and writes the caveats in the column
`reason`.

A request's (on-source) window is the time interval in which the user asked to look for a burst, and a candidate is a
peak of the SNR in that window. A stack is the sum of several requests' windows. The columns call the off-source
windows, which measure the noise, `like_windows`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Config
from magnetrawl.followups.requests import TIME_BINS_PER_S, FollowUpRequest
from magnetrawl.followups.results._exact_times import MET_COLUMNS
from magnetrawl.followups.results._request_rows import RequestRows, with_ranking_snr
from magnetrawl.followups.results._text import plain_rows
from magnetrawl.followups.scan import are_from_two_positions, at_least_one, reported_candidate
from magnetrawl.followups.stacking import STACK_SERIES, StackedWindow, stack
from magnetrawl.followups.upper_limits import (
    HEADLINE,
    LIMIT_DURATIONS_S,
    LIMIT_NSIDE,
    LIMIT_SPECTRA,
    Sensitivity,
    limits_erg_cm2,
)
from magnetrawl.sources import source_caveat
from magnetrawl.stats import generator
from magnetrawl.tables import FOLLOWUP_BURSTS, FOLLOWUP_LIMITS, FOLLOWUP_STACKS, FOLLOWUPS
from magnetrawl.timing import in_leap_second, utc_from_met, utc_text

_DAY_S = 86400
_MIN_COMPLETE_FRACTION = 0.99
"""If less than this fraction of an on-source window was searched, the result says so."""
_MARGINAL_FALSE_ALARM = 1e-3
"""A detection with a higher false-alarm probability is called marginal."""
_MAX_OTHERS_NAMED = 3
"""At most this many bursts from other positions are described in a result's `reason`."""
_Rows = list[dict[str, Any]]


def _request_columns(request: FollowUpRequest) -> dict[str, Any]:
    """Return the columns of `FOLLOWUPS` that repeat the request."""
    names = ("name", "time", "dispersion_delay_s", "before_s", "after_s", "ra_deg", "dec_deg", "source")
    # `source_caveat` says why a source that is listed as a magnetar may not be one.
    exact = {"time_met": None if request.error else request.met, "source_caveat": source_caveat(request.source)}
    return {name: getattr(request, name) for name in names} | exact


def _with_leap_second(row: dict[str, Any]) -> dict[str, Any]:
    """Return the row with the flag `in_leap_second`, which is true if any of its times lies in a leap second."""
    times_met = [row[name] for name in MET_COLUMNS.values() if row.get(name) is not None]
    return row | {"in_leap_second": bool(in_leap_second(np.array(times_met)).any())}


def _leap_second_notes(row: dict[str, Any]) -> Iterator[str]:
    """Yield a note with the exact UTC of each of a row's times that lies in a leap second."""
    for name, met_name in MET_COLUMNS.items():
        if row.get(met_name) is not None and in_leap_second(row[met_name]):
            yield f"{name} is {utc_text(row[met_name])}, in a leap second that only {met_name} can hold"


def _main_cause_of_loss(stored: RequestRows) -> str | None:
    """Return the most common reason, among a window's days, why part of it was not searched, or None."""
    causes = pd.Series([day_row["lost_to"] for day_row in stored.day_windows]).dropna()
    return causes.mode().iloc[0] if len(causes) else None


def _unsearched_columns(stored: RequestRows) -> dict[str, Any]:
    """Return the status and the reason for a request whose window has no candidate at all."""
    if stored.request.error:
        return {"status": "no_data", "reason": f"the row cannot be used: {stored.request.error}"}
    if any(day_row["occulted_s"] for day_row in stored.day_windows):
        return {"status": "occulted", "reason": "the position was behind the Earth", "searched_s": 0.0}
    vetoed = next(filter(None, (day_row["vetoed"] for day_row in stored.day_windows)), None)
    reason = f"vetoed events fill the window: {vetoed}" if vetoed else _main_cause_of_loss(stored)
    return {"status": "no_data", "reason": reason or "bursts just outside the window mask it", "searched_s": 0.0}


def _atmosphere_columns(stored: RequestRows, config: Config) -> dict[str, Any]:
    """Return the atmospheric transmission that the limits assumed. Days from an earlier release lack it."""
    day_rows = [day_row for day_row in stored.day_windows if day_row.get("air_transmission") is not None]
    if not day_rows:
        return {}
    transmission = np.average(
        [day_row["air_transmission"] for day_row in day_rows], weights=[day_row["searched_s"] for day_row in day_rows]
    )
    return {"air_transmission": transmission, "through_air": bool(1 - transmission > config.spectra.max_air_loss)}


def _atmosphere_note(result: dict[str, Any]) -> str:
    """Describe in words how absorption by the atmosphere affects a result's fluence or upper limits."""
    opening, transmission = "air at the Earth's limb absorbed", result["air_transmission"]
    if result["status"] != "detected":
        return f"{opening} up to {1 - transmission:.0%} of a magnetar burst's fluence, which the limits allow for"
    if transmission is None or result["fluence"] is None:
        return f"{opening} part of it"
    error = result["fluence_err_systematic"] / abs(result["fluence"])
    factor = 1 / transmission
    return f"{opening} part of it, so the fluence is raised by a factor of {factor:.2f} and uncertain by {error:.0%}"


def _caveats(stored: RequestRows, result: dict[str, Any]) -> Iterator[str]:
    """Yield each warning that a reader needs before quoting a result, for the column `reason`."""
    if stored.request.caveat:
        yield stored.request.caveat
    window_s = stored.request.before_s + stored.request.after_s
    if stored.searched_s < _MIN_COMPLETE_FRACTION * window_s - 1 / TIME_BINS_PER_S:
        hidden = (
            ["the position was behind the Earth"]
            if any(day_row["occulted_s"] for day_row in stored.day_windows)
            else []
        )
        causes = ", or ".join(filter(None, [*hidden, _main_cause_of_loss(stored)]))
        yield f"only {stored.searched_s / window_s:.0%} of the window was searched: in the rest {causes}"
    if vetoed := next(filter(None, (day_row["vetoed"] for day_row in stored.day_windows)), None):
        yield f"vetoed: {vetoed}"
    if result.get("through_air"):
        yield _atmosphere_note(result)
    if result["status"] != "detected":
        return
    if result["false_alarm_probability"] > _MARGINAL_FALSE_ALARM:
        yield f"marginal: noise gives this in 1 of {1 / result['false_alarm_probability']:.0f} such windows"
    # `busy` describes the high activity, such as a solar flare, in which the candidate lies.
    if result["busy"]:
        yield f"probably no burst, but {result['busy']}".rstrip(".")
    if result.get("fit_is_poor"):
        yield "the spectral fit is poor"
    if result.get("fluence_is_lower_limit"):
        yield "the fluence is a lower limit" + (
            ", because it may have saturated the telemetry" if result["saturated"] else ""
        )
    if result["position_probability"] is not None and result["position_probability"] < 0.5:
        yield f"probably not from the given position, which lies {result['offset_deg']:.0f}° from its own"
        yield "it would hide a fainter burst from there at the same moment"


def _other_source_notes(stored: RequestRows, result: dict[str, Any], others: _Rows) -> Iterator[str]:
    """Yield a note on each detected burst in the window that came from another position."""
    for other in others[:_MAX_OTHERS_NAMED]:
        yield (
            f"another burst, of SNR {other['snr']:.1f} at {other['met'] - stored.request.met:+.3f} s, "
            f"came from elsewhere, {other['offset_deg']:.0f}° from the given position"
        )
    if len(others) > _MAX_OTHERS_NAMED:
        yield f"so did {len(others) - _MAX_OTHERS_NAMED} more"
    # A blended burst shares its trigger with a burst from another position.
    if result.get("is_blended"):
        yield "it runs into a burst from another place, so its fluence and duration may be off beyond their errors"


def _candidate_columns(stored: RequestRows, candidate: dict[str, Any]) -> dict[str, Any]:
    """Return a candidate's columns of `FOLLOWUP_BURSTS`, with its false-alarm probability in the whole window."""
    columns = {name: value for name, value in candidate.items() if name in FOLLOWUP_BURSTS.names}
    return columns | {
        "trigtime": utc_from_met(candidate["met"]),
        "false_alarm_probability": stored.false_alarm_probability(candidate),
    }


def _limit_rows(stored: RequestRows, config: Config) -> _Rows:
    """Return a request's rows of `FOLLOWUP_LIMITS`: every duration for the first spectrum, then for the next."""
    is_sky = stored.request.direction is None
    with_sensitivity = (day_row for day_row in stored.day_windows if day_row["sensitivity"] is not None)
    sensitivity = Sensitivity.joined(
        # A search of the whole sky stored one direction for each of the 12·nside² HEALPix pixels.
        [Sensitivity.of_row(day_row, 12 * LIMIT_NSIDE**2 if is_sky else 1) for day_row in with_sensitivity]
    )
    snr, settings = max(candidate["ranking_snr"] for candidate in stored.candidates), config.followup_search
    # The vetoes reject about one in twenty real bursts near the limit, so the limit must also allow for a faint vetoed
    # candidate.
    snr = max(snr, *(day_row.get("doubtful_snr") or 0 for day_row in stored.day_windows))
    limits = limits_erg_cm2(sensitivity, snr, settings, by_pixel=False)
    maps = limits_erg_cm2(sensitivity, snr, settings, by_pixel=True) if is_sky else None
    return [
        {
            "spectrum": spectrum.name,
            "model": spectrum.description,
            "duration": duration_s,
            "band_kev": spectrum.band_kev or config.spectra.fluence_band_kev,
            "fluence_limit": limits[row, index],
            "skymap": None if maps is None else maps[:, row, index].astype("f4"),
        }
        for row, spectrum in enumerate(LIMIT_SPECTRA)
        for index, duration_s in enumerate(LIMIT_DURATIONS_S)
    ]


def _chance_coincidence(stored: RequestRows, config: Config) -> float:
    """Return the probability that a real but unrelated transient falls in the searched time.

    Other bursts raise the assumed rate whether they lie inside the window or around it, so a wider window never has a
    lower probability.
    """
    # The unvetoed triggers in and around the window, without those that are the reported burst itself.
    others = sum(day_row["nearby_bursts"] for day_row in stored.day_windows) - (
        stored.candidates[0].get("own_bursts") or 0
    )
    nearby_hz = max(others, 0) / sum(day_row["nearby_s"] for day_row in stored.day_windows)
    return at_least_one(stored.searched_s * (config.followup_search.unrelated_per_day / _DAY_S + nearby_hz))


def _result_rows(stored: RequestRows, config: Config) -> tuple[dict[str, Any], _Rows, _Rows]:
    """Return a request's measured columns of `FOLLOWUPS`, and the rows of its bursts and of its upper limits."""
    settings = config.followup_search
    if not stored.candidates:
        return _unsearched_columns(stored), [], []
    detected = [
        candidate
        for candidate in stored.candidates
        if stored.false_alarm_probability(candidate) < settings.max_false_alarm_probability
    ]
    direction, others = stored.request.direction, []
    # If bursts of two sources were detected, put first the one from the requested position, even if it is fainter.
    if detected and direction is not None:
        reported = reported_candidate(detected, direction)
        others = [candidate for candidate in detected if are_from_two_positions(reported, candidate, direction)]
        stored = stored._replace(
            candidates=[reported, *(candidate for candidate in stored.candidates if candidate is not reported)]
        )
    candidates = [_candidate_columns(stored, candidate) for candidate in stored.candidates]
    is_detected = candidates[0]["false_alarm_probability"] < settings.max_false_alarm_probability
    # A candidate is listed if it is significant in this window, or if noise rarely gives its SNR in a whole day.
    bursts = [
        candidate
        for candidate in sorted(candidates, key=lambda candidate: candidate["met"])
        if candidate["false_alarm_probability"] < settings.max_false_alarm_probability
        or candidate["false_alarms_per_day"] < settings.max_false_alarms_per_day
    ]
    result = candidates[0] | {
        "status": "detected" if is_detected else "upper_limit",
        "searched_s": stored.searched_s,
        "n_like_windows": sum(day_row["n_like_windows"] for day_row in stored.day_windows),
        "n_bursts": len(bursts),
    }
    limits = [] if is_detected else _limit_rows(stored, config)
    if is_detected:
        result["chance_coincidence"] = _chance_coincidence(stored, config)
        result["n_from_elsewhere"] = None if direction is None else len(others)
    else:
        result |= _atmosphere_columns(stored, config)
        # `HEADLINE` has the indices of the spectrum and the duration of the quoted limit: a magnetar burst of 0.1 s.
        result["fluence_limit"] = limits[HEADLINE[0] * len(LIMIT_DURATIONS_S) + HEADLINE[1]]["fluence_limit"]
    reasons = [*_caveats(stored, result), *_other_source_notes(stored, result, others)]
    return result | {"reason": "; ".join(reasons) or None}, bursts, limits


def _bat_columns(stored: RequestRows, met: float | None) -> dict[str, Any]:
    """Return the Swift/BAT columns. For a window of several days, they are from the reported candidate's day."""
    if not stored.bat_rates:
        return {}
    day = stored.candidate_at(met)["day"] if stored.candidates else stored.bat_rates[0]["day"]
    row = next((day_row for day_row in stored.bat_rates if day_row["day"] == day), stored.bat_rates[0])
    return {name: value for name, value in row.items() if name.startswith("bat_")}


def _stack_name(request: FollowUpRequest) -> str | None:
    """Return the name of a request's stack: its own label, or else its source or position. None means no stack."""
    if request.stack or request.source or request.direction is None:
        return request.stack or request.source
    return f"RA {request.ra_deg:.3f}, Dec {request.dec_deg:+.3f}"


def _windows_to_stack(group: list[RequestRows]) -> list[StackedWindow]:
    """Return the windows of a group that enter its stack. Of windows that overlap, and so share noise, one is used."""
    windows, taken_until_met = [], -np.inf
    for stored in sorted(
        (stored for stored in group if stored.day_windows), key=lambda stored: stored.request.window.starts[0]
    ):
        pieces = [day_row["stack_series"] for day_row in stored.day_windows if day_row["stack_series"] is not None]
        if pieces and stored.request.window.starts[0] >= taken_until_met - 1 / TIME_BINS_PER_S:
            # A window across midnight has one piece for each day, which is zero outside that day.
            series = np.sum(pieces, 0, dtype=float).reshape(len(STACK_SERIES), -1)
            windows.append(StackedWindow(series, -round(stored.request.before_s * TIME_BINS_PER_S)))
            taken_until_met = stored.request.window.stops[0]
    return windows


def _stack_rows(stored_rows: list[RequestRows], statuses: list[str], config: Config) -> Iterator[dict[str, Any]]:
    """Yield a row of `FOLLOWUP_STACKS` for each stack name that at least two requests share."""
    rows_of = defaultdict(list)
    for row, stored in enumerate(stored_rows):
        if name := _stack_name(stored.request):
            rows_of[name].append(row)
    for name, rows in rows_of.items():
        if len(rows) < 2:
            continue
        windows = _windows_to_stack([stored_rows[row] for row in rows])
        detected = sum(statuses[row] == "detected" for row in rows)
        counts = {"stack": name, "n_rows": len(rows), "n_stacked": len(windows), "n_detected": detected}
        if len(windows) < 2:
            yield counts | {"reason": "it needs two searched windows with a position, of 20 s at most, that lie apart"}
        else:
            yield counts | stack(windows, config.followup_search, generator(config.seed, "stack", name))


@dataclass(frozen=True)
class FollowUpTables:
    """The four tables of results for a list of follow-up requests."""

    table: pd.DataFrame
    """The table `FOLLOWUPS`, with one row for each request."""
    bursts: pd.DataFrame
    """The table `FOLLOWUP_BURSTS`, with every significant candidate of every window."""
    limits: pd.DataFrame
    """The table `FOLLOWUP_LIMITS`, with the upper limits of the searched windows that have no detection."""
    stacks: pd.DataFrame
    """The table `FOLLOWUP_STACKS`, with one row for each group of stacked windows."""

    def of_row(self, index: int) -> tuple[dict[str, Any], _Rows, _Rows]:
        """Return the result, the bursts and the limits of the request with this index, with None for each null."""
        bursts, limits = (plain_rows(table[table["row"] == index]) for table in (self.bursts, self.limits))
        return plain_rows(with_ranking_snr(self.table.iloc[[index]]))[0], bursts, limits


def assemble_results(
    stored_rows: list[RequestRows], config: Config, recent_days: Collection[str] = ()
) -> FollowUpTables:
    """Join each request's days into one result, and stack the windows that belong together.

    Parameters
    ----------
    stored_rows
        The rows that the days' jobs stored for each request, as `rows_by_request` returns them.
    config
        The run's settings, of which `followup_search`, `spectra` and `seed` are used.
    recent_days
        The days, as YYYY-MM-DD, whose files may not all have reached the archive. A result that lacks data on such a
        day says so.

    Returns
    -------
    FollowUpTables
        The results, the bursts, the upper limits and the stacks.
    """
    rows, bursts, limits = [], [], []
    for index, stored in enumerate(stored_rows):
        result, request_bursts, request_limits = _result_rows(stored, config)
        if any(day_row["lost_to"] and str(day_row["day"]) in recent_days for day_row in stored.day_windows):
            result["reason"] = "; ".join(filter(None, [result["reason"], "its files may not be there yet"]))
        row = _with_leap_second(_request_columns(stored.request) | result | _bat_columns(stored, result.get("met")))
        rows.append(row | {"reason": "; ".join(filter(None, [row["reason"], *_leap_second_notes(row)])) or None})
        identity = {"row": index, "name": stored.request.name}
        bursts += [identity | _with_leap_second(each) for each in request_bursts]
        limits += [identity | each for each in request_limits]
    stacks = list(_stack_rows(stored_rows, [str(row["status"]) for row in rows], config))
    return FollowUpTables(
        FOLLOWUPS.to_frame(rows),
        FOLLOWUP_BURSTS.to_frame(bursts),
        FOLLOWUP_LIMITS.to_frame(limits),
        FOLLOWUP_STACKS.to_frame(stacks),
    )
