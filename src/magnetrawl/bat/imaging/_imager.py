"""What the two imaging back ends take and give."""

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
    """An interval of one product, on Swift's clock."""

    product: Product
    start_s: float
    stop_s: float
    live_s: float
    """The time between those for which there are data."""
    counts: np.ndarray
    """Of each detector, without showers and flicker."""
    quiet_counts: np.ndarray
    """Those in which hot pixels are sought: a file's outside the bursts, whose lit detectors would look hot."""
    working: np.ndarray
    """The detectors that were on, hot ones included."""
    attitude: Rotation
    attitude_path: Path
    attitude_flagged: bool | None
    """Whether the attitude control's flags are bad; None if no file has them."""


class Peaks(NamedTuple):
    directions: np.ndarray
    """J2000 unit vectors, (peaks, 3)."""
    snr: np.ndarray
    partial_coding: np.ndarray


class Imager(Protocol):
    name: str

    def __call__(self, exposure: Exposure) -> Peaks: ...


@dataclass(frozen=True)
class Calibration:
    """The paths of BAT's aperture and teldef files."""

    aperture: Path | None
    teldef: Path | None

    @classmethod
    def find(cls, aperture: str | None, teldef: str | None, archive: Archive) -> Self:
        """The files named in the config, or else those in the archive, or else the newest in a local CALDB."""
        caldb = Path(os.environ.get("CALDB", os.devnull), "data/swift/bat")

        def newest(named: str | None, kind: str, pattern: str) -> Path | None:
            if named:
                return Path(named)
            return newest_calibration([file.path for file in archive.of_kind(kind)] or caldb.glob(f"**/{pattern}"))

        return cls(newest(aperture, "aperture", "swbaper*.fits*"), newest(teldef, "teldef", "swb*.teldef*"))


def refuse_stand_in(aperture: Path, *, is_flight: bool, product: Product) -> None:
    """A wrong mask gives a plausible image that holds only noise."""
    if not is_flight and not product.is_simulated:
        raise InputError(
            aperture, f"is a stand-in mask, not the CALDB's, and cannot image the real {product.path.name}"
        )
