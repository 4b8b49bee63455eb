"""Following up given times."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from magnetrawl import bat, followups
from magnetrawl.api.common import Settings, files_of, forget_download, kernels, rate_folder, with_changes
from magnetrawl.config import Config, FigureWidth, check_gbm_archive, is_remote, parse_settings
from magnetrawl.errors import InputError
from magnetrawl.followups import DaySearch, FollowUpRequest, FollowUpTables, RequestRows
from magnetrawl.gbm import Groups, cached_database
from magnetrawl.records import write_gbm_skymap
from magnetrawl.search import cached_bank
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import FOLLOWUP_EVENTS, FOLLOWUP_PARTS, FOLLOWUP_RATES
from magnetrawl.timing import is_recent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from magnetrawl.followups import BurstSource

_SHOWN_COLUMNS = ["name", "status", "snr", "false_alarm_probability", "fluence", "fluence_limit"]


@dataclass(frozen=True, repr=False, eq=False)
class FollowUps:
    """The answers to a table of follow-ups. Each table has the columns of its file in docs/tables.md."""

    table: pd.DataFrame
    """One row for each of yours, in order."""
    bursts: pd.DataFrame
    """Every significant event of every window."""
    limits: pd.DataFrame
    """For several spectra and durations, with a sky map where no position was given."""
    stacks: pd.DataFrame
    """One row for each set of windows with the same `stack` or position."""
    _gathered: list[RequestRows]
    _config: Config
    _sources: dict[tuple[str, float], "BurstSource"]
    """By the key of a window and the MET of its event."""

    @property
    def _answers(self) -> FollowUpTables:
        return FollowUpTables(self.table, self.bursts, self.limits, self.stacks)

    def _place(self, row: int | str) -> int:
        places = [place for place, name in enumerate(self.table["name"]) if row in (place, name)]
        if not places:
            raise InputError("row", f"is {row!r}: should be a name in the table, or a place from 0")
        return places[0]

    def text(self, row: int | str = 0) -> str:
        """One row's answer in words, by its name or its place."""
        answer, _, limits = self._answers.of_row(self._place(row))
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
            followups.draw_result(figure, *followups.figure_data(self._answers, self._gathered[place], place))
        return figure

    def _source(self, row: int | str, wanted: str) -> "BurstSource":
        place = self._place(row)
        name, status = self.table.iloc[place][["name", "status"]]
        if status != "detected":
            raise InputError(name, f"has no {wanted}, because no burst was detected: its status is {status}")
        event = self._gathered[place].candidate_at(self.table["met"].iloc[place])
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


def configured(archive: str | Path, bat_archive: str | Path | None, settings: Settings) -> Config:
    """The settings with both archives in them, once those have been checked."""
    archives: dict[str, Any] = {"gbm": {"archive": archive}}
    config = with_changes(parse_settings({}), settings)
    config = with_changes(config, archives | {"bat": {"archive": bat_archive or config.bat.archive}})
    check_gbm_archive(str(config.gbm.archive))
    if config.bat.archive != "none" and not is_remote(config.bat.archive) and not Path(config.bat.archive).is_dir():
        raise InputError(config.bat.archive, "as BAT's archive, should be an existing folder, a URL, heasarc or none")
    return config


def magnetars_of(config: Config) -> pd.DataFrame:
    """The known magnetars that a question may name."""
    own_table = config.known_sources.magnetars
    return read_magnetars() if own_table in (None, "none") else read_magnetars(str(own_table))


def follow_up_requests(questions: list[FollowUpRequest], config: Config) -> FollowUps:
    """What the workflow's jobs do, one day after another."""
    parts, events, rates = [], [], []
    sources: dict[tuple[str, float], BurstSource] = {}
    with kernels():
        database = cached_database(config.gbm.response_database)
        search = DaySearch(database, cached_bank(database, config.bank, Groups(config.channels), config.seed), config)
        for day, own in followups.windows_by_day(questions).items():
            with files_of(str(config.gbm.archive), day, followups.times_to_read(day, own), config, database) as files:
                found = search(day, own, files)
            for path in (path for path in files.paths if path.name in found.bad_files):
                forget_download(path)
            parts += found.day_windows
            events += found.candidates
            sources |= found.sources
            if config.bat.archive != "none":
                of_day = FOLLOWUP_EVENTS.to_frame(found.candidates)
                times_met = followups.rate_times_met(day, own, of_day, config)
                with rate_folder(config.bat.archive, day, times_met, config) as folder:
                    rates += followups.rate_rows(day, own, of_day, bat.Archive.around(folder, day), config)
    tables = FOLLOWUP_PARTS.to_frame(parts), FOLLOWUP_EVENTS.to_frame(events), FOLLOWUP_RATES.to_frame(rates)
    gathered = followups.rows_by_request(questions, *tables)
    days = [] if config.gbm.archive == "simulated" else {part["day"] for part in parts}
    recent_days = [str(day) for day in days if is_recent(day, config.downloads.gbm_arrival_days)]
    answers = followups.assemble_results(gathered, config, recent_days)
    return FollowUps(answers.table, answers.bursts, answers.limits, answers.stacks, gathered, config, sources)


def follow_up_in_full(
    table: Any, *, archive: str | Path, bat_archive: str | Path | None = None, settings: Settings = None
) -> FollowUps:
    """As `follow_up`, with every burst, limit and stack, and a figure for each row."""
    config = configured(archive, bat_archive, settings)
    return follow_up_requests(followups.read_followup_requests(table, magnetars_of(config)), config)


def follow_up(
    table: Any, *, archive: str | Path, bat_archive: str | Path | None = None, settings: Settings = None
) -> pd.DataFrame:
    """Was there a burst at these times? One row of `followups.parquet` for each row of the table, in its order.

    Parameters
    ----------
    table
        The path of a CSV, a DataFrame, an astropy Table or a list of dicts, with `name` and `time`. It may have
        `ra_deg` and `dec_deg` or `source`, `before_s` and `after_s`, `dm` and `frequency_mhz`, and `stack`.
    archive
        A folder of GBM files, the URL of a mirror, `heasarc` or `simulated`.
    bat_archive
        A folder, a URL or `heasarc`, to look at BAT's rates too.
    settings
        Sections of a config, such as `{"followup_search": {"confidence": 0.95}}`.

    Raises
    ------
    InputError
        If the whole table, an archive or a setting is impossible. A bad row only gets the status `no_data`.
    PassingError
        If a server fails.
    """
    return follow_up_in_full(table, archive=archive, bat_archive=bat_archive, settings=settings).table
