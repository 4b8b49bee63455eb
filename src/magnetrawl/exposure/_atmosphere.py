"""Allow for absorption by the atmosphere, which raises the completeness limit of a source near the Earth's limb.

The completeness limit is the fluence at which half of the bursts reach the catalog. A time bin is about a minute of the
background history that the search stored, and a target is a direction for which the exposure is computed.
"""

from typing import NamedTuple

import numpy as np

from magnetrawl.config import Config
from magnetrawl.exposure._visibility import TimeBins
from magnetrawl.gbm import TOP_OF_ATMOSPHERE_KM, atmospheric_column_g_cm2, ray_height_km, transmitted_fraction
from magnetrawl.spectra import bremsstrahlung_photons

_SUB_BINS = 24
"""A source sets through the atmosphere in about a third of a time bin, so a bin is divided into this many sub-bins."""


class Dimmed(NamedTuple):
    """The sub-bins in which a target was seen through the atmosphere, with one entry for each sub-bin and target."""

    time_bin: np.ndarray
    """The index of the time bin that contains the sub-bin."""
    target: np.ndarray
    """The index of the target direction."""
    seconds: np.ndarray
    """The exposure in the sub-bin."""
    factor: np.ndarray
    """How many times brighter a burst had to be than without the atmosphere."""

    def clear_s(self, seconds: np.ndarray) -> np.ndarray:
        """Subtract these sub-bins from an exposure of shape (time bins, targets), and return what is left."""
        left_s = seconds.copy()
        np.subtract.at(left_s, (self.time_bin, self.target), self.seconds)
        return left_s.clip(min=0)


class Atmosphere:
    """The factor by which absorption raises the completeness limit, as a function of the height of the line of sight.

    The factor is one over the transmitted fraction of the fluence, since a burst's SNR falls by about that fraction.
    """

    def __init__(self, config: Config) -> None:
        self._heights_km = np.arange(TOP_OF_ATMOSPHERE_KM + 1)
        photons, band_kev = np.asarray(bremsstrahlung_photons(config.exposure.kt_kev)), config.spectra.fluence_band_kev
        transmissions = transmitted_fraction(photons, atmospheric_column_g_cm2(self._heights_km), band_kev)
        self._log_factors = -np.log(transmissions.clip(min=1e-9))

    def _factor(self, height_km: np.ndarray) -> np.ndarray:
        """Return the factor for lines of sight that pass at these heights above the Earth."""
        return np.exp(np.interp(height_km, self._heights_km, self._log_factors))

    def factor_at(
        self, time_bins: TimeBins, time_bin: np.ndarray, met: np.ndarray, directions: np.ndarray
    ) -> np.ndarray:
        """Return the factor for some bursts, given the time bin, the MET and the direction of each."""
        return self._factor(ray_height_km(time_bins.position_at_km(time_bin, met), directions))

    def dimmed(
        self, time_bins: TimeBins, directions: np.ndarray, clear_met: tuple[np.ndarray, np.ndarray], seconds: np.ndarray
    ) -> Dimmed:
        """Find the sub-bins in which each direction was seen through the atmosphere.

        `clear_met` gives when each direction was above the limb, and `seconds` its exposure. All three of these arrays
        have shape (time bins, directions).
        """
        # Select the time bins and directions for which the line of sight dipped into the atmosphere.
        is_near = time_bins.is_below(directions, TOP_OF_ATMOSPHERE_KM) & (seconds > 0)
        time_bin, target = np.nonzero(is_near)
        start_km, stop_km = (
            ray_height_km(time_bins.position_at_km(time_bin, met[time_bin, target]), directions[target])
            for met in clear_met
        )
        # The height of the line of sight at the middle of each sub-bin, interpolated linearly.
        heights_km = start_km[:, None] + np.outer(stop_km - start_km, (np.arange(_SUB_BINS) + 0.5) / _SUB_BINS)
        pair, sub_bin = np.nonzero(heights_km < TOP_OF_ATMOSPHERE_KM)
        time_bin, target = time_bin[pair], target[pair]
        return Dimmed(time_bin, target, seconds[time_bin, target] / _SUB_BINS, self._factor(heights_km[pair, sub_bin]))
