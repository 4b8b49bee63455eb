"""The detector plane, and which of its detectors can be used. Arrays are indexed [DETY, DETX]."""

from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError
from magnetrawl.files import FitsFile, open_fits

SHAPE = (173, 286)
"""Rows and columns of BAT's detector plane, gaps included."""
IS_DETECTOR = np.logical_and.outer(np.arange(SHAPE[0]) % 11 < 8, np.arange(SHAPE[1]) % 18 < 16)
"""Modules of 16 × 8 detectors, with gaps between them."""
_MODULE = np.add.outer(np.arange(SHAPE[0]) // 11 * 16, np.arange(SHAPE[1]) // 18)
_MIN_COUNTS_TO_TELL_OFF = 2
_MIN_COUNTS_TO_TELL_COLD = 20


def _planes_of(hdu: Any) -> np.ndarray | None:
    if not isinstance(hdu, fits.BinTableHDU):
        return hdu.data[None] if hdu.is_image and hdu.shape == SHAPE else None
    for name in hdu.columns.names:
        values = hdu.data[name]
        if values.shape[1:] in (SHAPE, (IS_DETECTOR.size,)) and values.dtype.kind in "iufb" and len(values):
            return values.reshape(-1, *SHAPE)
    return None


def planes(file: FitsFile) -> dict[int, np.ndarray]:
    """By HDU, the detector-plane arrays (maps, DETY, DETX): an image, or a table's first column of such arrays."""
    found = {place: arrays for place, hdu in enumerate(file.hdus) if (arrays := _planes_of(hdu)) is not None}
    if not found:
        raise InputError(
            file.path, f"unknown layout of a {file.kind}: it has no image or column of 286 × 173 detectors"
        )
    return found


def read_working_detectors(path: Path, time_s: float) -> np.ndarray:
    """The detectors that a quality or enable map marks with zero. Of several maps, the last before this time."""
    file = open_fits(path, "BAT detector map")
    place, flags = next(iter(planes(file).items()))
    row = 0
    if len(flags) > 1:
        row = max(int(np.searchsorted(file.column(place, "TIME"), time_s, "right")) - 1, 0)
    return IS_DETECTOR & (flags[row] == 0)


def without_silent_modules(counts: np.ndarray, working: np.ndarray) -> np.ndarray:
    """A short dump cannot show that one detector is off, but it can show that a whole module is."""
    detectors = np.bincount(_MODULE.ravel(), working.ravel())
    module_counts = np.bincount(_MODULE.ravel(), np.where(working, counts, 0).ravel())
    has_counted = module_counts != 0
    if not has_counted.any():
        return working
    expected = detectors * np.median(module_counts[has_counted] / detectors[has_counted])
    is_off = ~has_counted & (expected >= _MIN_COUNTS_TO_TELL_COLD)
    return working & ~is_off[_MODULE]


def working_from_counts(path: Path, counts: np.ndarray) -> np.ndarray:
    """Without a map, the detectors that counted. Half may be off, and calling those good would swamp an image."""
    counted = IS_DETECTOR & (counts > 0)
    if counts[counted].sum() <= _MIN_COUNTS_TO_TELL_OFF * counted.sum():
        raise InputError(path, "has no detector map (bdqcb or bdecb), and too few counts to tell which detectors work")
    return counted


def without_hot_pixels(counts: np.ndarray, working: np.ndarray, settings: BatImaging) -> np.ndarray:
    """The working detectors whose counts lie within a guard band around the bulk of the others."""
    tail = (1 - settings.hot_pixel_keep_fraction) / 2
    low, median, high = np.quantile(counts[working], [tail, 0.5, 1 - tail], method="lower")
    guard, margin = settings.hot_pixel_guard_fraction, settings.hot_pixel_guard_counts
    lowest = max(low * (1 - guard) - margin, 1) if median >= _MIN_COUNTS_TO_TELL_COLD else 0
    return working & (counts >= lowest) & (counts <= high * (1 + guard) + margin)
