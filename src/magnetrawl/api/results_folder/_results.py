"""Opening a results folder as `Results`, whose other methods are defined in the neighbouring modules."""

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
    """The results of a run of the workflow.

    `open_results` returns one. Its tables are DataFrames, which are read when they are first used; the manual's page on
    tables describes their columns. Asking for a table that the run has not made raises an `InputError`. It prints as a
    list of the main tables and their lengths.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> run = mt.open_results("results/demo")
    >>> bursts = run.catalog[run.catalog["association"] == "SGR 1935+2154"]
    >>> brightest = bursts.loc[bursts["fluence"].idxmax()]
    >>> brightest["trigtime"].year
    2020
    """

    def latex(
        self,
        columns: Sequence[str] | None = None,
        rows: pd.DataFrame | None = None,
        *,
        environment: str | None = None,
        path: str | Path | None = None,
    ) -> str:
        """Format columns of the catalog as a LaTeX table, rounding values to their errors and marking limits.

        Parameters
        ----------
        columns
            The columns' names, such as `["t90", "epeak_median_compt"]`. Their errors are added automatically. The
            default is the run's setting `latex.columns`.
        rows
            Some rows of the catalog with all their columns, such as `run.source(name).bursts`. The default is the whole
            catalog.
        environment
            `"longtable"`, which can run over several pages, or `"table*"`. The default is the run's setting
            `latex.environment`.
        path
            A file to which the table is also written.

        Returns
        -------
        str
            The table's LaTeX source, for ``\\input`` in a paper.

        Raises
        ------
        InputError
            If a column is unknown, `rows` lacks some of the catalog's columns, or the file cannot be written.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> text = run.latex(["trigtime", "t90", "fluence"], run.source("SGR 1935+2154").bursts)
        >>> "begin{longtable}" in text
        True
        """
        from magnetrawl.catalog import check_latex_columns, latex_table

        given = {"columns": columns, "environment": environment}
        chosen = self.config.latex.model_dump() | {key: value for key, value in given.items() if value is not None}
        settings = parse_settings({"latex": chosen}).latex
        check_latex_columns(settings.columns, "columns")
        rows = self.catalog if rows is None else rows
        # Without the columns that flag upper and lower limits, a limit would be printed as a measurement.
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
        """Match a list of times from another mission with the catalog, and report the run's sensitivity at each time.

        Parameters
        ----------
        table
            A path, a DataFrame or an astropy Table, as for `follow_up`. Each row needs a `time`. It may have a `name`,
            and a position as `ra_deg` and `dec_deg` or as a known magnetar's name in `source`.
        tolerance_s
            A burst matches if its boxcar (the time interval with the highest SNR) or its T90 interval comes within this
            many seconds of the listed time. The default is each row's `before_s` and `after_s`, which are 1 s if the
            row has none.
        min_position_chance
            A burst does not match if the probability that GBM localizes it so far from the row's position is below this
            value, unless the catalog associates the burst with the row's magnetar. With 0, positions are ignored in the
            matching.

        Returns
        -------
        pandas.DataFrame
            One row for each row of the list, in the same order. `status` is `matched`, `unmatched` or `bad_row`, and
            `trigger_id` names the matching burst. `coverage` says whether the run observed the position at that time.
            `fluence_50` and `fluence_90` are the fluences in erg/cm² at which 50% and 90% of bursts would then have
            reached the catalog. The manual describes the other columns.

        Raises
        ------
        InputError
            If the run has no catalog, or the list as a whole or another argument cannot be used.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> times = [{"name": "my burst", "time": run.catalog["trigtime"][0]}]
        >>> run.cross_match(times, tolerance_s=0.5)[["name", "status", "catalog_index"]].to_dict("records")
        [{'name': 'my burst', 'status': 'matched', 'catalog_index': 0}]
        """
        # That module imports JAX, which reading tables does not need.
        from magnetrawl.api.results_folder._cross_match import cross_match

        return cross_match(self, table, tolerance_s, min_position_chance)

    def _lines(self) -> dict[str, str]:
        """Return the lines of the printed summary, by their labels."""
        lines = {"folder": str(self.folder)}
        for name in TARGET_OF_MAIN_TABLE:
            lines[name] = "not made"
            if (path := self.folder / f"{name}.parquet").exists():
                with open_table(path) as file:
                    lines[name] = f"rows: {file.metadata.num_rows:,}"
        return lines

    def plot(self, *, width: FigureWidth | None = None) -> Figure:
        """Plot the SNR of the run's triggers against time.

        Parameters
        ----------
        width
            `"one_column"` or `"two_columns"` gives the figure the size and fonts for a journal. By default it is laid
            out for a screen.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. A notebook shows it, and its `savefig` writes it to a file.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> figure = run.plot()
        """
        triggers = self.triggers.dropna(subset="snr")
        with styled_figure(width, Size(screen=(8, 3.6), one_column_height=2.5, two_columns_height=3)) as figure:
            axes = figure.add_subplot(ylabel="SNR (σ)", title=f"Triggers with an SNR: {len(triggers):,}")
            if len(triggers):
                axes.scatter(triggers["trigtime"], triggers["snr"], s=14, color=BLUE)
                date_axis(axes, triggers["trigtime"])
                log_scale(axes.yaxis)
        return figure


def open_results(folder: str | Path) -> Results:
    """Open the results folder of a run, whether or not the run has finished.

    The folder may have been written by this or any earlier version of magnetrawl. Nothing in it is changed.

    Parameters
    ----------
    folder
        The folder that the run's config names as `results`.

    Returns
    -------
    Results
        The run's tables, sky maps and stored events, each read when it is asked for.

    Raises
    ------
    InputError
        If the folder does not exist or contains no results.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> run = mt.open_results("results/demo")
    >>> run.catalog[["trigger_id", "association", "t90", "fluence"]].head(3).shape
    (3, 4)
    """
    folder = Path(folder).expanduser().absolute()
    if not folder.is_dir():
        raise InputError(folder, "is no folder")
    if not any(folder.glob("*.parquet")) and not (folder / "provenance").is_dir():
        raise InputError(folder, "holds no results; name the folder that the config calls `results`")
    return Results(folder)
