"""The tables of follow-ups."""

import pyarrow as pa

from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._catalog import FIT_COLUMNS, PEAK_FLUXES
from magnetrawl.tables.definitions._days import COUNT_SPECTRUM, FLAG, FLUENCE_BAND, INTEGER, REAL, TEXT, UTC_TIME
from magnetrawl.tables.definitions._derived import galactic_of, mjd_of

_FLOATS = pa.list_(pa.float32())
_LIMIT = "{followup_search.confidence:%} limit"
_ROW = column("row", INTEGER, "", "The row's place in the table, from 0.")
_NAME = column("name", TEXT, "", "The row's name.")
_KEY = (column("key", TEXT, "", "The window and position."), column("day", pa.date32(), "", "UTC day."))
_FALSE_ALARM = column("false_alarm_probability", REAL, "", "That noise gives so loud an event in the whole window.")
_TRIGTIME = column("trigtime", UTC_TIME, "", "Centre of the event's boxcar, UTC.")
_EXACT_TIME = (
    column("met", REAL, "s", "The same as Fermi's mission elapsed time, which is exact in a leap second too."),
    column(
        "in_leap_second",
        FLAG,
        "",
        "Whether one of the row's UTC times lies in a leap second. It then reads 23:59:59.999999: use its MET.",
    ),
)

_TRIGGER_ID = column("trigger_id", TEXT, "", "The blind search's trigger, if the event is one.")
_RANKING_SNR = column(
    "ranking_snr",
    REAL,
    "",
    "What the false-alarm probability rests on: "
    "`boxcar_snr` less a penalty under {followup_search.reference_duration_s} s.",
)
_EVENT = (
    column("duration", REAL, "s", "Width of that boxcar."),
    column("snr", REAL, "", "The blind search's SNR: that of the trigger, or else of this boxcar with the whole bank."),
    _TRIGGER_ID,
    _RANKING_SNR,
    column("boxcar_snr", REAL, "", "The SNR of this boxcar with the best of the follow-up's own templates."),
    column("false_alarms_per_day", REAL, "1/d", "The rate of noise events that are as loud."),
    column("noise_from", TEXT, "", "What that rests on: `like windows`, `like windows and model`, or `model`."),
)
_MEASURED = ("fluence_corrected", "t50", "photon_fluence", *(peak.name for peak in PEAK_FLUXES))
_AS_IN_THE_CATALOG = (
    "start_time",
    "fluence_err_systematic",
    "fluence_is_lower_limit",
    "through_air",
    "air_transmission",
    *(name + side for name in _MEASURED for side in ("", "_err_plus", "_err_minus")),
    "goodness",
    "fit_is_poor",
    "fit_position",
    "fit_ra",
    "fit_dec",
    "fit_detectors",
)
_PARAMETER_UNITS = {each.name: each.unit for model in PHOTON_MODELS.values() for each in model.parameters}
_PARAMETERS = tuple(
    field
    for name, unit in _PARAMETER_UNITS.items()
    for field in (
        column(name, REAL, unit, "Posterior median, if `best_model` has this parameter."),
        column(f"{name}_err_plus", REAL, unit, "Its 68% interval, upward."),
        column(f"{name}_err_minus", REAL, unit, "And downward."),
        column(f"{name}_is_bounded", FLAG, "", "Whether the data bound it. If not, those three depend on its prior."),
    )
)
_DESCRIPTION = (
    column("ra_max", REAL, "deg", "Right ascension of the burst's own best position."),
    column("dec_max", REAL, "deg", "Its declination."),
    column("area90_deg2", REAL, "deg2", "Area of its 90% region, statistical."),
    column("area90_total_deg2", REAL, "deg2", "The same with GBM's systematic error."),
    column("radius68_total_deg", REAL, "deg", "Radius around the best position that holds 68%, with that error."),
    column("radius90_total_deg", REAL, "deg", "The same for 90%."),
    column("offset_deg", REAL, "deg", "The best position's distance from the given one."),
    column("position_probability", REAL, "", "That it came from the given position, systematic error included."),
    column(
        "is_blended", FLAG, "", "Whether it shares a trigger with a burst from another place, and may hold its counts."
    ),
    column("classification", TEXT, "", "Its class, as for a trigger."),
    column("band_epeak_median", REAL, "keV", "Peak energy of a Band spectrum, from the localization."),
    column("n_detectors", INTEGER, "", "Detectors with data."),
    column("busy", TEXT, "", "A solar flare, ramp or pulsar that explains it, with the evidence."),
    column("best_model", TEXT, "", "Photon model, fitted at the given position if that is likely and else at its own."),
    column("spectrum", TEXT, "", "That model with its parameters, in words."),
    column("t90", REAL, "s", "T90, as in the catalog."),
    column("t90_err_plus", REAL, "s", "Its 68% interval, upward."),
    column("t90_err_minus", REAL, "s", "And downward."),
    column("fluence", REAL, "erg/cm2", f"Fluence in {FLUENCE_BAND}, as in the catalog."),
    column("fluence_err_plus", REAL, "erg/cm2", "Its 68% interval, upward."),
    column("fluence_err_minus", REAL, "erg/cm2", "And downward."),
    column("fit_note", TEXT, "", "What the fit could not measure, and why."),
    column("start_met", REAL, "s", "`start_time` as a mission elapsed time."),
    column("fit_start", REAL, "s", "Start of the fitted interval, from `trigtime`."),
    column("fit_stop", REAL, "s", "Its end."),
    column("saturated", FLAG, "", "Whether the rate reached the telemetry's limit, so that counts are missing."),
    *(field for field in FIT_COLUMNS if field.name in _AS_IN_THE_CATALOG),
    column("detector_angles_deg", pa.list_(REAL), "deg", "From the axis of each of `fit_detectors` to that position."),
    column("detector_goodness", pa.list_(REAL), "", "The best model's goodness in each of them."),
    *_PARAMETERS,
)
_BAT = (
    column("bat_snr", REAL, "", "In BAT's rates: at the detection, or else the loudest in the window."),
    column("bat_false_alarm_probability", REAL, "", "The share of other times in those rates that are as loud."),
    column("bat_note", TEXT, "", "Why there is none."),
)
_ANSWER = (
    _TRIGTIME,
    *_EXACT_TIME,
    *_EVENT,
    _FALSE_ALARM,
    column(
        "fluence_limit", REAL, "erg/cm2", f"{_LIMIT} for bremsstrahlung of 30 keV lasting 0.1 s, in {FLUENCE_BAND}."
    ),
    column("reason", TEXT, "", "Why there is no search, or what qualifies the answer."),
    column("time", UTC_TIME, "", "The time that was asked about, less any dispersion delay."),
    column("time_met", REAL, "s", "The same as a mission elapsed time."),
    column("dispersion_delay_s", REAL, "s", "That delay."),
    column("before_s", REAL, "s", "The window begins so long before it."),
    column("after_s", REAL, "s", "And ends so long after."),
    column("ra_deg", REAL, "deg", "The given position."),
    column("dec_deg", REAL, "deg", "The same."),
    column("source", TEXT, "", "The known magnetar that gave it."),
    column("source_caveat", TEXT, "", "Why that source may be no magnetar, if there is a known reason."),
    column("searched_s", REAL, "s", "Of the window, the time that was searched. A limit holds for this time only."),
    column("n_like_windows", INTEGER, "", "Like windows that the noise was measured in."),
    column("n_bursts", INTEGER, "", "Its rows in `followups/bursts.parquet`."),
    column(
        "n_from_elsewhere", INTEGER, "", "Other detected bursts in the window that are not from the given position."
    ),
    column("chance_coincidence", REAL, "", "That an unrelated real transient, from anywhere, falls in the window."),
    *_DESCRIPTION,
    *_BAT,
)

FOLLOWUPS = Table(
    "followups",
    "One row per row of the table of follow-ups, in its order. "
    "The event is the loudest burst from the given position, or else the window's loudest, burst or not.",
    (_NAME, column("status", TEXT, "", "`detected`, `upper_limit`, `occulted` or `no_data`."), *_ANSWER),
    optional=names_of(_ANSWER),
).with_derived(mjd_of(), mjd_of("time", "time_mjd"), *galactic_of("{}_deg"), *galactic_of("{}_max"))

FOLLOWUP_BURSTS = Table(
    "followup_bursts",
    "One row per significant event of a window. Its other columns are as in `followups.parquet`.",
    (_ROW, _NAME, _TRIGTIME, *_EXACT_TIME, *_EVENT, _FALSE_ALARM, *_DESCRIPTION),
    optional=names_of((_TRIGGER_ID, _RANKING_SNR, *_EXACT_TIME, *_DESCRIPTION)),
).with_derived(mjd_of(), *galactic_of("{}_max"))

FOLLOWUP_LIMITS = Table(
    "followup_limits",
    "One row per spectrum and duration of each `upper_limit`.",
    (
        _ROW,
        _NAME,
        column("spectrum", TEXT, "", "`magnetar`, `grb` or `hard`."),
        column("model", TEXT, "", "That spectrum in words."),
        column("duration", REAL, "s", "Of a burst of steady brightness."),
        column("band_kev", _FLOATS, "keV", "The band of the fluence."),
        column(
            "fluence_limit",
            REAL,
            "erg/cm2",
            f"{_LIMIT}. Without a position, for a burst from a random direction in view.",
        ),
        column("skymap", _FLOATS, "erg/cm2", "Without a position, the limit by HEALPix pixel (RING); NaN if hidden."),
    ),
    optional=frozenset({"skymap"}),
)

_STACKED = (
    column("snr", REAL, "", "Of the loudest boxcar in the summed windows, less the penalty of `ranking_snr`."),
    column("lag_s", REAL, "s", "Its centre, after each row's time."),
    column("duration", REAL, "s", "Its width."),
    column("false_alarm_probability", REAL, "", "The share of randomly shifted stacks that are as loud."),
    column(
        "fluence_limit",
        REAL,
        "erg/cm2",
        f"{_LIMIT} in {FLUENCE_BAND} as in `followups.parquet`, for a burst in each window at one lag.",
    ),
    column("reason", TEXT, "", "Why there is no stack."),
)
FOLLOWUP_STACKS = Table(
    "followup_stacks",
    "One row per set of windows that share a `stack`, or else a position.",
    (
        column("stack", TEXT, "", "Its word, source or position."),
        column("n_rows", INTEGER, "", "Its rows in the table."),
        column("n_stacked", INTEGER, "", "The distinct windows among them that were searched."),
        column(
            "n_detected", INTEGER, "", "Rows that are detected alone. What the blind search would find is left out."
        ),
        *_STACKED,
    ),
    optional=names_of(_STACKED),
)

_KEPT = (
    column("sensitivity", _FLOATS, "", "What a burst of unit fluence would have shown, flattened."),
    column("sensitivity_exposure_s", _FLOATS, "s", "The time that each entry stands for."),
    column("doubtful_snr", REAL, "", "The ranking SNR of the loudest vetoed event that may be a faint burst."),
    column("air_transmission", REAL, "", "The mean share of a magnetar burst's fluence that the limits let arrive."),
    column("curve_start_met", REAL, "s", "Start of the light curve."),
    column("curve_bin_s", REAL, "s", "Its bins."),
    column("curve_hz", _FLOATS, "1/s", "Its count rate."),
    column("curve_background_hz", _FLOATS, "1/s", "Its background."),
    column("stack_series", _FLOATS, "", "Matched counts and their moments in cells of 10 ms, flattened."),
)
FOLLOWUP_PARTS = Table(
    "followup_parts",
    "One row per window of a day.",
    (
        *_KEY,
        column("searched_s", REAL, "s", "Time searched."),
        column("occulted_s", REAL, "s", "Time with data in which the position was behind the Earth."),
        column("lost_to", TEXT, "", "What took most of the rest."),
        column("vetoed", TEXT, "", "Its loudest vetoed events."),
        column("n_like_windows", INTEGER, "", "Like windows."),
        column("like_window_s", REAL, "s", "Their length."),
        column("like_windows", _FLOATS, "", "The ranking SNRs of the loudest of them."),
        column("nearby_bursts", INTEGER, "", "The blind search's unvetoed triggers, in the window and around it."),
        column("nearby_s", REAL, "s", "The time in which those were counted."),
        *_KEPT,
    ),
    optional=names_of(_KEPT),
)

_OWN_BURSTS = column("own_bursts", INTEGER, "", "Of its window's `nearby_bursts`, those that are this event itself.")
_DRAWN = (
    column("skymap", _FLOATS, "", "Probability by HEALPix pixel (RING), with the statistical error only."),
    column("skymap_total", _FLOATS, "", "The same with the systematic error."),
    column("earth_ra", REAL, "deg", "Right ascension of the Earth's centre."),
    column("earth_dec", REAL, "deg", "Its declination."),
    column("earth_radius_deg", REAL, "deg", "The Earth's radius."),
    column("burst_edges_s", _FLOATS, "s", "The bins of the whole burst's light curve, from `met`."),
    column("burst_hz", _FLOATS, "1/s", "Its count rate in 8–300 keV, summed over `spectrum_detectors`."),
    column("burst_background_hz", REAL, "1/s", "Its background."),
    *COUNT_SPECTRUM,
)
FOLLOWUP_EVENTS = Table(
    "followup_events",
    "One row per window of a day for its loudest event, and one for each other that is significant.",
    (*_KEY, column("met", REAL, "s", "Centre of its boxcar."), *_EVENT, _OWN_BURSTS, *_DESCRIPTION, *_DRAWN),
    optional=names_of((_TRIGGER_ID, _RANKING_SNR, _OWN_BURSTS, *_DESCRIPTION, *_DRAWN)),
)

FOLLOWUP_RATES = Table("followup_rates", "One row per window of a day, in BAT's rates.", (*_KEY, *_BAT))
