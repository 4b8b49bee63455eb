from ._barycentre import barycentric_correction_s as barycentric_correction_s, barycentric_mjd as barycentric_mjd
from ._clock import (
    EPOCH as EPOCH,
    EPOCH_MJD as EPOCH_MJD,
    EPOCH_TT_S as EPOCH_TT_S,
    ONE_DAY as ONE_DAY,
    day_span_met as day_span_met,
    freeze_current_time as freeze_current_time,
    hours_met as hours_met,
    in_leap_second as in_leap_second,
    is_recent as is_recent,
    met_from_utc as met_from_utc,
    now as now,
    trigger_id as trigger_id,
    trigger_id_at as trigger_id_at,
    utc_from_met as utc_from_met,
    utc_mjd as utc_mjd,
    utc_text as utc_text,
)
from ._intervals import Intervals as Intervals
from ._orbit import Orbit as Orbit
from ._spin import Astrometry as Astrometry, Glitch as Glitch, SpinEphemeris as SpinEphemeris, Waves as Waves
