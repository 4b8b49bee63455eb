"""The class `FollowUps`: the tables, summaries, figures and files of a set of follow-ups.

A follow-up searches for a burst in an on-source window, the interval around a time that the user gave. A candidate is a
peak of the SNR in that window, and MET is Fermi's mission elapsed time.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from magnetrawl import followups
from magnetrawl.api.common import kernels
from magnetrawl.config import Config, FigureWidth
from magnetrawl.errors import InputError
from magnetrawl.followups import FollowUpTables, RequestRows
from magnetrawl.gbm import cached_database
from magnetrawl.records import write_gbm_skymap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from magnetrawl.followups import BurstSource

_SHOWN_COLUMNS = ["name", "status", "snr", "false_alarm_probability", "fluence", "fluence_limit"]


@dataclass(frozen=True, repr=False, eq=False)
class FollowUps:
    """The results of following up a table of times.

    `follow_up_in_full` returns one. It prints as a short table, or as `text()` if it has a single row.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> run = mt.open_results("results/demo")
    >>> first = run.catalog.iloc[0]
    >>> times = [{"name": "my burst", "time": first["trigtime"], "source": first["association"]}]
    >>> found = mt.follow_up_in_full(times, archive="results/demo/simulated/gbm")
    >>> len(found.table), len(found.bursts), len(found.limits)
    (1, 1, 0)
    """

    table: pd.DataFrame
    """One row for each time in the user's table, in the same order, with the columns of `followups.parquet`."""
    bursts: pd.DataFrame
    """One row for each significant burst in any of the searched intervals, as in `followups/bursts.parquet`."""
    limits: pd.DataFrame
    """Upper limits on the fluence for several spectra and durations, as in `followups/limits.parquet`.

    For a time that was given without a position, each limit is also given as a map over the sky.
    """
    stacks: pd.DataFrame
    """One row for each stack, a set of times with the same `stack` or position that were searched together, as in
    `followups/stacks.parquet`.
    """
    _request_rows: list[RequestRows]
    """For each request, the rows that the search of its days returned."""
    _config: Config
    _sources: dict[tuple[str, float], "BurstSource"]
    """The photons, sky map and fit interval of each candidate, by the key that identifies its on-source window and by
    its own MET.
    """

    @property
    def _tables(self) -> FollowUpTables:
        """The four tables, as the record that the package `followups` works with."""
        return FollowUpTables(self.table, self.bursts, self.limits, self.stacks)

    def _row_index(self, row: int | str) -> int:
        """Return the index in `table` of the first row with this name or index."""
        indices = [index for index, name in enumerate(self.table["name"]) if row in (index, name)]
        if not indices:
            raise InputError("row", f"is {row!r}: should be a name in the table, or a row's index from 0")
        return indices[0]

    def text(self, row: int | str = 0) -> str:
        """Describe the result of one row in words.

        Parameters
        ----------
        row
            The row's `name`, or its index in `table` counted from 0.

        Returns
        -------
        str
            A few labelled lines, like those that `magnetrawl look` prints.

        Raises
        ------
        InputError
            If there is no such row.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> first = run.catalog.iloc[0]
        >>> times = [{"name": "my burst", "time": first["trigtime"], "source": first["association"]}]
        >>> found = mt.follow_up_in_full(times, archive="results/demo/simulated/gbm")
        >>> "detected" in found.text("my burst").lower()
        True
        """
        result, _, limits = self._tables.of_row(self._row_index(row))
        lines = followups.result_lines(result, limits, self._config)
        width = max(map(len, lines))
        return "\n".join(f"{label:{width}}  {text}" for label, text in lines.items())

    def plot(self, row: int | str = 0, *, width: FigureWidth | None = None) -> "Figure":
        """Plot the result of one row.

        The figure shows the light curve and the noise around the interval that was searched. It adds the upper limits,
        or for a detection the whole burst, its spectrum and its position.

        Parameters
        ----------
        row
            The row's `name`, or its index in `table` counted from 0.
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
        >>> first = run.catalog.iloc[0]
        >>> times = [{"name": "my burst", "time": first["trigtime"], "source": first["association"]}]
        >>> found = mt.follow_up_in_full(times, archive="results/demo/simulated/gbm")
        >>> figure = found.plot("my burst")
        """
        from magnetrawl.api.common import styled_figure

        index = self._row_index(row)
        with styled_figure(width) as figure:
            followups.draw_result(figure, *followups.figure_data(self._tables, self._request_rows[index], index))
        return figure

    def _burst_data(self, row: int | str, wanted: str) -> "BurstSource":
        """Return the stored data of a row's detected burst, or raise an error saying that it has no `wanted`."""
        index = self._row_index(row)
        name, status = self.table.iloc[index][["name", "status"]]
        if status != "detected":
            raise InputError(name, f"has no {wanted}, because no burst was detected: its status is {status}")
        candidate = self._request_rows[index].candidate_at(self.table["met"].iloc[index])
        if (key := (candidate["key"], candidate["met"])) not in self._sources:
            raise InputError(name, f"has no {wanted}, because the burst was too faint for its photons to be stored")
        return self._sources[key]

    def write_skymap(self, path: str | Path, row: int | str = 0, *, systematic: bool = True) -> Path:
        """Write the sky map of a detected burst as a HEALPix FITS file that healpy and gdt-fermi can open.

        Parameters
        ----------
        path
            The file to write.
        row
            The row's `name`, or its index in `table` counted from 0. Its status must be `detected`.
        systematic
            Whether to convolve the map with GBM's systematic error. A map that is used to point a telescope must
            include that error.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Raises
        ------
        InputError
            If the row has no detected burst, or the file cannot be written.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> from tempfile import TemporaryDirectory
        >>> run = mt.open_results("results/demo")
        >>> first = run.catalog.iloc[0]
        >>> times = [{"name": "my burst", "time": first["trigtime"], "source": first["association"]}]
        >>> found = mt.follow_up_in_full(times, archive="results/demo/simulated/gbm")
        >>> with TemporaryDirectory() as folder:
        ...     path = found.write_skymap(f"{folder}/skymap.fit", "my burst")
        >>> path.name
        'skymap.fit'
        """
        burst = self._burst_data(row, "sky map")
        return write_gbm_skymap(path, burst.skymap, burst.trigger, self._config.systematics if systematic else None)

    def write_ogip(self, folder: str | Path, row: int | str = 0) -> list[Path]:
        """Write a detected burst's spectra, backgrounds and responses as OGIP files for XSPEC, Sherpa or 3ML.

        The interval and the detectors are those of the burst's fit.

        Parameters
        ----------
        folder
            The folder to write into. It is created if it is missing, and files of the same names are replaced.
        row
            The row's `name`, or its index in `table` counted from 0. Its status must be `detected`.

        Returns
        -------
        list of pathlib.Path
            The spectrum (such as `n9.pha`), background (`n9.bak`) and response (`n9.rsp`) of each detector in turn.

        Raises
        ------
        InputError
            If the row has no detected burst with a fit, or the folder cannot be written.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> from tempfile import TemporaryDirectory
        >>> run = mt.open_results("results/demo")
        >>> first = run.catalog.iloc[0]
        >>> times = [{"name": "my burst", "time": first["trigtime"], "source": first["association"]}]
        >>> found = mt.follow_up_in_full(times, archive="results/demo/simulated/gbm")
        >>> with TemporaryDirectory() as folder:
        ...     paths = found.write_ogip(folder, "my burst")
        >>> [path.suffix for path in paths[:3]]
        ['.pha', '.bak', '.rsp']
        """
        from magnetrawl.export import write_ogip

        burst, config = self._burst_data(row, "spectrum"), self._config
        # A burst has no fit interval if it could not be fitted, and `fit_note` then says why.
        if burst.window_s is None:
            name, note = self.table.iloc[self._row_index(row)][["name", "fit_note"]]
            raise InputError(name, f"has no spectrum, because it has {note}")
        fitted = burst.cutout, burst.request, burst.window_s, burst.detectors
        with kernels():
            database = cached_database(config.gbm.response_database)
            try:
                return write_ogip(
                    folder, *fitted, database, config.spectra, channels=config.channels, window=config.window
                )
            except OSError as error:
                raise InputError(folder, f"cannot be written ({error.strerror or error})") from error

    def __repr__(self) -> str:
        if len(self.table) == 1:
            return self.text()
        return self.table[_SHOWN_COLUMNS].to_string(max_rows=30, float_format="{:.3g}".format)

    def _repr_html_(self) -> str:
        """Return the main columns of `table` as HTML, for a notebook."""
        return str(self.table[_SHOWN_COLUMNS].to_html(max_rows=30, float_format="{:.3g}".format))
