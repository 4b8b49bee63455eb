"""Write bursts of `burst_cases.py` that are seen through the atmosphere at the Earth's limb.

By default the ray passes over the equator, where a spherical Earth has the true radius.
"""

import numpy as np
import pandas as pd

from tests.support.official_bursts import ZERO_UTC


def over_the_equator(cases, height_km):
    """Return Fermi's position when the ray from the source passes over the equator at this height."""
    source, lowest_km = cases.unit(*cases.POSITION), 6378 + height_km
    side = np.cross(source, [0, 0, 1])
    return lowest_km * side / np.linalg.norm(side) - np.sqrt(6910**2 - lowest_km**2) * source


def write_through_atmosphere(cases, folder, height_km, bursts, span_s=(-80, -3), *, at_equator=True, seed=1):
    """Each burst is a time, at which it begins to shine for 0.1 s, and a fluence."""
    place_km, column_g_cm2 = cases.grazing(height_km)
    passes = cases.transmitted(cases.AIR, column_g_cm2)
    added = [cases.burst(each, cases.flat(at_s, 0.1), passes=lambda _, kev: passes(kev)) for at_s, each in bursts]
    place_km = over_the_equator(cases, height_km) if at_equator else place_km
    cases.write(folder, cases.events_with(added, *span_s, seed), *span_s, place_km=place_km)
    return folder / "gbm"


def rows_at(times_s, position=None):
    """Rows of a table of follow-ups."""
    place = {} if position is None else dict(zip(("ra_deg", "dec_deg"), position, strict=True))
    return [{"name": f"{at_s}", "time": ZERO_UTC + pd.Timedelta(seconds=at_s)} | place for at_s in times_s]
