"""Flag the triggers that a solar flare, a bright pulsar or a rising background explains.

The background rises near the South Atlantic Anomaly (SAA). The search has already measured the statistics of each
cause, and this module only applies cuts to them.

In the names of columns and settings, `busy` is this flag, `glow` is slowly varying emission, `ramp` is the background's
rise near the SAA, and `share` is a fraction. A detection is a trigger as the search records it.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from magnetrawl.config import HighActivity
from magnetrawl.sky import ra_dec_deg
from magnetrawl.tables import BUSY_STATISTICS

_SIDEREAL_DAY_S = 86164.0905
_GREENWICH_AT_MET_ZERO_DEG = 100.71
"""The right ascension of the Greenwich meridian at MET 0. Ignoring leap seconds shifts the longitudes by 0.02°."""


def _explains(advantage: pd.Series, triggers: pd.DataFrame, max_unexplained_fraction: float) -> pd.Series:
    """Say whether a cause fits each trigger nearly as well as a burst does, or better.

    `advantage` is twice the log Bayes factor of the cause over a burst. It may fall below zero by a fraction of the
    SNR².
    """
    return advantage >= -max_unexplained_fraction * triggers["snr"] ** 2


def _solar_flare(triggers: pd.DataFrame, settings: HighActivity) -> dict[object, str]:
    """Return the reason, by row, for each trigger that looks like a spike of soft, slowly varying solar emission."""
    flagged = (
        (triggers["sun_above_limb_deg"] > 0)
        & (triggers["glow_rate_hz"] >= settings.min_glow_rate_hz)
        # The hardness is the glow's count rate in 23–110 keV over that below 23 keV.
        & (triggers["glow_hardness"] <= settings.max_glow_hardness)
        & _explains(triggers["glow_advantage"], triggers, settings.max_unexplained_flare_share)
    )
    return {
        label: f"The Sun is up, and a soft glow adds {row['glow_rate_hz']:,.0f} count/s to one detector. "
        "The trigger is soft too, and lies in the same detectors."
        for label, row in triggers[flagged].iterrows()
    }


def _near_saa(triggers: pd.DataFrame, settings: HighActivity) -> np.ndarray:
    """Say whether Fermi was within the configured range of longitude and latitude around the SAA at each trigger."""
    ra_deg, latitude_deg = ra_dec_deg(np.reshape(triggers["position_km"].tolist(), (-1, 3)))
    greenwich_deg = _GREENWICH_AT_MET_ZERO_DEG + 360 * triggers["met"].to_numpy(float) / _SIDEREAL_DAY_S
    longitude_deg = (ra_deg - greenwich_deg + 180) % 360 - 180
    (west, east), (south, north) = settings.saa_longitude_deg, settings.saa_latitude_deg
    return (west < longitude_deg) & (longitude_deg < east) & (south < latitude_deg) & (latitude_deg < north)


def _saa_rise(triggers: pd.DataFrame, settings: HighActivity) -> dict[object, str]:
    """Return the reason, by row, for each trigger that looks like a fluctuation of a background rise near the SAA."""
    triggers = triggers.assign(near_saa=_near_saa(triggers, settings))
    flagged = (
        # `ramp_end_s` is the time to where the data begin (negative) or end (positive), as they do at the SAA.
        (triggers["ramp_end_s"].abs() <= settings.max_ramp_distance_s)
        & (
            triggers["ramp_rise"]
            >= np.where(triggers["near_saa"], settings.min_ramp_rise_near_saa, settings.min_ramp_rise)
        )
        # `excess_share` is the trigger's excess of counts as a fraction of its background.
        & (triggers["excess_share"] <= settings.max_ramp_excess_share)
        & _explains(
            triggers[["ramp_advantage", "particle_advantage"]].max(axis=1), triggers, settings.max_unexplained_share
        )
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


def _pulsar(triggers: pd.DataFrame, settings: HighActivity) -> dict[object, str]:
    """Return the reason, by row, for each trigger that looks like one pulse of a steadily pulsing source."""
    flagged = (
        (triggers["pulse_power"] >= settings.min_pulse_power)
        # The duty is the fraction of the cycle above half of the pulse's height. The steadiness is the weakest over the
        # strongest pulsed amplitude in three parts of the data.
        & (triggers["pulse_duty"] >= settings.min_pulse_duty)
        & (triggers["pulse_steadiness"] >= settings.min_pulse_steadiness)
        # This is the trigger's excess over the same pulse phase in the neighbouring cycles.
        & (triggers["snr_above_pulse"] <= settings.max_snr_above_pulse)
        & _explains(triggers["pulse_advantage"], triggers, settings.max_unexplained_share)
    )
    return {
        label: f"A source pulses steadily every {row['pulse_period_s']:.3g} s, with {row['pulse_power']:,.0f} times "
        "the power of noise. The trigger has the height, the detectors and the spectrum of its pulses."
        for label, row in triggers[flagged].iterrows()
    }


_CAUSES: dict[str, Callable[[pd.DataFrame, HighActivity], dict[object, str]]] = {
    "pulsar": _pulsar,
    "solar_flare": _solar_flare,
    "saa_ramp": _saa_rise,
}
"""The test for each cause. If several explain a trigger the first counts, since a brightening soft pulsar also looks
like a solar flare.
"""


def flag_high_activity(detections: pd.DataFrame, settings: HighActivity) -> pd.DataFrame:
    """Flag the detections that a pulsar, a solar flare or the background's rise near the SAA explains.

    Parameters
    ----------
    detections
        Rows of the table `DETECTIONS`. A statistic that is null or absent flags nothing.
    settings
        The config section `busy`, which has the thresholds.

    Returns
    -------
    pandas.DataFrame
        The same rows with `busy`, the name of the cause, and `busy_reason`, the evidence in words. Both are null for an
        unflagged detection.
    """
    names = [field.name for field in BUSY_STATISTICS]
    triggers = detections.reset_index(drop=True)
    triggers[names] = triggers.reindex(columns=names).astype(float)
    causes, reasons = np.full((2, len(triggers)), None)
    for cause, explain in reversed(_CAUSES.items()):
        if cause in settings.causes:
            found = explain(triggers, settings)
            rows = np.array(list(found), int)
            causes[rows], reasons[rows] = cause, list(found.values())
    return detections.assign(busy=pd.array(causes, "str"), busy_reason=pd.array(reasons, "str"))
