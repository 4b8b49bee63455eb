"""The light curves on which a burst's window is chosen."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from magnetrawl.config import Window
from magnetrawl.gbm import Groups
from magnetrawl.records import Cutout

_MAX_BINS = 6000


class CountCurve(NamedTuple):
    """Counts and their background in consecutive bins of time."""

    edges_s: np.ndarray
    """From the trigger."""
    counts: np.ndarray
    background: np.ndarray
    """Zero where there are no data."""


def excess_sigma(counts: np.ndarray, background: np.ndarray, background_error: float = 0) -> np.ndarray:
    """The signed root of the Poisson deviance, lowered for a background that is uncertain by a share of itself."""
    deviance = 2 * (xlogy(counts, counts / background) - counts + background)
    return np.sign(counts - background) * np.sqrt(deviance.clip(min=0) / (1 + background * background_error**2))


def _weighted(cutout: Cutout, edges_s: np.ndarray, weights: Mapping[str, np.ndarray]) -> CountCurve:
    """`weights` holds one for each channel of some detectors."""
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
    """Sum these detectors' channels whose centres lie in the band."""
    in_band = {}
    for name in detectors:
        edges_kev = cutout.events[name].edges_kev
        centre_kev = np.sqrt(edges_kev[1:] * edges_kev[:-1])
        in_band[name] = ((centre_kev >= band_kev[0]) & (centre_kev < band_kev[1])).astype(float)
    return _weighted(cutout, edges_s, in_band)


def count_curve(cutout: Cutout, detectors: Iterable[str], duration_s: float, settings: Window) -> CountCurve:
    """Over the whole cut-out, which is the paper's extraction window."""
    chosen = {name: cutout.events[name] for name in detectors}
    ends_met = np.concatenate([(*events.live.starts, *events.live.stops) for events in chosen.values()])
    bin_s = max(duration_s / settings.bins_per_duration, settings.min_bin_s, np.ptp(ends_met) / _MAX_BINS)
    first, last = (np.array([ends_met.min(), ends_met.max()]) - cutout.met) / bin_s
    return curve_in_band(cutout, chosen, bin_s * np.arange(np.ceil(first), np.floor(last) + 1), settings.band_kev)


def matched_curve(cutout: Cutout, groups: Groups, edges_s: np.ndarray, signal: np.ndarray) -> CountCurve:
    """With each event weighted by signal over background in its group, which shows faint emission best.

    The weights are scaled to make the background's variance equal its mean, so the sums can stand for counts.
    """
    background_hz = np.sum(
        [groups.summed(name, each.edges_kev, cutout.background_hz[name]) for name, each in cutout.events.items()], 0
    )
    weights = np.divide(signal, background_hz, where=background_hz > 0, out=np.zeros_like(signal))
    weights = np.append(weights * (background_hz @ weights) / (background_hz @ weights**2), 0)
    by_channel = {name: weights[groups.of_channel(name, each.edges_kev)] for name, each in cutout.events.items()}
    return _weighted(cutout, edges_s, by_channel)
