"""Columns that restate others for a paper: modified Julian dates and Galactic coordinates."""

from functools import partial

import numpy as np
import pyarrow as pa

from magnetrawl.sky import to_galactic_deg, unit_vector
from magnetrawl.tables._schema import Derived, column
from magnetrawl.tables.definitions._days import REAL

_MJD_ZERO = np.datetime64("1858-11-17")


def _mjd(time: str, rows: pa.Table) -> np.ndarray:
    return np.asarray((rows[time].to_numpy() - _MJD_ZERO) / np.timedelta64(1, "D"))


def _galactic_deg(ra: str, dec: str, axis: int, rows: pa.Table) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # A missing position gives NaN.
        return to_galactic_deg(unit_vector(rows[ra].to_numpy(), rows[dec].to_numpy()))[axis]


def mjd_of(time: str = "trigtime", name: str = "mjd") -> Derived:
    """Define the MJD of a column of times. Every day counts as 86,400 s, as in the catalog's `mjd`."""
    return Derived(column(name, REAL, "d", f"`{time}` as a modified Julian date, in UTC."), partial(_mjd, time))


def galactic_of(pattern: str = "{}") -> tuple[Derived, ...]:
    """Define `glon` and `glat` for `ra` and `dec`. The pattern gives all four names, as `fit_{}` does."""
    ra, dec = pattern.format("ra"), pattern.format("dec")
    return tuple(
        Derived(
            column(pattern.format(name), REAL, "deg", f"Galactic {meaning} of `{ra}` and `{dec}`."),
            partial(_galactic_deg, ra, dec, axis),
        )
        for axis, (name, meaning) in enumerate([("glon", "longitude"), ("glat", "latitude")])
    )
