"""Everything that the catalog says of one burst, from its cut-out and its position."""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.special import ndtri

from magnetrawl.catalog import _fast_sampler
from magnetrawl.catalog._count_curve import count_curve, matched_curve
from magnetrawl.catalog._counts import BinnedCounts, whole_groups
from magnetrawl.catalog._detectors import (
    Choice,
    choose_detectors,
    facing_detectors,
    groups_of,
    lit_detectors,
    rough_photons,
    with_data,
)
from magnetrawl.catalog._directions import Directions, possible_directions
from magnetrawl.catalog._gaps import bridged, dropout_s, while_watched
from magnetrawl.catalog._light_curve import (
    LightCurve,
    deconvolve,
    fluence_errors_over_models,
    measure,
    parameter_columns,
    with_scaled_fluences,
)
from magnetrawl.catalog._likelihood import Spectrum, evaluate
from magnetrawl.catalog._models import Model, with_priors
from magnetrawl.catalog._neighbours import Likeness, own_time_s
from magnetrawl.catalog._position_error import in_bands, moved
from magnetrawl.catalog._window import accumulation_window, significant_groups
from magnetrawl.config import Spectra, Window
from magnetrawl.errors import InputError
from magnetrawl.gbm import Database, Groups, Pointing, ResponseCache, fold
from magnetrawl.records import Cutout, Request, count_spectrum
from magnetrawl.sky import ra_dec_deg
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, Posterior, energy_erg
from magnetrawl.stats import generator

_NO_GROUP = "no significant block near the trigger, so the search's boxcar was fitted"
_OF_BOXCAR = "no T90, and the fluence's errors allow for emission outside the boxcar and for noise that raised it"
_EMPTY_BOXCAR = "no T90 or fluence: the boxcar holds no significant excess"
_DROPOUT = (
    "no T90: a telemetry dropout leaves a gap in the data of {:.4g} ms in the window, so the fluence is a lower limit"
)
_CUT_SHORT = "the window is cut short by the end of the cut-out, so T90 and fluence are lower limits"
_RAISED_THRESHOLD = "a lit detector had a raised threshold, so the soft end of the fluence rests on the model"
_HINGES = "no T90: it hinges on faint emission beside the burst, which may be noise"
_SHADED = "left out for counting too little beside the other detectors, as if shaded: {}"
_OBLIQUE = "no fitted detector faces the source, so the response may be far off"
_MOVED = "its position was behind the Earth, so the part of its error region above the limb was fitted"
_NORMAL_QUANTILES = ndtri((np.arange(25) + 0.5) / 25)
_T90 = ("t90", "t90_err_plus", "t90_err_minus")
_FLUENCE = ("fluence", "fluence_err_plus", "fluence_err_minus")
_NOT_BY_MODEL = ("chains", "counts", "fit_note", "fluence_bridged", "fluence_snr", "t90_resampled", "fluence_resampled")

log = logging.getLogger(__name__)


def _nuts(model: Model) -> Any:
    from magnetrawl.catalog._nuts import Nuts  # PyMC takes seconds to import.

    return Nuts(model)


def _pointing(request: Request) -> Pointing:
    return Pointing(np.array(request.quaternion), np.array(request.position_km))


def _joined(notes: Iterable[str | None]) -> str | None:
    return "; ".join(filter(None, notes)) or None


def _of_position(request: Request, directions: Directions) -> dict[str, Any]:
    ra_deg, dec_deg = ra_dec_deg(directions.centre) if directions.is_moved else (request.ra_deg, request.dec_deg)
    position = {"fit_position": request.position_from, "fit_ra": float(ra_deg), "fit_dec": float(dec_deg)}
    return position | {"fit_position_error": directions.radius_deg}


def _cautions(cutout: Cutout, directions: Directions, choice: Choice) -> Iterator[str]:
    """The notes that hold for every model."""
    if any(cutout.events[name].first_channel for name in choice.used):
        yield _RAISED_THRESHOLD
    if choice.shaded:
        yield _SHADED.format(", ".join(choice.shaded))
    if choice.is_oblique:
        yield _OBLIQUE
    if directions.is_moved:
        yield _MOVED


class _Extent(NamedTuple):
    """A burst's window, and what that leaves in doubt."""

    window_s: tuple[float, float]
    has_group: bool
    lost_s: float
    """To dropouts."""
    is_cut_short: bool = False
    secure_s: float = np.inf
    """Its length without the faintest wings."""

    def columns(self) -> dict[str, Any]:
        """The catalog's columns of the window."""
        flags = {"window_is_cut_short": bool(self.is_cut_short), "window_is_boxcar": not self.has_group}
        return {"window_start": self.window_s[0], "window_stop": self.window_s[1]} | flags

    def qualified(self, fit: dict[str, Any], settings: Spectra) -> dict[str, Any]:
        """A model's columns, less those that cannot be measured in this window, and with every reason in the note."""
        fit, notes = dict(fit), [fit.get("fit_note")]
        if not self.has_group and fit.get("fluence_snr", -np.inf) >= settings.min_boxcar_snr:
            fit = with_scaled_fluences(fit, np.exp(settings.boxcar_scatter * _NORMAL_QUANTILES)) | dict.fromkeys(_T90)
            notes = [_NO_GROUP, _OF_BOXCAR]
        elif not self.has_group:
            fit |= dict.fromkeys(_T90 + _FLUENCE)
            notes = [_NO_GROUP, _EMPTY_BOXCAR]
        if self.lost_s:
            fit |= dict.fromkeys(_T90)
            notes.append(_DROPOUT.format(1000 * self.lost_s))
        if fit.get("t90") is not None and fit["t90"] > self.secure_s:
            fit |= dict.fromkeys(_T90)
            notes.append(_HINGES)
        if self.is_cut_short:
            notes.append(_CUT_SHORT)
        return fit | {"fit_note": _joined(notes)}


class BurstFitter:
    """Fits one burst after another, keeping the response for as long as the channel edges stay the same."""

    def __init__(self, database: Database, groups: Groups, window: Window, settings: Spectra, seed: int) -> None:
        self._groups, self._window, self._settings, self._seed = groups, window, settings, seed
        self._responses = ResponseCache(database, groups, lambda response: response)
        self._nuts: Callable[[Model], Any] = cache(_nuts)

    def _counts(self, cutout: Cutout, request: Request, photons: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Direct and scattered, at the burst's time, (J2000 directions, spectra, groups)."""
        response = self._responses.for_channels({name: events.edges_kev for name, events in cutout.events.items()})
        pointing = _pointing(request)
        counts = fold(response, photons, pointing.to_spacecraft(directions), pointing.earth_spacecraft)
        return np.asarray(counts, float).clip(min=0)

    def _directions(self, cutout: Cutout, request: Request) -> Directions:
        return possible_directions(cutout.trigger_id, request, _pointing(request), self._settings.min_visible_share)

    def area_cm2(self, cutout: Cutout, request: Request) -> np.ndarray:
        """Toward the position that is fitted, (photon energies, groups)."""
        lines = np.eye(len(PHOTON_ENERGIES_KEV), dtype=np.float32)
        return self._counts(cutout, request, lines, self._directions(cutout, request).centre[None])[0]

    def _signals(
        self, cutout: Cutout, request: Request, directions: Directions, binned: BinnedCounts, area_cm2: np.ndarray
    ) -> np.ndarray:
        """The counts of a rough fit, from the fitted direction and then the others, (directions, bands, groups)."""
        facing = facing_detectors(self._groups, area_cm2, with_data(self._groups, binned), self._settings)
        photons = in_bands(rough_photons(binned.only(groups_of(self._groups, facing)), area_cm2))
        if directions.others is None:
            return photons[None] @ area_cm2
        return self._counts(cutout, request, photons, np.vstack([directions.centre, directions.others]))

    def _extent(self, cutout: Cutout, request: Request, lit: list[str], area_cm2: np.ndarray) -> _Extent:
        duration_s, settings = request.duration_s, self._window
        likeness = Likeness.of(cutout, self._groups, area_cm2, duration_s, settings)
        own_s = own_time_s(cutout, self._groups, request, likeness, settings)
        curve = count_curve(cutout, lit, duration_s, settings)
        matched = matched_curve(cutout, self._groups, curve.edges_s, likeness.signal)
        groups = significant_groups(curve, settings, duration_s)

        def window(**changes: float) -> tuple[float, float] | None:
            return accumulation_window(curve, duration_s, settings.model_copy(update=changes), own_s, matched, groups)

        window_s, secure_s = window(), window(min_wing_snr=max(settings.secure_wing_snr, settings.min_wing_snr))
        # A window that lacks only the outer half of its padding has seen the burst end.
        needed_s = window(padding_fraction=settings.padding_fraction / 2, padding_bins=settings.padding_bins // 2)
        if window_s is None or secure_s is None or needed_s is None:
            boxcar_s = -duration_s / 2, duration_s / 2
            return _Extent(boxcar_s, has_group=False, lost_s=dropout_s(cutout, boxcar_s))
        return _Extent(
            window_s,
            has_group=True,
            lost_s=dropout_s(cutout, window_s),
            is_cut_short=needed_s[0] <= curve.edges_s[0] or needed_s[1] >= curve.edges_s[-1],
            secure_s=secure_s[1] - secure_s[0],
        )

    def _sample(self, model: Model, spectrum: Spectrum, rng: np.random.Generator) -> Posterior:
        posterior = _fast_sampler.sample(model, spectrum, self._settings, rng)
        if self._settings.sampler == "pymc":
            return self._nuts(model).sample(spectrum, posterior, self._settings, rng)
        return posterior

    def _why_no_t90(self, curve: LightCurve, t90_bins: float) -> str | None:
        if not curve.snr >= self._settings.min_t90_snr:
            return f"no T90: the fluence has an SNR of only {curve.snr:.1f}"
        return "no T90: it is shorter than a time bin" if t90_bins < 1 else None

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
        summed = binned.counts.sum(0), binned.background.sum(0), area_cm2 * binned.live_share_of_burst()
        spectrum = Spectrum(*jax.device_put(summed))
        posterior = self._sample(model, spectrum, rng)
        points = np.concatenate([posterior.best[None], posterior.points.reshape(-1, len(model.priors))])
        parameters, log_likelihood, photons = (np.asarray(each, float) for each in evaluate(model, spectrum, points))
        best, erg_cm2 = log_likelihood.argmax(), energy_erg(photons, self._settings.fluence_band_kev)
        samples, fluence_ratios = parameters[1:], np.ones(1)
        if count_ratios is not None:
            points[1:], fluence_ratios = moved(spectrum, points[1:], photons[1:], erg_cm2[1:], count_ratios)
            samples = np.asarray(evaluate(model, spectrum, points).parameters, float)[1:]

        n_bins, n_free = np.count_nonzero(summed[1]), len(model.priors) + 1
        columns = {"bic": n_free * np.log(n_bins) - 2 * log_likelihood[best], "converged_fit": posterior.converged}
        columns |= {"log_likelihood": log_likelihood[1:], "chains": len(posterior.points)}
        columns["counts"] = photons[best] @ summed[2]
        for name, values, at_maximum in zip(model.parameter_names, samples.T, parameters[best], strict=True):
            columns |= parameter_columns(name, values, at_maximum)
        if not photons[best].any():
            return columns | {"fit_note": "no T90 or fluence: the window holds no excess"}

        curve = deconvolve(binned, photons[best] @ area_cm2)
        sampled_erg_cm2 = rng.choice(erg_cm2[1:], self._settings.bootstraps)
        columns |= measure(curve, binned.bin_s, erg_cm2[best], sampled_erg_cm2, self._settings.t90_margin, rng)
        # Where the detectors' area peaks, every offset raises the fluence, and a one-sided error would miss the truth.
        columns = with_scaled_fluences(columns, np.append(fluence_ratios, 1 / fluence_ratios))
        columns |= {"fluence_snr": curve.snr, "fluence_bridged": erg_cm2[best] * bridged(curve.share).sum()}
        columns["flux"], columns["flux_err"] = np.array(curve) * erg_cm2[best] / binned.bin_s
        if note := self._why_no_t90(curve, columns["t90"] / binned.bin_s):
            columns |= dict.fromkeys(_T90) | {"fit_note": note}
        return columns

    def _fit_every_model(
        self, trigger_id: str, extent: _Extent, binned: BinnedCounts, area_cm2: np.ndarray, signals: np.ndarray
    ) -> dict[str, dict[str, Any]]:
        count_ratios = None
        if len(signals) > 1:
            count_ratios = np.divide(signals[1:], signals[0], where=signals[0] > 0, out=np.ones_like(signals[1:]))
        fits = {}
        for model in with_priors(self._settings):
            rng = generator(self._seed, "fit", trigger_id, model.name)
            fit = self.fit(model, binned, area_cm2, rng, count_ratios)
            fits[model.name] = extent.qualified(fit, self._settings)
        if unconverged := [name for name, fit in fits.items() if not fit["converged_fit"]]:
            log.info("%s: the fits of %s have not converged", trigger_id, ", ".join(unconverged))
        return fits

    def _of_fluence(
        self, best: dict[str, Any], fits: Iterable[dict[str, Any]], extent: _Extent, choice: Choice
    ) -> dict[str, Any]:
        """The columns that qualify a measured fluence."""
        settings = self._settings
        relative_error = settings.doubtful_calibration_error if choice.is_doubtful else settings.calibration_error
        return fluence_errors_over_models(best, fits) | {
            "fluence_err_systematic": relative_error * abs(best["fluence"]),
            "fluence_is_lower_limit": bool(extent.lost_s or extent.is_cut_short),
            "fluence_bridged": best["fluence_bridged"] if extent.lost_s else None,
        }

    def __call__(self, cutout: Cutout, request: Request) -> dict[str, Any]:
        """A row of the table of fits."""
        groups, settings = self._groups, self._settings
        directions = self._directions(cutout, request)
        area_cm2 = self.area_cm2(cutout, request) * whole_groups(cutout, groups)
        lit = lit_detectors(groups, area_cm2, cutout.events, self._window.min_relative_area)
        cutout = while_watched(cutout, lit)
        extent = self._extent(cutout, request, lit, area_cm2)
        binned = BinnedCounts.of(cutout, groups, extent.window_s, ~groups.nai_overlapping(settings.masked_nai_kev))
        if not binned.background.any():
            raise InputError(cutout.trigger_id, "no detector that faces its source has data in its window")
        signals = self._signals(cutout, request, directions, binned, area_cm2)
        choice = choose_detectors(cutout, groups, extent.window_s, binned, area_cm2, signals.sum(1), settings)
        binned = binned.only(groups_of(groups, choice.used))
        fits = self._fit_every_model(cutout.trigger_id, extent, binned, area_cm2, signals)

        # A window without an excess ties the models of one parameter, and the tie goes to the power law.
        best = min(fits, key=lambda name: (fits[name]["bic"], name != "pl"))
        row = extent.columns() | _of_position(request, directions)
        row |= {"best_model": best, "fit_detectors": " ".join(choice.used)}
        row |= {key: fits[best].get(key) for key in (*_T90, *_FLUENCE, "converged_fit", "chains")}
        row |= count_spectrum(cutout, groups, binned.counts.sum(0), binned.background.sum(0), fits[best]["counts"])
        row["fit_note"] = _joined([fits[best]["fit_note"], *_cautions(cutout, directions, choice)])
        if row["fluence"] is None:
            row |= dict.fromkeys(["fluence_err_systematic", "fluence_is_lower_limit"])
        else:
            row |= self._of_fluence(fits[best], fits.values(), extent, choice)
        for name, fit in fits.items():
            row |= {f"{key}_{name}": value for key, value in fit.items() if key not in _NOT_BY_MODEL}
            row[f"dbic_{name}"] = fit["bic"] - fits[best]["bic"]
        return row
