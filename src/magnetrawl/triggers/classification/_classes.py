"""Classify triggers with the decision tree of Perera et al. (2026) (paper Sec. 2.4).

The classes are magnetar bursts (SGR), gamma-ray bursts (GRB), solar flares (SF) and terrestrial gamma-ray flashes
(TGF). One further class is for bursts whose soft photons were absorbed by the atmosphere at the Earth's limb.

The number in a name such as SGR3 tells apart the leaves of the tree that give the same kind, and a name such as
(GRB/SGR)1 means that either kind is possible.
"""

import numpy as np
import pandas as pd

from magnetrawl.config import Classification
from magnetrawl.sky import directions_of, ecliptic_latitude_deg, galactic_latitude_deg, separation_deg
from magnetrawl.tables import ABSORBED_CLASS

_INPUTS = ["band_epeak_median", "duration", "ra_max", "dec_max", "sun_bayes_factor", "earth_bayes_factor"]
_LIMB_INPUTS = ["ra_max", "dec_max", "earth_ra", "earth_dec", "earth_radius_deg", "band_alpha_median"]


def _is_cut_off_at_limb(triggers: pd.DataFrame, settings: Classification) -> np.ndarray:
    """Say which triggers lie at the Earth's limb and lack soft photons. The answer is False where either is unknown."""
    known = triggers.reindex(columns=_LIMB_INPUTS).astype(float)
    from_earth_deg = separation_deg(
        directions_of(known, "ra_max", "dec_max"), directions_of(known, "earth_ra", "earth_dec")
    )
    is_at_limb = abs(from_earth_deg - known["earth_radius_deg"]) < settings.limb_deg
    # A high low-energy index α of the Band spectrum means that soft photons are missing.
    return (is_at_limb & (known["band_alpha_median"] > settings.limb_alpha)).to_numpy()


def classify(triggers: pd.DataFrame, settings: Classification) -> pd.Series:
    """Give each trigger its class, from its peak energy, its duration and its position.

    Parameters
    ----------
    triggers
        Localized triggers, with `band_epeak_median`, `duration`, `ra_max`, `dec_max`, `sun_bayes_factor` and
        `earth_bayes_factor`. The class of absorbed bursts also needs `band_alpha_median`, `earth_ra`, `earth_dec` and
        `earth_radius_deg`.
    settings
        The config section `classification`, which has the tree's thresholds.

    Returns
    -------
    pandas.Series
        The name of each trigger's class, such as SGR3. It is null if any of the six required values is null.
    """
    is_known = triggers[_INPUTS].notna().all(axis=1)
    known = triggers.loc[is_known, _INPUTS]
    epeak_kev, duration_s, ra_deg, dec_deg, sun_bayes_factor, earth_bayes_factor = known.to_numpy(float).T
    galactic_deg, ecliptic_deg = (
        abs(galactic_latitude_deg(ra_deg, dec_deg)),
        abs(ecliptic_latitude_deg(ra_deg, dec_deg)),
    )
    # Both tests ask whether the trigger is close to the Galactic plane, but each branch has its own limit.
    near_plane = galactic_deg < settings.sgr3_galactic_latitude_deg
    in_plane = galactic_deg < settings.sgr4_galactic_latitude_deg
    is_as_short_as_tgf = duration_s < settings.tgf4_duration_s
    is_absorbed = _is_cut_off_at_limb(triggers[is_known], settings) & (epeak_kev < settings.limb_epeak_kev)
    otherwise = True

    # The tree has one branch for each range of E_peak. Within a branch, the first condition that is true gives the
    # class.
    branches: list[dict[str, np.ndarray | bool]] = [
        {
            "SF1": sun_bayes_factor > settings.sf1_sun_bayes_factor,
            "SF2": ecliptic_deg < settings.sf2_ecliptic_latitude_deg,
            "SGR1": otherwise,
        },
        {
            "SF3": sun_bayes_factor >= settings.sf3_sun_bayes_factor,
            "SGR2": galactic_deg < settings.sgr2_galactic_latitude_deg,
            "(GRB/SGR)1": otherwise,
        },
        {
            "SGR3": near_plane & (duration_s < settings.sgr3_duration_s),
            "(GRB/SGR)2": near_plane,
            "SF4": sun_bayes_factor > settings.sf4_sun_bayes_factor,
            "GRB1": otherwise,
        },
        {
            ABSORBED_CLASS: is_absorbed & (duration_s < settings.sgr3_duration_s),
            "GRB3": in_plane & (duration_s >= settings.grb3_duration_s),
            "TGF1": in_plane & (earth_bayes_factor > settings.tgf1_earth_bayes_factor),
            "SGR4": in_plane & (epeak_kev < settings.sgr4_epeak_kev),
            "GRB2": in_plane,
            "GRB5": duration_s >= settings.grb5_duration_s,
            "TGF2": earth_bayes_factor > settings.tgf2_earth_bayes_factor,
            "GRB4": otherwise,
        },
        {
            "GRB6": duration_s >= settings.grb6_duration_s,
            "TGF3": earth_bayes_factor > settings.tgf3_earth_bayes_factor,
            "(GRB/TGF)1": otherwise,
        },
        {
            "(GRB/TGF)2": is_as_short_as_tgf & (earth_bayes_factor < settings.tgf4_earth_bayes_factor),
            "TGF4": is_as_short_as_tgf,
            "GRB7": duration_s < settings.grb7_duration_s,
            "(GRB/SGR)3": otherwise,
        },
    ]
    branch = np.searchsorted(settings.epeak_edges_kev, epeak_kev)
    rules = {
        name: (branch == number) & passes for number, tests in enumerate(branches) for name, passes in tests.items()
    }
    return pd.Series(np.select(list(rules.values()), list(rules), ""), known.index, "str").reindex(triggers.index)
