"""Describe a follow-up result in plain words, with the values that a GCN circular needs.

The on-source window is the time interval in which the user asked to look for a burst, and off-source windows are nearby
intervals that show what noise gives. A boxcar is a time interval in which counts are summed, and the blind search is
the search of the whole sky that makes the catalog.
"""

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
    "upper_limit": "No burst detected",
    "occulted": "Occulted",
    "no_data": "No data",
}
_MIN_STATED_PROBABILITY = 1e-6
_Row = Mapping[str, Any]


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Convert a table to a list of dicts in which every missing value is None.

    Parameters
    ----------
    table
        Any DataFrame.

    Returns
    -------
    list of dict
        One dict for each row, with the column names as keys.
    """
    names = list(table.columns)
    rows = np.where(table.notna().to_numpy(bool), table.to_numpy(object), None)
    return [dict(zip(names, row, strict=True)) for row in rows]


def _utc(row: _Row, name: str) -> str:
    """Format the time in one of a row's UTC columns, showing a leap second correctly."""
    return f"{utc_text(met_of(row, name))} UTC"


def probability_text(probability: float) -> str:
    """Format a probability with two significant digits.

    Parameters
    ----------
    probability
        A false-alarm probability or a p-value.

    Returns
    -------
    str
        The number, or "below 1e-06" for a smaller one. So small a value is extrapolated with a model, and its digits
        would suggest more precision than it has.
    """
    return f"{probability:.2g}" if probability >= _MIN_STATED_PROBABILITY else f"below {_MIN_STATED_PROBABILITY:g}"


def _window(row: _Row) -> str:
    """Describe the requested time, the extent of the on-source window and the position."""
    target = "the whole sky" if row["ra_deg"] is None else f"RA {row['ra_deg']:.3f}, Dec {row['dec_deg']:+.3f}"
    if row["source"]:
        target = f"{row['source']} ({target})"
    return f"{_utc(row, 'time')}, from -{row['before_s']:g} to +{row['after_s']:g} s, toward {target}"


def _request_lines(row: _Row) -> Iterator[tuple[str, str]]:
    """Yield the labelled lines that repeat the request, including any correction for dispersion."""
    if delay_s := row["dispersion_delay_s"]:
        given = f"{utc_text(met_of(row, 'time') + delay_s)} UTC as given"
        yield "time", f"{given}; {_utc(row, 'time')} after a dispersion delay of {delay_s:.3f} s is subtracted"
    yield "on-source window", _window(row)
    if row.get("source_caveat"):
        yield "source", row["source_caveat"]


def _with_errors(row: _Row, name: str, unit: str) -> str:
    """Format a column's value with its upper and lower errors, if it has them, and its unit."""
    if row[f"{name}_err_plus"] is None:
        return f"{row[name]:.3g} {unit}"
    return f"{row[name]:.3g} (+{row[f'{name}_err_plus']:.2g}, -{row[f'{name}_err_minus']:.2g}) {unit}"


def _band(band_kev: Any) -> str:
    """Format an energy band, as in "8-200 keV"."""
    return f"{band_kev[0]:g}-{band_kev[1]:g} keV"


def _position_lines(row: _Row) -> Iterator[tuple[str, str]]:
    """Yield the labelled lines on a burst's localization, its offset from the given position, and its class."""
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
        # The given position is the one that the user asked about, and the probability is that the burst came from it.
        yield "given position", f"{row['offset_deg']:.1f} deg away; probability {row['position_probability']:.3g}"
    yield "class", row["classification"]


def fitted_detectors(row: _Row) -> list[dict[str, Any]]:
    """List the detectors that were used in the spectral fit of a result's burst.

    Parameters
    ----------
    row
        A row of `FOLLOWUPS`, as `plain_rows` returns it.

    Returns
    -------
    list of dict
        Each detector's `name`, its `angle_deg` to the burst, and the p-value `goodness` of the fit in that detector.
        The list is empty if there is no fit.
    """
    if not row.get("fit_detectors"):
        return []
    by_detector = zip(row["fit_detectors"].split(), row["detector_angles_deg"], row["detector_goodness"], strict=True)
    return [{"name": name, "angle_deg": angle_deg, "goodness": goodness} for name, angle_deg, goodness in by_detector]


def _duration_lines(row: _Row) -> Iterator[tuple[str, str]]:
    """Yield the labelled lines on a burst's start, T90 and T50."""
    if row.get("start_time") is not None:
        lag_s = seconds_after(row, "start_time")
        yield "start", f"{_utc(row, 'start_time')} ({lag_s:+.3f} s), when T90 begins"
    for name in ("t90", "t50"):
        if row.get(name) is not None:
            yield name.upper(), _with_errors(row, name, "s")


def _spectrum_lines(row: _Row) -> Iterator[tuple[str, str]]:
    """Yield the labelled lines on the spectral fit: its detectors, interval, best model and goodness."""
    if detectors := fitted_detectors(row):
        angles = ", ".join(f"{detector['name']} ({detector['angle_deg']:.0f} deg)" for detector in detectors)
        position = (
            "the given position"
            if row["fit_position"] == "given"
            else "the burst's own position (its error is included in the fit)"
        )
        yield "detectors", f"{angles} from {position}"
        lag_s = seconds_after(row)
        yield "fitted", f"from {lag_s + row['fit_start']:+.3f} to {lag_s + row['fit_stop']:+.3f} s"
    if row["spectrum"]:
        yield "spectrum", row["spectrum"]
    if row.get("goodness") is not None:
        verdict = "POOR FIT" if row["fit_is_poor"] else "acceptable"
        yield "goodness", f"{verdict}; probability {probability_text(row['goodness'])} of so poor a fit by chance"


def _brightness_lines(row: _Row, config: Config) -> Iterator[tuple[str, str]]:
    """Yield the labelled lines on a burst's fluence and peak fluxes."""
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
            # `peak.fluence` names the matching fluence, and so tells an energy flux from a photon flux.
            _with_errors(row, peak.name, "erg/cm2/s" if peak.fluence == "fluence" else "ph/cm2/s")
            for peak in PEAK_FLUXES
            if peak.timescale_s == timescale_s and row.get(peak.name) is not None
        ]
        if values:
            yield f"peak flux, {1000 * timescale_s:g} ms", f"{bound}{' or '.join(values)} in {band}"


def _burst_lines(row: _Row, config: Config) -> Iterator[tuple[str, str]]:
    """Yield all labelled lines on a detected burst, skipping columns that a table of an earlier release lacks."""
    yield "coincidence", f"probability {row['chance_coincidence']:.2g} of an unrelated transient in the window"
    yield from _duration_lines(row)
    yield from _spectrum_lines(row)
    yield from _brightness_lines(row, config)
    if row["fit_note"]:
        yield "fit", row["fit_note"]
    yield from _position_lines(row)


def _limit_lines(limits: list[dict[str, Any]], config: Config) -> Iterator[tuple[str, str]]:
    """Yield one labelled line for each spectrum, with its upper limits for all durations."""
    for spectrum in dict.fromkeys(limit["spectrum"] for limit in limits):
        of_spectrum = [
            limit for limit in limits if limit["spectrum"] == spectrum and limit["fluence_limit"] is not None
        ]
        if of_spectrum:
            values = ", ".join(f"{limit['fluence_limit']:.2g} ({limit['duration']:g} s)" for limit in of_spectrum)
            label = f"{config.followup_search.confidence:.0%} limit, {spectrum}"
            yield label, f"{values} erg/cm2 in {_band(of_spectrum[0]['band_kev'])}; {of_spectrum[0]['model']}"


def result_lines(row: _Row, limits: list[dict[str, Any]], config: Config) -> dict[str, str]:
    """Describe one follow-up result in words, as `magnetrawl look` prints it.

    Parameters
    ----------
    row
        A row of `FOLLOWUPS`, as `plain_rows` returns it.
    limits
        That request's rows of `FOLLOWUP_LIMITS`.
    config
        The run's settings, which give the fluence band and the confidence level.

    Returns
    -------
    dict
        The text of each line by its label, in the order of printing.
    """
    lines = {"result": _HEADLINES[row["status"]]}
    if row["time"] is not None:
        lines |= _request_lines(row)
    if row["snr"] is not None:
        lag_s = seconds_after(row)
        boxcar = f"{row['duration']:g} s, at {_utc(row, 'trigtime')} ({lag_s:+.3f} s)"
        # The blind search's boxcar may be longer than the on-source window, or lie outside it.
        joint = f"as trigger {row['trigger_id']}; its best boxcar in the window is" if row.get("trigger_id") else "in"
        # If bursts from elsewhere were detected too, the reported one is that from the requested position.
        label = "source's burst" if row.get("n_from_elsewhere") else "best candidate"
        lines[label] = f"SNR {row['snr']:.1f} {joint} {boxcar}"
        noise_from = str(row["noise_from"]).replace("like windows", "off-source windows")
        basis = (
            f"for a ranking SNR of {row['ranking_snr']:.1f}, from {noise_from}; "
            f"there were {row['n_like_windows']:.0f} off-source windows"
        )
        lines["false alarm"] = f"probability {probability_text(row['false_alarm_probability'])} ({basis})"
    if row["status"] == "detected":
        lines |= _burst_lines(row, config)
    lines |= _limit_lines(limits, config)
    # Give the count only if there are listed bursts besides the detection itself.
    if (row["n_bursts"] or 0) > (row["status"] == "detected"):
        lines["bursts"] = f"{row['n_bursts']:.0f} listed"
    if row["bat_snr"] is not None:
        probability = row["bat_false_alarm_probability"]
        lines["Swift/BAT"] = f"SNR {row['bat_snr']:.1f}" + (
            "" if probability is None else f", false-alarm probability {probability:.2g}"
        )
    elif row["bat_note"]:
        lines["Swift/BAT"] = row["bat_note"]
    return lines | ({"note": row["reason"]} if row["reason"] else {})


def summary_lines(table: pd.DataFrame, stacks: pd.DataFrame, max_false_alarm_probability: float) -> Iterator[str]:
    """Summarize a whole table of follow-up results in a few lines, for the end of a run.

    Parameters
    ----------
    table, stacks
        The tables `FOLLOWUPS` and `FOLLOWUP_STACKS`.
    max_false_alarm_probability
        The threshold for a detection, from which the expected number of false detections follows.

    Yields
    ------
    str
        The number of results of each status, the ten most significant detections, the stacks, and every input row that
        could not be used.
    """
    counts = table["status"].value_counts()
    statuses = ", ".join(f"{counts[status]:,} {status}" for status in _HEADLINES if status in counts)
    yield f"Follow-ups: {statuses or 'the table has no row'}."
    if "detected" in counts:
        expected_false = max_false_alarm_probability * table["snr"].count()
        yield f"  Noise alone would give {expected_false:.2g} detections among these windows."
    for row in plain_rows(table[table["status"] == "detected"].nsmallest(10, "false_alarm_probability")):
        probability = probability_text(row["false_alarm_probability"])
        yield f"  {row['name']}: SNR {row['snr']:.1f}, false-alarm probability {probability}"
    for row in plain_rows(stacks.dropna(subset="snr")):
        yield (
            f"  Stack of {row['n_stacked']} windows, {row['stack']}: false-alarm probability "
            f"{probability_text(row['false_alarm_probability'])}"
        )
    for row in plain_rows(table[table["reason"].fillna("").str.startswith("the row cannot be used")]):
        yield f"  {row['name']}: {row['reason']}"
