"""From the database's photon energies and measured bins to those that are asked for."""

import numpy as np

from magnetrawl.gbm._database import Database
from magnetrawl.kernels import compiled


def grid_places(grid_kev: np.ndarray, energies_kev: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The grid point below each energy, and the way from it to the next in log energy."""
    place = np.interp(np.log(energies_kev), np.log(grid_kev), np.arange(len(grid_kev)))
    below = np.minimum(place.astype(int), len(grid_kev) - 2)
    return below, place - below


@compiled
def _rebin(
    out_cm2: np.ndarray,
    area_cm2: np.ndarray,
    below: np.ndarray,
    way: np.ndarray,
    bins_kev: np.ndarray,
    edges_kev: np.ndarray,
) -> None:
    """Share each energy's measured bins out among the channels that they overlap. Most pairs do not overlap at all."""
    nodes = area_cm2.shape[1]
    in_bin_cm2, by_channel_cm2 = np.empty(nodes, np.float32), np.empty((len(edges_kev) - 1, nodes), np.float32)
    for energy in range(len(bins_kev)):
        by_channel_cm2[:] = 0
        lower, upper, of_upper = area_cm2[below[energy]], area_cm2[below[energy] + 1], np.float32(way[energy])
        for measured in range(bins_kev.shape[1] - 1):
            low_kev, high_kev = bins_kev[energy, measured], bins_kev[energy, measured + 1]
            first, stop = np.searchsorted(edges_kev[1:], low_kev), np.searchsorted(edges_kev[:-1], high_kev)
            if first < stop:
                for node in range(nodes):
                    in_bin_cm2[node] = lower[node, measured] + of_upper * (
                        upper[node, measured] - lower[node, measured]
                    )
            for channel in range(first, stop):
                overlap_kev = min(high_kev, edges_kev[channel + 1]) - max(low_kev, edges_kev[channel])
                share, own_cm2 = np.float32(overlap_kev / (high_kev - low_kev)), by_channel_cm2[channel]
                for node in range(nodes):
                    own_cm2[node] += share * in_bin_cm2[node]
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
    """From an area in the database's (energies, nodes, bins) to these (energies, nodes, channels)."""
    grid_kev = database.photon_kev[kind]
    below, way = grid_places(grid_kev, energies_kev)
    # Interpolating bin edges as fractions of the photon energy moves the photopeak along, rather than doubling it.
    fractions = database.measured_edges_kev[kind] / grid_kev[:, None]
    bins_kev = energies_kev[:, None] * (fractions[below] + way[:, None] * np.diff(fractions, axis=0)[below])
    _rebin(out_cm2, area_cm2, below, way, bins_kev, edges_kev)
    out_cm2[energies_kev < grid_kev[0]] = 0
