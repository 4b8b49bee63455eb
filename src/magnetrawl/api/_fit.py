"""Fitting one burst."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord
from matplotlib.figure import Figure

from magnetrawl.api._display import Record, styled_figure
from magnetrawl.api._inputs import icrs_deg
from magnetrawl.api._localize import Localization, localize
from magnetrawl.api._settings import Settings, kernels, with_changes
from magnetrawl.api._triggers import Trigger, check_trigger
from magnetrawl.catalog import BurstFitter, own_positions, with_saturation
from magnetrawl.config import Config
from magnetrawl.errors import InputError
from magnetrawl.gbm import Groups, cached_database
from magnetrawl.plots import draw_flux, draw_spectrum, number
from magnetrawl.records import requests
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import CATALOG, FITS, SAMPLE_COLUMNS


def _with_errors(value: float, plus: float, minus: float, unit: str) -> str:
    return f"{number(value)} (+{number(plus, 2)}, −{number(minus, 2)}) {unit}".strip()


@dataclass(frozen=True, repr=False, eq=False)
class BurstFit(Record):
    """A burst's spectral fits. A value that could not be measured is None, and `note` says why."""

    trigger_id: str
    best_model: str
    """The photon model with the lowest BIC, such as `compt`."""
    fluence: float | None
    """In erg/cm², over `spectra.fluence_band_kev`."""
    t90: float | None
    """In s."""
    note: str | None
    samples: pd.DataFrame
    """Of every model's posterior, in columns such as `kt_ottb` (keV)."""
    table: pd.DataFrame
    """One row, with the fits' columns of `catalog.parquet`."""
    _row: dict[str, Any]
    _trigger: Trigger

    @property
    def models(self) -> pd.DataFrame:
        """One row for each model, the best first: ΔBIC, fluence, T90 and the posterior medians."""
        rows = {}
        for name, model in PHOTON_MODELS.items():
            measures = {key: self._row.get(f"{key}_{name}") for key in ("dbic", "fluence", "t90", "converged_fit")}
            rows[name] = measures | {each.name: self._row[f"{each.name}_median_{name}"] for each in model.parameters}
        return pd.DataFrame.from_dict(rows, orient="index").sort_values("dbic")

    @property
    def parameters(self) -> pd.DataFrame:
        """One row for each parameter of each model: its posterior `median`, 1σ errors and `unit`."""
        rows = [
            {"model": model.name, "parameter": name}
            | {key: self._row[f"{name}_{key}_{model.name}"] for key in ("median", "err_minus", "err_plus")}
            | {"unit": unit}
            for model in PHOTON_MODELS.values()
            for name, unit, _ in model.parameters
        ]
        return pd.DataFrame(rows)

    @property
    def detectors(self) -> list[str]:
        """The names of those that were fitted."""
        return self._row["fit_detectors"].split()

    @property
    def fluence_is_lower_limit(self) -> bool:
        """Whether a dropout, the end of the stored events or saturation took some of the burst's counts."""
        return self.fluence is not None and bool(self.table["fluence_is_lower_limit"].item())

    def _measured(self, name: str, unit: str) -> str:
        if self._row[name] is None:
            return "not measured"
        return _with_errors(self._row[name], self._row[f"{name}_err_plus"], self._row[f"{name}_err_minus"], unit)

    def _position_text(self) -> str:
        text = f"RA {self._row['fit_ra']:.2f}°, Dec {self._row['fit_dec']:+.2f}°"
        radius_deg = self._row["fit_position_error"]
        return text if radius_deg is None else f"{text}, its own; the errors allow for {radius_deg:.1f}° (68%)"

    def _lines(self) -> dict[str, str]:
        lines = {"trigger_id": self.trigger_id, "position": self._position_text()}
        lines |= {"detectors": self._row["fit_detectors"], "best_model": self.best_model}
        for each in self.parameters.query("model == @self.best_model").to_dict("records"):
            lines[each["parameter"]] = _with_errors(each["median"], each["err_plus"], each["err_minus"], each["unit"])
        lines |= {"fluence": self._measured("fluence", "erg/cm²"), "t90": self._measured("t90", "s")}
        if self.fluence is not None:
            lines["fluence"] += f", ±{number(self._row['fluence_err_systematic'], 2)} systematic"
        lines["converged"] = "yes" if self._row["converged_fit"] else "no"
        return lines | ({"note": self.note} if self.note else {})

    def plot(self) -> Figure:
        """The light curves with the window, and the counts beside the best model."""
        row, name = self._row, self.best_model
        with styled_figure(10, 5.6) as figure:
            halves = figure.add_gridspec(1, 2)
            curves, spectrum = halves[0].subgridspec(2, 1), halves[1].subgridspec(2, 1, height_ratios=[3, 1])
            self._trigger._draw(figure.add_subplot(curves[0]), 1, (row["window_start"], row["window_stop"]))
            if f"flux_{name}" in row:
                draw_flux(
                    figure.add_subplot(curves[1]), row | {key: row[f"{key}_{name}"] for key in ("flux", "flux_err")}
                )
            if "spectrum_counts" in row:
                upper, lower = figure.add_subplot(spectrum[0]), figure.add_subplot(spectrum[1])
                draw_spectrum(upper, lower, row, f"With {PHOTON_MODELS[name].label}")
        return figure


def _samples(row: dict[str, Any]) -> pd.DataFrame:
    samples = pd.DataFrame({name: row[name] for name in SAMPLE_COLUMNS})
    chain, draw = np.divmod(samples.index, len(samples) // row["chains"])
    return pd.DataFrame({"chain": chain, "draw": draw}).join(samples)


def _source(trigger: Trigger, position: SkyCoord | Localization, config: Config) -> pd.DataFrame:
    """The position as the table that `requests` takes."""
    if not isinstance(position, Localization):
        return pd.DataFrame([icrs_deg(position)], [trigger.trigger_id], ["ra", "dec"])
    if position.trigger_id != trigger.trigger_id:
        raise InputError("position", f"is the localization of {position.trigger_id}, not of {trigger.trigger_id}")
    return own_positions(position.table, config.systematics)


def fit_burst(
    trigger: Trigger, position: SkyCoord | Localization | None = None, *, settings: Settings = None
) -> BurstFit:
    """Fit every photon model to a burst, and measure its fluence and T90.

    Parameters
    ----------
    trigger
        One trigger of `search_span` or of a run.
    position
        A `SkyCoord` is taken as exact. With the trigger's `Localization`, the burst is fitted at its own position, and
        the statistical and systematic errors of that go into the fit's. Without a position it is localized first.
    settings
        Changes keys of those with which the trigger was found, as `{"spectra": {"sampler": "pymc"}}` does.

    Returns
    -------
    BurstFit

    Raises
    ------
    InputError
        If the Earth hid an exact position, or nearly all of the burst's own error region.
    """
    check_trigger(trigger)
    config = with_changes(trigger._origin.config, settings)
    source = _source(trigger, localize(trigger, settings=settings) if position is None else position, config)
    # There is no selection here, so any neighbour that passed the vetoes may get a fit of its own.
    detections = trigger._origin.detections
    ((_, request),) = requests(detections, source, detections.loc[detections["veto"].isna(), "trigger_id"])
    with kernels():
        database, groups = cached_database(config.gbm.response_database), Groups(config.channels)
        row = BurstFitter(database, groups, config.window, config.spectra, config.seed)(trigger._cutout, request)
    table = FITS.to_frame([row | {"trigger_id": trigger.trigger_id}])
    table = with_saturation(table.assign(saturated=trigger._row["saturated"])).drop(columns="saturated")
    return BurstFit(
        trigger_id=trigger.trigger_id,
        best_model=row["best_model"],
        fluence=None if row["fluence"] is None else float(row["fluence"]),
        t90=None if row["t90"] is None else float(row["t90"]),
        note=None if pd.isna(note := table["fit_note"].item()) else note,
        samples=_samples(row),
        table=CATALOG.taken_from(table),
        _row=row,
        _trigger=trigger,
    )
