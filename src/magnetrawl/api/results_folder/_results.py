"""Opening a results folder."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import yaml
from matplotlib.figure import Figure

from magnetrawl.api.common import Record, styled_figure
from magnetrawl.api.results_folder._source import Source
from magnetrawl.config import Config, FigureWidth, parse_settings
from magnetrawl.errors import InputError
from magnetrawl.files import write_lines
from magnetrawl.plots import BLUE, Size, date_axis, log_scale
from magnetrawl.sky import SkyMap, read_skymap, skymap_path
from magnetrawl.sources import MagnetarNames
from magnetrawl.tables import CATALOG, open_table, read_table, to_astropy

if TYPE_CHECKING:
    import astropy.table
    from astropy.coordinates import SkyCoord

    from magnetrawl.api.burst import Burst
    from magnetrawl.api.common import Settings
    from magnetrawl.api.spans import Trigger

_TARGET_OF = {
    "livetime": "search",
    "triggers": "triggers",
    "subclusters": "sources",
    "candidates": "sources",
    "catalog": "catalog",
    "exposure": "exposure",
    "rates": "rates",
    "followups": "followups",
}
_TARGET_OF_ANY = _TARGET_OF | {
    "sources/bursts_per_magnetar": "sources",
    "exposure/candidates": "exposure",
    "rates/bursts": "rates",
    "sources/outside_selection": "sources",
}


@dataclass(frozen=True, repr=False, eq=False)
class Results(Record):
    """A run's results. Each table is a DataFrame with the columns of docs/tables.md, read when it is first used."""

    folder: Path

    def _has(self, name: str) -> bool:
        return (self.folder / f"{name}.parquet").exists()

    def _require(self, name: str) -> None:
        if not self._has(name):
            advice = f"; the target {_TARGET_OF_ANY[name]} makes it" if name in _TARGET_OF_ANY else ""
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
    def triggers(self) -> pd.DataFrame:
        """One row per on-time trigger that passed the vetoes."""
        return self.table("triggers")

    @cached_property
    def catalog(self) -> pd.DataFrame:
        """One row per magnetar-like trigger, and per further burst of the config's `source`."""
        return self.table("catalog")

    @cached_property
    def subclusters(self) -> pd.DataFrame:
        """One row per subcluster."""
        return self.table("subclusters")

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """One row per candidate for a new source."""
        return self.table("candidates")

    @cached_property
    def busy_periods(self) -> pd.DataFrame:
        """One row per flare, ramp, outburst or storm."""
        return self.table("busy_periods")

    @cached_property
    def followups(self) -> pd.DataFrame:
        """One row per row of the table of follow-ups."""
        return self.table("followups")

    @cached_property
    def livetime(self) -> pd.DataFrame:
        """One row per day."""
        return self.table("livetime")

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """One row per known magnetar and day."""
        return self.table("exposure")

    @cached_property
    def rates(self) -> pd.DataFrame:
        """One row per known magnetar for the whole run, and one for each of its episodes."""
        return self.table("rates")

    @cached_property
    def outside_selection(self) -> pd.DataFrame:
        """One row per trigger that lies at an active magnetar but is not in the catalog."""
        return self.table("sources/outside_selection")

    @cached_property
    def source_detections(self) -> pd.DataFrame:
        """In a run on one source, one row per detection that was weighed as its burst, named or not."""
        return self.table("source/detections")

    @cached_property
    def source_activity(self) -> pd.DataFrame:
        """In a run on one source, one row per run of minutes in which its bursts needed the same SNR."""
        return self.table("source/activity")

    def source(self, name: str | None = None) -> Source:
        """Give a known magnetar's bursts, exposure, rates and figure.

        Parameters
        ----------
        name
            Its name in any usual spelling, or a beginning that only it has. The default is the config's `source`.

        Returns
        -------
        Source
            Its tables are read when they are first used.
        """
        if name is None:
            if self.config.source is None:
                raise InputError(self.folder, "is no run on one source, so source() needs a magnetar's name")
            name = self.config.source.name
        names = MagnetarNames(self.table("sources/bursts_per_magnetar").rename(columns={"magnetar": "name"}))
        try:
            listed = names.find(str(name))
        except ValueError as error:
            raise InputError(repr(name), str(error)) from None
        return Source(listed, *names.position_deg(listed), self)

    @cached_property
    def config(self) -> Config:
        """The settings of the latest run."""
        path = self.folder / "provenance/config.yaml"
        try:
            return parse_settings(yaml.safe_load(path.read_text("utf-8")))
        except (OSError, yaml.YAMLError) as error:
            raise InputError(path, f"cannot be read ({error})") from error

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
        from magnetrawl.api.results_folder._cross_match import (
            cross_match,  # It imports JAX, which reading tables does not need.
        )

        return cross_match(self, table, tolerance_s, min_position_chance)

    def _skymap_path(self, trigger_id: str) -> Path:
        if not re.fullmatch(r"20\d\d[01]\d[0-3]\d-\d{8}", str(trigger_id)):
            raise InputError(trigger_id, "should be a trigger_id, such as 20200427-66380125")
        try:
            return skymap_path(self.folder / "days", trigger_id)
        except ValueError as error:
            raise InputError(trigger_id, f"does not begin with a date ({error})") from None

    def _stored_skymap(self, trigger_id: str) -> SkyMap:
        path = self._skymap_path(trigger_id)
        if not path.exists():
            raise InputError(self.folder, f"has no sky map of {trigger_id}; only the run's own triggers get one")
        return read_skymap(path)

    def skymap(self, trigger_id: str, *, systematic: bool = False) -> np.ndarray:
        """Give a trigger's sky map.

        Parameters
        ----------
        trigger_id
            One of the run's own triggers.
        systematic
            Whether to convolve the map with GBM's systematic error, from the run's settings `systematics`. Without
            that, a bright burst's map may leave out its true position.

        Returns
        -------
        numpy.ndarray
            The probability in each HEALPix pixel, in RING order and equatorial coordinates, (pixels,).
        """
        skymap = self._stored_skymap(trigger_id)
        return (skymap.blurred(self.config.systematics.single_burst_components) if systematic else skymap).probability

    def write_skymap(self, trigger_id: str, path: str | Path, *, systematic: bool = True) -> Path:
        """Write a trigger's sky map as a HEALPix FITS file that healpy and gdt-fermi open.

        Parameters
        ----------
        trigger_id
            One of the run's own triggers.
        path
            The file.
        systematic
            Whether the map includes GBM's systematic error, as one to point a telescope by must.

        Returns
        -------
        pathlib.Path
            The file.
        """
        from magnetrawl.records import write_gbm_skymap  # It imports JAX, which reading tables does not need.

        skymap, day = self._stored_skymap(trigger_id), self._skymap_path(trigger_id).parents[1]
        trigger: dict[str, object] = {}
        for table in (read_table(day / f"{name}.parquet") for name in ("detections", "localizations")):
            if (own := table[table["trigger_id"] == trigger_id]).empty:
                raise InputError(self.folder, f"has no trigger {trigger_id}")
            trigger |= own.to_dict("records")[0]
        return write_gbm_skymap(path, skymap, trigger, self.config.systematics if systematic else None)

    def _detections(self, trigger_id: str) -> tuple[Path, pd.DataFrame, pd.DataFrame]:
        """Give a trigger's day: its folder, its detections with their vetoes, and the trigger's own row of those."""
        from magnetrawl.triggers import apply_vetoes, flag_high_activity

        day = self._skymap_path(trigger_id).parents[1]
        if not (day / "detections.parquet").exists():
            raise InputError(self.folder, f"has no events of {trigger_id}: it did not search that day")
        detections = apply_vetoes(read_table(day / "detections.parquet"), self.config.vetoes)
        own = flag_high_activity(detections[detections["trigger_id"] == trigger_id], self.config.busy)
        if own.empty:
            raise InputError(self.folder, f"has no trigger {trigger_id}")
        return day, detections, own

    def trigger(self, trigger_id: str) -> "Trigger":
        """A trigger with its stored events, to plot, or to localize or fit anew without the archive."""
        # These import JAX, which reading tables does not need.
        from magnetrawl.api.spans import Origin, Trigger
        from magnetrawl.records import read_bank, read_cutouts

        day, detections, own = self._detections(trigger_id)
        (cutout,) = read_cutouts(day / "cutouts.parquet", own.index)
        origin = Origin(self.config, read_bank(self.folder / "shared/bank.parquet"), detections)
        return Trigger._of(own.to_dict("records")[0], cutout, origin)

    def burst(
        self, trigger_id: str, position: "SkyCoord | str | None" = None, *, settings: "Settings" = None
    ) -> "Burst":
        """Give a trigger's stored cut-out as a `Burst`, whose `fit()` repeats its row of the catalog.

        Parameters
        ----------
        trigger_id
            Of any on-time trigger. The burst's intervals count from its `trigtime`.
        position
            A `SkyCoord` or a known magnetar's name, which is taken as exact. The default is the position at which the
            catalog fits it, with that position's error, or for a trigger outside the catalog its own.
        settings
            Changes keys of the run's, as `{"spectra": {"fluence_band_kev": [10, 1000]}}` does.

        Returns
        -------
        Burst
        """
        from magnetrawl.api.common import with_changes
        from magnetrawl.api.results_folder._stored_burst import stored_burst

        day, detections, own = self._detections(trigger_id)
        return stored_burst(day, detections, own.index[0], position, with_changes(self.config, settings))

    def _lines(self) -> dict[str, str]:
        lines = {"folder": str(self.folder)}
        for name in _TARGET_OF:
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
