"""Read BAT's coded mask and alignment from the CALDB's aperture and teldef files. Pairs are in the order (y, x).

The CALDB is HEASARC's calibration database. The aperture file has the mask pattern, and the teldef file has BAT's
alignment on the spacecraft.
"""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from magnetrawl.errors import InputError
from magnetrawl.files import open_fits
from magnetrawl.sky import normalized

_DEFAULT_GEOMETRY_CM: dict[str, dict[str, float]] = {
    "MASKBAT": {"X": 0, "Y": 0, "Z": 100.1},
    "MASKOFF": {"X": 0, "Y": 0.143, "Z": 0},
    "MASKCEL": {"X": 0.5, "Y": 0.5, "Z": 0.1},
    "DETBAT": {"X": 0, "Y": 0, "Z": 0.35},
    "DETOFF": {"X": 0, "Y": 0, "Z": 0},
    "DETCEL": {"X": 0.42, "Y": 0.42, "Z": 0.2},
}
"""The values that HEASoft uses for geometry keywords that an aperture file lacks.

For the mask (MASK) and the detector plane (DET), BAT is the nominal position, OFF the offset from that position, and
CEL the size of one element of the grid.
"""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mask:
    """The pattern of BAT's coded mask, and its position above the detector plane."""

    elements: np.ndarray
    """The mask's elements: +1 for open, −1 for lead and 0 outside the coded area."""
    element_cm: np.ndarray
    """The size of one element, (y, x)."""
    centre_cm: np.ndarray
    """The mask's centre relative to the centre of the detector plane, (y, x)."""
    pitch_cm: np.ndarray
    """The spacing of the detectors, (y, x)."""
    height_cm: float
    """The distance from the detectors' faces to the middle of the lead tiles."""
    is_flight: bool
    """Whether this is the real instrument's mask, from the CALDB."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read an aperture file."""
        file = open_fits(path, "BAT aperture")
        hdu_index = next((k for k, hdu in enumerate(file.hdus) if hdu.is_image and len(hdu.shape) == 2), None)
        if hdu_index is None:
            raise file.wrong_kind("it holds no image")
        elements, header = np.asarray(file.hdus[hdu_index].data, float), file.header(hdu_index)
        if not elements.min() < 0 < elements.max():
            raise InputError(path, "should hold +1 for open cells and −1 for lead")

        def along(axes: str, prefix: str) -> np.ndarray:
            values_cm = []
            for axis in axes:
                key = prefix + axis
                value_cm = header.get(key, _DEFAULT_GEOMETRY_CM[prefix][axis])
                if key not in header:
                    log.warning("%s lacks the keyword %s; taking HEASoft's default of %g cm", path, key, value_cm)
                if not isinstance(value_cm, int | float):
                    raise InputError(path, f"its keyword {key} is not a number")
                values_cm.append(value_cm)
            return np.array(values_cm, float)

        offset_cm = along("ZYX", "MASKBAT") + along("ZYX", "MASKOFF") - along("ZYX", "DETBAT") - along("ZYX", "DETOFF")
        # The offset is in the order (z, y, x). Along z, MASKCEL is the thickness of the lead tiles.
        height_cm = offset_cm[0] - along("Z", "MASKCEL")[0] / 2
        # The CALDB indexes its files by this keyword, so every flight aperture has it.
        is_flight = header.get("CCNM0001") == "CODED_MASK"
        return cls(elements, along("YX", "MASKCEL"), offset_cm[1:], along("YX", "DETCEL"), height_cm, is_flight)

    @property
    def corner_cm(self) -> np.ndarray:
        """The mask's corner with the lowest y and x, relative to the centre of the detector plane."""
        return self.centre_cm - self.element_cm * self.elements.shape / 2


def read_alignment(path: Path) -> Rotation:
    """Read BAT's alignment on the spacecraft.

    Parameters
    ----------
    path
        The teldef file.

    Returns
    -------
    Rotation
        The rotation from BAT's axes to the spacecraft's axes.
    """
    file = open_fits(path, "BAT teldef")
    keys = [f"ALIGNM{row}{column}" for row in "123" for column in "123"]
    if missing := [key for key in keys if key not in file.hdus[0].header]:
        raise file.wrong_kind(f"it lacks the keyword {missing[0]}")
    to_bat = np.reshape([float(file.hdus[0].header[key]) for key in keys], (3, 3))
    if not np.allclose(to_bat @ to_bat.T, np.eye(3), atol=1e-4) or np.linalg.det(to_bat) < 0:
        raise InputError(path, "its ALIGNM keywords are not a rotation")
    return Rotation.from_matrix(to_bat.T)


def bat_directions(imx: np.ndarray, imy: np.ndarray) -> np.ndarray:
    """Convert the tangent-plane coordinates IMX and IMY to unit vectors in BAT's axes."""
    return normalized(np.stack([imx, imy, np.ones_like(imx)], axis=-1))
