"""Write simulated GBM events and attitude in the file formats of the Fermi archive.

A TTE file lists one detector's time-tagged events. A poshist file gives Fermi's position and attitude (orientation).
Times are in Fermi's mission elapsed time (MET), and headers call the mission by its earlier name, GLAST.
"""

import io
import math
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from isal import igzip

from magnetrawl.files import atomic
from magnetrawl.gbm import CHANNELS, POSHIST_TABLE, SAA_FLAG, Attitude, Events, header_name
from magnetrawl.timing import met_from_utc, utc_from_met

HOURLY_OVERLAP_S = 120
"""Each hourly TTE file also contains this much data from before its hour."""


def table_hdu(name: str, columns: dict[str, tuple[str, str, np.ndarray]]) -> fits.BinTableHDU:
    """Build a FITS table from each column's FITS format (such as 1D for one double), unit and values."""
    definitions = [fits.Column(key, form, unit, array=values) for key, (form, unit, values) in columns.items()]
    return fits.BinTableHDU.from_columns(definitions, name=name)


def write_fits(path: Path, extensions: list[Any], span_met: tuple[float, float], **keywords: object) -> None:
    """Write a FITS file with the mission and time keywords in every header. It is gzipped if its name ends in `.gz`."""
    hdus = fits.HDUList([fits.PrimaryHDU(), *extensions])
    for hdu in hdus:
        hdu.header.update({"TELESCOP": "GLAST", "INSTRUME": "GBM", "CREATOR": "magnetrawl simulator"} | keywords)
        # MJDREFI and MJDREFF are the whole and the fractional part of the MJD at which MET is zero.
        hdu.header.update(TIMESYS="TT", TIMEUNIT="s", MJDREFI=51910, MJDREFF=7.428703703703703e-4)
        hdu.header.update(TSTART=float(span_met[0]), TSTOP=float(span_met[1]))
    content = io.BytesIO()
    hdus.writeto(content)
    with atomic(path) as scratch:
        scratch.write_bytes(igzip.compress(content.getvalue(), mtime=0) if path.suffix == ".gz" else content.getvalue())


def write_tte(path: Path, events: Events) -> None:
    """Write one detector's events as a TTE file."""
    edges_kev, live = events.edges_kev, events.live
    bounds = {"E_MIN": ("1E", "keV", edges_kev[:-1]), "E_MAX": ("1E", "keV", edges_kev[1:])}
    tables = [
        table_hdu("EBOUNDS", {"CHANNEL": ("1I", "none", np.arange(CHANNELS))} | bounds),
        table_hdu("EVENTS", {"TIME": ("1D", "s", events.met), "PHA": ("1I", "none", events.channel)}),
        table_hdu("GTI", {"START": ("1D", "s", live.starts), "STOP": ("1D", "s", live.stops)}),
    ]
    # EVT_DEAD is the dead time after an ordinary event, and EVTDEDHI that after an event in the overflow channel.
    tables[1].header.update(EVT_DEAD=events.dead_time_s, EVTDEDHI=events.overflow_dead_time_s, DETCHANS=CHANNELS)
    span_met = live.starts[0], live.stops[-1]
    write_fits(path, tables, span_met, FILETYPE="GBM PHOTON LIST", DATATYPE="TTE", DETNAM=header_name(events.detector))


def write_hourly_tte(folder: Path, events: Events) -> None:
    """Write one TTE file for each hour with data. As in the archive, each repeats the end of the previous hour."""
    hour = utc_from_met(math.floor(events.live.starts[0])).replace(minute=0, second=0, microsecond=0)
    while (start_met := met_from_utc(hour)) < events.live.stops[-1]:
        name = f"glg_tte_{events.detector}_{hour:%y%m%d_%H}z_v00.fit.gz"
        hour += timedelta(hours=1)
        if len((part := events.between(start_met - HOURLY_OVERLAP_S, met_from_utc(hour))).live):
            write_tte(folder / name, part)


def write_poshist(path: Path, attitude: Attitude) -> None:
    """Write an attitude as a position history (poshist) file."""
    # SCLK_UTC is the time in MET, QSJ_1 to QSJ_4 are the attitude quaternion, and POS is the position in metres.
    columns = {"SCLK_UTC": ("1D", "s", attitude.met)}
    columns |= {f"QSJ_{k + 1}": ("1D", "", values) for k, values in enumerate(attitude.quaternions.T)}
    columns |= {f"POS_{axis}": ("1E", "m", km * 1000) for axis, km in zip("XYZ", attitude.positions_km.T, strict=True)}
    # FLAGS is a bit field. The bit of value 1 means that the Sun is in view, and is always set here. The bit of value
    # `SAA_FLAG` is set while Fermi is in the South Atlantic Anomaly (SAA).
    columns["FLAGS"] = ("1I", "", 1 + SAA_FLAG * attitude.in_saa)
    write_fits(
        path,
        [table_hdu(POSHIST_TABLE, columns)],
        (attitude.met[0], attitude.met[-1]),
        FILETYPE=POSHIST_TABLE,
        DETNAM="ALL",
    )
