"""Columns that are computed from others when a table is written: modified Julian dates and Galactic coordinates."""

from functools import partial

import numpy as np
import pyarrow as pa

from magnetrawl.sky import to_galactic_deg, unit_vector
from magnetrawl.tables._schema import Derived, column
from magnetrawl.tables.definitions._days import REAL

_MJD_ZERO = np.datetime64("1858-11-17")


def _mjd(time: str, rows: pa.Table) -> np.ndarray:
    """Return the modified Julian date of each timestamp in the column `time`."""
    return np.asarray((rows[time].to_numpy() - _MJD_ZERO) / np.timedelta64(1, "D"))


def _galactic_deg(ra: str, dec: str, axis: int, rows: pa.Table) -> np.ndarray:
    """Return the Galactic longitude (`axis` 0) or latitude (`axis` 1) of the position in the columns `ra` and `dec`."""
    with np.errstate(invalid="ignore"):  # A missing position gives NaN.
        return to_galactic_deg(unit_vector(rows[ra].to_numpy(), rows[dec].to_numpy()))[axis]


def mjd_of(time: str = "trigtime", name: str = "mjd") -> Derived:
    """Define a column `name` that gives the timestamps of the column `time` as modified Julian dates.

    Every day counts as 86,400 s, as it does in the catalog's column `mjd`.
    """
    return Derived(column(name, REAL, "d", f"`{time}` as a modified Julian date, in UTC."), partial(_mjd, time))


def galactic_of(pattern: str = "{}") -> tuple[Derived, ...]:
    """Define the columns `glon` and `glat`, which are computed from `ra` and `dec`.

    The pattern is applied to all four names: with `fit_{}`, for example, `fit_glon` comes from `fit_ra` and `fit_dec`.
    """
    ra, dec = pattern.format("ra"), pattern.format("dec")
    return tuple(
        Derived(
            column(pattern.format(name), REAL, "deg", f"Galactic {meaning} of the position `{ra}`, `{dec}`."),
            partial(_galactic_deg, ra, dec, axis),
        )
        for axis, (name, meaning) in enumerate([("glon", "longitude"), ("glat", "latitude")])
    )
