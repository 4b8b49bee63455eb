"""Add each burst's Modified Julian Date (MJD), its time at the solar system's barycentre, and its spin phase."""

import logging
from collections.abc import Mapping

import erfa
import numpy as np
import pandas as pd

from magnetrawl.gbm import OPAQUE_EARTH_RADIUS_KM
from magnetrawl.sky import directions_of, unit_vector
from magnetrawl.timing import SpinEphemeris, barycentric_correction_s, barycentric_mjd, utc_mjd

_NO_TIME = "no phase: it has no barycentric time"
_OUTSIDE = "no phase: it lies outside the START and FINISH of the timing solution"
_NO_SPAN = "the timing solution lacks START or FINISH, so it may not hold at this time"

log = logging.getLogger(__name__)


def _barycentric_mjd(bursts: pd.DataFrame, toward: np.ndarray) -> np.ndarray:
    """Return the bursts' barycentric times, for sources in the J2000 directions `toward`.

    Fermi's position is derived from the direction and the angular radius of the Earth's disk.
    """
    distance_km = OPAQUE_EARTH_RADIUS_KM / np.sin(np.radians(bursts["earth_radius_deg"].to_numpy(float)))
    position_km = -distance_km[:, None] * directions_of(bursts, "earth_ra", "earth_dec")
    met = bursts["met"].to_numpy(float)
    return barycentric_mjd(met, barycentric_correction_s(met, toward, position_km))


def _spin_columns(bursts: pd.DataFrame, ephemeris: SpinEphemeris) -> pd.DataFrame:
    """Return the spin phase, the spin period and any note, for bursts that have a barycentric time."""
    tdb_mjd = bursts["barycentric_mjd"].to_numpy()
    if ephemeris.astrometry:
        # A timing solution is valid for times that were barycentred with the source position that it states.
        tdb_mjd = _barycentric_mjd(bursts, unit_vector(*ephemeris.astrometry.position_deg(tdb_mjd)))
    phase = ephemeris.phase(tdb_mjd)
    columns = {
        "spin_phase": phase,
        "spin_period": np.where(np.isnan(phase), np.nan, ephemeris.period_s(tdb_mjd)),
        "spin_note": None if np.isfinite(ephemeris.span_mjd).all() else _NO_SPAN,
    }
    spin = pd.DataFrame(columns, bursts.index)
    return spin.assign(spin_note=spin["spin_note"].mask(np.isnan(phase), _OUTSIDE))


def with_times(catalog: pd.DataFrame, ephemerides: Mapping[str, SpinEphemeris]) -> pd.DataFrame:
    """Add each burst's MJD, its barycentric time toward the fitted position, and its spin phase.

    Parameters
    ----------
    catalog
        The bursts with their fits, as from `assemble`.
    ephemerides
        Timing solutions, by the name of their magnetar.

    Returns
    -------
    pandas.DataFrame
        The same table, with `mjd`, `barycentric_mjd`, `barycentric_error`, `spin_phase`, `spin_period` and `spin_note`.
    """
    radius_rad = np.radians(catalog["fit_position_error"].to_numpy(float))
    catalog = catalog.assign(
        mjd=np.array([utc_mjd(met) for met in catalog["met"]], float),
        barycentric_mjd=_barycentric_mjd(catalog, directions_of(catalog, "fit_ra", "fit_dec")),
        # The largest change of the light travel time if the source is off by that angle. `AULT` is 1 au in seconds.
        barycentric_error=2 * erfa.AULT * np.sin(radius_rad / 2),
        spin_phase=np.nan,
        spin_period=np.nan,
        spin_note=pd.Series(dtype=object),
    )
    for name, ephemeris in ephemerides.items():
        is_own, has_time = catalog["association"] == name, catalog["barycentric_mjd"].notna()
        catalog.loc[is_own & ~has_time, "spin_note"] = _NO_TIME
        spin = _spin_columns(catalog[is_own & has_time], ephemeris)
        for column in spin:
            catalog.loc[spin.index, column] = spin[column]
        log.info("%s: %d of %d bursts have a spin phase", name, spin["spin_phase"].count(), is_own.sum())
    return catalog
