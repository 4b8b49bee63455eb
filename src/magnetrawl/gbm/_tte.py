"""Read and validate a file of time-tagged events (TTE).

The file is decompressed and decoded in small blocks, which is fast because each block fits in the processor's cache.
"""

from pathlib import Path
from typing import Any

import numpy as np

from magnetrawl.errors import InputError
from magnetrawl.files import MAX_FILE_BYTES, StreamedHdu, stream_fits
from magnetrawl.gbm._detectors import CHANNELS, header_name
from magnetrawl.gbm._events import Events
from magnetrawl.gbm._nominal import EVENT_DEAD_TIME_S, OVERFLOW_DEAD_TIME_S
from magnetrawl.timing import Intervals

_SMALL_TABLES = {"EBOUNDS": ("E_MIN", "E_MAX"), "GTI": ("START", "STOP")}
"""The columns that are read from the table of channel energies (EBOUNDS) and from that of good time intervals (GTI)."""


def _read_columns(hdu: StreamedHdu) -> np.ndarray:
    """Read the two columns of an EBOUNDS or GTI table, (2, rows)."""
    return np.hstack([np.empty((2, 0)), *map(np.array, hdu.blocks(_SMALL_TABLES[hdu.name]))])


def _read_events(path: Path, hdu: StreamedHdu) -> tuple[np.ndarray, ...]:
    """Read the times and the energy channels (the column PHA) of the EVENTS table, sorted by time."""
    if hdu.end > MAX_FILE_BYTES:
        raise InputError(path, f"unzips to more than {MAX_FILE_BYTES:,} bytes, far beyond any mission file")
    if missing := [name for name in ("TIME", "PHA") if name not in hdu.columns]:
        raise InputError(path, f"not a whole TTE file: its EVENTS table has no {missing[0]} column")
    met, channel = np.empty(hdu.keywords["NAXIS2"]), np.empty(hdu.keywords["NAXIS2"], np.uint8)
    first, is_in_order = 0, True
    for times, pha in hdu.blocks(("TIME", "PHA")):
        if not 0 <= pha.min() <= pha.max() < CHANNELS:
            raise InputError(path, f"PHA should lie in 0–{CHANNELS - 1}, but spans {pha.min():.0f}–{pha.max():.0f}")
        stop = first + len(times)
        met[first:stop], channel[first:stop] = times, pha
        # The previous block's last event is included, so that the order is also checked between blocks.
        with_last = met[max(first - 1, 0) : stop]
        is_in_order &= bool(np.all(with_last[1:] >= with_last[:-1]))
        first = stop
    if is_in_order:
        return met, channel
    order = np.argsort(met, kind="stable")
    return met[order], channel[order]


def _read_tables(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the columns of each table by its name, and the header keywords.

    The keywords of the EVENTS table override those of the primary header.
    """
    tables: dict[str, Any] = {}
    keywords: dict[str, Any] = {}
    for number, hdu in enumerate(stream_fits(path)):
        if number == 0:
            keywords |= hdu.keywords
        elif not hdu.is_table or hdu.name in tables:
            continue
        elif hdu.name == "EVENTS":
            keywords |= hdu.keywords
            tables[hdu.name] = _read_events(path, hdu)
        elif hdu.name in _SMALL_TABLES:
            tables[hdu.name] = _read_columns(hdu)
    if missing := [name for name in ("EVENTS", *_SMALL_TABLES) if name not in tables]:
        hint = f" (FILETYPE is {keywords['FILETYPE']})" if keywords.get("FILETYPE") else ""
        why = f"it has no {missing[0]} table, so it is truncated or of the wrong kind"
        raise InputError(path, f"not a whole TTE file: {why}{hint}")
    return tables, keywords


def read_tte(path: Path, detector: str) -> Events:
    """Read a continuous or triggered TTE file. A damaged or inconsistent file raises an `InputError`.

    Parameters
    ----------
    path
        The file, which may be gzipped.
    detector
        The short name of the detector that the file should belong to.

    Returns
    -------
    Events
        The events inside the file's good time intervals. Events with equal times are all kept.
    """
    tables, keywords = _read_tables(path)
    (met, channel), good_times, (low_kev, high_kev) = tables["EVENTS"], tables["GTI"], tables["EBOUNDS"]
    if (named := keywords.get("DETNAM", detector)) not in (detector, header_name(detector)):
        raise InputError(path, f"holds events of {named}, but is named for {header_name(detector)}")
    # The times are sorted, so any infinite or NaN value is the first or the last.
    if not np.isfinite([*met[:1], *met[-1:], np.sum(good_times)]).all():
        raise InputError(path, "some times in EVENTS or GTI are not finite")
    edges_kev = np.append(low_kev, high_kev[-1:])
    if len(edges_kev) != CHANNELS + 1 or not np.all(np.diff(edges_kev) > 0):
        raise InputError(path, f"EBOUNDS should hold {CHANNELS} channels of increasing energy")
    live = Intervals.of(*good_times)
    # EVT_DEAD is the dead time after an ordinary event, and EVTDEDHI that after one above the energy range.
    dead_times_s = keywords.get("EVT_DEAD", EVENT_DEAD_TIME_S), keywords.get("EVTDEDHI", OVERFLOW_DEAD_TIME_S)
    events = Events(detector, met, channel, live, edges_kev, *dead_times_s).during(live)
    if len(live) and len(met) and not len(events.met):
        raise InputError(path, "no event lies inside its good times; TIME and GTI seem to count from different zeros")
    return events
