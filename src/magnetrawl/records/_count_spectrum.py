"""A burst's count spectrum and its fitted model, stored so that the report needs no detector response.

A cut-out is the stored events around a trigger, with their background. A channel group is a range of energy channels of
one detector.
"""

from typing import Any

import numpy as np

from magnetrawl.gbm import NAI, Groups
from magnetrawl.records._cutouts import Cutout

_MIN_FRACTION_OF_BRIGHTEST = 0.4


def count_spectrum(
    cutout: Cutout, groups: Groups, counts: np.ndarray, background: np.ndarray, model: np.ndarray
) -> dict[str, Any]:
    """Sum a burst's counts, background and model over its brightest NaI detectors.

    A detector is included if the model gives it at least 40% of the counts of the brightest one.

    Parameters
    ----------
    cutout
        The burst's cut-out, which gives the detectors and their channel edges.
    groups
        The channel groups.
    counts, background, model
        The observed counts, the background counts and the counts of the fitted model, (groups,).

    Returns
    -------
    dict
        The columns `COUNT_SPECTRUM`. It is empty if the cut-out has no NaI detector.
    """
    signal = {name: model[groups.columns(name)].sum() for name in NAI if name in cutout.events}
    bright = [name for name, total in signal.items() if total >= _MIN_FRACTION_OF_BRIGHTEST * max(signal.values())]
    if not bright:
        return {}
    edges_kev = np.array([groups.edges_kev(name, cutout.events[name].edges_kev) for name in bright])
    # If a detector's energy threshold was raised, the sum begins at the first group that all the detectors record.
    first = (
        np.argmax((np.diff(edges_kev) > 0).all(0)) if any(cutout.events[name].first_channel for name in bright) else 0
    )
    arrays = {"spectrum_counts": counts, "spectrum_background": background, "spectrum_model": model}
    sums = {
        column: np.sum([values[groups.columns(name)] for name in bright], axis=0) for column, values in arrays.items()
    }
    return {"spectrum_detectors": bright, "spectrum_edges_kev": edges_kev.mean(0)[first:]} | {
        column: values[first:] for column, values in sums.items()
    }
