"""Triggers that a solar flare, an SAA ramp or a pulsar explains: cuts on the statistics that the search stored."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from magnetrawl.config import HighActivity
from magnetrawl.sky import ra_dec_deg
from magnetrawl.tables import BUSY_STATISTICS

_SIDEREAL_DAY_S = 86164.0905
_GREENWICH_AT_MET_ZERO_DEG = 100.71
"""Leap seconds shift the longitudes that follow from it by 0.02°."""


def _explains(advantage: pd.Series, triggers: pd.DataFrame, max_unexplained_share: float) -> pd.Series:
    return advantage >= -max_unexplained_share * triggers["snr"] ** 2


def _solar_flare(triggers: pd.DataFrame, cut: HighActivity) -> dict[object, str]:
    flagged = (
        (triggers["sun_above_limb_deg"] > 0)
        & (triggers["glow_rate_hz"] >= cut.min_glow_rate_hz)
        & (triggers["glow_hardness"] <= cut.max_glow_hardness)
        & _explains(triggers["glow_advantage"], triggers, cut.max_unexplained_flare_share)
    )
    return {
        label: f"The Sun is up, and a soft glow adds {row['glow_rate_hz']:,.0f} count/s to one detector. "
        "The trigger is soft too, and lies in the same detectors."
        for label, row in triggers[flagged].iterrows()
    }


def _near_saa(triggers: pd.DataFrame, cut: HighActivity) -> np.ndarray:
    ra_deg, latitude_deg = ra_dec_deg(np.reshape(triggers["position_km"].tolist(), (-1, 3)))
    greenwich_deg = _GREENWICH_AT_MET_ZERO_DEG + 360 * triggers["met"].to_numpy(float) / _SIDEREAL_DAY_S
    longitude_deg = (ra_deg - greenwich_deg + 180) % 360 - 180
    (west, east), (south, north) = cut.saa_longitude_deg, cut.saa_latitude_deg
    return (west < longitude_deg) & (longitude_deg < east) & (south < latitude_deg) & (latitude_deg < north)


def _saa_ramp(triggers: pd.DataFrame, cut: HighActivity) -> dict[object, str]:
    triggers = triggers.assign(near_saa=_near_saa(triggers, cut))
    flagged = (
        (triggers["ramp_end_s"].abs() <= cut.max_ramp_distance_s)
        & (triggers["ramp_rise"] >= np.where(triggers["near_saa"], cut.min_ramp_rise_near_saa, cut.min_ramp_rise))
        & (triggers["excess_share"] <= cut.max_ramp_excess_share)
        & _explains(triggers[["ramp_advantage", "particle_advantage"]].max(axis=1), triggers, cut.max_unexplained_share)
    )
    reasons: dict[object, str] = {}
    for label, row in triggers[flagged].iterrows():
        when = "after the data begin" if row["ramp_end_s"] < 0 else "before the data end"
        where = " near the SAA" if row["near_saa"] else ""
        reasons[label] = (
            f"It comes {abs(row['ramp_end_s']):.0f} s {when}{where}, with the hard background raised by "
            f"{row['ramp_rise']:.0%}. The trigger adds {row['excess_share']:.0%} to the background, and looks like it."
        )
    return reasons


def _pulsar(triggers: pd.DataFrame, cut: HighActivity) -> dict[object, str]:
    flagged = (
        (triggers["pulse_power"] >= cut.min_pulse_power)
        & (triggers["pulse_duty"] >= cut.min_pulse_duty)
        & (triggers["pulse_steadiness"] >= cut.min_pulse_steadiness)
        & (triggers["snr_above_pulse"] <= cut.max_snr_above_pulse)
        & _explains(triggers["pulse_advantage"], triggers, cut.max_unexplained_share)
    )
    return {
        label: f"A source pulses steadily every {row['pulse_period_s']:.3g} s, with {row['pulse_power']:,.0f} times "
        "the power of noise. The trigger has the height, the detectors and the spectrum of its pulses."
        for label, row in triggers[flagged].iterrows()
    }


_CAUSES: dict[str, Callable[[pd.DataFrame, HighActivity], dict[object, str]]] = {
    "pulsar": _pulsar,
    "solar_flare": _solar_flare,
    "saa_ramp": _saa_ramp,
}
"""Each gives the evidence for the rows that it explains. The first wins: a soft pulsar that rises is also a glow."""


def flag_high_activity(detections: pd.DataFrame, cut: HighActivity) -> pd.DataFrame:
    """Add `busy` and `busy_reason` to rows of `DETECTIONS`. A statistic that is null or absent flags nothing."""
    names = [field.name for field in BUSY_STATISTICS]
    triggers = detections.reset_index(drop=True)
    triggers[names] = triggers.reindex(columns=names).astype(float)
    causes, reasons = np.full((2, len(triggers)), None)
    for cause, explained in reversed(_CAUSES.items()):
        if cause in cut.causes:
            found = explained(triggers, cut)
            rows = np.array(list(found), int)
            causes[rows], reasons[rows] = cause, list(found.values())
    return detections.assign(busy=pd.array(causes, "str"), busy_reason=pd.array(reasons, "str"))
