"""Barycentric interpolation between the directions at which the response was simulated."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from scipy.spatial import ConvexHull


def _largest(values: jax.Array) -> jax.Array:
    """The argmax of rows that hold a positive value. Such floats sort as their bits do, and XLA is faster on those."""
    bits = jax.lax.bitcast_convert_type(values.astype(jnp.float32), jnp.int32)
    return jnp.where(bits == bits.max(-1, keepdims=True), jnp.arange(values.shape[-1]), 0).max(-1)


class Mesh(NamedTuple):
    """A triangulated sphere."""

    nodes: jax.Array
    """Unit vectors, (nodes, 3)."""
    corners: jax.Array
    """Node numbers, (triangles, 3)."""
    planes: jax.Array
    """Each triangle lies in the plane where `planes @ x` is 1, (triangles, 3)."""
    inverses: jax.Array
    """Matrices that express a vector in a triangle's corners, (triangles, 3, 3)."""

    @classmethod
    def over(cls, nodes: np.ndarray) -> Self:
        corners = ConvexHull(nodes).simplices
        inverses = np.linalg.inv(nodes[corners].transpose(0, 2, 1))
        return cls(*map(jax.device_put, (nodes, corners, inverses.sum(1), inverses)))

    def locate(self, directions: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The three nodes around each direction and their weights, each of shape (..., 3)."""
        # A ray from the centre leaves a convex solid through the first face plane that it meets.
        triangle = _largest(directions @ self.planes.T)
        weights = jnp.maximum((self.inverses[triangle] * directions[..., None, :]).sum(-1), 0)
        return self.corners[triangle], weights / weights.sum(-1, keepdims=True)

    def interpolate(self, at_nodes: jax.Array, directions: jax.Array) -> jax.Array:
        """Values of shape (nodes, *rest) at directions of shape (n, 3), as (n, *rest)."""
        corners, weights = self.locate(directions)
        weights = weights.reshape(*weights.shape, *(1,) * (at_nodes.ndim - 1))
        return jnp.asarray(sum(at_nodes[corners[:, k]] * weights[:, k] for k in range(3)))

    def nearest(self, directions: jax.Array) -> jax.Array:
        return _largest(directions @ self.nodes.T)
