"""What BAT's rates show in a window of a follow-up, against like windows of the real rates around it."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np

from magnetrawl.bat.files import Archive, Rates
from magnetrawl.bat.rates._rate_search import _MAX_GAP_S, _readable, follow_up
from magnetrawl.bat.rates._rate_statistic import boxcar_snr
from magnetrawl.config import BatRates
from magnetrawl.files import BadFiles
from magnetrawl.tables import SHIFTED_SNR_EDGES
from magnetrawl.timing import Intervals

_BOXCARS_S = (0.064, 0.256, 1.024)
_MIN_LIKE_WINDOWS = 9
"""With fewer, not even the loudest window has a probability as low as 0.1."""
_MIN_COVERED_SHARE = 0.5
_NO_DATA = "no BAT data"
_TOO_LITTLE = "too little BAT data around the window"


class _Look(NamedTuple):
    bat_snr: float | None = None
    bat_false_alarm_probability: float | None = None
    bat_note: str | None = None


class _Boxcars(NamedTuple):
    """The centre of each measurable bin, and the highest SNR of the boxcars centred on it."""

    met: np.ndarray
    snr: np.ndarray


def _at_burst(rates: Rates, burst: tuple[float, float], bursts: Intervals, settings: BatRates) -> _Look | None:
    """None if these rates do not cover the burst."""
    met, duration_s = burst
    if not rates.covers(met):
        return None
    row = follow_up(rates, met, duration_s, bursts, settings)
    if "bat_snr" not in row or (shifted := row["shifted"]).sum() < _MIN_LIKE_WINDOWS:
        return _Look(bat_note=_TOO_LITTLE)
    # The shifted SNRs come binned. Those in the burst's own bin count as louder, which errs on the safe side.
    own_bin = np.searchsorted(SHIFTED_SNR_EDGES[1:-1], row["bat_snr"], "right")
    return _Look(float(row["bat_snr"]), float((1 + shifted[own_bin:].sum()) / (1 + shifted.sum())))


def _loudest_boxcars(rates: Rates, met: float, bursts: Intervals, settings: BatRates) -> _Boxcars:
    """Of the whole unbroken stretch around a covered time."""
    first_met, counts = rates.stretch(met, np.inf, _MAX_GAP_S)
    centre_met = first_met + rates.bin_s * (np.arange(len(counts)) + 0.5)
    bursting = bursts.padded(rates.bin_s + settings.max_delay_s).contains(centre_met)
    loudest = np.full(len(counts), -np.inf)
    for width in {max(round(boxcar_s / rates.bin_s), 1) for boxcar_s in _BOXCARS_S}:
        snr = boxcar_snr(counts, bursting, width, rates.bin_s, settings)
        centred = np.concatenate([np.full(width // 2, np.nan), snr])[: len(snr)]
        loudest = np.maximum(loudest, centred)
    measurable = np.isfinite(loudest)
    return _Boxcars(centre_met[measurable], loudest[measurable])


def _maxima(snr: np.ndarray, bins: int) -> np.ndarray:
    """Of each whole run of so many bins."""
    return snr[: len(snr) // bins * bins].reshape(-1, bins).max(1)


def _in_window(
    rates: Rates, window: tuple[float, float], bursts: Intervals, settings: BatRates, stretches: dict[int, _Boxcars]
) -> _Look | None:
    """None if these rates cover none of the window. `stretches` keeps their boxcars for other windows."""
    centre_met = (window[0] + window[1]) / 2
    # A window shorter than a bin takes the bin that it lies in.
    half_s = max(window[1] - window[0], rates.bin_s) / 2
    covered_met = rates.start_met[np.abs(rates.start_met + rates.bin_s / 2 - centre_met) <= half_s]
    if not len(covered_met):
        return None
    if 2 * half_s * _MIN_LIKE_WINDOWS > 2 * settings.max_shift_s:
        return _Look(
            bat_note=f"the window is too long to have like windows of BAT data within {settings.max_shift_s:g} s"
        )

    anchor_met = covered_met[len(covered_met) // 2] + rates.bin_s / 2
    gaps_before = int(np.sum(np.diff(rates.start_met[rates.start_met < anchor_met]) > _MAX_GAP_S + rates.bin_s))
    if gaps_before not in stretches:
        stretches[gaps_before] = _loudest_boxcars(rates, anchor_met, bursts, settings)
    met, snr = stretches[gaps_before]
    outside_s = np.abs(met - centre_met) - half_s
    inside = snr[outside_s <= 0]
    bins_in_window = max(int(2 * half_s / rates.bin_s), 1)
    if (share := len(inside) / bins_in_window) < _MIN_COVERED_SHARE:
        return _Look(bat_note=_TOO_LITTLE)

    # The widest boxcar would carry a burst into the windows beside it.
    clearance_s = max(_BOXCARS_S[-1], rates.bin_s) + rates.bin_s
    is_null = (clearance_s < outside_s) & (outside_s <= settings.max_shift_s)
    is_null &= ~bursts.padded(clearance_s).contains(met)
    earlier, later = snr[is_null & (met < centre_met)], snr[is_null & (met > centre_met)]
    like = np.concatenate([_maxima(earlier[::-1], len(inside)), _maxima(later, len(inside))])
    if len(like) < _MIN_LIKE_WINDOWS:
        return _Look(bat_note=_TOO_LITTLE)
    probability = (1 + np.sum(like >= inside.max())) / (1 + len(like))
    note = f"BAT's rates cover {share:.0%} of the window" if share < 0.99 else None
    return _Look(float(inside.max()), float(probability), note)


def search_rates_in_windows(
    archive: Archive,
    day: date,
    windows: list[tuple[float, float]],
    bursts: list[tuple[float, float] | None],
    settings: BatRates,
) -> list[dict[str, Any]]:
    """`bat_snr`, `bat_false_alarm_probability` and `bat_note` for each window (start, stop) of a day, in MET.

    `bursts` has the centre and the duration of GBM's detection in each window, or None. At a detection the SNR is that
    of paper Eq. 5, ranked among shifted times. Otherwise it is that of the window's loudest boxcar, ranked among like
    windows. The finest rates that give a result are used.
    """
    files = [file for file in archive.on(day, "rates") if any(file.near(*window) for window in windows)]
    all_rates = _readable(files, bad_files := BadFiles())
    centre_met, duration_s = np.reshape([burst for burst in bursts if burst is not None], (-1, 2)).T
    detected = Intervals.of(centre_met - duration_s, centre_met + duration_s)

    rows = []
    stretches_by_file: list[dict[int, _Boxcars]] = [{} for _ in all_rates]
    for window, burst in zip(windows, bursts, strict=True):
        look = _Look(bat_note=_NO_DATA)
        for rates, stretches in zip(all_rates, stretches_by_file, strict=True):
            if burst is None:
                look = _in_window(rates, window, detected, settings, stretches) or look
            else:
                look = _at_burst(rates, burst, detected, settings) or look
            if look.bat_snr is not None:
                break
        else:
            unread = [file.path.name for file in files if file.path.name in bad_files and file.near(*window)]
            faults = [f"{name}: {bad_files[name]}" for name in unread] + archive.undated("rates")
            look = _Look(bat_note="; ".join([str(look.bat_note), *faults]))
        rows.append(look._asdict())
    return rows
