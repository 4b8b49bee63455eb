"""The measurements and tables of a `BurstFit`, which are read from the row that the catalog's fitter returns."""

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
"""The median, and the ends of the central 68% interval."""


@dataclass(frozen=True, repr=False, eq=False)
class FitValues:
    """The fields, properties and tables of a `BurstFit`."""

    trigger_id: str
    """The burst's name, made of its UTC date and the milliseconds since midnight, such as `20200427-66380125`."""
    best_model: str
    """The name of the photon model with the lowest Bayesian information criterion (BIC), such as `compt`."""
    fluence: float | None
    """The energy fluence in erg/cm², in the band of the setting `spectra.fluence_band_kev`."""
    photon_fluence: float | None
    """The photon fluence in photons/cm², in the same band as `fluence`."""
    peak_flux: float | None
    """The highest photon flux averaged over 64 ms, in photons/cm²/s and in the same band as `fluence`.

    `table` also has the peak flux on other timescales, and the peak energy fluxes.
    """
    t90: float | None
    """The time in which the fluence grows from 5% to 95% of its total, in s."""
    t50: float | None
    """The time in which the fluence grows from 25% to 75% of its total, in s."""
    goodness: float
    """The p-value of the best model: the probability of a fit at least this poor if that model were true."""
    is_poor: bool
    """Whether `goodness`, or that of a single detector, is so low that the fit's error bars cannot be trusted."""
    note: str | None
    """What you should know before quoting the fit, such as why a value was not measured. None if there is nothing."""
    samples: pd.DataFrame
    """The posterior samples of all models: `chain`, `draw`, and a column for each parameter, such as `kt_ottb` (keV).
    """
    table: pd.DataFrame
    """One row with the fit's columns of `catalog.parquet`. The columns of a model that was not fitted are null."""
    _row: dict[str, Any]
    """Everything that the catalog's fitter returned, including arrays that no table stores."""
    _cutout: Cutout
    """The fitted events. Its `met` is the burst's time, from which the times in `_row` count."""
    _duration_s: float
    """The width of the trigger's boxcar (its highest-SNR time interval), which sets the time scale of the plotted light
    curve.
    """
    _config: Config

    @property
    def _models(self) -> list[PhotonModel]:
        """The photon models that were fitted."""
        return [model for name, model in PHOTON_MODELS.items() if f"bic_{name}" in self._row]

    @property
    def models(self) -> pd.DataFrame:
        """A table that compares the fitted models, with one row for each and the best first.

        Its columns are `dbic` (the Bayesian information criterion less the best model's), `goodness` (a p-value),
        `fluence` (erg/cm²), `t90` (s), `converged_fit` (whether the sampler converged), and the posterior medians of
        the normalization `norm` and of the other parameters.
        """
        rows = {}
        for model in self._models:
            keys = "dbic", "goodness", "fluence", "t90", "converged_fit"
            names = "norm", *(parameter.name for parameter in model.parameters)
            rows[model.name] = {key: self._row.get(f"{key}_{model.name}") for key in keys}
            rows[model.name] |= {name: self._row[f"{name}_median_{model.name}"] for name in names}
        return pd.DataFrame.from_dict(rows, orient="index").sort_values("dbic")

    @property
    def parameters(self) -> pd.DataFrame:
        """A table of the fitted parameters, with one row for each `parameter` of each `model`.

        It gives the posterior `median`, the 1σ errors `err_minus` and `err_plus`, and the `unit`. `bounded` is false if
        the data do not bound the parameter. Its median and errors then depend on the range of the prior, and should not
        be quoted as a measurement.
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
        """The start and stop of the fit interval, in seconds from the burst's time."""
        return float(self._row["window_start"]), float(self._row["window_stop"])

    @property
    def detectors(self) -> list[str]:
        """The names of the detectors that were fitted."""
        return self._row["fit_detectors"].split()

    @property
    def detector_goodness(self) -> pd.Series:
        """The p-value of the best model in each fitted detector alone, indexed by the detector's name."""
        return pd.Series(self._row["detector_goodness"], pd.Index(self.detectors, name="detector"), name="goodness")

    @property
    def saturated(self) -> bool:
        """Whether the burst was so bright that GBM's telemetry lost some of its events."""
        return bool(self.table["saturated"].item())

    @property
    def fluence_is_lower_limit(self) -> bool:
        """Whether `fluence` misses counts because of a gap in the data, the end of the stored events or saturation."""
        return self.fluence is not None and bool(self.table["fluence_is_lower_limit"].item())

    @property
    def through_air(self) -> bool:
        """Whether the atmosphere at the Earth's limb may have absorbed much of the burst.

        `note` says whether the fit corrects for that absorption.
        """
        return bool(self._row["through_air"])

    def _checked_models(self, models: Names) -> list[str]:
        """Return the names that the user gave, or else the best model's. Refuse a model that was not fitted."""
        names, fitted = FitOptions(models=models).models or [self.best_model], [model.name for model in self._models]
        if missing := [name for name in names if name not in fitted]:
            raise InputError("model", f"is {', '.join(missing)}, but only {', '.join(fitted)} was fitted")
        return list(names)

    def _checked_model(self, model: str | None) -> str:
        """Return the single name that the user gave, or else the best model's. Refuse a model that was not fitted."""
        if not isinstance(model, str | None):
            raise InputError("model", f"is {model!r}: should be one name, such as {self.best_model!r}")
        return self._checked_models(model)[0]

    def count_spectrum(self, model: str | None = None) -> pd.DataFrame:
        """Return the fitted counts, and the counts that a model predicts at the maximum of its likelihood.

        Parameters
        ----------
        model
            The name of a fitted model, such as `"ottb"`. The default is `best_model`.

        Returns
        -------
        pandas.DataFrame
            One row for each fitted group of energy channels, with its `detector` and its edges `low_kev` and
            `high_kev`. `counts` is the observed number, `background` the expected background, and `model` the counts
            predicted from the source alone.

        Raises
        ------
        InputError
            If the model was not fitted.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> fit = run.burst(run.catalog["trigger_id"][0]).fit(models="ottb")
        >>> list(fit.count_spectrum().columns)
        ['detector', 'low_kev', 'high_kev', 'counts', 'background', 'model']
        """
        keys = {
            "counts": "fitted_counts",
            "background": "fitted_background",
            "model": f"counts_{self._checked_model(model)}",
        }
        table = channel_table(self._cutout, Groups(self._config.channels))
        table = table.assign(**{name: np.asarray(self._row[key], float) for name, key in keys.items()})
        # A channel group that was left out of the fit has a background of zero.
        return table[table["background"] > 0].reset_index(drop=True)

    def nufnu(self, model: str | None = None) -> pd.DataFrame:
        """Return a model's νFν spectrum, averaged over the fit interval, across the energies that were fitted.

        Parameters
        ----------
        model
            The name of a fitted model, such as `"ottb"`. The default is `best_model`.

        Returns
        -------
        pandas.DataFrame
            One row for each photon energy `energy_kev`. `nufnu` is the posterior median, and `low` and `high` bound the
            68% credible interval, all in erg/cm²/s.

        Raises
        ------
        InputError
            If the model was not fitted.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> fit = run.burst(run.catalog["trigger_id"][0]).fit(models="ottb")
        >>> list(fit.nufnu("ottb").columns)
        ['energy_kev', 'nufnu', 'low', 'high']
        """
        # `photons_MODEL` is the photons/cm² in each energy bin for each of some posterior samples.
        flux = self._row[f"photons_{self._checked_model(model)}"] / np.diff(PHOTON_EDGES_KEV) / np.ptp(self.interval_s)
        median, low, high = np.percentile(flux * PHOTON_ENERGIES_KEV**2 * ERG_PER_KEV, _BAND_PERCENTILES, axis=0)
        table = pd.DataFrame({"energy_kev": PHOTON_ENERGIES_KEV, "nufnu": median, "low": low, "high": high})
        fitted = self.count_spectrum()
        is_fitted = table["energy_kev"].between(fitted["low_kev"].min(), fitted["high_kev"].max())
        return table[is_fitted].reset_index(drop=True)
