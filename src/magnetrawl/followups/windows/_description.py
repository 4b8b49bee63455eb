"""What a significant event was: its position, class, spectrum, T90 and fluence."""

from functools import cached_property
from typing import Any, NamedTuple

import healpy as hp
import numpy as np
import pandas as pd
from scipy.special import expit, logit

from magnetrawl.catalog import BurstFitter, FitOptions, own_positions, with_saturation
from magnetrawl.config import Config
from magnetrawl.errors import InputError
from magnetrawl.followups.requests import DayWindow
from magnetrawl.followups.scan import are_from_two_places
from magnetrawl.followups.windows._peaks import Event
from magnetrawl.gbm import Database, Groups, Pointing, detector_angles_deg
from magnetrawl.plots import count_rates
from magnetrawl.records import Bank, Cutout, FitRequest
from magnetrawl.sky import SkyMap, fisher_log_density, pixel_directions, separation_deg, unit_vector
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import DETECTIONS, FITS, FOLLOWUP_EVENTS, LOCALIZATIONS, parameter_text
from magnetrawl.timing import Intervals
from magnetrawl.triggers import Localizer, apply_vetoes, classify, earth_columns, flag_high_activity

_STORED_NSIDE = 32
_OF_LOCALIZATION = ("ra_max", "dec_max", "area90_deg2", "band_epeak_median")
_OF_FIT = frozenset(FOLLOWUP_EVENTS.names) & frozenset(FITS.names)
_DRAWN_MARGIN = 0.4
"""The light curve reaches this share of the fitted interval beyond each of its ends."""
_FINELY_DRAWN_SNR = 20
_Row = dict[str, Any]


class BurstSource(NamedTuple):
    """What a burst's sky map and OGIP files are written from."""

    trigger: _Row
    """Its row of `DETECTIONS`, with its best position and class."""
    skymap: SkyMap
    """With the statistical error only."""
    cutout: Cutout
    request: FitRequest
    window_s: tuple[float, float] | None
    """The fitted interval, from the cut-out's time; None without a fit."""
    detectors: list[str]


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


def _position_columns(skymap: SkyMap, best: np.ndarray, pointing: Pointing, config: Config) -> _Row:
    """Give the total error, and the maps and the Earth for the figure."""
    total, nside = skymap.blurred(config.systematics.single_burst_components), min(_STORED_NSIDE, skymap.nside)
    return earth_columns(pointing) | {
        "area90_total_deg2": total.area_deg2(0.9),
        "radius68_total_deg": total.radius_deg(best, 0.68),
        "radius90_total_deg": total.radius_deg(best, 0.9),
        "skymap": hp.ud_grade(skymap.probability, nside, power=-2),
        "skymap_total": hp.ud_grade(total.probability, nside, power=-2),
    }


def _spectrum_columns(fit: _Row) -> _Row:
    """Give the best model's parameters, as numbers and in words."""
    model, columns = PHOTON_MODELS[fit["best_model"]], {}
    for name in (each.name for each in model.parameters):
        columns[name] = fit[f"{name}_median_{model.name}"]
        columns |= {
            f"{name}_{key}": fit[f"{name}_{key}_{model.name}"] for key in ("err_plus", "err_minus", "is_bounded")
        }
    values = (f"{each.name} {parameter_text(fit, model.name, each.name)}" for each in model.parameters)
    return columns | {"spectrum": f"{model.label}: {', '.join(values)}".replace("−", "-")}


def _curve_columns(cutout: Cutout, fit: _Row, trigger: _Row, lead_s: float) -> _Row:
    """Give the light curve over the fitted interval. The cut-out's time lies `lead_s` after the event's."""
    if "spectrum_detectors" not in fit:
        return {}
    # A bright burst shows its structure in bins much shorter than its boxcar.
    resolved_s = trigger["duration"] * min(_FINELY_DRAWN_SNR / max(trigger["snr"], 1), 1) ** 2
    by_band = count_rates(cutout, fit["spectrum_detectors"], fit | {"duration": resolved_s}, _DRAWN_MARGIN)
    rates = by_band.groupby("start_s")[["rate_hz", "background_hz"]].sum(min_count=1)
    return {
        "burst_edges_s": np.append(rates.index, by_band["stop_s"].max()) + lead_s,
        "burst_hz": rates["rate_hz"].to_numpy(),
        "burst_background_hz": rates["background_hz"].iloc[0],
    }


def _request(trigger: _Row, position: _Row, neighbours: Intervals) -> FitRequest:
    met, half_s = trigger["met"], trigger["duration"] / 2
    emission_s = trigger["episode_start_met"] - met, trigger["episode_stop_met"] - met
    others = neighbours.shifted(-met)
    free_s = (
        min(others.stops[others.stops < 0].max(initial=-np.inf), -half_s),
        max(others.starts[others.starts > 0].min(initial=np.inf), half_s),
    )
    attitude = tuple(trigger["quaternion"]), tuple(trigger["position_km"])
    request = FitRequest(position["ra"], position["dec"], trigger["duration"], *attitude, free_s, emission_s)
    return request._replace(
        **{name: position[name] for name in ("position_from", "position_error") if name in position}
    )


class Describer:
    def __init__(self, database: Database, bank: Bank, groups: Groups, config: Config) -> None:
        self._database, self._bank, self._groups, self._config = database, bank, groups, config

    @cached_property
    def _localizer(self) -> Localizer:
        return Localizer(self._database, self._bank, self._groups, self._config.localization, self._config.seed)

    @cached_property
    def _fitter(self) -> BurstFitter:
        config = self._config
        return BurstFitter(
            self._database, self._groups, config.window, config.spectra, config.seed, config.vetoes.saturation_hz
        )

    def _fit(self, source: BurstSource, pointing: Pointing, event_met: float) -> tuple[_Row, BurstSource]:
        """Give the fit's columns, and the source with the fitted interval and detectors."""
        try:
            fit = self._fitter(source.cutout, source.request)
        except InputError as error:
            return {"fit_note": f"no fit: {error.args[1]}"}, source
        columns = {name: value for name, value in fit.items() if name in _OF_FIT}
        flags = {"window_is_saturated": fit["window_is_saturated"], "saturated": source.trigger["saturated"]}
        qualified = with_saturation(FITS.completed([columns]).assign(**flags))
        columns |= qualified.loc[0, ["saturated", "fluence_is_lower_limit", "fit_note"]].to_dict()
        window_s, detectors = (fit["window_start"], fit["window_stop"]), fit["fit_detectors"].split()
        angles_deg = detector_angles_deg(pointing, unit_vector(fit["fit_ra"], fit["fit_dec"]))
        lead_s = source.cutout.met - event_met
        columns |= {"fit_start": window_s[0] + lead_s, "fit_stop": window_s[1] + lead_s}
        if fit.get("t90_start") is not None:
            columns["start_met"] = source.cutout.met + fit["t90_start"]
        columns["detector_angles_deg"] = [angles_deg[name] for name in detectors]
        columns |= _spectrum_columns(fit) | _curve_columns(source.cutout, fit, source.trigger, lead_s)
        return columns, source._replace(window_s=window_s, detectors=detectors)

    def _if_from_the_given_position(self, source: BurstSource, part: DayWindow, model: str) -> str:
        """Say what the fit would be there. Shaded detectors can move a burst's own position far from its true one."""
        assert part.ra_deg is not None and part.dec_deg is not None
        request = source.request._replace(
            ra_deg=part.ra_deg, dec_deg=part.dec_deg, position_from="given", position_error=()
        )
        opening = "the detectors disagree with the given position, so its own was fitted"
        try:
            shaded = self._fitter.prepare(source.cutout, request).choice.shaded
            fit = self._fitter(source.cutout, request, FitOptions(models=(model,)))
        except InputError as error:
            return f"{opening} (at the given one there is no fit: {error.args[1]})"
        if fit["fluence"] is None:
            return opening
        quality = " in a poor fit" if fit["fit_is_poor"] else ""
        proviso = f", if {', '.join(shaded)} were shaded" if shaded else ""
        return f"{opening} (the given one would give {fit['fluence']:.3g} erg/cm2{quality}{proviso})"

    def _place(self, event: Event, direction: np.ndarray) -> _Row:
        assert event.detection is not None
        row = event.detection.row
        localized = self._localizer(row, event.detection.cutout.unpacked())
        pointing = Pointing.from_row(row)
        return localized.summary | {
            "position_probability": association_probability(
                localized.skymap.probability, direction, pointing, self._config
            ),
            "skymap_total": localized.skymap.blurred(self._config.systematics.single_burst_components).probability,
        }

    def are_two_sources(self, sides: tuple[Event, ...], direction: np.ndarray) -> bool:
        """Say whether one side of an event came from the given direction, and the other from elsewhere."""
        first, second = (self._place(side, direction) for side in sides)
        return are_from_two_places(first, second, direction) or are_from_two_places(second, first, direction)

    def __call__(self, event: Event, part: DayWindow) -> _Row:
        """Give an event's columns of the table `FOLLOWUP_EVENTS`, and its `BurstSource` under the key `source`."""
        assert event.detection is not None
        row, cutout, config = event.detection.row, event.detection.cutout.unpacked(), self._config
        localized, pointing = (
            self._localizer(row, cutout),
            Pointing.from_row(row),
        )
        table = LOCALIZATIONS.to_frame(LOCALIZATIONS.taken_from(pd.DataFrame([localized.summary])))
        flags = flag_high_activity(apply_vetoes(DETECTIONS.to_frame([row]), config.vetoes), config.busy).iloc[0]
        skymap, best = localized.skymap, unit_vector(localized.summary["ra_max"], localized.summary["dec_max"])
        columns: _Row = {name: localized.summary[name] for name in _OF_LOCALIZATION} | {
            "classification": classify(
                table.assign(duration=row["duration"], **earth_columns(pointing)), config.classification
            ).iloc[0],
            "n_detectors": row["n_detectors"],
            "busy": None if pd.isna(flags["busy"]) else f"{flags['busy']}. {flags['busy_reason']}",
            "saturated": bool(flags["saturated"]),
        }
        position = own_positions(table, config.systematics).iloc[0].to_dict()
        if part.direction is not None:
            columns["offset_deg"] = float(separation_deg(part.direction, best))
            columns["position_probability"] = association_probability(
                skymap.probability, part.direction, pointing, config
            )
            if columns["position_probability"] >= 0.5:
                position = {"ra": part.ra_deg, "dec": part.dec_deg}
        request = _request(row, position, event.neighbours)
        source = BurstSource(row | columns, skymap, event.real_events or cutout, request, None, [])
        of_fit, source = self._fit(source, pointing, event.met)
        if part.direction is not None and of_fit.get("fit_position") == "own":
            other = self._if_from_the_given_position(source, part, of_fit["best_model"])
            of_fit["fit_note"] = other if pd.isna(of_fit["fit_note"]) else f"{of_fit['fit_note']}; {other}"
        return columns | _position_columns(skymap, best, pointing, config) | of_fit | {"source": source}
