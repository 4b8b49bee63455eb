"""`fold` at the nodes of the mesh, for one Earth after another. All that does not depend on the Earth is done once."""

import numpy as np

from magnetrawl.gbm._response import Response
from magnetrawl.gbm._scattering import geometry


class NodeResponse:
    """For a response that `in_basis` has brought to a few spectra."""

    def __init__(self, response: Response) -> None:
        self._mesh = response.mesh
        self.direct_cm2 = np.concatenate([kind.direct_cm2 for kind in response.kinds], axis=-1).swapaxes(0, 1)
        """(nodes, spectra, channels)."""
        self._kinds = []
        for kind in response.kinds:
            light = np.tensordot(np.asarray(kind.to_table_energies), np.asarray(kind.scattering), 1)
            spectra, harmonics, zenith_angles = light.shape[:3]
            is_lit = light.any((0, 1, 2, 3))
            by_harmonic = light[..., is_lit].transpose(1, 2, 0, 3, 4).reshape(harmonics, 1, zenith_angles * spectra, -1)
            self._kinds.append((by_harmonic, np.asarray(kind.scattered_cm2).compress(is_lit, axis=1)))

    def scattered(self, earth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Two factors, (nodes, terms) and (terms, spectra, channels), whose product is to be added to `direct_cm2`."""
        cell_nodes, cell_waves, source_waves = map(np.asarray, geometry(self._mesh, self._mesh.nodes, earth))
        series = []
        for light, scattered_cm2 in self._kinds:
            channels = scattered_cm2.shape[-1]
            area_series = np.tensordot(cell_waves, scattered_cm2[cell_nodes], (0, 0))
            count_series = light @ area_series.reshape(*cell_waves.shape[1:], -1, channels)
            series.append(count_series.reshape(-1, self.direct_cm2.shape[1], channels))
        return source_waves.reshape(len(source_waves), -1), np.concatenate(series, axis=-1)
