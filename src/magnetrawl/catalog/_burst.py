"""Everything that the catalog says of one burst, from its cut-out and its source's position."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import jax
import numpy as np

from magnetrawl.catalog import _fast_sampler
from magnetrawl.catalog._count_curve import count_curve, matched_curve
from magnetrawl.catalog._counts import BinnedCounts, whole_groups
from magnetrawl.catalog._gaps import bridged, dropout_s, while_watched
from magnetrawl.catalog._light_curve import LightCurve, deconvolve, fluence_errors_over_models, measure
from magnetrawl.catalog._likelihood import Spectrum, evaluate
from magnetrawl.catalog._models import Model, with_priors
from magnetrawl.catalog._neighbours import Likeness, own_time_s
from magnetrawl.catalog._window import accumulation_window, significant_groups
from magnetrawl.config import Spectra, Window
from magnetrawl.errors import InputError
from magnetrawl.gbm import Database, Groups, Pointing, ResponseCache, fold
from magnetrawl.records import Cutout, Request, count_spectrum
from magnetrawl.sky import unit_vector
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, Posterior, bremsstrahlung_photons, energy_erg
from magnetrawl.stats import generator

_TYPICAL_KT_KEV = 30.0
_NO_GROUP = "no significant block near the trigger, so the search's boxcar was fitted"
_DROPOUT = (
    "no T90: a telemetry dropout leaves a gap in the data of {:.4g} ms in the window, so the fluence is a lower limit"
)
_CUT_SHORT = "the window is cut short by the end of the cut-out, so T90 and fluence are lower limits"
_RAISED_THRESHOLD = "a lit detector had a raised threshold, so the soft end of the fluence rests on the model"
_HINGES = "no T90: it hinges on faint emission beside the burst, which may be noise"
_T90 = ("t90", "t90_err_plus", "t90_err_minus")
_FLUENCE = ("fluence", "fluence_err_plus", "fluence_err_minus")
_NOT_BY_MODEL = ("chains", "counts", "fit_note", "fluence_bridged", "t90_resampled", "fluence_resampled")

log = logging.getLogger(__name__)


def _nuts(model: Model) -> Any:
    from magnetrawl.catalog._nuts import Nuts  # PyMC takes seconds to import.

    return Nuts(model)


class _Extent(NamedTuple):
    """A burst's window, and what that leaves in doubt."""

    window_s: tuple[float, float]
    has_group: bool
    lost_s: float
    """To dropouts."""
    is_cut_short: bool = False
    secure_s: float = np.inf
    """Its length without the faintest wings."""

    def qualified(self, fit: dict[str, Any]) -> dict[str, Any]:
        """A model's columns, less those that cannot be measured in this window, and with every reason in the note."""
        fit, notes = dict(fit), [fit.get("fit_note")]
        if not self.has_group:
            fit |= dict.fromkeys(_T90 + _FLUENCE)
            notes = [_NO_GROUP]
        if self.lost_s:
            fit |= dict.fromkeys(_T90)
            notes.append(_DROPOUT.format(1000 * self.lost_s))
        if fit.get("t90") is not None and fit["t90"] > self.secure_s:
            fit |= dict.fromkeys(_T90)
            notes.append(_HINGES)
        if self.is_cut_short:
            notes.append(_CUT_SHORT)
        return fit | {"fit_note": "; ".join(filter(None, notes)) or None}


class BurstFitter:
    """Fits one burst after another, keeping the response for as long as the channel edges stay the same."""

    def __init__(self, database: Database, groups: Groups, window: Window, settings: Spectra, seed: int) -> None:
        self._groups, self._window, self._settings, self._seed = groups, window, settings, seed
        self._responses = ResponseCache(database, groups, lambda response: response)
        self._nuts: Callable[[Model], Any] = cache(_nuts)

    def area_cm2(self, cutout: Cutout, request: Request) -> np.ndarray:
        """Direct and scattered, toward the source at the burst's time, (photon energies, groups)."""
        pointing = Pointing(np.array(request.quaternion), np.array(request.position_km))
        if not pointing.sees(source := unit_vector(request.ra_deg, request.dec_deg)):
            raise InputError(cutout.trigger_id, "its source was behind the Earth")
        response = self._responses.for_channels({name: events.edges_kev for name, events in cutout.events.items()})
        lines = np.eye(len(PHOTON_ENERGIES_KEV), dtype=np.float32)
        area_cm2 = fold(response, lines, pointing.to_spacecraft(source)[None], pointing.earth_spacecraft)
        return np.asarray(area_cm2[0], float).clip(min=0)

    def _lit_detectors(self, cutout: Cutout, area_cm2: np.ndarray) -> list[str]:
        by_group = np.asarray(bremsstrahlung_photons(_TYPICAL_KT_KEV)) @ area_cm2
        areas = {name: by_group[self._groups.columns(name)].sum() for name in cutout.events}
        return [name for name, area in areas.items() if area >= self._window.min_relative_area * max(areas.values())]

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

    def fit(self, model: Model, binned: BinnedCounts, area_cm2: np.ndarray, rng: np.random.Generator) -> dict[str, Any]:
        """One model's columns, without its name."""
        summed = binned.counts.sum(0), binned.background.sum(0), area_cm2 * binned.live_share_of_burst()
        spectrum = Spectrum(*jax.device_put(summed))
        posterior = self._sample(model, spectrum, rng)
        points = np.concatenate([posterior.best[None], posterior.points.reshape(-1, len(model.priors))])
        parameters, log_likelihood, photons = (np.asarray(each, float) for each in evaluate(model, spectrum, points))
        best = log_likelihood.argmax()

        n_bins, n_free = np.count_nonzero(summed[1]), len(model.priors) + 1
        columns = {"bic": n_free * np.log(n_bins) - 2 * log_likelihood[best], "converged_fit": posterior.converged}
        columns |= {"log_likelihood": log_likelihood[1:], "chains": len(posterior.points)}
        columns["counts"] = photons[best] @ summed[2]
        for name, values in zip(model.parameter_names, parameters.T, strict=True):
            columns |= {name: values[1:], f"{name}_median": np.median(values[1:]), f"{name}_max": values[best]}
        if not photons[best].any():
            return columns | {"fit_note": "no T90 or fluence: the window holds no excess"}

        erg_cm2, curve = (
            energy_erg(photons, self._settings.fluence_band_kev),
            deconvolve(binned, photons[best] @ area_cm2),
        )
        sampled_erg_cm2 = rng.choice(erg_cm2[1:], self._settings.bootstraps)
        columns |= measure(curve, binned.bin_s, erg_cm2[best], sampled_erg_cm2, self._settings.t90_margin, rng)
        columns["fluence_bridged"] = erg_cm2[best] * bridged(curve.share).sum()
        columns["flux"], columns["flux_err"] = np.array(curve) * erg_cm2[best] / binned.bin_s
        if note := self._why_no_t90(curve, columns["t90"] / binned.bin_s):
            columns |= dict.fromkeys(_T90) | {"fit_note": note}
        return columns

    def __call__(self, cutout: Cutout, request: Request) -> dict[str, Any]:
        """A row of the table of fits."""
        area_cm2 = self.area_cm2(cutout, request) * whole_groups(cutout, self._groups)
        lit = self._lit_detectors(cutout, area_cm2)
        cutout = while_watched(cutout, lit)
        extent = self._extent(cutout, request, lit, area_cm2)
        binned = BinnedCounts.of(
            cutout, self._groups, extent.window_s, ~self._groups.nai_overlapping(self._settings.masked_nai_kev)
        )
        fits = {}
        for model in with_priors(self._settings):
            rng = generator(self._seed, "fit", cutout.trigger_id, model.name)
            fits[model.name] = extent.qualified(self.fit(model, binned, area_cm2, rng))
        if unconverged := [name for name, fit in fits.items() if not fit["converged_fit"]]:
            log.info("%s: the fits of %s have not converged", cutout.trigger_id, ", ".join(unconverged))

        # A window without an excess ties the models of one parameter, and the tie goes to the power law.
        best = min(fits, key=lambda name: (fits[name]["bic"], name != "pl"))
        row: dict[str, Any] = {
            "window_start": extent.window_s[0],
            "window_stop": extent.window_s[1],
            "best_model": best,
        }
        row |= {key: fits[best].get(key) for key in (*_T90, *_FLUENCE, "converged_fit", "fit_note", "chains")}
        row |= count_spectrum(
            cutout, self._groups, binned.counts.sum(0), binned.background.sum(0), fits[best]["counts"]
        )
        if any(cutout.events[name].first_channel for name in lit):
            row["fit_note"] = "; ".join(filter(None, [row["fit_note"], _RAISED_THRESHOLD]))
        if row["fluence"] is not None:
            row |= fluence_errors_over_models(fits[best], fits.values())
            row["fluence_bridged"] = fits[best]["fluence_bridged"] if extent.lost_s else None
        for name, fit in fits.items():
            row |= {f"{key}_{name}": value for key, value in fit.items() if key not in _NOT_BY_MODEL}
            row[f"dbic_{name}"] = fit["bic"] - fits[best]["bic"]
        return row
