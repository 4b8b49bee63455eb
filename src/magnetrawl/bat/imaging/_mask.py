"""The coded mask and BAT's alignment, from the CALDB's aperture and teldef files. Pairs are in the order (y, x)."""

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
"""What HEASoft takes for a keyword that an aperture lacks."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mask:
    """The cells of an aperture file, and where they lie above the detectors."""

    cells: np.ndarray
    """+1 open, −1 lead, 0 not coded."""
    cell_cm: np.ndarray
    centre_cm: np.ndarray
    """Relative to the centre of the detector plane."""
    pitch_cm: np.ndarray
    """Of the detectors."""
    height_cm: float
    """From the detectors' faces to the middle of the lead tiles."""
    is_flight: bool

    @classmethod
    def read(cls, path: Path) -> Self:
        file = open_fits(path, "BAT aperture")
        place = next((k for k, hdu in enumerate(file.hdus) if hdu.is_image and len(hdu.shape) == 2), None)
        if place is None:
            raise file.wrong_kind("it holds no image")
        cells, header = np.asarray(file.hdus[place].data, float), file.header(place)
        if not cells.min() < 0 < cells.max():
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
        height_cm = offset_cm[0] - along("Z", "MASKCEL")[0] / 2
        # The CALDB indexes its files by this keyword, so every flight aperture has it.
        is_flight = header.get("CCNM0001") == "CODED_MASK"
        return cls(cells, along("YX", "MASKCEL"), offset_cm[1:], along("YX", "DETCEL"), height_cm, is_flight)

    @property
    def corner_cm(self) -> np.ndarray:
        return self.centre_cm - self.cell_cm * self.cells.shape / 2


def read_alignment(path: Path) -> Rotation:
    """From BAT's axes to the spacecraft's."""
    file = open_fits(path, "BAT teldef")
    keys = [f"ALIGNM{row}{column}" for row in "123" for column in "123"]
    if missing := [key for key in keys if key not in file.hdus[0].header]:
        raise file.wrong_kind(f"it lacks the keyword {missing[0]}")
    to_bat = np.reshape([float(file.hdus[0].header[key]) for key in keys], (3, 3))
    if not np.allclose(to_bat @ to_bat.T, np.eye(3), atol=1e-4) or np.linalg.det(to_bat) < 0:
        raise InputError(path, "its ALIGNM keywords are not a rotation")
    return Rotation.from_matrix(to_bat.T)


def bat_directions(imx: np.ndarray, imy: np.ndarray) -> np.ndarray:
    """Unit vectors in BAT's axes, from tangent-plane coordinates."""
    return normalized(np.stack([imx, imy, np.ones_like(imx)], axis=-1))
