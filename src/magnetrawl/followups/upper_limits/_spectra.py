"""The model bursts, each a spectrum and a duration, for which upper limits are given."""

from typing import NamedTuple

import numpy as np

from magnetrawl import search, spectra


class LimitSpectrum(NamedTuple):
    """A photon spectrum that is assumed for an upper limit."""

    name: str
    description: str
    band_kev: tuple[float, float] | None
    """The energy band of the fluence. None means the catalog's band, `spectra.fluence_band_kev`."""


LIMIT_SPECTRA = (
    LimitSpectrum("magnetar", "bremsstrahlung, kT = 30 keV", None),
    LimitSpectrum("grb", "Band, α = −1, β = −2.3, E_peak = 230 keV", (10, 1000)),
    LimitSpectrum("hard", "cut-off power law, α = −0.5, E_peak = 1500 keV", (10, 1000)),
)
"""The spectra of the upper limits, which are the first three of `search.searched_photons`.

The last two are those that the GBM team uses for its upper limits.
"""
LIMIT_DURATIONS_S = (0.01, 0.1, 1.0)
"""The burst durations of the upper limits. Each burst has a constant flux."""
HEADLINE = (0, 1)
"""The indices in `LIMIT_SPECTRA` and `LIMIT_DURATIONS_S` of the limit that the column `fluence_limit` quotes."""
CURVE_BAND_KEV = (8, 200)
"""The energy band of the plotted light curves."""


def erg_per_photon(catalog_band_kev: tuple[float, float]) -> np.ndarray:
    """Return, for each of `LIMIT_SPECTRA`, the energy fluence in its band per unit photon fluence."""
    return np.array(
        [
            spectra.energy_erg(photons, spectrum.band_kev or catalog_band_kev)
            for photons, spectrum in zip(search.searched_photons(), LIMIT_SPECTRA, strict=False)
        ]
    )
