"""A burst's photons as a table, and as a FITS event file."""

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

_OF_EVENTS = """ENERGY is the geometric centre of the channel, not the photon's own energy.
The good times are those that all the detectors share."""
_DESCRIPTIONS = {
    "time_s": "Arrival at Fermi, from the burst's time.",
    "energy_kev": "Geometric centre of the channel.",
    "channel": "From 0 to 127, as in GBM's event files. The last holds the overflow.",
    "detector": "Its name, such as n9.",
    "barycentric_mjd": "Arrival at the solar system's barycentre, in TDB.",
    "barycentric_time_s": "The same from the burst's own barycentric time, without the rounding of an MJD.",
}


def _merged(events: Iterable[Events]) -> Table:
    """Join the events of several detectors in order of time."""
    parts = [
        (
            each.met,
            np.sqrt(each.edges_kev[:-1] * each.edges_kev[1:])[each.channel],
            each.channel.astype(np.int16),
            np.full(len(each.met), each.detector),
        )
        for each in events
    ]
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Table([column[order] for column in columns], names=["met", "energy_kev", "channel", "detector"])


def _correction_s(cutout: Cutout, request: FitRequest, orbit: Orbit | None, met: np.ndarray) -> np.ndarray:
    """Give the barycentric correction of each time. The request's own position serves where the orbit is unknown."""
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
        With real events only.
    request
        The burst's position, toward which the barycentric times hold.
    detectors
        Their names.
    orbit
        Fermi's orbit around the burst: `Orbit.of(attitude.met, attitude.positions_km)`, or for a run
        `Orbit.of(track.span_met, track.position_km)`. Without it, barycentric times are NaN beyond 2 s from the burst.

    Returns
    -------
    astropy.table.Table
        With `time_s` from the burst's time, `energy_kev`, `channel`, `detector`, `barycentric_mjd` (TDB) and
        `barycentric_time_s`. Its `meta` has the burst's own `met` and `barycentric_mjd`, and the position.
    """
    table = _merged(cutout.events[name] for name in checked_detectors(cutout, detectors))
    met = np.asarray(table["met"])
    correction_s, (at_burst_s,) = (
        _correction_s(cutout, request, orbit, each) for each in (met, np.array([cutout.met]))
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

    Only the times at which every one of the detectors has data are kept, so that a gap in one makes no step.

    Parameters
    ----------
    path
        The file, which is replaced if it exists.
    cutout, request, detectors, orbit
        As for `event_table`.
    band_kev
        Keep the channels whose centres lie in this band. None keeps all.
    barycentric
        Whether the times are those at the barycentre, in TDB, or Fermi's mission elapsed time.

    Returns
    -------
    Path
        The file.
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
    tables = [ogip_table("EVENTS", columns, keywords | own, _OF_EVENTS), gti_table(starts_s, stops_s, keywords)]
    return write_tables(Path(path), keywords, tables)
