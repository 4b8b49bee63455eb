"""Module."""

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
    """Class."""

    def fit(self, interval_s: Span | None = None, detectors: Names = None, models: Names = None) -> BurstFit:
        """Fit photon models to the burst, and measure its fluence, peak flux and durations, as the catalog does.

        Parameters
        ----------
        interval_s
            The default is `window_s`.
        detectors
            Their names. The default is those that face the source and agree with each other in this interval.
        models
            Some of `compt`, `band`, `bb2`, `ottb`, `bb` and `pl`. The default is all.

        Returns
        -------
        BurstFit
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
            Rising times. The default is Bayesian blocks, merged until each has the SNR `slices.min_snr`.
        detectors
            As for `fit`.
        models
            The default is the setting `slices.models`.
        interval_s
            What the Bayesian blocks divide, in place of `window_s`.

        Returns
        -------
        pandas.DataFrame
            One row for each slice, with `start_s`, `stop_s` and the other columns of `slices.parquet`.
        """
        options = self._options(interval_s, detectors, models)
        if edges_s is not None:
            edges_s = checked_edges(edges_s)
            self._check_within_span("edges_s", edges_s[0], edges_s[-1])
        with kernels():
            return fit_slices(self._data, options, edges_s, self._config)

    def likelihood(self, interval_s: Span | None = None, detectors: Names = None) -> Likelihood:
        """Give the likelihood of the counts (paper Eq. 2) as a JAX function of your own photon spectrum.

        Parameters
        ----------
        interval_s, detectors
            As for `fit`.

        Returns
        -------
        Likelihood
            It holds the same counts, background and response as that fit, toward the one position that is fitted.
        """
        given, counts, window_s = self._prepared(self._options(interval_s, detectors))
        observed, background, area_cm2 = (np.asarray(each, float) for each in counts.spectrum)
        is_fitted = background > 0
        channels = channel_table(given.cutout, Groups(self._config.channels)).assign(
            counts=observed, background=background
        )
        response = np.ptp(window_s) * np.diff(PHOTON_EDGES_KEV)[:, None] * area_cm2[:, is_fitted]
        return Likelihood(window_s, PHOTON_ENERGIES_KEV.copy(), channels[is_fitted].reset_index(drop=True), response)

    def write_ogip(self, folder: str | Path, interval_s: Span | None = None, detectors: Names = None) -> list[Path]:
        """Write each detector's spectrum, background and response for XSPEC, Sherpa or 3ML: n9.pha, n9.bak, n9.rsp.

        Parameters
        ----------
        folder
            It is made if it is missing. Files of the same names are replaced.
        interval_s, detectors
            As for `fit`.

        Returns
        -------
        list of Path
            The three files of each detector in turn.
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
