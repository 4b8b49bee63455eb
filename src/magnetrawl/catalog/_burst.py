"""Measure one burst, from its cut-out and its position to its row of the table of fits (paper Sec. 6.1).

The steps are to choose the window and the detectors, to fit each photon model, to select the model with the lowest
Bayesian information criterion (BIC), and to check the result for saturation and atmospheric absorption.

A cut-out is the events and the background stored around a trigger. The window is the time interval that is fitted.
An `extent` is that window together with what limits its measurements, such as data gaps. "Groups" are channel groups:
neighbouring energy channels of one detector, summed.
"""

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
    detectors_with_data,
    facing_detectors,
    fluence_errors_over_models,
    groups_of,
    groups_with_background,
    illuminated_detectors,
    rough_photons,
    while_observed,
    with_error_names,
)
from magnetrawl.catalog.fitting import BurstCounts, FitOptions, Model, Spectrum, in_bands, sample_quickly, with_priors
from magnetrawl.catalog.measurements import (
    Absorption,
    Saturation,
    absorption,
    corrected_fluence,
    find_saturation,
    goodness_columns,
    is_mostly_absorbed,
    model_columns,
    peak_fluxes,
    position_columns,
    radius_columns,
    start_columns,
    transmission_toward,
    warning_notes,
)
from magnetrawl.catalog.position import Directions, possible_directions
from magnetrawl.catalog.window import found_extent, given_extent, join_notes
from magnetrawl.config import Channels, Spectra, Vetoes, Window
from magnetrawl.errors import InputError
from magnetrawl.gbm import Database, Groups, ResponseCache, edges_key, fold
from magnetrawl.records import Cutout, FitRequest, count_spectrum
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, PHOTON_MODELS, Posterior
from magnetrawl.stats import generator
from magnetrawl.tables import FITS, PEAK_FLUXES

_CATALOG_OPTIONS = FitOptions()
"""The options of a fit for the catalog, which leave every choice to the fitter."""
_SATURATION_HZ = Vetoes().saturation_hz
_FLUENCE_DEPENDENT_COLUMNS = (
    "fluence_err_systematic",
    "fluence_is_lower_limit",
    *with_error_names("fluence_corrected", *(peak.name for peak in PEAK_FLUXES)),
)
"""The columns that are null unless the burst has a fluence."""
_ARRAYS = frozenset(
    [
        "fitted_counts",
        "fitted_background",
        *(f"{key}_{name}" for name in PHOTON_MODELS for key in ("counts", "photons")),
    ]
)
"""The arrays in a row that are not columns of the table: counts by channel group, and samples of photons per cm²."""
_ROW_KEYS = _ARRAYS.union(FITS.names)
"""The keys that a row may have. A model's result is dropped if its key, with the model's name, is not among them."""

log = logging.getLogger(__name__)


def _nuts(model: Model) -> Any:
    """Build PyMC's No-U-Turn sampler (NUTS) for one model."""
    from magnetrawl.catalog.fitting import Nuts  # PyMC takes seconds to import.

    return Nuts(model)


class BurstFitter:
    """Fits bursts one after another. Calling it with a cut-out and a fit request returns that burst's row.

    The detector response is reused for as long as the detectors' channel edges stay the same.

    Parameters
    ----------
    database
        GBM's response database.
    groups
        The channel groups in which counts are summed.
    window
        The settings that choose each burst's fit window.
    settings
        The settings of the spectral fits.
    seed
        The run's random seed.
    saturation_hz
        The summed count rate of all detectors at which the telemetry saturates.
    """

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
        # The last argument lets a cache transform each new response. Here the response is kept as it is.
        self._responses = ResponseCache(database, groups, lambda response: response)
        self._nuts: Callable[[Model], Any] = cache(_nuts)
        self._latest_area: tuple[object, np.ndarray] = None, np.empty(0)

    @classmethod
    def from_settings(cls, database: Database, settings: Mapping[str, Any]) -> Self:
        """Make the fitter of a workflow job, from the sections of the config that its rule passes as JSON types."""
        groups = Groups(Channels(**settings["channels"]))
        window, spectra = Window(**settings["window"]), Spectra(**settings["spectra"])
        return cls(database, groups, window, spectra, settings["seed"], settings["vetoes"]["saturation_hz"])

    def _counts(self, cutout: Cutout, request: FitRequest, photons: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Fold photon spectra from several J2000 directions through the response: (directions, spectra, groups).

        The counts include photons that the Earth's atmosphere scattered into the detectors, and allow for absorption on
        the line of sight at the burst's time.
        """
        response = self._responses.for_channels({name: events.edges_kev for name, events in cutout.events.items()})
        pointing, photons = request.pointing, photons * transmission_toward(request)
        counts = fold(response, photons, pointing.to_spacecraft(directions), pointing.earth_spacecraft)
        return np.asarray(counts, float).clip(min=0)

    def _directions(self, cutout: Cutout, request: FitRequest) -> Directions:
        """Return the direction that is fitted, and the other directions that the position's error allows."""
        return possible_directions(cutout.trigger_id, request, request.pointing, self._settings.min_visible_share)

    def area_cm2(self, cutout: Cutout, request: FitRequest) -> np.ndarray:
        """Return and cache the effective area toward the fitted position, (photon energies, groups)."""
        key = request, edges_key({name: events.edges_kev for name, events in cutout.events.items()})
        if key != self._latest_area[0]:
            # Each of these spectra is one photon/cm² at one energy, so its counts are the area at that energy.
            lines = np.eye(len(PHOTON_ENERGIES_KEV), dtype=np.float32)
            centre = self._directions(cutout, request).centre
            self._latest_area = key, self._counts(cutout, request, lines, centre[None])[0]
        return self._latest_area[1]

    def _signals(
        self, cutout: Cutout, request: FitRequest, directions: Directions, binned: BinnedCounts, area_cm2: np.ndarray
    ) -> np.ndarray:
        """Predict the burst's counts from a rough bremsstrahlung fit, (directions, bands of photon energy, groups).

        The first direction is the fitted one. The others are those that the position's error allows, if it has one.
        """
        facing = facing_detectors(self._groups, area_cm2, detectors_with_data(self._groups, binned), self._settings)
        photons = in_bands(rough_photons(binned.only(groups_of(self._groups, facing)), area_cm2))
        if directions.others is None:
            return photons[None] @ area_cm2
        return self._counts(cutout, request, photons, np.vstack([directions.centre, directions.others]))

    def _sample(self, model: Model, spectrum: Spectrum, rng: np.random.Generator) -> Posterior:
        """Sample a model's posterior with the fast sampler, and then with PyMC if the settings ask for that."""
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
        """Fit one photon model to a window's counts, and return its columns without the model's name in their keys.

        For an uncertain position, `count_ratios` contains the counts from each possible direction divided by those from
        the fitted direction, (directions, bands, groups).
        """
        posterior = self._sample(model, jax.device_put(Spectrum.of(binned, area_cm2)), rng)
        detector = self._groups.detector
        return model_columns(model, posterior, binned, area_cm2, detector, count_ratios, self._settings, rng)

    def _fit_models(self, data: BurstCounts, names: Sequence[str] | None) -> dict[str, dict[str, Any]]:
        """Fit the named photon models, or all if `names` is None, and return each model's columns under its name."""
        trigger_id, fits = data.cutout.trigger_id, {}
        for model in with_priors(self._settings):
            if names is None or model.name in names:
                rng = generator(self._seed, "fit", trigger_id, model.name)
                fit = self.fit(model, data.binned, data.area_cm2, rng, data.count_ratios)
                # Set to null the durations and fluences that this window cannot measure, and say why in the note.
                fit = data.extent.with_caveats(fit, self._settings)
                # Add the radii of the model's blackbodies, if it has any. `is_given` means that the user chose the
                # window.
                fits[model.name] = fit | radius_columns(model.name, fit, np.ptp(data.window_s), data.extent.is_given)
        if unconverged := [name for name, fit in fits.items() if not fit["converged_fit"]]:
            log.info("%s: the fits of %s have not converged", trigger_id, ", ".join(unconverged))
        return fits

    def _fluence_columns(
        self,
        data: BurstCounts,
        best: dict[str, Any],
        fits: Iterable[dict[str, Any]],
        saturation: Saturation,
        atmosphere: Absorption,
    ) -> dict[str, Any]:
        """Return the fluence's final errors, its lower-limit flag and its corrections, and the peak fluxes.

        `best` contains the best model's columns. `fluence_bridged` is the fluence with data gaps filled by
        interpolation.
        """
        settings, extent = self._settings, data.extent
        # The choice of detectors is doubtful if none of them faces the source well, or if at least half of the facing
        # NaI detectors were left out for counting too little. The response may then be far off.
        relative_error = settings.doubtful_calibration_error if data.choice.is_doubtful else settings.calibration_error
        # Counts are missing if the window has a data gap (`lost_s`) or reaches the end of the cut-out, if the telemetry
        # saturated, if the dead time changed within a time bin, or if absorption by air could not be corrected.
        columns = fluence_errors_over_models(best, fits) | {
            "fluence_err_systematic": float(np.hypot(relative_error, atmosphere.relative_error)) * abs(best["fluence"]),
            "fluence_is_lower_limit": bool(
                extent.lost_s
                or extent.is_cut_short
                or saturation.flag
                or data.binned.has_unresolved_dead_time
                or atmosphere.is_uncorrected
            ),
            "fluence_bridged": best["fluence_bridged"] if extent.lost_s else None,
        }
        # The correction restores only what saturation lost, so it needs a window without other losses.
        if saturation.flag and not (extent.lost_s or extent.is_cut_short):
            rng = generator(self._seed, "saturation", data.cutout.trigger_id)
            burst = data.cutout, self._groups, data.window_s, saturation.times_s, data.detectors
            columns |= corrected_fluence(*burst, best["fluence"], rng)
        # Peak fluxes need a clear light curve: a significant Bayesian block (an interval of constant rate) near the
        # trigger, and the same SNR as T90.
        if not (extent.has_significant_block and best["fluence_snr"] >= settings.min_t90_snr):
            return columns
        # Only the fitted groups have a background in `binned`, so this sets the area of the others to zero.
        area_cm2 = data.area_cm2 * data.binned.background.any(0)
        rng = generator(self._seed, "peak flux", data.cutout.trigger_id)
        band_kev = settings.fluence_band_kev
        return columns | peak_fluxes(data.cutout, self._groups, extent, area_cm2, best | columns, band_kev, rng)

    def prepare(self, cutout: Cutout, request: FitRequest, options: FitOptions = _CATALOG_OPTIONS) -> BurstCounts:
        """Choose a burst's window and detectors, and count its events.

        Parameters
        ----------
        cutout
            The burst's events and background.
        request
            The burst's position, Fermi's attitude, and the times of neighbouring triggers.
        options
            The user's own interval and detectors, if any.

        Returns
        -------
        BurstCounts
            The counts and the response, ready to be fitted.
        """
        groups, settings = self._groups, self._settings
        if missing := [name for name in options.detectors or () if name not in cutout.events]:
            raise InputError("detectors", f"names {', '.join(missing)}, but only {', '.join(cutout.events)} have data")
        directions = self._directions(cutout, request)
        area_cm2 = self.area_cm2(cutout, request) * groups_with_background(cutout, groups)
        illuminated = illuminated_detectors(
            groups, area_cm2, options.detectors or cutout.events, self._window.min_relative_area
        )
        # Drop the times at which none of the detectors that the burst illuminates has data.
        cutout = while_observed(cutout, illuminated)
        if options.interval_s is None:
            extent = found_extent(cutout, groups, request, illuminated, area_cm2, self._window)
        else:
            extent = given_extent(cutout, options.interval_s)
        # The settings may leave a band of NaI energies out of the fit, such as the iodine K edge.
        unmasked = ~groups.nai_overlapping(settings.masked_nai_kev)
        binned = BinnedCounts.for_fit(cutout, groups, extent.window_s, unmasked)
        if not binned.background.any():
            raise InputError(cutout.trigger_id, "no detector that faces its source has data in its window")
        signals = self._signals(cutout, request, directions, binned, area_cm2)
        # The atmosphere dims all detectors alike, and must not make them seem to face away from the source.
        unabsorbed_cm2 = area_cm2 / transmission_toward(request).clip(min=1e-20)[:, None]
        choice = choose_detectors(
            cutout, groups, extent.window_s, binned, unabsorbed_cm2, signals.sum(1), settings, options.detectors
        )
        # For an uncertain position, divide the counts from each other direction by those from the fitted direction.
        count_ratios = None
        if len(signals) > 1:
            count_ratios = np.divide(signals[1:], signals[0], where=signals[0] > 0, out=np.ones_like(signals[1:]))
        binned = binned.only(groups_of(groups, choice.used))
        return BurstCounts(cutout, extent, choice, directions, binned, area_cm2, count_ratios)

    def __call__(self, cutout: Cutout, request: FitRequest, options: FitOptions = _CATALOG_OPTIONS) -> dict[str, Any]:
        """Fit a burst, and return its row of the table of fits. The arguments are those of `prepare`."""
        data = self.prepare(cutout, request, options)
        fits = self._fit_models(data, options.models)
        counts, background = data.binned.counts.sum(0), data.binned.background.sum(0)
        is_absorbed = {
            name: is_mostly_absorbed(fit["best_photons"], request, self._settings) for name, fit in fits.items()
        }
        # The lowest BIC wins (paper Eq. 14), but a model whose fluence is mostly absorbed comes last. In a window
        # without an excess, the one-parameter models have equal BIC, and the power law is chosen.
        best_model = min(fits, key=lambda name: (is_absorbed[name], fits[name]["bic"], name != "pl"))
        best = fits[best_model]

        row = (
            dict.fromkeys(_FLUENCE_DEPENDENT_COLUMNS)
            | data.extent.columns()
            | position_columns(request, data.directions)
        )
        row |= {"best_model": best_model, "fit_detectors": " ".join(data.detectors)}
        row |= {key: best.get(key) for key in (*DURATIONS, *FLUENCES, "converged_fit", "chains")}
        row |= start_columns(cutout, data.window_s, best) | goodness_columns(data.detectors, best, self._settings)
        # Add the observed, background and model count spectra, summed over the brightest NaI detectors.
        row |= count_spectrum(data.cutout, self._groups, counts, background, best["counts"])
        row |= {"fitted_counts": counts, "fitted_background": background}
        # `best_photons` is the model's photon spectrum at its maximum likelihood. Saturation depends on all detectors,
        # so counts are predicted for those without data too.
        signal = best["best_photons"] @ self.area_cm2(cutout, request)
        saturation = find_saturation(data.cutout, self._groups, data.window_s, signal, self._saturation_hz)
        row["window_is_saturated"] = saturation.flag
        atmosphere = absorption(data, request, best["best_photons"], self._settings)
        row |= atmosphere.columns() | {
            "fit_note": join_notes([best["fit_note"], *warning_notes(data, row), atmosphere.note])
        }
        if row["fluence"] is not None:
            row |= self._fluence_columns(data, best, fits.values(), saturation, atmosphere)
        for name, fit in fits.items():
            fit |= {"dbic": fit["bic"] - best["bic"]}
            row |= {f"{key}_{name}": value for key, value in fit.items() if f"{key}_{name}" in _ROW_KEYS}
        return row
