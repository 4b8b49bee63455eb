"""Read the tables of a results folder, and give the report access to them and to the run's settings.

A run is one execution of the workflow. It either searches GBM's photon data or starts from an imported table of
triggers. A cut-out is the events that the search stored around a trigger, and an anchor is a burst that Swift localized
to arcminutes. The completeness is the fraction of bursts of a given fluence that would be detected.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import healpy as hp
import numpy as np
import pandas as pd

from magnetrawl.config import Candidates, Classification, Exposure, Figures, NamedSource, Spectra, Spin, Systematics
from magnetrawl.report.summary import OneSource
from magnetrawl.sky import skymap_path
from magnetrawl.sources import KnownSources
from magnetrawl.tables import CATALOG, COUNT_SPECTRUM, open_table, read_table

_SPECTRUM = [field.name for field in COUNT_SPECTRUM]


def _spectra(path: Path) -> dict[str, dict[str, Any]]:
    """Read the count spectra of a day's table by `trigger_id`, skipping the triggers that have none."""
    with open_table(path) as file:
        rows = file.read(["trigger_id", *_SPECTRUM]).to_pylist()
    return {row["trigger_id"]: row for row in rows if row["spectrum_counts"]}


def read_exposure_maps(path: Path) -> np.ndarray:
    """Read the HEALPix maps of the exposure in s and of the 50%- and 90%-completeness fluences, shape (3, pixels)."""
    return np.array(hp.read_map(path, field=(0, 1, 2)), float)


@dataclass(frozen=True)
class Run:
    """The result tables and the settings from which a run's report is built. `run[name]` gives a table."""

    folder: Path
    """The run's results folder."""
    tables: dict[str, pd.DataFrame]
    """The tables by their input names in the rule `build_report`, plus `efficiency`. A table that the run does not
    produce is empty and has no columns.
    """
    min_pair_probability: float
    """Two bursts are linked in the clustering if their probability of a common source is above this threshold."""
    default_error_deg: float
    """The position error assumed for a burst that has neither a sky map nor a quoted error."""
    one_source: OneSource | None = None
    """The summary of the source named in the config, or None if the config names no source."""
    systematics: Systematics = field(default_factory=Systematics)
    spin: Spin = field(default_factory=Spin)
    seed: int = 0
    """The seed of the random trials in the test of spin phases."""
    figures: Figures = field(default_factory=Figures)
    spectra: Spectra = field(default_factory=Spectra)
    """The settings that give the energy band of the fluences, and the goodness below which a fit is poor."""
    exposure: Exposure = field(default_factory=Exposure)
    """The settings that give the spectrum and duration of the bursts assumed for the completeness."""
    classification: Classification = field(default_factory=Classification)
    stack_kernel_deg: float = Candidates().stack_kernel_deg
    """The σ of the kernel with which bursts are counted around each position in the search for faint repeating sources.
    """
    source_lists: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The user's files of X-ray binaries and hard X-ray sources, by their keys in `known_sources`."""
    exports: Sequence[Path] = ()
    """The files of the catalog in formats other than Parquet."""

    @classmethod
    def read(
        cls, folder: Path, paths: Mapping[str, str], min_pair_probability: float, default_error_deg: float
    ) -> Self:
        """Read a run's tables. All other settings keep their defaults.

        Parameters
        ----------
        folder
            The results folder.
        paths
            The Parquet file of each table by its name. An empty path marks a table that the run does not produce.
        min_pair_probability
            The clustering's threshold on the probability that two bursts have a common source.
        default_error_deg
            The position error assumed for a burst that has neither a sky map nor a quoted error.

        Returns
        -------
        Run
            The run with its tables in memory.
        """
        tables = {name: read_table(path) if path else pd.DataFrame() for name, path in paths.items()}
        # A catalog written by an older version lacks the newer columns, so add them as nulls.
        tables["catalog"] = tables["catalog"].reindex(columns=list(dict.fromkeys([*tables["catalog"], *CATALOG.names])))
        efficiency = folder / "efficiency.parquet"
        tables["efficiency"] = read_table(efficiency) if efficiency.exists() else pd.DataFrame()
        return cls(folder, tables, min_pair_probability, default_error_deg)

    def about(self, source: NamedSource, confusion_radius_deg: float) -> Self:
        """Return a copy of the run whose report is about one source. The run must have the table `activity`, which
        gives the SNR that the source's bursts needed at each time.

        Parameters
        ----------
        source
            The source named in the config.
        confusion_radius_deg
            The distance within which GBM cannot distinguish another magnetar from the source.

        Returns
        -------
        Run
            The same run with `one_source` set.
        """
        tables = {name: self[name] for name in ("magnetars", "activity", "exposure")}
        return replace(self, one_source=OneSource.of(source, confusion_radius_deg, bursts=self["catalog"], **tables))

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    @property
    def is_simulated(self) -> bool:
        """Whether the data were simulated, in which case the table `truth` lists what was simulated."""
        return bool(len(self["truth"].columns))

    @property
    def has_photons(self) -> bool:
        """Whether the run searched photon data. It is False for a run that started from a table of triggers."""
        return bool(len(self["livetime"]))

    @property
    def exposure_map(self) -> Path | None:
        """The file of the all-sky exposure map, or None if the exposure is unknown in every direction."""
        path = self.folder / "exposure/sky.fits"
        return path if np.isfinite(read_exposure_maps(path)[0]).any() else None

    @cached_property
    def known(self) -> KnownSources:
        """The run's lists of known magnetars, X-ray binaries and hard X-ray sources."""
        magnetars = self["magnetars"].rename(columns={"magnetar": "name"})[["name", "ra", "dec"]]
        return KnownSources.read(self.source_lists)._replace(magnetars=magnetars)

    @cached_property
    def fitted_systematics(self) -> Systematics:
        """GBM's systematic position error as used in associating bursts, which may have been fitted to the anchors."""
        fitted = read_table(self.folder / "sources/systematics.parquet").drop(columns="n_anchors").iloc[0]
        return self.systematics.model_copy(update=fitted.to_dict())

    @property
    def days(self) -> list[date]:
        """The run's UTC days in order. For a run from a table of triggers, these are the days that have a trigger."""
        days = self["livetime"]["day"] if self.has_photons else (time.date() for time in self["triggers"]["trigtime"])
        return sorted(set(days))

    @cached_property
    def bursts_with_pages(self) -> pd.DataFrame:
        """The catalog's rows that get a page each.

        Triggers from the Sun and from outbursts of X-ray binaries, which the column `busy` flags, get none, since there
        may be tens of thousands.
        """
        return self["catalog"][self["catalog"]["busy"].isna()]

    @property
    def band_text(self) -> str:
        """The energy band of the fluences as text, such as "8–200 keV"."""
        return "{:g}–{:g} keV".format(*self.spectra.fluence_band_kev)

    @cached_property
    def slices(self) -> dict[Any, pd.DataFrame]:
        """The time-resolved spectra of each burst by `trigger_id`. It is empty if the run fits no time slices."""
        slices = self.tables.get("slices", pd.DataFrame())
        return dict(iter(slices.groupby("trigger_id"))) if len(slices) else {}

    def _days(self) -> Iterator[tuple[Path, pd.Series]]:
        """Yield each day's folder with the `trigger_id` of its bursts that get pages, if the run has photon data."""
        if not self.has_photons:
            return
        names = self.bursts_with_pages["trigger_id"]
        # A `trigger_id` begins with its date, and a sky map lies in a subfolder of its day's folder.
        for _, of_day in names.groupby(names.str[:8]):
            yield skymap_path(self.folder / "days", of_day.iloc[0]).parents[1], of_day

    def detector_goodness(self) -> Iterator[tuple[str, dict[str, float]]]:
        """Read how well each burst's best model fits each detector. Fits made by older versions of magnetrawl, which
        lack these values, are skipped.

        Yields
        ------
        tuple
            A burst's `trigger_id`, and the goodness of fit (a p-value) by detector name.
        """
        for folder, _ in self._days():
            with open_table(folder / "fits.parquet") as file:
                rows = file.read(["trigger_id", "fit_detectors", "detector_goodness"]).to_pylist()
            for row in (row for row in rows if row.get("detector_goodness")):
                yield row["trigger_id"], dict(zip(row["fit_detectors"].split(), row["detector_goodness"], strict=True))

    def skymap_of(self, trigger_id: str) -> Path | None:
        """Find the file of a burst's sky map.

        Parameters
        ----------
        trigger_id
            The burst's identifier.

        Returns
        -------
        Path or None
            The FITS file, or None if the run started from a table of triggers and so has no sky maps.
        """
        return skymap_path(self.folder / "days", trigger_id) if self.has_photons else None

    def photons(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Find the photon data of each burst that gets a page.

        Yields
        ------
        tuple
            The burst's `trigger_id`, and a dictionary with the file of its cut-out (`cutouts`), its `row` in that file,
            and its count `spectrum`. The spectrum includes the best spectral fit, or else the model fitted during
            localization. It is None if neither exists.
        """
        for folder, of_day in self._days():
            spectra = _spectra(folder / "localizations.parquet") | _spectra(folder / "fits.parquet")
            rows = pd.Index(read_table(folder / "detections.parquet")["trigger_id"])
            for name in of_day:
                location = {"cutouts": str(folder / "cutouts.parquet"), "row": int(rows.get_loc(name))}
                yield name, location | {"spectrum": spectra.get(name)}
