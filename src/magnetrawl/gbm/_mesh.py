"""Interpolate between the source directions (nodes) at which the response was simulated.

The nodes are joined into triangles that cover the sphere, and a direction gets barycentric weights in its triangle.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from scipy.spatial import ConvexHull


def _argmax(values: jax.Array) -> jax.Array:
    """Return the index of the maximum along the last axis, which must contain a positive value.

    Positive floats sort in the same order as their bit patterns, and XLA finds the maximum of integers faster.
    """
    bits = jax.lax.bitcast_convert_type(values.astype(jnp.float32), jnp.int32)
    return jnp.where(bits == bits.max(-1, keepdims=True), jnp.arange(values.shape[-1]), 0).max(-1)


class Mesh(NamedTuple):
    """A mesh of triangles that covers the sphere of source directions."""

    nodes: jax.Array
    """The unit vectors of the triangles' corners, (nodes, 3)."""
    corners: jax.Array
    """The indices of each triangle's three nodes, (triangles, 3)."""
    planes: jax.Array
    """Each triangle lies in the plane where `planes @ x` is 1, (triangles, 3)."""
    inverses: jax.Array
    """Matrices that express a vector as a linear combination of a triangle's corners, (triangles, 3, 3)."""

    @classmethod
    def over(cls, nodes: np.ndarray) -> Self:
        """Triangulate a set of unit vectors, (nodes, 3)."""
        corners = ConvexHull(nodes).simplices
        inverses = np.linalg.inv(nodes[corners].transpose(0, 2, 1))
        # A point lies in a triangle's plane if its three coefficients sum to one, so summing `inverses` gives `planes`.
        return cls(*map(jax.device_put, (nodes, corners, inverses.sum(1), inverses)))

    def locate(self, directions: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Return the indices of the three nodes around each direction and their weights, each of shape (..., 3)."""
        # A ray from the centre of a convex solid leaves it through the first face plane that the ray crosses.
        triangle = _argmax(directions @ self.planes.T)
        weights = jnp.maximum((self.inverses[triangle] * directions[..., None, :]).sum(-1), 0)
        return self.corners[triangle], weights / weights.sum(-1, keepdims=True)

    def interpolate(self, at_nodes: jax.Array, directions: jax.Array) -> jax.Array:
        """Interpolate values of shape (nodes, *rest) to directions of shape (n, 3). The result has shape (n, *rest)."""
        corners, weights = self.locate(directions)
        weights = weights.reshape(*weights.shape, *(1,) * (at_nodes.ndim - 1))
        return jnp.asarray(sum(at_nodes[corners[:, k]] * weights[:, k] for k in range(3)))

    def nearest(self, directions: jax.Array) -> jax.Array:
        """Return the index of the node nearest to each direction."""
        return _argmax(directions @ self.nodes.T)
