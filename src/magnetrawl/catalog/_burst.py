"""Everything that the catalog says of one burst, from its cut-out and its position."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, Self

import jax
import numpy as np

from magnetrawl.catalog.counts import (
    DURATIONS,
    FLUENCES,
    BinnedCounts,
    choose_detectors,
    facing_detectors,
    fluence_errors_over_models,
    groups_of,
    illuminated_detectors,
    rough_photons,
    while_watched,
    whole_groups,
    with_data,
)
from magnetrawl.catalog.fitting import BurstCounts, FitOptions, Model, Spectrum, in_bands, sample_quickly, with_priors
from magnetrawl.catalog.measurements import (
    Absorption,
    Saturation,
    absorption,
    cautions,
    corrected_fluence,
    find_saturation,
    goodness_columns,
    hides_behind_air,
    model_columns,
    peak_fluxes,
    position_columns,
    radius_columns,
    start_columns,
    transmission_toward,
)
from magnetrawl.catalog.position import Directions, possible_directions
from magnetrawl.catalog.window import found_extent, given_extent, joined
from magnetrawl.config import Channels, Spectra, Vetoes, Window
from magnetrawl.errors import InputError
from magnetrawl.gbm import Database, Groups, ResponseCache, edges_key, fold
from magnetrawl.records import Cutout, FitRequest, count_spectrum
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, PHOTON_MODELS, Posterior
from magnetrawl.stats import generator
from magnetrawl.tables import FITS, PEAK_FLUXES

_AS_FOR_THE_CATALOG = FitOptions()
_SATURATION_HZ = Vetoes().saturation_hz
_OF_FLUENCE = (
    "fluence_err_systematic",
    "fluence_is_lower_limit",
    *(f"fluence_corrected{side}" for side in ("", "_err_plus", "_err_minus")),
    *(peak.name + side for peak in PEAK_FLUXES for side in ("", "_err_plus", "_err_minus")),
)
_ARRAYS = frozenset(
    [
        "fitted_counts",
        "fitted_background",
        *(f"{key}_{name}" for name in PHOTON_MODELS for key in ("counts", "photons")),
    ]
)
"""What a row holds besides its table's columns: counts by channel group, and samples of the photons per cm²."""
_BY_MODEL = _ARRAYS.union(FITS.names)

log = logging.getLogger(__name__)


def _nuts(model: Model) -> Any:
    from magnetrawl.catalog.fitting import Nuts  # PyMC takes seconds to import.

    return Nuts(model)


class BurstFitter:
    """Fits one burst after another, keeping the response for as long as the channel edges stay the same."""

    def __init__(
        self,
        database: Database,
        groups: Groups,
        window: Window,
        settings: Spectra,
        seed: int,
        saturation_hz: float = _SATURATION_HZ,
    ) -> None:
        self._saturation_hz = saturation_hz
        self._groups, self._window, self._settings, self._seed = groups, window, settings, seed
        self._responses = ResponseCache(database, groups, lambda response: response)
        self._nuts: Callable[[Model], Any] = cache(_nuts)
        self._latest_area: tuple[object, np.ndarray] = None, np.empty(0)

    @classmethod
    def from_settings(cls, database: Database, settings: Mapping[str, Any]) -> Self:
        """Make a workflow job's fitter, from the sections of the config that its rule hands it as JSON types."""
        groups = Groups(Channels(**settings["channels"]))
        window, spectra = Window(**settings["window"]), Spectra(**settings["spectra"])
        return cls(database, groups, window, spectra, settings["seed"], settings["vetoes"]["saturation_hz"])

    def _counts(self, cutout: Cutout, request: FitRequest, photons: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Direct and scattered, through the air at the burst's time, (J2000 directions, spectra, groups)."""
        response = self._responses.for_channels({name: events.edges_kev for name, events in cutout.events.items()})
        pointing, photons = request.pointing, photons * transmission_toward(request)
        counts = fold(response, photons, pointing.to_spacecraft(directions), pointing.earth_spacecraft)
        return np.asarray(counts, float).clip(min=0)

    def _directions(self, cutout: Cutout, request: FitRequest) -> Directions:
        return possible_directions(cutout.trigger_id, request, request.pointing, self._settings.min_visible_share)

    def area_cm2(self, cutout: Cutout, request: FitRequest) -> np.ndarray:
        """Toward the position that is fitted, (photon energies, groups)."""
        key = request, edges_key({name: events.edges_kev for name, events in cutout.events.items()})
        if key != self._latest_area[0]:
            lines = np.eye(len(PHOTON_ENERGIES_KEV), dtype=np.float32)
            centre = self._directions(cutout, request).centre
            self._latest_area = key, self._counts(cutout, request, lines, centre[None])[0]
        return self._latest_area[1]

    def _signals(
        self, cutout: Cutout, request: FitRequest, directions: Directions, binned: BinnedCounts, area_cm2: np.ndarray
    ) -> np.ndarray:
        """The counts of a rough fit, from the fitted direction and then the others, (directions, bands, groups)."""
        facing = facing_detectors(self._groups, area_cm2, with_data(self._groups, binned), self._settings)
        photons = in_bands(rough_photons(binned.only(groups_of(self._groups, facing)), area_cm2))
        if directions.others is None:
            return photons[None] @ area_cm2
        return self._counts(cutout, request, photons, np.vstack([directions.centre, directions.others]))

    def _sample(self, model: Model, spectrum: Spectrum, rng: np.random.Generator) -> Posterior:
        posterior = sample_quickly(model, spectrum, self._settings, rng)
        if self._settings.sampler == "pymc":
            return self._nuts(model).sample(spectrum, posterior, self._settings, rng)
        return posterior

    def fit(
        self,
        model: Model,
        binned: BinnedCounts,
        area_cm2: np.ndarray,
        rng: np.random.Generator,
        count_ratios: np.ndarray | None = None,
    ) -> dict[str, Any]:
        """One model's columns, without its name.

        For an uncertain position, `count_ratios` holds the counts from each possible direction over those from the
        fitted one, (directions, bands, groups).
        """
        posterior = self._sample(model, jax.device_put(Spectrum.of(binned, area_cm2)), rng)
        detector = self._groups.detector
        return model_columns(model, posterior, binned, area_cm2, detector, count_ratios, self._settings, rng)

    def _fit_models(self, data: BurstCounts, names: Sequence[str] | None) -> dict[str, dict[str, Any]]:
        trigger_id, fits = data.cutout.trigger_id, {}
        for model in with_priors(self._settings):
            if names is None or model.name in names:
                rng = generator(self._seed, "fit", trigger_id, model.name)
                fit = self.fit(model, data.binned, data.area_cm2, rng, data.count_ratios)
                fit = data.extent.qualified(fit, self._settings)
                fits[model.name] = fit | radius_columns(model.name, fit, np.ptp(data.window_s), data.extent.is_given)
        if unconverged := [name for name, fit in fits.items() if not fit["converged_fit"]]:
            log.info("%s: the fits of %s have not converged", trigger_id, ", ".join(unconverged))
        return fits

    def _of_fluence(
        self,
        data: BurstCounts,
        best: dict[str, Any],
        fits: Iterable[dict[str, Any]],
        saturation: Saturation,
        air: Absorption,
    ) -> dict[str, Any]:
        """The columns that qualify a measured fluence, and the peak fluxes."""
        settings, extent = self._settings, data.extent
        relative_error = settings.doubtful_calibration_error if data.choice.is_doubtful else settings.calibration_error
        columns = fluence_errors_over_models(best, fits) | {
            "fluence_err_systematic": float(np.hypot(relative_error, air.relative_error)) * abs(best["fluence"]),
            "fluence_is_lower_limit": bool(
                extent.lost_s
                or extent.is_cut_short
                or saturation.flag
                or data.binned.hides_dead_time
                or air.is_uncorrected
            ),
            "fluence_bridged": best["fluence_bridged"] if extent.lost_s else None,
        }
        if saturation.flag and not (extent.lost_s or extent.is_cut_short):
            rng = generator(self._seed, "saturation", data.cutout.trigger_id)
            burst = data.cutout, self._groups, data.window_s, saturation.times_s, data.detectors
            columns |= corrected_fluence(*burst, best["fluence"], rng)
        if not (extent.has_group and best["fluence_snr"] >= settings.min_t90_snr):
            return columns
        area_cm2 = data.area_cm2 * data.binned.background.any(0)
        rng = generator(self._seed, "peak flux", data.cutout.trigger_id)
        band_kev = settings.fluence_band_kev
        return columns | peak_fluxes(data.cutout, self._groups, extent, area_cm2, best | columns, band_kev, rng)

    def prepare(self, cutout: Cutout, request: FitRequest, options: FitOptions = _AS_FOR_THE_CATALOG) -> BurstCounts:
        """Choose a burst's window and detectors, and count its events.

        Parameters
        ----------
        cutout
            The burst's events and background.
        request
            Its position, Fermi's attitude, and its neighbours.
        options
            The user's own interval and detectors.

        Returns
        -------
        BurstCounts
        """
        groups, settings = self._groups, self._settings
        if missing := [name for name in options.detectors or () if name not in cutout.events]:
            raise InputError("detectors", f"names {', '.join(missing)}, but only {', '.join(cutout.events)} have data")
        directions = self._directions(cutout, request)
        area_cm2 = self.area_cm2(cutout, request) * whole_groups(cutout, groups)
        lit = illuminated_detectors(
            groups, area_cm2, options.detectors or cutout.events, self._window.min_relative_area
        )
        cutout = while_watched(cutout, lit)
        if options.interval_s is None:
            extent = found_extent(cutout, groups, request, lit, area_cm2, self._window)
        else:
            extent = given_extent(cutout, options.interval_s)
        unmasked = ~groups.nai_overlapping(settings.masked_nai_kev)
        binned = BinnedCounts.for_fit(cutout, groups, extent.window_s, unmasked)
        if not binned.background.any():
            raise InputError(cutout.trigger_id, "no detector that faces its source has data in its window")
        signals = self._signals(cutout, request, directions, binned, area_cm2)
        # Air dims all detectors alike, and must not make them seem to face away.
        without_air_cm2 = area_cm2 / transmission_toward(request).clip(min=1e-20)[:, None]
        choice = choose_detectors(
            cutout, groups, extent.window_s, binned, without_air_cm2, signals.sum(1), settings, options.detectors
        )
        count_ratios = None
        if len(signals) > 1:
            count_ratios = np.divide(signals[1:], signals[0], where=signals[0] > 0, out=np.ones_like(signals[1:]))
        binned = binned.only(groups_of(groups, choice.used))
        return BurstCounts(cutout, extent, choice, directions, binned, area_cm2, count_ratios)

    def __call__(
        self, cutout: Cutout, request: FitRequest, options: FitOptions = _AS_FOR_THE_CATALOG
    ) -> dict[str, Any]:
        """Fit a burst, and give its row of the table of fits. The arguments are those of `prepare`."""
        data = self.prepare(cutout, request, options)
        fits = self._fit_models(data, options.models)
        counts, background = data.binned.counts.sum(0), data.binned.background.sum(0)
        is_hiding = {name: hides_behind_air(fit["best_photons"], request, self._settings) for name, fit in fits.items()}
        # A window without an excess ties the models of one parameter, and the tie goes to the power law.
        best_model = min(fits, key=lambda name: (is_hiding[name], fits[name]["bic"], name != "pl"))
        best = fits[best_model]

        row = dict.fromkeys(_OF_FLUENCE) | data.extent.columns() | position_columns(request, data.directions)
        row |= {"best_model": best_model, "fit_detectors": " ".join(data.detectors)}
        row |= {key: best.get(key) for key in (*DURATIONS, *FLUENCES, "converged_fit", "chains")}
        row |= start_columns(cutout, data.window_s, best) | goodness_columns(data.detectors, best, self._settings)
        row |= count_spectrum(data.cutout, self._groups, counts, background, best["counts"])
        row |= {"fitted_counts": counts, "fitted_background": background}
        signal = best["best_photons"] @ self.area_cm2(cutout, request)
        saturation = find_saturation(data.cutout, self._groups, data.window_s, signal, self._saturation_hz)
        row["window_is_saturated"] = saturation.flag
        air = absorption(data, request, best["best_photons"], self._settings)
        row |= air.columns() | {"fit_note": joined([best["fit_note"], *cautions(data, row), air.note])}
        if row["fluence"] is not None:
            row |= self._of_fluence(data, best, fits.values(), saturation, air)
        for name, fit in fits.items():
            fit |= {"dbic": fit["bic"] - best["bic"]}
            row |= {f"{key}_{name}": value for key, value in fit.items() if f"{key}_{name}" in _BY_MODEL}
        return row
