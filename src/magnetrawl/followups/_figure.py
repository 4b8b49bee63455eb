"""One answer as a figure: the light curve, the noise of like windows, and the limits or the burst's place."""

import textwrap
from typing import Any

import healpy as hp
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from magnetrawl.followups._answers import Answers
from magnetrawl.followups._gathered import Gathered
from magnetrawl.followups._spectra import CURVE_BAND_KEV, HEADLINE, LIMIT_DURATIONS_S
from magnetrawl.followups._text import probability_text
from magnetrawl.plots import (
    BLACK,
    BLUE,
    COLOURS,
    DENSITY,
    GREY,
    MARKERS,
    SKY,
    VERMILION,
    all_sky_xy,
    label_all_sky,
    log_scale,
    mark_sun_on_all_sky,
    shade_all_sky,
    shade_fluences,
)
from magnetrawl.sky import pixel_directions, ra_dec_deg, unit_vector
from magnetrawl.timing import met_from_utc

FIGURE_INCHES = (10, 6.4)
"""Width and height."""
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


def figure_data(answers: Answers, found: Gathered, place: int) -> tuple[_Row, list[_Row], list[_Row], _Row]:
    """All that `draw_answer` takes for one row. Of a window of several days it has the loudest event's day."""
    day = found.events[0]["day"] if found.events else None
    part = next((each for each in found.parts if each["day"] == day), found.parts[0] if found.parts else {})
    skymap = found.events[0]["skymap"] if found.events else None
    return *answers.of_row(place), {name: part.get(name) for name in _DRAWN} | {"skymap": skymap}


def _edges_s(row: _Row, kept: _Row) -> np.ndarray:
    first_s = kept["curve_start_met"] - met_from_utc(row["time"])
    return first_s + kept["curve_bin_s"] * np.arange(len(kept["curve_hz"]) + 1)


def _light_curve(axes: Axes, row: _Row, kept: _Row) -> None:
    edges_s = _edges_s(row, kept)
    axes.axvspan(-row["before_s"], row["after_s"], color=SKY, alpha=0.18, lw=0, label="Window")
    axes.stairs(np.array(kept["curve_hz"], float), edges_s, baseline=None, color=BLUE, lw=1, label="Counts")
    axes.stairs(
        np.array(kept["curve_background_hz"], float), edges_s, baseline=None, color=BLACK, ls="--", label="Background"
    )
    if row["snr"] is not None:
        lag_s, half_s = (row["trigtime"] - row["time"]).total_seconds(), row["duration"] / 2
        along_the_top = axes.get_xaxis_transform()
        axes.plot(
            [lag_s - half_s, lag_s + half_s],
            [0.98, 0.98],
            "|-",
            color=VERMILION,
            transform=along_the_top,
            label="Loudest event",
        )
    detectors = "all NaI" if row["ra_deg"] is None else "the NaI that face the position"
    axes.set(
        xlabel=f"Seconds after {row['time']:%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC",
        ylabel="Counts/s",
        xlim=edges_s[[0, -1]],
    )
    axes.set_title(f"{CURVE_BAND_KEV[0]}–{CURVE_BAND_KEV[1]} keV in {detectors}", loc="left", size=9)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0, fontsize=8)


def _bursts_over_time(axes: Axes, row: _Row, bursts: list[_Row]) -> None:
    unit, unit_s = ("Days", 86400) if row["before_s"] + row["after_s"] > 2 * 86400 else ("Seconds", 1)
    events = bursts or [row]
    lags = [(each["trigtime"] - row["time"]).total_seconds() / unit_s for each in events]
    axes.scatter(lags, [each["snr"] for each in events], color=VERMILION if bursts else GREY, s=18)
    axes.set(xlim=(-row["before_s"] / unit_s, row["after_s"] / unit_s), ylabel="SNR (σ)", ylim=(0, None))
    axes.set(xlabel=f"{unit} after {row['time']:%Y-%m-%d %H:%M:%S} UTC")
    axes.set_title("The listed bursts" if bursts else "The loudest event", loc="left", size=9)


def _noise(axes: Axes, row: _Row, kept: _Row) -> None:
    snr = np.array([] if kept["like_windows"] is None else kept["like_windows"], float)
    axes.set(xlabel="Ranking SNR of the loudest event (σ)", ylabel="Share of like windows as loud")
    axes.set_title(f"{kept['n_like_windows']:,} like windows of {kept['like_window_s']:g} s", loc="left", size=9)
    if not len(snr):
        return
    axes.step(snr, np.arange(1, len(snr) + 1) / kept["n_like_windows"], where="post", color=BLUE)
    edge, own = max(snr[0] + 1, 7), row["ranking_snr"]
    label = "This window" if own <= edge else f"This window, at {own:.1f}"
    axes.axvline(min(own, edge), color=VERMILION, ls="-" if own <= edge else ":", label=label)
    log_scale(axes.yaxis)
    axes.legend(loc="upper right", frameon=True, edgecolor="none")


def _limits(axes: Axes, limits: list[_Row]) -> None:
    for name, colour, marker in zip(dict.fromkeys(each["spectrum"] for each in limits), COLOURS, MARKERS, strict=False):
        own = [each for each in limits if each["spectrum"] == name]
        low_kev, high_kev = own[0]["band_kev"]
        fluences = np.array([each["fluence_limit"] for each in own], float)
        axes.plot(
            LIMIT_DURATIONS_S, fluences, color=colour, marker=marker, label=f"{name}, {low_kev:g}–{high_kev:g} keV"
        )
    axes.set(xlabel="Duration of the burst (s)", ylabel="Limit on fluence (erg/cm²)")
    log_scale(axes.xaxis)
    log_scale(axes.yaxis)
    axes.legend()


def _sky(figure: Figure, where: SubplotSpec, values: np.ndarray, row: _Row, *, is_limit: bool) -> None:
    axes = figure.add_subplot(where, projection="mollweide")
    if is_limit:
        shade_fluences(axes, values, "Limit (erg/cm²)", shrink=0.8)
        axes.set_title("Magnetar burst of 0.1 s; white is behind the Earth", size=9)
        if row["before_s"] + row["after_s"] <= _MAX_SUN_WINDOW_S:
            mark_sun_on_all_sky(axes, met_from_utc(row["time"]))
    else:
        shade_all_sky(axes, values, cmap=DENSITY)
        axes.set_title("Its position, with the statistical error only", size=9)
        mark_sun_on_all_sky(axes, met_from_utc(row["trigtime"]))
        best = all_sky_xy(unit_vector(row["ra_max"], row["dec_max"]))
        axes.scatter(*best, marker="+", color=BLACK, lw=0.8, label="Best position")
        if row["ra_deg"] is not None:
            given = all_sky_xy(unit_vector(row["ra_deg"], row["dec_deg"]))
            axes.scatter(*given, s=90, facecolors="none", edgecolors=VERMILION, label="Given position")
    label_all_sky(axes)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4, fontsize=8, columnspacing=1)


def _map_of(row: _Row, limits: list[_Row], kept: _Row) -> np.ndarray | None:
    """The limits over the sky, or else the burst's position. None where the limits of one position are shown."""
    if limits and row["ra_deg"] is None:
        return np.array(limits[HEADLINE[0] * len(LIMIT_DURATIONS_S) + HEADLINE[1]]["skymap"], float)
    if limits or kept["skymap"] is None:
        return None
    return np.array(kept["skymap"], float)


def figure_numbers(row: _Row, bursts: list[_Row], limits: list[_Row], kept: _Row) -> dict[str, pd.DataFrame]:
    """What `draw_answer` shows of the same arguments, as a table for each panel."""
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
    if (values := _map_of(row, limits, kept)) is not None:
        ra_deg, dec_deg = ra_dec_deg(pixel_directions(hp.get_nside(values)))
        quantity = "fluence_limit" if limits else "probability"
        tables["sky"] = pd.DataFrame({"ra_deg": ra_deg.round(3), "dec_deg": dec_deg.round(3), quantity: values})
    elif limits:
        tables["limits"] = pd.DataFrame(limits)[["spectrum", "model", "band_kev", "duration", "fluence_limit"]]
    return tables


def draw_answer(figure: Figure, row: _Row, bursts: list[_Row], limits: list[_Row], kept: _Row) -> None:
    """Fill an empty figure from `figure_data`."""
    title = f"{row['name']}: {row['status'].replace('_', ' ')}"
    if row["snr"] is not None:
        title += f", false-alarm probability {probability_text(row['false_alarm_probability'])}"
    figure.suptitle(title)
    grid = figure.add_gridspec(2, 2, width_ratios=[2, 3])
    if kept["curve_hz"] is not None:
        _light_curve(figure.add_subplot(grid[0, :]), row, kept)
    elif row["snr"] is not None:
        _bursts_over_time(figure.add_subplot(grid[0, :]), row, bursts)
    if row["snr"] is None:
        figure.text(0.5, 0.3, textwrap.fill(row["reason"], 90), ha="center")
        return
    _noise(figure.add_subplot(grid[1, 0]), row, kept)
    if (values := _map_of(row, limits, kept)) is not None:
        _sky(figure, grid[1, 1], values, row, is_limit=bool(limits))
    elif limits:
        _limits(figure.add_subplot(grid[1, 1]), limits)
