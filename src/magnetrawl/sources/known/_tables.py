"""Read the tables of known magnetars, X-ray binaries and hard X-ray sources. A user's file can replace each."""

from collections.abc import Mapping, Sequence
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.files import open_fits
from magnetrawl.sky import directions_of, nearest
from magnetrawl.tables import Csv, name_key, parse_dec_deg, parse_ra_deg, read_csv

POSITION_ALIASES = {"ra": "ra_deg", "ra_obj": "ra_deg", "dec": "dec_deg", "decl": "dec_deg", "dec_obj": "dec_deg"}
_NAME_TITLES = ("main_id", "source_name", "object_name")
"""The other column titles under which a table may give the sources' names."""
_FOLDER = Path(__file__).parents[1]
_LAST_BURST_SLOT = 2
"""The `SRC_TYPE` of the rows in BAT's on-board catalog that record recent gamma-ray bursts and not sources."""


def _read(path: str | Path) -> tuple[Csv, pd.DataFrame]:
    """Read a table of sources. Return the raw table, and a DataFrame with `name`, `ra` and `dec`."""
    # The header is the first line that has one of the columns `marked_by`.
    table = read_csv(path, marked_by=("name", "ra_deg", *_NAME_TITLES), aliases=POSITION_ALIASES)
    if "name" not in table and (title := next((alias for alias in _NAME_TITLES if alias in table), None)):
        table = table.renamed({title: "name"})
    columns = {
        "name": table.column("name", required=True).astype("str"),
        "ra": table.numbers("ra_deg", parse_ra_deg, required=True),
        "dec": table.numbers("dec_deg", parse_dec_deg, required=True),
    }
    return table, pd.DataFrame(columns)


def read_magnetars(path: str | Path = _FOLDER / "magnetars.csv") -> pd.DataFrame:
    """Read the list of known magnetars.

    Parameters
    ----------
    path
        A table with each magnetar's name and J2000 position. The default is the paper's list.

    Returns
    -------
    pandas.DataFrame
        The columns `name`, and `ra` and `dec` in degrees.
    """
    table, magnetars = _read(path)
    if (repeated := magnetars["name"].map(name_key).duplicated()).any():
        raise table.error(repeated.idxmax(), f"{magnetars['name'][repeated.idxmax()]} is listed twice")
    return magnetars.reset_index(drop=True)


def read_hard_xray_sources(path: str | Path | None = None) -> pd.DataFrame:
    """Read the `name`, `ra` and `dec` of known hard X-ray sources, by default from BAT's on-board catalog."""
    if path:
        return _read(path)[1].reset_index(drop=True)
    # The package's data file is read directly, because importing `swiftbat` may use the network.
    file = open_fits(Path(str(distribution("swiftbat").locate_file("swiftbat/recent_bcttb.fits.gz"))), "BAT catalog")
    names = [name.strip().replace("_", " ") for name in file.column(1, "NAME", str)]
    sources = pd.DataFrame({"name": names, "ra": file.column(1, "RA_OBJ"), "dec": file.column(1, "DEC_OBJ")})
    # A row at the position 0, 0 has no source either.
    is_source = (file.column(1, "SRC_TYPE") != _LAST_BURST_SLOT) & (sources[["ra", "dec"]] != 0).any(axis=1)
    return sources[is_source].reset_index(drop=True)


def read_xray_binaries(path: str | Path = _FOLDER / "xray_binaries.csv") -> pd.DataFrame:
    """Read the outbursts of X-ray binaries: `name`, `ra`, `dec`, `start` and `end`.

    The two times are null for a binary that may flare at any time.
    """
    table, binaries = _read(path)
    table.refuse_misspelt(("name", "ra_deg", "dec_deg", "outburst_start", "outburst_end"))
    start, end = table.spans("outburst_start", "outburst_end")
    return binaries.assign(start=start, end=end).reset_index(drop=True)


class KnownSources(NamedTuple):
    """The three tables of known sources, each with `name`, and `ra` and `dec` in degrees."""

    magnetars: pd.DataFrame
    binaries: pd.DataFrame
    """The X-ray binaries, with one row for each outburst."""
    hard_xray: pd.DataFrame

    @classmethod
    def read(cls, paths: Mapping[str, Sequence[str]]) -> "KnownSources":
        """Read all three tables. `paths` maps each key of `known_sources` to a list with the user's file, if any."""
        return cls(
            read_magnetars(*paths.get("magnetars", ())),
            read_xray_binaries(*paths.get("xray_binaries", ())),
            read_hard_xray_sources(*paths.get("hard_xray_sources", ())),
        )

    @property
    def bursters(self) -> pd.DataFrame:
        """The magnetars and the X-ray binaries, one row each, with the column `is_magnetar`."""
        binaries = self.binaries[["name", "ra", "dec"]].drop_duplicates("name")
        return pd.concat(
            [self.magnetars.assign(is_magnetar=True), binaries.assign(is_magnetar=False)], ignore_index=True
        )

    @property
    def everything(self) -> pd.DataFrame:
        """The bursters followed by the hard X-ray sources, with the column `is_magnetar`."""
        return pd.concat([self.bursters, self.hard_xray.assign(is_magnetar=False)], ignore_index=True)

    def identify(self, directions: np.ndarray, radius_deg: np.ndarray) -> pd.DataFrame:
        """Return for each direction the row of the nearest known source within its radius, or a null row."""
        # The hard X-ray list has some magnetars under other names, so a match among the bursters replaces its match.
        rows = np.full(len(directions), -1)
        for table in (self.everything, self.bursters):
            match, distance_deg = nearest(directions, directions_of(table))
            rows = np.where(distance_deg <= radius_deg, match, rows)
        return self.everything.reindex(rows).reset_index(drop=True)
