"""`fold` for one spectrum from one direction, straight from the database.

In all 128 channels a `Response` takes 450 MB. Here the nodes are summed first, and only their sum is rebinned.
"""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.gbm._database import Database
from magnetrawl.gbm._detectors import BGO, DETECTORS
from magnetrawl.gbm._mesh import Mesh
from magnetrawl.gbm._rebinning import fill_channels
from magnetrawl.gbm._scattering import as_series, geometry, light_in_cells, to_table_energies
from magnetrawl.kernels import jitted
from magnetrawl.spectra import PHOTON_ENERGIES_KEV


@jitted()
def _arriving(
    mesh: Mesh, series: list[jax.Array], incident: jax.Array, direction: jax.Array, earth: jax.Array
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The nodes around the source, their weights, and the scattered photons, (kinds, energies, nodes)."""
    angles = geometry(mesh, direction[None], earth)
    by_kind = []
    for kind in range(len(series)):
        light = light_in_cells(series[kind], incident[kind, None], angles)[:, 0]
        by_kind.append(jax.ops.segment_sum(light, angles.cell_nodes.ravel(), len(mesh.nodes)).T)
    return *mesh.locate(direction), jnp.stack(by_kind)


class BurstResponse:
    """The counts of a single burst, in the detectors that have these channel edges."""

    def __init__(self, database: Database, edges_kev: Mapping[str, np.ndarray]) -> None:
        self._database, self._mesh = database, Mesh.over(database.directions)
        self._edges_kev = {name: np.asarray(edges_kev[name], float) for name in DETECTORS if name in edges_kev}
        self._series = [jax.device_put(np.ascontiguousarray(as_series(table))) for table in database.scattering]
        self._to_table = np.array([to_table_energies(grid, PHOTON_ENERGIES_KEV) for grid in database.photon_kev])

    def _in_channels(self, detector: str, area_cm2: np.ndarray, energies_kev: np.ndarray) -> np.ndarray:
        """From (the database's energies, 1, bins) to (energies, channels)."""
        edges_kev = self._edges_kev[detector]
        out_cm2 = np.empty((len(energies_kev), 1, len(edges_kev) - 1), "f4")
        fill_channels(out_cm2, self._database, int(detector in BGO), area_cm2, edges_kev, energies_kev)
        return out_cm2[:, 0]

    def counts(self, photons: np.ndarray, direction: np.ndarray, earth: np.ndarray) -> np.ndarray:
        """In the channels of all detectors side by side, for photons per cm² in each energy bin."""
        arriving = _arriving(self._mesh, self._series, photons @ self._to_table, direction, earth)
        corners, weights, scattered = jax.device_get(arriving)
        counts = []
        for detector in self._edges_kev:
            kind, area_cm2 = int(detector in BGO), self._database.area_cm2[DETECTORS.index(detector)]
            direct_cm2 = self._in_channels(detector, weights[None] @ area_cm2[:, corners], PHOTON_ENERGIES_KEV)
            from_earth = self._in_channels(
                detector, scattered[kind, :, None] @ area_cm2, self._database.photon_kev[kind]
            )
            counts.append(photons @ direct_cm2 + from_earth.sum(0))
        return np.concatenate(counts)
