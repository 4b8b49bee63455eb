"""A run's results, as the report reads them."""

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
    with open_table(path) as file:
        rows = file.read(["trigger_id", *_SPECTRUM]).to_pylist()
    return {row["trigger_id"]: row for row in rows if row["spectrum_counts"]}


def read_exposure_maps(path: Path) -> np.ndarray:
    """The exposure in s, `fluence_50` and `fluence_90`, (3, pixels)."""
    return np.array(hp.read_map(path, field=(0, 1, 2)), float)


@dataclass(frozen=True)
class Run:
    """The tables of a results folder that the report shows."""

    folder: Path
    tables: dict[str, pd.DataFrame]
    """By their names in the rule `build_report`, and `efficiency`. One that the run does not make has no columns."""
    min_pair_probability: float
    default_error_deg: float
    one_source: OneSource | None = None
    """The source of a run on one source."""
    systematics: Systematics = field(default_factory=Systematics)
    spin: Spin = field(default_factory=Spin)
    seed: int = 0
    figures: Figures = field(default_factory=Figures)
    spectra: Spectra = field(default_factory=Spectra)
    """For the band of the fluences, and the goodness below which a fit is poor."""
    exposure: Exposure = field(default_factory=Exposure)
    """For the bursts that the completeness assumes."""
    classification: Classification = field(default_factory=Classification)
    stack_kernel_deg: float = Candidates().stack_kernel_deg
    source_lists: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The user's files of X-ray binaries and hard X-ray sources, by their keys in `known_sources`."""
    exports: Sequence[Path] = ()
    """The catalog's files in other formats."""

    @classmethod
    def read(
        cls, folder: Path, paths: Mapping[str, str], min_pair_probability: float, default_error_deg: float
    ) -> Self:
        tables = {name: read_table(path) if path else pd.DataFrame() for name, path in paths.items()}
        # An earlier release's catalog lacks the newer columns.
        tables["catalog"] = tables["catalog"].reindex(columns=list(dict.fromkeys([*tables["catalog"], *CATALOG.names])))
        efficiency = folder / "efficiency.parquet"
        tables["efficiency"] = read_table(efficiency) if efficiency.exists() else pd.DataFrame()
        return cls(folder, tables, min_pair_probability, default_error_deg)

    def about(self, source: NamedSource, confusion_radius_deg: float) -> Self:
        """Give the same as a run on one source. It must have the table `activity`."""
        tables = {name: self[name] for name in ("magnetars", "activity", "exposure")}
        return replace(self, one_source=OneSource.of(source, confusion_radius_deg, bursts=self["catalog"], **tables))

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    @property
    def is_simulated(self) -> bool:
        return bool(len(self["truth"].columns))

    @property
    def has_photons(self) -> bool:
        """False for a run from a table of triggers."""
        return bool(len(self["livetime"]))

    @property
    def exposure_map(self) -> Path | None:
        """None if no direction's exposure is known."""
        path = self.folder / "exposure/sky.fits"
        return path if np.isfinite(read_exposure_maps(path)[0]).any() else None

    @cached_property
    def known(self) -> KnownSources:
        magnetars = self["magnetars"].rename(columns={"magnetar": "name"})[["name", "ra", "dec"]]
        return KnownSources.read(self.source_lists)._replace(magnetars=magnetars)

    @cached_property
    def fitted_systematics(self) -> Systematics:
        """GBM's systematic error as the association used it, which may be fitted to the run's anchors."""
        fitted = read_table(self.folder / "sources/systematics.parquet").drop(columns="n_anchors").iloc[0]
        return self.systematics.model_copy(update=fitted.to_dict())

    @property
    def days(self) -> list[date]:
        """The run's UTC days in order. For a run from a table they are those of its triggers."""
        days = self["livetime"]["day"] if self.has_photons else (time.date() for time in self["triggers"]["trigtime"])
        return sorted(set(days))

    @cached_property
    def bursts_with_pages(self) -> pd.DataFrame:
        """The catalog without the triggers of the Sun and of binaries' outbursts, which may be tens of thousands."""
        return self["catalog"][self["catalog"]["busy"].isna()]

    @property
    def band_text(self) -> str:
        return "{:g}–{:g} keV".format(*self.spectra.fluence_band_kev)

    @cached_property
    def slices(self) -> dict[Any, pd.DataFrame]:
        """The time-resolved spectra by `trigger_id`, if the run makes them."""
        slices = self.tables.get("slices", pd.DataFrame())
        return dict(iter(slices.groupby("trigger_id"))) if len(slices) else {}

    def _days(self) -> Iterator[tuple[Path, pd.Series]]:
        """The folder of each day that has bursts with pages and photons, and their `trigger_id`."""
        if not self.has_photons:
            return
        names = self.bursts_with_pages["trigger_id"]
        for _, of_day in names.groupby(names.str[:8]):
            yield skymap_path(self.folder / "days", of_day.iloc[0]).parents[1], of_day

    def detector_goodness(self) -> Iterator[tuple[str, dict[str, float]]]:
        """For each fitted burst: its best model's goodness by detector. Earlier releases' fits have none."""
        for folder, _ in self._days():
            with open_table(folder / "fits.parquet") as file:
                rows = file.read(["trigger_id", "fit_detectors", "detector_goodness"]).to_pylist()
            for row in (row for row in rows if row.get("detector_goodness")):
                yield row["trigger_id"], dict(zip(row["fit_detectors"].split(), row["detector_goodness"], strict=True))

    def skymap_of(self, trigger_id: str) -> Path | None:
        return skymap_path(self.folder / "days", trigger_id) if self.has_photons else None

    def photons(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """For each burst of the catalog: where its events are, and its counts beside the best of its fits."""
        for folder, of_day in self._days():
            spectra = _spectra(folder / "localizations.parquet") | _spectra(folder / "fits.parquet")
            rows = pd.Index(read_table(folder / "detections.parquet")["trigger_id"])
            for name in of_day:
                place = {"cutouts": str(folder / "cutouts.parquet"), "row": int(rows.get_loc(name))}
                yield name, place | {"spectrum": spectra.get(name)}
