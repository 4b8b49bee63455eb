"""The tables that cover a whole run's search: triggers and their significance, live time, and simulated bursts.

A trigger is an excess of counts above the search's threshold, and a veto is a cut against instrumental artefacts.
On-time triggers come from the data as recorded. Time-slid triggers come from data whose detectors were shifted in time,
and measure the noise. p_astro is the probability that a trigger is astrophysical.
"""

import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._bat import BAT_RATE_COLUMNS
from magnetrawl.tables.definitions._days import DETECTION, FLAG, INTEGER, REAL, SLIDE, TEXT, UTC_TIME, VETO_STATISTICS
from magnetrawl.tables.definitions._localizations import LOCALIZATION

ABSORBED_CLASS = "(GRB/SGR)4"
"""The class of a short burst whose spectrum may have been hardened by the atmosphere at the Earth's limb."""

_CLASS = column(
    "classification",
    TEXT,
    "",
    "Class that the decision tree assigns from spectrum, duration and position, such as SGR3. SGR stands for a "
    "magnetar burst, GRB for a gamma-ray burst, SF for a solar flare and TGF for a terrestrial gamma-ray flash.",
)
_VETO = column(
    "veto",
    TEXT,
    "",
    "Name of the first veto (a test for instrumental artefacts) that the trigger failed; null if it passed all vetoes.",
)
_NOISE_MODEL = column(
    "noise_model",
    TEXT,
    "",
    "Basis of the rate of noise triggers in this class, which enters the probability of astrophysical origin: "
    "`slides` if searches of time-shifted data measure the rate, or `prior` if those give too few triggers.",
)
_SURROUNDINGS = (
    column("earth_ra", REAL, "deg", "Right ascension of the Earth's centre, as seen from Fermi at the trigger's time."),
    column("earth_dec", REAL, "deg", "Declination of the Earth's centre, as seen from Fermi at the trigger's time."),
    column(
        "earth_radius_deg",
        REAL,
        "deg",
        "Angular radius of the Earth as seen from Fermi, including the opaque part of the atmosphere.",
    ),
    column(
        "busy",
        TEXT,
        "",
        "Kind of high-activity period that explains the trigger: `solar_flare`, `saa_ramp` (a background rise near "
        "the South Atlantic Anomaly) or `pulsar`, and in the catalog also `solar_spikes` or `binary` (an X-ray "
        "binary). Null if none does.",
    ),
    column(
        "busy_reason",
        TEXT,
        "",
        "Evidence, in words, that the trigger belongs to the high-activity period named in `busy`.",
    ),
)
_TRIGGER_COLUMNS = (
    *DETECTION,
    column(
        "saturated",
        FLAG,
        "",
        "Whether the count rate of all detectors together probably reached the limit of GBM's telemetry, so that "
        "counts were lost.",
    ),
    _CLASS,
    *LOCALIZATION,
    *_SURROUNDINGS,
)

ALL_TRIGGERS = Table(
    "all_triggers",
    "One row per trigger of the search, including the vetoed triggers and those of the time slides (searches with "
    "the detectors shifted in time, which measure the noise).",
    (*_TRIGGER_COLUMNS, SLIDE, _VETO),
    optional=names_of(_SURROUNDINGS),
)

SURVIVORS = Table(
    "survivors",
    "The number of triggers that remain after each cut, with one row per cut in the order in which the cuts are "
    "applied.",
    (
        column("cut", TEXT, "", "Name of the cut: the SNR threshold, or one of the vetoes."),
        column(
            "on_time",
            INTEGER,
            "",
            "Number of on-time triggers (those of the unshifted data) that remain after this cut and all earlier cuts.",
        ),
        column(
            "slid",
            INTEGER,
            "",
            "Number of time-slid triggers (noise triggers, from searches of time-shifted data) that remain after this "
            "cut and all earlier cuts.",
        ),
    ),
)

PASTRO_THRESHOLDS = Table(
    "pastro_thresholds",
    "The SNR that a trigger needs to reach a given probability of astrophysical origin (p_astro), with one row per "
    "class and value of p_astro.",
    (
        _CLASS,
        column(
            "min_pastro",
            REAL,
            "",
            "Value of the probability of astrophysical origin (p_astro) to which the row refers.",
        ),
        column(
            "snr2",
            REAL,
            "",
            "Square of the SNR at which a trigger of this class reaches the probability of astrophysical origin "
            "`min_pastro`. Equal to the square of the search's threshold if every trigger reaches that value, and "
            "null if no SNR does.",
        ),
        column(
            "n_triggers",
            INTEGER,
            "",
            "Number of triggers of this class in the unshifted data whose probability of astrophysical origin is at "
            "least `min_pastro`.",
        ),
        column(
            "n_slid",
            INTEGER,
            "",
            "Number of noise triggers of this class, from searches of time-shifted data, that passed the vetoes, at "
            "any SNR.",
        ),
        _NOISE_MODEL,
    ),
)

_SIGNIFICANCE_AND_MATCHES = (
    column(
        "pastro",
        REAL,
        "",
        "Probability that the trigger is astrophysical and not noise (p_astro, paper Eq. 4), as the posterior mean.",
    ),
    column(
        "pastro_err", REAL, "", "Posterior standard deviation of `pastro`, the probability of astrophysical origin."
    ),
    column(
        "pastro_activity",
        REAL,
        "",
        "Probability of astrophysical origin that also allows for other triggers nearby in time and position. It "
        "exceeds `pastro` in a burst storm, and is lower in quiet times.",
    ),
    _NOISE_MODEL,
    column(
        "FAR",
        REAL,
        "Hz",
        "False-alarm rate: the rate of noise triggers in the trigger's class with at least the trigger's SNR.",
    ),
    *BAT_RATE_COLUMNS,
    column(
        "pbat",
        REAL,
        "",
        "Probability that the excess in the Swift/BAT count rates at the trigger's time is a real signal (p_bat).",
    ),
    column(
        "gbm_catalog",
        TEXT,
        "",
        "Name of the coincident entry in GBM's catalog of on-board triggers; null if there is none.",
    ),
    column("catalog_ra", REAL, "deg", "Right ascension of the coincident entry in GBM's catalog of on-board triggers."),
    column("catalog_dec", REAL, "deg", "Declination of the coincident entry in GBM's catalog of on-board triggers."),
    column(
        "catalog_error_deg",
        REAL,
        "deg",
        "Error radius of the position of the coincident entry in GBM's catalog of on-board triggers.",
    ),
    column(
        "position_from",
        TEXT,
        "",
        "Origin of the position in GBM's catalog of on-board triggers (`catalog_ra`, `catalog_dec`), such as `Swift, "
        "BAT`.",
    ),
    column(
        "slc_index",
        INTEGER,
        "",
        "Index of the data slice in the pipeline of the paper's authors. Null unless the trigger was imported from "
        "their table.",
    ),
    column(
        "origin",
        TEXT,
        "",
        "Where the trigger comes from: `search` (the blind search of the whole sky), `source_search` (only the "
        "search toward the config's `source`), `table` (an imported table) or `fermigtrig` (GBM's catalog of "
        "on-board triggers).",
    ),
    column(
        "input_bat_snr",
        REAL,
        "sigma",
        "SNR in the Swift/BAT rates (`bat_snr`) as given in the user's table of triggers, kept where magnetrawl "
        "replaced it with its own.",
    ),
    column(
        "input_pbat",
        REAL,
        "",
        "Probability of a Swift/BAT signal (`pbat`) as given in the user's table of triggers, kept where "
        "magnetrawl replaced it with its own.",
    ),
    column(
        "in_leap_second",
        FLAG,
        "",
        "Whether the trigger lies in a leap second. If so, `trigtime` reads 23:59:59.999999 and only `met` is exact.",
    ),
)

TRIGGERS = Table(
    "triggers",
    "One row per trigger that passed the vetoes, without the noise triggers of the time slides (searches with "
    "the detectors shifted in time).",
    (*_TRIGGER_COLUMNS, *_SIGNIFICANCE_AND_MATCHES),
    optional=names_of((*_SURROUNDINGS, *_SIGNIFICANCE_AND_MATCHES)),
)

_LOST_INTERVAL = pa.struct([("start_met", REAL), ("stop_met", REAL), ("detector", TEXT), ("reason", TEXT)])

LIVETIME = Table(
    "livetime",
    "The time that was searched and the time that was lost, with one row per day.",
    (
        column("day", pa.date32(), "", "Day, in UTC."),
        column(
            "livetime_s", REAL, "s", "Live time: the time of this day that was searched with at least one detector."
        ),
        column(
            "slid_livetime_s",
            REAL,
            "s",
            "Live time of this day's time slides (searches with the detectors shifted in time), summed over the "
            "slides.",
        ),
        column("note", TEXT, "", "Summary, in words, of the time that was lost on this day and of the causes."),
        column(
            "lost",
            pa.list_(_LOST_INTERVAL),
            "",
            "List of the time intervals that were lost. Each has `start_met` and `stop_met` (Fermi's mission elapsed "
            "time), `detector` (a name, or `all`) and `reason`.",
        ),
        column(
            "bad_files", pa.list_(TEXT), "", "List of the day's raw files that could not be used, each with the cause."
        ),
        column(
            "status",
            TEXT,
            "",
            "Outcome of the day: `searched`, `not observed` (GBM has no event data), `unusable` (the data could not "
            "be searched), `not in the archive`, `not asked for` (by the config) or `not there yet` (a recent day "
            "whose files may still arrive).",
        ),
    ),
    optional=frozenset({"status"}),
)

RAW_FILES = Table(
    "raw_files",
    "One row per day and raw data file that the jobs of that day read.",
    (
        column("day", TEXT, "", "Day, in UTC, for which the file was read."),
        column("file", TEXT, "", "Name of the raw data file in the archive."),
        column("version", INTEGER, "", "Version number in the file's name; null if the name has none."),
        column("fault", TEXT, "", "Reason why the file could not be used; null if the file was usable."),
    ),
)

TRUTH = Table(
    "truth",
    "One row per transient or instrumental artefact that was put into the simulated data.",
    (
        column(
            "trigtime",
            UTC_TIME,
            "",
            "Time of the simulated transient in UTC: the centre of the boxcar (interval of summed counts) with the "
            "highest expected SNR.",
        ),
        column("met", REAL, "s", "Time of the simulated transient (`trigtime`) in Fermi's mission elapsed time."),
        column(
            "kind",
            TEXT,
            "",
            "What was simulated, such as `magnetar`, `grb`, `solar_flare`, `tgf` (terrestrial gamma-ray flash), "
            "`pulsar`, or the name of an instrumental artefact.",
        ),
        column("source", TEXT, "", "Name of the simulated transient's source."),
        column("ra", REAL, "deg", "True right ascension of the simulated transient."),
        column("dec", REAL, "deg", "True declination of the simulated transient."),
        column(
            "expected_snr",
            REAL,
            "sigma",
            "SNR, in Gaussian standard deviations, that the simulated transient would have without noise, in its best "
            "time interval and with its true spectrum and direction.",
        ),
        column(
            "t90",
            REAL,
            "s",
            "True T90 of the simulated transient: the time in which its fluence rises from 5% to 95% of the total.",
        ),
        column("fluence", REAL, "erg/cm2", "True energy fluence of the simulated transient in 8–200 keV."),
        column("epeak", REAL, "keV", "True peak energy of the simulated transient's spectrum."),
    ),
    optional=frozenset({"source", "ra", "dec", "fluence", "epeak"}),
)

INJECTIONS = Table(
    "injections",
    "One row per simulated burst that was injected into the data to measure the search's efficiency.",
    (
        *(field for field in TRUTH.columns if field.name not in ("kind", "source")),
        column("found", FLAG, "", "Whether the injected burst gave a trigger, before any veto."),
        *(field for field in DETECTION if field.name in ("snr", "duration")),
        *VETO_STATISTICS,
        _VETO,
    ),
    optional=frozenset({"veto"}),
)

EFFICIENCY = Table(
    "efficiency",
    "The fraction of injected bursts that the search recovered, with one row per bin of fluence, T90 and peak energy.",
    (
        *(
            column(f"{name}_{end}", REAL, unit, f"{side} edge of the bin in the injected bursts' {quantity}.")
            for name, unit, quantity in (
                ("fluence", "erg/cm2", "fluence"),
                ("t90", "s", "T90"),
                ("epeak", "keV", "peak energy"),
            )
            for end, side in (("min", "Lower"), ("max", "Upper"))
        ),
        column("n_injected", INTEGER, "", "Number of bursts that were injected in this bin."),
        column("n_found", INTEGER, "", "Number of injected bursts in this bin that gave a trigger, before any veto."),
        column("n_recovered", INTEGER, "", "Number of injected bursts in this bin whose trigger passed the vetoes."),
        column(
            "efficiency",
            REAL,
            "",
            "Fraction of the injected bursts in this bin that were recovered: `n_recovered` divided by `n_injected`.",
        ),
        column("efficiency_low", REAL, "", "Lower end of the 68% Wilson interval of `efficiency`."),
        column("efficiency_high", REAL, "", "Upper end of the 68% Wilson interval of `efficiency`."),
    ),
    optional=frozenset({"efficiency", "efficiency_low", "efficiency_high"}),
)
