"""Exporting a burst's photons as an astropy table or a FITS event list, with barycentric arrival times.

The photons come from a cut-out, the events around the burst. The fit request gives the source's position and Fermi's.
MET is Fermi's mission elapsed time.
"""

from collections.abc import Iterable
from functools import reduce
from operator import and_
from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.table import Table

from magnetrawl.errors import InputError
from magnetrawl.export._burst import burst_keywords, checked_detectors, gti_table, ogip_table, write_tables
from magnetrawl.gbm import Events
from magnetrawl.records import Cutout, FitRequest
from magnetrawl.sky import unit_vector
from magnetrawl.timing import Orbit, barycentric_correction_s, barycentric_mjd

_EVENTS_COMMENT = """ENERGY is the geometric centre of the channel, not the photon's own energy.
The good times are those that all the detectors share."""
_DESCRIPTIONS = {
    "time_s": "Arrival time at Fermi, in seconds from the burst's time.",
    "energy_kev": "Geometric centre of the photon's energy channel.",
    "channel": "Energy channel from 0 to 127, as in GBM's event files. Channel 127 is the overflow.",
    "detector": "Name of the detector, such as n9.",
    "barycentric_mjd": "Arrival time at the solar system's barycentre, as an MJD in TDB.",
    "barycentric_time_s": "Barycentric arrival time in seconds from the burst's, free of an MJD's rounding error.",
}


def _merged(events: Iterable[Events]) -> Table:
    """Return the events of several detectors as one table, in order of time."""
    parts = [
        (
            recorded.met,
            np.sqrt(recorded.edges_kev[:-1] * recorded.edges_kev[1:])[recorded.channel],
            recorded.channel.astype(np.int16),
            np.full(len(recorded.met), recorded.detector),
        )
        for recorded in events
    ]
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Table([column[order] for column in columns], names=["met", "energy_kev", "channel", "detector"])


def _correction_s(cutout: Cutout, request: FitRequest, orbit: Orbit | None, met: np.ndarray) -> np.ndarray:
    """Return the barycentric correction at each time (MET), in s.

    Where the orbit is unknown, Fermi's position in the request is used, which gives NaN beyond 2 s from the burst.
    """
    position_km = Orbit.of(cutout.met, request.position_km).position_km(met)
    if orbit is not None:
        on_orbit_km = orbit.position_km(met)
        position_km = np.where(np.isnan(on_orbit_km), position_km, on_orbit_km)
    return barycentric_correction_s(met, unit_vector(request.ra_deg, request.dec_deg), position_km)


def event_table(cutout: Cutout, request: FitRequest, detectors: Iterable[str], *, orbit: Orbit | None = None) -> Table:
    """List a burst's photons in order of time.

    Parameters
    ----------
    cutout
        The burst's recorded events. It must not contain events that were generated from binned counts.
    request
        The fit request. The barycentric times are computed for its source position.
    detectors
        The names of the detectors to include.
    orbit
        Fermi's orbit around the burst's time. It is `Orbit.of(attitude.met, attitude.positions_km)`, or for a run's
        trigger `Orbit.of(history.span_met, history.position_km)` with that day's `BackgroundHistory`. Without it, the
        barycentric times are NaN beyond 2 s from the burst.

    Returns
    -------
    astropy.table.Table
        One row for each photon, with `time_s` from the burst's time, `energy_kev`, `channel`, `detector`,
        `barycentric_mjd` (TDB) and `barycentric_time_s`. Its `meta` has the burst's own `met` and `barycentric_mjd`,
        and the position.
    """
    table = _merged(cutout.events[name] for name in checked_detectors(cutout, detectors))
    met = np.asarray(table["met"])
    correction_s, (at_burst_s,) = (
        _correction_s(cutout, request, orbit, times_met) for times_met in (met, np.array([cutout.met]))
    )
    table["time_s"] = met - cutout.met
    table["barycentric_mjd"] = barycentric_mjd(met, correction_s)
    table["barycentric_time_s"] = table["time_s"] + (correction_s - at_burst_s)
    table = table[list(_DESCRIPTIONS)]
    for name, description in _DESCRIPTIONS.items():
        table[name].description = description
    table["barycentric_mjd"].format = ".11f"
    table.meta.update(met=float(cutout.met), barycentric_mjd=float(barycentric_mjd(cutout.met, at_burst_s)))
    table.meta.update(ra_deg=float(request.ra_deg), dec_deg=float(request.dec_deg))
    return table


def write_events(
    path: str | Path,
    cutout: Cutout,
    request: FitRequest,
    detectors: Iterable[str],
    band_kev: tuple[float, float] | None = None,
    barycentric: bool = False,
    *,
    orbit: Orbit | None = None,
) -> Path:
    """Write a burst's photons as one FITS event list with good time intervals.

    Only the times at which all of the detectors have data are written, so that a gap in one detector does not appear as
    a step in the count rate.

    Parameters
    ----------
    path
        The file to write. It is replaced if it exists.
    cutout, request, detectors, orbit
        The events, the source position, the detectors' names and Fermi's orbit, as for `event_table`.
    band_kev
        The lower and upper energy, in keV. A channel is written if its centre lies between them. None keeps all
        channels.
    barycentric
        Whether to write arrival times at the solar system's barycentre, in TDB, rather than Fermi's mission elapsed
        time.

    Returns
    -------
    pathlib.Path
        The file that was written.
    """
    names = checked_detectors(cutout, detectors)
    low_kev, high_kev = (0, np.inf) if band_kev is None else band_kev
    if not 0 <= low_kev < high_kev:
        raise InputError("band_kev", f"is {band_kev}: should be a lower and a higher energy, in keV")
    live = reduce(and_, (cutout.events[name].live for name in names))
    if not len(live):
        raise InputError("detectors", f"{', '.join(names)} have no good time in common")
    table = _merged(cutout.events[name].during(live) for name in names)
    table = table[(table["energy_kev"] >= low_kev) & (table["energy_kev"] < high_kev)]

    keywords = burst_keywords(cutout, request.ra_deg, request.dec_deg, (live.starts[0], live.stops[-1]))
    times = [np.asarray(table["met"]), live.starts, live.stops, np.array([cutout.met])]
    if barycentric:
        times = [met + _correction_s(cutout, request, orbit, met) for met in times]
        if np.isnan(np.concatenate(times)).any():
            raise InputError(
                cutout.trigger_id, "Fermi's orbit is not known for all its events, so they have no barycentric times"
            )
        keywords |= {"TIMESYS": "TDB", "TIMEREF": "SOLARSYSTEM", "PLEPHEM": ("ERFA-EPV00", "fitted to JPL DE405")}
    events_s, starts_s, stops_s, (burst_s,) = times
    keywords |= {"TSTART": starts_s[0], "TSTOP": stops_s[-1], "TRIGTIME": (burst_s, "[s] the burst's time")}
    columns = [
        fits.Column("TIME", "D", "s", array=events_s),
        fits.Column("ENERGY", "E", "keV", array=table["energy_kev"]),
        fits.Column("PHA", "I", array=table["channel"]),
        fits.Column("DETECTOR", "2A", array=table["detector"]),
    ]
    own = {"HDUCLAS1": "EVENTS", "DETNAM": ",".join(names), "ONTIME": (live.total_s, "[s] sum of the good times")}
    tables = [ogip_table("EVENTS", columns, keywords | own, _EVENTS_COMMENT), gti_table(starts_s, stops_s, keywords)]
    return write_tables(Path(path), keywords, tables)
