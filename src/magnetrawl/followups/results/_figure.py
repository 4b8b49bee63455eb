"""Draw the figure of one follow-up result.

It shows the light curve, the SNRs of the off-source windows, and either the upper limits or the detected burst.

The on-source window is the time interval in which the user asked to look for a burst, and off-source windows are nearby
intervals that show what noise gives. The columns call the latter `like_windows`. A candidate is a peak of the SNR, and
its ranking SNR includes a penalty for short durations, of which more are tried.
"""

import textwrap
from typing import Any

import healpy as hp
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from magnetrawl.followups.results._assemble import FollowUpTables
from magnetrawl.followups.results._burst_panels import (
    BURST_PLOT_COLUMNS,
    burst_numbers,
    draw_burst_curve,
    draw_burst_sky,
    draw_burst_spectrum,
)
from magnetrawl.followups.results._exact_times import met_of, seconds_after
from magnetrawl.followups.results._request_rows import RequestRows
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

_SIZE = Size(screen=(10, 6.4), one_column_height=6.8, two_columns_height=4.8)
_SIZE_WITH_SPECTRUM = Size(screen=(12, 7.4), one_column_height=8.8, two_columns_height=7.8)
_MAX_LINEAR_SNR = 10
"""Above this SNR the axis is logarithmic, so that the off-source SNRs stay visible beside the candidate's."""
_MAX_SUN_WINDOW_S = 2 * 86400
"""The Sun is not marked for a longer window, in which it moves by more than the size of its marker."""
_Row = dict[str, Any]
_WINDOW_PLOT_COLUMNS = (
    "curve_start_met",
    "curve_bin_s",
    "curve_hz",
    "curve_background_hz",
    "like_windows",
    "n_like_windows",
    "like_window_s",
)


def figure_data(tables: FollowUpTables, stored: RequestRows, index: int) -> tuple[_Row, list[_Row], list[_Row], _Row]:
    """Collect the arguments that `draw_result` and `figure_numbers` take for one request.

    Parameters
    ----------
    tables
        The results of all requests.
    stored
        The rows that the days' jobs stored for this request.
    index
        The request's row number in the table of results, from 0.

    Returns
    -------
    tuple
        The request's result, its bursts, its upper limits, and the arrays to plot. For a window of several days, the
        arrays are from the day of the reported candidate.
    """
    row, bursts, limits = tables.of_row(index)
    candidate = stored.candidate_at(row.get("met")) if stored.candidates else {}
    day = candidate.get("day")
    day_row = next(
        (window_row for window_row in stored.day_windows if window_row["day"] == day),
        stored.day_windows[0] if stored.day_windows else {},
    )
    plot_data = {name: day_row.get(name) for name in _WINDOW_PLOT_COLUMNS} | {
        name: candidate.get(name) for name in BURST_PLOT_COLUMNS
    }
    return row, bursts, limits, plot_data


def _edges_s(row: _Row, plot_data: _Row) -> np.ndarray:
    """Return the bin edges of the window's light curve, in seconds after the requested time."""
    first_s = plot_data["curve_start_met"] - met_of(row, "time")
    return first_s + plot_data["curve_bin_s"] * np.arange(len(plot_data["curve_hz"]) + 1)


def _light_curve(axes: Axes, row: _Row, plot_data: _Row) -> None:
    """Draw the light curve and its background, and mark the on-source window and the reported candidate."""
    edges_s = _edges_s(row, plot_data)
    axes.axvspan(-row["before_s"], row["after_s"], color=SKY, alpha=0.18, lw=0, label="On-source")
    axes.stairs(np.array(plot_data["curve_hz"], float), edges_s, baseline=None, color=BLUE, lw=1)
    axes.stairs(
        np.array(plot_data["curve_background_hz"], float),
        edges_s,
        baseline=None,
        color=BLACK,
        ls="--",
        label="Background",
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
            # If bursts from elsewhere were detected too, the reported one may not be the most significant.
            label="From the position" if row.get("n_from_elsewhere") else "Best candidate",
        )
    # Toward a position, the light curve sums only the NaI detectors that face it.
    detectors = "all NaI" if row["ra_deg"] is None else "facing NaI"
    axes.set(
        xlabel=f"Seconds after {utc_text(met_of(row, 'time'))} UTC",
        ylabel="Rate (counts s⁻¹)",
        xlim=edges_s[[0, -1]],
    )
    legend_above(axes, f"{CURVE_BAND_KEV[0]}–{CURVE_BAND_KEV[1]} keV, {detectors}")


def _bursts_over_time(axes: Axes, row: _Row, bursts: list[_Row]) -> None:
    """Plot the SNR of each listed burst against time, for a window that is too long for a light curve."""
    unit, unit_s = ("Days", 86400) if row["before_s"] + row["after_s"] > 2 * 86400 else ("Seconds", 1)
    candidates = bursts or [row]
    lags = [seconds_after(row | candidate) / unit_s for candidate in candidates]
    axes.scatter(lags, [candidate["snr"] for candidate in candidates], color=VERMILION if bursts else GREY, s=18)
    axes.set(xlim=(-row["before_s"] / unit_s, row["after_s"] / unit_s), ylabel="SNR (σ)", ylim=(0, None))
    axes.set(xlabel=f"{unit} after {row['time']:%Y-%m-%d %H:%M:%S} UTC")
    axes.set_title("The listed bursts" if bursts else "The best candidate", loc="left", size="small")


def _off_source_distribution(axes: Axes, row: _Row, plot_data: _Row) -> None:
    """Plot the fraction of off-source windows above each ranking SNR, and mark the on-source window's SNR."""
    snr = np.array([] if plot_data["like_windows"] is None else plot_data["like_windows"], float)
    axes.set(
        xlabel="Highest ranking SNR in a window (σ)",
        ylabel="Fraction above" if is_narrow() else "Fraction of windows above",
    )
    axes.set_title(
        f"{plot_data['n_like_windows']:,} off-source windows of {plot_data['like_window_s']:g} s",
        loc="left",
        size="small",
    )
    if not len(snr):
        return
    # The SNRs are stored in descending order, so the nth has n windows at or above it.
    axes.step(snr, np.arange(1, len(snr) + 1) / plot_data["n_like_windows"], where="post", color=BLUE)
    on_source_snr = row["ranking_snr"]
    axes.axvline(on_source_snr, color=VERMILION, label=f"On-source, at {on_source_snr:.1f}")
    if on_source_snr > _MAX_LINEAR_SNR:
        axes.set_xlim(max(0.8 * snr[-1], 1), 1.5 * on_source_snr)
        log_scale(axes.xaxis)
    log_scale(axes.yaxis)
    axes.legend(
        loc="upper center" if on_source_snr > _MAX_LINEAR_SNR else "upper right",
        fontsize="small",
        handlelength=1,
        frameon=True,
        edgecolor="none",
    )


def _limits(axes: Axes, limits: list[_Row]) -> None:
    """Plot the upper limit on the fluence against the burst's duration, with one line for each spectrum."""
    for name, colour, marker in zip(
        dict.fromkeys(limit["spectrum"] for limit in limits), COLOURS, MARKERS, strict=False
    ):
        of_spectrum = [limit for limit in limits if limit["spectrum"] == name]
        low_kev, high_kev = of_spectrum[0]["band_kev"]
        fluences = np.array([limit["fluence_limit"] for limit in of_spectrum], float)
        axes.plot(
            LIMIT_DURATIONS_S, fluences, color=colour, marker=marker, label=f"{name}, {low_kev:g}–{high_kev:g} keV"
        )
    axes.set(xlabel="Duration of the burst (s)", ylabel="Limit on fluence (erg cm⁻²)")
    log_scale(axes.xaxis)
    log_scale(axes.yaxis)
    axes.legend()


def _limits_over_the_sky(axes: Axes, fluences: np.ndarray, row: _Row) -> None:
    """Draw an all-sky map of the upper limit for a magnetar burst of 0.1 s."""
    shade_fluences(axes, fluences, "Limit (erg cm⁻²)", shrink=0.8, location="bottom" if is_narrow() else "right")
    axes.set_title("Magnetar burst of 0.1 s; white is behind the Earth", size="small")
    if row["before_s"] + row["after_s"] <= _MAX_SUN_WINDOW_S:
        mark_sun_on_all_sky(axes, met_of(row, "time"))
    label_all_sky(axes)
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=2, ncols=4, fontsize="small", columnspacing=1
    )


def _maps_of(row: _Row, limits: list[_Row], plot_data: _Row) -> dict[str, np.ndarray]:
    """Return the HEALPix maps to plot: the upper limits of an all-sky search, or a burst's localization, or none."""
    if limits and row["ra_deg"] is None:
        # `HEADLINE` has the indices of the spectrum and the duration to map: a magnetar burst of 0.1 s.
        return {"fluence_limit": np.array(limits[HEADLINE[0] * len(LIMIT_DURATIONS_S) + HEADLINE[1]]["skymap"], float)}
    maps = {} if limits else {"probability": plot_data["skymap"], "probability_total": plot_data["skymap_total"]}
    return {name: np.array(values, float) for name, values in maps.items() if values is not None}


def figure_numbers(row: _Row, bursts: list[_Row], limits: list[_Row], plot_data: _Row) -> dict[str, pd.DataFrame]:
    """Return the numbers that `draw_result` plots, so that a reader can download them.

    Parameters
    ----------
    row, bursts, limits, plot_data
        One request's result, bursts, upper limits and arrays to plot, as `figure_data` returns them.

    Returns
    -------
    dict
        A table for each panel, by the panel's name. Each table has the request's `name` as a column.
    """
    return {panel: table.assign(name=row["name"]) for panel, table in _numbers(row, bursts, limits, plot_data).items()}


def _numbers(row: _Row, bursts: list[_Row], limits: list[_Row], plot_data: _Row) -> dict[str, pd.DataFrame]:
    """Build the tables of `figure_numbers`, without the column `name`."""
    tables = {}
    if plot_data["curve_hz"] is not None:
        edges_s = _edges_s(row, plot_data)
        rates = {"rate_hz": plot_data["curve_hz"], "background_hz": plot_data["curve_background_hz"]}
        tables["light_curve"] = pd.DataFrame({"start_s": edges_s[:-1], "stop_s": edges_s[1:]} | rates)
    elif row["snr"] is not None:
        tables["bursts"] = pd.DataFrame(bursts or [row])[["trigtime", "snr"]]
    if row["snr"] is None:
        return tables
    if plot_data["like_windows"] is not None and len(plot_data["like_windows"]):
        fraction = np.arange(1, len(plot_data["like_windows"]) + 1) / plot_data["n_like_windows"]
        tables["noise"] = pd.DataFrame({"ranking_snr": plot_data["like_windows"], "share_as_loud": fraction})
    if maps := _maps_of(row, limits, plot_data):
        ra_deg, dec_deg = ra_dec_deg(pixel_directions(hp.get_nside(next(iter(maps.values())))))
        tables["sky"] = pd.DataFrame({"ra_deg": ra_deg.round(3), "dec_deg": dec_deg.round(3)} | maps)
    elif limits:
        tables["limits"] = pd.DataFrame(limits)[["spectrum", "model", "band_kev", "duration", "fluence_limit"]]
    return tables if limits else tables | burst_numbers(row, plot_data)


def _subfigures(figure: Figure, *, has_burst: bool, has_spectrum: bool) -> dict[str, SubFigure]:
    """Set the figure's size, and divide it into one subfigure for each panel."""
    figure.set_size_inches((_SIZE_WITH_SPECTRUM if has_spectrum else _SIZE).inches)
    # Each row has its relative height, and the relative width of each of its panels. "curve" is the window's light
    # curve, "whole" the whole burst's, "noise" the off-source SNRs, and "last" the sky map or the upper limits.
    rows: list[tuple[float, dict[str, float]]]
    # A narrow figure is for one column of a journal, and a printed one for either one column or two.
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
    panels: dict[str, SubFigure] = {}
    for index, (_, widths) in enumerate(rows):
        strip = figure.add_subfigure(grid[index])
        strip_grid = strip.add_gridspec(1, len(widths), width_ratios=list(widths.values()))
        panels |= {name: strip.add_subfigure(strip_grid[column]) for column, name in enumerate(widths)}
    return panels


def draw_result(figure: Figure, row: _Row, bursts: list[_Row], limits: list[_Row], plot_data: _Row) -> None:
    """Draw one follow-up result.

    Parameters
    ----------
    figure
        An empty figure, whose size is set here.
    row, bursts, limits, plot_data
        One request's result, bursts, upper limits and arrays to plot, as `figure_data` returns them.
    """
    title = f"{row['name']}: {row['status'].replace('_', ' ')}"
    if row["snr"] is not None:
        title += f", false-alarm probability {probability_text(row['false_alarm_probability'])}"
    figure.suptitle(title)
    has_burst = not limits and plot_data["skymap"] is not None
    has_spectrum = has_burst and plot_data["spectrum_counts"] is not None
    panels = _subfigures(figure, has_burst=has_burst, has_spectrum=has_spectrum)
    if plot_data["curve_hz"] is not None:
        _light_curve(panels["curve"].add_subplot(), row, plot_data)
    elif row["snr"] is not None:
        _bursts_over_time(panels["curve"].add_subplot(), row, bursts)
    # Nothing was searched, so the figure only says why.
    if row["snr"] is None:
        figure.text(0.5, 0.3, textwrap.fill(row["reason"], 48 if is_narrow() else 90), ha="center")
        return
    _off_source_distribution(panels["noise"].add_subplot(), row, plot_data)
    if has_spectrum:
        draw_burst_curve(panels["whole"].add_subplot(), row, plot_data)
        counts, residuals = panels["spectrum"].subplots(2, height_ratios=[3, 1])
        draw_burst_spectrum(counts, residuals, row, plot_data)
    if has_burst:
        draw_burst_sky(panels["last"].add_subplot(), row, plot_data)
    elif maps := _maps_of(row, limits, plot_data):
        _limits_over_the_sky(panels["last"].add_subplot(projection="mollweide"), maps["fluence_limit"], row)
    elif limits:
        _limits(panels["last"].add_subplot(), limits)
