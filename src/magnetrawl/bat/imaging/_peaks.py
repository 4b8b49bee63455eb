"""Find the peaks of a sky image.

As in `batcelldetect`, a peak's SNR is its fitted height divided by the scatter of the pixels in a ring around it.
"""

from typing import NamedTuple

import numpy as np

PSF_SIGMA_TANGENT = 0.00653 / np.sqrt(8 * np.log(2))
"""The Gaussian σ of BAT's point-spread function, in tangent-plane coordinates. Its FWHM is 0.00653, or 22.4 arcmin."""
_SOURCE_RADIUS, _RING_RADIUS = 6, 30
"""The inner and the outer radius, in pixels, of the ring in which the noise around a peak is measured."""
_MIN_RING_PIXELS = 20
"""The noise is measured only if at least this many pixels of the ring are not blank (NaN)."""
_SHORTLIST_MARGIN_SIGMA = 0.8
"""Pixels are preselected this far below the SNR threshold, since their local noise may be lower than the image's."""
_FIT_STEPS = 8
"""The number of Gauss–Newton steps in the fit of a peak."""
_MAX_FIT_SHIFT = 1
"""The fit moves a peak from its highest pixel by at most this many pixels along each axis."""


class ImagePeaks(NamedTuple):
    """The positions and SNRs of an image's peaks."""

    row: np.ndarray
    """The fitted position in pixels, which like `column` may be fractional."""
    column: np.ndarray
    snr: np.ndarray


def _offsets(inner: float, outer: int, *, square: bool = False) -> np.ndarray:
    """Return the row and column offsets, (2, pixels), of a ring, or of a square with a round hole."""
    offsets = np.mgrid[-outer : outer + 1, -outer : outer + 1].reshape(2, -1)
    radius = np.hypot(*offsets)
    return offsets[:, (radius > inner) & (square | (radius <= outer))]


_NEIGHBOURS, _PATCH = _offsets(0, 2), _offsets(-1, _SOURCE_RADIUS, square=True)
"""The offsets of the pixels that a local maximum must exceed, and of the square patch to which its peak is fitted."""
_RING = _offsets(_SOURCE_RADIUS, _RING_RADIUS)


def _gathered(padded: np.ndarray, pixels: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the values at these offsets from each pixel, (pixels, offsets). The pixels are flat indices."""
    return padded.ravel().take(pixels[:, None] + offsets[0] * padded.shape[1] + offsets[1])


def _mean_and_scatter(padded: np.ndarray, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and standard deviation in the ring around each pixel, or NaN if too much of the ring is blank."""
    ring = _gathered(padded, pixels, _RING)
    blank = np.isnan(ring)
    ring[blank] = 0
    count = ring.shape[1] - blank.sum(1)
    count = np.where(count >= _MIN_RING_PIXELS, count, np.nan)
    mean = ring.sum(1) / count
    variance = np.einsum("ij,ij->i", ring, ring) / count - mean**2
    return mean, np.sqrt(np.where(variance > 0, variance, np.nan))


def _fitted(patches: np.ndarray, sigma_pixels: float) -> tuple[np.ndarray, np.ndarray]:
    """Fit a Gaussian to each patch by Gauss–Newton steps. Return the heights, and the offsets in pixels, (peaks, 2)."""
    weight, patches = np.isfinite(patches)[..., None], np.nan_to_num(patches)[..., None]
    offset = np.zeros((len(patches), 2))
    for _ in range(_FIT_STEPS):
        distance = (_PATCH.T - offset[:, None]) / sigma_pixels
        shape = np.exp(-(distance**2).sum(-1, keepdims=True) / 2)
        # The Gaussian and its two derivatives are fitted linearly. Their coefficients are height and height × step.
        design = weight * np.concatenate([shape, shape * distance / sigma_pixels], axis=-1)
        solution = (np.linalg.pinv(design.mT @ design) @ (design.mT @ patches))[..., 0]
        height = solution[:, :1]
        step = np.divide(solution[:, 1:], height, where=height > 0, out=np.zeros_like(offset))
        offset = (offset + step.clip(-0.5, 0.5)).clip(-_MAX_FIT_SHIFT, _MAX_FIT_SHIFT)
    return height[:, 0], offset


def find_peaks(image: np.ndarray, pixel_tangent: float, min_snr: float) -> ImagePeaks:
    """Find the local maxima whose pixel value and fitted height both exceed `min_snr` times the local noise.

    The noise must be roughly uniform, because the scatter of the whole image preselects the pixels whose rings are
    measured. `pixel_tangent` is the size of a pixel in tangent-plane coordinates.
    """
    # Every fifth row and column is enough to measure the scatter of the whole image.
    sample = image[::5, ::5]
    scatter = np.sqrt(np.mean(sample[np.isfinite(sample)] ** 2)) if np.isfinite(sample).any() else np.inf
    rows, columns = np.nonzero(image > (min_snr - _SHORTLIST_MARGIN_SIGMA) * scatter)
    padded = np.pad(image, _RING_RADIUS, constant_values=np.nan)
    pixels = (rows + _RING_RADIUS) * padded.shape[1] + columns + _RING_RADIUS
    # Of two equal neighbouring pixels, which are common in an image with few counts, only the first is kept.
    neighbours, height = _gathered(padded, pixels, _NEIGHBOURS), padded.ravel()[pixels, None]
    earlier = _NEIGHBOURS.shape[1] // 2
    pixels = pixels[~((neighbours[:, :earlier] >= height).any(1) | (neighbours[:, earlier:] > height).any(1))]

    height, patches = padded.ravel()[pixels], _gathered(padded, pixels, _PATCH)
    mean, scatter = _mean_and_scatter(padded, pixels)
    # A source inflates the scatter of any ring that contains it, so the peaks of this first pass are blanked out.
    for pixel in pixels[height - mean > min_snr * scatter]:
        padded.ravel()[pixel + np.append(_NEIGHBOURS[0] * padded.shape[1] + _NEIGHBOURS[1], 0)] = np.nan
    # Only the pixels that may still reach the threshold have their rings measured again.
    close = height - mean > (min_snr - _SHORTLIST_MARGIN_SIGMA / 2) * scatter
    pixels, height, patches = pixels[close], height[close], patches[close]
    mean, scatter = _mean_and_scatter(padded, pixels)

    fitted_height, offset = _fitted(patches - np.nan_to_num(mean)[:, None], PSF_SIGMA_TANGENT / pixel_tangent)
    kept = np.minimum(height - mean, fitted_height) > min_snr * scatter
    position = np.column_stack(np.unravel_index(pixels, padded.shape)) - _RING_RADIUS + offset
    return ImagePeaks(position[kept, 0], position[kept, 1], (fitted_height / scatter)[kept])
