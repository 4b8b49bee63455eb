"""How well a detection's position, spectrum and duration match the source, compared with other kinds of transient.

The alternatives are gamma-ray bursts, solar flares, unspecified transients, and other sources that have triggered
nearby in time. Each is expressed as the burst rate that the source would need to be an equally likely origin.

The source is the one that the config's key `source` names, and a detection is a localized excess of counts toward it.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import healpy as hp
import numpy as np
import pandas as pd

from magnetrawl.config import Config
from magnetrawl.search import population_of
from magnetrawl.sky import (
    SkyMap,
    directions_of,
    fisher_log_density,
    pixel_directions,
    statistical_variance_deg2,
    sun_direction,
)
from magnetrawl.sources import offset_log_density
from magnetrawl.stats import log_normal_density

_GRB_EPEAK, _FLARE_EPEAK = (200, 0.8), (15, 0.5)
"""The median peak energy in keV of gamma-ray bursts and of solar flares, and the scatter of its natural logarithm."""
_COARSE_NSIDE = 16
"""The HEALPix resolution at which a detection's sky map is compared with the positions of other triggers."""
_RATES_ARE_ABOVE_SNR = 6.3
"""The daily rates of other transients in the settings count the triggers above this SNR."""
_MIN_LIKELIHOOD = 1e-30
"""A lower bound on the likelihood for the source, which is a divisor."""

_pixels = cache(pixel_directions)


class Likelihoods(NamedTuple):
    """The weight of other origins relative to the source, for each of a day's detections."""

    steady_hz: np.ndarray
    """The burst rate at which the source would be as likely an origin as gamma-ray bursts, solar flares and unspecified
    transients together.
    """
    of_repeats: np.ndarray
    """The likelihood that a detection comes from the same origin as another trigger, divided by the likelihood that it
    comes from the source, (detections, triggers).
    """


class Origins:
    """Compares the source with other origins for localized detections, one day at a time.

    Parameters
    ----------
    direction
        The J2000 unit vector toward the source.
    config
        The run's config, of which `source_search`, `source_probability`, `systematics` and `localization` are used.
    """

    def __init__(self, direction: np.ndarray, config: Config) -> None:
        self._direction, self._config, self._settings = direction, config, config.source_probability
        # The population is the prior distribution of the source's bursts in SNR and duration.
        self.population = population_of(config.source_search)
        self.hz_per_daily_trigger = float(1 / self.population.fraction_above(_RATES_ARE_ABOVE_SNR) / 86400)
        """Converts a number of triggers per day to the rate in Hz of such transients down to `FAINTEST_SNR`, the
        faintest SNR that the source's own rate counts.
        """

    def _error_pattern(self, direction: np.ndarray, nside: int) -> np.ndarray:
        """Return a HEALPix map, with mean 1, of where GBM's systematic error puts the bursts from one direction."""
        cosine = _pixels(nside) @ direction
        density = np.exp(offset_log_density(cosine, np.zeros(1), self._config.systematics.single_burst_components))
        density *= cosine > np.cos(np.radians(self._settings.max_systematic_deg))
        return density / density.mean()

    def _spectra(self, epeak_kev: np.ndarray) -> list[float]:
        """Return the likelihood of a detection's spectrum for a magnetar burst, a gamma-ray burst, a solar flare and an
        unspecified transient, from the posterior samples of its peak energy.
        """
        prior, unusual = self._config.localization, self._config.source_search.unusual_share
        # The weights undo the prior with which the samples were drawn.
        weights = 1 / epeak_kev if prior.epeak_prior == "uniform" else np.ones(len(epeak_kev))
        magnetar, grb, flare = (
            np.average(log_normal_density(epeak_kev, *shape), weights=weights)
            for shape in ((self._settings.epeak_kev, self._settings.epeak_scatter), _GRB_EPEAK, _FLARE_EPEAK)
        )
        # An unspecified transient is uniform in log E_peak, as is the fraction `unusual` of the source's bursts.
        anything = 1 / np.log(prior.epeak_kev[1] / prior.epeak_kev[0])
        return [(1 - unusual) * magnetar + unusual * anything, grb, flare, anything]

    def _repeat_patterns(self, triggers: pd.DataFrame) -> np.ndarray:
        """Return where further bursts from each trigger's origin would be localized, relative to a uniform sky,
        (pixels, triggers).
        """
        systematics = self._config.systematics
        # The trigger and the further burst each have a systematic error, whose narrow part has the σ `core_deg`.
        variance_deg2 = statistical_variance_deg2(triggers, systematics.default_error_deg) + 2 * systematics.core_deg**2
        cosine = _pixels(_COARSE_NSIDE) @ directions_of(triggers, "ra_max", "dec_max").T
        return 4 * np.pi * np.exp(fisher_log_density(cosine, variance_deg2))

    def __call__(
        self,
        detections: pd.DataFrame,
        triggers: pd.DataFrame,
        samples: pd.DataFrame,
        skymap_of: Callable[[str], SkyMap],
    ) -> Likelihoods:
        """Compare the origins of a day's detections, given their posterior samples and the `triggers` of other sources
        that may repeat.
        """
        settings, sun = self._settings, sun_direction(detections["met"].mean())
        patterns = cache(
            lambda nside: np.array([self._error_pattern(origin, nside) for origin in (self._direction, sun)])
        )
        epeaks_kev = samples.groupby("trigger_id")["band_epeak"]
        position_likelihoods, coarse_maps, spectra = [], [], []
        for trigger_id in detections["trigger_id"]:
            skymap = skymap_of(trigger_id)
            position_likelihoods.append(patterns(skymap.nside) @ skymap.probability)
            coarse_maps.append(hp.ud_grade(skymap.probability, _COARSE_NSIDE, power=-2))
            spectra.append(self._spectra(epeaks_kev.get_group(trigger_id).to_numpy(float)))
        (at_source, at_sun), (magnetar, grb, flare, anything) = (
            np.transpose(position_likelihoods),
            np.transpose(spectra),
        )

        duration_s, snr = detections[["duration", "snr"]].to_numpy(float).T
        as_magnetar = magnetar * self.population.duration_density(duration_s, snr)
        of_source = np.maximum(at_source * as_magnetar, _MIN_LIKELIHOOD)
        per_day = settings.gamma_ray_bursts_per_day * grb + settings.other_transients_per_day * anything
        # A solar flare is ruled out only if the Sun is known to be behind the Earth.
        per_day += settings.solar_flares_per_day * flare * at_sun * ~(detections["sun_above_limb_deg"] < 0).to_numpy()
        # The other kinds of transient are taken to be uniform in the log of their duration.
        any_duration = self.population.ANY_DURATION_DENSITY
        # Another repeating source is taken to be a magnetar or an unspecified transient with equal probability.
        as_repeat = (as_magnetar + anything * any_duration) / 2
        return Likelihoods(
            per_day * self.hz_per_daily_trigger * any_duration / of_source,
            np.array(coarse_maps) @ self._repeat_patterns(triggers) * (as_repeat / of_source)[:, None],
        )
