"""The table of the triggers that lie at an active magnetar but outside the selection."""

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import REAL, TEXT
from magnetrawl.tables.definitions._derived import mjd_of
from magnetrawl.tables.definitions._results import TRIGGERS

_NAMES = ("trigger_id", "trigtime")
_MEASURES = (
    "snr",
    "duration",
    "pe_duration",
    "band_epeak_median",
    "classification",
    "pastro",
    "pastro_activity",
    "busy",
)
_COPIED = [TRIGGERS.schema.field(name) for name in _MEASURES]

OUTSIDE_SELECTION = Table(
    "outside_selection",
    "One row per trigger that is not in the catalog, although it lies at a magnetar with named bursts near its time.",
    (
        *map(TRIGGERS.schema.field, _NAMES),
        column("source", TEXT, "", "That magnetar; of several, the nearest. The trigger need not be its burst."),
        column("offset_deg", REAL, "deg", "From the trigger's best position to the magnetar."),
        column("failed_cuts", TEXT, "", "The columns on which it failed the selection, such as `pe_duration pastro`."),
        *_COPIED,
    ),
    optional=names_of(_COPIED),
).with_derived(mjd_of())
