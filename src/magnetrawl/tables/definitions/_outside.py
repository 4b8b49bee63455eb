"""The table of the triggers that may come from an active magnetar, but failed the selection for the catalog.

The selection is the set of cuts on spectrum, duration, class and significance that a magnetar-like trigger must pass.
"""

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import REAL, TEXT
from magnetrawl.tables.definitions._derived import mjd_of
from magnetrawl.tables.definitions._results import TRIGGERS

_NAMES = ("trigger_id", "trigtime")
"""The columns of the table of triggers that identify a trigger."""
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
"""The measured columns that are copied from the table of triggers."""
_COPIED = [TRIGGERS.schema.field(name) for name in _MEASURES]

OUTSIDE_SELECTION = Table(
    "outside_selection",
    "One row per trigger that failed the cuts that select magnetar-like triggers for the catalog, although "
    "its position is consistent with a magnetar that had bursts near that time.",
    (
        *map(TRIGGERS.schema.field, _NAMES),
        column(
            "source",
            TEXT,
            "",
            "Name of the active magnetar that is consistent with the trigger's position, or of the nearest one if "
            "several are. The trigger need not be a burst of this magnetar.",
        ),
        column("offset_deg", REAL, "deg", "Angle between the trigger's best GBM position and the magnetar."),
        column(
            "failed_cuts",
            TEXT,
            "",
            "Names of the columns on which the trigger failed the cuts for magnetar-like triggers, such as "
            "`pe_duration pastro` (too long, and too likely to be noise).",
        ),
        *_COPIED,
    ),
    optional=names_of(_COPIED),
).with_derived(mjd_of())
