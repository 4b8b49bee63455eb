"""Finding the time bins that contain a burst, which must be excluded from the background estimate.

A bin is excluded if the light curve there is significantly above its running median over 100 s.
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

BACKGROUND_BINS_PER_S = 10
"""The number of time bins per second in the light curves from which the background is estimated."""
_MEDIAN_BINS = 100 * BACKGROUND_BINS_PER_S
_ROUNDS = 3
"""The most times that the running median is computed, each time without the bins flagged so far."""
_BASELINE_TOLERANCE = 0.02
"""A running median misses the true background by about this fraction where the background bends or the data end."""


def _running_median(counts: np.ndarray) -> np.ndarray:
    """Return the running median of a light curve.

    The curve is extended at each end with the median of its outermost two seconds, so that the result follows a rise
    right up to the end.
    """
    padded = np.pad(counts, _MEDIAN_BINS // 2, "median", stat_length=2 * BACKGROUND_BINS_PER_S)
    return median_filter(padded, _MEDIAN_BINS + 1)[_MEDIAN_BINS // 2 : -(_MEDIAN_BINS // 2)]


def _flag_excess(counts: np.ndarray, threshold_sigma: float) -> np.ndarray:
    """Flag the bins of one light curve that are significantly above its running median, singly or over a second.

    A median follows steps and slopes, so these are not flagged.
    """
    bins = np.arange(len(counts))
    excluded = np.zeros(len(counts), bool)
    # A long burst raises the median, so each round recomputes the median without the bins flagged so far.
    for _ in range(_ROUNDS):
        background_bins = bins[~excluded]
        if len(background_bins) < 2 * BACKGROUND_BINS_PER_S:
            break
        median = _running_median(counts[background_bins])
        baseline = np.interp(bins, background_bins, median) * (1 + _BASELINE_TOLERANCE)
        # The Anscombe transform, 2√(n + 3/8), gives Poisson counts a standard deviation of about 1.
        sigma = 2 * (np.sqrt(counts + 3 / 8) - np.sqrt(baseline + 3 / 8))
        # Short spikes are flagged first and with little padding, so that the time between the bursts of a storm still
        # counts as background.
        spikes = maximum_filter1d(sigma > threshold_sigma, 5)
        sigma_in_a_second = uniform_filter1d(np.where(spikes, 0, sigma), BACKGROUND_BINS_PER_S) * np.sqrt(
            BACKGROUND_BINS_PER_S
        )
        excluded, before = (
            spikes | maximum_filter1d(sigma_in_a_second > threshold_sigma, 2 * BACKGROUND_BINS_PER_S + 1),
            excluded,
        )
        if np.array_equal(excluded, before):
            break
    return excluded


def find_excluded_bins(
    counts: np.ndarray, live: np.ndarray, detector: np.ndarray, bands: np.ndarray, threshold_sigma: float
) -> np.ndarray:
    """Flag the time bins in which the count rate of any energy band, summed over detectors, shows a burst.

    Parameters
    ----------
    counts
        The counts of one continuous segment of data, in bins of 0.1 s, (bins, groups).
    live
        Whether each detector recorded throughout each bin, (bins, detectors).
    detector
        The index of the detector to which each channel group (a range of one detector's energy channels) belongs,
        (groups,).
    bands
        Whether each group is part of each energy band, (bands, groups).
    threshold_sigma
        The excess over the running median, in σ, above which a bin is flagged.

    Returns
    -------
    numpy.ndarray
        True for each bin that must be excluded from the background, (bins,).
    """
    excluded = np.zeros(len(counts), bool)
    changes = np.flatnonzero((live[1:] != live[:-1]).any(1)) + 1
    # Collect the runs of bins by the set of detectors that are recording in them.
    bins_by_detectors: dict[bytes, list[np.ndarray]] = {}
    for first, stop in pairwise([0, *changes, len(counts)]):
        bins_by_detectors.setdefault(live[first].tobytes(), []).append(np.arange(first, stop))
    for runs in bins_by_detectors.values():
        # Each set of live detectors gets its own light curve, from the nearby bins in which all of that set are
        # recording.
        bins, members = np.concatenate(runs), live[runs[0][0]]
        if not members.any():
            continue
        near = slice(max(bins[0] - _MEDIAN_BINS, 0), bins[-1] + _MEDIAN_BINS)
        comparable = near.start + np.flatnonzero((live[near] >= members).all(1))
        for light_curve in ((bands & members[detector]).astype("f4") @ counts[near].T)[:, comparable - near.start]:
            excluded[bins] |= _flag_excess(light_curve, threshold_sigma)[np.searchsorted(comparable, bins)]
    return excluded
