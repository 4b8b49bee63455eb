import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.stats import norm, poisson

from magnetrawl.config import Bank, Search
from magnetrawl.records import Boxcar, read_bank, write_bank
from magnetrawl.search.matched_filter._calibration import gaussian_sigma
from magnetrawl.search.matched_filter._drift import local_mean_and_deviation
from magnetrawl.search.matched_filter._statistic import MatchedFilter, filter_weights
from magnetrawl.search.templates._placement import place_bank
from magnetrawl.search.templates._prepared_bank import Templates
from magnetrawl.sky import unit_vector
from tests.support import twin
from tests.support.campaigns import EDGES_KEV, bank_coverage, noise_exceedances
from tests.support.sampling import mean_and_tolerance
from tests.support.stage import GROUPS


@pytest.fixture(scope="module")
def templates(bank):
    return Templates.of(bank, GROUPS, EDGES_KEV, Search())


@given(st.integers(0, 10**6), st.integers(1, 30), st.sampled_from([0.05, 1, 100]))
def test_statistic_is_eq1(seed, bins, level):
    rng = np.random.default_rng(seed)
    background, signals = rng.uniform(0.1, 2, 40) * level, rng.exponential(size=(3, 40))
    counts = rng.poisson(background + signals[0], (bins, 40))
    fast = MatchedFilter(filter_weights(signals, background)).statistic(counts.sum(0)[None], background[None] * bins)
    plain = [twin.eq1(counts, np.tile(background, (bins, 1)), signal) for signal in signals]
    assert np.asarray(fast)[0] == pytest.approx(plain, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("duration_s", [0.003, 0.04, 1.086])
@pytest.mark.parametrize("template", [0, 7, 300])
def test_calibration_matches_the_exact_distribution(templates, duration_s, template):
    weights = np.asarray(filter_weights(templates.signal_hz[duration_s][template], GROUPS.nominal_rates_hz), float)
    background = GROUPS.nominal_rates_hz * duration_s
    values, tail = twin.exact_tail(background, weights)
    sigmas = np.array([-1, 0, 0.02, 1, 3, 4.5, 6.3])
    at_sigmas = values[np.searchsorted(-tail, -norm.sf(sigmas))]
    assert gaussian_sigma(at_sigmas, background, weights) == pytest.approx(sigmas, abs=0.03)


def test_calibration_stays_finite_and_right_for_the_brightest_bursts():
    counts = np.array([30.0, 300, 30_000])
    sigma = gaussian_sigma((counts - 4) / 2, np.full(2, 2.0), np.ones(2))
    assert norm.logsf(sigma) == pytest.approx(poisson.logpmf(counts, 4), rel=0.02)
    assert sigma[-1] > 400


@pytest.mark.parametrize("duration_s", [0.003, 6.573])
def test_templates_sit_at_their_detection_limit(templates, duration_s):
    signal, background = (
        np.asarray(templates.signal_hz[duration_s][:20], float) * duration_s,
        GROUPS.nominal_rates_hz * duration_s,
    )
    mean_statistic = np.array([twin.eq1(background + each, background, each) for each in signal])
    assert gaussian_sigma(mean_statistic, background, np.log1p(signal / background)) == pytest.approx(6.3, abs=0.1)


def test_snr_of_noise_is_gaussian_through_background_and_drift(bank):
    levels = np.arange(4)
    shares, tolerance = mean_and_tolerance(noise_exceedances(bank, Boxcar.of(0.003), levels, chunk_s=130), len(levels))
    assert (np.abs(shares - norm.sf(levels)) < tolerance).all()
    # There are enough trials to see an SNR that is off by 0.1.
    assert (tolerance < 0.1 * norm.pdf(levels)).all()


def test_bank_covers_random_signals(database, bank):
    earths = unit_vector([0, 100, 200, 300], [-40, -40, -80, -40])
    assert np.quantile(bank_coverage(database, bank, earths, duration_s=0.098), 0.1) > 0.95


def test_bank_survives_storage(bank, tmp_path):
    write_bank(tmp_path / "bank.parquet", bank)
    assert all(map(np.allclose, vars(read_bank(tmp_path / "bank.parquet")).values(), vars(bank).values()))


def test_drift_finds_real_excess_and_ignores_bursts():
    noise = np.random.default_rng(0).normal(size=(400, 200))
    mean, deviation = local_mean_and_deviation(1.5 + 2 * noise)
    assert (np.median(mean), np.median(deviation)) == pytest.approx((1.5, 2), abs=0.05)
    noise[::10] += 30
    mean, deviation = local_mean_and_deviation(noise)
    assert (np.median(mean), np.median(deviation)) == (0, 1)


@pytest.mark.long
def test_the_magnetar_bank_suits_magnetars_better(database):
    plain, tuned = (
        place_bank(database, Bank(size=100, tuning=tuning), GROUPS, 0) for tuning in ("general", "magnetar")
    )
    # The signals under one Earth share four spectra, so it takes several Earths. These give 0.015 ± 0.002.
    earths = unit_vector(np.arange(0, 360, 45), -40)
    general, magnetar = (bank_coverage(database, each, earths, duration_s=0.098)[::2] for each in (plain, tuned))
    assert magnetar.mean() > general.mean() + 0.004
    assert tuned.epeak_kev.max() <= 60
