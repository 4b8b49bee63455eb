"""Module."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from magnetrawl import export
from magnetrawl.api.burst._base import checked_band
from magnetrawl.api.burst._data import Names, Span
from magnetrawl.api.burst._figures import Frame, detectors_figure, events_figure, light_curve_figure, slices_figure
from magnetrawl.api.burst._photons import BurstPhotons, default_bin_s
from magnetrawl.config import FigureWidth
from magnetrawl.errors import InputError
from magnetrawl.gbm import CHANNEL_LIMIT
from magnetrawl.spectra import PHOTON_MODELS


class BurstPlots(BurstPhotons):
    """Class."""

    def _shown_s(self, interval_s: Span | None, window_s: Span) -> Span:
        """Give the interval of a figure, which by default is a window and as much again on each side."""
        if given_s := self._options(interval_s).interval_s:
            return given_s
        length_s = window_s[1] - window_s[0]
        return max(window_s[0] - length_s, self.span_s[0]), min(window_s[1] + length_s, self.span_s[1])

    def _frame(
        self, bin_s: float | None, band_kev: tuple[float, float] | None, interval_s: Span | None, window_s: Span
    ) -> Frame:
        band_kev = checked_band(self._config.window.band_kev if band_kev is None else band_kev)
        edges_s = self._edges_s(bin_s, self._shown_s(interval_s, window_s))
        return Frame(self._lines()["time"], edges_s, band_kev, window_s, self.binned_s)

    def plot(
        self,
        bin_s: float | None = None,
        band_kev: tuple[float, float] | None = None,
        detectors: Names = None,
        *,
        interval_s: Span | None = None,
        width: FigureWidth | None = None,
    ) -> Figure:
        """Draw the light curve with its background and `window_s`.

        Parameters
        ----------
        bin_s, band_kev, detectors
            As for `light_curve`.
        interval_s
            The default is three times the window.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        frame, names = self._frame(bin_s, band_kev, interval_s, self.window_s), self._detector_names(detectors)
        return light_curve_figure(frame, self._curve(frame.edges_s, frame.band_kev, names), names, width)

    def plot_detectors(
        self,
        bin_s: float | None = None,
        band_kev: tuple[float, float] | None = None,
        *,
        interval_s: Span | None = None,
        width: FigureWidth | None = None,
    ) -> Figure:
        """Draw each detector's light curve, in order of its angle to the source.

        Parameters
        ----------
        bin_s, band_kev, interval_s
            As for `plot`.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        frame, detectors = self._frame(bin_s, band_kev, interval_s, self.window_s), self.detectors
        curves = {name: self._curve(frame.edges_s, frame.band_kev, [name]) for name in detectors.index}
        return detectors_figure(frame, curves, detectors, width)

    def plot_events(
        self, interval_s: Span | None = None, detectors: Names = None, *, width: FigureWidth | None = None
    ) -> Figure:
        """Draw the recorded photons' energies against their times, without the overflow channels.

        Parameters
        ----------
        interval_s, detectors
            As for `plot`.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        shown_s, names = self._shown_s(interval_s, self.window_s), self._detector_names(detectors)
        events = export.event_table(self._real_events(shown_s)[0], self._data.request, names)
        title = f"{self._lines()['time']}; {' '.join(names)}"
        return events_figure(title, events[events["channel"] < CHANNEL_LIMIT], shown_s, self.binned_s, width)

    def plot_slices(
        self, slices: pd.DataFrame, model: str | None = None, *, width: FigureWidth | None = None
    ) -> Figure:
        """Draw the light curve, and a model's flux and parameters in each slice.

        Parameters
        ----------
        slices
            A table of `fit_slices`.
        model
            The default is the one with the lowest BIC over all slices.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if not isinstance(slices, pd.DataFrame) or "stop_s" not in slices or slices["best_model"].isna().all():
            raise InputError("slices", "should be a table of fit_slices, with at least one fitted slice")
        bic = slices[[f"bic_{name}" for name in PHOTON_MODELS]].set_axis(list(PHOTON_MODELS), axis=1).sum(min_count=1)
        if (model := model or bic.idxmin()) not in list(bic.dropna().index):
            raise InputError("model", f"is {model!r}, but the slices have {', '.join(bic.dropna().index)}")
        start_s, stop_s = slices["start_s"].min(), slices["stop_s"].max()
        shown_s = np.clip(np.array([start_s, stop_s]) + np.array([-0.1, 0.1]) * (stop_s - start_s), *self.span_s)
        frame = self._frame(default_bin_s((start_s, stop_s)), None, tuple(shown_s), (start_s, stop_s))
        names = self._detector_names(" ".join(slices["fit_detectors"].dropna()).split())
        curve = self._curve(frame.edges_s, frame.band_kev, names)
        return slices_figure(frame, curve, slices, PHOTON_MODELS[model], self._config.spectra.min_goodness, width)
