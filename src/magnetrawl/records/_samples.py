"""Storing the posterior samples of localized triggers, rounded so that they compress well."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from magnetrawl.tables import SAMPLES, table_writer

_LABELS = ["trigger_id", "chain", "draw"]
"""The columns that identify a sample, and are not rounded."""
_QUANTILES = np.array([0, 0.16, 0.5, 0.84, 1])
"""The quantiles that rounding must not change: the extremes, the median and the ends of the 68% interval."""
_STEPS_PER_SPREAD = 16


def _rounded(values: np.ndarray) -> np.ndarray:
    """Round samples to a step that is a power of two, and at most a sixteenth of the posterior's width.

    Further digits are sampling noise, and would not compress.
    """
    in_order, ranks = np.sort(values), (len(values) - 1) * _QUANTILES
    _, low, median, high, _ = np.interp(ranks, np.arange(len(values)), in_order)
    # Use the narrower side of the posterior, since a right ascension may wrap around and a peak energy has a long tail.
    if (spread := min(high - median, median - low)) <= 0:
        return values
    step = 2 ** np.floor(np.log2(spread / _STEPS_PER_SPREAD))
    # To keep `_QUANTILES` exact, the samples that define them are not rounded, and no other sample is
    # rounded past them.
    unrounded = np.unique(in_order[np.array([np.floor(ranks), np.ceil(ranks)], int)])
    below, above = unrounded[unrounded.searchsorted(values, "right") - 1], unrounded[unrounded.searchsorted(values)]
    return (np.rint(values / step) * step).clip(below, above)


@contextmanager
def samples_writer(path: str | Path) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Open the table `SAMPLES` for writing, as a context manager.

    Parameters
    ----------
    path
        The Parquet file to write.

    Yields
    ------
    callable
        A function that rounds one trigger's samples and appends them.
    """
    measured = [name for name in SAMPLES.names if name not in _LABELS]
    encodings = dict.fromkeys(["chain", "draw"], "DELTA_BINARY_PACKED")
    options = {"use_dictionary": ["trigger_id", *measured], "column_encoding": encodings, "write_statistics": False}
    with table_writer(path, SAMPLES, **options) as append:
        yield lambda samples: append(samples.assign(**{name: _rounded(samples[name].to_numpy()) for name in measured}))
