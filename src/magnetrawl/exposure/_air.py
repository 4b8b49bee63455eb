"""The parts of a day's exposure in which air at the Earth's limb dimmed a source."""

from typing import NamedTuple

import numpy as np

from magnetrawl.config import Config
from magnetrawl.exposure._visibility import Cells
from magnetrawl.gbm import TOP_OF_ATMOSPHERE_KM, atmospheric_column_g_cm2, ray_height_km, transmitted_fraction
from magnetrawl.spectra import bremsstrahlung_photons

_PARTS = 24
"""A source sets through the air in a third of a cell, which is divided into so many parts."""


class Dimmed(NamedTuple):
    """One entry for each part of a cell and each target whose ray then crossed air."""

    cell: np.ndarray
    target: np.ndarray
    seconds: np.ndarray
    factor: np.ndarray
    """How much brighter a burst had to be."""

    def clear_s(self, seconds: np.ndarray) -> np.ndarray:
        """Give what is left of the exposure, (cells, targets), without these parts."""
        left_s = seconds.copy()
        np.subtract.at(left_s, (self.cell, self.target), self.seconds)
        return left_s.clip(min=0)


class Air:
    """Raises the fluence that a burst needs by the share of it that the air takes. Its SNR falls by about as much."""

    def __init__(self, config: Config) -> None:
        self._heights_km = np.arange(TOP_OF_ATMOSPHERE_KM + 1)
        photons, band_kev = np.asarray(bremsstrahlung_photons(config.exposure.kt_kev)), config.spectra.fluence_band_kev
        shares = transmitted_fraction(photons, atmospheric_column_g_cm2(self._heights_km), band_kev)
        self._log_factors = -np.log(shares.clip(min=1e-9))

    def _factor(self, height_km: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(height_km, self._heights_km, self._log_factors))

    def factor_at(self, cells: Cells, cell: np.ndarray, met: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Give the factor for some bursts, each with its cell, time and direction."""
        return self._factor(ray_height_km(cells.position_at_km(cell, met), directions))

    def dimmed(
        self, cells: Cells, directions: np.ndarray, clear_met: tuple[np.ndarray, np.ndarray], seconds: np.ndarray
    ) -> Dimmed:
        """Find those parts, given when each direction was above the limb and its exposure, all (cells, directions)."""
        is_near = cells.is_below(directions, TOP_OF_ATMOSPHERE_KM) & (seconds > 0)
        cell, target = np.nonzero(is_near)
        start_km, stop_km = (
            ray_height_km(cells.position_at_km(cell, met[cell, target]), directions[target]) for met in clear_met
        )
        heights_km = start_km[:, None] + np.outer(stop_km - start_km, (np.arange(_PARTS) + 0.5) / _PARTS)
        pair, part = np.nonzero(heights_km < TOP_OF_ATMOSPHERE_KM)
        cell, target = cell[pair], target[pair]
        return Dimmed(cell, target, seconds[cell, target] / _PARTS, self._factor(heights_km[pair, part]))
