"""An answer in plain words, fit for a circular."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Config

_HEADLINES = {
    "detected": "Detected",
    "upper_limit": "No burst",
    "occulted": "Occulted",
    "no_data": "No data",
}
_LEAST_STATED_PROBABILITY = 1e-6
_Row = Mapping[str, Any]


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows with None for each null."""
    names = list(table.columns)
    rows = np.where(table.notna().to_numpy(bool), table.to_numpy(object), None)
    return [dict(zip(names, row, strict=True)) for row in rows]


def _utc(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC"


def probability_text(probability: float) -> str:
    """With two digits. A very small one rests on a model alone, and its digits would claim too much."""
    return f"{probability:.2g}" if probability >= _LEAST_STATED_PROBABILITY else f"below {_LEAST_STATED_PROBABILITY:g}"


def _window(row: _Row) -> str:
    place = "the whole sky" if row["ra_deg"] is None else f"RA {row['ra_deg']:.3f}, Dec {row['dec_deg']:+.3f}"
    if row["source"]:
        place = f"{row['source']} ({place})"
    delay = f", after a dispersion delay of {row['dispersion_delay_s']:.3f} s" if row["dispersion_delay_s"] else ""
    return f"{_utc(row['time'])}{delay}, from -{row['before_s']:g} to +{row['after_s']:g} s, toward {place}"


def _with_errors(row: _Row, name: str, unit: str) -> str:
    if row[f"{name}_err_plus"] is None:
        return f"{row[name]:.3g} {unit}"
    return f"{row[name]:.3g} (+{row[f'{name}_err_plus']:.2g}, -{row[f'{name}_err_minus']:.2g}) {unit}"


def _band(band_kev: Any) -> str:
    return f"{band_kev[0]:g}-{band_kev[1]:g} keV"


def _burst_lines(row: _Row, config: Config) -> Iterator[tuple[str, str]]:
    if row["ra_max"] is not None:
        area = f"90% within {row['area90_deg2']:.3g} deg2, statistical"
        yield "position", f"RA {row['ra_max']:.1f}, Dec {row['dec_max']:+.1f} ({area}); class {row['classification']}"
    if row["position_probability"] is not None:
        yield "given position", f"{row['offset_deg']:.1f} deg away; probability {row['position_probability']:.3g}"
    if row["spectrum"]:
        yield "spectrum", row["spectrum"]
    if row["t90"] is not None:
        yield "T90", _with_errors(row, "t90", "s")
    if row["fluence"] is not None:
        yield "fluence", f"{_with_errors(row, 'fluence', 'erg/cm2')} in {_band(config.spectra.fluence_band_kev)}"
    if row["fit_note"]:
        yield "fit", row["fit_note"]
    yield "coincidence", f"probability {row['chance_coincidence']:.2g} of an unrelated transient in the window"


def _limit_lines(limits: list[dict[str, Any]], config: Config) -> Iterator[tuple[str, str]]:
    for spectrum in dict.fromkeys(each["spectrum"] for each in limits):
        own = [each for each in limits if each["spectrum"] == spectrum and each["fluence_limit"] is not None]
        if own:
            values = ", ".join(f"{each['fluence_limit']:.2g} ({each['duration']:g} s)" for each in own)
            label = f"{config.followup_search.confidence:.0%} limit, {spectrum}"
            yield label, f"{values} erg/cm2 in {_band(own[0]['band_kev'])}; {own[0]['model']}"


def answer_lines(row: _Row, limits: list[dict[str, Any]], config: Config) -> dict[str, str]:
    """Labelled lines for a row of `FOLLOWUPS`, given its rows of `FOLLOWUP_LIMITS`."""
    lines = {"answer": _HEADLINES[row["status"]]}
    if row["time"] is not None:
        lines["window"] = _window(row)
    if row["snr"] is not None:
        lag_s = (row["trigtime"] - row["time"]).total_seconds()
        boxcar = f"{row['duration']:g} s, at {_utc(row['trigtime'])} ({lag_s:+.3f} s)"
        # A trigger's own boxcar may be longer than the window, or lie outside it.
        joint = f"as trigger {row['trigger_id']}; in the window it is loudest in" if row.get("trigger_id") else "in"
        lines["loudest event"] = f"SNR {row['snr']:.1f} {joint} {boxcar}"
        basis = (
            f"for a ranking SNR of {row['ranking_snr']:.1f}, from {row['noise_from']}; "
            f"there were {row['n_like_windows']:.0f} like windows"
        )
        lines["false alarm"] = f"probability {probability_text(row['false_alarm_probability'])} ({basis})"
    if row["status"] == "detected":
        lines |= _burst_lines(row, config)
    lines |= _limit_lines(limits, config)
    if (row["n_bursts"] or 0) > (row["status"] == "detected"):
        lines["bursts"] = f"{row['n_bursts']:.0f} listed"
    if row["bat_snr"] is not None:
        chance = row["bat_false_alarm_probability"]
        lines["Swift/BAT"] = f"SNR {row['bat_snr']:.1f}" + (
            "" if chance is None else f", false-alarm probability {chance:.2g}"
        )
    elif row["bat_note"]:
        lines["Swift/BAT"] = row["bat_note"]
    return lines | ({"note": row["reason"]} if row["reason"] else {})


def summary_lines(table: pd.DataFrame, stacks: pd.DataFrame, max_false_alarm_probability: float) -> Iterator[str]:
    """A whole table's answers in a few lines, with every row that could not be used."""
    counts = table["status"].value_counts()
    statuses = ", ".join(f"{counts[status]:,} {status}" for status in _HEADLINES if status in counts)
    yield f"Follow-ups: {statuses or 'the table has no row'}."
    if "detected" in counts:
        by_chance = max_false_alarm_probability * table["snr"].count()
        yield f"  Noise alone would give {by_chance:.2g} detections among these windows."
    for row in plain_rows(table[table["status"] == "detected"].nsmallest(10, "false_alarm_probability")):
        chance = probability_text(row["false_alarm_probability"])
        yield f"  {row['name']}: SNR {row['snr']:.1f}, false-alarm probability {chance}"
    for row in plain_rows(stacks.dropna(subset="snr")):
        yield (
            f"  Stack of {row['n_stacked']} windows, {row['stack']}: false-alarm probability "
            f"{probability_text(row['false_alarm_probability'])}"
        )
    for row in plain_rows(table[table["reason"].fillna("").str.startswith("the row cannot be used")]):
        yield f"  {row['name']}: {row['reason']}"
