"""The table that results from cross-matching the catalog with a list of times, such as another mission's bursts.

The listed time and position are those of one row in the user's list. The catalog is magnetrawl's own list of bursts.
"""

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLUENCE_BAND, INTEGER, REAL, TEXT, UTC_TIME

_RESULT = (
    column("time", UTC_TIME, "", "Time given in the user's list, in UTC, minus any dispersion delay."),
    column(
        "source", TEXT, "", "Known magnetar that the row of the user's list names, or that lies at the row's position."
    ),
    column("ra_deg", REAL, "deg", "Right ascension of the row in the user's list, or of the magnetar that it names."),
    column("dec_deg", REAL, "deg", "Declination of the row in the user's list, or of the magnetar that it names."),
    column("n_matches", INTEGER, "", "Number of bursts in the catalog that match the listed time and position."),
    column("trigger_id", TEXT, "", "Identifier of the matching burst that is nearest to the listed time."),
    column("catalog_index", INTEGER, "", "Row number of the matching burst in the catalog."),
    column(
        "association",
        TEXT,
        "",
        "Source to which the catalog attributes the matching burst. It may differ from `source`.",
    ),
    column("offset_s", REAL, "s", "Trigger time of the matching burst minus the listed time."),
    column(
        "separation_deg",
        REAL,
        "deg",
        "Angle between the best GBM position of the matching burst and the listed position.",
    ),
    column(
        "coverage",
        TEXT,
        "",
        "State of the search at the listed time: `observed`, `occulted` (by the Earth), `saa` (GBM was off in the "
        "South Atlantic Anomaly), `busy` (a period of high activity, such as a solar flare), `not_searched`, "
        "`not_in_run` or `unknown`.",
    ),
    column(
        "reason",
        TEXT,
        "",
        "Explanation in words of the state of the search at the listed time (`coverage`), any caveat about the "
        "result, or the error in a row that cannot be read.",
    ),
    column("window_s", REAL, "s", "Length of the time window around the listed time in which matches were sought."),
    column(
        "observed_s",
        REAL,
        "s",
        "Part of the time window around the listed time in which the position was observed and searched.",
    ),
    column(
        "fluence_50",
        REAL,
        "erg/cm2",
        f"Completeness limit at the listed time: the fluence in {FLUENCE_BAND} at which 50% of bursts would reach the "
        "catalog.",
    ),
    column(
        "fluence_90",
        REAL,
        "erg/cm2",
        "Fluence at which 90% of bursts would reach the catalog at the listed time, in the energy band of "
        "`fluence_50`.",
    ),
    column(
        "other_trigger_id",
        TEXT,
        "",
        "For a row without a match, the identifier of the nearest trigger in its time window, even a vetoed one.",
    ),
    column(
        "other_offset_s",
        REAL,
        "s",
        "Time of the nearest non-matching trigger (`other_trigger_id`) minus the listed time.",
    ),
    column(
        "other_separation_deg",
        REAL,
        "deg",
        "Angle between the best GBM position of the nearest non-matching trigger (`other_trigger_id`) and the "
        "listed position.",
    ),
    column("other_snr", REAL, "sigma", "SNR of the nearest non-matching trigger (`other_trigger_id`)."),
    column(
        "other_classification",
        TEXT,
        "",
        "Class of the nearest non-matching trigger (`other_trigger_id`), such as SGR3.",
    ),
    column(
        "other_reason",
        TEXT,
        "",
        "Reason why the nearest non-matching trigger (`other_trigger_id`) does not count as a match.",
    ),
)

CROSS_MATCH = Table(
    "cross_match",
    "The matches between a user's list of times and the catalog, with one row per row of the list, in the list's "
    "order.",
    (
        column("name", TEXT, "", "Name of the row in the user's list."),
        column(
            "status",
            TEXT,
            "",
            "Outcome: `matched` if a burst of the catalog matches the row, `unmatched` if none does, or `bad_row` if "
            "the row cannot be read.",
        ),
        *_RESULT,
    ),
    optional=names_of(_RESULT),
)
