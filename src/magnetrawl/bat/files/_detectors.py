"""Describe BAT's detector plane, and find which of its detectors can be used. Arrays are indexed [DETY, DETX].

A hot detector has far more counts than most, and a cold one far fewer. An HDU is one header and data unit of a FITS
file.
"""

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
"""True where the plane has a detector. The detectors form modules of 16 × 8, with gaps between the modules."""
_MODULE = np.add.outer(np.arange(SHAPE[0]) // 11 * 16, np.arange(SHAPE[1]) // 18)
"""The number of the module at each position of the plane. With the gaps, modules repeat every 11 rows and 18 columns.
"""
_MIN_COUNTS_TO_DETECT_OFF = 2
"""A detector without counts is taken to be off only if the detectors that have counts average more than this."""
_MIN_COUNTS_TO_DETECT_COLD = 20
"""A detector or a module is rejected for having too few counts only if at least this many are expected."""


def _planes_of(hdu: Any) -> np.ndarray | None:
    """Return the detector-plane arrays of one HDU, (maps, DETY, DETX), or None if it has none."""
    if not isinstance(hdu, fits.BinTableHDU):
        return hdu.data[None] if hdu.is_image and hdu.shape == SHAPE else None
    for name in hdu.columns.names:
        values = hdu.data[name]
        if values.shape[1:] in (SHAPE, (IS_DETECTOR.size,)) and values.dtype.kind in "iufb" and len(values):
            return values.reshape(-1, *SHAPE)
    return None


def planes(file: FitsFile) -> dict[int, np.ndarray]:
    """Return a file's detector-plane arrays by HDU index, each of shape (maps, DETY, DETX).

    They come from an image, or from a table's first column of that size.
    """
    found = {hdu_index: arrays for hdu_index, hdu in enumerate(file.hdus) if (arrays := _planes_of(hdu)) is not None}
    if not found:
        raise InputError(
            file.path, f"unknown layout of a {file.kind}: it has no image or column of 286 × 173 detectors"
        )
    return found


def read_working_detectors(path: Path, time_s: float) -> np.ndarray:
    """Read which detectors were working from a quality map or an enable map, which marks them with zero.

    Parameters
    ----------
    path
        The file of the map.
    time_s
        A time on Swift's clock. Of several maps in the file, the last one up to this time is used, or else the first.

    Returns
    -------
    numpy.ndarray
        True for each working detector, (DETY, DETX).
    """
    file = open_fits(path, "BAT detector map")
    hdu_index, flags = next(iter(planes(file).items()))
    row = 0
    if len(flags) > 1:
        row = max(int(np.searchsorted(file.column(hdu_index, "TIME"), time_s, "right")) - 1, 0)
    return IS_DETECTOR & (flags[row] == 0)


def without_dead_modules(counts: np.ndarray, working: np.ndarray) -> np.ndarray:
    """Remove the modules that have no counts although many are expected.

    A short event file has too few counts to show that a single detector is off, but enough for a whole module.
    """
    detectors = np.bincount(_MODULE.ravel(), working.ravel())
    module_counts = np.bincount(_MODULE.ravel(), np.where(working, counts, 0).ravel())
    has_counted = module_counts != 0
    if not has_counted.any():
        return working
    expected = detectors * np.median(module_counts[has_counted] / detectors[has_counted])
    is_off = ~has_counted & (expected >= _MIN_COUNTS_TO_DETECT_COLD)
    return working & ~is_off[_MODULE]


def working_from_counts(path: Path, counts: np.ndarray) -> np.ndarray:
    """Take the detectors that have counts as the working ones, for a file without a detector map.

    Up to half of the detectors may be off, and treating those as working would fill the image with noise.
    """
    counted = IS_DETECTOR & (counts > 0)
    if counts[counted].sum() <= _MIN_COUNTS_TO_DETECT_OFF * counted.sum():
        raise InputError(path, "has no detector map (bdqcb or bdecb), and too few counts to tell which detectors work")
    return counted


def without_hot_pixels(counts: np.ndarray, working: np.ndarray, settings: BatImaging) -> np.ndarray:
    """Remove the hot and cold detectors, whose counts lie outside a guard band around those of most detectors."""
    tail = (1 - settings.hot_pixel_keep_fraction) / 2
    low, median, high = np.quantile(counts[working], [tail, 0.5, 1 - tail], method="lower")
    guard, margin = settings.hot_pixel_guard_fraction, settings.hot_pixel_guard_counts
    lowest = max(low * (1 - guard) - margin, 1) if median >= _MIN_COUNTS_TO_DETECT_COLD else 0
    return working & (counts >= lowest) & (counts <= high * (1 + guard) + margin)
