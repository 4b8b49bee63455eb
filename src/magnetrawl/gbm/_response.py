"""Fold photon spectra through GBM's response to get the expected counts (paper Eq. 3).

The counts come from photons that arrive directly and from photons that the Earth's atmosphere scatters back. Directions
are unit vectors in the spacecraft frame. The Earth is treated as transparent to the direct photons, so that terrestrial
gamma-ray flashes can be localized on its disk. The caller decides which directions are occulted.

A node is one of the source directions at which the response was simulated, and the mesh joins the nodes into triangles.
The scattering table gives the photons that arrive from each cell of a grid of directions toward the Earth. XLA is the
compiler behind JAX.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.gbm._database import Database
from magnetrawl.gbm._detectors import BGO, DETECTORS, NAI
from magnetrawl.gbm._mesh import Mesh
from magnetrawl.gbm._rebinning import fill_channels
from magnetrawl.gbm._scattering import Geometry, as_series, geometry, scattered_photons, to_table_energies
from magnetrawl.kernels import jitted
from magnetrawl.spectra import PHOTON_ENERGIES_KEV

_ALIGNMENT = 64
"""JAX uses an array without copying it only if its address is a multiple of this many bytes."""


class _Kind(NamedTuple):
    """The response of all detectors of one kind, NaI or BGO, with their channels concatenated."""

    direct_cm2: jax.Array
    """The effective area for direct photons, (photon energies, nodes, channels)."""
    to_table_energies: jax.Array
    """The weights that interpolate photons onto the scattering table, (photon energies, incident energies)."""
    scattering: jax.Array
    """The scattering table as a cosine series in azimuth, from `as_series`."""
    scattered_cm2: jax.Array
    """The direct response at the scattered energies, (nodes, scattered energies, channels)."""


class Response(NamedTuple):
    """The effective areas of some detectors for given channel edges. `build_response` makes it, and `fold` uses it."""

    mesh: Mesh
    """The source directions at which the areas are tabulated."""
    kinds: tuple[_Kind, ...]
    """The areas of the NaI detectors and then of the BGO detectors. A kind without detectors is left out."""


def _aligned(*shape: int) -> np.ndarray:
    """Allocate a float32 array whose memory is aligned so that JAX can use it without making a copy."""
    buffer = np.empty(math.prod(shape) + _ALIGNMENT, "f4")
    first = -buffer.ctypes.data % _ALIGNMENT // buffer.itemsize
    return buffer[first : first + math.prod(shape)].reshape(shape)


def _build_kind(database: Database, kind: int, edges_kev: Mapping[str, np.ndarray], energies_kev: np.ndarray) -> _Kind:
    """Build the response of the NaI detectors (`kind` 0) or of the BGO detectors (`kind` 1)."""
    grid_kev = database.photon_kev[kind]
    bounds = np.cumsum([0, *(len(edges) - 1 for edges in edges_kev.values())])
    direct_cm2 = _aligned(len(energies_kev), len(database.directions), bounds[-1])
    scattered_cm2 = _aligned(len(database.directions), len(grid_kev), bounds[-1])
    for (detector, edges), (first, stop) in zip(edges_kev.items(), pairwise(bounds), strict=True):
        area_cm2 = database.area_cm2[DETECTORS.index(detector)]
        fill_channels(direct_cm2[..., first:stop], database, kind, area_cm2, edges, energies_kev)
        fill_channels(scattered_cm2[..., first:stop].swapaxes(0, 1), database, kind, area_cm2, edges, grid_kev)
    arrays = direct_cm2, to_table_energies(grid_kev, energies_kev), as_series(database.scattering[kind]), scattered_cm2
    return _Kind(*(jax.device_put(np.ascontiguousarray(array, "f4")) for array in arrays))


def build_response(
    database: Database, edges_kev: Mapping[str, np.ndarray], energies_kev: np.ndarray = PHOTON_ENERGIES_KEV
) -> Response:
    """Build the response of some detectors from the database.

    Parameters
    ----------
    database
        The response database.
    edges_kev
        The edges of the channels or channel groups of each detector to include, by name.
    energies_kev
        The photon energies at which spectra will be given.

    Returns
    -------
    Response
        The response, with the detectors' channels concatenated in the order of `DETECTORS`.
    """
    kinds = [{name: np.asarray(edges_kev[name], float) for name in names if name in edges_kev} for names in (NAI, BGO)]
    return Response(
        Mesh.over(database.directions),
        tuple(_build_kind(database, kind, edges, energies_kev) for kind, edges in enumerate(kinds) if edges),
    )


def in_basis(response: Response, photons: np.ndarray) -> Response:
    """Fold a response with a few basis spectra in advance, which makes later calls of `fold` faster.

    Parameters
    ----------
    response
        A response from `build_response`.
    photons
        The basis spectra, as photons per cm² in each energy bin, (spectra, energies).

    Returns
    -------
    Response
        A response for which `fold` takes the coefficients of the basis spectra in place of photons.
    """

    def folded(by_energy: jax.Array) -> jax.Array:
        return jax.device_put(np.tensordot(photons, np.asarray(by_energy), 1))

    kinds = (
        kind._replace(direct_cm2=folded(kind.direct_cm2), to_table_energies=folded(kind.to_table_energies))
        for kind in response.kinds
    )
    return Response(response.mesh, tuple(kinds))


def _direct(kind: _Kind, mesh: Mesh, photons: jax.Array, directions: jax.Array) -> jax.Array:
    """Return the counts from direct photons, (directions, spectra, channels).

    If there are few directions, only the nodes around them are folded.
    """
    # Each direction needs three nodes, so from here on it is cheaper to fold all nodes once.
    if 3 * len(directions) >= len(mesh.nodes):
        return mesh.interpolate(jnp.einsum("se,enc->nsc", photons, kind.direct_cm2), directions)
    corners, weights = mesh.locate(directions)
    # Looping over the nodes keeps XLA from transposing the whole table.
    at_corners = jax.lax.map(
        lambda node: photons @ jax.lax.dynamic_index_in_dim(kind.direct_cm2, node, 1, False), corners.ravel()
    )
    return jnp.einsum("dksc,dk->dsc", at_corners.reshape(*corners.shape, *at_corners.shape[1:]), weights)


def _scattered_from_one(kind: _Kind, incident: jax.Array, angles: Geometry) -> jax.Array:
    """Return the counts from one source's scattered photons, (spectra, channels).

    For a single source, summing over the grid cells directly is much faster than the Fourier series of `_scattered`.
    """
    scattered = scattered_photons(kind.scattering, incident, angles)

    def add_cell(counts: jax.Array, cell: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
        return counts + cell[0] @ kind.scattered_cm2[cell[1]], None

    # Selecting the responses of all grid cells at once would copy half the table.
    # Each cell's photons use the response of the node nearest to that cell (`cell_nodes`).
    cells = scattered, angles.cell_nodes.ravel()
    return jax.lax.scan(add_cell, jnp.zeros((len(incident), kind.scattered_cm2.shape[-1]), scattered.dtype), cells)[0]


def _scattered(kind: _Kind, photons: jax.Array, angles: Geometry) -> jax.Array:
    """Return the counts from photons that the atmosphere scatters, (directions, spectra, channels).

    Rotating the source about the Earth's centre rotates the pattern of scattered photons with it. The sum over the grid
    cells is therefore a convolution in azimuth, and one Fourier series serves every source direction.
    """
    incident = photons @ kind.to_table_energies
    if len(angles.source_waves) == 1:
        return _scattered_from_one(kind, incident, angles)[None]
    # The "waves" are the cosine and sine (w) of each harmonic (m) of the cells' and the sources' azimuths. The other
    # axes are a cell's azimuth (p) and angle from the Earth's centre (t), the scattered energy (e), the channel (c),
    # the spectrum (s) and the source's zenith angle (z).
    area_series = jnp.einsum("pmw,ptec->mwtec", angles.cell_waves, kind.scattered_cm2[angles.cell_nodes])
    count_series = jnp.einsum("smzte,mwtec->mwzsc", jnp.tensordot(incident, kind.scattering, 1), area_series)
    return jnp.tensordot(angles.source_waves, count_series, 3)


@jitted()
def fold(response: Response, photons: jax.Array, directions: jax.Array, earth: jax.Array) -> jax.Array:
    """Compute the expected counts of some spectra from some directions (paper Eq. 3).

    Parameters
    ----------
    response
        The detectors' response.
    photons
        The photons per cm² in each energy bin, (spectra, energies).
    directions
        Unit vectors toward the source, in the spacecraft frame, (directions, 3).
    earth
        The unit vector toward the Earth's centre, in the spacecraft frame, (3,).

    Returns
    -------
    jax.Array
        The counts, (directions, spectra, channels).
    """
    angles = geometry(response.mesh, directions, earth)
    return jnp.concatenate(
        [
            _direct(kind, response.mesh, photons, directions) + _scattered(kind, photons, angles)
            for kind in response.kinds
        ],
        axis=-1,
    )
