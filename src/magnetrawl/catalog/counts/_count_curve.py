"""Light curves of counts, on which a burst's window and its time slices are chosen (paper Sec. 6.1).

The window is the time interval that is fitted. A cut-out is the events and the background stored around a trigger.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from magnetrawl.config import Window
from magnetrawl.gbm import Groups
from magnetrawl.records import Cutout

_MAX_BINS = 6000


class CountCurve(NamedTuple):
    """The observed counts and the expected background counts in consecutive time bins."""

    edges_s: np.ndarray
    """The edges of the bins, in seconds from the trigger, (bins + 1,)."""
    counts: np.ndarray
    background: np.ndarray
    """The expected background counts, (bins,). They are zero in a bin without data."""


def excess_sigma(counts: np.ndarray, background: np.ndarray, background_error: float = 0) -> np.ndarray:
    """Compute the significance of counts above a background, as the signed square root of the Poisson deviance.

    Parameters
    ----------
    counts, background
        The observed counts and the expected background counts. Their shapes must broadcast.
    background_error
        The background's relative uncertainty, which lowers the significance.

    Returns
    -------
    numpy.ndarray
        The significance in σ. It is negative where the counts are below the background.
    """
    deviance = 2 * (xlogy(counts, counts / background) - counts + background)
    return np.sign(counts - background) * np.sqrt(deviance.clip(min=0) / (1 + background * background_error**2))


def _weighted(cutout: Cutout, edges_s: np.ndarray, weights: Mapping[str, np.ndarray]) -> CountCurve:
    """Sum weighted events and background into time bins. `weights` maps each detector to one weight per channel."""
    counts, background = np.zeros((2, len(edges_s) - 1))
    for name, by_channel in weights.items():
        events, background_hz = cutout.events[name], cutout.background_hz[name]
        by_channel = by_channel * (background_hz > 0)
        counts += np.histogram(events.met - cutout.met, edges_s, weights=by_channel[events.channel])[0]
        good_s = np.diff(events.live.elapsed_s(cutout.met + edges_s))
        background += background_hz @ by_channel * good_s * cutout.relative_background(name, cutout.met + edges_s)
    return CountCurve(edges_s, counts, background)


def curve_in_band(
    cutout: Cutout, detectors: Iterable[str], edges_s: np.ndarray, band_kev: tuple[float, float]
) -> CountCurve:
    """Return the light curve of these detectors, summed over the channels whose centres lie in an energy band."""
    in_band = {}
    for name in detectors:
        edges_kev = cutout.events[name].edges_kev
        centre_kev = np.sqrt(edges_kev[1:] * edges_kev[:-1])
        in_band[name] = ((centre_kev >= band_kev[0]) & (centre_kev < band_kev[1])).astype(float)
    return _weighted(cutout, edges_s, in_band)


def count_curve(cutout: Cutout, detectors: Iterable[str], duration_s: float, settings: Window) -> CountCurve:
    """Return the light curve in which the window is sought. It covers the cut-out, the paper's extraction window.

    `duration_s` is the duration at which the search found the trigger, and sets the width of the bins.
    """
    chosen = {name: cutout.events[name] for name in detectors}
    ends_met = np.concatenate([(*events.live.starts, *events.live.stops) for events in chosen.values()])
    bin_s = max(duration_s / settings.bins_per_duration, settings.min_bin_s, np.ptp(ends_met) / _MAX_BINS)
    first, last = (np.array([ends_met.min(), ends_met.max()]) - cutout.met) / bin_s
    return curve_in_band(cutout, chosen, bin_s * np.arange(np.ceil(first), np.floor(last) + 1), settings.band_kev)


def matched_curve(cutout: Cutout, groups: Groups, edges_s: np.ndarray, signal: np.ndarray) -> CountCurve:
    """Return a light curve in which each event is weighted by the signal-to-background ratio of its channel group.

    `signal` is the burst's expected counts in each group of neighbouring energy channels. This weighting is the most
    sensitive to faint emission. The weights are scaled so that the background's variance equals its mean, so the
    weighted sums can be treated as Poisson counts.
    """
    background_hz = np.sum(
        [groups.summed(name, events.edges_kev, cutout.background_hz[name]) for name, events in cutout.events.items()], 0
    )
    weights = np.divide(signal, background_hz, where=background_hz > 0, out=np.zeros_like(signal))
    # The appended zero is the weight of the channels that belong to no group.
    weights = np.append(weights * (background_hz @ weights) / (background_hz @ weights**2), 0)
    by_channel = {name: weights[groups.of_channel(name, events.edges_kev)] for name, events in cutout.events.items()}
    return _weighted(cutout, edges_s, by_channel)
