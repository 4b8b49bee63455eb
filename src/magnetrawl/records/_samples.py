"""Storing the posterior samples of triggers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from magnetrawl.tables import SAMPLES, table_writer

_LABELS = ["trigger_id", "chain", "draw"]
_QUANTILES = np.array([0, 0.16, 0.5, 0.84, 1])
_STEPS_PER_SPREAD = 16


def _rounded(values: np.ndarray) -> np.ndarray:
    """To a power of two well below the posterior's width. The digits beyond are noise, and would not compress."""
    in_order, places = np.sort(values), (len(values) - 1) * _QUANTILES
    _, low, median, high, _ = np.interp(places, np.arange(len(values)), in_order)
    # The narrower side counts, since a right ascension may wrap around and a peak energy has a long tail.
    if (spread := min(high - median, median - low)) <= 0:
        return values
    step = 2 ** np.floor(np.log2(spread / _STEPS_PER_SPREAD))
    # The samples that fix the percentiles of the tables stay as they are, and no other crosses them.
    marks = np.unique(in_order[np.array([np.floor(places), np.ceil(places)], int)])
    below, above = marks[marks.searchsorted(values, "right") - 1], marks[marks.searchsorted(values)]
    return (np.rint(values / step) * step).clip(below, above)


@contextmanager
def samples_writer(path: str | Path) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yield a function that appends one trigger's samples to the table `SAMPLES`."""
    measured = [name for name in SAMPLES.names if name not in _LABELS]
    encodings = dict.fromkeys(["chain", "draw"], "DELTA_BINARY_PACKED")
    options = {"use_dictionary": ["trigger_id", *measured], "column_encoding": encodings, "write_statistics": False}
    with table_writer(path, SAMPLES, **options) as append:
        yield lambda samples: append(samples.assign(**{name: _rounded(samples[name].to_numpy()) for name in measured}))
