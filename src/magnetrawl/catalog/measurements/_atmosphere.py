"""What the air at the Earth's limb did to a burst, and how well that is known."""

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
_UNSEEN_BELOW = 0.1
"""Where a smaller share of the photons arrives, the fluence rests on the model alone."""
_MAX_EXTRA_CORRECTION = 2
"""A model may be corrected for air by this many times more than a magnetar's spectrum would be."""
_MAX_RELATIVE_ERROR = 10.0
_DIRECTIONS = 2000
_LAYER_TOPS_KM = np.array([70, 75, 80, 85])
_LAYER_HEIGHTS_KM = np.array([67, 72.5, 77.5, 82.5, np.inf])
"""One ray stands for each layer. Thinner air cannot be told from a hard spectrum, and counts as none."""
_TRIED_ALPHAS, _TRIED_EPEAKS_KEV = np.linspace(-2, 1.5, 8), np.geomspace(12, 2000, 48)
_POPULATIONS = ((0.7, (-0.5, 0.7), (32, 0.3)), (0.3, (-0.7, 0.5), (250, 0.9)))
"""For magnetar and gamma-ray bursts: a rough share, and the mean and scatter of α, and of E_peak in keV in the log."""
_GREATEST_TRUSTED_SNR = 40
"""A brighter burst shows the errors of the response and of these few spectra, which must not pass for air."""


class Absorption(NamedTuple):
    """What a fit's row says of the air."""

    through_air: bool = False
    air_transmission: float | None = None
    relative_error: float = 0.0
    """Of the fluence."""
    note: str | None = None

    @property
    def is_uncorrected(self) -> bool:
        """Whether air took photons that the response could not allow for."""
        return self.through_air and self.air_transmission is None

    def columns(self) -> dict[str, Any]:
        """Give the two columns of the table of fits."""
        return {"through_air": self.through_air, "air_transmission": self.air_transmission}


def _column_g_cm2(request: FitRequest) -> float:
    direction = unit_vector(request.ra_deg, request.dec_deg)
    return float(atmospheric_column_g_cm2(ray_height_km(np.array(request.position_km), direction)))


def transmission_toward(request: FitRequest) -> np.ndarray:
    """Give the share of the photons of each energy that a burst's response lets through the air.

    The absorbing air is under a degree thick as seen from Fermi. An uncertain position most likely lies outside it,
    wherever its centre is, so only an exact one is corrected.

    Parameters
    ----------
    request
        The burst's position, and Fermi's.

    Returns
    -------
    numpy.ndarray
        (photon energies,).
    """
    return atmospheric_transmission(0.0 if request.position_error else _column_g_cm2(request)).astype("f4")


def hides_behind_air(photons: np.ndarray, request: FitRequest, settings: Spectra) -> bool:
    """Say whether a fitted spectrum has its fluence mostly where the air lets nothing through, as a steep one may."""
    if request.position_error or not (column_g_cm2 := _column_g_cm2(request)) or not np.any(photons):
        return False
    share = transmitted_fraction(photons, column_g_cm2, settings.fluence_band_kev)
    return bool(share * _MAX_EXTRA_CORRECTION < magnetar_transmitted_fraction(column_g_cm2))


def _at_exact_position(data: BurstCounts, request: FitRequest, photons: np.ndarray, settings: Spectra) -> Absorption:
    """Compare the air in the response with the most that the ray can have crossed during the window."""
    position_km, band_kev, column_g_cm2 = (
        np.array(request.position_km),
        settings.fluence_band_kev,
        _column_g_cm2(request),
    )
    # Fermi's velocity is not stored, so the source may be rising or setting.
    drift_km = FASTEST_SETTING_KM_S * np.outer([1, -1], np.linspace(*data.window_s, _TIMES) - request.attitude_s)
    heights_km = lowest_ray_height_km(position_km, data.direction) + drift_km
    most_g_cm2 = atmospheric_column_g_cm2(heights_km) * (1 + settings.air_column_error)
    if not most_g_cm2.any():
        return Absorption(air_transmission=1.0)
    typical = np.asarray(bremsstrahlung_photons(30.0), float)
    photons = photons if photons.any() else typical
    share = float(transmitted_fraction(photons, column_g_cm2, band_kev))
    least_share = transmitted_fraction(photons, most_g_cm2, band_kev).mean(1).min()
    # The best model may put next to nothing where no photon arrives, so a magnetar's spectrum is asked too.
    is_unseen = atmospheric_transmission(column_g_cm2) < _UNSEEN_BELOW
    unseen_share = max(_energy_share(each, is_unseen, band_kev) for each in (photons, typical))
    error = np.hypot(share / max(least_share, 1e-6) - 1, unseen_share)
    through_air = bool(1 - magnetar_transmitted_fraction(most_g_cm2).mean(1).min() > settings.max_air_loss)
    note = _SETTING
    if share < 0.99:
        note = _CORRECTED.format(height_km=ray_height_km(position_km, data.direction), loss=1 - share)
    return Absorption(through_air, share, float(min(error, _MAX_RELATIVE_ERROR)), note if through_air else None)


def _energy_share(photons: np.ndarray, is_counted: np.ndarray, band_kev: tuple[float, float]) -> float:
    return float(energy_erg(photons * is_counted, band_kev) / max(energy_erg(photons, band_kev), 1e-300))


def _spectra_with_priors() -> tuple[np.ndarray, np.ndarray]:
    """Give a grid of cut-off power laws, and how common each is."""
    alphas, epeaks_kev = (each.ravel() for each in np.meshgrid(_TRIED_ALPHAS, _TRIED_EPEAKS_KEV))
    prior = np.zeros(len(alphas))
    for share, (alpha, alpha_scatter), epeak in _POPULATIONS:
        prior += (
            share
            * np.exp(-(((alphas - alpha) / alpha_scatter) ** 2) / 2)
            / alpha_scatter
            * log_normal_density(epeaks_kev, *epeak)
        )
    return np.asarray(band_photons(alphas, np.full(len(alphas), -10.0), epeaks_kev)), prior


def absorption_probability(spectrum: Spectrum, request: FitRequest) -> float:
    """Give the probability that a burst with an uncertain position came through thick air.

    The prior is the share of its visible error region in each layer of air. The evidence is that of cut-off power laws
    behind that layer.
    """
    pointing = request.pointing
    directions = spiral(unit_vector(request.ra_deg, request.dec_deg), request.position_error, _DIRECTIONS)
    heights_km = ray_height_km(pointing.position_km, directions[pointing.sees(directions)])
    prior = np.bincount(_LAYER_TOPS_KM.searchsorted(heights_km), minlength=len(_LAYER_HEIGHTS_KM))
    if not prior[:-1].any():
        return 0.0
    photons, of_spectra = _spectra_with_priors()
    arriving = photons * atmospheric_transmission(atmospheric_column_g_cm2(_LAYER_HEIGHTS_KM))[:, None]
    counts, background, area_cm2 = (np.asarray(each) for each in spectrum)
    templates = arriving.reshape(-1, len(area_cm2)) @ area_cm2
    templates /= templates.sum(1, keepdims=True) + 1e-300
    log_likelihood = np.asarray(profile_log_likelihood(counts, background, templates), float).reshape(len(prior), -1)
    snr2 = np.sum((counts - background) ** 2 / np.maximum(counts, 1))
    evidence = softmax(log_likelihood / max(snr2 / _GREATEST_TRUSTED_SNR**2, 1)) @ of_spectra * prior
    return float(evidence[:-1].sum() / max(evidence.sum(), 1e-300))


def absorption(data: BurstCounts, request: FitRequest, photons: np.ndarray, settings: Spectra) -> Absorption:
    """Say what the air did to a burst, given its best spectrum before absorption."""
    if not request.position_error:
        return _at_exact_position(data, request, np.asarray(photons, float), settings)
    if absorption_probability(data.spectrum, request) > settings.min_air_probability:
        return Absorption(through_air=True, note=_SUSPECTED)
    return Absorption()
