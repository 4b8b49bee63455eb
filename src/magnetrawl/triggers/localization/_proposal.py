"""A rough outline of a posterior, from which a chain can jump anywhere in one step.

It is a mixture of Gaussians in five coordinates: the spectrum's three, and an equal-area chart of the sky. So its
density on the sphere needs no Jacobian.
"""

from typing import NamedTuple, Self

import numpy as np

from magnetrawl.kernels import compiled, compiled_strictly, exp32

_AXES, _FITTED_POINTS, _POINTS_IN_A_PART = 5, 800, 200
_WIDENING = np.repeat([2, 10], [22, 6])[:, None, None]
"""Of each fitted part's variance. Some are much wider, since a chain is held up wherever the outline falls short."""
_RIDGE_LOG_EPEAKS, _RIDGE_ALPHA = np.log([120, 360, 1100, 3300]), -1.8
_RIDGE_LOG_EPEAK_SIGMA, _RIDGE_ALPHA_SIGMA = 0.7, 0.2
_PARTS = len(_WIDENING) + len(_RIDGE_LOG_EPEAKS)
_LEAST_VARIANCE, _LEAST_VARIANCE_SHARE = 1e-10, 1e-3


@compiled_strictly
def _on_chart(frame: np.ndarray, points: np.ndarray, row: int) -> tuple[float, float, float, float, float]:
    """Lambert's azimuthal projection about the frame's last axis. The sky fills a disk of radius 2."""
    x, y, z = 0.0, 0.0, 0.0
    for axis in range(3):
        x += frame[0, axis] * points[row, axis]
        y += frame[1, axis] * points[row, axis]
        z += frame[2, axis] * points[row, axis]
    scale = np.sqrt(2 / max(1 + z, 1e-12))
    return x * scale, y * scale, points[row, 3], points[row, 4], points[row, 5]


@compiled_strictly
def _all_on_chart(frame: np.ndarray, points: np.ndarray) -> np.ndarray:
    charted = np.empty((len(points), _AXES))
    for row in range(len(points)):
        for axis, value in enumerate(_on_chart(frame, points, row)):
            charted[row, axis] = value
    return charted


def _around_neighbours(charted: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Means and covariances of parts that each cover the neighbours of one point, and so follow curves and modes."""
    whitened = (charted - charted.mean(0)) @ np.linalg.inv(np.linalg.cholesky(np.cov(charted.T) + floor)).T
    distances = np.square(whitened).sum(1) - 2 * whitened[: len(_WIDENING)] @ whitened.T
    members = charted[np.argpartition(distances, _POINTS_IN_A_PART)[:, :_POINTS_IN_A_PART]]
    offsets = members - members.mean(1, keepdims=True)
    return members.mean(1), _WIDENING * offsets.mT @ offsets / _POINTS_IN_A_PART


def _along_the_ridge(charted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same for the power laws of index near −2, in which E_peak means nothing. Chains are slow to find them."""
    means = np.tile(charted.mean(0), (len(_RIDGE_LOG_EPEAKS), 1))
    means[:, 2], means[:, 4] = _RIDGE_ALPHA, _RIDGE_LOG_EPEAKS
    variances = 2 * charted.var(0)
    variances[2], variances[4] = _RIDGE_ALPHA_SIGMA**2, _RIDGE_LOG_EPEAK_SIGMA**2
    return means, np.tile(np.diag(variances), (len(means), 1, 1))


class Outline(NamedTuple):
    """Its parts weigh alike, and are on the last axis of each array."""

    frame: np.ndarray
    """Three unit vectors, of which the last is the chart's centre."""
    means: np.ndarray
    roots: np.ndarray
    """The Cholesky factors of the covariances."""
    inverse_roots: np.ndarray
    log_heights: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, rng: np.random.Generator) -> Self:
        """From some points of the posterior."""
        points = points[rng.integers(len(points), size=_FITTED_POINTS)]
        centre = points[:, :3].sum(0) / np.linalg.norm(points[:, :3].sum(0))
        frame = np.vstack([np.linalg.svd(centre[None]).Vh[1:], centre])
        charted = _all_on_chart(frame, points)
        floor = np.diag(_LEAST_VARIANCE_SHARE * charted.var(0) + _LEAST_VARIANCE)
        means, covariances = map(
            np.concatenate, zip(_around_neighbours(charted, floor), _along_the_ridge(charted), strict=True)
        )
        roots = np.linalg.cholesky(covariances + floor)
        log_heights = -np.log(np.linalg.diagonal(roots)).sum(1)
        arrays = means, roots, np.linalg.inv(roots), log_heights
        return cls(frame, *(np.ascontiguousarray(np.moveaxis(array, 0, -1)) for array in arrays))


@compiled_strictly
def draw(outline: Outline, rng: np.random.Generator, points: np.ndarray, row: int) -> bool:
    """Put a draw in a row of `points`. Returns whether it lies on the sky at all."""
    part, charted = int(rng.random() * _PARTS), points[row]
    for axis in range(_AXES):
        charted[1 + axis] = outline.means[axis, part]
    for other in range(_AXES):
        normal = rng.standard_normal()
        for axis in range(other, _AXES):
            charted[1 + axis] += outline.roots[axis, other, part] * normal
    x, y, frame = charted[1], charted[2], outline.frame
    squared = x * x + y * y
    if squared >= 4:
        return False
    scale = np.sqrt(1 - squared / 4)
    for axis in range(3):
        points[row, axis] = scale * (x * frame[0, axis] + y * frame[1, axis]) + (1 - squared / 2) * frame[2, axis]
    return True


@compiled
def log_densities(outline: Outline, points: np.ndarray) -> np.ndarray:
    """At each point, up to a constant."""
    means, inverse_roots = outline.means, outline.inverse_roots
    densities, logs = np.empty(len(points)), np.empty(_PARTS)
    for row in range(len(points)):
        charted = _on_chart(outline.frame, points, row)
        for part in range(_PARTS):
            squares = 0.0
            for axis in range(_AXES):
                whitened = 0.0
                for other in range(axis + 1):
                    whitened += inverse_roots[axis, other, part] * (charted[other] - means[other, part])
                squares += whitened**2
            logs[part] = outline.log_heights[part] - squares / 2
        highest, total = logs[0], np.float32(0)
        for part in range(_PARTS):
            highest = max(highest, logs[part])
        for part in range(_PARTS):
            total += exp32(np.float32(logs[part] - highest))
        densities[row] = highest + np.log(total)
    return densities
