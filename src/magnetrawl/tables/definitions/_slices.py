"""The tables of time-resolved spectra, in which a burst is divided into time slices that are fitted separately."""

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._catalog import CATALOG, FIT_COLUMNS
from magnetrawl.tables.definitions._days import FLAG, FLUENCE_BAND, INTEGER, REAL, TEXT, TRIGGER_ID
from magnetrawl.tables.definitions._derived import mjd_of

_FLUX = (
    column(
        "energy_flux",
        REAL,
        "erg/(cm2 s)",
        f"Mean energy flux of the time slice in {FLUENCE_BAND}: its `fluence` divided by its length.",
    ),
    column("energy_flux_err_plus", REAL, "erg/(cm2 s)", "Upper 1σ error of `energy_flux`."),
    column("energy_flux_err_minus", REAL, "erg/(cm2 s)", "Lower 1σ error of `energy_flux`."),
)
_SLICE_COLUMNS = (
    column("slice", INTEGER, "", "Number of the time slice within its burst, from 0."),
    column("start_s", REAL, "s", "Start of the time slice, relative to the burst's trigger time."),
    column("stop_s", REAL, "s", "End of the time slice, relative to the burst's trigger time."),
    column(
        "snr",
        REAL,
        "sigma",
        "Significance of the time slice above the background, from its counts in {slices.band_kev} in the fitted "
        "detectors.",
    ),
    column(
        "is_resolved",
        FLAG,
        "",
        "Whether the stored data are fine enough in time to separate the slice from its neighbours. If not, its "
        "spectrum and flux are mixed with theirs.",
    ),
    *_FLUX,
    *FIT_COLUMNS,
)
_MEASURED = names_of(_SLICE_COLUMNS) - {"slice"}

BURST_SLICES = Table(
    "burst_slices",
    "The time-resolved spectra of one burst, with one row per time slice.",
    _SLICE_COLUMNS,
    optional=_MEASURED,
)

DAY_SLICES = Table(
    "day_slices",
    "The time-resolved spectra of one day's bright bursts, with one row per time slice of each burst.",
    (
        TRIGGER_ID,
        column(
            "fingerprint",
            TEXT,
            "",
            "Hash of all inputs of the burst's slices. A rerun fits them again only if this hash changes.",
        ),
        *_SLICE_COLUMNS,
    ),
    optional=_MEASURED | {"fingerprint"},
)

SLICES = Table(
    "slices",
    "Time-resolved spectra, with one row per time slice of each bright burst. Written only with the setting "
    "`slices.enabled`. The columns of the fit are as in `catalog.parquet`, but describe the slice alone.",
    (*map(CATALOG.schema.field, ("catalog_index", "trigger_id", "trigtime", "association")), *_SLICE_COLUMNS),
    optional=_MEASURED,
).with_derived(mjd_of())
