"""One answer as a figure: the light curve, the noise of like windows, and the limits or the burst itself."""

import textwrap
from typing import Any

import healpy as hp
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from magnetrawl.followups.results._assemble import FollowUpTables
from magnetrawl.followups.results._burst_panels import (
    DRAWN_OF_BURST,
    burst_numbers,
    draw_burst_curve,
    draw_burst_sky,
    draw_burst_spectrum,
)
from magnetrawl.followups.results._exact_times import met_of, seconds_after
from magnetrawl.followups.results._gathered import RequestRows
from magnetrawl.followups.results._text import probability_text
from magnetrawl.followups.upper_limits import CURVE_BAND_KEV, HEADLINE, LIMIT_DURATIONS_S
from magnetrawl.plots import (
    BLACK,
    BLUE,
    COLOURS,
    GREY,
    MARKERS,
    SKY,
    VERMILION,
    Size,
    is_narrow,
    is_printed,
    label_all_sky,
    legend_above,
    log_scale,
    mark_sun_on_all_sky,
    shade_fluences,
)
from magnetrawl.sky import pixel_directions, ra_dec_deg
from magnetrawl.timing import utc_text

_SIZE, _SIZE_WITH_SPECTRUM = Size((10, 6.4), 6.8, 4.8), Size((12, 7.4), 8.8, 7.8)
_MOST_LINEAR_SNR = 10
"""Beyond this the axis is logarithmic, so that the noise stays visible beside the event."""
_MAX_SUN_WINDOW_S = 2 * 86400
"""In a longer window the Sun moves by more than its mark."""
_Row = dict[str, Any]
_DRAWN = (
    "curve_start_met",
    "curve_bin_s",
    "curve_hz",
    "curve_background_hz",
    "like_windows",
    "n_like_windows",
    "like_window_s",
)


def figure_data(answers: FollowUpTables, found: RequestRows, place: int) -> tuple[_Row, list[_Row], list[_Row], _Row]:
    """All that `draw_result` takes for one row. Of a window of several days it has its event's day."""
    row, bursts, limits = answers.of_row(place)
    event = found.candidate_at(row.get("met")) if found.candidates else {}
    day = event.get("day")
    part = next(
        (each for each in found.day_windows if each["day"] == day), found.day_windows[0] if found.day_windows else {}
    )
    kept = {name: part.get(name) for name in _DRAWN} | {name: event.get(name) for name in DRAWN_OF_BURST}
    return row, bursts, limits, kept


def _edges_s(row: _Row, kept: _Row) -> np.ndarray:
    first_s = kept["curve_start_met"] - met_of(row, "time")
    return first_s + kept["curve_bin_s"] * np.arange(len(kept["curve_hz"]) + 1)


def _light_curve(axes: Axes, row: _Row, kept: _Row) -> None:
    edges_s = _edges_s(row, kept)
    axes.axvspan(-row["before_s"], row["after_s"], color=SKY, alpha=0.18, lw=0, label="Window")
    axes.stairs(np.array(kept["curve_hz"], float), edges_s, baseline=None, color=BLUE, lw=1)
    axes.stairs(
        np.array(kept["curve_background_hz"], float), edges_s, baseline=None, color=BLACK, ls="--", label="Background"
    )
    if row["snr"] is not None:
        lag_s, half_s = seconds_after(row), row["duration"] / 2
        along_the_top = axes.get_xaxis_transform()
        axes.plot(
            [lag_s - half_s, lag_s + half_s],
            [0.98, 0.98],
            "|-",
            color=VERMILION,
            transform=along_the_top,
            label="From the position" if row.get("n_from_elsewhere") else "Loudest event",
        )
    detectors = "all NaI" if row["ra_deg"] is None else "facing NaI"
    axes.set(
        xlabel=f"Seconds after {utc_text(met_of(row, 'time'))} UTC",
        ylabel="Rate (counts s⁻¹)",
        xlim=edges_s[[0, -1]],
    )
    legend_above(axes, f"{CURVE_BAND_KEV[0]}–{CURVE_BAND_KEV[1]} keV, {detectors}")


def _bursts_over_time(axes: Axes, row: _Row, bursts: list[_Row]) -> None:
    unit, unit_s = ("Days", 86400) if row["before_s"] + row["after_s"] > 2 * 86400 else ("Seconds", 1)
    events = bursts or [row]
    lags = [seconds_after(row | each) / unit_s for each in events]
    axes.scatter(lags, [each["snr"] for each in events], color=VERMILION if bursts else GREY, s=18)
    axes.set(xlim=(-row["before_s"] / unit_s, row["after_s"] / unit_s), ylabel="SNR (σ)", ylim=(0, None))
    axes.set(xlabel=f"{unit} after {row['time']:%Y-%m-%d %H:%M:%S} UTC")
    axes.set_title("The listed bursts" if bursts else "The loudest event", loc="left", size="small")


def _noise(axes: Axes, row: _Row, kept: _Row) -> None:
    snr = np.array([] if kept["like_windows"] is None else kept["like_windows"], float)
    axes.set(
        xlabel="Ranking SNR of the loudest event (σ)",
        ylabel="Share as loud" if is_narrow() else "Share of like windows as loud",
    )
    axes.set_title(f"{kept['n_like_windows']:,} like windows of {kept['like_window_s']:g} s", loc="left", size="small")
    if not len(snr):
        return
    axes.step(snr, np.arange(1, len(snr) + 1) / kept["n_like_windows"], where="post", color=BLUE)
    own = row["ranking_snr"]
    axes.axvline(own, color=VERMILION, label=f"This window, at {own:.1f}")
    if own > _MOST_LINEAR_SNR:
        axes.set_xlim(max(0.8 * snr[-1], 1), 1.5 * own)
        log_scale(axes.xaxis)
    log_scale(axes.yaxis)
    axes.legend(
        loc="upper center" if own > _MOST_LINEAR_SNR else "upper right",
        fontsize="small",
        handlelength=1,
        frameon=True,
        edgecolor="none",
    )


def _limits(axes: Axes, limits: list[_Row]) -> None:
    for name, colour, marker in zip(dict.fromkeys(each["spectrum"] for each in limits), COLOURS, MARKERS, strict=False):
        own = [each for each in limits if each["spectrum"] == name]
        low_kev, high_kev = own[0]["band_kev"]
        fluences = np.array([each["fluence_limit"] for each in own], float)
        axes.plot(
            LIMIT_DURATIONS_S, fluences, color=colour, marker=marker, label=f"{name}, {low_kev:g}–{high_kev:g} keV"
        )
    axes.set(xlabel="Duration of the burst (s)", ylabel="Limit on fluence (erg cm⁻²)")
    log_scale(axes.xaxis)
    log_scale(axes.yaxis)
    axes.legend()


def _limits_over_the_sky(axes: Axes, fluences: np.ndarray, row: _Row) -> None:
    shade_fluences(axes, fluences, "Limit (erg cm⁻²)", shrink=0.8, location="bottom" if is_narrow() else "right")
    axes.set_title("Magnetar burst of 0.1 s; white is behind the Earth", size="small")
    if row["before_s"] + row["after_s"] <= _MAX_SUN_WINDOW_S:
        mark_sun_on_all_sky(axes, met_of(row, "time"))
    label_all_sky(axes)
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=2, ncols=4, fontsize="small", columnspacing=1
    )


def _maps_of(row: _Row, limits: list[_Row], kept: _Row) -> dict[str, np.ndarray]:
    """Give the limits over the sky, or else the burst's position. There is no map of one position's limits."""
    if limits and row["ra_deg"] is None:
        return {"fluence_limit": np.array(limits[HEADLINE[0] * len(LIMIT_DURATIONS_S) + HEADLINE[1]]["skymap"], float)}
    maps = {} if limits else {"probability": kept["skymap"], "probability_total": kept["skymap_total"]}
    return {name: np.array(values, float) for name, values in maps.items() if values is not None}


def figure_numbers(row: _Row, bursts: list[_Row], limits: list[_Row], kept: _Row) -> dict[str, pd.DataFrame]:
    """What `draw_result` shows of the same arguments, as a table for each panel, each with the row's `name`."""
    return {panel: table.assign(name=row["name"]) for panel, table in _numbers(row, bursts, limits, kept).items()}


def _numbers(row: _Row, bursts: list[_Row], limits: list[_Row], kept: _Row) -> dict[str, pd.DataFrame]:
    tables = {}
    if kept["curve_hz"] is not None:
        edges_s = _edges_s(row, kept)
        rates = {"rate_hz": kept["curve_hz"], "background_hz": kept["curve_background_hz"]}
        tables["light_curve"] = pd.DataFrame({"start_s": edges_s[:-1], "stop_s": edges_s[1:]} | rates)
    elif row["snr"] is not None:
        tables["bursts"] = pd.DataFrame(bursts or [row])[["trigtime", "snr"]]
    if row["snr"] is None:
        return tables
    if kept["like_windows"] is not None and len(kept["like_windows"]):
        share = np.arange(1, len(kept["like_windows"]) + 1) / kept["n_like_windows"]
        tables["noise"] = pd.DataFrame({"ranking_snr": kept["like_windows"], "share_as_loud": share})
    if maps := _maps_of(row, limits, kept):
        ra_deg, dec_deg = ra_dec_deg(pixel_directions(hp.get_nside(next(iter(maps.values())))))
        tables["sky"] = pd.DataFrame({"ra_deg": ra_deg.round(3), "dec_deg": dec_deg.round(3)} | maps)
    elif limits:
        tables["limits"] = pd.DataFrame(limits)[["spectrum", "model", "band_kev", "duration", "fluence_limit"]]
    return tables if limits else tables | burst_numbers(row, kept)


def _parts(figure: Figure, *, has_burst: bool, has_spectrum: bool) -> dict[str, SubFigure]:
    """Size the figure, and divide it among the panels."""
    figure.set_size_inches((_SIZE_WITH_SPECTRUM if has_spectrum else _SIZE).inches)
    # Each row has its height, and the width of each of its panels.
    rows: list[tuple[float, dict[str, float]]]
    if is_narrow() and has_spectrum:
        rows = [
            (1.55, {"curve": 1}),
            (1.55, {"whole": 1}),
            (1.25, {"noise": 1}),
            (1.9, {"spectrum": 1}),
            (2.2, {"last": 1}),
        ]
    elif is_narrow():
        rows = [(2, {"curve": 1}), (1.7, {"noise": 1}), (2.4 if has_burst else 2.9, {"last": 1})]
    elif is_printed() and has_spectrum:
        rows = [(1.9, {"curve": 1}), (2.3, {"whole": 3, "noise": 2}), (3.4, {"spectrum": 1, "last": 1})]
    elif has_spectrum:
        rows = [(4, {"curve": 1, "whole": 1}), (5, {"noise": 3, "spectrum": 4, "last": 3.4})]
    else:
        rows = [(4, {"curve": 1}), (5 if has_burst else 4, {"noise": 2, "last": 3})]
    grid = figure.add_gridspec(len(rows), height_ratios=[height for height, _ in rows])
    parts: dict[str, SubFigure] = {}
    for place, (_, widths) in enumerate(rows):
        strip = figure.add_subfigure(grid[place])
        cells = strip.add_gridspec(1, len(widths), width_ratios=list(widths.values()))
        parts |= {name: strip.add_subfigure(cells[column]) for column, name in enumerate(widths)}
    return parts


def draw_result(figure: Figure, row: _Row, bursts: list[_Row], limits: list[_Row], kept: _Row) -> None:
    """Size an empty figure, and fill it from `figure_data`."""
    title = f"{row['name']}: {row['status'].replace('_', ' ')}"
    if row["snr"] is not None:
        title += f", false-alarm probability {probability_text(row['false_alarm_probability'])}"
    figure.suptitle(title)
    has_burst = not limits and kept["skymap"] is not None
    has_spectrum = has_burst and kept["spectrum_counts"] is not None
    parts = _parts(figure, has_burst=has_burst, has_spectrum=has_spectrum)
    if kept["curve_hz"] is not None:
        _light_curve(parts["curve"].add_subplot(), row, kept)
    elif row["snr"] is not None:
        _bursts_over_time(parts["curve"].add_subplot(), row, bursts)
    if row["snr"] is None:
        figure.text(0.5, 0.3, textwrap.fill(row["reason"], 48 if is_narrow() else 90), ha="center")
        return
    _noise(parts["noise"].add_subplot(), row, kept)
    if has_spectrum:
        draw_burst_curve(parts["whole"].add_subplot(), row, kept)
        counts, residuals = parts["spectrum"].subplots(2, height_ratios=[3, 1])
        draw_burst_spectrum(counts, residuals, row, kept)
    if has_burst:
        draw_burst_sky(parts["last"].add_subplot(), row, kept)
    elif maps := _maps_of(row, limits, kept):
        _limits_over_the_sky(parts["last"].add_subplot(projection="mollweide"), maps["fluence_limit"], row)
    elif limits:
        _limits(parts["last"].add_subplot(), limits)
