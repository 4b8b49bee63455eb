"""The spectra that limits are given for."""

from typing import NamedTuple

import numpy as np

from magnetrawl import search, spectra


class LimitSpectrum(NamedTuple):
    name: str
    description: str
    band_kev: tuple[float, float] | None
    """Of the fluence; None for that of the catalog."""


LIMIT_SPECTRA = (
    LimitSpectrum("magnetar", "bremsstrahlung, kT = 30 keV", None),
    LimitSpectrum("grb", "Band, α = −1, β = −2.3, E_peak = 230 keV", (10, 1000)),
    LimitSpectrum("hard", "cut-off power law, α = −0.5, E_peak = 1500 keV", (10, 1000)),
)
"""They are the first of `search.searched_photons`. The last two are those of the GBM team's limits."""
LIMIT_DURATIONS_S = (0.01, 0.1, 1.0)
"""Of a burst of steady brightness."""
HEADLINE = (0, 1)
"""The spectrum and duration of `fluence_limit`."""
CURVE_BAND_KEV = (8, 200)
"""Of the light curves that are drawn."""


def erg_per_photon(catalog_band_kev: tuple[float, float]) -> np.ndarray:
    """The energy in its band of each limit's spectrum, at unit photon fluence."""
    return np.array(
        [
            spectra.energy_erg(photons, spectrum.band_kev or catalog_band_kev)
            for photons, spectrum in zip(search.searched_photons(), LIMIT_SPECTRA, strict=False)
        ]
    )
