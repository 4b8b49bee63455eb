"""The catalog's columns of dates, barycentric times and spin phases."""

from magnetrawl.tables._schema import column
from magnetrawl.tables.definitions._days import REAL, TEXT

TIME_COLUMNS = (
    column("mjd", REAL, "d", "Time of the trigger (`trigtime`) as a modified Julian date, in UTC at Fermi."),
    column(
        "barycentric_mjd",
        REAL,
        "d",
        "Arrival time of the burst at the solar system barycentre, as a modified Julian date in TDB, for the "
        "position used in the spectral fit (`fit_ra`, `fit_dec`).",
    ),
    column(
        "barycentric_error",
        REAL,
        "s",
        "Largest change of the barycentric time that the error of the burst's position (`fit_position_error`) can "
        "cause; null if the position is exact.",
    ),
    column(
        "spin_phase",
        REAL,
        "",
        "Spin phase of the magnetar at the burst (between zero and one), according to its timing solution in the "
        "setting `spin.par_files`.",
    ),
    column("spin_period", REAL, "s", "Spin period of the magnetar at the burst, according to its timing solution."),
    column(
        "spin_note",
        TEXT,
        "",
        "Reason why the burst has no spin phase although its magnetar has a timing solution, or a warning about the "
        "phase.",
    ),
)
