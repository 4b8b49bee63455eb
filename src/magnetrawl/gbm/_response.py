"""Counts from photons (paper Eq. 3): the direct response plus what the Earth's atmosphere scatters back.

Directions are unit vectors in the spacecraft frame. The Earth is treated as transparent to the direct part, so that
terrestrial flashes can be located on its disk; callers decide what is occulted.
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
from magnetrawl.gbm._scattering import Geometry, as_series, geometry, light_in_cells, to_table_energies
from magnetrawl.kernels import jitted
from magnetrawl.spectra import PHOTON_ENERGIES_KEV

_ALIGNMENT = 64


class _Kind(NamedTuple):
    """The response of all detectors of one kind, with their channels side by side."""

    direct_cm2: jax.Array
    """(photon energies, nodes, channels)."""
    to_table_energies: jax.Array
    """(photon energies, incident energies)."""
    scattering: jax.Array
    """The table `as_series`."""
    scattered_cm2: jax.Array
    """The direct response at the scattered energies, (nodes, scattered energies, channels)."""


class Response(NamedTuple):
    """Effective areas in cm² for some channel edges, as `fold` takes them."""

    mesh: Mesh
    kinds: tuple[_Kind, ...]


def _aligned(*shape: int) -> np.ndarray:
    """An empty array that JAX can take over without a copy."""
    spare = np.empty(math.prod(shape) + _ALIGNMENT, "f4")
    first = -spare.ctypes.data % _ALIGNMENT // spare.itemsize
    return spare[first : first + math.prod(shape)].reshape(shape)


def _build_kind(database: Database, kind: int, edges_kev: Mapping[str, np.ndarray], energies_kev: np.ndarray) -> _Kind:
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
    """The response of some detectors in channels with these edges. Channels are joined in the order of `DETECTORS`."""
    kinds = [{name: np.asarray(edges_kev[name], float) for name in names if name in edges_kev} for names in (NAI, BGO)]
    return Response(
        Mesh.over(database.directions),
        tuple(_build_kind(database, kind, edges, energies_kev) for kind, edges in enumerate(kinds) if edges),
    )


def in_basis(response: Response, photons: np.ndarray) -> Response:
    """The response to sums of these spectra, which it then takes by their coefficients, in place of photons."""

    def folded(by_energy: jax.Array) -> jax.Array:
        return jax.device_put(np.tensordot(photons, np.asarray(by_energy), 1))

    kinds = (
        kind._replace(direct_cm2=folded(kind.direct_cm2), to_table_energies=folded(kind.to_table_energies))
        for kind in response.kinds
    )
    return Response(response.mesh, tuple(kinds))


def _direct(kind: _Kind, mesh: Mesh, photons: jax.Array, directions: jax.Array) -> jax.Array:
    """(directions, spectra, channels). For a few directions, only the nodes around them are folded."""
    if 3 * len(directions) >= len(mesh.nodes):
        return mesh.interpolate(jnp.einsum("se,enc->nsc", photons, kind.direct_cm2), directions)
    corners, weights = mesh.locate(directions)
    # To gather the nodes all at once, XLA would turn the whole table around.
    at_corners = jax.lax.map(
        lambda node: photons @ jax.lax.dynamic_index_in_dim(kind.direct_cm2, node, 1, False), corners.ravel()
    )
    return jnp.einsum("dksc,dk->dsc", at_corners.reshape(*corners.shape, *at_corners.shape[1:]), weights)


def _scattered_from_one(kind: _Kind, incident: jax.Array, angles: Geometry) -> jax.Array:
    """For one source it is far less work to find the light in each cell first, (spectra, channels)."""
    light = light_in_cells(kind.scattering, incident, angles)

    def add_cell(counts: jax.Array, cell: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
        return counts + cell[0] @ kind.scattered_cm2[cell[1]], None

    # Gathering all cells' responses at once would copy half the table.
    cells = light, angles.cell_nodes.ravel()
    return jax.lax.scan(add_cell, jnp.zeros((len(incident), kind.scattered_cm2.shape[-1]), light.dtype), cells)[0]


def _scattered(kind: _Kind, photons: jax.Array, angles: Geometry) -> jax.Array:
    """Counts from photons that the atmosphere scatters, (directions, spectra, channels).

    Turning the source about the Earth's centre turns the pattern of scattered light with it. So the sum over cells is
    a convolution in azimuth, and one Fourier series serves every direction.
    """
    incident = photons @ kind.to_table_energies
    if len(angles.source_waves) == 1:
        return _scattered_from_one(kind, incident, angles)[None]
    area_series = jnp.einsum("pmw,ptec->mwtec", angles.cell_waves, kind.scattered_cm2[angles.cell_nodes])
    count_series = jnp.einsum("smzte,mwtec->mwzsc", jnp.tensordot(incident, kind.scattering, 1), area_series)
    return jnp.tensordot(angles.source_waves, count_series, 3)


@jitted()
def fold(response: Response, photons: jax.Array, directions: jax.Array, earth: jax.Array) -> jax.Array:
    """Counts in every channel, (directions, spectra, channels).

    Parameters
    ----------
    photons
        Photons per cm² in each energy bin, (spectra, energies).
    directions
        Toward the source, (directions, 3).
    earth
        Toward the Earth's centre, (3,).
    """
    angles = geometry(response.mesh, directions, earth)
    return jnp.concatenate(
        [
            _direct(kind, response.mesh, photons, directions) + _scattered(kind, photons, angles)
            for kind in response.kinds
        ],
        axis=-1,
    )
