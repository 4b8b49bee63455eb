"""The decision tree of Perera et al. (2026), which names each trigger's class."""

import numpy as np
import pandas as pd

from magnetrawl.config import Classification
from magnetrawl.sky import directions_of, ecliptic_latitude_deg, galactic_latitude_deg, separation_deg
from magnetrawl.tables import ABSORBED_CLASS

_INPUTS = ["band_epeak_median", "duration", "ra_max", "dec_max", "sun_bayes_factor", "earth_bayes_factor"]
_OF_AIR = ["ra_max", "dec_max", "earth_ra", "earth_dec", "earth_radius_deg", "band_alpha_median"]


def _is_cut_off_at_limb(triggers: pd.DataFrame, cut: Classification) -> np.ndarray:
    """Say which triggers lie at the Earth's limb and lack soft photons. That is false where either is not known."""
    known = triggers.reindex(columns=_OF_AIR).astype(float)
    from_earth_deg = separation_deg(
        directions_of(known, "ra_max", "dec_max"), directions_of(known, "earth_ra", "earth_dec")
    )
    is_at_limb = abs(from_earth_deg - known["earth_radius_deg"]) < cut.limb_deg
    return (is_at_limb & (known["band_alpha_median"] > cut.limb_alpha)).to_numpy()


def classify(triggers: pd.DataFrame, cut: Classification) -> pd.Series:
    """The class of each row; null where something that the tree asks about is null."""
    is_known = triggers[_INPUTS].notna().all(axis=1)
    known = triggers.loc[is_known, _INPUTS]
    epeak_kev, duration_s, ra_deg, dec_deg, sun, earth = known.to_numpy(float).T
    galactic_deg, ecliptic_deg = (
        abs(galactic_latitude_deg(ra_deg, dec_deg)),
        abs(ecliptic_latitude_deg(ra_deg, dec_deg)),
    )
    near_plane = galactic_deg < cut.sgr3_galactic_latitude_deg
    in_plane = galactic_deg < cut.sgr4_galactic_latitude_deg
    flash_length = duration_s < cut.tgf4_duration_s
    is_absorbed = _is_cut_off_at_limb(triggers[is_known], cut) & (epeak_kev < cut.limb_epeak_kev)
    otherwise = True

    # One branch for each range of E_peak. Within a branch the first rule that holds wins.
    branches: list[dict[str, np.ndarray | bool]] = [
        {"SF1": sun > cut.sf1_sun_bayes_factor, "SF2": ecliptic_deg < cut.sf2_ecliptic_latitude_deg, "SGR1": otherwise},
        {
            "SF3": sun >= cut.sf3_sun_bayes_factor,
            "SGR2": galactic_deg < cut.sgr2_galactic_latitude_deg,
            "(GRB/SGR)1": otherwise,
        },
        {
            "SGR3": near_plane & (duration_s < cut.sgr3_duration_s),
            "(GRB/SGR)2": near_plane,
            "SF4": sun > cut.sf4_sun_bayes_factor,
            "GRB1": otherwise,
        },
        {
            ABSORBED_CLASS: is_absorbed & (duration_s < cut.sgr3_duration_s),
            "GRB3": in_plane & (duration_s >= cut.grb3_duration_s),
            "TGF1": in_plane & (earth > cut.tgf1_earth_bayes_factor),
            "SGR4": in_plane & (epeak_kev < cut.sgr4_epeak_kev),
            "GRB2": in_plane,
            "GRB5": duration_s >= cut.grb5_duration_s,
            "TGF2": earth > cut.tgf2_earth_bayes_factor,
            "GRB4": otherwise,
        },
        {
            "GRB6": duration_s >= cut.grb6_duration_s,
            "TGF3": earth > cut.tgf3_earth_bayes_factor,
            "(GRB/TGF)1": otherwise,
        },
        {
            "(GRB/TGF)2": flash_length & (earth < cut.tgf4_earth_bayes_factor),
            "TGF4": flash_length,
            "GRB7": duration_s < cut.grb7_duration_s,
            "(GRB/SGR)3": otherwise,
        },
    ]
    branch = np.searchsorted(cut.epeak_edges_kev, epeak_kev)
    rules = {name: (branch == number) & holds for number, tests in enumerate(branches) for name, holds in tests.items()}
    return pd.Series(np.select(list(rules.values()), list(rules), ""), known.index, "str").reindex(triggers.index)
