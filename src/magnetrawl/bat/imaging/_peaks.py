"""Peaks of a sky image. As in `batcelldetect`, an SNR is a fitted height over the scatter in a ring around it."""

from typing import NamedTuple

import numpy as np

PSF_SIGMA_TANGENT = 0.00653 / np.sqrt(8 * np.log(2))
_SOURCE_RADIUS, _RING_RADIUS = 6, 30
_MIN_RING_PIXELS = 20
_SHORTLIST_MARGIN_SIGMA = 0.8
_FIT_STEPS = 8
_MAX_FIT_SHIFT = 1


class Found(NamedTuple):
    row: np.ndarray
    """In pixels, with fractions."""
    column: np.ndarray
    snr: np.ndarray


def _offsets(inner: float, outer: int, *, square: bool = False) -> np.ndarray:
    """(2, pixels): the rows and columns of a ring, or of a square with a hole."""
    offsets = np.mgrid[-outer : outer + 1, -outer : outer + 1].reshape(2, -1)
    radius = np.hypot(*offsets)
    return offsets[:, (radius > inner) & (square | (radius <= outer))]


_NEIGHBOURS, _PATCH = _offsets(0, 2), _offsets(-1, _SOURCE_RADIUS, square=True)
_RING = _offsets(_SOURCE_RADIUS, _RING_RADIUS)


def _gathered(padded: np.ndarray, pixels: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    return padded.ravel().take(pixels[:, None] + offsets[0] * padded.shape[1] + offsets[1])


def _mean_and_scatter(padded: np.ndarray, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ring = _gathered(padded, pixels, _RING)
    blank = np.isnan(ring)
    ring[blank] = 0
    count = ring.shape[1] - blank.sum(1)
    count = np.where(count >= _MIN_RING_PIXELS, count, np.nan)
    mean = ring.sum(1) / count
    variance = np.einsum("ij,ij->i", ring, ring) / count - mean**2
    return mean, np.sqrt(np.where(variance > 0, variance, np.nan))


def _fitted(patches: np.ndarray, sigma_pixels: float) -> tuple[np.ndarray, np.ndarray]:
    """Height and offset (peaks, 2) of a Gaussian, by Gauss–Newton steps."""
    weight, patches = np.isfinite(patches)[..., None], np.nan_to_num(patches)[..., None]
    offset = np.zeros((len(patches), 2))
    for _ in range(_FIT_STEPS):
        distance = (_PATCH.T - offset[:, None]) / sigma_pixels
        shape = np.exp(-(distance**2).sum(-1, keepdims=True) / 2)
        design = weight * np.concatenate([shape, shape * distance / sigma_pixels], axis=-1)
        solution = (np.linalg.pinv(design.mT @ design) @ (design.mT @ patches))[..., 0]
        height = solution[:, :1]
        step = np.divide(solution[:, 1:], height, where=height > 0, out=np.zeros_like(offset))
        offset = (offset + step.clip(-0.5, 0.5)).clip(-_MAX_FIT_SHIFT, _MAX_FIT_SHIFT)
    return height[:, 0], offset


def find_peaks(image: np.ndarray, pixel_tangent: float, min_snr: float) -> Found:
    """Local maxima whose own pixel and whose fit both exceed `min_snr`.

    The image's noise must be about level. Its overall scatter then shortlists pixels, so that few rings are measured.
    """
    sample = image[::5, ::5]
    scatter = np.sqrt(np.mean(sample[np.isfinite(sample)] ** 2)) if np.isfinite(sample).any() else np.inf
    rows, columns = np.nonzero(image > (min_snr - _SHORTLIST_MARGIN_SIGMA) * scatter)
    padded = np.pad(image, _RING_RADIUS, constant_values=np.nan)
    pixels = (rows + _RING_RADIUS) * padded.shape[1] + columns + _RING_RADIUS
    # Of equal neighbours, as in an image of a few counts, the first stands for both.
    neighbours, height = _gathered(padded, pixels, _NEIGHBOURS), padded.ravel()[pixels, None]
    earlier = _NEIGHBOURS.shape[1] // 2
    pixels = pixels[~((neighbours[:, :earlier] >= height).any(1) | (neighbours[:, earlier:] > height).any(1))]

    height, patches = padded.ravel()[pixels], _gathered(padded, pixels, _PATCH)
    mean, scatter = _mean_and_scatter(padded, pixels)
    # A source would inflate the scatter of the rings that it lies in, so those found at first are cut out.
    for pixel in pixels[height - mean > min_snr * scatter]:
        padded.ravel()[pixel + np.append(_NEIGHBOURS[0] * padded.shape[1] + _NEIGHBOURS[1], 0)] = np.nan
    close = height - mean > (min_snr - _SHORTLIST_MARGIN_SIGMA / 2) * scatter
    pixels, height, patches = pixels[close], height[close], patches[close]
    mean, scatter = _mean_and_scatter(padded, pixels)

    fitted_height, offset = _fitted(patches - np.nan_to_num(mean)[:, None], PSF_SIGMA_TANGENT / pixel_tangent)
    kept = np.minimum(height - mean, fitted_height) > min_snr * scatter
    position = np.column_stack(np.unravel_index(pixels, padded.shape)) - _RING_RADIUS + offset
    return Found(position[kept, 0], position[kept, 1], (fitted_height / scatter)[kept])
