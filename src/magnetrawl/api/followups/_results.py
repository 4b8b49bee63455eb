"""Module."""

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
    """Class."""

    table: pd.DataFrame
    """One row for each of yours, in order."""
    bursts: pd.DataFrame
    """Every significant event of every window."""
    limits: pd.DataFrame
    """For several spectra and durations, with a sky map where no position was given."""
    stacks: pd.DataFrame
    """One row for each set of windows with the same `stack` or position."""
    _request_rows: list[RequestRows]
    _config: Config
    _sources: dict[tuple[str, float], "BurstSource"]
    """By the key of a window and the MET of its event."""

    @property
    def _tables(self) -> FollowUpTables:
        return FollowUpTables(self.table, self.bursts, self.limits, self.stacks)

    def _place(self, row: int | str) -> int:
        places = [place for place, name in enumerate(self.table["name"]) if row in (place, name)]
        if not places:
            raise InputError("row", f"is {row!r}: should be a name in the table, or a place from 0")
        return places[0]

    def text(self, row: int | str = 0) -> str:
        """One row's answer in words, by its name or its place."""
        answer, _, limits = self._tables.of_row(self._place(row))
        lines = followups.result_lines(answer, limits, self._config)
        width = max(map(len, lines))
        return "\n".join(f"{label:{width}}  {text}" for label, text in lines.items())

    def plot(self, row: int | str = 0, *, width: FigureWidth | None = None) -> "Figure":
        """One row's light curve, the noise around it, and its limits or its burst's spectrum and position.

        Parameters
        ----------
        row
            Its name or its place.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from magnetrawl.api.common import styled_figure

        place = self._place(row)
        with styled_figure(width) as figure:
            followups.draw_result(figure, *followups.figure_data(self._tables, self._request_rows[place], place))
        return figure

    def _source(self, row: int | str, wanted: str) -> "BurstSource":
        place = self._place(row)
        name, status = self.table.iloc[place][["name", "status"]]
        if status != "detected":
            raise InputError(name, f"has no {wanted}, because no burst was detected: its status is {status}")
        event = self._request_rows[place].candidate_at(self.table["met"].iloc[place])
        if (key := (event["key"], event["met"])) not in self._sources:
            raise InputError(name, f"has no {wanted}, because its event was too faint for its photons to be kept")
        return self._sources[key]

    def write_skymap(self, path: str | Path, row: int | str = 0, *, systematic: bool = True) -> Path:
        """Write the sky map of a row's burst as a HEALPix FITS file that healpy and gdt-fermi open.

        Parameters
        ----------
        path
            The file.
        row
            The name or the place of a row that is `detected`.
        systematic
            Whether the map includes GBM's systematic error, as one to point a telescope by must.

        Returns
        -------
        pathlib.Path
            The file.
        """
        source = self._source(row, "sky map")
        return write_gbm_skymap(path, source.skymap, source.trigger, self._config.systematics if systematic else None)

    def write_ogip(self, folder: str | Path, row: int | str = 0) -> list[Path]:
        """Write the spectrum, background and response of a row's burst, in the interval and detectors of its fit.

        Parameters
        ----------
        folder
            It gets files such as `n9.pha`, `n9.bak` and `n9.rsp`.
        row
            The name or the place of a row that is `detected`.

        Returns
        -------
        list of pathlib.Path
            The three files of each detector in turn.
        """
        from magnetrawl.export import write_ogip

        source, config = self._source(row, "spectrum"), self._config
        if source.window_s is None:
            name, note = self.table.iloc[self._place(row)][["name", "fit_note"]]
            raise InputError(name, f"has no spectrum, because it has {note}")
        fitted = source.cutout, source.request, source.window_s, source.detectors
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
        return str(self.table[_SHOWN_COLUMNS].to_html(max_rows=30, float_format="{:.3g}".format))
