"""The tables of follow-ups, which search the GBM data around given times for a burst, or else set upper limits.

A follow-up request is one row of the user's table: a time, and perhaps a position. Its on-source window is the interval
that is searched, and off-source windows are neighbouring intervals that measure the noise. A candidate is a peak of the
SNR in a window. A stack is the sum of several on-source windows, aligned at their requested times. The blind search is
the ordinary search of all times and the whole sky.
"""

import pyarrow as pa

from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._catalog import FIT_COLUMNS, PEAK_FLUXES
from magnetrawl.tables.definitions._days import FLAG, FLUENCE_BAND, INTEGER, REAL, TEXT, UTC_TIME
from magnetrawl.tables.definitions._derived import galactic_of, mjd_of
from magnetrawl.tables.definitions._model_words import quantity_in_words

FLOATS = pa.list_(pa.float32())
_LIMIT = "{followup_search.confidence:%} limit"
"""The start of a description, such as "90% limit", with a placeholder for the run's confidence level."""
_ROW = column("row", INTEGER, "", "Row number of the follow-up request in `followups.parquet`, from 0.")
_NAME = column("name", TEXT, "", "Name of the follow-up request, from the user's table.")
WINDOW_KEY = (
    column(
        "key",
        TEXT,
        "",
        "Text that identifies the follow-up request by its on-source window (the interval to be searched) and "
        "position.",
    ),
    column("day", pa.date32(), "", "Day, in UTC."),
)
_FALSE_ALARM = column(
    "false_alarm_probability",
    REAL,
    "",
    "Probability that noise alone gives a candidate (a peak of the SNR) at least this significant anywhere in "
    "the on-source window (the interval that was searched).",
)
_TRIGTIME = column(
    "trigtime", UTC_TIME, "", "Time of the candidate in UTC: the centre of its boxcar (interval of summed counts)."
)
_EXACT_TIME = (
    column(
        "met",
        REAL,
        "s",
        "Time of the candidate (`trigtime`) in Fermi's mission elapsed time, which is exact even in a leap second.",
    ),
    column(
        "in_leap_second",
        FLAG,
        "",
        "Whether one of the row's UTC times lies in a leap second. That time then reads 23:59:59.999999, and only "
        "the matching mission elapsed time is exact.",
    ),
)

MATCHING_TRIGGER_ID = column(
    "trigger_id",
    TEXT,
    "",
    "Identifier of the trigger, if the candidate (the peak found by the follow-up) is also a trigger of the "
    "ordinary, blind search.",
)
RANKING_SNR = column(
    "ranking_snr",
    REAL,
    "",
    "Ranking statistic on which the false-alarm probability is based: `boxcar_snr`, reduced by a penalty for "
    "the number of trials if the boxcar (interval of summed counts) is shorter than "
    "{followup_search.reference_duration_s} s.",
)
CANDIDATE_COLUMNS = (
    column("duration", REAL, "s", "Width of the candidate's boxcar (interval of summed counts)."),
    column(
        "snr",
        REAL,
        "",
        "SNR as the ordinary, blind search measures it, which is the value to quote: that of the coincident "
        "trigger, or else the best in the candidate's time interval over all of that search's templates (spectra "
        "and directions).",
    ),
    MATCHING_TRIGGER_ID,
    RANKING_SNR,
    column(
        "boxcar_snr",
        REAL,
        "",
        "SNR in the candidate's boxcar (interval of summed counts), for the best of the templates (assumed "
        "spectra and directions) that the follow-up tried.",
    ),
    column(
        "false_alarms_per_day",
        REAL,
        "1/d",
        "Rate at which noise gives peaks that are at least as significant as this candidate.",
    ),
    column(
        "noise_from",
        TEXT,
        "",
        "Basis of the false-alarm probability: `like windows` (counted in off-source windows, which are intervals "
        "of neighbouring data), `like windows and model` (extrapolated from off-source windows with a noise "
        "model) or `model` (the noise model alone).",
    ),
)
_MEASURED = ("fluence_corrected", "t50", "photon_fluence", *(peak.name for peak in PEAK_FLUXES))
"""The catalog's columns that a follow-up reports together with their errors."""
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
"""The columns of a detected burst whose definitions are copied from the catalog."""
_PARAMETER_UNITS = {each.name: each.unit for model in PHOTON_MODELS.values() for each in model.parameters}
_PARAMETERS = tuple(
    field
    for name, unit in _PARAMETER_UNITS.items()
    for field in (
        column(name, REAL, unit, f"Posterior median of {quantity_in_words(name)}, if `best_model` has this parameter."),
        column(f"{name}_err_plus", REAL, unit, f"Upper 1σ error of `{name}` (84th percentile minus median)."),
        column(f"{name}_err_minus", REAL, unit, f"Lower 1σ error of `{name}` (median minus 16th percentile)."),
        column(
            f"{name}_is_bounded",
            FLAG,
            "",
            f"Whether the data reject both ends of the prior range of `{name}`. If not, the median and errors depend "
            "on that range.",
        ),
    )
)
BURST_PROPERTIES = (
    column("ra_max", REAL, "deg", "Right ascension of the detected burst's best GBM position."),
    column("dec_max", REAL, "deg", "Declination of the detected burst's best GBM position."),
    column(
        "area90_deg2",
        REAL,
        "deg2",
        "Area of the 90% region of the burst's GBM position, with the statistical error only.",
    ),
    column(
        "area90_total_deg2",
        REAL,
        "deg2",
        "Area of the 90% region of the burst's GBM position, including GBM's systematic error.",
    ),
    column(
        "radius68_total_deg",
        REAL,
        "deg",
        "Radius around the burst's best GBM position that contains 68% of the probability, including GBM's "
        "systematic error.",
    ),
    column(
        "radius90_total_deg",
        REAL,
        "deg",
        "Radius around the burst's best GBM position that contains 90% of the probability, including GBM's "
        "systematic error.",
    ),
    column(
        "offset_deg",
        REAL,
        "deg",
        "Angle between the burst's best GBM position and the position requested in the user's table.",
    ),
    column(
        "position_probability",
        REAL,
        "",
        "Probability that the burst came from the position requested in the user's table, and not from elsewhere "
        "in the visible sky, including GBM's systematic error.",
    ),
    column(
        "is_blended",
        FLAG,
        "",
        "Whether the burst shares a trigger with a burst from another position, so that some of its counts may "
        "belong to that other burst.",
    ),
    column(
        "classification",
        TEXT,
        "",
        "Class of the burst from its spectrum, duration and position, as in `triggers.parquet`, such as SGR3 (a "
        "magnetar burst).",
    ),
    column(
        "band_epeak_median", REAL, "keV", "Posterior median of the burst's Band peak energy, from the GBM localization."
    ),
    column("n_detectors", INTEGER, "", "Number of GBM detectors that had data at the burst's time."),
    column(
        "busy",
        TEXT,
        "",
        "Period of high activity that explains the signal, with the evidence: `solar_flare`, `saa_ramp` (a "
        "background rise near the South Atlantic Anomaly) or `pulsar`. Null if none does.",
    ),
    column(
        "best_model",
        TEXT,
        "",
        "Name of the best photon model. The fit is made at the position requested in the user's table if the "
        "burst probably came from there, and otherwise at the burst's GBM position.",
    ),
    column("spectrum", TEXT, "", "Best photon model and its fitted parameters, in words."),
    column(
        "t90",
        REAL,
        "s",
        "T90 for the best model: the time in which the cumulative fluence rises from 5% to 95% of the total.",
    ),
    column("t90_err_plus", REAL, "s", "Upper 1σ error of `t90`."),
    column("t90_err_minus", REAL, "s", "Lower 1σ error of `t90`."),
    column("fluence", REAL, "erg/cm2", f"Energy fluence of the burst in {FLUENCE_BAND}, for the best model."),
    column("fluence_err_plus", REAL, "erg/cm2", "Upper 1σ error of `fluence`."),
    column("fluence_err_minus", REAL, "erg/cm2", "Lower 1σ error of `fluence`."),
    column("fit_note", TEXT, "", "Warnings about the spectral fit, including what it could not measure and why."),
    column("start_met", REAL, "s", "Start of T90 (`start_time`) in Fermi's mission elapsed time."),
    column("fit_start", REAL, "s", "Start of the fitted interval, relative to `trigtime`."),
    column("fit_stop", REAL, "s", "End of the fitted interval, relative to `trigtime`."),
    column(
        "saturated", FLAG, "", "Whether the count rate reached the limit of GBM's telemetry, so that counts were lost."
    ),
    *(field for field in FIT_COLUMNS if field.name in _AS_IN_THE_CATALOG),
    column(
        "detector_angles_deg",
        pa.list_(REAL),
        "deg",
        "Angle between the axis of each detector of `fit_detectors` and the position for which the spectrum was "
        "fitted.",
    ),
    column(
        "detector_goodness", pa.list_(REAL), "", "P-value of the best model's fit in each detector of `fit_detectors`."
    ),
    *_PARAMETERS,
)
BAT_COLUMNS = (
    column(
        "bat_snr",
        REAL,
        "",
        "SNR in the Swift/BAT count rates: at the GBM detection if there is one, and otherwise the highest in the "
        "on-source window (the interval searched).",
    ),
    column(
        "bat_false_alarm_probability",
        REAL,
        "",
        "Fraction of comparable neighbouring times at which the Swift/BAT count rates reach the SNR `bat_snr`.",
    ),
    column("bat_note", TEXT, "", "Reason why the row has no SNR in the Swift/BAT count rates (`bat_snr`)."),
)
_RESULT = (
    _TRIGTIME,
    *_EXACT_TIME,
    *CANDIDATE_COLUMNS,
    _FALSE_ALARM,
    column(
        "fluence_limit",
        REAL,
        "erg/cm2",
        f"{_LIMIT} on the fluence in {FLUENCE_BAND} of an undetected burst that lasts 0.1 s and has a thermal "
        "bremsstrahlung spectrum with kT = 30 keV.",
    ),
    column(
        "reason",
        TEXT,
        "",
        "Reason why the on-source window (the interval around the requested time) could not be searched, or "
        "caveats about the result.",
    ),
    column(
        "time", UTC_TIME, "", "Time requested in the user's table, in UTC, minus any dispersion delay of a radio pulse."
    ),
    column(
        "time_met",
        REAL,
        "s",
        "Time requested in the user's table minus any dispersion delay (`time`), in Fermi's mission elapsed time.",
    ),
    column(
        "dispersion_delay_s",
        REAL,
        "s",
        "Dispersion delay that was subtracted from the requested time of a radio pulse.",
    ),
    column(
        "before_s", REAL, "s", "Time by which the on-source window (the interval to be searched) begins before `time`."
    ),
    column("after_s", REAL, "s", "Time by which the on-source window (the interval to be searched) ends after `time`."),
    column(
        "ra_deg",
        REAL,
        "deg",
        "Right ascension of the position requested in the user's table; null for a search of the whole sky.",
    ),
    column(
        "dec_deg",
        REAL,
        "deg",
        "Declination of the position requested in the user's table; null for a search of the whole sky.",
    ),
    column("source", TEXT, "", "Name of the known magnetar whose position was requested."),
    column(
        "source_caveat",
        TEXT,
        "",
        "Warning that `source` may not be a magnetar, with the reason; null if there is no such doubt.",
    ),
    column(
        "searched_s",
        REAL,
        "s",
        "Part of the on-source window (the interval around the requested time) that could be searched. An upper "
        "limit is valid only for this time.",
    ),
    column(
        "n_like_windows",
        INTEGER,
        "",
        "Number of off-source windows, which are the intervals of neighbouring data in which the noise was measured.",
    ),
    column(
        "n_bursts",
        INTEGER,
        "",
        "Number of significant candidates (peaks of the SNR) in the on-source window (the interval searched). "
        "Each has a row in `followups/bursts.parquet`.",
    ),
    column(
        "n_from_elsewhere",
        INTEGER,
        "",
        "Number of other bursts detected in the on-source window (the interval searched) that did not come from "
        "the position in the user's table.",
    ),
    column(
        "chance_coincidence",
        REAL,
        "",
        "Probability that a real but unrelated transient, from any direction, falls in the on-source window (the "
        "interval searched) by chance.",
    ),
    *BURST_PROPERTIES,
    *BAT_COLUMNS,
)

FOLLOWUPS = Table(
    "followups",
    "One row per follow-up request, in the order of the user's table. The row describes one candidate (a peak of the "
    "SNR in the searched window): the most significant burst from the requested position, or else the most "
    "significant peak, which may be noise.",
    (
        _NAME,
        column(
            "status",
            TEXT,
            "",
            "Outcome of the follow-up: `detected`, `upper_limit` (searched without a detection), `occulted` (the "
            "position was behind the Earth) or `no_data`.",
        ),
        *_RESULT,
    ),
    optional=names_of(_RESULT),
).with_derived(mjd_of(), mjd_of("time", "time_mjd"), *galactic_of("{}_deg"), *galactic_of("{}_max"))

FOLLOWUP_BURSTS = Table(
    "followup_bursts",
    "One row per significant candidate (a peak of the SNR) in the on-source window (the interval searched) of "
    "a follow-up. Its other columns are as in `followups.parquet`.",
    (_ROW, _NAME, _TRIGTIME, *_EXACT_TIME, *CANDIDATE_COLUMNS, _FALSE_ALARM, *BURST_PROPERTIES),
    optional=names_of((MATCHING_TRIGGER_ID, RANKING_SNR, *_EXACT_TIME, *BURST_PROPERTIES)),
).with_derived(mjd_of(), *galactic_of("{}_max"))

FOLLOWUP_LIMITS = Table(
    "followup_limits",
    "The upper limits of each follow-up without a detection, with one row per assumed spectrum and duration.",
    (
        _ROW,
        _NAME,
        column(
            "spectrum",
            TEXT,
            "",
            "Name of the assumed spectrum: `magnetar`, `grb` (a typical gamma-ray burst) or `hard` (a harder burst). "
            "`model` gives its parameters.",
        ),
        column("model", TEXT, "", "Assumed photon model and its parameters, in words."),
        column("duration", REAL, "s", "Assumed duration of the burst, during which its flux is constant."),
        column("band_kev", FLOATS, "keV", "Lower and upper end of the energy band of the fluence limit."),
        column(
            "fluence_limit",
            REAL,
            "erg/cm2",
            f"{_LIMIT} on the fluence of an undetected burst with this spectrum and duration. If no position was "
            "requested, the limit is for a random direction in the visible sky.",
        ),
        column(
            "skymap",
            FLOATS,
            "erg/cm2",
            "If no position was requested, the upper limit on the fluence in each HEALPix pixel (RING order); NaN "
            "where the Earth hid the pixel.",
        ),
    ),
    optional=frozenset({"skymap"}),
)

_STACKED = (
    column(
        "snr",
        REAL,
        "",
        "SNR of the most significant boxcar (interval of summed counts) in the summed data of the stack's "
        "follow-ups, reduced by a penalty for the number of trials if the boxcar is short.",
    ),
    column(
        "lag_s",
        REAL,
        "s",
        "Delay of the strongest excess in the stack after the times in the user's table. The data of the "
        "follow-ups are aligned at those times and summed, and the delay is that of the centre of the excess.",
    ),
    column(
        "duration",
        REAL,
        "s",
        "Width of the most significant boxcar (interval of summed counts) in the summed data of the stack's "
        "follow-ups.",
    ),
    column(
        "false_alarm_probability",
        REAL,
        "",
        "Probability that noise gives an excess at least this significant in the summed data, measured by "
        "shifting each follow-up's data by a random lag before summing.",
    ),
    column(
        "fluence_limit",
        REAL,
        "erg/cm2",
        f"{_LIMIT} on the fluence in {FLUENCE_BAND} of a burst that follows each of the stack's times in the user's "
        "table with the same delay, lasts 0.1 s, and has a thermal bremsstrahlung spectrum with kT = 30 keV.",
    ),
    column("reason", TEXT, "", "Reason why the data of the stack's follow-ups could not be summed."),
)
FOLLOWUP_STACKS = Table(
    "followup_stacks",
    "One row per stack, which is the sum of the on-source windows (searched intervals) of several follow-ups, "
    "aligned at the times in the user's table. A stack combines the rows of that table that have the same "
    "label in its column `stack`, or else the same position.",
    (
        column(
            "stack",
            TEXT,
            "",
            "Name of the stack: the label in the user's column `stack`, or else the source or position that its "
            "follow-ups share.",
        ),
        column(
            "n_rows",
            INTEGER,
            "",
            "Number of rows of the user's table that belong to the stack (a group of follow-ups whose data are "
            "summed).",
        ),
        column(
            "n_stacked",
            INTEGER,
            "",
            "Number of on-source windows (the intervals searched around the user's times) that were summed. Windows "
            "that were not searched, are too long, or overlap an earlier one are left out.",
        ),
        column(
            "n_detected",
            INTEGER,
            "",
            "Number of the stack's follow-ups that have a detection on their own. Bursts that the ordinary, blind "
            "search would find are left out of the sum.",
        ),
        *_STACKED,
    ),
    optional=names_of(_STACKED),
)
