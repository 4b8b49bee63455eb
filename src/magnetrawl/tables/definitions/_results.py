"""The tables of triggers, live time and simulated events."""

import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._bat import BAT_RATE_COLUMNS
from magnetrawl.tables.definitions._days import (
    DETECTION,
    FLAG,
    INTEGER,
    LOCALIZATION,
    REAL,
    SLIDE,
    TEXT,
    UTC_TIME,
    VETO_STATISTICS,
)

ABSORBED_CLASS = "(GRB/SGR)4"
"""The class of a short burst whose spectrum the air at the Earth's limb may have hardened."""

_CLASS = column("classification", TEXT, "", "Class from the decision tree, such as SGR3.")
_VETO = column("veto", TEXT, "", "The first veto that it failed; null if it passed all.")
_NOISE_MODEL = column("noise_model", TEXT, "", "`slides` if slid triggers fix the class's noise rate, else `prior`.")
_SURROUNDINGS = (
    column("earth_ra", REAL, "deg", "Right ascension of the Earth's centre, as seen from Fermi."),
    column("earth_dec", REAL, "deg", "Its declination."),
    column("earth_radius_deg", REAL, "deg", "Radius of the disk that hides the sky, the atmosphere included."),
    column("busy", TEXT, "", "What else explains it: a `kind` of `busy_periods.parquet`; null if nothing does."),
    column("busy_reason", TEXT, "", "The evidence, in words."),
)
_DESCRIBED = (
    *DETECTION,
    column("saturated", FLAG, "", "Whether all detectors' rate probably reached the telemetry's limit."),
    _CLASS,
    *LOCALIZATION,
    *_SURROUNDINGS,
)

ALL_TRIGGERS = Table(
    "all_triggers",
    "One row per trigger: on-time or slid, vetoed or not.",
    (*_DESCRIBED, SLIDE, _VETO),
    optional=names_of(_SURROUNDINGS),
)

SURVIVORS = Table(
    "survivors",
    "One row per cut, in the order in which they are applied.",
    (
        column("cut", TEXT, "", "The SNR threshold, or a veto."),
        column("on_time", INTEGER, "", "On-time triggers that remain."),
        column("slid", INTEGER, "", "Slid triggers that remain."),
    ),
)

PASTRO_THRESHOLDS = Table(
    "pastro_thresholds",
    "One row per class and level of p_astro.",
    (
        _CLASS,
        column("min_pastro", REAL, "", "The level."),
        column("snr2", REAL, "", "SNR² from which p_astro reaches it; the search's threshold if it always does."),
        column("n_triggers", INTEGER, "", "On-time triggers that reach it."),
        column("n_slid", INTEGER, "", "Slid triggers of the class that passed the vetoes, at any SNR."),
        _NOISE_MODEL,
    ),
)

_ADDED_LATER = (
    column("pastro", REAL, "", "Probability of astrophysical origin (Eq. 4): the posterior mean."),
    column("pastro_err", REAL, "", "Its posterior standard deviation."),
    column("pastro_activity", REAL, "", "p_astro given the triggers nearby: higher in a storm, lower in quiet times."),
    _NOISE_MODEL,
    column("FAR", REAL, "Hz", "Rate of noise triggers of this class that are at least as loud."),
    *BAT_RATE_COLUMNS,
    column("pbat", REAL, "", "Probability that the BAT excess is a real joint detection."),
    column("gbm_catalog", TEXT, "", "Name of the coincident entry in the GBM trigger catalog."),
    column("catalog_ra", REAL, "deg", "That entry's right ascension."),
    column("catalog_dec", REAL, "deg", "Its declination."),
    column("catalog_error_deg", REAL, "deg", "Its error radius."),
    column("position_from", TEXT, "", "The source of its position, such as `Swift, BAT`."),
    column("slc_index", INTEGER, "", "The authors' index of a data slice. Null unless it is imported."),
    column("origin", TEXT, "", "`search`; `source_search` if only that found it; `table` or `fermigtrig` if imported."),
    column("input_bat_snr", REAL, "sigma", "The `bat_snr` of an imported table, where ours replaces it."),
    column("input_pbat", REAL, "", "The same for `pbat`."),
    column("in_leap_second", FLAG, "", "Whether it lies in one. `trigtime` then reads 23:59:59.999999: use `met`."),
)

TRIGGERS = Table(
    "triggers",
    "One row per on-time trigger that passed the vetoes.",
    (*_DESCRIBED, *_ADDED_LATER),
    optional=names_of((*_SURROUNDINGS, *_ADDED_LATER)),
)

_LOSS = pa.struct([("start_met", REAL), ("stop_met", REAL), ("detector", TEXT), ("reason", TEXT)])

LIVETIME = Table(
    "livetime",
    "One row per day.",
    (
        column("day", pa.date32(), "", "UTC day."),
        column("livetime_s", REAL, "s", "Time searched with at least one detector."),
        column("slid_livetime_s", REAL, "s", "The same in the time slides, summed over them."),
        column("note", TEXT, "", "What was lost and why, in words."),
        column("lost", pa.list_(_LOSS), "", "Each lost stretch: `start_met`, `stop_met`, `detector` or all, `reason`."),
        column("bad_files", pa.list_(TEXT), "", "Each file that could not be used, with the cause."),
        column(
            "status",
            TEXT,
            "",
            "`searched`, `not observed`, `unusable`, `not in the archive`, `not asked for`, or `not there yet`.",
        ),
    ),
    optional=frozenset({"status"}),
)

RAW_FILES = Table(
    "raw_files",
    "One row per day and raw file that its jobs took.",
    (
        column("day", TEXT, "", "UTC day."),
        column("file", TEXT, "", "The file's name in the archive."),
        column("version", INTEGER, "", "The version in that name, if it has one."),
        column("fault", TEXT, "", "Why it could not be used."),
    ),
)

TRUTH = Table(
    "truth",
    "One row per event put into a simulated archive.",
    (
        column("trigtime", UTC_TIME, "", "Centre of the boxcar that suits it best, UTC."),
        column("met", REAL, "s", "The same in mission elapsed time."),
        column("kind", TEXT, "", "`magnetar`, `grb`, `solar_flare`, `tgf`, or the name of a fault."),
        column("source", TEXT, "", "Name of the source."),
        column("ra", REAL, "deg", "Right ascension."),
        column("dec", REAL, "deg", "Declination."),
        column(
            "expected_snr", REAL, "sigma", "Calibrated SNR of its mean counts in that boxcar, with a perfect template."
        ),
        column("t90", REAL, "s", "Time from 5% to 95% of the fluence."),
        column("fluence", REAL, "erg/cm2", "Energy fluence in 8–200 keV."),
        column("epeak", REAL, "keV", "Peak energy of the spectrum."),
    ),
    optional=frozenset({"source", "ra", "dec", "fluence", "epeak"}),
)

INJECTIONS = Table(
    "injections",
    "One row per burst of the injection campaign.",
    (
        *(field for field in TRUTH.columns if field.name not in ("kind", "source")),
        column("found", FLAG, "", "Whether it gave a trigger."),
        *(field for field in DETECTION if field.name in ("snr", "duration")),
        *VETO_STATISTICS,
        _VETO,
    ),
    optional=frozenset({"veto"}),
)

EFFICIENCY = Table(
    "efficiency",
    "One row per cell of fluence, duration and peak energy.",
    (
        *(
            column(f"{name}_{end}", REAL, unit, f"{side} edge of the cell.")
            for name, unit in (("fluence", "erg/cm2"), ("t90", "s"), ("epeak", "keV"))
            for end, side in (("min", "Lower"), ("max", "Upper"))
        ),
        column("n_injected", INTEGER, "", "Bursts injected."),
        column("n_found", INTEGER, "", "Those that gave a trigger."),
        column("n_recovered", INTEGER, "", "Those whose trigger passed the vetoes."),
        column("efficiency", REAL, "", "Recovered over injected."),
        column("efficiency_low", REAL, "", "Lower end of its 68% Wilson interval."),
        column("efficiency_high", REAL, "", "Upper end of that interval."),
    ),
    optional=frozenset({"efficiency", "efficiency_low", "efficiency_high"}),
)
