"""Read a BAT event file in blocks, keeping only the time and detector of each event (10 of its 25 bytes)."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from magnetrawl.bat.files._clock import Clock, clock_offset_s
from magnetrawl.bat.files._detectors import SHAPE
from magnetrawl.bat.files._gaps import find_gaps
from magnetrawl.bat.files._products import SIMULATED_OBJECT, TICK_S, Events, counts_of
from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError
from magnetrawl.files import StreamedHdu, stream_fits
from magnetrawl.timing import Intervals

_CONVERTED_FLAG = 16
"""The only harmless value of EVENT_FLAGS besides zero. Others mark multiple hits, calibration photons or converter
errors.
"""
_PI_KEV = 0.1
"""The width in keV of one channel of the column PI (pulse invariant), which gives an event's calibrated energy."""
_HOW_TO_CALIBRATE = "calibrate it with HEASoft's bateconvert and the nearest gain map (bgocb)"

log = logging.getLogger(__name__)


def _energy_column(path: Path, table: StreamedHdu, header: dict[str, Any]) -> tuple[str, float]:
    """Return the name of the column with the events' energies, and its unit in keV."""
    if header.get("GAINAPP") is False:
        raise InputError(path, f"its events have no energies (GAINAPP is false); {_HOW_TO_CALIBRATE}")
    if "ENERGY" in table.columns:
        return "ENERGY", 1
    if "PI" not in table.columns:
        raise InputError(path, f"its events have no ENERGY or PI column; {_HOW_TO_CALIBRATE}")
    # If the column has a FITS scale factor (TSCAL), its values are already read in keV.
    is_scaled_to_kev = header.get(f"TSCAL{table.columns.index('PI') + 1}", 1) != 1
    return "PI", 1 if is_scaled_to_kev else _PI_KEV


def _good_events(
    path: Path, table: StreamedHdu, header: dict[str, Any], band_kev: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the sorted times and the detector indices of the valid events in an energy band."""
    energy_column, unit_kev = _energy_column(path, table, header)
    # TIMEDEL is the length of a clock tick, and TIMEPIXR says where in the tick a time stamp lies (0 is its start).
    to_middle_s = (0.5 - header.get("TIMEPIXR", 0)) * header.get("TIMEDEL", TICK_S)
    time_s, pixel, filled = np.empty(header["NAXIS2"]), np.empty(header["NAXIS2"], np.uint16), 0
    for stamp_s, x, y, flags, energy in table.blocks(["TIME", "DETX", "DETY", "EVENT_FLAGS", energy_column]):
        # Energies are stored in units of 0.1 keV. Without rounding, floating-point error could put one just below the
        # edge of the band.
        energy_kev = (energy.astype(float) * unit_kev).round(3)
        kept = ((flags == 0) | (flags == _CONVERTED_FLAG)) & (energy_kev >= band_kev[0]) & (energy_kev < band_kev[1])
        kept &= np.isfinite(stamp_s) & (x >= 0) & (x < SHAPE[1]) & (y >= 0) & (y < SHAPE[0])
        rows = slice(filled, filled + int(np.count_nonzero(kept)))
        time_s[rows] = stamp_s[kept] + to_middle_s
        pixel[rows] = y[kept].astype(np.int32) * SHAPE[1] + x[kept]
        filled = rows.stop
    time_s, pixel = time_s[:filled], pixel[:filled]
    if not filled:
        raise InputError(path, "has no good events of {:g}–{:g} keV".format(*band_kev))
    if (time_s[1:] < time_s[:-1]).any():
        pixel = pixel[np.argsort(time_s, kind="stable")]
        time_s.sort(kind="stable")
    return time_s, pixel


def _good_times(table: StreamedHdu) -> Intervals:
    """Read the good time intervals from a GTI table."""
    good = Intervals.of()
    for starts_s, stops_s in table.blocks(["START", "STOP"]):
        good |= Intervals.of(starts_s, stops_s)
    return good


def read_events(path: Path, settings: BatImaging, clock: Clock = clock_offset_s) -> Events:
    """Read the valid events of a BAT event file in the imaging energy band.

    Parameters
    ----------
    path
        The file, which may be gzipped.
    settings
        The energy band, and the criteria for a gap in the events.
    clock
        The function that finds the offset from the file's clock to Fermi's.

    Returns
    -------
    Events
        The events on Swift's clock, with their good times and gaps.
    """
    header: dict[str, Any] = {}
    events, good = None, None
    for hdu_index, hdu in enumerate(stream_fits(path)):
        if hdu_index == 0:
            header = hdu.keywords
        elif hdu.is_table and hdu.name == "EVENTS" and events is None:
            header = header | hdu.keywords
            events = _good_events(path, hdu, header, settings.band_kev)
        elif hdu.is_table and hdu.name in ("GTI", "STDGTI") and good is None:
            good = _good_times(hdu)
    if events is None:
        raise InputError(path, "not a whole BAT event file: it has no EVENTS table")
    time_s, pixel = events
    if not good:
        log.warning("%s lists no good times; taking those that have events", path.name)
        good = Intervals.of(header.get("TSTART", time_s[0]), header.get("TSTOP", time_s[-1]))

    # A gap is a part of the good times in which events are missing because telemetry was lost.
    gaps, total_counts = find_gaps(time_s, good, settings), np.zeros(SHAPE)
    for first, stop in np.searchsorted(time_s, np.column_stack([good.starts, good.stops])):
        total_counts += counts_of(pixel[first:stop])
    log.info("%s: %d events in %.1f s, of which gaps take %.2f s", path.name, len(time_s), good.total_s, gaps.total_s)
    is_simulated = header.get("OBJECT") == SIMULATED_OBJECT
    return Events(path, good - gaps, clock(path, header), is_simulated, total_counts, gaps, time_s, pixel)
