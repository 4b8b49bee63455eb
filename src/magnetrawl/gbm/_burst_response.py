"""Compute the counts of one burst in all 128 channels directly from the response database.

The result is that of `fold` for one spectrum and one direction, but a `Response` in all 128 channels would take 450 MB.
Here the effective areas are first summed over the nodes of the mesh, and only that sum is rebinned to the channels.

`fold` is the general function that turns photon spectra into expected counts. A node is one of the source directions at
which the response was simulated, and the mesh joins the nodes into triangles. The two "kinds" of detector are NaI and
BGO. Scattered photons are those that reach GBM from the Earth's atmosphere.
"""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.gbm._database import Database
from magnetrawl.gbm._detectors import BGO, DETECTORS
from magnetrawl.gbm._mesh import Mesh
from magnetrawl.gbm._rebinning import fill_channels
from magnetrawl.gbm._scattering import as_series, geometry, scattered_photons, to_table_energies
from magnetrawl.kernels import jitted
from magnetrawl.spectra import PHOTON_ENERGIES_KEV


@jitted()
def _arriving_photons(
    mesh: Mesh, series: list[jax.Array], incident: jax.Array, direction: jax.Array, earth: jax.Array
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Return the three nodes around the source, their weights, and the scattered photons, (kinds, energies, nodes)."""
    # The scattered photons arrive from a grid of directions (cells). Each cell's are added to its nearest node.
    angles = geometry(mesh, direction[None], earth)
    by_kind = []
    for kind in range(len(series)):
        scattered = scattered_photons(series[kind], incident[kind, None], angles)[:, 0]
        by_kind.append(jax.ops.segment_sum(scattered, angles.cell_nodes.ravel(), len(mesh.nodes)).T)
    return *mesh.locate(direction), jnp.stack(by_kind)


class BurstResponse:
    """The response of some detectors to one burst at a time, for simulations.

    Parameters
    ----------
    database
        The response database.
    edges_kev
        The channel edges of each detector to include, by name.
    """

    def __init__(self, database: Database, edges_kev: Mapping[str, np.ndarray]) -> None:
        self._database, self._mesh = database, Mesh.over(database.directions)
        self._edges_kev = {name: np.asarray(edges_kev[name], float) for name in DETECTORS if name in edges_kev}
        # `_series` has each kind's table of scattered photons as a cosine series in azimuth. `_to_table` interpolates a
        # spectrum onto the incident energies of those tables.
        self._series = [jax.device_put(np.ascontiguousarray(as_series(table))) for table in database.scattering]
        self._to_table = np.array([to_table_energies(grid, PHOTON_ENERGIES_KEV) for grid in database.photon_kev])

    def _in_channels(self, detector: str, area_cm2: np.ndarray, energies_kev: np.ndarray) -> np.ndarray:
        """Rebin an effective area from the database's (energies, 1, bins) to (`energies_kev`, channels)."""
        edges_kev = self._edges_kev[detector]
        out_cm2 = np.empty((len(energies_kev), 1, len(edges_kev) - 1), "f4")
        fill_channels(out_cm2, self._database, int(detector in BGO), area_cm2, edges_kev, energies_kev)
        return out_cm2[:, 0]

    def counts(self, photons: np.ndarray, direction: np.ndarray, earth: np.ndarray) -> np.ndarray:
        """Return the expected counts in the channels of all detectors, concatenated in the order of `DETECTORS`.

        `photons` is the number per cm² in each energy bin. `direction` and `earth` are unit vectors toward the source
        and the Earth's centre, in the spacecraft frame.
        """
        arriving = _arriving_photons(self._mesh, self._series, photons @ self._to_table, direction, earth)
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
