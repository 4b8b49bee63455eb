"""Define the inputs and outputs that the native and the HEASoft imager have in common.

The native imager is this package's own, and HEASoft is NASA's analysis software. A scaled map has each detector's
counts, summed on board over one interval. Hot pixels are noisy detectors. The CALDB is HEASARC's calibration database.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.spatial.transform import Rotation

from magnetrawl.bat.files import Archive, Product, newest_calibration
from magnetrawl.errors import InputError


@dataclass(frozen=True)
class Exposure:
    """The data for one image: an interval of an event list, or a scaled map. Times are on Swift's clock."""

    product: Product
    start_s: float
    stop_s: float
    live_s: float
    """The time between the start and the stop for which there are data."""
    counts: np.ndarray
    """The counts of each detector, (DETY, DETX). Those from an event list are cleaned of cosmic-ray showers and of
    briefly noisy detectors.
    """
    background_counts: np.ndarray
    """The counts in which hot pixels are sought. They exclude bursts if possible, since illuminated detectors look hot.
    """
    working: np.ndarray
    """The detectors that were on, hot ones included."""
    attitude: Rotation
    attitude_path: Path
    attitude_flagged: bool | None
    """Whether the attitude control system's flags are bad, or None if no file has them."""


class Peaks(NamedTuple):
    """The peaks of one sky image."""

    directions: np.ndarray
    """J2000 unit vectors, (peaks, 3)."""
    snr: np.ndarray
    partial_coding: np.ndarray
    """The fraction of the detector plane that sees each peak through the mask."""


class Imager(Protocol):
    """A callable that makes the sky image of an exposure and returns its peaks."""

    name: str

    def __call__(self, exposure: Exposure) -> Peaks: ...


@dataclass(frozen=True)
class Calibration:
    """The paths of BAT's aperture file (the mask pattern) and teldef file (the alignment). A missing file is None."""

    aperture: Path | None
    teldef: Path | None

    @classmethod
    def find(cls, aperture: str | None, teldef: str | None, archive: Archive) -> Self:
        """Use the files named in the config, or else the newest in the archive, or else the newest in a local CALDB."""
        caldb = Path(os.environ.get("CALDB", os.devnull), "data/swift/bat")

        def newest(named: str | None, kind: str, pattern: str) -> Path | None:
            if named:
                return Path(named)
            return newest_calibration([file.path for file in archive.of_kind(kind)] or caldb.glob(f"**/{pattern}"))

        return cls(newest(aperture, "aperture", "swbaper*.fits*"), newest(teldef, "teldef", "swb*.teldef*"))


def refuse_stand_in(aperture: Path, *, is_flight: bool, product: Product) -> None:
    """Raise an `InputError` if real data would be imaged with a mask that is not the flight mask.

    A wrong mask gives an image that looks plausible but contains only noise.
    """
    if not is_flight and not product.is_simulated:
        raise InputError(
            aperture, f"is a stand-in mask, not the CALDB's, and cannot image the real {product.path.name}"
        )
