"""Time the catalog's fit of a bright burst and the fits of its time slices, once the kernels are compiled."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from magnetrawl.catalog import FitOptions, fit_slices
from magnetrawl.config import Slices
from magnetrawl.gbm import cached_database
from magnetrawl.jobs import keep_freed_memory, share_compiled_kernels
from magnetrawl.spectra import PHOTON_MODELS
from tests.support.fits import fitter, injected
from tests.support.stage import Stage

BURSTS, SLICES, FLUENCE, T90_S = 3, 8, 3e-6, 0.3


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main(scratch: Path) -> None:
    keep_freed_memory()
    share_compiled_kernels()
    database = cached_database()
    stage, fit = Stage.simulated(database, 60), fitter(database)
    first, *bursts = (injected(stage, "compt", FLUENCE, 15 + 5 * k, T90_S)[:2] for k in range(BURSTS + 1))
    fit(*first)
    seconds = [_seconds(partial(fit, *burst)) for burst in bursts]
    print(f"the catalog's fit with every model: {np.mean(seconds):.2f} s a burst, for {BURSTS} bursts")

    edges_s = np.linspace(-T90_S / 3, T90_S / 3, SLICES + 1)
    for model in PHOTON_MODELS:
        options = FitOptions(models=[model])
        seconds = [_seconds(partial(fit_slices, fit, *burst, options, edges_s, Slices())) for burst in bursts]
        print(f"a slice with the model {model}: {np.mean(seconds) / SLICES:.3f} s, for {BURSTS * SLICES} slices")
