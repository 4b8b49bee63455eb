"""Bayesian blocks of counts (Scargle et al. 2013). Astropy's are the same, but several times slower."""

import numpy as np
from scipy.special import chdtrc, chdtri

from magnetrawl.kernels import compiled


@compiled
def _last_starts(edges: np.ndarray, so_far: np.ndarray, penalty: float) -> np.ndarray:
    """For each number of leading bins, where the last block of their best partition starts."""
    best, last_start = np.zeros(len(edges)), np.zeros(len(edges), np.int64)
    for stop in range(1, len(edges)):
        best[stop] = -np.inf
        for start in range(stop):
            fitness = 0.0
            for band in range(so_far.shape[1]):
                counts = so_far[stop, band] - so_far[start, band]
                fitness += counts * np.log(counts / (edges[stop] - edges[start])) if counts > 0 else 0.0
            total = best[start] + fitness - penalty
            if total > best[stop]:
                best[stop], last_start[stop] = total, start
    return last_start


def block_starts(centres: np.ndarray, counts: np.ndarray, false_alarm_probability: float) -> np.ndarray:
    """The first bin of each block, for bins with these rising centres."""
    edges = np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])
    return starts_of_blocks(edges, counts[:, None], false_alarm_probability)


def starts_of_blocks(edges: np.ndarray, counts: np.ndarray, false_alarm_probability: float) -> np.ndarray:
    """The first bin of each block, for bins of any widths between these rising edges.

    `counts` is (bins, bands). The bands share their change points, and a block has a rate of its own in each.
    """
    # Their Eq. 21, with its erratum.
    penalty = 4 - np.log(73.53 * false_alarm_probability * len(counts) ** -0.478)
    if (bands := counts.shape[1]) > 1:
        # Noise gains half a χ² from a change point, with one degree of freedom for each band.
        penalty = chdtri(bands, chdtrc(1, 2 * max(penalty, 0))) / 2
    so_far = np.vstack([np.zeros(bands), np.cumsum(counts, axis=0)])
    last_start, starts = _last_starts(edges, so_far, penalty), [len(counts)]
    while starts[-1]:
        starts.append(last_start[starts[-1]])
    return np.array(starts[:0:-1])
