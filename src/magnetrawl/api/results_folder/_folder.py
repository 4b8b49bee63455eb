"""Reading any table, and the config, from a results folder.

A run is one execution of the Snakemake workflow, which writes its tables into the results folder. A target is a name,
such as `catalog`, that the user gives the workflow to say which results to make. The tables in `source/` exist only if
the config's key `source` names one magnetar to be searched for in more depth.
"""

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
"""The tables that are listed when a `Results` is printed, each with the workflow's target that makes it."""
_TARGET_OF_TABLE = TARGET_OF_MAIN_TABLE | {
    "sources/bursts_per_magnetar": "sources",
    "exposure/candidates": "exposure",
    "rates/bursts": "rates",
    "sources/outside_selection": "sources",
}


@dataclass(frozen=True, repr=False, eq=False)
class ResultsFolder:
    """The methods of `Results` that read a table by its name, and the run's config."""

    folder: Path
    """The results folder, as an absolute path."""

    def _has(self, name: str) -> bool:
        """Return whether the folder has the table of this name."""
        return (self.folder / f"{name}.parquet").exists()

    def _require(self, name: str) -> None:
        """Raise an `InputError` if the folder lacks this table, naming the target that makes it where that is known."""
        if not self._has(name):
            advice = f"; the target {_TARGET_OF_TABLE[name]} makes it" if name in _TARGET_OF_TABLE else ""
            if name.startswith("source/"):
                advice = "; the target sources makes it in a run with `source`"
            if name == "slices":
                advice = "; the target catalog makes it in a run with `slices: {enabled: true}`"
            raise InputError(self.folder / f"{name}.parquet", f"is not there{advice}")

    def table(self, name: str) -> pd.DataFrame:
        """Read any table of the run as a DataFrame.

        Parameters
        ----------
        name
            The table's path in the results folder without `.parquet`, such as `"catalog"` or `"bat/counterparts"`.

        Returns
        -------
        pandas.DataFrame
            The whole table, read from its file on each call.

        Raises
        ------
        InputError
            If the folder lacks the table. For a main table such as the catalog, the message says which target to give
            the workflow in order to make it.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> magnetars = run.table("sources/bursts_per_magnetar")
        >>> "SGR 1935+2154" in set(magnetars["magnetar"])
        True
        """
        self._require(name)
        return read_table(self.folder / f"{name}.parquet")

    def astropy_table(self, name: str = "catalog") -> "astropy.table.Table":
        """Read any table of the run as an astropy Table, with units and descriptions.

        Unlike astropy's own reader of Parquet files, this masks missing values, and it opens tables that were written
        by any version of magnetrawl.

        Parameters
        ----------
        name
            The table's path in the results folder without `.parquet`, such as `"catalog"` or `"bat/counterparts"`.

        Returns
        -------
        astropy.table.Table
            The whole table.

        Raises
        ------
        InputError
            If the folder lacks the table. For a main table such as the catalog, the message says which target to give
            the workflow in order to make it.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> run.astropy_table("catalog")["fluence"].unit
        Unit("erg / cm2")
        """
        self._require(name)
        with open_table(self.folder / f"{name}.parquet") as file:
            return to_astropy(file.read())

    @cached_property
    def config(self) -> Config:
        """The settings of the latest run in the folder, with all defaults filled in."""
        path = self.folder / "provenance/config.yaml"
        try:
            return parse_settings(yaml.safe_load(path.read_text("utf-8")))
        except (OSError, yaml.YAMLError) as error:
            raise InputError(path, f"cannot be read ({error})") from error
