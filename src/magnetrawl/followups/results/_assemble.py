"""From the days' results to one answer for each row."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Config
from magnetrawl.followups.requests import CELLS_PER_S, FollowUpRequest
from magnetrawl.followups.results._exact_times import MET_COLUMNS
from magnetrawl.followups.results._gathered import RequestRows, with_ranking_snr
from magnetrawl.followups.results._text import plain_rows
from magnetrawl.followups.scan import answering_event, are_from_two_places, at_least_one
from magnetrawl.followups.stacking import STACK_SERIES, Member, stack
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
_WHOLE_SHARE = 0.99
_MARGINAL_FALSE_ALARM = 1e-3
_MOST_OTHERS_NAMED = 3
_Rows = list[dict[str, Any]]


def _asked(question: FollowUpRequest) -> dict[str, Any]:
    names = ("name", "time", "dispersion_delay_s", "before_s", "after_s", "ra_deg", "dec_deg", "source")
    exact = {"time_met": None if question.error else question.met, "source_caveat": source_caveat(question.source)}
    return {name: getattr(question, name) for name in names} | exact


def _with_leap_second(row: dict[str, Any]) -> dict[str, Any]:
    """Add the flag for a row with a time that its timestamp cannot hold."""
    times_met = [row[name] for name in MET_COLUMNS.values() if row.get(name) is not None]
    return row | {"in_leap_second": bool(in_leap_second(np.array(times_met)).any())}


def _in_leap_second_words(row: dict[str, Any]) -> Iterator[str]:
    for name, met_name in MET_COLUMNS.items():
        if row.get(met_name) is not None and in_leap_second(row[met_name]):
            yield f"{name} is {utc_text(row[met_name])}, in a leap second that only {met_name} can hold"


def _lost_to(found: RequestRows) -> str | None:
    causes = pd.Series([part["lost_to"] for part in found.day_windows]).dropna()
    return causes.mode().iloc[0] if len(causes) else None


def _unsearched(found: RequestRows) -> dict[str, Any]:
    if found.request.error:
        return {"status": "no_data", "reason": f"the row cannot be used: {found.request.error}"}
    if any(part["occulted_s"] for part in found.day_windows):
        return {"status": "occulted", "reason": "the position was behind the Earth", "searched_s": 0.0}
    vetoed = next(filter(None, (part["vetoed"] for part in found.day_windows)), None)
    reason = f"vetoed events fill the window: {vetoed}" if vetoed else _lost_to(found)
    return {"status": "no_data", "reason": reason or "bursts just outside the window mask it", "searched_s": 0.0}


def _air_columns(found: RequestRows, config: Config) -> dict[str, Any]:
    """Say what the limits toward a position took the air to absorb. An earlier release stored nothing of it."""
    parts = [part for part in found.day_windows if part.get("air_transmission") is not None]
    if not parts:
        return {}
    share = np.average([part["air_transmission"] for part in parts], weights=[part["searched_s"] for part in parts])
    return {"air_transmission": share, "through_air": bool(1 - share > config.spectra.max_air_loss)}


def _air_text(answer: dict[str, Any]) -> str:
    opening, share = "air at the Earth's limb absorbed", answer["air_transmission"]
    if answer["status"] != "detected":
        return f"{opening} up to {1 - share:.0%} of a magnetar burst's fluence, which the limits allow for"
    if share is None or answer["fluence"] is None:
        return f"{opening} part of it"
    error = answer["fluence_err_systematic"] / abs(answer["fluence"])
    return f"{opening} part of it, so the fluence is raised by a factor of {1 / share:.2f} and uncertain by {error:.0%}"


def _qualifications(found: RequestRows, answer: dict[str, Any]) -> Iterator[str]:
    if found.request.caveat:
        yield found.request.caveat
    window_s = found.request.before_s + found.request.after_s
    if found.searched_s < _WHOLE_SHARE * window_s - 1 / CELLS_PER_S:
        hidden = ["the position was behind the Earth"] if any(part["occulted_s"] for part in found.day_windows) else []
        causes = ", or ".join(filter(None, [*hidden, _lost_to(found)]))
        yield f"only {found.searched_s / window_s:.0%} of the window was searched: in the rest {causes}"
    if vetoed := next(filter(None, (part["vetoed"] for part in found.day_windows)), None):
        yield f"vetoed: {vetoed}"
    if answer.get("through_air"):
        yield _air_text(answer)
    if answer["status"] != "detected":
        return
    if answer["false_alarm_probability"] > _MARGINAL_FALSE_ALARM:
        yield f"marginal: noise gives this in 1 of {1 / answer['false_alarm_probability']:.0f} such windows"
    if answer["busy"]:
        yield f"probably no burst, but {answer['busy']}".rstrip(".")
    if answer.get("fit_is_poor"):
        yield "the spectral fit is poor"
    if answer.get("fluence_is_lower_limit"):
        yield "the fluence is a lower limit" + (
            ", because it may have saturated the telemetry" if answer["saturated"] else ""
        )
    if answer["position_probability"] is not None and answer["position_probability"] < 0.5:
        yield f"probably not from the given position, which lies {answer['offset_deg']:.0f}° from its own"
        yield "it would hide a fainter burst from there at the same moment"


def _other_sources(found: RequestRows, answer: dict[str, Any], others: _Rows) -> Iterator[str]:
    for other in others[:_MOST_OTHERS_NAMED]:
        yield (
            f"another burst, of SNR {other['snr']:.1f} at {other['met'] - found.request.met:+.3f} s, "
            f"came from elsewhere, {other['offset_deg']:.0f}° from the given position"
        )
    if len(others) > _MOST_OTHERS_NAMED:
        yield f"so did {len(others) - _MOST_OTHERS_NAMED} more"
    if answer.get("is_blended"):
        yield "it runs into a burst from another place, so its fluence and duration may be off beyond their errors"


def _event_columns(found: RequestRows, event: dict[str, Any]) -> dict[str, Any]:
    own = {name: value for name, value in event.items() if name in FOLLOWUP_BURSTS.names}
    return own | {
        "trigtime": utc_from_met(event["met"]),
        "false_alarm_probability": found.false_alarm_probability(event),
    }


def _limit_rows(found: RequestRows, config: Config) -> _Rows:
    """Each spectrum for each duration in turn."""
    is_sky = found.request.direction is None
    stored = (part for part in found.day_windows if part["sensitivity"] is not None)
    sensitivity = Sensitivity.joined(
        [Sensitivity.of_row(part, 12 * LIMIT_NSIDE**2 if is_sky else 1) for part in stored]
    )
    snr, settings = max(event["ranking_snr"] for event in found.candidates), config.followup_search
    # The vetoes take one in twenty of the bursts near a limit.
    snr = max(snr, *(part.get("doubtful_snr") or 0 for part in found.day_windows))
    limits = limits_erg_cm2(sensitivity, snr, settings, by_pixel=False)
    maps = limits_erg_cm2(sensitivity, snr, settings, by_pixel=True) if is_sky else None
    return [
        {
            "spectrum": spectrum.name,
            "model": spectrum.description,
            "duration": duration_s,
            "band_kev": spectrum.band_kev or config.spectra.fluence_band_kev,
            "fluence_limit": limits[row, place],
            "skymap": None if maps is None else maps[:, row, place].astype("f4"),
        }
        for row, spectrum in enumerate(LIMIT_SPECTRA)
        for place, duration_s in enumerate(LIMIT_DURATIONS_S)
    ]


def _chance_coincidence(found: RequestRows, config: Config) -> float:
    """Other bursts count whether they lie in the window or around it, so a wider window never has a lower chance."""
    others = sum(part["nearby_bursts"] for part in found.day_windows) - (found.candidates[0].get("own_bursts") or 0)
    nearby_hz = max(others, 0) / sum(part["nearby_s"] for part in found.day_windows)
    return at_least_one(found.searched_s * (config.followup_search.unrelated_per_day / _DAY_S + nearby_hz))


def _answer(found: RequestRows, config: Config) -> tuple[dict[str, Any], _Rows, _Rows]:
    """The row of `FOLLOWUPS`, and those of its bursts and its limits."""
    settings = config.followup_search
    if not found.candidates:
        return _unsearched(found), [], []
    detected = [
        each for each in found.candidates if found.false_alarm_probability(each) < settings.max_false_alarm_probability
    ]
    direction, others = found.request.direction, []
    if detected and direction is not None:
        own = answering_event(detected, direction)
        others = [each for each in detected if are_from_two_places(own, each, direction)]
        found = found._replace(candidates=[own, *(each for each in found.candidates if each is not own)])
    events = [_event_columns(found, event) for event in found.candidates]
    is_detected = events[0]["false_alarm_probability"] < settings.max_false_alarm_probability
    bursts = [
        event
        for event in sorted(events, key=lambda each: each["met"])
        if event["false_alarm_probability"] < settings.max_false_alarm_probability
        or event["false_alarms_per_day"] < settings.max_false_alarms_per_day
    ]
    answer = events[0] | {
        "status": "detected" if is_detected else "upper_limit",
        "searched_s": found.searched_s,
        "n_like_windows": sum(part["n_like_windows"] for part in found.day_windows),
        "n_bursts": len(bursts),
    }
    limits = [] if is_detected else _limit_rows(found, config)
    if is_detected:
        answer["chance_coincidence"] = _chance_coincidence(found, config)
        answer["n_from_elsewhere"] = None if direction is None else len(others)
    else:
        answer |= _air_columns(found, config)
        answer["fluence_limit"] = limits[HEADLINE[0] * len(LIMIT_DURATIONS_S) + HEADLINE[1]]["fluence_limit"]
    reasons = [*_qualifications(found, answer), *_other_sources(found, answer, others)]
    return answer | {"reason": "; ".join(reasons) or None}, bursts, limits


def _in_bat(found: RequestRows, met: float | None) -> dict[str, Any]:
    """Of a window of several days, the day of the answer's event."""
    if not found.bat_rates:
        return {}
    day = found.candidate_at(met)["day"] if found.candidates else found.bat_rates[0]["day"]
    row = next((each for each in found.bat_rates if each["day"] == day), found.bat_rates[0])
    return {name: value for name, value in row.items() if name.startswith("bat_")}


def _stack_name(question: FollowUpRequest) -> str | None:
    if question.stack or question.source or question.direction is None:
        return question.stack or question.source
    return f"RA {question.ra_deg:.3f}, Dec {question.dec_deg:+.3f}"


def _members(group: list[RequestRows]) -> list[Member]:
    """Windows that overlap share their noise, so only the first of them counts."""
    members, taken_until_met = [], -np.inf
    for found in sorted((each for each in group if each.day_windows), key=lambda each: each.request.window.starts[0]):
        pieces = [part["stack_series"] for part in found.day_windows if part["stack_series"] is not None]
        if pieces and found.request.window.starts[0] >= taken_until_met - 1 / CELLS_PER_S:
            series = np.sum(pieces, 0, dtype=float).reshape(len(STACK_SERIES), -1)
            members.append(Member(series, -round(found.request.before_s * CELLS_PER_S)))
            taken_until_met = found.request.window.stops[0]
    return members


def _stack_rows(gathered: list[RequestRows], statuses: list[str], config: Config) -> Iterator[dict[str, Any]]:
    rows_of = defaultdict(list)
    for row, found in enumerate(gathered):
        if name := _stack_name(found.request):
            rows_of[name].append(row)
    for name, rows in rows_of.items():
        if len(rows) < 2:
            continue
        members = _members([gathered[row] for row in rows])
        detected = sum(statuses[row] == "detected" for row in rows)
        counts = {"stack": name, "n_rows": len(rows), "n_stacked": len(members), "n_detected": detected}
        if len(members) < 2:
            yield counts | {"reason": "it needs two searched windows with a position, of 20 s at most, that lie apart"}
        else:
            yield counts | stack(members, config.followup_search, generator(config.seed, "stack", name))


@dataclass(frozen=True)
class FollowUpTables:
    """The tables `FOLLOWUPS`, `FOLLOWUP_BURSTS`, `FOLLOWUP_LIMITS` and `FOLLOWUP_STACKS`."""

    table: pd.DataFrame
    bursts: pd.DataFrame
    limits: pd.DataFrame
    stacks: pd.DataFrame

    def of_row(self, place: int) -> tuple[dict[str, Any], _Rows, _Rows]:
        """A row's answer, its bursts and its limits, with None for each null."""
        bursts, limits = (plain_rows(table[table["row"] == place]) for table in (self.bursts, self.limits))
        return plain_rows(with_ranking_snr(self.table.iloc[[place]]))[0], bursts, limits


def assemble_results(gathered: list[RequestRows], config: Config, recent_days: Collection[str] = ()) -> FollowUpTables:
    """Join each question's days, and stack those that belong together. Files of `recent_days` may still come."""
    rows, bursts, limits = [], [], []
    for place, found in enumerate(gathered):
        own, own_bursts, own_limits = _answer(found, config)
        if any(part["lost_to"] and str(part["day"]) in recent_days for part in found.day_windows):
            own["reason"] = "; ".join(filter(None, [own["reason"], "its files may not be there yet"]))
        row = _with_leap_second(_asked(found.request) | own | _in_bat(found, own.get("met")))
        rows.append(row | {"reason": "; ".join(filter(None, [row["reason"], *_in_leap_second_words(row)])) or None})
        whose = {"row": place, "name": found.request.name}
        bursts += [whose | _with_leap_second(each) for each in own_bursts]
        limits += [whose | each for each in own_limits]
    stacks = list(_stack_rows(gathered, [str(row["status"]) for row in rows], config))
    return FollowUpTables(
        FOLLOWUPS.to_frame(rows),
        FOLLOWUP_BURSTS.to_frame(bursts),
        FOLLOWUP_LIMITS.to_frame(limits),
        FOLLOWUP_STACKS.to_frame(stacks),
    )
