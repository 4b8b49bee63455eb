"""Inject bursts with known spectra into cut-outs, fit them, and score the fits.

The spectra are written out here, independently of the package.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from magnetrawl.catalog import BurstFitter
from magnetrawl.config import Spectra, Window
from magnetrawl.records import Cutout, FitRequest
from magnetrawl.simulate._population import magnetar_burst
from magnetrawl.simulate._transients import recorded, with_transients
from magnetrawl.spectra import PHOTON_ENERGIES_KEV
from magnetrawl.spectra._models import PHOTON_EDGES_KEV
from magnetrawl.tables import PEAK_FLUXES
from magnetrawl.timing import Intervals
from tests.support import twin
from tests.support.stage import GROUPS

ERG_PER_KEV = 1.602e-9


def blackbody(energy, kt):
    return energy**2 / np.expm1(np.minimum(energy / kt, 500)) / kt**4


SPECTRA = {
    "pl": lambda energy, alpha: energy**alpha,
    "compt": lambda energy, alpha, epeak: energy**alpha * np.exp(-(alpha + 2) * energy / epeak),
    "bb": blackbody,
    "bb2": lambda energy, kt_cool, kt_hot, frac_cool: (
        frac_cool * blackbody(energy, kt_cool) + (1 - frac_cool) * blackbody(energy, kt_hot)
    ),
    "ottb": lambda energy, kt: np.exp(-energy / kt) / energy,
    "band": lambda energy, alpha, beta, epeak: twin.band(energy, alpha, beta, epeak),
}
RANGES = {
    "pl": {"alpha": (-2.6, -1.6)},
    "compt": {"alpha": (-0.7, 0.8), "epeak": (22, 50)},
    "bb": {"kt": (5, 14)},
    "bb2": {"kt_cool": (3.5, 5.5), "kt_hot": (11, 17), "frac_cool": (0.35, 0.65)},
    "ottb": {"kt": (20, 50)},
    "band": {"alpha": (-0.7, 0.5), "beta": (-3.5, -2.5), "epeak": (22, 50)},
}
NESTED = {"pl": {"compt", "band"}, "compt": {"pl", "ottb", "band"}, "bb": {"bb2"}, "bb2": {"bb"}}
NESTED |= {"ottb": {"compt", "band"}, "band": {"pl", "ottb", "compt"}}


def fitter(database, **settings):
    return BurstFitter(database, GROUPS, Window(), Spectra(**settings), seed=0)


def request_at(stage, met, position, duration_s):
    pointing = stage.attitude.at(met)
    return FitRequest(*position, duration_s, tuple(pointing.quaternion), tuple(pointing.position_km), (-np.inf, np.inf))


def injected(stage, model, fluence, at_s, t90_s=None):
    """A burst in the stage's background, as a cut-out. The background is measured in the 20 s around it."""
    rng, position = stage.rng, stage.visible_position(at_s)
    truth = {name: rng.uniform(*bounds) for name, bounds in RANGES[model].items()}
    energy = np.geomspace(8, 200, 2000)
    scale = fluence / ERG_PER_KEV / np.trapezoid(energy * SPECTRA[model](energy, **truth), energy)
    photons = scale * SPECTRA[model](PHOTON_ENERGIES_KEV, **truth) * np.diff(PHOTON_EDGES_KEV)
    burst, background_hz = magnetar_burst("", *position, stage.zero_met + at_s, rng, t90_s), stage.background_hz(at_s)
    counts = stage.instrument.area_cm2(burst, photons)
    transient = stage.instrument.transient(burst.start_met, burst.light_curve, counts, background_hz)

    met, duration_s = transient.truth["met"], max(0.7 * burst.light_curve.t90_s, 0.003)
    span = Intervals.of(met - max(20 * duration_s, 2), met + max(30 * duration_s, 3))
    events = {
        name: recorded(with_transients(each.during(span), [transient], rng)) for name, each in stage.background.items()
    }
    measured_hz = {name: rate / (1 + rate.sum() * events[name].dead_time_s) for name, rate in background_hz.items()}
    truth |= {
        "model": model,
        "fluence": fluence,
        "t90": burst.light_curve.t90_s,
        "snr": transient.truth["expected_snr"],
        "t50": np.ptp(np.interp([0.25, 0.75], burst.light_curve.cumulative, burst.light_curve.time_s)),
        "t90_stop_met": burst.start_met + np.interp(0.95, burst.light_curve.cumulative, burst.light_curve.time_s),
        "photon_fluence": scale * np.trapezoid(SPECTRA[model](energy, **truth), energy),
    }
    for name, timescale_s, of_fluence in PEAK_FLUXES:
        truth[name] = truth[of_fluence] * burst.light_curve.brightest(timescale_s)[1] / timescale_s
    return Cutout(f"{model}{at_s}", met, events, measured_hz), request_at(stage, met, position, duration_s), truth


def scored(fit, truth):
    """Compare a fit with the truth: the best model's errors, and whether the true model's 68% intervals contain it."""
    model, score = truth["model"], {name: truth[name] for name in ("model", "snr")}
    score |= {"right_model": fit["best_model"] in {model, *NESTED[model]}, "exact_model": fit["best_model"] == model}
    score["converged"] = np.mean([fit[f"converged_fit_{name}"] for name in SPECTRA])
    for name in ("fluence", "t90"):
        value, plus, minus = (
            np.nan if fit[key] is None else fit[key] for key in (name, f"{name}_err_plus", f"{name}_err_minus")
        )
        score |= {f"{name}_bias": value / truth[name] - 1, f"{name}_held": value - minus <= truth[name] <= value + plus}
    held = [
        np.diff(np.percentile(fit[f"{name}_{model}"], [15.87, 84.13]) > truth[name]).item() for name in RANGES[model]
    ]
    return score | {"parameters_held": np.mean(held)}


def campaign(stage, fit, count, fluences=(3e-9, 1e-5)):
    """The six models in turn, with COMPT for every other burst."""
    rows, models = [], [name for other in SPECTRA for name in (other, "compt")]
    for number in range(count):
        fluence = np.exp(stage.rng.uniform(*np.log(fluences)))
        at_s = stage.rng.uniform(12, next(iter(stage.background.values())).live.total_s - 12)
        cutout, request, truth = injected(stage, models[number % len(models)], fluence, at_s)
        rows.append(scored(fit(replace(cutout, trigger_id=str(number)), request), truth))
    return pd.DataFrame(rows)


def sampler_differences(one, other):
    """Return the difference between two fits in each parameter's median, in σ of its posterior."""
    names = [f"{name}_{model}" for model, ranges in RANGES.items() for name in ranges if f"{name}_{model}" in one]
    return pd.Series({name: abs(np.median(one[name]) - np.median(other[name])) / np.std(one[name]) for name in names})
