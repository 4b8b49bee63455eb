"""The table of a cross-match with another mission's list of times."""

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLUENCE_BAND, INTEGER, REAL, TEXT, UTC_TIME

_ANSWER = (
    column("time", UTC_TIME, "", "The listed time, less any dispersion delay."),
    column("source", TEXT, "", "The known magnetar that the row names, or that lies at its position."),
    column("ra_deg", REAL, "deg", "The row's position."),
    column("dec_deg", REAL, "deg", "The same."),
    column("n_matches", INTEGER, "", "Bursts of the catalog that match it."),
    column("trigger_id", TEXT, "", "The nearest of them in time."),
    column("catalog_index", INTEGER, "", "Its row in the catalog."),
    column("association", TEXT, "", "Its source in the catalog, which need not be the row's."),
    column("offset_s", REAL, "s", "Its `trigtime` less the listed time."),
    column("separation_deg", REAL, "deg", "From its own best position to the row's."),
    column(
        "coverage",
        TEXT,
        "",
        "At the listed time: `observed`, `occulted`, `saa`, `busy`, `not_searched`, `not_in_run` or `unknown`.",
    ),
    column("reason", TEXT, "", "The cause in words, what qualifies the answer, or the fault of a bad row."),
    column("window_s", REAL, "s", "Length of the window around the listed time."),
    column("observed_s", REAL, "s", "The part of it that was `observed`."),
    column(
        "fluence_50", REAL, "erg/cm2", f"In {FLUENCE_BAND}, at which half of all bursts would reach the catalog then."
    ),
    column("fluence_90", REAL, "erg/cm2", "The same for nine in ten."),
    column("other_trigger_id", TEXT, "", "For an unmatched row, the nearest trigger in its window, vetoed or not."),
    column("other_offset_s", REAL, "s", "Its `trigtime` less the listed time."),
    column("other_separation_deg", REAL, "deg", "From its best position to the row's."),
    column("other_snr", REAL, "sigma", "Its SNR."),
    column("other_classification", TEXT, "", "Its class."),
    column("other_reason", TEXT, "", "Why it is no match."),
)

CROSS_MATCH = Table(
    "cross_match",
    "One row per row of the list, in its order.",
    (
        column("name", TEXT, "", "The row's name."),
        column("status", TEXT, "", "`matched`, `unmatched` or `bad_row`."),
        *_ANSWER,
    ),
    optional=names_of(_ANSWER),
)
