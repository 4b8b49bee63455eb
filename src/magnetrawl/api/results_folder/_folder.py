"""Module."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import yaml

from magnetrawl.config import Config, parse_settings
from magnetrawl.errors import InputError
from magnetrawl.tables import open_table, read_table, to_astropy

if TYPE_CHECKING:
    import astropy.table


TARGET_OF_MAIN_TABLE = {
    "livetime": "search",
    "triggers": "triggers",
    "subclusters": "sources",
    "candidates": "sources",
    "catalog": "catalog",
    "exposure": "exposure",
    "rates": "rates",
    "followups": "followups",
}
_TARGET_OF_TABLE = TARGET_OF_MAIN_TABLE | {
    "sources/bursts_per_magnetar": "sources",
    "exposure/candidates": "exposure",
    "rates/bursts": "rates",
    "sources/outside_selection": "sources",
}


@dataclass(frozen=True, repr=False, eq=False)
class ResultsFolder:
    """Class."""

    folder: Path

    def _has(self, name: str) -> bool:
        return (self.folder / f"{name}.parquet").exists()

    def _require(self, name: str) -> None:
        if not self._has(name):
            advice = f"; the target {_TARGET_OF_TABLE[name]} makes it" if name in _TARGET_OF_TABLE else ""
            if name.startswith("source/"):
                advice = "; the target sources makes it in a run with `source`"
            if name == "slices":
                advice = "; the target catalog makes it in a run with `slices: {enabled: true}`"
            raise InputError(self.folder / f"{name}.parquet", f"is not there{advice}")

    def table(self, name: str) -> pd.DataFrame:
        """Any table, by its path in the folder without `.parquet`, such as `bat/counterparts`."""
        self._require(name)
        return read_table(self.folder / f"{name}.parquet")

    def astropy_table(self, name: str = "catalog") -> "astropy.table.Table":
        """Give any table, of any release, as astropy's, with its units and descriptions and with its nulls masked.

        Parameters
        ----------
        name
            Its path in the folder without `.parquet`.

        Returns
        -------
        astropy.table.Table
        """
        self._require(name)
        with open_table(self.folder / f"{name}.parquet") as file:
            return to_astropy(file.read())

    @cached_property
    def config(self) -> Config:
        """The settings of the latest run."""
        path = self.folder / "provenance/config.yaml"
        try:
            return parse_settings(yaml.safe_load(path.read_text("utf-8")))
        except (OSError, yaml.YAMLError) as error:
            raise InputError(path, f"cannot be read ({error})") from error
