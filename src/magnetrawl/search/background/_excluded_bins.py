"""The times that must stay out of the background because a burst is in them."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

BACKGROUND_BINS_PER_S = 10
"""The time resolution of the light curves in which loud times are sought."""
_MEDIAN_CELLS = 100 * BACKGROUND_BINS_PER_S
_ROUNDS = 3
_BASELINE_TOLERANCE = 0.02
"""A running median misses the true background by about this much where the background bends or ends."""


def _running_median(counts: np.ndarray) -> np.ndarray:
    """Beyond each end the level is taken to stay as it is, so the median follows a ramp right up to the end."""
    padded = np.pad(counts, _MEDIAN_CELLS // 2, "median", stat_length=2 * BACKGROUND_BINS_PER_S)
    return median_filter(padded, _MEDIAN_CELLS + 1)[_MEDIAN_CELLS // 2 : -(_MEDIAN_CELLS // 2)]


def _loud_in(counts: np.ndarray, threshold_sigma: float) -> np.ndarray:
    """Flag the cells of one light curve. A median follows steps and slopes, so those stay in the background."""
    cells = np.arange(len(counts))
    loud = np.zeros(len(counts), bool)
    # A long burst lifts the median. Each round leaves out more of it.
    for _ in range(_ROUNDS):
        quiet = cells[~loud]
        if len(quiet) < 2 * BACKGROUND_BINS_PER_S:
            break
        median = _running_median(counts[quiet])
        baseline = np.interp(cells, quiet, median) * (1 + _BASELINE_TOLERANCE)
        sigma = 2 * (np.sqrt(counts + 3 / 8) - np.sqrt(baseline + 3 / 8))
        # Spikes go first, with little padding, so that a storm leaves the quiet between its bursts.
        spikes = maximum_filter1d(sigma > threshold_sigma, 5)
        sigma_in_a_second = uniform_filter1d(np.where(spikes, 0, sigma), BACKGROUND_BINS_PER_S) * np.sqrt(
            BACKGROUND_BINS_PER_S
        )
        loud, before = (
            spikes | maximum_filter1d(sigma_in_a_second > threshold_sigma, 2 * BACKGROUND_BINS_PER_S + 1),
            loud,
        )
        if np.array_equal(loud, before):
            break
    return loud


def find_excluded_bins(
    counts: np.ndarray, live: np.ndarray, detector: np.ndarray, bands: np.ndarray, threshold_sigma: float
) -> np.ndarray:
    """Flag the cells in which any band's summed rate stands out.

    Parameters
    ----------
    counts
        (cells, groups), for one unbroken stretch of data.
    live
        Whether each detector recorded all through each cell, (cells, detectors).
    detector
        The number of each group's.
    bands
        Which groups to sum, (bands, groups).
    """
    loud = np.zeros(len(counts), bool)
    changes = np.flatnonzero((live[1:] != live[:-1]).any(1)) + 1
    cells_by_detectors: dict[bytes, list[np.ndarray]] = {}
    for first, stop in pairwise([0, *changes, len(counts)]):
        cells_by_detectors.setdefault(live[first].tobytes(), []).append(np.arange(first, stop))
    for runs in cells_by_detectors.values():
        # The sum is taken over each set of detectors that occurs, wherever all of that set are recording.
        cells, members = np.concatenate(runs), live[runs[0][0]]
        if not members.any():
            continue
        near = slice(max(cells[0] - _MEDIAN_CELLS, 0), cells[-1] + _MEDIAN_CELLS)
        comparable = near.start + np.flatnonzero((live[near] >= members).all(1))
        for light_curve in ((bands & members[detector]).astype("f4") @ counts[near].T)[:, comparable - near.start]:
            loud[cells] |= _loud_in(light_curve, threshold_sigma)[np.searchsorted(comparable, cells)]
    return loud
