import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from magnetrawl.config import Classification, Localization
from magnetrawl.gbm import NAI, Pointing, build_response, fold, read_tte
from magnetrawl.records import BoxcarCounts
from magnetrawl.sky import (
    SkyMap,
    pixel_directions,
    ra_dec_deg,
    random_directions,
    separation_deg,
    sun_direction,
    unit_vector,
)
from magnetrawl.spectra import band_photons, profile_log_likelihood
from magnetrawl.triggers import Localizer, classify
from magnetrawl.triggers.localization._band_response import BandResponse, draw_from_prior
from magnetrawl.triggers.localization._likelihood import at_points, over_sky, spectral_terms
from magnetrawl.triggers.localization._sampler import sample
from magnetrawl.triggers.localization._skymap import SkyMapper
from tests.support.campaigns import EDGES_KEV, localize_injections
from tests.support.sampling import binomial_error, quoted_error, radius_over_radius90, scatter_about, sigmas
from tests.support.stage import GROUPS, Stage

EARTH = unit_vector(40, -40)


@pytest.fixture(scope="module")
def responses(database):
    grouped_kev = {name: GROUPS.edges_kev(name, edges_kev) for name, edges_kev in EDGES_KEV.items()}
    response = build_response(database, grouped_kev)
    return response, BandResponse(response, Localization())


def likelihood_of(responses, point, snr):
    """The likelihood for the mean counts of a burst that is folded without the spectral basis."""
    full, in_basis = responses
    photons = band_photons(point[3:4], point[4:5], np.exp(point[5:]))
    signal = np.asarray(fold(full, photons, point[None, :3], EARTH))[0, 0]
    background = GROUPS.nominal_rates_hz * 0.1
    counts = background + signal * snr / np.sqrt(np.sum(signal**2 / background))
    return in_basis.likelihood(EARTH, BoxcarCounts(counts, background, np.full(len(GROUPS), 0.1)))


def test_the_cheap_likelihood_fits_fully_folded_bursts(responses):
    points = draw_from_prior(Localization(), np.random.default_rng(0), 16)
    misfit = [
        -at_points(likelihood_of(responses, point, 50), point[None])[0] for point in points[points[:, :3] @ EARTH < 0.3]
    ]
    assert np.median(misfit) < 0.1
    assert np.max(misfit) < 1.5


def test_the_compiled_band_function_is_the_plain_one_over_the_whole_prior(responses):
    prior, likelihood = Localization(), likelihood_of(responses, np.array([0, 0, 1, -0.8, -5, np.log(35)]), 10)
    corners = [(0, 0, 1, a, min(a, b), np.log(e)) for a in prior.alpha for b in prior.beta for e in prior.epeak_kev]
    points = np.vstack([draw_from_prior(prior, np.random.default_rng(0), 2000), corners])
    plain = np.asarray(band_photons(*points.T[3:5], np.exp(points[:, 5])), float)
    # With these in place of the response's bases, the kernel gives its photons themselves, some energies at a time.
    to_terms = np.eye(likelihood.to_basis.shape[1], dtype="f4")
    blocks = np.split(np.eye(plain.shape[1], dtype="f4"), plain.shape[1] // len(to_terms), axis=1)
    tuned = [spectral_terms(likelihood._replace(to_basis=each.copy(), to_terms=to_terms), points) for each in blocks]
    np.testing.assert_allclose(np.hstack(tuned), plain / plain.sum(1, keepdims=True), rtol=1e-4, atol=1e-18)


@pytest.mark.parametrize("snr", [6, 50])
def test_the_compiled_likelihood_is_that_of_the_full_response(responses, snr):
    rng, truth = np.random.default_rng(2), np.array([*unit_vector(200, 40), -0.8, -5, np.log(35)])
    likelihood, points = likelihood_of(responses, truth, snr), draw_from_prior(Localization(), rng, 40)
    directions = random_directions(rng, 100)
    area_cm2 = fold(responses[0], band_photons(*points.T[3:5], np.exp(points[:, 5])), directions, EARTH).clip(min=0)
    plain = np.asarray(profile_log_likelihood(likelihood.counts, likelihood.background, area_cm2 * 0.1))
    # The mesh interpolates the scattered light, which `fold` works out for each direction.
    assert np.quantile(abs(over_sky(likelihood, points, directions) - plain), 0.9) < 0.005 * snr**2
    points[:, :3] = directions[: len(points)]
    on_sky = over_sky(likelihood, points, directions).diagonal()
    assert at_points(likelihood, points) == pytest.approx(on_sky, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("snr", [7, 15, 100])
def test_the_map_is_the_plain_mean_over_spectra(responses, snr):
    truth = np.array([*unit_vector(200, 40), -0.8, -5, np.log(35)])
    likelihood, pointing = likelihood_of(responses, truth, snr), Pointing(np.array([0, 0, 0, 1.0]), -7000 * EARTH)
    points = sample(likelihood, truth, snr, Localization(), np.random.default_rng(0)).points.reshape(-1, 6)
    spectra = points[np.linspace(0, len(points) - 1, 32).astype(int)]
    plain = softmax(over_sky(likelihood, spectra, pixel_directions(64)).astype(float), axis=0).mean(1)
    assert abs(SkyMapper(64)(likelihood, points, pointing).probability - plain).sum() / 2 < 0.03


@pytest.mark.parametrize("epeak_prior", ["uniform", "log_uniform"])
def test_chains_agree_with_brute_force_for_a_faint_burst(responses, epeak_prior):
    rng, truth = np.random.default_rng(1), np.array([*unit_vector(200, 40), -0.8, -5, np.log(35)])
    likelihood = likelihood_of(responses, truth, 6)
    posterior = sample(likelihood, truth, 6, Localization(epeak_prior=epeak_prior, min_effective_samples=1000), rng)

    low, high = [-2, -7, np.log(8)], [3, 1, np.log(5000)]
    points = np.hstack([random_directions(rng, 300_000), rng.uniform(low, high, (300_000, 3))])
    log_likelihood = np.concatenate([at_points(likelihood, part) for part in np.split(points, 600)])
    log_prior = np.where(points[:, 4] < points[:, 3], points[:, 5] * (epeak_prior == "uniform"), -np.inf)
    weights, draws = softmax(log_likelihood + log_prior), posterior.points.reshape(-1, 6)
    assert posterior.converged
    # The chains and the weighted points both have a sampling error.
    samples = 1 / (1 / posterior.effective_samples + weights @ weights)
    assert (np.abs(draws.mean(0) - weights @ points) < sigmas(6) * draws.std(0) / np.sqrt(samples)).all()
    # These are the quantiles that the tables report.
    for share in (0.16, 0.5, 0.84):
        below = weights @ (points < np.quantile(draws, share, axis=0))
        assert below == pytest.approx(share, abs=sigmas(3 * 6) * binomial_error(share, samples))


def test_chains_reach_a_bright_burst_from_the_far_side_of_the_sky(responses):
    truth = np.array([*unit_vector(200, 40), -0.8, -2.5, np.log(200)])
    start = np.array([*-truth[:3], 2, -6, np.log(10)])
    posterior = sample(likelihood_of(responses, truth, 400), start, 400, Localization(), np.random.default_rng(0))
    assert separation_deg(posterior.best[:3], truth[:3]) < 0.5
    assert np.exp(posterior.best[5]) == pytest.approx(200, rel=0.02)


@pytest.mark.parametrize("snr", [10, 15, 25])
def test_no_sample_of_a_very_soft_burst_is_left_in_the_false_mode_of_a_power_law(responses, snr):
    truth = np.array([*unit_vector(200, 40), 2.5, -6.5, np.log(8.5)])
    likelihood, start = likelihood_of(responses, truth, snr), np.array([*truth[:3], 2, -5, np.log(10)])
    for seed in range(10):
        posterior = sample(likelihood, start, snr, Localization(), np.random.default_rng(seed))
        # With five parameters, one true sample in a million lies 18 below the peak, which is at zero here.
        assert posterior.log_likelihood.min() > -25


def test_injected_bursts_are_localized_and_measured(database, bank):
    stage = Stage.simulated(database, 60)
    for at_s, snr, t90_s in [(12, 20, 0.02), (24, 40, 0.1), (36, 300, 0.05)]:
        stage.add_magnetar_burst(at_s, snr, t90_s)
    stage.add_magnetar_burst(48, 60, 0.2, position=tuple(map(float, ra_dec_deg(sun_direction(stage.zero_met)))))
    bursts = localize_injections(stage, database, bank)
    assert len(bursts) == 4
    assert (bursts["offset_deg"] < 1 + radius_over_radius90(4) * np.sqrt(bursts["area90_deg2"] / np.pi)).all()
    error_kev = quoted_error(bursts, "band_epeak")
    assert ((bursts["band_epeak_median"] - bursts["epeak"]).abs() < sigmas(4) * error_kev).all()
    assert (error_kev / bursts["epeak"]).min() < 0.05
    # Over many draws this duration is 0.87 of the T90, and scatters by a quarter.
    assert scatter_about(np.log(bursts["pe_duration"] / bursts["t90"]), np.log(0.87), 0.24)
    assert list(bursts["sun_bayes_factor"] > 1) == [False, False, False, True]
    assert bursts["converged"].all()


def test_map_agrees_with_the_samples_across_ra_zero(database, bank):
    stage = Stage.simulated(database, 30)
    stage.add_magnetar_burst(15, 14, 0.05, position=(0.0, 20.0))
    detections, cutouts = stage.search(bank)
    localize = Localizer(database, bank, GROUPS, Localization(min_effective_samples=1000), seed=0)
    localized = localize(detections.loc[0], cutouts[0])
    levels = [
        localized.skymap.credible_level(way) for way in unit_vector(*localized.samples[["ra", "dec"]].to_numpy()[::2].T)
    ]
    samples = min(localized.summary["effective_samples"], len(levels))
    for share in (0.5, 0.9):
        assert np.quantile(levels, share) == pytest.approx(share, abs=sigmas(2) * binomial_error(share, samples))
    assert np.isfinite(localized.skymap.log_probability).all()
    assert localized.summary["ra_err_plus"] + localized.summary["ra_err_minus"] < 40


def test_bayes_factors_of_simple_maps(database):
    mapper, pointing = SkyMapper(64), Stage.simulated(database, 1, detectors=["n0"]).attitude.at(0)
    flat = SkyMap.from_log_density(np.zeros(12 * 64**2))
    assert mapper.sun_bayes_factor(flat, EARTH, 3) == pytest.approx(1, rel=0.01)
    assert mapper.earth_bayes_factor(flat, pointing, 3) == pytest.approx(1, rel=0.01)
    on_earth = SkyMap.from_log_density(np.where(pointing.sees(pixel_directions(64)), 0, np.log(5)))
    assert mapper.earth_bayes_factor(on_earth, pointing, 3) == pytest.approx(5, rel=0.08)


def test_classes_match_the_authors_labels(real_data):
    published = pd.read_csv(real_data / "catalogs/perera_et_al_2026_gbm_grb_catalog.csv")
    assert len(published) == 6754
    assert (classify(published, Classification()) == published["classification"]).sum() >= 6753


@pytest.mark.parametrize(
    ("expected", "epeak_kev", "duration_s", "position", "sun", "earth"),
    [
        ("SF1", 9, 1, "plane", 0.01, 0), ("SF2", 9, 1, "ecliptic", 0, 0), ("SGR1", 10, 1, "plane", 0, 0),
        ("SF3", 15, 1, "plane", 1, 0), ("SGR2", 15, 1, "plane", 0.5, 0), ("SGR3", 50, 0.8, "plane", 9, 0),
        ("SF4", 30, 0.1, "pole", 2, 0), ("TGF1", 60, 0.01, "plane", 0, 2), ("SGR4", 60, 0.01, "plane", 0, 0),
        ("TGF2", 60, 0.005, "pole", 0, 0.1), ("TGF3", 1500, 0.01, "pole", 0, 0.01), ("TGF4", 3000, 0.01, "pole", 0, 1),
    ],
)  # fmt: skip
def test_classes_that_the_published_table_lacks(expected, epeak_kev, duration_s, position, sun, earth):
    ra, dec = {"plane": (293.7, 21.9), "ecliptic": (0, 0), "pole": (192.9, 27.1)}[position]
    row = {"band_epeak_median": epeak_kev, "duration": duration_s, "ra_max": ra, "dec_max": dec}
    triggers = pd.DataFrame([row | {"sun_bayes_factor": sun, "earth_bayes_factor": earth}, row])
    classes = classify(triggers, Classification())
    assert classes[0] == expected
    assert pd.isna(classes[1])


def test_a_burst_without_soft_photons_at_the_limb_is_not_a_tgf():
    row = {"band_epeak_median": 62, "band_alpha_median": 2, "duration": 0.07, "ra_max": 266.4, "dec_max": -29}
    row |= {"sun_bayes_factor": 0, "earth_bayes_factor": 20, "earth_ra": 266.4, "earth_dec": 40, "earth_radius_deg": 68}
    others = [{"earth_dec": 0}, {"earth_dec": None}, {"band_alpha_median": 0}, {"band_epeak_median": 500}]
    triggers = pd.DataFrame([row, *(row | each for each in others)])
    assert list(classify(triggers, Classification())) == ["(GRB/SGR)4"] + ["TGF1"] * 4
    assert classify(triggers, Classification(limb_deg=0))[0] == "TGF1"


def test_the_k_edge_can_be_masked(database, bank, tmp_path):
    stage = Stage.simulated(database, 30)
    burst = stage.add_magnetar_burst(15, 150, 0.1)
    for name in NAI:
        edges_kev = stage.instrument.edges_kev[name]
        burst.counts[name][(edges_kev[:-1] > 29) & (edges_kev[1:] < 38)] *= 3
    folder = stage.write(tmp_path)
    detections, cutouts = stage.search(
        bank, [read_tte(path, path.name.split("_")[2]) for path in folder.glob("glg_tte*")]
    )
    plain, masked = (
        Localizer(database, bank, GROUPS, Localization(masked_nai_kev=band), seed=0)(detections.loc[0], cutouts[0])
        for band in (None, (30, 40))
    )
    assert masked.samples["log_likelihood"].max() > plain.samples["log_likelihood"].max() + 100
    tolerance_kev = sigmas() * quoted_error(masked.summary, "band_epeak")
    assert masked.summary["band_epeak_median"] == pytest.approx(burst.truth["epeak"], abs=tolerance_kev)
