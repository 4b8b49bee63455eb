"""The methods of a `Burst` that fit its spectrum as the catalog does (paper Sec. 6.1), or export it for other fits.

A burst's `window_s` is the fit interval that the catalog's rules find in its light curve, and its `span_s` is the whole
time for which it has data. The fitter takes a cut-out (the events and their background) and a request (the source's
position and Fermi's attitude). `kernels` runs JAX in single precision, with its compiled functions cached on disk.
"""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from magnetrawl import export
from magnetrawl.api.burst._base import BurstBase
from magnetrawl.api.burst._burst_fit import BurstFit, burst_fit
from magnetrawl.api.burst._data import Names, Span, channel_table
from magnetrawl.api.burst._likelihood import Likelihood
from magnetrawl.api.burst._slices import fit_slices
from magnetrawl.api.common import fitter_of, kernels
from magnetrawl.catalog import checked_edges
from magnetrawl.gbm import Groups, cached_database
from magnetrawl.spectra import PHOTON_EDGES_KEV, PHOTON_ENERGIES_KEV

log = logging.getLogger(__name__)


class BurstSpectra(BurstBase):
    """The spectral fits, likelihood and OGIP files of a `Burst`."""

    def fit(self, interval_s: Span | None = None, detectors: Names = None, models: Names = None) -> BurstFit:
        """Fit photon models to the burst, and measure its fluence, peak flux and durations, as the catalog does.

        Parameters
        ----------
        interval_s
            The start and stop of the interval, in seconds from the burst's `time`. The default is `window_s`, the
            interval that the catalog's rules find for the burst.
        detectors
            Names such as `["n9", "b1"]`, or `"all"` for every detector with data. The default is the detectors that
            face the source and whose counts in the interval agree with each other.
        models
            One or more of `"compt"` (a power law with an exponential cutoff), `"band"` (the Band function), `"bb2"`
            (two blackbodies), `"ottb"` (optically thin thermal bremsstrahlung), `"bb"` (one blackbody) and `"pl"` (a
            power law). The default is all of them.

        Returns
        -------
        BurstFit
            The parameters of each model, and the measurements made with the best one.

        Raises
        ------
        InputError
            If the interval reaches beyond the data (`span_s`), a detector has no data, or a model is unknown.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> fit = burst.fit(interval_s=(-0.1, 0.1), models="ottb")
        >>> fit.best_model, fit.interval_s
        ('ottb', (-0.1, 0.1))
        """
        options = self._options(interval_s, detectors, models)
        with kernels():
            given = self._data.for_window(options.interval_s)
            row = fitter_of(self._config)(given.cutout, given.request, options)
        return burst_fit(row, given, self._data, self._config)

    def fit_slices(
        self,
        edges_s: ArrayLike | None = None,
        detectors: Names = None,
        models: Names = None,
        *,
        interval_s: Span | None = None,
    ) -> pd.DataFrame:
        """Fit the spectrum in consecutive slices of time, all with the same detectors.

        Parameters
        ----------
        edges_s
            The slices' edges in increasing order, in seconds from the burst's `time`. By default the slices are
            Bayesian blocks (intervals of nearly constant count rate), merged until each reaches the SNR in the setting
            `slices.min_snr`.
        detectors
            Names such as `["n9", "b1"]`, or `"all"` for every detector with data. The default is the detectors that
            face the source and whose counts in the interval agree with each other.
        models
            The names of the photon models, as for `fit`. The default is the setting `slices.models`.
        interval_s
            The interval that is divided into Bayesian blocks if there are no `edges_s`. The default is `window_s`, the
            interval that the catalog's rules find for the burst.

        Returns
        -------
        pandas.DataFrame
            One row for each slice, with `start_s`, `stop_s` and the other columns of `slices.parquet`.

        Raises
        ------
        InputError
            If the edges do not increase or reach beyond the data (`span_s`), a detector has no data, or a model is
            unknown.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> slices = burst.fit_slices(edges_s=[-0.1, 0, 0.1], models="ottb")
        >>> slices["start_s"].tolist(), slices["stop_s"].tolist()
        ([-0.1, 0.0], [0.0, 0.1])
        """
        options = self._options(interval_s, detectors, models)
        if edges_s is not None:
            edges_s = checked_edges(edges_s)
            self._check_within_span("edges_s", edges_s[0], edges_s[-1])
        with kernels():
            return fit_slices(self._data, options, edges_s, self._config)

    def likelihood(self, interval_s: Span | None = None, detectors: Names = None) -> Likelihood:
        """Return the Poisson likelihood of the counts (paper Eq. 2), to fit a photon model of your own.

        Parameters
        ----------
        interval_s
            The start and stop of the interval, in seconds from the burst's `time`. The default is `window_s`, the
            interval that the catalog's rules find for the burst.
        detectors
            Names such as `["n9", "b1"]`, or `"all"` for every detector with data. The default is the detectors that
            face the source and whose counts in the interval agree with each other.

        Returns
        -------
        Likelihood
            A JAX function of a photon spectrum. It has the counts, background and response that `fit` would use, with
            the source's position taken as exact.

        Raises
        ------
        InputError
            If the interval reaches beyond the data (`span_s`), or a detector has no data.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> likelihood = burst.likelihood(interval_s=(-0.1, 0.1))
        >>> list(likelihood.channels.columns)
        ['detector', 'low_kev', 'high_kev', 'counts', 'background']
        """
        given, counts, window_s = self._prepared(self._options(interval_s, detectors))
        observed, background, area_cm2 = (np.asarray(array, float) for array in counts.spectrum)
        # A channel group that is left out of the fit has a background of zero.
        is_fitted = background > 0
        channels = channel_table(given.cutout, Groups(self._config.channels)).assign(
            counts=observed, background=background
        )
        response = np.ptp(window_s) * np.diff(PHOTON_EDGES_KEV)[:, None] * area_cm2[:, is_fitted]
        return Likelihood(window_s, PHOTON_ENERGIES_KEV.copy(), channels[is_fitted].reset_index(drop=True), response)

    def write_ogip(self, folder: str | Path, interval_s: Span | None = None, detectors: Names = None) -> list[Path]:
        """Write each detector's spectrum, background and response as OGIP files for XSPEC, Sherpa or 3ML.

        Parameters
        ----------
        folder
            The folder to write into. It is created if it is missing, and files of the same names are replaced.
        interval_s
            The start and stop of the interval, in seconds from the burst's `time`. The default is `window_s`, the
            interval that the catalog's rules find for the burst.
        detectors
            Names such as `["n9", "b1"]`, or `"all"` for every detector with data. The default is the detectors that
            face the source and whose counts in the interval agree with each other.

        Returns
        -------
        list of pathlib.Path
            The spectrum (such as `n9.pha`), background (`n9.bak`) and response (`n9.rsp`) of each detector in turn.

        Raises
        ------
        InputError
            If the interval reaches beyond the data (`span_s`), or a detector has no data in it.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> from tempfile import TemporaryDirectory
        >>> run = mt.open_results("results/demo")
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> nearest = burst.detectors["angle_deg"].idxmin()
        >>> with TemporaryDirectory() as folder:
        ...     paths = burst.write_ogip(folder, detectors=[nearest])
        >>> [path.suffix for path in paths]
        ['.pha', '.bak', '.rsp']
        """
        given, counts, _ = self._prepared(self._options(interval_s, detectors))
        for note in given.notes:
            log.warning("%s", note)
        config, database = self._config, cached_database(self._config.gbm.response_database)
        burst = counts.cutout, given.request, counts.window_s, counts.detectors
        with kernels():
            return export.write_ogip(
                Path(folder).expanduser(),
                *burst,
                database,
                config.spectra,
                channels=config.channels,
                window=config.window,
            )
