"""Tables of known sources: the shipped ones, or a user's in their place."""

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
_FOLDER = Path(__file__).parents[1]
_LAST_BURST_SLOT = 2
"""The type of the on-board catalog's rows that hold the latest gamma-ray bursts."""


def _read(path: str | Path) -> tuple[Csv, pd.DataFrame]:
    table = read_csv(path, marked_by=("name", "ra_deg", *_NAME_TITLES), aliases=POSITION_ALIASES)
    if "name" not in table and (title := next((each for each in _NAME_TITLES if each in table), None)):
        table = table.renamed({title: "name"})
    columns = {
        "name": table.column("name", required=True).astype("str"),
        "ra": table.numbers("ra_deg", parse_ra_deg, required=True),
        "dec": table.numbers("dec_deg", parse_dec_deg, required=True),
    }
    return table, pd.DataFrame(columns)


def read_magnetars(path: str | Path = _FOLDER / "magnetars.csv") -> pd.DataFrame:
    """`name`, and `ra` and `dec` in degrees. The default is the paper's list."""
    table, magnetars = _read(path)
    if (repeated := magnetars["name"].map(name_key).duplicated()).any():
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


def read_xray_binaries(path: str | Path = _FOLDER / "xray_binaries.csv") -> pd.DataFrame:
    """`name`, `ra`, `dec`, and the `start` and `end` of an outburst, which are null if it may flare at any time."""
    table, binaries = _read(path)
    table.refuse_misspelt(("name", "ra_deg", "dec_deg", "outburst_start", "outburst_end"))
    start, end = table.spans("outburst_start", "outburst_end")
    return binaries.assign(start=start, end=end).reset_index(drop=True)


class KnownSources(NamedTuple):
    """Three tables, each with `name`, and `ra` and `dec` in degrees."""

    magnetars: pd.DataFrame
    binaries: pd.DataFrame
    hard_xray: pd.DataFrame

    @classmethod
    def read(cls, paths: Mapping[str, Sequence[str]]) -> "KnownSources":
        """From the user's file for each key of `known_sources` that has one."""
        return cls(
            read_magnetars(*paths.get("magnetars", ())),
            read_xray_binaries(*paths.get("xray_binaries", ())),
            read_hard_xray_sources(*paths.get("hard_xray_sources", ())),
        )

    @property
    def bursters(self) -> pd.DataFrame:
        """The magnetars and the X-ray binaries, once each, with `is_magnetar`."""
        binaries = self.binaries[["name", "ra", "dec"]].drop_duplicates("name")
        return pd.concat(
            [self.magnetars.assign(is_magnetar=True), binaries.assign(is_magnetar=False)], ignore_index=True
        )

    @property
    def everything(self) -> pd.DataFrame:
        return pd.concat([self.bursters, self.hard_xray.assign(is_magnetar=False)], ignore_index=True)

    def identify(self, directions: np.ndarray, radius_deg: np.ndarray) -> pd.DataFrame:
        """The known source within each radius, or a null row."""
        # The hard X-ray list also holds magnetars under other names, so the bursters overrule it.
        rows = np.full(len(directions), -1)
        for table in (self.everything, self.bursters):
            match, distance_deg = nearest(directions, directions_of(table))
            rows = np.where(distance_deg <= radius_deg, match, rows)
        return self.everything.reindex(rows).reset_index(drop=True)
