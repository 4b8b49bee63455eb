"""Make sky images by balanced cross-correlation of the detector plane with the mask, on `batfftimage`'s pixel grid.

Balanced means that the mean is subtracted from the counts and from the mask, so that a uniform background gives an
empty image. `batfftimage` is HEASoft's imaging task. IMX and IMY are the tangent-plane coordinates of a direction in
BAT's field.
"""

import numpy as np
from scipy import fft

from magnetrawl.bat.files import SHAPE
from magnetrawl.bat.imaging._mask import Mask

_OVERSAMPLING = 2
"""The number of image pixels, along each axis, for a shift of the mask's shadow by one detector."""
_MASK_WEIGHT_SQUARED = 0.267802
"""The mean square of the mask weights (MSKWTSQF), which scales an image to counts per fully illuminated detector."""
_SIDE_SLOPE, _SIDE_LIMIT = 0.15, 0.05
"""A detector's sides add to its area for a source off axis, up to the limit at which its neighbours shade them."""


class _Axis:
    """One axis of the image. A source at tangent-plane coordinate T casts the mask's shadow shifted by height × T."""

    def __init__(self, mask: Mask, axis: int) -> None:
        pitch_cm, elements, corner_cm = mask.pitch_cm[axis], mask.elements.shape[axis], mask.corner_cm[axis]
        # A lag is a shift of the shadow by a whole number of detectors. These cover every overlap of mask and plane.
        self.lags = int(np.ceil(elements * mask.element_cm[axis] / pitch_cm)) + SHAPE[axis] + 2
        self.fft_length = fft.next_fast_len(self.lags, real=True)
        first_shift_cm = corner_cm - pitch_cm * (SHAPE[axis] / 2 + 1)
        steps_cm = np.arange(_OVERSAMPLING * self.fft_length) * pitch_cm / _OVERSAMPLING
        self.tangent = (first_shift_cm + steps_cm[: _OVERSAMPLING * self.lags]) / mask.height_cm

        # This is the fraction of the first detector that lies under each mask element, at each shift.
        lower_cm = (first_shift_cm - pitch_cm * SHAPE[axis] / 2 + steps_cm)[:, None]
        edges_cm = corner_cm + mask.element_cm[axis] * np.arange(elements + 1)
        self.overlap = np.diff(edges_cm.clip(lower_cm, lower_cm + pitch_cm)) / pitch_cm


class Camera:
    """The cross-correlation with one mask. Images are indexed [IMY, IMX], and both coordinates increase."""

    def __init__(self, mask: Mask) -> None:
        self._y, self._x = _Axis(mask, 0), _Axis(mask, 1)
        self.imy, self.imx = self._y.tangent, self._x.tangent
        coded = mask.elements != 0
        self._open_fraction = np.mean(mask.elements[coded] > 0)
        self._balanced = self._transformed(np.where(coded, mask.elements - mask.elements[coded].mean(), 0))
        self._open = self._transformed(mask.elements > 0)
        sides = [np.minimum(_SIDE_SLOPE * np.abs(tangent), _SIDE_LIMIT) for tangent in (self.imy, self.imx)]
        area = (1 + np.add.outer(*sides)) / np.sqrt(1 + np.add.outer(self.imy**2, self.imx**2))
        # This is a detector's area as seen from each pixel's direction, relative to that on axis.
        self.relative_area = area.astype(np.float32)

    def _transformed(self, elements: np.ndarray) -> np.ndarray:
        """Resample a mask pattern to the detectors' grid at each sub-detector shift, and Fourier transform it."""
        fine = (self._y.overlap @ elements @ self._x.overlap.T).astype(np.float32)
        # A phase is one of the sub-detector shifts. `_correlated` interleaves their images into one.
        phases = fine.reshape(self._y.fft_length, _OVERSAMPLING, self._x.fft_length, _OVERSAMPLING)
        return fft.rfft2(phases.transpose(1, 3, 0, 2))

    def _correlated(self, plane: np.ndarray, transformed: np.ndarray) -> np.ndarray:
        """Cross-correlate an array of the detector plane with a mask pattern from `_transformed`."""
        shape = self._y.fft_length, self._x.fft_length
        phases = fft.irfft2(transformed * fft.rfft2(plane.astype(np.float32), shape).conj(), shape)
        return phases[..., : self._y.lags, : self._x.lags].transpose(2, 0, 3, 1).reshape(len(self.imy), len(self.imx))

    def coded_fraction(self, good: np.ndarray) -> np.ndarray:
        """Return the fraction of the good detectors that see each direction through the coded part of the mask."""
        return self._correlated(good, self._open) / np.float32(good.sum() * self._open_fraction)

    def image(self, counts: np.ndarray, good: np.ndarray, coded_fraction: np.ndarray) -> np.ndarray:
        """Return the sky image in counts per fully illuminated detector on axis, or NaN where `coded_fraction` is."""
        correlation = self._correlated(np.where(good, counts - counts[good].mean(), 0), self._balanced)
        return correlation / (coded_fraction * self.relative_area * np.float32(good.sum() * _MASK_WEIGHT_SQUARED))
