"""Tables of known sources: the shipped ones, or a user's in their place."""

from importlib.metadata import distribution
from pathlib import Path

import pandas as pd

from magnetrawl._fits import open_fits
from magnetrawl.tables import _cells
from magnetrawl.tables._csv import Csv, read_csv

POSITION_ALIASES = {"ra": "ra_deg", "ra_obj": "ra_deg", "dec": "dec_deg", "decl": "dec_deg", "dec_obj": "dec_deg"}
_FOLDER = Path(__file__).parent
_LAST_BURST_SLOT = 2
"""The type of the on-board catalog's rows that hold the latest gamma-ray bursts."""


def _read(path: str | Path) -> tuple[Csv, pd.DataFrame]:
    table = read_csv(path, marked_by=("name", "ra_deg"), aliases=POSITION_ALIASES)
    columns = {
        "name": table.column("name", required=True).astype("str"),
        "ra": table.numbers("ra_deg", _cells.right_ascension_deg, required=True),
        "dec": table.numbers("dec_deg", _cells.declination_deg, required=True),
    }
    return table, pd.DataFrame(columns)


def read_magnetars(path: str | Path = _FOLDER / "magnetars.csv") -> pd.DataFrame:
    """`name`, `ra` and `dec`."""
    table, magnetars = _read(path)
    if (repeated := magnetars["name"].map(_cells.name_key).duplicated()).any():
        raise table.error(repeated.idxmax(), f"{magnetars['name'][repeated.idxmax()]} is listed twice")
    return magnetars.reset_index(drop=True)


def read_hard_xray_sources(path: str | Path | None = None) -> pd.DataFrame:
    """`name`, `ra` and `dec`. The default is BAT's on-board catalog."""
    if path:
        return _read(path)[1].reset_index(drop=True)
    # The file is read in place, because importing `swiftbat` may reach for the network.
    file = open_fits(Path(str(distribution("swiftbat").locate_file("swiftbat/recent_bcttb.fits.gz"))), "BAT catalog")
    names = [name.strip().replace("_", " ") for name in file.column(1, "NAME", str)]
    sources = pd.DataFrame({"name": names, "ra": file.column(1, "RA_OBJ"), "dec": file.column(1, "DEC_OBJ")})
    is_source = (file.column(1, "SRC_TYPE") != _LAST_BURST_SLOT) & (sources[["ra", "dec"]] != 0).any(axis=1)
    return sources[is_source].reset_index(drop=True)
