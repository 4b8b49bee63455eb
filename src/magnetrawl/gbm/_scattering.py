"""The light that the Earth's atmosphere scatters back, and the directions from which the detectors see it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.gbm._mesh import Mesh
from magnetrawl.gbm._rebinning import grid_places
from magnetrawl.kernels import jitted

# The scattering table's grid: the source's zenith angle, and cells at angle θ from the Earth's centre and azimuth ±φ
# from the source.
_ZENITH_ANGLES = np.radians(np.arange(5.0, 120, 10))
_CELL_THETAS = np.radians(np.arange(5.0, 120, 10))
_TABLE_PHIS = np.radians(np.arange(165.0, 0, -30))
_CELL_PHIS = np.concatenate([_TABLE_PHIS, -_TABLE_PHIS])
_HARMONICS = np.arange(len(_TABLE_PHIS))


def to_table_energies(grid_kev: np.ndarray, energies_kev: np.ndarray) -> np.ndarray:
    """Shares photons out among the scattering table's incident energies, (photon energies, incident energies)."""
    below, way = grid_places(grid_kev, energies_kev)
    one_hot = np.eye(len(grid_kev))
    shares = one_hot[below] + way[:, None] * np.diff(one_hot, axis=0)[below]
    shares[energies_kev < grid_kev[0]] = 0
    return shares


def as_series(table: np.ndarray) -> np.ndarray:
    """The table as a cosine series in φ, (incident energies, harmonics, zenith angles, θ, scattered energies)."""
    series = np.cos(np.outer(_TABLE_PHIS, _HARMONICS)) * np.where(_HARMONICS, 2, 1) / len(_TABLE_PHIS)
    return np.tensordot(series.astype("f4"), table, (0, 4)).transpose(1, 0, 3, 4, 2)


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


@jitted()
def geometry(mesh: Mesh, directions: jax.Array, earth: jax.Array) -> Geometry:
    frame = _earth_frame(earth, directions[0])
    theta, phi = np.meshgrid(_CELL_THETAS, _CELL_PHIS)
    cells = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
    x, y, z = frame @ directions.T
    zenith_angle = jnp.arccos(jnp.clip(-z, -1, 1))
    by_zenith_angle = jax.vmap(jnp.interp, (None, None, 0))(zenith_angle, _ZENITH_ANGLES, jnp.eye(len(_ZENITH_ANGLES)))
    source_waves = jnp.einsum("nmw,zn->nmwz", _waves(jnp.arctan2(y, x)), by_zenith_angle * jnp.abs(z))
    return Geometry(mesh.nearest(cells @ frame), _waves(_CELL_PHIS), source_waves)


def light_in_cells(series: jax.Array, incident: jax.Array, angles: Geometry) -> jax.Array:
    """Of one source, (cells, spectra, scattered energies)."""
    to_cells = jnp.einsum("pmw,mwz->pmz", angles.cell_waves, angles.source_waves[0])
    # Left to itself, XLA would turn the whole table around.
    flat_cells = to_cells.reshape(len(to_cells), -1)
    by_energy = jax.lax.map(lambda table: flat_cells @ table.reshape(flat_cells.shape[1], -1), series)
    light = jnp.tensordot(incident, by_energy, 1).reshape(len(incident), -1, series.shape[-1])
    return light.swapaxes(0, 1)
