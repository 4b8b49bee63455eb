"""Reading scaled maps. Only their times are documented, so the pixels are found by their shape."""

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


def _column_names(file: FitsFile, place: int) -> set[str]:
    hdu = file.hdus[place]
    return {name.upper() for name in hdu.columns.names} if isinstance(hdu, fits.BinTableHDU) else set()


def _on_board_spans_s(file: FitsFile) -> np.ndarray:
    """(rows, 2), of all the tables that have the flight software's own times."""
    spans_s = [np.empty((0, 2))]
    for place in range(len(file.hdus)):
        if "MSTARTFORESEC" in _column_names(file, place):
            seconds, fractions = (
                np.column_stack([file.column(place, f"M{end}FORE{unit}") for end in ("START", "END")])
                for unit in ("SEC", "SUBSEC")
            )
            # The fractions run to 50,000, which a signed column of 16 bits shows as negative.
            spans_s.append(seconds + _SUBSECOND_S * (fractions % 2**16))
    return np.concatenate(spans_s)


def _stated_spans_s(file: FitsFile, place: int, maps: int) -> np.ndarray:
    """(maps, 2), from the columns or keywords that `batfftimage` reads."""
    names, header = _column_names(file, place), file.header(place)
    if {"TIME", "TIME_STOP"} <= names:
        return np.column_stack([file.column(place, "TIME"), file.column(place, "TIME_STOP")])
    if "TIME" in names and (lengths := sorted(names & {"EXPOSURE", "ONTIME"})):
        start_s = file.column(place, "TIME")
        return np.column_stack([start_s, start_s + file.column(place, lengths[0])])
    if maps > 1 or "TSTART" not in header or "TSTOP" not in header:
        raise InputError(file.path, "unknown layout of a scaled map: it does not say when it was accumulated")
    return np.array([[header["TSTART"], header["TSTOP"]]])


def read_scaled_maps(path: Path, clock: Clock = clock_offset_s) -> list[ScaledMap]:
    """Every map of a file, whether in the rows of tables or in images. Their counts are views of the whole file."""
    file = open_fits(path, "scaled map")
    by_hdu = planes(file)
    spans_s = _on_board_spans_s(file)
    if len(spans_s) != sum(map(len, by_hdu.values())):
        spans_s = np.concatenate([_stated_spans_s(file, place, len(arrays)) for place, arrays in by_hdu.items()])

    maps: list[ScaledMap] = []
    for place, arrays in by_hdu.items():
        header = file.header(place)
        offset_s, is_simulated = clock(path, header), header.get("OBJECT") == SIMULATED_OBJECT
        for counts in arrays:
            maps.append(ScaledMap(path, Intervals.of(*spans_s[len(maps)]), offset_s, is_simulated, counts))
    return maps
