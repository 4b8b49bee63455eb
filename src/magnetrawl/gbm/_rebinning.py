"""Rebin the database's effective areas to the requested photon energies and energy channels.

The database is the GBM team's simulated response. It gives the area for each photon energy, node (simulated source
direction) and bin of measured energy. `kind` is 0 for NaI detectors and 1 for BGO detectors.
"""

import numpy as np

from magnetrawl.gbm._database import Database
from magnetrawl.kernels import compiled


def grid_positions(grid_kev: np.ndarray, energies_kev: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index of the grid point below each energy, and the fractional distance to the next in log energy."""
    position = np.interp(np.log(energies_kev), np.log(grid_kev), np.arange(len(grid_kev)))
    below = np.minimum(position.astype(int), len(grid_kev) - 2)
    return below, position - below


@compiled
def _rebin(
    out_cm2: np.ndarray,
    area_cm2: np.ndarray,
    below: np.ndarray,
    fraction: np.ndarray,
    bins_kev: np.ndarray,
    edges_kev: np.ndarray,
) -> None:
    """Interpolate the areas to each photon energy, and divide each measured bin among the channels that it overlaps.

    Most pairs of a bin and a channel do not overlap, so this loop is faster than a matrix product.
    """
    nodes = area_cm2.shape[1]
    in_bin_cm2, by_channel_cm2 = np.empty(nodes, np.float32), np.empty((len(edges_kev) - 1, nodes), np.float32)
    for energy in range(len(bins_kev)):
        by_channel_cm2[:] = 0
        lower, upper, upper_weight = area_cm2[below[energy]], area_cm2[below[energy] + 1], np.float32(fraction[energy])
        for measured in range(bins_kev.shape[1] - 1):
            low_kev, high_kev = bins_kev[energy, measured], bins_kev[energy, measured + 1]
            first, stop = np.searchsorted(edges_kev[1:], low_kev), np.searchsorted(edges_kev[:-1], high_kev)
            if first < stop:
                for node in range(nodes):
                    in_bin_cm2[node] = lower[node, measured] + upper_weight * (
                        upper[node, measured] - lower[node, measured]
                    )
            for channel in range(first, stop):
                overlap_kev = min(high_kev, edges_kev[channel + 1]) - max(low_kev, edges_kev[channel])
                overlap_fraction, own_cm2 = np.float32(overlap_kev / (high_kev - low_kev)), by_channel_cm2[channel]
                for node in range(nodes):
                    own_cm2[node] += overlap_fraction * in_bin_cm2[node]
        for node in range(nodes):
            for channel in range(len(by_channel_cm2)):
                out_cm2[energy, node, channel] = by_channel_cm2[channel, node]


def fill_channels(
    out_cm2: np.ndarray,
    database: Database,
    kind: int,
    area_cm2: np.ndarray,
    edges_kev: np.ndarray,
    energies_kev: np.ndarray,
) -> None:
    """Rebin an area from the database's (energies, nodes, bins) into `out_cm2`, (`energies_kev`, nodes, channels)."""
    grid_kev = database.photon_kev[kind]
    below, fraction = grid_positions(grid_kev, energies_kev)
    # The bin edges are interpolated as fractions of the photon energy. This moves the photopeak to the right energy,
    # whereas fixed edges would give two peaks.
    relative_edges = database.measured_edges_kev[kind] / grid_kev[:, None]
    bins_kev = energies_kev[:, None] * (
        relative_edges[below] + fraction[:, None] * np.diff(relative_edges, axis=0)[below]
    )
    _rebin(out_cm2, area_cm2, below, fraction, bins_kev, edges_kev)
    out_cm2[energies_kev < grid_kev[0]] = 0
