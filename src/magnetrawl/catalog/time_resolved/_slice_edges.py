"""Choose the edges of a burst's time slices: the user's, or those of Bayesian blocks merged to a minimum SNR.

Bayesian blocks are intervals of constant rate. The window is the time interval of the whole burst's fit. The cut-out is
the data stored around the trigger, in which some times have only binned counts (stored bins) instead of individual
events.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from magnetrawl.catalog.counts import CountCurve, curve_in_band, excess_sigma
from magnetrawl.catalog.window import starts_of_blocks
from magnetrawl.config import Slices
from magnetrawl.errors import InputError
from magnetrawl.records import Cutout

_MAX_BINS = 2000
_SHORTEST_SLICE_S = 1e-5
_ROUNDING_S = 1e-6


def checked_edges(given: ArrayLike) -> np.ndarray:
    """Check the edges of slices that a user gave.

    Parameters
    ----------
    given
        Times in seconds from the burst's time.

    Returns
    -------
    numpy.ndarray
        The same times, (slices + 1,).

    Raises
    ------
    InputError
        Unless they are two or more finite times in seconds, each at least 10 µs after the one before.
    """
    # Converting an astropy quantity to an array would silently drop its unit.
    has_other_unit = str(getattr(given, "unit", "s")) != "s"
    try:
        edges_s = np.asarray(given, float)
    except (TypeError, ValueError):
        edges_s = np.empty(0)
    if has_other_unit or edges_s.ndim != 1 or len(edges_s) < 2 or not np.isfinite(edges_s).all():
        raise InputError("edges_s", f"is {given!r}: should be two or more times in seconds, such as [0, 0.1, 0.3]")
    if len(too_short := np.flatnonzero(np.diff(edges_s) < _SHORTEST_SLICE_S)):
        earlier_s, later_s = edges_s[too_short[0] : too_short[0] + 2]
        raise InputError(
            "edges_s", f"has {later_s:g} after {earlier_s:g}: each should exceed the last by 10 µs or more"
        )
    return edges_s


def shared_time_fraction(cutout: Cutout, start_s: float, stop_s: float) -> float:
    """Return the fraction of a slice that lies in stored time bins which extend beyond the slice.

    Only the counts of such a bin were stored, so its events are divided at random between the slice and its neighbour.
    """
    starts_s, stops_s = cutout.stored_bins_s.T
    inside_s = (np.minimum(stops_s, stop_s) - np.maximum(starts_s, start_s)).clip(min=0)
    is_cut = (starts_s < start_s - _ROUNDING_S) | (stops_s > stop_s + _ROUNDING_S)
    return float(inside_s[is_cut].sum() / (stop_s - start_s))


def _bin_edges_s(cutout: Cutout, window_s: tuple[float, float], min_bin_s: float) -> np.ndarray:
    """Return the edges of fine bins where individual events were stored, and of the stored bins elsewhere."""
    start_s, stop_s = window_s
    fine_s = np.linspace(start_s, stop_s, int(np.clip((stop_s - start_s) / min_bin_s, 1, _MAX_BINS)) + 1)
    stored_s = cutout.stored_bins_s
    is_stored = ((fine_s[:, None] > stored_s[:, 0]) & (fine_s[:, None] < stored_s[:, 1])).any(1)
    inner_s = np.union1d(fine_s[~is_stored], stored_s)
    # Drop the edges that nearly coincide with an end of the window or with the edge before them.
    inner_s = inner_s[(inner_s > start_s + _SHORTEST_SLICE_S) & (inner_s < stop_s - _SHORTEST_SLICE_S)]
    inner_s = inner_s[np.diff(inner_s, prepend=start_s) >= _SHORTEST_SLICE_S]
    return np.concatenate([[start_s], inner_s, [stop_s]])


def _blocks(curves: Sequence[CountCurve], false_alarm_probability: float) -> CountCurve:
    """Find the Bayesian blocks common to the light curves of several energy bands, and sum the counts in each."""
    edges_s, background = curves[0].edges_s, np.sum([curve.background for curve in curves], axis=0)
    live = np.flatnonzero(background > 0)
    counts, background = np.column_stack([curve.counts[live] for curve in curves]), background[live]
    # Time is measured in expected background counts, so that a data gap or a lost detector causes no change point.
    firsts = starts_of_blocks(np.append(0, np.cumsum(background)), counts, false_alarm_probability)
    edges_s = np.concatenate([edges_s[:1], edges_s[live[firsts[1:]]], edges_s[-1:]])
    return CountCurve(edges_s, np.add.reduceat(counts.sum(1), firsts), np.add.reduceat(background, firsts))


def _without_empty_ends(blocks: CountCurve, min_snr: float) -> CountCurve:
    """Drop the blocks below `min_snr` at the start and the end. If no block reaches `min_snr`, keep them all."""
    significant = np.flatnonzero(excess_sigma(blocks.counts, blocks.background) >= min_snr)
    if not len(significant):
        return blocks
    kept = slice(significant[0], significant[-1] + 1)
    return CountCurve(
        blocks.edges_s[significant[0] : significant[-1] + 2], blocks.counts[kept], blocks.background[kept]
    )


def merged(blocks: CountCurve, min_snr: float) -> CountCurve:
    """Merge the faintest block with the fainter of its neighbours, until all reach `min_snr` or only one is left."""
    while len(snr := excess_sigma(blocks.counts, blocks.background)) > 1 and snr.min() < min_snr:
        faintest = int(snr.argmin())
        before, _, after = np.pad(snr, 1, constant_values=np.inf)[faintest : faintest + 3]
        lost_edge = faintest if before < after else faintest + 1
        firsts = np.delete(np.arange(len(snr)), lost_edge)
        sums = (np.add.reduceat(values, firsts) for values in (blocks.counts, blocks.background))
        blocks = CountCurve(np.delete(blocks.edges_s, lost_edge), *sums)
    return blocks


def automatic_edges(
    cutout: Cutout, detectors: Sequence[str], window_s: tuple[float, float], settings: Slices, *, keeps_ends: bool
) -> np.ndarray:
    """Return the edges of a window's Bayesian blocks, merged to the minimum SNR.

    Blocks without emission at the start and the end are dropped, unless `keeps_ends` is set.
    """
    edges_s = _bin_edges_s(cutout, window_s, settings.min_bin_s)
    edges_kev = np.unique(np.clip([*settings.band_kev, *settings.band_splits_kev], *settings.band_kev))
    in_bands = (curve_in_band(cutout, detectors, edges_s, band_kev) for band_kev in pairwise(edges_kev))
    if not (curves := [curve for curve in in_bands if curve.background.any()]):
        raise InputError("slices.band_kev", f"holds no channel with data in {', '.join(detectors)}")
    blocks = _blocks(curves, settings.false_alarm_probability)
    return merged(blocks if keeps_ends else _without_empty_ends(blocks, settings.min_end_snr), settings.min_snr).edges_s
