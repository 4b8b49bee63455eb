"""Allow for absorption by the Earth's atmosphere, for a burst whose source lay just above the Earth's limb.

For an exact position, the absorption is part of the response, and its uncertainty is part of the systematic error. For
an uncertain position it cannot be corrected, so the burst is only flagged if absorption is probable.

An exact position is a known magnetar's, Swift/BAT's or the user's, and an uncertain one is GBM's. The ray is the line
of sight to the source, and its height is that of its closest approach to the ground.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from magnetrawl.catalog.fitting import BurstCounts, Spectrum
from magnetrawl.catalog.position import spiral
from magnetrawl.config import Spectra
from magnetrawl.gbm import (
    FASTEST_SETTING_KM_S,
    atmospheric_column_g_cm2,
    atmospheric_transmission,
    lowest_ray_height_km,
    magnetar_transmitted_fraction,
    ray_height_km,
    transmitted_fraction,
)
from magnetrawl.records import FitRequest
from magnetrawl.sky import unit_vector
from magnetrawl.spectra import band_photons, bremsstrahlung_photons, energy_erg, profile_log_likelihood
from magnetrawl.stats import log_normal_density

_CORRECTED = (
    "the ray passed {height_km:.0f} km above the ground, where air absorbed about {loss:.0%} of the fluence; "
    "the fit allows for that, and the systematic error for its uncertainty"
)
_SETTING = "its source lay so near the Earth's limb that air may have absorbed part of it, as the systematic error says"
_SUSPECTED = (
    "its spectrum and its position at the Earth's limb suggest that air absorbed its soft photons, "
    "so the fluence is too low and the spectrum too hard; an exact position would correct both"
)
_TIMES = 33
"""The number of times within the fit interval at which the ray's height is computed."""
_UNSEEN_BELOW = 0.1
"""At energies where a smaller fraction of the photons is transmitted, the fluence depends on the model alone."""
_MAX_EXTRA_CORRECTION = 2
"""A model's correction for absorption may be this many times that of a typical magnetar spectrum."""
_MAX_RELATIVE_ERROR = 10.0
"""The cap on the relative error that absorption adds to a fluence."""
_DIRECTIONS = 2000
"""The number of directions that represent the error region of an uncertain position."""
_LAYER_TOPS_KM = np.array([70, 75, 80, 85])
"""The upper edges of the layers into which the absorbing atmosphere is divided."""
_LAYER_HEIGHTS_KM = np.array([67, 72.5, 77.5, 82.5, np.inf])
"""The height of the one ray that represents each layer. Absorption above the highest layer cannot be told from a hard
spectrum, and is taken to be zero.
"""
_TRIED_ALPHAS, _TRIED_EPEAKS_KEV = np.linspace(-2, 1.5, 8), np.geomspace(12, 2000, 48)
_POPULATIONS = ((0.7, (-0.5, 0.7), (32, 0.3)), (0.3, (-0.7, 0.5), (250, 0.9)))
"""The priors of magnetar bursts and of gamma-ray bursts: each population's rough weight, the mean and σ of α, and the
median of E_peak in keV with the σ of its logarithm.
"""
_GREATEST_TRUSTED_SNR = 40
"""A brighter burst's likelihood is scaled down to this SNR. Otherwise the errors of the response, and the coarse grid
of spectra, could be mistaken for absorption.
"""


class Absorption(NamedTuple):
    """The effect of the atmosphere on one burst's fit."""

    through_air: bool = False
    """Whether the atmosphere may have absorbed a significant part of the fluence."""
    air_transmission: float | None = None
    """The fraction of the fluence that was transmitted. None for an uncertain position."""
    relative_error: float = 0.0
    """The relative error that the uncertain absorption adds to the fluence."""
    note: str | None = None

    @property
    def is_uncorrected(self) -> bool:
        """Whether the atmosphere probably absorbed photons, and the response does not allow for that."""
        return self.through_air and self.air_transmission is None

    def columns(self) -> dict[str, Any]:
        """Return the two columns that go into the table of fits."""
        return {"through_air": self.through_air, "air_transmission": self.air_transmission}


def _column_g_cm2(request: FitRequest) -> float:
    """Return the atmosphere's column density along the line of sight to the burst's position."""
    direction = unit_vector(request.ra_deg, request.dec_deg)
    return float(atmospheric_column_g_cm2(ray_height_km(np.array(request.position_km), direction)))


def transmission_toward(request: FitRequest) -> np.ndarray:
    """Return the atmosphere's transmission toward a burst, as it is applied to the burst's response.

    The absorbing layer is less than a degree thick as seen from Fermi. A source with an uncertain position most likely
    lies outside that layer, wherever the best position is. Only an exact position is therefore corrected.

    Parameters
    ----------
    request
        The burst's position on the sky, and Fermi's position in its orbit.

    Returns
    -------
    numpy.ndarray
        The transmitted fraction of the photons, (photon energies,). It is 1 for an uncertain position.
    """
    return atmospheric_transmission(0.0 if request.position_error else _column_g_cm2(request)).astype("f4")


def is_mostly_absorbed(photons: np.ndarray, request: FitRequest, settings: Spectra) -> bool:
    """Return whether a fitted spectrum needs a far larger correction for absorption than a typical magnetar spectrum.

    A steep spectrum can put most of its fluence at energies that the atmosphere blocks, where no data constrain it.
    """
    if request.position_error or not (column_g_cm2 := _column_g_cm2(request)) or not np.any(photons):
        return False
    transmitted = transmitted_fraction(photons, column_g_cm2, settings.fluence_band_kev)
    return bool(transmitted * _MAX_EXTRA_CORRECTION < magnetar_transmitted_fraction(column_g_cm2))


def _at_exact_position(data: BurstCounts, request: FitRequest, photons: np.ndarray, settings: Spectra) -> Absorption:
    """Estimate the absorption toward an exact position, and its error.

    The error compares the column density in the response with the largest that the ray can have crossed during the
    window. It also includes the fraction of the fluence at energies that are hardly transmitted.
    """
    position_km, band_kev, column_g_cm2 = (
        np.array(request.position_km),
        settings.fluence_band_kev,
        _column_g_cm2(request),
    )
    # Fermi's velocity is not stored, so the source may be rising or setting. The height is known at `attitude_s`,
    # the time of Fermi's stored position, and drifts either way from there.
    drift_km = FASTEST_SETTING_KM_S * np.outer([1, -1], np.linspace(*data.window_s, _TIMES) - request.attitude_s)
    heights_km = lowest_ray_height_km(position_km, data.direction) + drift_km
    most_g_cm2 = atmospheric_column_g_cm2(heights_km) * (1 + settings.air_column_error)
    if not most_g_cm2.any():
        return Absorption(air_transmission=1.0)
    typical = np.asarray(bremsstrahlung_photons(30.0), float)
    photons = photons if photons.any() else typical
    transmitted = float(transmitted_fraction(photons, column_g_cm2, band_kev))
    least_transmitted = transmitted_fraction(photons, most_g_cm2, band_kev).mean(1).min()
    # The fluence at energies that hardly get through is not measured. The best model may put almost none there, so a
    # typical magnetar spectrum is tried too.
    is_unseen = atmospheric_transmission(column_g_cm2) < _UNSEEN_BELOW
    unseen_fraction = max(_energy_fraction(spectrum, is_unseen, band_kev) for spectrum in (photons, typical))
    error = np.hypot(transmitted / max(least_transmitted, 1e-6) - 1, unseen_fraction)
    through_air = bool(1 - magnetar_transmitted_fraction(most_g_cm2).mean(1).min() > settings.max_air_loss)
    note = _SETTING
    if transmitted < 0.99:
        note = _CORRECTED.format(height_km=ray_height_km(position_km, data.direction), loss=1 - transmitted)
    return Absorption(through_air, transmitted, float(min(error, _MAX_RELATIVE_ERROR)), note if through_air else None)


def _energy_fraction(photons: np.ndarray, is_counted: np.ndarray, band_kev: tuple[float, float]) -> float:
    """Return the fraction of a spectrum's fluence that lies in the energy bins marked by `is_counted`."""
    return float(energy_erg(photons * is_counted, band_kev) / max(energy_erg(photons, band_kev), 1e-300))


def _spectra_with_priors() -> tuple[np.ndarray, np.ndarray]:
    """Return a grid of cut-off power laws, (spectra, photon energies), and the prior weight of each."""
    alphas, epeaks_kev = (array.ravel() for array in np.meshgrid(_TRIED_ALPHAS, _TRIED_EPEAKS_KEV))
    prior = np.zeros(len(alphas))
    for weight, (alpha, alpha_scatter), epeak in _POPULATIONS:
        prior += (
            weight
            * np.exp(-(((alphas - alpha) / alpha_scatter) ** 2) / 2)
            / alpha_scatter
            * log_normal_density(epeaks_kev, *epeak)
        )
    # With β = −10, the Band function is in effect a cut-off power law.
    return np.asarray(band_photons(alphas, np.full(len(alphas), -10.0), epeaks_kev)), prior


def absorption_probability(spectrum: Spectrum, request: FitRequest) -> float:
    """Return the probability that a burst with an uncertain position passed through the dense atmosphere.

    The prior of each atmospheric layer is the fraction of the visible error region that lies behind it. Its evidence is
    the likelihood of cut-off power laws absorbed by that layer, averaged over their prior.
    """
    pointing = request.pointing
    directions = spiral(unit_vector(request.ra_deg, request.dec_deg), request.position_error, _DIRECTIONS)
    heights_km = ray_height_km(pointing.position_km, directions[pointing.sees(directions)])
    prior = np.bincount(_LAYER_TOPS_KM.searchsorted(heights_km), minlength=len(_LAYER_HEIGHTS_KM))
    # The last layer is the clear sky. If the whole error region lies there, nothing was absorbed.
    if not prior[:-1].any():
        return 0.0
    photons, spectral_prior = _spectra_with_priors()
    arriving = photons * atmospheric_transmission(atmospheric_column_g_cm2(_LAYER_HEIGHTS_KM))[:, None]
    counts, background, area_cm2 = (np.asarray(array) for array in spectrum)
    templates = arriving.reshape(-1, len(area_cm2)) @ area_cm2
    templates /= templates.sum(1, keepdims=True) + 1e-300
    log_likelihood = np.asarray(profile_log_likelihood(counts, background, templates), float).reshape(len(prior), -1)
    snr2 = np.sum((counts - background) ** 2 / np.maximum(counts, 1))
    evidence = softmax(log_likelihood / max(snr2 / _GREATEST_TRUSTED_SNR**2, 1)) @ spectral_prior * prior
    return float(evidence[:-1].sum() / max(evidence.sum(), 1e-300))


def absorption(data: BurstCounts, request: FitRequest, photons: np.ndarray, settings: Spectra) -> Absorption:
    """Assess the atmosphere's effect on a burst, given its best-fitting photon spectrum before absorption."""
    if not request.position_error:
        return _at_exact_position(data, request, np.asarray(photons, float), settings)
    if absorption_probability(data.spectrum, request) > settings.min_air_probability:
        return Absorption(through_air=True, note=_SUSPECTED)
    return Absorption()
