"""Compute the photons that the Earth's atmosphere scatters back to GBM, and the directions from which they arrive.

The response database tabulates them on a grid of arrival directions. In this file a cell is one cell of that grid.

The response mesh is the set of directions (nodes) at which the detectors' direct response was simulated. XLA is the
compiler behind JAX.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.gbm._mesh import Mesh
from magnetrawl.gbm._rebinning import grid_positions
from magnetrawl.kernels import jitted

# The grid of the scattering table. One axis is the source's zenith angle. The other two define the grid cells from
# which the scattered photons arrive, at an angle θ from the Earth's centre and an azimuth ±φ from the source.
_ZENITH_ANGLES = np.radians(np.arange(5.0, 120, 10))
_CELL_THETAS = np.radians(np.arange(5.0, 120, 10))
_TABLE_PHIS = np.radians(np.arange(165.0, 0, -30))
_CELL_PHIS = np.concatenate([_TABLE_PHIS, -_TABLE_PHIS])
_HARMONICS = np.arange(len(_TABLE_PHIS))


def to_table_energies(grid_kev: np.ndarray, energies_kev: np.ndarray) -> np.ndarray:
    """Return the weights that interpolate photons onto the scattering table's incident energies.

    The shape is (photon energies, incident energies). Photons below the table's range get zero weight.
    """
    below, fraction = grid_positions(grid_kev, energies_kev)
    one_hot = np.eye(len(grid_kev))
    weights = one_hot[below] + fraction[:, None] * np.diff(one_hot, axis=0)[below]
    weights[energies_kev < grid_kev[0]] = 0
    return weights


def as_series(table: np.ndarray) -> np.ndarray:
    """Expand the scattering table as a cosine series in the azimuth φ.

    The shape is (incident energies, harmonics, zenith angles, θ, scattered energies).
    """
    series = np.cos(np.outer(_TABLE_PHIS, _HARMONICS)) * np.where(_HARMONICS, 2, 1) / len(_TABLE_PHIS)
    return np.tensordot(series.astype("f4"), table, (0, 4)).transpose(1, 0, 3, 4, 2)


def _earth_frame(earth: jax.Array, source: jax.Array) -> jax.Array:
    """Return the axes x, y and z as rows, with z toward the Earth's centre and the source at azimuth zero."""
    y = jnp.cross(earth, source)
    # A source on the z axis has no defined azimuth, so any perpendicular direction serves as y.
    y = jnp.where(jnp.linalg.norm(y) > 1e-4, y, jnp.cross(earth, jnp.eye(3)[jnp.argmin(jnp.abs(earth))]))
    y /= jnp.linalg.norm(y)
    return jnp.stack([jnp.cross(y, earth), y, earth])


def _harmonics_at(azimuth: jax.Array | np.ndarray) -> jax.Array:
    """Return the cosine and sine of each harmonic of the azimuths, (azimuths, harmonics, 2)."""
    angle = azimuth[:, None] * _HARMONICS
    return jnp.stack([jnp.cos(angle), jnp.sin(angle)], axis=-1)


class Geometry(NamedTuple):
    """The orientation of the sources and the spacecraft relative to the Earth, as needed for the scattered counts."""

    cell_nodes: jax.Array
    """The node of the response mesh that is nearest to the direction of each grid cell, (φ, θ)."""
    cell_waves: jax.Array
    """The cosine and sine of each harmonic of the grid cells' azimuths, (φ, harmonics, 2)."""
    source_waves: jax.Array
    """The cosine and sine of each harmonic of the sources' azimuths, times their interpolation weights in zenith angle,
    (directions, harmonics, 2, zenith angles).
    """


@jitted()
def geometry(mesh: Mesh, directions: jax.Array, earth: jax.Array) -> Geometry:
    """Compute the scattering geometry from unit vectors toward the sources and the Earth, in the spacecraft frame."""
    frame = _earth_frame(earth, directions[0])
    theta, phi = np.meshgrid(_CELL_THETAS, _CELL_PHIS)
    cells = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
    x, y, z = frame @ directions.T
    zenith_angle = jnp.arccos(jnp.clip(-z, -1, 1))
    by_zenith_angle = jax.vmap(jnp.interp, (None, None, 0))(zenith_angle, _ZENITH_ANGLES, jnp.eye(len(_ZENITH_ANGLES)))
    # The factor |z| is the cosine of the angle at which the source's photons strike the atmosphere below Fermi.
    source_waves = jnp.einsum("nmw,zn->nmwz", _harmonics_at(jnp.arctan2(y, x)), by_zenith_angle * jnp.abs(z))
    return Geometry(mesh.nearest(cells @ frame), _harmonics_at(_CELL_PHIS), source_waves)


def scattered_photons(series: jax.Array, incident: jax.Array, angles: Geometry) -> jax.Array:
    """Return one source's scattered photons from each grid cell, (cells, spectra, scattered energies)."""
    # The axes are the cell's azimuth φ (p), the harmonic (m), cosine or sine (w), and the zenith angle (z).
    to_cells = jnp.einsum("pmw,mwz->pmz", angles.cell_waves, angles.source_waves[0])
    # Looping over the incident energies keeps XLA from transposing the whole table.
    flat_cells = to_cells.reshape(len(to_cells), -1)
    by_energy = jax.lax.map(lambda table: flat_cells @ table.reshape(flat_cells.shape[1], -1), series)
    light = jnp.tensordot(incident, by_energy, 1).reshape(len(incident), -1, series.shape[-1])
    return light.swapaxes(0, 1)
