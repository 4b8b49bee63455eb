"""The plot methods of a `Burst`. They choose the data to show, and `_figures.py` lays the figures out.

A burst's `window_s` is the interval that its `fit()` fits by default, and its `span_s` is the whole time for which it
has data. Its `binned_s` lists the intervals for which a run stored binned counts and no single photons.
"""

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
    """The figures of a `Burst`."""

    def _shown_s(self, interval_s: Span | None, window_s: Span) -> Span:
        """Return the user's interval for a figure, or else the fit interval extended by its own length on each side."""
        if given_s := self._options(interval_s).interval_s:
            return given_s
        length_s = window_s[1] - window_s[0]
        return max(window_s[0] - length_s, self.span_s[0]), min(window_s[1] + length_s, self.span_s[1])

    def _frame(
        self, bin_s: float | None, band_kev: tuple[float, float] | None, interval_s: Span | None, window_s: Span
    ) -> Frame:
        """Check the user's binning, band and interval, and return them as the `Frame` that a figure's light curves
        share.
        """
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
        """Plot the summed light curve of some detectors, with its background and with the default fit interval shaded.

        Parameters
        ----------
        bin_s
            The width of the bins, in s. The default gives about 64 bins in `window_s`, the burst's default fit
            interval.
        band_kev
            The lower and upper energy, in keV. A channel is counted if its centre lies between them. The default is the
            setting `window.band_kev`, the band in which the fit interval is found.
        detectors
            Names such as `["n9", "na"]`, or `"all"` for every detector with data. The default is the detectors that
            `fit()` chooses when it is given no arguments.
        interval_s
            The start and stop of the time axis, in seconds from the burst's `time`. The default is the burst's fit
            interval, `window_s`, extended by its own length on each side.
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
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> figure = burst.plot(bin_s=0.004, width="one_column")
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
        """Plot each detector's light curve on a common scale, in order of the detector's angle to the source.

        Parameters
        ----------
        bin_s
            The width of the bins, in s. The default gives about 64 bins in `window_s`, the burst's default fit
            interval.
        band_kev
            The lower and upper energy, in keV. A channel is counted if its centre lies between them. The default is the
            setting `window.band_kev`, the band in which the fit interval is found.
        interval_s
            The start and stop of the time axis, in seconds from the burst's `time`. The default is the burst's fit
            interval, `window_s`, extended by its own length on each side.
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
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> figure = burst.plot_detectors(bin_s=0.016)
        >>> len(figure.axes) == len(burst.detectors)
        True
        """
        frame, detectors = self._frame(bin_s, band_kev, interval_s, self.window_s), self.detectors
        curves = {name: self._curve(frame.edges_s, frame.band_kev, [name]) for name in detectors.index}
        return detectors_figure(frame, curves, detectors, width)

    def plot_events(
        self, interval_s: Span | None = None, detectors: Names = None, *, width: FigureWidth | None = None
    ) -> Figure:
        """Plot each recorded photon's energy against its time. The highest (overflow) channels are left out.

        Parameters
        ----------
        interval_s
            The start and stop of the time axis, in seconds from the burst's `time`. The default is the burst's fit
            interval, `window_s`, extended by its own length on each side.
        detectors
            Names such as `["n9", "na"]`, or `"all"` for every detector with data. The default is the detectors that
            `fit()` chooses when it is given no arguments.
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
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> figure = burst.plot_events(interval_s=(-0.1, 0.1))
        """
        shown_s, names = self._shown_s(interval_s, self.window_s), self._detector_names(detectors)
        events = export.event_table(self._unbinned_events(shown_s)[0], self._data.request, names)
        title = f"{self._lines()['time']}; {' '.join(names)}"
        return events_figure(title, events[events["channel"] < CHANNEL_LIMIT], shown_s, self.binned_s, width)

    def plot_slices(
        self, slices: pd.DataFrame, model: str | None = None, *, width: FigureWidth | None = None
    ) -> Figure:
        """Plot the light curve, and below it a model's flux and parameters in each time slice.

        Parameters
        ----------
        slices
            A table that `fit_slices` returned.
        model
            The name of a model that was fitted to the slices. The default is the one whose Bayesian information
            criterion (BIC), summed over the slices, is lowest.
        width
            `"one_column"` or `"two_columns"` gives the figure the size and fonts for a journal. By default it is laid
            out for a screen.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. A notebook shows it, and its `savefig` writes it to a file.

        Raises
        ------
        InputError
            If no slice has a fit, or the model was not fitted.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> slices = burst.fit_slices(edges_s=[-0.1, 0, 0.1], models="ottb")
        >>> figure = burst.plot_slices(slices)
        """
        if not isinstance(slices, pd.DataFrame) or "stop_s" not in slices or slices["best_model"].isna().all():
            raise InputError("slices", "should be a table of fit_slices, with at least one fitted slice")
        bic = slices[[f"bic_{name}" for name in PHOTON_MODELS]].set_axis(list(PHOTON_MODELS), axis=1).sum(min_count=1)
        if (model := model or bic.idxmin()) not in list(bic.dropna().index):
            raise InputError("model", f"is {model!r}, but the slices have {', '.join(bic.dropna().index)}")
        start_s, stop_s = slices["start_s"].min(), slices["stop_s"].max()
        # The time axis extends beyond the slices by a tenth of their total length on each side.
        shown_s = np.clip(np.array([start_s, stop_s]) + np.array([-0.1, 0.1]) * (stop_s - start_s), *self.span_s)
        frame = self._frame(
            default_bin_s((start_s, stop_s)), band_kev=None, interval_s=tuple(shown_s), window_s=(start_s, stop_s)
        )
        names = self._detector_names(" ".join(slices["fit_detectors"].dropna()).split())
        curve = self._curve(frame.edges_s, frame.band_kev, names)
        return slices_figure(frame, curve, slices, PHOTON_MODELS[model], self._config.spectra.min_goodness, width)
