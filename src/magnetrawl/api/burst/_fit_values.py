"""Module."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.api.burst._data import Names, Span, channel_table
from magnetrawl.catalog import FitOptions
from magnetrawl.config import Config
from magnetrawl.errors import InputError
from magnetrawl.gbm import Groups
from magnetrawl.records import Cutout
from magnetrawl.spectra import ERG_PER_KEV, PHOTON_EDGES_KEV, PHOTON_ENERGIES_KEV, PHOTON_MODELS, PhotonModel

_BAND_PERCENTILES = (50, 15.87, 84.13)


@dataclass(frozen=True, repr=False, eq=False)
class FitValues:
    """Class."""

    trigger_id: str
    best_model: str
    """The photon model with the lowest BIC, such as `compt`."""
    fluence: float | None
    """In erg/cm², over `spectra.fluence_band_kev`."""
    photon_fluence: float | None
    """In photons/cm², over that band."""
    peak_flux: float | None
    """In photons/cm²/s, over that band and 64 ms. `table` has other timescales, and energy fluxes."""
    t90: float | None
    t50: float | None
    """In s."""
    goodness: float
    """The chance of so poor a fit, were the best model right."""
    is_poor: bool
    """Whether that chance, or one detector's, is too low for the errors to hold."""
    note: str | None
    samples: pd.DataFrame
    """Of every model's posterior, in columns such as `kt_ottb` (keV)."""
    table: pd.DataFrame
    """One row, with the fits' columns of `catalog.parquet`. Those of a model that was not fitted are null."""
    _row: dict[str, Any]
    _cutout: Cutout
    """With the burst's own time."""
    _duration_s: float
    _config: Config

    @property
    def _models(self) -> list[PhotonModel]:
        return [model for name, model in PHOTON_MODELS.items() if f"bic_{name}" in self._row]

    @property
    def models(self) -> pd.DataFrame:
        """One row for each model, the best first: ΔBIC, goodness, fluence, T90 and the posterior medians."""
        rows = {}
        for model in self._models:
            keys = "dbic", "goodness", "fluence", "t90", "converged_fit"
            names = "norm", *(each.name for each in model.parameters)
            rows[model.name] = {key: self._row.get(f"{key}_{model.name}") for key in keys}
            rows[model.name] |= {name: self._row[f"{name}_median_{model.name}"] for name in names}
        return pd.DataFrame.from_dict(rows, orient="index").sort_values("dbic")

    @property
    def parameters(self) -> pd.DataFrame:
        """One row for each parameter of each model: its posterior `median`, 1σ errors, `unit`, and if it is `bounded`.

        The median and errors of one that the data do not bound depend on the range of its prior.
        """
        rows = [
            {"model": model.name, "parameter": name}
            | {key: self._row[f"{name}_{key}_{model.name}"] for key in ("median", "err_minus", "err_plus")}
            | {"unit": unit, "bounded": self._row[f"{name}_is_bounded_{model.name}"]}
            for model in self._models
            for name, unit, _ in model.parameters
        ]
        return pd.DataFrame(rows)

    @property
    def interval_s(self) -> Span:
        """The start and stop of what was fitted, from the burst's time."""
        return float(self._row["window_start"]), float(self._row["window_stop"])

    @property
    def detectors(self) -> list[str]:
        """The names of those that were fitted."""
        return self._row["fit_detectors"].split()

    @property
    def detector_goodness(self) -> pd.Series:
        """The best model's goodness in each fitted detector alone, by name."""
        return pd.Series(self._row["detector_goodness"], pd.Index(self.detectors, name="detector"), name="goodness")

    @property
    def saturated(self) -> bool:
        """Whether the telemetry lost some of the burst's events."""
        return bool(self.table["saturated"].item())

    @property
    def fluence_is_lower_limit(self) -> bool:
        """Whether a dropout, the end of the stored events or saturation took some of the burst's counts."""
        return self.fluence is not None and bool(self.table["fluence_is_lower_limit"].item())

    @property
    def through_air(self) -> bool:
        """Whether air at the Earth's limb may have taken much of the burst. `note` says if the fit allows for it."""
        return bool(self._row["through_air"])

    def _checked_models(self, models: Names) -> list[str]:
        names, fitted = FitOptions(models=models).models or [self.best_model], [each.name for each in self._models]
        if missing := [name for name in names if name not in fitted]:
            raise InputError("model", f"is {', '.join(missing)}, but only {', '.join(fitted)} was fitted")
        return list(names)

    def _checked_model(self, model: str | None) -> str:
        if not isinstance(model, str | None):
            raise InputError("model", f"is {model!r}: should be one name, such as {self.best_model!r}")
        return self._checked_models(model)[0]

    def count_spectrum(self, model: str | None = None) -> pd.DataFrame:
        """Give the counts that were fitted, beside those of a model at the maximum of the likelihood.

        Parameters
        ----------
        model
            The default is the best.

        Returns
        -------
        pandas.DataFrame
            One row for each channel group: `detector`, `low_kev`, `high_kev`, `counts`, `background`, and the source's
            counts as `model`.
        """
        keys = {
            "counts": "fitted_counts",
            "background": "fitted_background",
            "model": f"counts_{self._checked_model(model)}",
        }
        table = channel_table(self._cutout, Groups(self._config.channels))
        table = table.assign(**{name: np.asarray(self._row[key], float) for name, key in keys.items()})
        return table[table["background"] > 0].reset_index(drop=True)

    def nufnu(self, model: str | None = None) -> pd.DataFrame:
        """Give a model's νFν in erg/cm²/s, averaged over the interval, across the energies that were fitted.

        Parameters
        ----------
        model
            The default is the best.

        Returns
        -------
        pandas.DataFrame
            `energy_kev`, the posterior median as `nufnu`, and the 68% interval from `low` to `high`.
        """
        flux = self._row[f"photons_{self._checked_model(model)}"] / np.diff(PHOTON_EDGES_KEV) / np.ptp(self.interval_s)
        median, low, high = np.percentile(flux * PHOTON_ENERGIES_KEV**2 * ERG_PER_KEV, _BAND_PERCENTILES, axis=0)
        table = pd.DataFrame({"energy_kev": PHOTON_ENERGIES_KEV, "nufnu": median, "low": low, "high": high})
        fitted = self.count_spectrum()
        is_fitted = table["energy_kev"].between(fitted["low_kev"].min(), fitted["high_kev"].max())
        return table[is_fitted].reset_index(drop=True)
