"""Measure each trigger's SNR in BAT's count rates, and the same statistic at shifted times (paper Sec. 2.5).

The statistic is the SNR of a boxcar, an interval as long as the burst over which the counts are summed. The shifted
times are nearby times without a burst, which show how often noise reaches each SNR.
"""

import logging
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.bat.files import Archive, BatFile, Rates
from magnetrawl.bat.rates._rate_statistic import boxcar_snr
from magnetrawl.config import BatRates
from magnetrawl.files import BadFiles
from magnetrawl.tables import SHIFTED_SNR_EDGES
from magnetrawl.timing import Intervals

_MAX_GAP_S = 5
"""A longer gap in the rates ends the continuous segment of data that is used."""

log = logging.getLogger(__name__)


def follow_up(rates: Rates, met: float, duration_s: float, bursts: Intervals, settings: BatRates) -> dict[str, Any]:
    """Return the SNR at a time that the rates cover, and a histogram of the SNRs at shifted times, as table columns.

    The shifted times avoid the intervals `bursts`. If there are too few data around the time, only a note is returned.
    """
    width = max(round(duration_s / rates.bin_s), 1)
    # The context is the data needed beyond the last shifted time, to estimate its background and its noise.
    context_s = settings.background_s + settings.drift_s
    context_s += (settings.background_boxcars + settings.drift_boxcars + 6) * width * rates.bin_s
    first_met, counts = rates.segment(met, settings.max_shift_s + context_s, _MAX_GAP_S)
    start_met = first_met + rates.bin_s * np.arange(len(counts))
    # A burst may reach Swift up to `max_delay_s` earlier or later than Fermi.
    bursts = bursts.padded(rates.bin_s + settings.max_delay_s)
    snr = boxcar_snr(counts, bursts.contains(start_met + rates.bin_s / 2), width, rates.bin_s, settings)

    on_time = round((met - first_met) / rates.bin_s - width / 2)
    if not 0 <= on_time < len(snr) or np.isnan(snr[on_time]):
        return {"bat_note": "too little BAT data around the trigger"}
    # The shifted boxcars are whole boxcar lengths from the on-time one, so that they do not overlap each other.
    shifted = np.arange(on_time % width, len(snr), width)
    centre_met = start_met[shifted] + width * rates.bin_s / 2
    is_null = ~bursts.padded(width * rates.bin_s).contains(centre_met) & (abs(centre_met - met) <= settings.max_shift_s)
    null = snr[shifted[is_null]]
    histogram, _ = np.histogram(null[np.isfinite(null)].clip(*SHIFTED_SNR_EDGES[[0, -1]]), SHIFTED_SNR_EDGES)
    return {"bat_snr": snr[on_time], "bat_binning": rates.bin_s, "boxcar_s": width * rates.bin_s, "shifted": histogram}


def _read_rate_files(files: list[BatFile], bad_files: BadFiles) -> list[Rates]:
    """Read rate files, noting and skipping the unreadable ones. The rates with the finest bins come first."""
    rates = []
    for file in files:
        with bad_files.noting(file.path):
            rates.append(Rates.read(file.path))
    return sorted(rates, key=lambda of_file: of_file.bin_s)


def search_rates(
    day: date, triggers: pd.DataFrame, archive: Archive, settings: BatRates, bad_files: BadFiles
) -> Iterator[dict[str, Any]]:
    """Search BAT's rates at each of a day's triggers, using the finest time bins that give a result.

    Parameters
    ----------
    day
        The UTC day.
    triggers
        The day's GBM triggers, with `trigger_id`, `met` and `duration`.
    archive
        The BAT files around that day.
    settings
        The settings of the rate search.
    bad_files
        The record in which unreadable files are noted.

    Yields
    ------
    dict[str, Any]
        One row of the table `BAT_RATES` for each trigger. A row without an SNR has a `bat_note` that says why.
    """
    if triggers.empty:
        return
    all_rates = _read_rate_files(files := archive.on(day, "rates"), bad_files)
    errors = [(file, f"{file.path.name}: {bad_files[file.path.name]}") for file in files if file.path.name in bad_files]
    # These are messages about the files whose times are unknown. Any of them might have covered a trigger.
    for error in (undated := archive.undated("rates")):
        log.warning("%s", error)
    # `duration` is the burst's duration from the search, and `pe_duration` that from the parameter estimation.
    duration_s = triggers["duration"].fillna(triggers.get("pe_duration", np.nan)).fillna(settings.default_duration_s)
    bursts = Intervals.of(triggers["met"] - duration_s, triggers["met"] + duration_s)

    for trigger_id, met, length_s in zip(triggers["trigger_id"], triggers["met"], duration_s, strict=True):
        unread = [error for file, error in errors if file.near(met, met)] + undated
        row = {"bat_note": "; ".join(["no BAT data", *unread])}
        for rates in (rates for rates in all_rates if rates.covers(met)):
            if "bat_snr" in (row := follow_up(rates, met, length_s, bursts, settings)):
                break
        yield row | {"trigger_id": trigger_id}
