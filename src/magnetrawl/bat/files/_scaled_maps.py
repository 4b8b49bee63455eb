"""Read BAT's scaled maps. Only their time columns are documented, so the counts are recognized by their shape.

A scaled map has each detector's counts, summed on board over one interval. An HDU is one header and data unit of a FITS
file.
"""

from pathlib import Path

import numpy as np
from astropy.io import fits

from magnetrawl.bat.files._clock import Clock, clock_offset_s
from magnetrawl.bat.files._detectors import planes
from magnetrawl.bat.files._products import SIMULATED_OBJECT, ScaledMap
from magnetrawl.errors import InputError
from magnetrawl.files import FitsFile, open_fits
from magnetrawl.timing import Intervals

_SUBSECOND_S = 2e-5
"""The unit of the flight software's sub-second time columns, MSTARTFORESUBSEC and MENDFORESUBSEC."""


def _column_names(file: FitsFile, hdu_index: int) -> set[str]:
    """Return the upper-case names of an HDU's columns. An image has none."""
    hdu = file.hdus[hdu_index]
    return {name.upper() for name in hdu.columns.names} if isinstance(hdu, fits.BinTableHDU) else set()


def _on_board_spans_s(file: FitsFile) -> np.ndarray:
    """Return the start and stop times, (rows, 2), from all tables that have the flight software's time columns."""
    spans_s = [np.empty((0, 2))]
    for hdu_index in range(len(file.hdus)):
        if "MSTARTFORESEC" in _column_names(file, hdu_index):
            seconds, fractions = (
                np.column_stack([file.column(hdu_index, f"M{end}FORE{unit}") for end in ("START", "END")])
                for unit in ("SEC", "SUBSEC")
            )
            # The sub-second counts run up to 50,000, so a signed 16-bit column shows the larger ones as negative.
            spans_s.append(seconds + _SUBSECOND_S * (fractions % 2**16))
    return np.concatenate(spans_s)


def _stated_spans_s(file: FitsFile, hdu_index: int, maps: int) -> np.ndarray:
    """Return the start and stop times of an HDU's maps, (maps, 2), from the fields that `batfftimage` reads."""
    names, header = _column_names(file, hdu_index), file.header(hdu_index)
    if {"TIME", "TIME_STOP"} <= names:
        return np.column_stack([file.column(hdu_index, "TIME"), file.column(hdu_index, "TIME_STOP")])
    if "TIME" in names and (lengths := sorted(names & {"EXPOSURE", "ONTIME"})):
        start_s = file.column(hdu_index, "TIME")
        return np.column_stack([start_s, start_s + file.column(hdu_index, lengths[0])])
    if maps > 1 or "TSTART" not in header or "TSTOP" not in header:
        raise InputError(file.path, "unknown layout of a scaled map: it does not say when it was accumulated")
    return np.array([[header["TSTART"], header["TSTOP"]]])


def read_scaled_maps(path: Path, clock: Clock = clock_offset_s) -> list[ScaledMap]:
    """Read every scaled map in a file, whether it is stored as an image or as a row of a table.

    Parameters
    ----------
    path
        The file, which may be gzipped.
    clock
        The function that finds the offset from the file's clock to Fermi's.

    Returns
    -------
    list[ScaledMap]
        The maps. Their counts are views of the file's data, so keeping one map keeps the whole file in memory.
    """
    file = open_fits(path, "scaled map")
    # These are the arrays that have the shape of the detector plane, (maps, DETY, DETX), by HDU index.
    by_hdu = planes(file)
    # The flight software's times are used only if there is exactly one row of them for each map.
    spans_s = _on_board_spans_s(file)
    if len(spans_s) != sum(map(len, by_hdu.values())):
        spans_s = np.concatenate(
            [_stated_spans_s(file, hdu_index, len(arrays)) for hdu_index, arrays in by_hdu.items()]
        )

    maps: list[ScaledMap] = []
    for hdu_index, arrays in by_hdu.items():
        header = file.header(hdu_index)
        offset_s, is_simulated = clock(path, header), header.get("OBJECT") == SIMULATED_OBJECT
        for counts in arrays:
            maps.append(ScaledMap(path, Intervals.of(*spans_s[len(maps)]), offset_s, is_simulated, counts))
    return maps
