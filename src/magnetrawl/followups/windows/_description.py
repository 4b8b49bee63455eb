"""Measure a significant candidate as the catalog would: its position, class, spectrum, T90 and fluence.

A candidate is a peak of the SNR in the time interval of a follow-up, and the given position is the direction in which
the user asked to look. A cut-out is the events and the background stored around a trigger.
"""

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
from magnetrawl.followups.scan import are_from_two_positions
from magnetrawl.followups.windows._peaks import Candidate
from magnetrawl.gbm import Database, Groups, Pointing, detector_angles_deg
from magnetrawl.plots import count_rates
from magnetrawl.records import Bank, Cutout, FitRequest
from magnetrawl.sky import SkyMap, fisher_log_density, pixel_directions, separation_deg, unit_vector
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import DETECTIONS, FITS, FOLLOWUP_EVENTS, LOCALIZATIONS, parameter_text
from magnetrawl.timing import Intervals
from magnetrawl.triggers import Localizer, apply_vetoes, classify, earth_columns, flag_high_activity

_STORED_NSIDE = 32
"""The highest HEALPix resolution at which a sky map is stored for the figure."""
_LOCALIZATION_COLUMNS = ("ra_max", "dec_max", "area90_deg2", "band_epeak_median")
_FIT_COLUMNS = frozenset(FOLLOWUP_EVENTS.names) & frozenset(FITS.names)
_DRAWN_MARGIN = 0.4
"""The plotted light curve extends this fraction of the fit interval beyond each end of that interval."""
_FINELY_DRAWN_SNR = 20
"""Above this SNR, a burst's light curve is plotted in finer time bins."""
_Row = dict[str, Any]


class BurstSource(NamedTuple):
    """The data from which a detected burst's sky map and OGIP files are written."""

    trigger: _Row
    """The burst's row of `DETECTIONS`, with its best position and its class added."""
    skymap: SkyMap
    """The localization, with the statistical error only."""
    cutout: Cutout
    """The events around the burst."""
    request: FitRequest
    """The fit request, which includes the position that the fit assumed."""
    window_s: tuple[float, float] | None
    """The fit interval relative to the cut-out's time, or None if there is no fit."""
    detectors: list[str]
    """The names of the detectors that were fitted."""


def association_probability(
    probability: np.ndarray, direction: np.ndarray, pointing: Pointing, config: Config
) -> float:
    """Return the probability that a burst came from a given direction, and not from elsewhere in the visible sky.

    `probability` is the burst's statistical sky map, per HEALPix pixel. GBM's systematic error is added here.
    """
    pixels = pixel_directions(hp.get_nside(probability))
    # The systematic error is a mixture of circular Gaussians, each with a weight and a σ.
    density = sum(
        weight * probability @ np.exp(fisher_log_density(pixels @ direction, sigma_deg**2))
        for weight, sigma_deg in config.systematics.single_burst_components
    )
    # The map is a posterior for a prior that is uniform over the whole sphere. Its mean density over the visible sky is
    # therefore proportional to the evidence that the burst came from elsewhere.
    in_view = pointing.sees(pixels)
    elsewhere = max(probability[in_view].sum(), 0.5) / (4 * np.pi * in_view.mean())
    log_bayes_factor = np.log(max(density, 1e-30) / elsewhere)
    return float(expit(logit(config.followup_search.prior_association) + log_bayes_factor))


def _position_columns(skymap: SkyMap, best: np.ndarray, pointing: Pointing, config: Config) -> _Row:
    """Return the size of the total position error, and the sky maps and the Earth's position for the figure."""
    total, nside = skymap.blurred(config.systematics.single_burst_components), min(_STORED_NSIDE, skymap.nside)
    return earth_columns(pointing) | {
        "area90_total_deg2": total.area_deg2(0.9),
        "radius68_total_deg": total.radius_deg(best, 0.68),
        "radius90_total_deg": total.radius_deg(best, 0.9),
        # With `power=-2`, the probabilities of merged pixels are summed and not averaged.
        "skymap": hp.ud_grade(skymap.probability, nside, power=-2),
        "skymap_total": hp.ud_grade(total.probability, nside, power=-2),
    }


def _spectrum_columns(fit: _Row) -> _Row:
    """Return the parameters of the best spectral model, as numerical columns and as one line of text."""
    model, columns = PHOTON_MODELS[fit["best_model"]], {}
    for name in (parameter.name for parameter in model.parameters):
        columns[name] = fit[f"{name}_median_{model.name}"]
        columns |= {
            f"{name}_{key}": fit[f"{name}_{key}_{model.name}"] for key in ("err_plus", "err_minus", "is_bounded")
        }
    values = (f"{parameter.name} {parameter_text(fit, model.name, parameter.name)}" for parameter in model.parameters)
    return columns | {"spectrum": f"{model.label}: {', '.join(values)}".replace("−", "-")}


def _curve_columns(cutout: Cutout, fit: _Row, trigger: _Row, lead_s: float) -> _Row:
    """Return the light curve over the fit interval. The cut-out's time is `lead_s` after the candidate's."""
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
    """Build the fit request for a trigger at a position, keeping the fit clear of neighbouring bursts."""
    met, half_s = trigger["met"], trigger["duration"] / 2
    # The columns `episode_*` bound the trigger's continuous emission.
    emission_s = trigger["episode_start_met"] - met, trigger["episode_stop_met"] - met
    others = neighbours.shifted(-met)
    # The interval from the end of the previous burst to the start of the next. It always includes the trigger's boxcar,
    # the time interval in which it was found.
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
    """Localizes, classifies and fits the significant candidates of follow-ups."""

    def __init__(self, database: Database, bank: Bank, groups: Groups, config: Config) -> None:
        self._database, self._bank, self._groups, self._config = database, bank, groups, config

    @cached_property
    def _localizer(self) -> Localizer:
        """The catalog's localizer, built when it is first needed."""
        return Localizer(self._database, self._bank, self._groups, self._config.localization, self._config.seed)

    @cached_property
    def _fitter(self) -> BurstFitter:
        """The catalog's spectral fitter, built when it is first needed."""
        config = self._config
        return BurstFitter(
            self._database, self._groups, config.window, config.spectra, config.seed, config.vetoes.saturation_hz
        )

    def _fit(self, source: BurstSource, pointing: Pointing, candidate_met: float) -> tuple[_Row, BurstSource]:
        """Fit a burst. Return the fit's columns, and `source` with the fit interval and the detectors filled in."""
        try:
            fit = self._fitter(source.cutout, source.request)
        except InputError as error:
            return {"fit_note": f"no fit: {error.args[1]}"}, source
        columns = {name: value for name, value in fit.items() if name in _FIT_COLUMNS}
        flags = {"window_is_saturated": fit["window_is_saturated"], "saturated": source.trigger["saturated"]}
        # Decide whether the burst saturated GBM's telemetry, which makes its fluence a lower limit. The fit's own flag
        # is used if it has one, and otherwise the trigger's.
        qualified = with_saturation(FITS.completed([columns]).assign(**flags))
        columns |= qualified.loc[0, ["saturated", "fluence_is_lower_limit", "fit_note"]].to_dict()
        window_s, detectors = (fit["window_start"], fit["window_stop"]), fit["fit_detectors"].split()
        angles_deg = detector_angles_deg(pointing, unit_vector(fit["fit_ra"], fit["fit_dec"]))
        lead_s = source.cutout.met - candidate_met
        columns |= {"fit_start": window_s[0] + lead_s, "fit_stop": window_s[1] + lead_s}
        if fit.get("t90_start") is not None:
            columns["start_met"] = source.cutout.met + fit["t90_start"]
        columns["detector_angles_deg"] = [angles_deg[name] for name in detectors]
        columns |= _spectrum_columns(fit) | _curve_columns(source.cutout, fit, source.trigger, lead_s)
        return columns, source._replace(window_s=window_s, detectors=detectors)

    def _if_from_the_given_position(self, source: BurstSource, day_window: DayWindow, model: str) -> str:
        """Return a note with the fluence that the burst would have if it came from the given position after all.

        The note matters because shaded detectors can move a burst's localization far from its true position.
        """
        assert day_window.ra_deg is not None and day_window.dec_deg is not None
        request = source.request._replace(
            ra_deg=day_window.ra_deg, dec_deg=day_window.dec_deg, position_from="given", position_error=()
        )
        opening = "the detectors disagree with the given position, so its own was fitted"
        try:
            # Shaded detectors face the position but count less than the others predict, so the fit leaves them out.
            shaded = self._fitter.prepare(source.cutout, request).choice.shaded
            fit = self._fitter(source.cutout, request, FitOptions(models=(model,)))
        except InputError as error:
            return f"{opening} (at the given one there is no fit: {error.args[1]})"
        if fit["fluence"] is None:
            return opening
        quality = " in a poor fit" if fit["fit_is_poor"] else ""
        proviso = f", if {', '.join(shaded)} were shaded" if shaded else ""
        return f"{opening} (the given one would give {fit['fluence']:.3g} erg/cm2{quality}{proviso})"

    def _localize(self, candidate: Candidate, direction: np.ndarray) -> _Row:
        """Localize a candidate. Return its summary, its total sky map and its `position_probability`."""
        assert candidate.detection is not None
        row = candidate.detection.row
        localized = self._localizer(row, candidate.detection.cutout.unpacked())
        pointing = Pointing.from_row(row)
        return localized.summary | {
            "position_probability": association_probability(
                localized.skymap.probability, direction, pointing, self._config
            ),
            "skymap_total": localized.skymap.blurred(self._config.systematics.single_burst_components).probability,
        }

    def are_two_sources(self, sides: tuple[Candidate, ...], direction: np.ndarray) -> bool:
        """Return whether one side of a split candidate came from the given direction, and the other from elsewhere."""
        first, second = (self._localize(side, direction) for side in sides)
        return are_from_two_positions(first, second, direction) or are_from_two_positions(second, first, direction)

    def __call__(self, candidate: Candidate, day_window: DayWindow) -> _Row:
        """Return a candidate's columns of `FOLLOWUP_EVENTS`, with its `BurstSource` under the key `source`."""
        assert candidate.detection is not None
        row, cutout, config = candidate.detection.row, candidate.detection.cutout.unpacked(), self._config
        localized, pointing = (
            self._localizer(row, cutout),
            Pointing.from_row(row),
        )
        table = LOCALIZATIONS.to_frame(LOCALIZATIONS.taken_from(pd.DataFrame([localized.summary])))
        # `busy` flags high activity, such as a solar flare, and `saturated` a count rate at the telemetry's limit.
        flags = flag_high_activity(apply_vetoes(DETECTIONS.to_frame([row]), config.vetoes), config.busy).iloc[0]
        skymap, best = localized.skymap, unit_vector(localized.summary["ra_max"], localized.summary["dec_max"])
        columns: _Row = {name: localized.summary[name] for name in _LOCALIZATION_COLUMNS} | {
            "classification": classify(
                table.assign(duration=row["duration"], **earth_columns(pointing)), config.classification
            ).iloc[0],
            "n_detectors": row["n_detectors"],
            "busy": None if pd.isna(flags["busy"]) else f"{flags['busy']}. {flags['busy_reason']}",
            "saturated": bool(flags["saturated"]),
        }
        # The fit assumes the burst's own GBM position, unless it more probably than not came from the given one.
        position = own_positions(table, config.systematics).iloc[0].to_dict()
        if day_window.direction is not None:
            columns["offset_deg"] = float(separation_deg(day_window.direction, best))
            columns["position_probability"] = association_probability(
                skymap.probability, day_window.direction, pointing, config
            )
            if columns["position_probability"] >= 0.5:
                position = {"ra": day_window.ra_deg, "dec": day_window.dec_deg}
        request = _request(row, position, candidate.neighbours)
        source = BurstSource(row | columns, skymap, candidate.unbinned_cutout or cutout, request, None, [])
        fit_columns, source = self._fit(source, pointing, candidate.met)
        if day_window.direction is not None and fit_columns.get("fit_position") == "own":
            other = self._if_from_the_given_position(source, day_window, fit_columns["best_model"])
            fit_columns["fit_note"] = (
                other if pd.isna(fit_columns["fit_note"]) else f"{fit_columns['fit_note']}; {other}"
            )
        return columns | _position_columns(skymap, best, pointing, config) | fit_columns | {"source": source}
