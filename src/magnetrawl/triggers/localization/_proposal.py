"""A proposal distribution that approximates the posterior, so that a Markov chain can jump anywhere in one step.

It is a mixture of Gaussians in five coordinates: two of an equal-area projection of the sky, and the three spectral
parameters. Because the projection preserves area, the density on the sphere needs no Jacobian.

A point is six numbers: a unit vector in the spacecraft frame, and the Band spectrum's α, β and log E_peak.
"""

from typing import NamedTuple, Self

import numpy as np

from magnetrawl.kernels import compiled, compiled_strictly, exp32

_AXES, _FITTED_POINTS, _POINTS_PER_COMPONENT = 5, 800, 200
"""The number of coordinates, of posterior samples that the mixture is fitted to, and of neighbouring samples that set
one component.
"""
_WIDENING = np.repeat([2, 10], [22, 6])[:, None, None]
"""The factor on each fitted component's variance. Some are much wider, since a chain sticks wherever the proposal's
density is too low.
"""
_RIDGE_LOG_EPEAKS, _RIDGE_ALPHA = np.log([120, 360, 1100, 3300]), -1.8
"""The centres of four extra components along the ridge of `_along_the_ridge`, with E_peak in keV. The next two
constants are their σ.
"""
_RIDGE_LOG_EPEAK_SIGMA, _RIDGE_ALPHA_SIGMA = 0.7, 0.2
_COMPONENTS = len(_WIDENING) + len(_RIDGE_LOG_EPEAKS)
_MIN_VARIANCE, _MIN_VARIANCE_FRACTION = 1e-10, 1e-3
"""Each component's variance is increased by this amount and by this fraction of the samples' variance, so that it is
never singular.
"""


@compiled_strictly
def _project(frame: np.ndarray, points: np.ndarray, row: int) -> tuple[float, float, float, float, float]:
    """Return the five coordinates of one point, with the sky in Lambert's azimuthal equal-area projection.

    The projection is centred on the frame's last axis, and the whole sky fills a disk of radius 2.
    """
    x, y, z = 0.0, 0.0, 0.0
    for axis in range(3):
        x += frame[0, axis] * points[row, axis]
        y += frame[1, axis] * points[row, axis]
        z += frame[2, axis] * points[row, axis]
    scale = np.sqrt(2 / max(1 + z, 1e-12))
    return x * scale, y * scale, points[row, 3], points[row, 4], points[row, 5]


@compiled_strictly
def _project_all(frame: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the five coordinates of every point, shape (points, 5)."""
    projected = np.empty((len(points), _AXES))
    for row in range(len(points)):
        for axis, value in enumerate(_project(frame, points, row)):
            projected[row, axis] = value
    return projected


def _around_neighbours(projected: np.ndarray, min_covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the means and covariances of components that each cover the nearest neighbours of one point.

    Such local components can follow a posterior that is curved or has several modes.
    """
    whitened = (projected - projected.mean(0)) @ np.linalg.inv(
        np.linalg.cholesky(np.cov(projected.T) + min_covariance)
    ).T
    # These are the squared distances from the first few points, which are random, up to a constant in each row.
    distances = np.square(whitened).sum(1) - 2 * whitened[: len(_WIDENING)] @ whitened.T
    members = projected[np.argpartition(distances, _POINTS_PER_COMPONENT)[:, :_POINTS_PER_COMPONENT]]
    offsets = members - members.mean(1, keepdims=True)
    return members.mean(1), _WIDENING * offsets.mT @ offsets / _POINTS_PER_COMPONENT


def _along_the_ridge(projected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the means and covariances of components along the ridge where α is near −2.

    There the spectrum is a power law and E_peak is unconstrained. Chains are slow to find this ridge by themselves.
    """
    means = np.tile(projected.mean(0), (len(_RIDGE_LOG_EPEAKS), 1))
    means[:, 2], means[:, 4] = _RIDGE_ALPHA, _RIDGE_LOG_EPEAKS
    variances = 2 * projected.var(0)
    variances[2], variances[4] = _RIDGE_ALPHA_SIGMA**2, _RIDGE_LOG_EPEAK_SIGMA**2
    return means, np.tile(np.diag(variances), (len(means), 1, 1))


class Proposal(NamedTuple):
    """A mixture of Gaussian components with equal weights. The last axis of each array but `frame` is the component."""

    frame: np.ndarray
    """Three orthogonal unit vectors, of which the last is the centre of the projection."""
    means: np.ndarray
    roots: np.ndarray
    """The Cholesky factors of the covariances."""
    inverse_roots: np.ndarray
    log_heights: np.ndarray
    """The log of each component's peak density, up to a constant."""

    @classmethod
    def of(cls, points: np.ndarray, rng: np.random.Generator) -> Self:
        """Fit the mixture to samples of the posterior, of shape (samples, 6)."""
        points = points[rng.integers(len(points), size=_FITTED_POINTS)]
        centre = points[:, :3].sum(0) / np.linalg.norm(points[:, :3].sum(0))
        frame = np.vstack([np.linalg.svd(centre[None]).Vh[1:], centre])
        projected = _project_all(frame, points)
        min_covariance = np.diag(_MIN_VARIANCE_FRACTION * projected.var(0) + _MIN_VARIANCE)
        means, covariances = map(
            np.concatenate, zip(_around_neighbours(projected, min_covariance), _along_the_ridge(projected), strict=True)
        )
        roots = np.linalg.cholesky(covariances + min_covariance)
        log_heights = -np.log(np.linalg.diagonal(roots)).sum(1)
        arrays = means, roots, np.linalg.inv(roots), log_heights
        return cls(frame, *(np.ascontiguousarray(np.moveaxis(array, 0, -1)) for array in arrays))


@compiled_strictly
def draw(proposal: Proposal, rng: np.random.Generator, points: np.ndarray, row: int) -> bool:
    """Draw one point from the proposal into a row of `points`. Return False if it falls outside the projected sky."""
    # The row's last five entries first receive the five coordinates. The sky's two are then turned into the unit
    # vector.
    component, projected = int(rng.random() * _COMPONENTS), points[row]
    for axis in range(_AXES):
        projected[1 + axis] = proposal.means[axis, component]
    for other in range(_AXES):
        normal = rng.standard_normal()
        for axis in range(other, _AXES):
            projected[1 + axis] += proposal.roots[axis, other, component] * normal
    x, y, frame = projected[1], projected[2], proposal.frame
    squared = x * x + y * y
    if squared >= 4:
        return False
    scale = np.sqrt(1 - squared / 4)
    for axis in range(3):
        points[row, axis] = scale * (x * frame[0, axis] + y * frame[1, axis]) + (1 - squared / 2) * frame[2, axis]
    return True


@compiled
def log_densities(proposal: Proposal, points: np.ndarray) -> np.ndarray:
    """Return the proposal's log density at each point, up to a constant."""
    means, inverse_roots = proposal.means, proposal.inverse_roots
    densities, logs = np.empty(len(points)), np.empty(_COMPONENTS)
    for row in range(len(points)):
        projected = _project(proposal.frame, points, row)
        for component in range(_COMPONENTS):
            squares = 0.0
            for axis in range(_AXES):
                whitened = 0.0
                for other in range(axis + 1):
                    whitened += inverse_roots[axis, other, component] * (projected[other] - means[other, component])
                squares += whitened**2
            logs[component] = proposal.log_heights[component] - squares / 2
        highest, total = logs[0], np.float32(0)
        for component in range(_COMPONENTS):
            highest = max(highest, logs[component])
        for component in range(_COMPONENTS):
            total += exp32(np.float32(logs[component] - highest))
        densities[row] = highest + np.log(total)
    return densities
