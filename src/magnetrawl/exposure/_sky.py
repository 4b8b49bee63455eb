"""The all-sky maps of a run's exposure and of its 50%- and 90%-completeness fluences.

At these fluences, 50% and 90% of the bursts reach the catalog. A completeness curve is that fraction as a function of
fluence.
"""

from pathlib import Path
from typing import NamedTuple, Self

import healpy as hp
import numpy as np

from magnetrawl.exposure._completeness import fluence_at
from magnetrawl.files import atomic
from magnetrawl.provenance import __version__
from magnetrawl.sky import pixel_directions
from magnetrawl.tables import FORMAT_VERSION

MAP_NSIDE = 8
"""The HEALPix resolution of the maps, whose pixels are about 7° wide."""


def _finer(fluences: np.ndarray) -> np.ndarray:
    """Interpolate a coarse map of fluences to `MAP_NSIDE` in the logarithm, ignoring the pixels that are NaN."""
    corners, weights = hp.get_interp_weights(hp.get_nside(fluences), *hp.vec2ang(pixel_directions(MAP_NSIDE)))
    weights = weights * np.isfinite(fluences[corners])
    total = np.where(weights.sum(0) > 0, weights.sum(0), np.nan)
    return np.exp((weights * np.nan_to_num(np.log(fluences[corners]))).sum(0) / total)


class SkyExposure(NamedTuple):
    """Three HEALPix maps, in RING order and equatorial coordinates. Fluences are in erg/cm², and NaN means unknown."""

    exposure_s: np.ndarray
    fluence_50: np.ndarray
    fluence_90: np.ndarray

    @classmethod
    def of(cls, exposure_s: np.ndarray, coarse_completeness: np.ndarray) -> Self:
        """Build the maps from an exposure map and the completeness curve of each coarse pixel."""
        fluence_50, fluence_90 = (
            np.where(exposure_s > 0, _finer(fluence_at(coarse_completeness, fraction)), np.nan)
            for fraction in (0.5, 0.9)
        )
        return cls(exposure_s, fluence_50, fluence_90)

    def write(self, path: str | Path) -> None:
        """Write the three maps as the columns of one HEALPix FITS file."""
        with atomic(path) as scratch:
            hp.write_map(
                str(scratch),
                list(self),
                coord="C",
                dtype=np.float32,
                column_names=["EXPOSURE", "FLUENCE_50", "FLUENCE_90"],
                column_units=["s", "erg/cm2", "erg/cm2"],
                extra_header=[("CREATOR", f"magnetrawl {__version__}"), ("FORMATV", FORMAT_VERSION)],
            )
