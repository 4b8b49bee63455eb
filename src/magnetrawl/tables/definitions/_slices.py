"""The tables of time-resolved spectra."""

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._catalog import CATALOG, FIT_COLUMNS
from magnetrawl.tables.definitions._days import FLAG, FLUENCE_BAND, INTEGER, REAL, TEXT, TRIGGER_ID
from magnetrawl.tables.definitions._derived import mjd_of

_FLUX = (
    column("energy_flux", REAL, "erg/(cm2 s)", f"Mean flux in {FLUENCE_BAND}: `fluence` over the slice's length."),
    column("energy_flux_err_plus", REAL, "erg/(cm2 s)", "Its upper 1σ error."),
    column("energy_flux_err_minus", REAL, "erg/(cm2 s)", "Its lower 1σ error."),
)
_COLUMNS = (
    column("slice", INTEGER, "", "Its number within the burst, from 0."),
    column("start_s", REAL, "s", "Start of the slice, from the burst's time."),
    column("stop_s", REAL, "s", "Its end."),
    column("snr", REAL, "sigma", "Significance of its counts in {slices.band_kev} in the fitted detectors."),
    column("is_resolved", FLAG, "", "False if the stored time bins are too coarse to tell it from its neighbours."),
    *_FLUX,
    *FIT_COLUMNS,
)
_MEASURED = names_of(_COLUMNS) - {"slice"}

BURST_SLICES = Table("burst_slices", "One row per time slice of one burst.", _COLUMNS, optional=_MEASURED)

DAY_SLICES = Table(
    "day_slices",
    "One row per time slice of each bright burst of the day.",
    (TRIGGER_ID, column("fingerprint", TEXT, "", "Hash of all that the burst's slices depend on."), *_COLUMNS),
    optional=_MEASURED | {"fingerprint"},
)

SLICES = Table(
    "slices",
    "With `slices.enabled`, one row per time slice of each bright burst. The fit's columns are as in the catalog.",
    (*map(CATALOG.schema.field, ("catalog_index", "trigger_id", "trigtime", "association")), *_COLUMNS),
    optional=_MEASURED,
).with_derived(mjd_of())
