"""Divide binned counts into Bayesian blocks, intervals of constant rate (Scargle et al. 2013).

Astropy finds the same blocks, but is several times slower.
"""

import numpy as np
from scipy.special import chdtrc, chdtri

from magnetrawl.kernels import compiled


@compiled
def _last_starts(edges: np.ndarray, cumulative: np.ndarray, penalty: float) -> np.ndarray:
    """For each n, find the first bin of the last block in the best partition of the first n bins.

    `cumulative` contains the counts before each edge, (bins + 1, bands).
    """
    best, last_start = np.zeros(len(edges)), np.zeros(len(edges), np.int64)
    for stop in range(1, len(edges)):
        best[stop] = -np.inf
        for start in range(stop):
            fitness = 0.0
            for band in range(cumulative.shape[1]):
                counts = cumulative[stop, band] - cumulative[start, band]
                fitness += counts * np.log(counts / (edges[stop] - edges[start])) if counts > 0 else 0.0
            total = best[start] + fitness - penalty
            if total > best[stop]:
                best[stop], last_start[stop] = total, start
    return last_start


def block_starts(centres: np.ndarray, counts: np.ndarray, false_alarm_probability: float) -> np.ndarray:
    """Return the index of each block's first bin, given the bins' increasing centres and their counts."""
    edges = np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])
    return starts_of_blocks(edges, counts[:, None], false_alarm_probability)


def starts_of_blocks(edges: np.ndarray, counts: np.ndarray, false_alarm_probability: float) -> np.ndarray:
    """Return the index of each block's first bin, for bins of any widths between these increasing edges.

    `counts` is (bins, bands). All energy bands have the same change points, but a block has a separate rate in each.
    """
    # The penalty for each change point is Eq. 21 of Scargle et al., as corrected in their erratum.
    penalty = 4 - np.log(73.53 * false_alarm_probability * len(counts) ** -0.478)
    if (bands := counts.shape[1]) > 1:
        # In pure noise, a change point raises the log likelihood by half a χ² with one degree of freedom per band.
        # The penalty is raised so that noise exceeds it as rarely as with one band.
        penalty = chdtri(bands, chdtrc(1, 2 * max(penalty, 0))) / 2
    cumulative = np.vstack([np.zeros(bands), np.cumsum(counts, axis=0)])
    # Walk back from the end of the data, from each block's first bin to that of the block before it.
    last_start, starts = _last_starts(edges, cumulative, penalty), [len(counts)]
    while starts[-1]:
        starts.append(last_start[starts[-1]])
    return np.array(starts[:0:-1])
