"""What a burst's exported spectra and event lists have in common: the check of detectors, FITS headers and writing.

A cut-out is the events around the burst with their background, and its `met` is the burst's time as Fermi's mission
elapsed time. OGIP is NASA's set of conventions for FITS files of high-energy data.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import erfa
import numpy as np
from astropy.io import fits

from magnetrawl.errors import InputError
from magnetrawl.files import atomic
from magnetrawl.provenance import __version__
from magnetrawl.records import Cutout
from magnetrawl.timing import EPOCH_MJD, EPOCH_TT_S, utc_from_met

Keywords = dict[str, Any]
"""The keywords of a FITS header, each with its value or with a pair of a value and a comment."""


def checked_detectors(cutout: Cutout, detectors: Iterable[str]) -> list[str]:
    """Return the detectors' names without repeats. Refuse an empty list, or a detector that the cut-out lacks."""
    names = list(dict.fromkeys([detectors] if isinstance(detectors, str) else detectors))
    if not names:
        raise InputError("detectors", "is empty: name at least one, such as n9")
    if missing := [name for name in names if name not in cutout.events]:
        raise InputError("detectors", f"{missing[0]} has no data at this burst; these have: {', '.join(cutout.events)}")
    return names


def burst_keywords(cutout: Cutout, ra_deg: float, dec_deg: float, span_met: tuple[float, float]) -> Keywords:
    """Return the header keywords for the mission, the source and the times, named as in GBM's own files."""
    return {
        "TELESCOP": "GLAST",
        "INSTRUME": "GBM",
        "FILTER": "none",
        "CREATOR": f"magnetrawl {__version__}",
        "OBJECT": cutout.trigger_id,
        "RADESYS": "ICRS",
        "RA_OBJ": (float(ra_deg), "[deg]"),
        "DEC_OBJ": (float(dec_deg), "[deg]"),
        "DATE-OBS": (f"{utc_from_met(span_met[0]):%Y-%m-%dT%H:%M:%S.%f}", "UTC at Fermi"),
        "DATE-END": (f"{utc_from_met(span_met[1]):%Y-%m-%dT%H:%M:%S.%f}", "UTC at Fermi"),
        "MJDREFI": EPOCH_MJD,
        "MJDREFF": EPOCH_TT_S / erfa.DAYSEC,
        "TIMESYS": "TT",
        "TIMEREF": "LOCAL",
        "TIMEUNIT": "s",
        "TIMEZERO": 0.0,
        "TSTART": float(span_met[0]),
        "TSTOP": float(span_met[1]),
        "TRIGTIME": (float(cutout.met), "[s] the burst's time"),
    }


def ogip_table(name: str, columns: list[fits.Column], keywords: Keywords, comment: str = "") -> fits.BinTableHDU:
    """Build a FITS table extension that follows the OGIP conventions for high-energy data."""
    table = fits.BinTableHDU.from_columns(columns, name=name)
    table.header.update({"HDUCLASS": "OGIP"} | keywords)
    for line in comment.splitlines():
        table.header.add_comment(line)
    return table


def gti_table(starts_s: np.ndarray, stops_s: np.ndarray, keywords: Keywords) -> fits.BinTableHDU:
    """Build the FITS extension of good time intervals (GTI)."""
    columns = [fits.Column("START", "D", "s", array=starts_s), fits.Column("STOP", "D", "s", array=stops_s)]
    return ogip_table("GTI", columns, keywords | {"HDUCLAS1": "GTI", "HDUCLAS2": "STANDARD"})


def write_tables(path: Path, keywords: Keywords, tables: list[fits.BinTableHDU]) -> Path:
    """Write a FITS file with these extensions and with checksums, and return its path."""
    primary = fits.PrimaryHDU()
    primary.header.update(keywords)
    with atomic(path) as scratch:
        fits.HDUList([primary, *tables]).writeto(scratch, checksum=True)
    return path
