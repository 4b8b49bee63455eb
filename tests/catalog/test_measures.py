"""The goodness of fit, unbounded parameters, normalizations, radii and peak fluxes."""

from dataclasses import replace

import numpy as np
import pytest
from astropy import constants, units
from hypothesis import given, strategies as st
from scipy.stats import chi2, kstest

from magnetrawl import InputError
from magnetrawl.catalog import FitOptions
from magnetrawl.catalog.fitting._goodness import goodness_of_fit
from magnetrawl.catalog.measurements._peak_flux import highest_sum
from magnetrawl.tables import PEAK_FLUXES, parameter_text, value_text
from magnetrawl.timing import met_from_utc
from tests.support.fits import ERG_PER_KEV, SPECTRA, fitter, injected
from tests.support.sampling import quoted_error, sigmas
from tests.support.stage import Stage

DETECTOR = np.repeat(np.arange(4), 16)
SHAPE = np.tile(np.geomspace(3, 0.1, 16), 4)


@pytest.fixture(scope="module")
def fit(database):
    return fitter(database)


@pytest.fixture(scope="module")
def stage(database):
    return Stage.simulated(database, 60)


def goodness_with_free_scale(counts, rng, direction_ratios=None):
    """For a known shape, the posterior of the total is a gamma distribution."""
    sampled = rng.gamma(counts.sum(), size=(400, 1)) * SHAPE / SHAPE.sum()
    return goodness_of_fit(counts, sampled, DETECTOR, rng, direction_ratios)


@pytest.mark.parametrize("scale", [0.5, 100])
def test_the_goodness_is_uniform_for_few_counts_and_for_many(scale):
    rng = np.random.default_rng(0)
    found = [goodness_with_free_scale(rng.poisson(scale * SHAPE), rng) for _ in range(120)]
    assert kstest([each.overall for each in found], "uniform").pvalue > 1e-3
    assert kstest([each.by_detector[2] for each in found], "uniform").pvalue > 1e-3


def test_with_many_counts_the_goodness_is_that_of_chi_squared():
    rng = np.random.default_rng(1)
    counts = rng.poisson(1e4 * SHAPE)
    expected = counts.sum() * SHAPE / SHAPE.sum()
    # The mean of 1,000 simulations is good to 0.03σ, which moves a p-value by at most 0.013.
    assert goodness_with_free_scale(counts, rng).overall == pytest.approx(
        chi2.sf(np.sum((counts - expected) ** 2 / expected), 63), abs=0.05
    )


def test_a_detector_that_counts_too_little_is_named_unless_the_position_may_explain_it():
    rng = np.random.default_rng(2)
    counts = rng.poisson(1000 * SHAPE * np.where(DETECTOR == 1, 0.85, 1))
    exact = goodness_with_free_scale(counts, rng)
    assert (exact.overall < 1e-6, exact.by_detector.argmin()) == (True, 1)
    for changed, is_explained in ((1, True), (3, False)):
        ratios = np.where(changed == DETECTOR, np.exp(rng.normal(0, 0.2, (32, 1))), 1)
        assert (goodness_with_free_scale(counts, rng, ratios).overall > 1e-3) == is_explained


def test_a_wrong_model_is_called_poor_and_a_useless_parameter_unbounded(fit, stage):
    cutout, request, _ = injected(stage, "ottb", 2e-6, 30, t90_s=0.1)
    wrong, right = (fit(cutout, request, FitOptions(models=names)) for names in (["pl"], ["ottb", "band"]))
    assert (wrong["fit_is_poor"], wrong["goodness"] < 1e-10, wrong["fit_note"][:8]) == (True, True, "poor fit")
    assert "bic_ottb" not in wrong
    assert (right["fit_is_poor"], right["fit_note"]) == (False, None)
    assert (right["kt_is_bounded_ottb"], right["epeak_is_bounded_band"]) == (True, True)
    # Bremsstrahlung has no high-energy tail.
    assert parameter_text(right, "band", "beta").startswith("not bounded")


def test_the_measures_of_a_blackbody(fit, stage):
    cutout, request, truth = injected(stage, "bb", 2e-6, 30, t90_s=0.2)
    row = fit(cutout, request, FitOptions(models=["bb"]))
    names = ["t50", "photon_fluence", *(peak.name for peak in PEAK_FLUXES)]
    for name in names:
        assert abs(row[name] - truth[name]) < sigmas(len(names)) * quoted_error(row, name) < 0.3 * truth[name]
    assert met_from_utc(row["start_time"]) == pytest.approx(cutout.met + row["t90_start"], abs=1e-5)
    assert row["t90_start"] + row["t90"] == pytest.approx(truth["t90_stop_met"] - cutout.met, abs=0.02)

    energy_kev = np.geomspace(0.01, 1000, 5000)
    in_energy = ERG_PER_KEV * energy_kev * SPECTRA["bb"](energy_kev, truth["kt"])
    in_band = np.trapezoid(in_energy * (energy_kev > 8) * (energy_kev < 200), energy_kev)
    window_s = row["window_stop"] - row["window_start"]
    assert row["norm_median_bb"] == pytest.approx(2e-6 / in_band / window_s, rel=0.04)
    # By the Stefan-Boltzmann law, which the package does not use.
    flux = 0.9 * 2e-6 * np.trapezoid(in_energy, energy_kev) / in_band / 0.2 * units.Unit("erg / (cm2 s)")
    at_surface = constants.sigma_sb * (truth["kt"] * units.keV / constants.k_B) ** 4
    radius_km = (10 * units.kpc * np.sqrt(flux / at_surface)).to_value("km")
    assert abs(row["radius_10kpc_median_bb"] - radius_km) < sigmas(1) * row["radius_10kpc_err_plus_bb"] < radius_km / 5


def test_no_peak_flux_is_finer_than_the_stored_bins_or_longer_than_a_given_interval(fit, stage):
    cutout, request, _ = injected(stage, "ottb", 1e-6, 30, t90_s=0.2)
    edges_s = np.arange(-1, 1, 0.02)
    binned = replace(cutout, stored_bins_s=np.column_stack([edges_s[:-1], edges_s[1:]]))
    row = fit(binned, request, FitOptions(interval_s=(-0.2, 0.3), models=["ottb"]))
    assert [row[name] is None for name in ("peak_flux_4ms", "peak_flux", "peak_flux_1024ms")] == [True, False, True]


def test_the_peak_of_a_noisy_plateau_loses_most_of_its_bias():
    rng, length = np.random.default_rng(0), 8
    curves = rng.normal(100, 1, (100, 200))
    highest = np.lib.stride_tricks.sliding_window_view(curves, length, axis=1).sum(2).max(1)
    corrected = [highest_sum(curve, np.ones(200), length, rng)[1] for curve in curves]
    assert np.mean(highest - 800) > 2 * np.sqrt(length)
    assert abs(np.mean(corrected) - 800) < 0.8 * np.sqrt(length)


@given(st.lists(st.floats(0, 1e3), min_size=1, max_size=30), st.integers(1, 40))
def test_without_noise_the_peak_is_the_highest_sum(values, length):
    plain = max(sum(values[start : start + length]) for start in range(len(values)))
    found = highest_sum(np.array(values), np.zeros(len(values)), length, np.random.default_rng(0))[1]
    assert found == pytest.approx(plain, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interval_s": (1, 0)}, "interval_s: is .* a later stop"),
        ({"interval_s": (0, np.nan)}, "interval_s"),
        ({"interval_s": 3}, "interval_s"),
        ({"interval_s": (-50, 0)}, "reach only from"),
        ({"detectors": ["n12"]}, "detectors: is .* n0, n1"),
        ({"detectors": []}, "detectors"),
        ({"detectors": ["n0", "b1"]}, "names b1, but only"),
        ({"models": "cpl"}, "models: is 'cpl'.* compt"),
    ],
)
def test_impossible_options_are_refused(fit, stage, options, message):
    cutout, request, _ = injected(stage, "ottb", 1e-7, 30)
    cutout = replace(cutout, events={name: events for name, events in cutout.events.items() if name != "b1"})
    with pytest.raises(InputError, match=message):
        fit(cutout, request, FitOptions(**options))


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((31.234, 1.42, 1.31, "keV"), "31.2 (+1.4, −1.3) keV"),
        ((-0.7112, 0.036, 0.032), "−0.711 (+0.036, −0.032)"),
        ((1643, 2287, 1533), "1600 (+2300, −1500)"),
        ((2.555e-5, 5.2e-7, 0), "2.555 (+0.052, −0.000) ×10⁻⁵"),
        ((0, 0, 0), "0.00000 (+0.00000, −0.00000)"),
    ],
)
def test_a_value_is_rounded_to_its_errors(numbers, text):
    assert value_text(*numbers) == text
