"""Compute the result of `fold` at the nodes of the response mesh, efficiently for many directions of the Earth.

The localization needs this for every trigger, so everything that does not depend on the Earth is computed only once.

`fold` turns photon spectra into expected counts, including those of photons that the atmosphere scatters back. A node
is one of the source directions at which the response was simulated, and the mesh joins the nodes into triangles.
"""

import numpy as np

from magnetrawl.gbm._response import Response
from magnetrawl.gbm._scattering import geometry


class NodeResponse:
    """The response to a few spectra, for a source at each node of the mesh.

    Parameters
    ----------
    response
        A response that `in_basis` has already folded with the spectra.
    """

    def __init__(self, response: Response) -> None:
        self._mesh = response.mesh
        self.direct_cm2 = np.concatenate([kind.direct_cm2 for kind in response.kinds], axis=-1).swapaxes(0, 1)
        """The effective area for photons that arrive directly, (nodes, spectra, channels)."""
        self._kinds = []
        for kind in response.kinds:
            # These are the scattered photons of each spectrum, (spectra, harmonics of the azimuth, source's zenith
            # angles, angles from the Earth's centre, scattered energies). Energies without any photons are dropped for
            # speed.
            scattered = np.tensordot(np.asarray(kind.to_table_energies), np.asarray(kind.scattering), 1)
            spectra, harmonics, zenith_angles = scattered.shape[:3]
            has_photons = scattered.any((0, 1, 2, 3))
            by_harmonic = (
                scattered[..., has_photons].transpose(1, 2, 0, 3, 4).reshape(harmonics, 1, zenith_angles * spectra, -1)
            )
            self._kinds.append((by_harmonic, np.asarray(kind.scattered_cm2).compress(has_photons, axis=1)))

    def scattered(self, earth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the effective area for scattered photons, given the direction of the Earth in the spacecraft frame.

        The area is returned as two factors, of shapes (nodes, terms) and (terms, spectra, channels). Their product,
        added to `direct_cm2`, is the total response.
        """
        # The sum over the directions of the scattered photons is a Fourier series in azimuth. Those directions form
        # a grid of cells, and `cell_nodes` has the node nearest to each. The "waves" are the cosine and sine of each
        # harmonic of the cells' and the sources' azimuths.
        cell_nodes, cell_waves, source_waves = map(np.asarray, geometry(self._mesh, self._mesh.nodes, earth))
        series = []
        for scattered, scattered_cm2 in self._kinds:
            channels = scattered_cm2.shape[-1]
            area_series = np.tensordot(cell_waves, scattered_cm2[cell_nodes], (0, 0))
            count_series = scattered @ area_series.reshape(*cell_waves.shape[1:], -1, channels)
            series.append(count_series.reshape(-1, self.direct_cm2.shape[1], channels))
        return source_waves.reshape(len(source_waves), -1), np.concatenate(series, axis=-1)
