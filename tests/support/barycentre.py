"""Compute barycentric corrections with astropy, as a reference for the package's own."""

import astropy.units as u
import numpy as np
from astropy.coordinates import GCRS, ITRS, CartesianRepresentation, SkyCoord
from astropy.time import Time, TimeDelta
from astropy.utils import iers


def astropy_time(met):
    return Time("2001-01-01", scale="utc").tt + TimeDelta(met, format="sec")


def astropy_correction_s(met, ra_deg, dec_deg, position_km, ephemeris="builtin"):
    """Return TDB at the barycentre minus TT at Fermi, in seconds."""
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        time = astropy_time(met)
        place = GCRS(CartesianRepresentation(np.transpose(position_km) * u.km), obstime=time)
        time = Time(
            time.jd1, time.jd2, format="jd", scale="tt", location=place.transform_to(ITRS(obstime=time)).earth_location
        )
        travel = time.light_travel_time(SkyCoord(ra_deg, dec_deg, unit="deg"), ephemeris=ephemeris)
        return travel.sec + ((time.tdb.jd1 - time.jd1) + (time.tdb.jd2 - time.jd2)) * 86400
