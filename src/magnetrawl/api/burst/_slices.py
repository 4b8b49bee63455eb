"""The time-resolved spectra of a `Burst`, fitted with the catalog's code for time slices.

A slice is one of the consecutive intervals into which the burst is divided. `whole` is the fitter's input for the
undivided burst: its cut-out (the events and background) and its fit request (the source's position and Fermi's
attitude).
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from magnetrawl import catalog
from magnetrawl.api.burst._burst_fit import TIME_COLUMNS
from magnetrawl.api.burst._data import BurstData, FitInput
from magnetrawl.catalog import BurstCounts, BurstFitter, FitOptions, with_saturation
from magnetrawl.config import Config
from magnetrawl.gbm import Groups, cached_database
from magnetrawl.records import Cutout, FitRequest

_NO_CHOICES = FitOptions()
"""The options that leave the interval, the detectors and the models to the fitter."""


class _SliceFitter(BurstFitter):
    """A fitter that gives each time slice of one burst the background and attitude of the slice's own time."""

    def __init__(self, data: BurstData, whole: FitInput, config: Config) -> None:
        database, groups = cached_database(config.gbm.response_database), Groups(config.channels)
        super().__init__(database, groups, config.window, config.spectra, config.seed, config.vetoes.saturation_hz)
        self._data, self._whole = data, whole

    def prepare(self, cutout: Cutout, request: FitRequest, options: FitOptions = _NO_CHOICES) -> BurstCounts:
        """Prepare the counts as the catalog's fitter does, after replacing the background and attitude with the
        slice's.
        """
        if options.interval_s is not None:
            cutout, request = self._data.for_slice(self._whole._replace(cutout=cutout), options.interval_s)[:2]
        return super().prepare(cutout, request, options)


def fit_slices(data: BurstData, options: FitOptions, edges_s: ArrayLike | None, config: Config) -> pd.DataFrame:
    """Fit the slices, and return their table with times from the burst's time. `edges_s` must already be checked."""
    window_s = options.interval_s
    if edges_s is not None:
        window_s = float(np.min(edges_s)), float(np.max(edges_s))
    whole = data.for_window(window_s)
    fitter = _SliceFitter(data, whole, config)
    slices = catalog.fit_slices(fitter, whole.cutout, whole.request, options, edges_s, config.slices)
    # The fitter's times count from the cut-out's own time, which is `offset_s` after the burst's.
    slices[["start_s", "stop_s", *TIME_COLUMNS]] += whole.offset_s
    for note in whole.notes:
        slices["fit_note"] = (slices["fit_note"] + "; ").fillna("") + note
    # Where a fit had no single events in which to test for telemetry saturation, the search's flag is used.
    return with_saturation(slices.assign(saturated=data.saturated)).drop(columns="saturated")
