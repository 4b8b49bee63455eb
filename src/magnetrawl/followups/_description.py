"""What a significant event was: its position, class, spectrum, T90 and fluence."""

from functools import cached_property
from typing import Any

import healpy as hp
import numpy as np
import pandas as pd
from scipy.special import expit, logit

from magnetrawl.catalog import BurstFitter
from magnetrawl.config import Config
from magnetrawl.errors import InputError
from magnetrawl.followups._part import Part
from magnetrawl.gbm import Database, Groups, Pointing
from magnetrawl.records import Bank, Cutout, Request
from magnetrawl.search import Detection
from magnetrawl.sky import fisher_log_density, pixel_directions, separation_deg, unit_vector
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import DETECTIONS, LOCALIZATIONS
from magnetrawl.timing import Intervals
from magnetrawl.triggers import Localizer, classify, flag_busy

_STORED_NSIDE = 32
_OF_LOCALIZATION = ("ra_max", "dec_max", "area90_deg2", "band_epeak_median")
_OF_FIT = ("best_model", "t90", "t90_err_plus", "t90_err_minus", "fluence", "fluence_err_plus", "fluence_err_minus")


def association_probability(
    probability: np.ndarray, direction: np.ndarray, pointing: Pointing, config: Config
) -> float:
    """That a burst with this sky map came from a direction, and not from anywhere else in view."""
    pixels = pixel_directions(hp.get_nside(probability))
    density = sum(
        share * probability @ np.exp(fisher_log_density(pixels @ direction, sigma_deg**2))
        for share, sigma_deg in config.systematics.single_burst_components
    )
    # The map is a posterior over the whole sphere, so its mean density in view is the evidence for elsewhere.
    in_view = pointing.sees(pixels)
    elsewhere = max(probability[in_view].sum(), 0.5) / (4 * np.pi * in_view.mean())
    log_bayes_factor = np.log(max(density, 1e-30) / elsewhere)
    return float(expit(logit(config.followup_search.prior_association) + log_bayes_factor))


def _spectrum_text(fit: dict[str, Any]) -> str:
    model = PHOTON_MODELS[fit["best_model"]]
    values = (f"{name} {fit[f'{name}_median_{model.name}']:.3g} {unit}".strip() for name, unit, _ in model.parameters)
    return f"{model.label}: {', '.join(values)}"


class Describer:
    def __init__(self, database: Database, bank: Bank, groups: Groups, config: Config) -> None:
        self._database, self._bank, self._groups, self._config = database, bank, groups, config

    @cached_property
    def _localizer(self) -> Localizer:
        return Localizer(self._database, self._bank, self._groups, self._config.localization, self._config.seed)

    @cached_property
    def _fitter(self) -> BurstFitter:
        return BurstFitter(self._database, self._groups, self._config.window, self._config.spectra, self._config.seed)

    def _fit(
        self, row: dict[str, Any], cutout: Cutout, position_deg: tuple[float, float], bursts: Intervals
    ) -> dict[str, Any]:
        met, half_s = row["met"], row["duration"] / 2
        episode_s = row["episode_start_met"] - met, row["episode_stop_met"] - met
        others = bursts.shifted(-met)
        free_s = (
            min(others.stops[others.stops < 0].max(initial=-np.inf), -half_s),
            max(others.starts[others.starts > 0].min(initial=np.inf), half_s),
        )
        attitude = tuple(row["quaternion"]), tuple(row["position_km"])
        try:
            fit = self._fitter(cutout, Request(*position_deg, row["duration"], *attitude, free_s, episode_s))
        except InputError as error:
            return {"fit_note": f"no fit: {error.args[1]}"}
        return {name: fit[name] for name in (*_OF_FIT, "fit_note")} | {"spectrum": _spectrum_text(fit)}

    def __call__(self, detection: Detection, part: Part, bursts: Intervals) -> dict[str, Any]:
        """Columns of the table `FOLLOWUP_EVENTS`. `bursts` are the others nearby, which bound its window."""
        row, cutout, config = detection.row, detection.cutout.unpacked(), self._config
        localized = self._localizer(row, cutout)
        table = LOCALIZATIONS.to_frame(LOCALIZATIONS.taken_from(pd.DataFrame([localized.summary])))
        busy = flag_busy(DETECTIONS.to_frame([row]), config.busy).iloc[0]
        skymap = localized.skymap
        columns: dict[str, Any] = {name: localized.summary[name] for name in _OF_LOCALIZATION} | {
            "classification": classify(table.assign(duration=row["duration"]), config.classification).iloc[0],
            "n_detectors": row["n_detectors"],
            "busy": None if pd.isna(busy["busy"]) else f"{busy['busy']}. {busy['busy_reason']}",
            "skymap": hp.ud_grade(skymap.probability, min(_STORED_NSIDE, skymap.nside), power=-2),
        }
        position_deg = columns["ra_max"], columns["dec_max"]
        if part.ra_deg is not None and part.dec_deg is not None:
            direction = unit_vector(part.ra_deg, part.dec_deg)
            pointing = Pointing(np.array(row["quaternion"]), np.array(row["position_km"]))
            columns["offset_deg"] = float(separation_deg(direction, unit_vector(*position_deg)))
            columns["position_probability"] = association_probability(skymap.probability, direction, pointing, config)
            if columns["position_probability"] >= 0.5:
                position_deg = part.ra_deg, part.dec_deg
        return columns | self._fit(row, cutout, position_deg, bursts)
