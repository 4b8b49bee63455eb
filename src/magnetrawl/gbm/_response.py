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
from magnetrawl.kernels import compiled
from magnetrawl.spectra import PHOTON_ENERGIES_KEV

# The scattering table's grid: the source's zenith angle, and cells at angle θ from the Earth's centre and azimuth ±φ
# from the source.
_ZENITH_ANGLES = np.radians(np.arange(5.0, 120, 10))
_CELL_THETAS = np.radians(np.arange(5.0, 120, 10))
_TABLE_PHIS = np.radians(np.arange(165.0, 0, -30))
_CELL_PHIS = np.concatenate([_TABLE_PHIS, -_TABLE_PHIS])
_HARMONICS = np.arange(len(_TABLE_PHIS))
_ALIGNMENT = 64


class _Kind(NamedTuple):
    """The response of all detectors of one kind, with their channels side by side."""

    direct_cm2: jax.Array
    """(photon energies, nodes, channels)."""
    to_table_energies: jax.Array
    """Shares photons out among the scattering table's incident energies, (photon energies, incident energies)."""
    scattering: jax.Array
    """The table as a cosine series in φ, (incident energies, harmonics, zenith angles, θ, scattered energies)."""
    scattered_cm2: jax.Array
    """The direct response at the scattered energies, (nodes, scattered energies, channels)."""


class Response(NamedTuple):
    """Effective areas in cm² for some channel edges, as `fold` takes them."""

    mesh: Mesh
    kinds: tuple[_Kind, ...]


def _between(grid_kev: np.ndarray, energies_kev: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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


def _fill_direct(
    out_cm2: np.ndarray, database: Database, detector: str, edges_kev: np.ndarray, energies_kev: np.ndarray
) -> None:
    """One detector's effective area, (energies, nodes, channels)."""
    kind = int(detector in BGO)
    grid_kev = database.photon_kev[kind]
    below, way = _between(grid_kev, energies_kev)
    # Interpolating bin edges as fractions of the photon energy moves the photopeak along, rather than doubling it.
    fractions = database.measured_edges_kev[kind] / grid_kev[:, None]
    bins_kev = energies_kev[:, None] * (fractions[below] + way[:, None] * np.diff(fractions, axis=0)[below])
    _rebin(out_cm2, database.area_cm2[DETECTORS.index(detector)], below, way, bins_kev, edges_kev)
    out_cm2[energies_kev < grid_kev[0]] = 0


def _aligned(*shape: int) -> np.ndarray:
    """An empty array that JAX can take over without a copy."""
    spare = np.empty(math.prod(shape) + _ALIGNMENT, "f4")
    first = -spare.ctypes.data % _ALIGNMENT // spare.itemsize
    return spare[first : first + math.prod(shape)].reshape(shape)


def _build_kind(database: Database, kind: int, edges_kev: Mapping[str, np.ndarray], energies_kev: np.ndarray) -> _Kind:
    grid_kev = database.photon_kev[kind]
    below, way = _between(grid_kev, energies_kev)
    one_hot = np.eye(len(grid_kev))
    to_table = one_hot[below] + way[:, None] * np.diff(one_hot, axis=0)[below]
    to_table[energies_kev < grid_kev[0]] = 0
    series = np.cos(np.outer(_TABLE_PHIS, _HARMONICS)) * np.where(_HARMONICS, 2, 1) / len(_TABLE_PHIS)
    scattering = (database.scattering[kind] @ series.astype("f4")).transpose(0, 4, 2, 3, 1)
    bounds = np.cumsum([0, *(len(edges) - 1 for edges in edges_kev.values())])
    direct_cm2 = _aligned(len(energies_kev), len(database.directions), bounds[-1])
    scattered_cm2 = _aligned(len(database.directions), len(grid_kev), bounds[-1])
    for (detector, edges), (first, stop) in zip(edges_kev.items(), pairwise(bounds), strict=True):
        _fill_direct(direct_cm2[..., first:stop], database, detector, edges, energies_kev)
        _fill_direct(scattered_cm2[..., first:stop].swapaxes(0, 1), database, detector, edges, grid_kev)
    arrays = direct_cm2, to_table, scattering, scattered_cm2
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


def _earth_frame(earth: jax.Array, source: jax.Array) -> jax.Array:
    """Rows x, y and z, with z toward the Earth's centre and the source at azimuth zero."""
    y = jnp.cross(earth, source)
    # A source on the axis has no azimuth, and any will do.
    y = jnp.where(jnp.linalg.norm(y) > 1e-4, y, jnp.cross(earth, jnp.eye(3)[jnp.argmin(jnp.abs(earth))]))
    y /= jnp.linalg.norm(y)
    return jnp.stack([jnp.cross(y, earth), y, earth])


def _waves(azimuth: jax.Array | np.ndarray) -> jax.Array:
    """(azimuths, harmonics, cosine and sine)."""
    angle = azimuth[:, None] * _HARMONICS
    return jnp.stack([jnp.cos(angle), jnp.sin(angle)], axis=-1)


class Geometry(NamedTuple):
    """How some sources and the detectors stand to the Earth."""

    cell_nodes: jax.Array
    """The node of the mesh from which each cell of the table is seen, (φ, θ)."""
    cell_waves: jax.Array
    """(φ, harmonics, 2)."""
    source_waves: jax.Array
    """Weighted by zenith angle, (directions, harmonics, 2, zenith angles)."""


@jax.jit
def geometry(mesh: Mesh, directions: jax.Array, earth: jax.Array) -> Geometry:
    frame = _earth_frame(earth, directions[0])
    theta, phi = np.meshgrid(_CELL_THETAS, _CELL_PHIS)
    cells = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
    x, y, z = frame @ directions.T
    zenith_angle = jnp.arccos(jnp.clip(-z, -1, 1))
    by_zenith_angle = jax.vmap(jnp.interp, (None, None, 0))(zenith_angle, _ZENITH_ANGLES, jnp.eye(len(_ZENITH_ANGLES)))
    source_waves = jnp.einsum("nmw,zn->nmwz", _waves(jnp.arctan2(y, x)), by_zenith_angle * jnp.abs(z))
    return Geometry(mesh.nearest(cells @ frame), _waves(_CELL_PHIS), source_waves)


def _scattered_from_one(kind: _Kind, incident: jax.Array, angles: Geometry) -> jax.Array:
    """For one source it is far less work to find the light in each cell first, (spectra, channels)."""
    to_cells = jnp.einsum("pmw,mwz->pmz", angles.cell_waves, angles.source_waves[0])
    light = jnp.einsum("si,pmz,imzte->ptse", incident, to_cells, kind.scattering)

    def add_cell(counts: jax.Array, cell: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
        return counts + cell[0] @ kind.scattered_cm2[cell[1]], None

    # Gathering all cells' responses at once would copy half the table.
    cells = light.reshape(-1, *light.shape[2:]), angles.cell_nodes.ravel()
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


@jax.jit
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
