"""The class `BurstFit`: how the result of a spectral fit is built, printed and plotted.

`_row` is the dictionary of results that the catalog's fitter returned. A model's goodness of fit is the p-value of its
deviance. `is_printed()` is true when a figure is drawn for a journal and not a screen, and `is_narrow()` when it is one
column wide.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.api.burst._data import BurstData, FitInput, Names
from magnetrawl.api.burst._fit_values import FitValues
from magnetrawl.api.common import Record, styled_figure
from magnetrawl.catalog import join_notes, with_saturation
from magnetrawl.config import Config, FigureWidth
from magnetrawl.gbm import NAI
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
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import CATALOG, FITS, SAMPLE_COLUMNS, parameter_text, value_text

TIME_COLUMNS = ("window_start", "window_stop", "t90_start")
"""The fitter's results that are times, in seconds from the reference time of the events that it was given."""


@dataclass(frozen=True, repr=False, eq=False)
class BurstFit(FitValues, Record):
    """A burst's spectral fits, with its fluence, peak flux and durations.

    `Burst.fit` and `fit_burst` return one. A value that could not be measured is None, and `note` says why. It prints
    as a short summary with errors, which a notebook shows as a table.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> run = mt.open_results("results/demo")
    >>> fit = run.burst(run.catalog["trigger_id"][0]).fit(models="ottb")
    >>> fit.parameters[["model", "parameter", "unit"]].to_dict("records")
    [{'model': 'ottb', 'parameter': 'kt', 'unit': 'keV'}]
    >>> 1e-9 < fit.fluence < 1e-5  # In erg/cm².
    True
    """

    def _measurement_text(self, name: str, unit: str) -> str:
        """Write a measured quantity with its errors and unit."""
        if self._row[name] is None:
            return "not measured"
        return value_text(self._row[name], self._row[f"{name}_err_plus"], self._row[f"{name}_err_minus"], unit)

    def _position_text(self) -> str:
        """Write the position at which the burst was fitted and, unless it was taken as exact, its origin and its error.

        The origin is the burst's own localization, or that of its subcluster (a group of bursts from one source).
        """
        text = f"RA {self._row['fit_ra']:.2f}°, Dec {self._row['fit_dec']:+.2f}°"
        if (radius_deg := self._row["fit_position_error"]) is None:
            return text
        whose = "its subcluster's" if self._row["fit_position"] == "subcluster" else "its own"
        return f"{text}, {whose}; the errors allow for {radius_deg:.1f}° (68%)"

    def _is_poor(self, model: str) -> bool:
        """Return whether a model fits poorly. For the best model, each detector is also tested alone."""
        if model == self.best_model:
            return self.is_poor
        return bool(self._row[f"goodness_{model}"] < self._config.spectra.min_goodness)

    def _goodness_text(self, model: str) -> str:
        """Write a model's goodness of fit. For a poor fit of the best model, add that of the worst detector."""
        text = f"{self._row[f'goodness_{model}']:.2g}"
        if model == self.best_model and self.is_poor:
            text += f", and {self._row['worst_detector_goodness']:.2g} in {self._row['worst_detector']}"
        return f"{text}: a poor fit" if self._is_poor(model) else text

    def _model_text(self, model: str) -> str:
        """Write a model's name, parameters and goodness of fit as a figure's title or legend."""
        names = [parameter.name for parameter in PHOTON_MODELS[model].parameters]
        separator = ",\n" if is_narrow() else ", "
        values = separator.join(f"{symbol(name)} {parameter_text(self._row, model, name)}" for name in names)
        return f"{PHOTON_MODELS[model].label}: {values}\nGoodness {self._goodness_text(model)}"

    def _lines(self) -> dict[str, str]:
        """Return the lines of the printed summary, by their labels."""
        model = PHOTON_MODELS[self.best_model]
        lines = {"trigger_id": self.trigger_id, "position": self._position_text()}
        lines["interval"] = "{:.4g} to {:.4g} s".format(*self.interval_s)
        lines |= {"detectors": self._row["fit_detectors"], "best_model": self.best_model}
        lines |= {
            parameter.name: parameter_text(self._row, model.name, parameter.name) for parameter in model.parameters
        }
        norm = (self._row[f"norm_{key}_{model.name}"] for key in ("median", "err_plus", "err_minus"))
        lines["norm"] = f"{value_text(*norm)} {model.norm_unit}"
        lines |= {"goodness": self._goodness_text(model.name), "fluence": self._measurement_text("fluence", "erg/cm²")}
        if self.fluence is not None:
            lines["fluence"] = "at least " * self.fluence_is_lower_limit + lines["fluence"]
            lines["fluence"] += f", ±{self._row['fluence_err_systematic'] / abs(self.fluence):.0%} systematic"
        if self._row["fluence_corrected"] is not None:
            lines["fluence_corrected"] = self._measurement_text(
                "fluence_corrected", "erg/cm², estimated without saturation"
            )
        lines["peak_flux"] = self._measurement_text("peak_flux", "photons/cm²/s in 64 ms")
        lines["band"] = "{:g}–{:g} keV".format(*self._config.spectra.fluence_band_kev)
        lines |= {"t90": self._measurement_text("t90", "s"), "t50": self._measurement_text("t50", "s")}
        lines["converged"] = "yes" if self._row["converged_fit"] else "no"
        return lines | ({"note": self.note} if self.note else {})

    def _add_title(self, figure: Figure, model: str) -> None:
        """Title a figure with a model's parameters, in a warning colour if the fit is poor."""
        figure.suptitle(
            self._model_text(model),
            size=None if is_printed() else 10,
            color=VERMILION if self._is_poor(model) else None,
        )

    def plot(self, *, width: FigureWidth | None = None) -> Figure:
        """Plot the light curves with the fit interval, and the count spectrum with the best model.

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
        >>> fit = run.burst(run.catalog["trigger_id"][0]).fit(models="ottb")
        >>> figure = fit.plot(width="two_columns")
        """
        row, name = self._row, self.best_model
        with styled_figure(width, Size(screen=(10, 6), one_column_height=6.4, two_columns_height=4.3)) as figure:
            halves = figure.add_gridspec(2, height_ratios=[5, 4]) if is_narrow() else figure.add_gridspec(1, 2)
            curves, spectrum = halves[0].subgridspec(2, 1), halves[1].subgridspec(2, 1, height_ratios=[3, 1])
            axes = figure.add_subplot(curves[0])
            shown = [detector for detector in self.detectors if detector in NAI] or self.detectors
            # `reach` is the margin on each side, in lengths of the fit interval. `duration` limits how fine the bins
            # are.
            draw_count_rates(axes, self._cutout, shown, row | {"duration": self._duration_s}, reach=1)
            axes.legend(loc="upper center", ncols=3, fontsize="small", borderaxespad=0)
            # The flux against time and the summed count spectrum are drawn only if the fitter returned them.
            if f"flux_{name}" in row:
                draw_flux(
                    figure.add_subplot(curves[1]), row | {key: row[f"{key}_{name}"] for key in ("flux", "flux_err")}
                )
            if "spectrum_counts" in row:
                upper, lower = figure.add_subplot(spectrum[0]), figure.add_subplot(spectrum[1])
                draw_spectrum(upper, lower, row, f"With {PHOTON_MODELS[name].label}")
            self._add_title(figure, name)
        return figure

    def plot_counts(self, model: str | None = None, *, width: FigureWidth | None = None) -> Figure:
        """Plot each detector's background-subtracted count spectrum with a model, and the residuals.

        Parameters
        ----------
        model
            The name of a fitted model, such as `"ottb"`. The default is `best_model`. For the best model, the figure
            also gives each detector's goodness of fit.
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
        >>> fit = run.burst(run.catalog["trigger_id"][0]).fit(models="ottb")
        >>> figure = fit.plot_counts("ottb")
        """
        model, labels = self._checked_model(model), {name: name for name in self.detectors}
        if model == self.best_model:
            labels = {name: f"{name}\ngoodness {value:.2g}" for name, value in self.detector_goodness.items()}
        size = Size(
            screen=(8, 4.4 + 0.75 * len(labels)),
            one_column_height=3 + 0.5 * len(labels),
            two_columns_height=3.4 + 0.6 * len(labels),
        )
        with styled_figure(width, size) as figure:
            draw_detector_spectra(figure, self.count_spectrum(model), float(np.ptp(self.interval_s)), labels)
            self._add_title(figure, model)
        return figure

    def plot_nufnu(self, models: Names = None, *, width: FigureWidth | None = None) -> Figure:
        """Plot the νFν spectra of some models, each with its 68% credible band.

        Parameters
        ----------
        models
            The names of one or more fitted models. The default is `best_model`.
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
        >>> fit = run.burst(run.catalog["trigger_id"][0]).fit(models="ottb")
        >>> figure = fit.plot_nufnu(["ottb"])
        """
        bands = {self._model_text(name): self.nufnu(name) for name in self._checked_models(models)}
        size = Size(
            screen=(8, 4.2 + 0.4 * len(bands)),
            one_column_height=2.4 + 0.5 * len(bands),
            two_columns_height=3.4 + 0.3 * len(bands),
        )
        with styled_figure(width, size) as figure:
            axes = figure.add_subplot()
            draw_nufnu(axes, bands)
            axes.set_title("Mean from {:.4g} to {:.4g} s, with 68% bands".format(*self.interval_s), loc="left")
            figure.legend(loc="outside lower left", fontsize="small")
        return figure


def _samples(row: dict[str, Any]) -> pd.DataFrame:
    """Return the posterior samples of all fitted models as one table, with each sample's chain and draw."""
    samples = pd.DataFrame({name: row[name] for name in SAMPLE_COLUMNS if name in row})
    chain, draw = np.divmod(samples.index, len(samples) // row["chains"])
    return pd.DataFrame({"chain": chain, "draw": draw}).join(samples)


def burst_fit(row: dict[str, Any], given: FitInput, data: BurstData, config: Config) -> BurstFit:
    """Build a `BurstFit` from the fitter's results, with their times shifted to count from the burst's time.

    `given` is the fitter's input, whose notes on the data are added to the fit's note.
    """
    row = row | {key: row[key] + given.offset_s for key in TIME_COLUMNS if row.get(key) is not None}
    row["fit_note"] = join_notes([row["fit_note"], *given.notes])
    stored = {name: row[name] for name in FITS.names if name in row}
    table = FITS.to_frame([stored | {"trigger_id": given.cutout.trigger_id}])
    # Where the fit had no single events in which to test for telemetry saturation, the search's flag is used.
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
        # Keep only the columns that the catalog has.
        table=CATALOG.taken_from(table),
        _row=row,
        _cutout=replace(given.cutout, met=data.compact.exact.met),
        _duration_s=given.request.duration_s,
        _config=config,
    )
