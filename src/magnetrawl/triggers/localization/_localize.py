"""Localize a trigger: from its cut-out of events to its posterior samples, sky map and summary (paper Sec. 2.3).

A cut-out is the stored events around a trigger, with their background. The trigger's boxcar is the time interval with
its highest SNR, and its template is the spectrum and direction that matched it best in the search. A point is six
numbers: a unit vector in the spacecraft frame, and the Band spectrum's α, β and log E_peak.
"""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Localization
from magnetrawl.gbm import Database, Groups, Pointing, ResponseCache
from magnetrawl.records import Bank, Boxcar, BoxcarCounts, Cutout, Localized, count_spectrum
from magnetrawl.sky import ra_dec_deg, sun_direction
from magnetrawl.spectra import Posterior
from magnetrawl.stats import generator
from magnetrawl.triggers.localization._band_response import BandResponse
from magnetrawl.triggers.localization._duration import refined_duration_s
from magnetrawl.triggers.localization._likelihood import Likelihood, fitted_counts
from magnetrawl.triggers.localization._sampler import sample
from magnetrawl.triggers.localization._skymap import SkyMapper

log = logging.getLogger(__name__)


def _parameters(points: np.ndarray, pointing: Pointing) -> dict[str, np.ndarray]:
    """Convert the sampler's points to J2000 coordinates in degrees and Band parameters, by column name."""
    ra, dec = ra_dec_deg(pointing.to_j2000(points[..., :3]))
    spectrum = {"band_alpha": points[..., 3], "band_beta": points[..., 4], "band_epeak": np.exp(points[..., 5])}
    return {"ra": ra, "dec": dec} | spectrum


def _samples(posterior: Posterior, pointing: Pointing) -> pd.DataFrame:
    """Return the posterior samples as a table, with each sample's chain, draw number and log likelihood."""
    chain, draw = np.indices(posterior.log_likelihood.shape)
    columns: dict[str, Any] = {"chain": chain, "draw": draw, "log_likelihood": posterior.log_likelihood}
    return pd.DataFrame(
        {name: np.ravel(values) for name, values in (columns | _parameters(posterior.points, pointing)).items()}
    )


def _quantiles(samples: pd.DataFrame, best: dict[str, np.ndarray]) -> dict[str, float]:
    """Return the columns with each parameter's median, its 68% errors and its maximum-likelihood value `best`."""
    # Right ascension is wrapped on the side opposite the samples, so that a posterior across 0° stays in one piece.
    centre_deg = np.angle(np.exp(1j * np.radians(samples["ra"].to_numpy())).sum(), deg=True)
    columns = {name: samples[name].to_numpy() for name in best}
    columns["ra"] = (columns["ra"] - centre_deg + 180) % 360 + centre_deg - 180
    summary = {}
    for name, value in best.items():
        low, median, high = np.percentile(columns[name], [16, 50, 84])
        summary[f"{name}_median"] = median % 360 if name == "ra" else median
        summary |= {f"{name}_err_plus": high - median, f"{name}_err_minus": median - low, f"{name}_max": float(value)}
    return summary


class Localizer:
    """Fits the position and the Band spectrum of one trigger after another.

    Call it with the search's record of a trigger (a row of the table `DETECTIONS`) and the trigger's cut-out. It
    returns the trigger's row for the table `LOCALIZATIONS`, the posterior samples and the sky map. The detector
    response is reused while the detectors' channel edges stay the same.

    Parameters
    ----------
    database
        GBM's response database.
    bank
        The template bank. The sampling starts from the template that found the trigger.
    groups
        The grouping of the energy channels.
    settings
        The config section `localization`.
    seed
        The run's random seed. It is combined with each trigger's id, so the order of the triggers does not matter.
    """

    def __init__(self, database: Database, bank: Bank, groups: Groups, settings: Localization, seed: int) -> None:
        self.database, self.bank, self.groups, self.settings, self.seed = database, bank, groups, settings, seed
        self._mapper = SkyMapper(settings.nside)
        self._responses = ResponseCache(database, groups, lambda response: BandResponse(response, settings))

    def likelihood(self, cutout: Cutout, pointing: Pointing, boxcar: BoxcarCounts) -> Likelihood:
        """Build a trigger's likelihood from the counts in its boxcar and the response at Fermi's pointing."""
        edges_kev = {name: events.edges_kev for name, events in cutout.events.items()}
        return self._responses.for_channels(edges_kev).likelihood(pointing.earth_spacecraft, boxcar)

    def __call__(self, detection: Mapping[str, Any], cutout: Cutout) -> Localized:
        pointing = Pointing.from_row(detection)
        # The search rounded the nominal `duration` to whole time bins, of width `search_binning`. Use the rounded
        # width.
        duration_s = Boxcar.of(detection["duration"], detection.get("search_binning")).width_s
        # Leave out the NaI channel groups in `masked_nai_kev`, an optional energy band such as the iodine K edge.
        boxcar = BoxcarCounts.of(cutout, self.groups, duration_s).only(
            ~self.groups.nai_overlapping(self.settings.masked_nai_kev)
        )
        likelihood = self.likelihood(cutout, pointing, boxcar)
        template = self.bank[detection["template"]]
        start = np.array([*template.direction, template.alpha, template.beta, np.log(template.epeak_kev)])
        rng = generator(self.seed, "localize", cutout.trigger_id)
        # `raw_snr` is the SNR before the search's corrections for background drift and non-Gaussian noise. The higher
        # it is, the more the likelihood is flattened for the sampler's first steps.
        posterior = sample(likelihood, start, detection["raw_snr"], self.settings, rng)
        if not posterior.converged:
            log.warning("%s: the localization has not converged (R-hat %.2f)", cutout.trigger_id, posterior.r_hat)

        samples = _samples(posterior, pointing).assign(trigger_id=cutout.trigger_id)
        skymap = self._mapper(likelihood, posterior.points.reshape(-1, 6), pointing)
        signal = fitted_counts(likelihood, posterior.best)
        # The sky map is smoothed by this width before it is tested for an origin at the Earth or the Sun.
        fwhm_deg = self.settings.bayes_factor_fwhm_deg
        summary = _quantiles(samples, _parameters(posterior.best, pointing)) | {
            "trigger_id": cutout.trigger_id,
            # The duration from parameter estimation, which is measured on a finer grid than the search's.
            "pe_duration": refined_duration_s(cutout, self.groups, duration_s, boxcar, signal),
            "area90_deg2": skymap.area_deg2(0.9),
            "earth_bayes_factor": self._mapper.earth_bayes_factor(skymap, pointing, fwhm_deg),
            "sun_bayes_factor": self._mapper.sun_bayes_factor(skymap, sun_direction(cutout.met), fwhm_deg),
            "effective_samples": posterior.effective_samples,
            "r_hat": posterior.r_hat,
            "converged": posterior.converged,
        }
        # Add the observed, background and fitted counts by energy, summed over the brightest NaI detectors.
        summary |= count_spectrum(cutout, self.groups, boxcar.counts, boxcar.background, signal)
        return Localized(summary, samples, skymap)
