"""The result of fitting one burst."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.api.burst._data import BurstData, FitInput, Names, Span, channel_table
from magnetrawl.api.common import Record, styled_figure
from magnetrawl.catalog import FitOptions, with_saturation
from magnetrawl.config import Config, FigureWidth
from magnetrawl.errors import InputError
from magnetrawl.gbm import NAI, Groups
from magnetrawl.plots import (
    VERMILION,
    Size,
    draw_count_rates,
    draw_detector_spectra,
    draw_flux,
    draw_nufnu,
    draw_spectrum,
    is_narrow,
    is_printed,
    symbol,
)
from magnetrawl.records import Cutout
from magnetrawl.spectra import ERG_PER_KEV, PHOTON_EDGES_KEV, PHOTON_ENERGIES_KEV, PHOTON_MODELS, PhotonModel
from magnetrawl.tables import CATALOG, FITS, SAMPLE_COLUMNS, parameter_text, value_text

TIME_COLUMNS = ("window_start", "window_stop", "t90_start")
"""Those of a fit that count from its cut-out's time."""
_BAND_PERCENTILES = (50, 15.87, 84.13)


@dataclass(frozen=True, repr=False, eq=False)
class BurstFit(Record):
    """A burst's spectral fits. A value that could not be measured is None, and `note` says why."""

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

    def _chosen(self, models: Names) -> list[str]:
        names, fitted = FitOptions(models=models).models or [self.best_model], [each.name for each in self._models]
        if missing := [name for name in names if name not in fitted]:
            raise InputError("model", f"is {', '.join(missing)}, but only {', '.join(fitted)} was fitted")
        return list(names)

    def _one(self, model: str | None) -> str:
        if not isinstance(model, str | None):
            raise InputError("model", f"is {model!r}: should be one name, such as {self.best_model!r}")
        return self._chosen(model)[0]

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
        keys = {"counts": "fitted_counts", "background": "fitted_background", "model": f"counts_{self._one(model)}"}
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
        flux = self._row[f"photons_{self._one(model)}"] / np.diff(PHOTON_EDGES_KEV) / np.ptp(self.interval_s)
        median, low, high = np.percentile(flux * PHOTON_ENERGIES_KEV**2 * ERG_PER_KEV, _BAND_PERCENTILES, axis=0)
        table = pd.DataFrame({"energy_kev": PHOTON_ENERGIES_KEV, "nufnu": median, "low": low, "high": high})
        fitted = self.count_spectrum()
        is_fitted = table["energy_kev"].between(fitted["low_kev"].min(), fitted["high_kev"].max())
        return table[is_fitted].reset_index(drop=True)

    def _measured(self, name: str, unit: str) -> str:
        if self._row[name] is None:
            return "not measured"
        return value_text(self._row[name], self._row[f"{name}_err_plus"], self._row[f"{name}_err_minus"], unit)

    def _position_text(self) -> str:
        text = f"RA {self._row['fit_ra']:.2f}°, Dec {self._row['fit_dec']:+.2f}°"
        if (radius_deg := self._row["fit_position_error"]) is None:
            return text
        whose = "its subcluster's" if self._row["fit_position"] == "subcluster" else "its own"
        return f"{text}, {whose}; the errors allow for {radius_deg:.1f}° (68%)"

    def _is_poor(self, model: str) -> bool:
        if model == self.best_model:
            return self.is_poor
        return bool(self._row[f"goodness_{model}"] < self._config.spectra.min_goodness)

    def _goodness_text(self, model: str) -> str:
        text = f"{self._row[f'goodness_{model}']:.2g}"
        if model == self.best_model and self.is_poor:
            text += f", and {self._row['worst_detector_goodness']:.2g} in {self._row['worst_detector']}"
        return f"{text}: a poor fit" if self._is_poor(model) else text

    def _model_text(self, model: str) -> str:
        """Word a model's parameters and goodness for a figure."""
        names = [each.name for each in PHOTON_MODELS[model].parameters]
        separator = ",\n" if is_narrow() else ", "
        values = separator.join(f"{symbol(name)} {parameter_text(self._row, model, name)}" for name in names)
        return f"{PHOTON_MODELS[model].label}: {values}\nGoodness {self._goodness_text(model)}"

    def _lines(self) -> dict[str, str]:
        model = PHOTON_MODELS[self.best_model]
        lines = {"trigger_id": self.trigger_id, "position": self._position_text()}
        lines["interval"] = "{:.4g} to {:.4g} s".format(*self.interval_s)
        lines |= {"detectors": self._row["fit_detectors"], "best_model": self.best_model}
        lines |= {each.name: parameter_text(self._row, model.name, each.name) for each in model.parameters}
        norm = (self._row[f"norm_{key}_{model.name}"] for key in ("median", "err_plus", "err_minus"))
        lines["norm"] = f"{value_text(*norm)} {model.norm_unit}"
        lines |= {"goodness": self._goodness_text(model.name), "fluence": self._measured("fluence", "erg/cm²")}
        if self.fluence is not None:
            lines["fluence"] = "at least " * self.fluence_is_lower_limit + lines["fluence"]
            lines["fluence"] += f", ±{self._row['fluence_err_systematic'] / abs(self.fluence):.0%} systematic"
        if self._row["fluence_corrected"] is not None:
            lines["fluence_corrected"] = self._measured("fluence_corrected", "erg/cm², estimated without saturation")
        lines["peak_flux"] = self._measured("peak_flux", "photons/cm²/s in 64 ms")
        lines["band"] = "{:g}–{:g} keV".format(*self._config.spectra.fluence_band_kev)
        lines |= {"t90": self._measured("t90", "s"), "t50": self._measured("t50", "s")}
        lines["converged"] = "yes" if self._row["converged_fit"] else "no"
        return lines | ({"note": self.note} if self.note else {})

    def _entitle(self, figure: Figure, model: str) -> None:
        figure.suptitle(
            self._model_text(model),
            size=None if is_printed() else 10,
            color=VERMILION if self._is_poor(model) else None,
        )

    def plot(self, *, width: FigureWidth | None = None) -> Figure:
        """The light curves with the window, and the counts beside the best model.

        Parameters
        ----------
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        row, name = self._row, self.best_model
        with styled_figure(width, Size((10, 6), 6.4, 4.3)) as figure:
            halves = figure.add_gridspec(2, height_ratios=[5, 4]) if is_narrow() else figure.add_gridspec(1, 2)
            curves, spectrum = halves[0].subgridspec(2, 1), halves[1].subgridspec(2, 1, height_ratios=[3, 1])
            axes = figure.add_subplot(curves[0])
            shown = [each for each in self.detectors if each in NAI] or self.detectors
            draw_count_rates(axes, self._cutout, shown, row | {"duration": self._duration_s}, 1)
            axes.legend(loc="upper center", ncols=3, fontsize="small", borderaxespad=0)
            if f"flux_{name}" in row:
                draw_flux(
                    figure.add_subplot(curves[1]), row | {key: row[f"{key}_{name}"] for key in ("flux", "flux_err")}
                )
            if "spectrum_counts" in row:
                upper, lower = figure.add_subplot(spectrum[0]), figure.add_subplot(spectrum[1])
                draw_spectrum(upper, lower, row, f"With {PHOTON_MODELS[name].label}")
            self._entitle(figure, name)
        return figure

    def plot_counts(self, model: str | None = None, *, width: FigureWidth | None = None) -> Figure:
        """Draw each detector's net count spectrum with a model, and its residuals.

        Parameters
        ----------
        model
            The default is the best, whose goodness in each detector is shown too.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        model, labels = self._one(model), {name: name for name in self.detectors}
        if model == self.best_model:
            labels = {name: f"{name}\ngoodness {value:.2g}" for name, value in self.detector_goodness.items()}
        size = Size((8, 4.4 + 0.75 * len(labels)), 3 + 0.5 * len(labels), 3.4 + 0.6 * len(labels))
        with styled_figure(width, size) as figure:
            draw_detector_spectra(figure, self.count_spectrum(model), float(np.ptp(self.interval_s)), labels)
            self._entitle(figure, model)
        return figure

    def plot_nufnu(self, models: Names = None, *, width: FigureWidth | None = None) -> Figure:
        """Draw the νFν of some models, each with the 68% band of its posterior.

        Parameters
        ----------
        models
            Their names. The default is the best.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        bands = {self._model_text(name): self.nufnu(name) for name in self._chosen(models)}
        size = Size((8, 4.2 + 0.4 * len(bands)), 2.4 + 0.5 * len(bands), 3.4 + 0.3 * len(bands))
        with styled_figure(width, size) as figure:
            axes = figure.add_subplot()
            draw_nufnu(axes, bands)
            axes.set_title("Mean from {:.4g} to {:.4g} s, with 68% bands".format(*self.interval_s), loc="left")
            figure.legend(loc="outside lower left", fontsize="small")
        return figure


def _samples(row: dict[str, Any]) -> pd.DataFrame:
    samples = pd.DataFrame({name: row[name] for name in SAMPLE_COLUMNS if name in row})
    chain, draw = np.divmod(samples.index, len(samples) // row["chains"])
    return pd.DataFrame({"chain": chain, "draw": draw}).join(samples)


def burst_fit(row: dict[str, Any], given: FitInput, data: BurstData, config: Config) -> BurstFit:
    """Wrap the fitter's row, with its times counted from the burst's own, and with the notes on its data."""
    row = row | {key: row[key] + given.offset_s for key in TIME_COLUMNS if row.get(key) is not None}
    row["fit_note"] = "; ".join(filter(None, [row["fit_note"], *given.notes])) or None
    stored = {name: row[name] for name in FITS.names if name in row}
    table = FITS.to_frame([stored | {"trigger_id": given.cutout.trigger_id}])
    table = with_saturation(table.assign(saturated=data.saturated))
    measures = "fluence", "photon_fluence", "peak_flux", "t90", "t50"
    return BurstFit(
        trigger_id=given.cutout.trigger_id,
        best_model=row["best_model"],
        **{key: None if row[key] is None else float(row[key]) for key in measures},
        goodness=float(row["goodness"]),
        is_poor=row["fit_is_poor"],
        note=None if pd.isna(note := table["fit_note"].item()) else note,
        samples=_samples(row),
        table=CATALOG.taken_from(table),
        _row=row,
        _cutout=replace(given.cutout, met=data.compact.exact.met),
        _duration_s=given.request.duration_s,
        _config=config,
    )
