"""Search BAT's count rates in the on-source window of a follow-up.

The false-alarm probability comes from off-source windows of the same length in the surrounding data.

A follow-up searches at a time that the user gives, and its on-source window is the interval to search. A boxcar is a
time interval over which the counts are summed. Shifted times are nearby times without a burst.
"""

from datetime import date
from typing import Any, NamedTuple

import numpy as np

from magnetrawl.bat.files import Archive, Rates
from magnetrawl.bat.rates._rate_search import _MAX_GAP_S, _read_rate_files, follow_up
from magnetrawl.bat.rates._rate_statistic import boxcar_snr
from magnetrawl.config import BatRates
from magnetrawl.files import BadFiles
from magnetrawl.tables import SHIFTED_SNR_EDGES
from magnetrawl.timing import Intervals

_BOXCARS_S = (0.064, 0.256, 1.024)
"""The boxcar widths that are searched in a window in which GBM detected no burst."""
_MIN_OFF_SOURCE_WINDOWS = 9
"""With fewer off-source windows, the false-alarm probability could never be as low as 0.1."""
_MIN_COVERED_FRACTION = 0.5
"""An on-source window is searched only if the SNR can be measured in at least this fraction of it."""
_NO_DATA = "no BAT data"
_TOO_LITTLE = "too little BAT data around the window"


class _RateResult(NamedTuple):
    """The BAT columns of one follow-up result."""

    bat_snr: float | None = None
    bat_false_alarm_probability: float | None = None
    bat_note: str | None = None


class _Boxcars(NamedTuple):
    """The centre of each bin that can be measured, and the highest SNR of the boxcars centred on that bin."""

    met: np.ndarray
    snr: np.ndarray


def _at_burst(rates: Rates, burst: tuple[float, float], bursts: Intervals, settings: BatRates) -> _RateResult | None:
    """Measure the SNR at a GBM burst (centre, duration), and rank it among the SNRs at shifted times.

    Return None if these rates do not cover the burst.
    """
    met, duration_s = burst
    if not rates.covers(met):
        return None
    # The row has the SNR at the burst and, as `shifted`, a histogram of the SNRs at shifted times.
    row = follow_up(rates, met, duration_s, bursts, settings)
    if "bat_snr" not in row or (shifted := row["shifted"]).sum() < _MIN_OFF_SOURCE_WINDOWS:
        return _RateResult(bat_note=_TOO_LITTLE)
    # The shifted SNRs are binned. Those in the burst's own bin count as higher than the burst's, which is conservative.
    own_bin = np.searchsorted(SHIFTED_SNR_EDGES[1:-1], row["bat_snr"], "right")
    return _RateResult(float(row["bat_snr"]), float((1 + shifted[own_bin:].sum()) / (1 + shifted.sum())))


def _best_boxcars(rates: Rates, met: float, bursts: Intervals, settings: BatRates) -> _Boxcars:
    """Compute the highest SNR over the boxcar widths at each bin of the continuous segment that contains a time."""
    # The segment extends on each side up to the first gap longer than `_MAX_GAP_S` seconds.
    first_met, counts = rates.segment(met, np.inf, _MAX_GAP_S)
    centre_met = first_met + rates.bin_s * (np.arange(len(counts)) + 0.5)
    bursting = bursts.padded(rates.bin_s + settings.max_delay_s).contains(centre_met)
    best_snr = np.full(len(counts), -np.inf)
    for width in {max(round(boxcar_s / rates.bin_s), 1) for boxcar_s in _BOXCARS_S}:
        snr = boxcar_snr(counts, bursting, width, rates.bin_s, settings)
        centred = np.concatenate([np.full(width // 2, np.nan), snr])[: len(snr)]
        best_snr = np.maximum(best_snr, centred)
    measurable = np.isfinite(best_snr)
    return _Boxcars(centre_met[measurable], best_snr[measurable])


def _maxima(snr: np.ndarray, bins: int) -> np.ndarray:
    """Return the maximum of each successive group of `bins` values. An incomplete last group is dropped."""
    return snr[: len(snr) // bins * bins].reshape(-1, bins).max(1)


def _in_window(
    rates: Rates, window: tuple[float, float], bursts: Intervals, settings: BatRates, segments: dict[int, _Boxcars]
) -> _RateResult | None:
    """Find the highest SNR in an on-source window, and rank it among those of the off-source windows.

    Return None if these rates cover no part of the window. `segments` caches the SNRs of each continuous segment.
    """
    centre_met = (window[0] + window[1]) / 2
    # A window that is shorter than a bin uses the bin in which it lies.
    half_s = max(window[1] - window[0], rates.bin_s) / 2
    covered_met = rates.start_met[np.abs(rates.start_met + rates.bin_s / 2 - centre_met) <= half_s]
    if not len(covered_met):
        return None
    # The off-source windows must all fit within `max_shift_s` before and after the on-source window.
    if 2 * half_s * _MIN_OFF_SOURCE_WINDOWS > 2 * settings.max_shift_s:
        return _RateResult(
            bat_note=f"the window is too long to have like windows of BAT data within {settings.max_shift_s:g} s"
        )

    covered_bin_met = covered_met[len(covered_met) // 2] + rates.bin_s / 2
    # The number of earlier gaps identifies the continuous segment that contains the window.
    gaps_before = int(np.sum(np.diff(rates.start_met[rates.start_met < covered_bin_met]) > _MAX_GAP_S + rates.bin_s))
    if gaps_before not in segments:
        segments[gaps_before] = _best_boxcars(rates, covered_bin_met, bursts, settings)
    met, snr = segments[gaps_before]
    outside_s = np.abs(met - centre_met) - half_s
    inside = snr[outside_s <= 0]
    bins_in_window = max(int(2 * half_s / rates.bin_s), 1)
    if (fraction := len(inside) / bins_in_window) < _MIN_COVERED_FRACTION:
        return _RateResult(bat_note=_TOO_LITTLE)

    # Off-source windows keep this distance, since the widest boxcar would spread a burst into them.
    clearance_s = max(_BOXCARS_S[-1], rates.bin_s) + rates.bin_s
    is_null = (clearance_s < outside_s) & (outside_s <= settings.max_shift_s)
    is_null &= ~bursts.padded(clearance_s).contains(met)
    earlier, later = snr[is_null & (met < centre_met)], snr[is_null & (met > centre_met)]
    off_source = np.concatenate([_maxima(earlier[::-1], len(inside)), _maxima(later, len(inside))])
    if len(off_source) < _MIN_OFF_SOURCE_WINDOWS:
        return _RateResult(bat_note=_TOO_LITTLE)
    probability = (1 + np.sum(off_source >= inside.max())) / (1 + len(off_source))
    note = f"BAT's rates cover {fraction:.0%} of the window" if fraction < 0.99 else None
    return _RateResult(float(inside.max()), float(probability), note)


def search_rates_in_windows(
    archive: Archive,
    day: date,
    windows: list[tuple[float, float]],
    bursts: list[tuple[float, float] | None],
    settings: BatRates,
) -> list[dict[str, Any]]:
    """Search BAT's rates in each of a day's on-source windows, using the finest time bins that give a result.

    If GBM detected a burst in the window, the SNR is measured at that burst (paper Eq. 5) and ranked among shifted
    times. Otherwise the window's highest SNR is ranked among those of off-source windows.

    Parameters
    ----------
    archive
        The BAT files around the day.
    day
        The UTC day.
    windows
        The start and stop of each window, in MET seconds.
    bursts
        For each window, the centre (MET) and the duration (s) of GBM's detection, or None if there was none.
    settings
        The settings of the rate search.

    Returns
    -------
    list[dict[str, Any]]
        The columns `bat_snr`, `bat_false_alarm_probability` and `bat_note` for each window.
    """
    files = [file for file in archive.on(day, "rates") if any(file.near(*window) for window in windows)]
    all_rates = _read_rate_files(files, bad_files := BadFiles())
    centre_met, duration_s = np.reshape([burst for burst in bursts if burst is not None], (-1, 2)).T
    detected = Intervals.of(centre_met - duration_s, centre_met + duration_s)

    rows = []
    segments_by_file: list[dict[int, _Boxcars]] = [{} for _ in all_rates]
    for window, burst in zip(windows, bursts, strict=True):
        result = _RateResult(bat_note=_NO_DATA)
        for rates, segments in zip(all_rates, segments_by_file, strict=True):
            if burst is None:
                result = _in_window(rates, window, detected, settings, segments) or result
            else:
                result = _at_burst(rates, burst, detected, settings) or result
            if result.bat_snr is not None:
                break
        else:
            unread = [file.path.name for file in files if file.path.name in bad_files and file.near(*window)]
            # No file gave an SNR, so the note adds the unreadable files, and those whose times are unknown (`undated`).
            errors = [f"{name}: {bad_files[name]}" for name in unread] + archive.undated("rates")
            result = _RateResult(bat_note="; ".join([str(result.bat_note), *errors]))
        rows.append(result._asdict())
    return rows
