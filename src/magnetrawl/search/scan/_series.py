"""Preparing the photons and the background of one block of data as the `Series` that `filter_series` takes.

A series is the cumulative sum of weighted counts, from which the matched filter in any boxcar (a time interval in which
counts are summed) follows by one subtraction. A block is `BLOCK_S` seconds of data. A template gives one weight to each
group (a range of energy channels of one detector).
"""

from collections.abc import Sequence
from itertools import groupby

import jax
import numpy as np

from magnetrawl.kernels import compiled
from magnetrawl.records import FINE_BINS_PER_S, Boxcar
from magnetrawl.search.background import Background
from magnetrawl.search.data import Recording
from magnetrawl.search.matched_filter import Series, filter_weights, margin_bins, projected
from magnetrawl.search.scan._photons import Photons
from magnetrawl.timing import Intervals

BLOCK_S = 16
"""The length of one series. Fermi turns by about a degree in this time, so the same templates serve throughout."""
_BRIEFEST_S = 0.01
"""Boxcars up to this width contain so few counts that they need weights of their own."""


def boxcar_families(durations_s: Sequence[float]) -> list[tuple[Boxcar, ...]]:
    """Group boxcars into those that can share a series: up to 10 ms, the others with fine bins, and the long ones.

    Parameters
    ----------
    durations_s
        The widths of the boxcars, in increasing order.

    Returns
    -------
    list of tuple of Boxcar
        The families, in the same order. The weights of a family's middle boxcar serve the whole family.
    """
    families = groupby(
        map(Boxcar.of, durations_s), lambda boxcar: (boxcar.bins_per_s, boxcar.duration_s <= _BRIEFEST_S)
    )
    return [tuple(family) for _, family in families]


@compiled
def _running_totals(groups: np.ndarray, firsts: np.ndarray, weights: np.ndarray, steady: np.ndarray) -> np.ndarray:
    """Return the cumulative sum of the photons' weights at each bin edge, minus `steady` for each bin, (edges,
    templates).

    `weights` is (groups + 1, templates), and `firsts` gives the first photon after each edge.
    """
    totals = np.zeros((len(firsts), len(steady)), np.float32)
    in_bin, so_far = np.empty(len(steady), np.float32), np.zeros(len(steady))
    for edge in range(1, len(firsts)):
        in_bin[:] = 0
        for photon in range(np.uint64(firsts[edge - 1]), np.uint64(firsts[edge])):
            group = groups[photon]
            for template in range(len(steady)):
                in_bin[template] += weights[group, template]
        for template in range(len(steady)):
            so_far[template] += in_bin[template] - steady[template]
            totals[edge, template] = so_far[template]
    return totals


def _rates_hz(background: Background, start_met: int, boxcars: tuple[Boxcar, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return each boxcar's background by group, and its inverse exposure by detector, in each second of a block."""
    seconds = slice(start_met - background.first_met, start_met - background.first_met + BLOCK_S)
    fitted = [background.rates(boxcar.duration_s) for boxcar in boxcars]
    return np.array([rates.rate_hz[seconds] for rates in fitted]), np.array(
        [rates.inverse_exposure_hz[seconds] for rates in fitted]
    )


def _is_on(recording: Recording, start_met: int, boxcars: tuple[Boxcar, ...]) -> np.ndarray:
    """Return whether each detector records at any time in the boxcars of each second, (boxcars, seconds, detectors)."""
    half_width_s = np.array([boxcar.width_s / 2 for boxcar in boxcars])[:, None]
    seconds_met = start_met + np.arange(BLOCK_S)
    exposure_s = recording.exposure_s((seconds_met - half_width_s).ravel(), (seconds_met + 1 + half_width_s).ravel())
    return exposure_s.reshape(len(boxcars), BLOCK_S, -1) > 0


def _totals(
    recording: Recording,
    photons: Photons,
    edges: np.ndarray,
    bins_per_s: int,
    weights: np.ndarray,
    steady_hz: np.ndarray,
) -> np.ndarray | jax.Array:
    """Compute `Series.totals` at these bin edges. No background is subtracted while a detector is off."""
    fine_edges, detector = edges * (FINE_BINS_PER_S // bins_per_s), recording.groups.detector
    span, off_s = Intervals.of(edges[0] / bins_per_s, edges[-1] / bins_per_s), []
    if span.contains(recording.changes_met).any():
        # Some detector starts or stops in the span, so find each one's cumulative time off at every edge.
        off_s = [(span - live).elapsed_s(edges / bins_per_s) for live in recording.live]

    # For a whole bank, a matrix product in JAX is fastest. For fewer templates it is faster to add weights photon by
    # photon.
    if len(weights) > len(detector):
        on_s = (edges - edges[0])[:, None] / bins_per_s - (np.transpose(off_s)[:, detector] if off_s else 0)
        return projected((photons.running_counts(fine_edges) - on_s * steady_hz).astype("f4"), weights)
    by_group = np.ascontiguousarray(np.vstack([weights.T, np.zeros(len(weights), "f4")]))
    firsts = photons.firsts[fine_edges - photons.first_bin]
    totals = _running_totals(photons.groups, firsts, by_group, weights @ steady_hz / bins_per_s)
    # Add back the background that was subtracted for the times at which a detector was off.
    for number, detector_off_s in enumerate(off_s):
        totals += np.outer(detector_off_s, weights @ (steady_hz * (detector == number)))
    return totals


def series_of(
    recording: Recording,
    photons: Photons,
    background: Background,
    start_met: int,
    boxcars: tuple[Boxcar, ...],
    signal_hz: np.ndarray,
) -> Series:
    """Prepare one block of data for `filter_series`.

    Parameters
    ----------
    recording, photons, background
        The data of the block and of its surroundings, as in the fields of a `Scanner`.
    start_met
        The first of the block's `BLOCK_S` seconds.
    boxcars
        The boxcars that will be tried, all with the same `bins_per_s`.
    signal_hz
        The count rates of each template (AT in the paper's Eq. 1), (templates, groups).

    Returns
    -------
    Series
        The block's data. While a detector is off, it is treated as having recorded exactly its background.
    """
    detector, bins_per_s = recording.groups.detector, boxcars[0].bins_per_s
    rate_hz, inverse_exposure_hz = _rates_hz(background, start_met, boxcars)
    is_on, has_estimate = _is_on(recording, start_met, boxcars)[..., detector], rate_hz > 0
    # This is each group's mean background in the block, and zero for a detector that is off throughout.
    steady_hz = rate_hz.sum((0, 1)) / np.maximum(has_estimate.sum((0, 1), dtype="f4"), 1) * is_on.any((0, 1))
    weights = filter_weights(np.asarray(signal_hz, "f4"), steady_hz)
    # Where a detector has no background estimate in a second, use the block's mean rate and its largest error.
    rate_hz = np.where(has_estimate & is_on, rate_hz, steady_hz)
    inverse_exposure_hz = inverse_exposure_hz[..., detector]
    inverse_exposure_hz = np.where(has_estimate, inverse_exposure_hz, inverse_exposure_hz.max((0, 1)))

    margin = margin_bins(boxcars)
    edges = start_met * bins_per_s + np.arange(-margin, BLOCK_S * bins_per_s + margin + 1)
    totals = _totals(recording, photons, edges, bins_per_s, weights, steady_hz)
    return Series(totals, steady_hz, weights, rate_hz, rate_hz * is_on, inverse_exposure_hz)
