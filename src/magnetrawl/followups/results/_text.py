"""An answer in plain words, fit for a circular."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Config
from magnetrawl.followups.results._exact_times import met_of, seconds_after
from magnetrawl.tables import PEAK_FLUXES
from magnetrawl.timing import utc_text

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


def _utc(row: _Row, name: str) -> str:
    return f"{utc_text(met_of(row, name))} UTC"


def probability_text(probability: float) -> str:
    """With two digits. A very small one rests on a model alone, and its digits would claim too much."""
    return f"{probability:.2g}" if probability >= _LEAST_STATED_PROBABILITY else f"below {_LEAST_STATED_PROBABILITY:g}"


def _window(row: _Row) -> str:
    place = "the whole sky" if row["ra_deg"] is None else f"RA {row['ra_deg']:.3f}, Dec {row['dec_deg']:+.3f}"
    if row["source"]:
        place = f"{row['source']} ({place})"
    return f"{_utc(row, 'time')}, from -{row['before_s']:g} to +{row['after_s']:g} s, toward {place}"


def _asked_lines(row: _Row) -> Iterator[tuple[str, str]]:
    if delay_s := row["dispersion_delay_s"]:
        given = f"{utc_text(met_of(row, 'time') + delay_s)} UTC as given"
        yield "time", f"{given}; {_utc(row, 'time')} after a dispersion delay of {delay_s:.3f} s is taken off"
    yield "window", _window(row)
    if row.get("source_caveat"):
        yield "source", row["source_caveat"]


def _with_errors(row: _Row, name: str, unit: str) -> str:
    if row[f"{name}_err_plus"] is None:
        return f"{row[name]:.3g} {unit}"
    return f"{row[name]:.3g} (+{row[f'{name}_err_plus']:.2g}, -{row[f'{name}_err_minus']:.2g}) {unit}"


def _band(band_kev: Any) -> str:
    return f"{band_kev[0]:g}-{band_kev[1]:g} keV"


def _position_lines(row: _Row) -> Iterator[tuple[str, str]]:
    if row["ra_max"] is None:
        return
    best, area90_deg2 = f"RA {row['ra_max']:.1f}, Dec {row['dec_max']:+.1f}", row["area90_deg2"]
    statistical = f"{area90_deg2:.3g} deg2" if area90_deg2 < 100 else f"{area90_deg2:.0f} deg2"
    if row.get("area90_total_deg2") is None:
        yield "position", f"{best} (90% within {statistical}, statistical)"
    else:
        radii = f"{row['radius68_total_deg']:.1f} deg (68%) and {row['radius90_total_deg']:.1f} deg (90%)"
        yield "position", f"{best}, within {radii}, with the systematic error"
        yield "90% area", f"{row['area90_total_deg2']:.0f} deg2; the statistical error alone gives {statistical}"
    if row["position_probability"] is not None:
        yield "given position", f"{row['offset_deg']:.1f} deg away; probability {row['position_probability']:.3g}"
    yield "class", row["classification"]


def fitted_detectors(row: _Row) -> list[dict[str, Any]]:
    """Give the `name`, `angle_deg` and `goodness` of each detector that a row's burst was fitted with."""
    if not row.get("fit_detectors"):
        return []
    each = zip(row["fit_detectors"].split(), row["detector_angles_deg"], row["detector_goodness"], strict=True)
    return [{"name": name, "angle_deg": angle_deg, "goodness": goodness} for name, angle_deg, goodness in each]


def _duration_lines(row: _Row) -> Iterator[tuple[str, str]]:
    if row.get("start_time") is not None:
        lag_s = seconds_after(row, "start_time")
        yield "start", f"{_utc(row, 'start_time')} ({lag_s:+.3f} s), when T90 begins"
    for name in ("t90", "t50"):
        if row.get(name) is not None:
            yield name.upper(), _with_errors(row, name, "s")


def _spectrum_lines(row: _Row) -> Iterator[tuple[str, str]]:
    if detectors := fitted_detectors(row):
        angles = ", ".join(f"{each['name']} ({each['angle_deg']:.0f} deg)" for each in detectors)
        whose = (
            "the given position" if row["fit_position"] == "given" else "its own position, whose error is in the fit's"
        )
        yield "detectors", f"{angles} from {whose}"
        lag_s = seconds_after(row)
        yield "fitted", f"from {lag_s + row['fit_start']:+.3f} to {lag_s + row['fit_stop']:+.3f} s"
    if row["spectrum"]:
        yield "spectrum", row["spectrum"]
    if row.get("goodness") is not None:
        verdict = "POOR FIT" if row["fit_is_poor"] else "acceptable"
        yield "goodness", f"{verdict}; probability {probability_text(row['goodness'])} of so poor a fit by chance"


def _brightness_lines(row: _Row, config: Config) -> Iterator[tuple[str, str]]:
    if row["fluence"] is None:
        return
    band, bound = _band(config.spectra.fluence_band_kev), "at least " if row.get("fluence_is_lower_limit") else ""
    systematic = row.get("fluence_err_systematic")
    further = "" if systematic is None else f", with a further systematic error of {systematic:.2g}"
    yield "fluence", f"{bound}{_with_errors(row, 'fluence', 'erg/cm2')} in {band}{further}"
    if row.get("fluence_corrected") is not None:
        yield "without saturation", f"an estimated {_with_errors(row, 'fluence_corrected', 'erg/cm2')}"
    for timescale_s in sorted({peak.timescale_s for peak in PEAK_FLUXES}):
        values = [
            _with_errors(row, peak.name, "erg/cm2/s" if peak.fluence == "fluence" else "ph/cm2/s")
            for peak in PEAK_FLUXES
            if peak.timescale_s == timescale_s and row.get(peak.name) is not None
        ]
        if values:
            yield f"peak flux, {1000 * timescale_s:g} ms", f"{bound}{' or '.join(values)} in {band}"


def _burst_lines(row: _Row, config: Config) -> Iterator[tuple[str, str]]:
    """Give what a circular says of a burst. A table of an earlier release has fewer columns."""
    yield "coincidence", f"probability {row['chance_coincidence']:.2g} of an unrelated transient in the window"
    yield from _duration_lines(row)
    yield from _spectrum_lines(row)
    yield from _brightness_lines(row, config)
    if row["fit_note"]:
        yield "fit", row["fit_note"]
    yield from _position_lines(row)


def _limit_lines(limits: list[dict[str, Any]], config: Config) -> Iterator[tuple[str, str]]:
    for spectrum in dict.fromkeys(each["spectrum"] for each in limits):
        own = [each for each in limits if each["spectrum"] == spectrum and each["fluence_limit"] is not None]
        if own:
            values = ", ".join(f"{each['fluence_limit']:.2g} ({each['duration']:g} s)" for each in own)
            label = f"{config.followup_search.confidence:.0%} limit, {spectrum}"
            yield label, f"{values} erg/cm2 in {_band(own[0]['band_kev'])}; {own[0]['model']}"


def result_lines(row: _Row, limits: list[dict[str, Any]], config: Config) -> dict[str, str]:
    """Labelled lines for a row of `FOLLOWUPS`, given its rows of `FOLLOWUP_LIMITS`."""
    lines = {"answer": _HEADLINES[row["status"]]}
    if row["time"] is not None:
        lines |= _asked_lines(row)
    if row["snr"] is not None:
        lag_s = seconds_after(row)
        boxcar = f"{row['duration']:g} s, at {_utc(row, 'trigtime')} ({lag_s:+.3f} s)"
        # A trigger's own boxcar may be longer than the window, or lie outside it.
        joint = f"as trigger {row['trigger_id']}; in the window it is loudest in" if row.get("trigger_id") else "in"
        label = "its burst" if row.get("n_from_elsewhere") else "loudest event"
        lines[label] = f"SNR {row['snr']:.1f} {joint} {boxcar}"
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
