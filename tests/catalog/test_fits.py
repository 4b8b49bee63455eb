from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from magnetrawl.catalog import fit_day
from magnetrawl.catalog.counts._counts import BinnedCounts
from magnetrawl.catalog.fitting._likelihood import Spectrum, evaluate
from magnetrawl.catalog.fitting._models import with_priors
from magnetrawl.config import Spectra
from magnetrawl.records import CompactCutout, Cutout, cutout_writer
from magnetrawl.spectra import PHOTON_ENERGIES_KEV
from magnetrawl.spectra._chains import diagnose
from magnetrawl.tables import FITS, read_table, write_table
from magnetrawl.timing import Intervals
from tests.support.fits import ERG_PER_KEV, RANGES, SPECTRA, fitter, injected, request_at, sampler_differences, scored
from tests.support.official import read_official
from tests.support.sampling import quoted_error, sigmas
from tests.support.stage import GRB_MET, GRB_RA_DEC, GROUPS, Stage

MODELS = {model.name: model for model in with_priors(Spectra())}
EVERY_GROUP = np.ones(len(GROUPS), bool)


@pytest.fixture(scope="module")
def fit(database):
    return fitter(database)


@pytest.fixture(scope="module")
def stage(database):
    return Stage.simulated(database, 60)


@pytest.mark.parametrize("name", MODELS)
def test_models_are_those_of_the_papers_table(name):
    energy, parameters = PHOTON_ENERGIES_KEV[:60], [np.mean(bounds) for bounds in RANGES[name].values()]
    assert MODELS[name].parameter_names == tuple(RANGES[name])
    assert np.ptp(MODELS[name].log_spectrum(energy, *parameters) - np.log(SPECTRA[name](energy, *parameters))) < 1e-4


def test_compt_at_minus_one_is_ottb_and_band_is_continuous():
    energy = PHOTON_ENERGIES_KEV[:80]
    assert np.allclose(MODELS["compt"].log_spectrum(energy, -1, 30), MODELS["ottb"].log_spectrum(energy, 30), atol=1e-5)
    below, above = MODELS["band"].log_spectrum(40 * 2.5 / 1.5 * np.array([0.99999, 1.00001]), -0.5, -3, 40)
    assert abs(below - above) < 2e-4


def test_priors_are_uniform_with_their_orderings():
    cube = np.random.default_rng(0).uniform(size=(200_000, 3))
    (alpha, beta, epeak), weights = MODELS["band"].parameters(cube), np.exp(MODELS["band"].log_prior(cube))
    assert (beta <= alpha).all()
    # Of the 35.5 square units in which beta lies below alpha, 12 have alpha below zero.
    assert np.average(alpha < 0, weights=weights) == pytest.approx(12 / 35.5, abs=0.01)
    assert np.average(epeak, weights=weights) == pytest.approx(2504, rel=0.01)
    cool, hot, _ = MODELS["bb2"].parameters(cube)
    assert (cool <= hot).all()


@pytest.mark.parametrize("model", SPECTRA)
def test_a_bright_burst_of_each_model_is_recovered(fit, stage, model):
    # It takes this many counts, in the few detectors that are fitted, to tell COMPT from two blackbodies.
    cutout, request, truth = injected(stage, model, 6e-6, 30, t90_s=0.08)
    row = fit(cutout, request)
    score = scored(row, truth)
    assert score["right_model"]
    for name, precision in (("fluence", 0.025), ("t90", 0.05)):
        error = quoted_error(row, name) / truth[name]
        assert abs(score[f"{name}_bias"]) < sigmas(2) * error
        assert error < precision
    assert row[f"converged_fit_{model}"]
    for name in RANGES[model]:
        tolerance = sigmas(len(RANGES[model])) * np.std(row[f"{name}_{model}"])
        assert abs(row[f"{name}_median_{model}"] - truth[name]) < tolerance
        median, plus, minus = (row[f"{name}_{key}_{model}"] for key in ("median", "err_plus", "err_minus"))
        below = [np.mean(row[f"{name}_{model}"] < end) for end in (median - minus, median + plus)]
        assert below == pytest.approx([0.159, 0.841], abs=0.005)
    assert min(row[f"dbic_{name}"] for name in SPECTRA) == row[f"dbic_{row['best_model']}"] == 0
    bin_s = (row["window_stop"] - row["window_start"]) / len(row[f"flux_{model}"])
    assert row[f"flux_{model}"].sum() * bin_s == pytest.approx(row[f"fluence_{model}"])


def test_what_cannot_be_measured_is_null_with_its_reason(fit, stage):
    cutout, request, _ = injected(stage, "compt", 1e-11, 30)
    # Under a background that is too high, noise cannot pass for an excess.
    row = fit(replace(cutout, background_hz={name: 3 * rate for name, rate in cutout.background_hz.items()}), request)
    assert (row["t90"], row["fluence"], row["fluence_err_systematic"], row["fluence_is_lower_limit"]) == (None,) * 4
    assert "no significant block" in row["fit_note"]

    cutout, request, _ = injected(stage, "compt", 1e-6, 30, t90_s=0.2)
    live = ~Intervals.of(cutout.met, cutout.met + 0.01)
    row = fit(replace(cutout, events={name: events.during(live) for name, events in cutout.events.items()}), request)
    assert row["t90"] is None
    assert "gap in the data" in row["fit_note"]
    assert 0.8e-6 < row["fluence"] < 1e-6


def test_the_widest_prior_of_the_power_law_changes_nothing(database, fit, stage):
    cutout, request, _ = injected(stage, "pl", 1e-6, 30)
    data = BinnedCounts.of(cutout, GROUPS, (-0.2, 0.4), EVERY_GROUP), fit.area_cm2(cutout, request)
    (wide,) = (model for model in with_priors(Spectra(power_law_alpha=(-10, 10))) if model.name == "pl")
    spectrum = Spectrum(data[0].counts.sum(0), data[0].background.sum(0), data[1] * data[0].burst_live_fraction())
    assert np.isfinite(evaluate(wide, spectrum, np.linspace(0, 1, 201)[:, None]).log_likelihood).all()
    usual, widened = (fit.fit(model, *data, np.random.default_rng(0)) for model in (MODELS["pl"], wide))
    assert widened["converged_fit"]
    assert widened["alpha_max"] == pytest.approx(usual["alpha_max"], abs=usual["alpha_err_plus"] / 2)


def test_a_fit_that_has_not_converged_is_flagged(database, fit, stage):
    cutout, request, _ = injected(stage, "ottb", 1e-7, 30)
    arguments = MODELS["ottb"], BinnedCounts.of(cutout, GROUPS, (-0.1, 0.1), EVERY_GROUP), fit.area_cm2(cutout, request)
    assert fit.fit(*arguments, np.random.default_rng(0))["converged_fit"]
    assert not fitter(database, min_effective_samples=1e9).fit(*arguments, np.random.default_rng(0))["converged_fit"]


def test_nuts_agrees_and_is_compiled_once(database, fit, stage, monkeypatch):
    slow = fitter(database, sampler="pymc")
    for fluence in (2e-7, 2e-6):
        cutout, request, _ = injected(stage, "compt", fluence, 30)
        data = BinnedCounts.of(cutout, GROUPS, (-0.1, 0.2), EVERY_GROUP), fit.area_cm2(cutout, request)
        fits = [each.fit(MODELS["compt"], *data, np.random.default_rng(0)) for each in (fit, slow)]
        differences = sampler_differences(*({f"{key}_compt": v for key, v in each.items()} for each in fits))
        draws = [np.reshape([each["alpha"], each["epeak"]], (2, each["chains"], -1)) for each in fits]
        # A median of n effective samples has a variance of π/2n, in units of the posterior's.
        error = np.sqrt(sum(np.pi / 2 / diagnose(each)[0] for each in draws))
        assert (differences < sigmas(2 * len(differences)) * error).all()
        assert (fits[1]["chains"], fits[1]["converged_fit"]) == (4, True)
        monkeypatch.setattr("pytensor.compile.function.types.FunctionMaker.create", None)


@pytest.mark.parametrize(("same_edges", "tolerance"), [(True, 0.01), (False, 0.05)])
def test_grb_131229a_as_through_the_official_responses(database, fit, real_data, same_edges, tolerance):
    stage, window_s = Stage.real(database, real_data), (-1.0, 14.0)
    off_source = Intervals.of([-60, 40], [-10, 100]).shifted(GRB_MET)
    background_hz = {
        name: events.during(off_source).spectrum() / off_source.total_s for name, events in stage.background.items()
    }
    official = {
        name: read_official(next((real_data / "gbm/bn131229277").glob(f"*_{name}_*.rsp"))) for name in stage.background
    }
    # The official responses were made for channel edges up to 1.3% from the TTE files', which alone moves E_peak by 3%.
    events = {
        name: replace(each, edges_kev=official[name].channel_edges_kev) for name, each in stage.background.items()
    }
    cutout = Cutout("grb", GRB_MET, events if same_edges else stage.background, background_hz)
    binned = BinnedCounts.of(cutout, GROUPS, window_s, EVERY_GROUP)
    area_cm2 = fit.area_cm2(cutout, request_at(stage, GRB_MET, GRB_RA_DEC, 6.5))
    row = fit.fit(MODELS["compt"], binned, area_cm2, np.random.default_rng(0))

    counts, background, live_fraction = binned.counts.sum(0), binned.background.sum(0), binned.live_fraction.mean(0)

    def spectrum(point):
        return lambda energy: np.exp(point[0]) * SPECTRA["compt"](energy / 100, point[1], np.exp(point[2]) / 100)

    def cost(point):
        signal = sum(
            GROUPS.summed(name, cutout.events[name].edges_kev, each.counts(spectrum(point)))
            for name, each in official.items()
        )
        expected = (background + signal * live_fraction)[background > 0]
        return np.sum(expected - counts[background > 0] * np.log(expected))

    best, energy = minimize(cost, [0, -1, 6], method="Nelder-Mead").x, np.geomspace(8, 200, 2000)
    fluence = ERG_PER_KEV * np.trapezoid(energy * spectrum(best)(energy), energy)
    print(
        f"E_peak {row['epeak_max']:.1f} and {np.exp(best[2]):.1f} keV; fluence {row['fluence']:.4g} and {fluence:.4g}"
    )
    assert row["epeak_max"] == pytest.approx(np.exp(best[2]), rel=tolerance)
    assert row["fluence"] == pytest.approx(fluence, rel=0.03)


def test_only_changed_bursts_are_fitted_again_and_a_failure_costs_one(bank, database, tmp_path):
    stage = Stage.simulated(database, 30, detectors=["n0", "n1", "n3", "n6"])
    for at_s in (10, 10.6, 20):
        stage.add_magnetar_burst(at_s, 40, t90_s=0.05)
    detections, cutouts = stage.search(bank)
    with cutout_writer(tmp_path / "cutouts.parquet") as keep:
        list(map(keep, map(CompactCutout, cutouts)))
    sources, asked = pd.DataFrame({"ra": [1.0, 2, 3], "dec": 0.0}, detections["trigger_id"]), []

    def pretend(cutout, request):
        asked.append(request)
        return {"best_model": "bb", "fluence": 1 / float(request.ra_deg)}

    def run(settings="a"):
        asked.clear()
        rows = fit_day(detections, tmp_path / "cutouts.parquet", sources, lambda: pretend, tmp_path / "kept", settings)
        write_table(tmp_path / "kept", FITS, list(rows))
        return read_table(tmp_path / "kept")

    first = run()
    assert asked[0].free_s == (-np.inf, pytest.approx(0.57, abs=0.05))
    pd.testing.assert_frame_equal(run(), first)
    assert not asked
    sources.iloc[1, 0] = 0
    rows = run()
    assert [request.ra_deg for request in asked] == [0]
    assert list(rows["best_model"].notna()) == [True, False, True]
    assert "ZeroDivisionError" in rows["fit_note"][1]
    run("other settings")
    assert len(asked) == 3
