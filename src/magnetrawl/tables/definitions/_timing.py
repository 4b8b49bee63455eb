"""The catalog's columns of dates, barycentric times and spin phases."""

from magnetrawl.tables._schema import column
from magnetrawl.tables.definitions._days import REAL, TEXT

TIME_COLUMNS = (
    column("mjd", REAL, "d", "`trigtime` as a modified Julian date, in UTC at Fermi."),
    column("barycentric_mjd", REAL, "d", "The same at the solar system barycentre, in TDB, for the fitted position."),
    column("barycentric_error", REAL, "s", "The most that `fit_position_error` can shift it; null if that is null."),
    column("spin_phase", REAL, "", "From 0 to 1, by its magnetar's timing solution in `spin.par_files`."),
    column("spin_period", REAL, "s", "The spin period then, by that solution."),
    column("spin_note", TEXT, "", "Why it has no phase although its magnetar has a solution, or a doubt about it."),
)
