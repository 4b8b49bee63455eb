"""Bayesian blocks of counts (Scargle et al. 2013). Astropy's are the same, but several times slower."""

import numpy as np

from magnetrawl.kernels import compiled


@compiled
def _last_starts(edges: np.ndarray, so_far: np.ndarray, penalty: float) -> np.ndarray:
    """For each number of leading bins, where the last block of their best partition starts."""
    best, last_start = np.zeros(len(edges)), np.zeros(len(edges), np.int64)
    for stop in range(1, len(edges)):
        best[stop] = -np.inf
        for start in range(stop):
            counts = so_far[stop] - so_far[start]
            fitness = counts * np.log(counts / (edges[stop] - edges[start])) if counts > 0 else 0.0
            total = best[start] + fitness - penalty
            if total > best[stop]:
                best[stop], last_start[stop] = total, start
    return last_start


def block_starts(centres: np.ndarray, counts: np.ndarray, false_alarm_probability: float) -> np.ndarray:
    """The first bin of each block, for bins with these rising centres."""
    edges = np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])
    # Their Eq. 21, with its erratum.
    penalty = 4 - np.log(73.53 * false_alarm_probability * len(centres) ** -0.478)
    last_start, starts = _last_starts(edges, np.append(0.0, np.cumsum(counts)), penalty), [len(centres)]
    while starts[-1]:
        starts.append(last_start[starts[-1]])
    return np.array(starts[:0:-1])
