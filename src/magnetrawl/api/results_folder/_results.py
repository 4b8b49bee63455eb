"""Module."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.api.common import Record, styled_figure
from magnetrawl.api.results_folder._folder import TARGET_OF_MAIN_TABLE
from magnetrawl.api.results_folder._stored_triggers import StoredTriggers
from magnetrawl.api.results_folder._tables import ResultsTables
from magnetrawl.config import FigureWidth, parse_settings
from magnetrawl.errors import InputError
from magnetrawl.files import write_lines
from magnetrawl.plots import BLUE, Size, date_axis, log_scale
from magnetrawl.tables import CATALOG, open_table


@dataclass(frozen=True, repr=False, eq=False)
class Results(ResultsTables, StoredTriggers, Record):
    """Class."""

    def latex(
        self,
        columns: Sequence[str] | None = None,
        rows: pd.DataFrame | None = None,
        *,
        environment: str | None = None,
        path: str | Path | None = None,
    ) -> str:
        """Write chosen columns of the catalog as a LaTeX table, rounded to their errors and with limits marked.

        Parameters
        ----------
        columns
            Names such as `t90` or `epeak_median_compt`. The default is the run's `latex.columns`.
        rows
            A selection of the catalog's rows with all their columns, such as a source's `bursts`. The default is all.
        environment
            `longtable` or `table*`. The default is the run's `latex.environment`.
        path
            A file to write it to as well.

        Returns
        -------
        str
            The table, to `\\input` in a paper.
        """
        from magnetrawl.catalog import check_latex_columns, latex_table

        given = {"columns": columns, "environment": environment}
        chosen = self.config.latex.model_dump() | {key: value for key, value in given.items() if value is not None}
        settings = parse_settings({"latex": chosen}).latex
        check_latex_columns(settings.columns, "columns")
        rows = self.catalog if rows is None else rows
        # Without its flags, a limit would be printed as a measurement.
        if not isinstance(rows, pd.DataFrame) or not set(self.catalog) <= set(rows):
            raise InputError("rows", "should be rows of the catalog with all their columns, such as catalog[is_bright]")
        table = CATALOG.with_settings(self.config.model_dump(mode="json"))
        text = latex_table(table, rows, settings, self.config.spectra.fluence_band_kev)
        if path is not None:
            try:
                write_lines(Path(path).expanduser(), text.splitlines())
            except OSError as error:
                raise InputError(path, f"cannot be written ({error.strerror or error})") from error
        return text

    def cross_match(
        self, table: Any, *, tolerance_s: float | None = None, min_position_chance: float = 0.003
    ) -> pd.DataFrame:
        """Match another mission's list of times with the catalog, and say whether and how deeply the run was looking.

        Parameters
        ----------
        table
            A path, a DataFrame or an astropy Table, as for `follow_up`. It needs a `time`, and may have a `name`, and
            `ra_deg` and `dec_deg` or a known magnetar as `source`.
        tolerance_s
            A burst matches if its boxcar or its T90 comes this close to a time. The default is each row's `before_s`
            and `after_s`, which are 1 s if it has none.
        min_position_chance
            A burst does not match if the chance that GBM puts it so far from the row's position is below this, unless
            the catalog gives it to the row's magnetar. With 0, positions play no part in matching.

        Returns
        -------
        pandas.DataFrame
            One row for each of the list's, in its order, with the columns of docs/reference/tables-out.md.
        """
        # That module imports JAX, which reading tables does not need.
        from magnetrawl.api.results_folder._cross_match import cross_match

        return cross_match(self, table, tolerance_s, min_position_chance)

    def _lines(self) -> dict[str, str]:
        lines = {"folder": str(self.folder)}
        for name in TARGET_OF_MAIN_TABLE:
            lines[name] = "not made"
            if (path := self.folder / f"{name}.parquet").exists():
                with open_table(path) as file:
                    lines[name] = f"rows: {file.metadata.num_rows:,}"
        return lines

    def plot(self, *, width: FigureWidth | None = None) -> Figure:
        """The triggers' SNR over time.

        Parameters
        ----------
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        triggers = self.triggers.dropna(subset="snr")
        with styled_figure(width, Size((8, 3.6), 2.5, 3)) as figure:
            axes = figure.add_subplot(ylabel="SNR (σ)", title=f"Triggers with an SNR: {len(triggers):,}")
            if len(triggers):
                axes.scatter(triggers["trigtime"], triggers["snr"], s=14, color=BLUE)
                date_axis(axes, triggers["trigtime"])
                log_scale(axes.yaxis)
        return figure


def open_results(folder: str | Path) -> Results:
    """Open a results folder of this or any earlier release, finished or not. Nothing in it is changed."""
    folder = Path(folder).expanduser().absolute()
    if not folder.is_dir():
        raise InputError(folder, "is no folder")
    if not any(folder.glob("*.parquet")) and not (folder / "provenance").is_dir():
        raise InputError(folder, "holds no results; name the folder that the config calls `results`")
    return Results(folder)
