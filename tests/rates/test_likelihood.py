"""The slope's likelihood and the yields, against plain integrals."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.stats import norm

from magnetrawl.config import Exposure
from magnetrawl.rates._counts import count_limit, mean_yield
from magnetrawl.rates._fluences import SlopeStatistics, slope_statistics_per_burst
from magnetrawl.tables import CATALOG, COMPLETENESS_FLUENCES

SCATTER, SHARED_NOISE, THRESHOLD = 0.38, 0.9 / 7, 5e-8
SLOPES = np.linspace(0.4, 1.5, 5)


def slope_statistics(**columns):
    bursts = CATALOG.completed([columns]).assign(fluence_50=THRESHOLD)
    return slope_statistics_per_burst(bursts, Exposure(scatter=SCATTER), 0.9)


def plain_log_likelihood(slope, fluence, error, is_limit):
    """The density of a found burst's measurement, summed over its true fluence."""
    true = np.geomspace(0.02, 1e12, 10_000)
    population, found = true**-slope, norm.cdf(np.log(true) / SCATTER)
    if is_limit:
        seen = found * (true > fluence)
    else:
        noise = (fluence - true) / error
        lifted = (np.log(true) + SHARED_NOISE * noise) / np.sqrt(SCATTER**2 - SHARED_NOISE**2)
        seen = norm.pdf(noise) * norm.cdf(lifted)
    return np.log(np.sum(population * seen) / np.sum(population * found))


def check_against_the_plain_likelihood(fluence, relative_error, is_limit):
    error = relative_error * fluence
    errors = dict.fromkeys(["fluence_err_plus", "fluence_err_minus"], error * THRESHOLD)
    fast = SlopeStatistics.of(slope_statistics(fluence=fluence * THRESHOLD, saturated=is_limit, **errors))
    plain = [plain_log_likelihood(slope, fluence, error, is_limit) for slope in SLOPES]
    # For errors of up to 15% the third cumulant, which is left out, is below 0.33 σ³. It enters with slope³ / 6.
    assert np.ptp(fast.log_likelihood(np.log(SLOPES)) - plain) < 0.33 * SCATTER**3 * SLOPES.max() ** 3 / 6 + 1e-3


@settings(max_examples=12)
@given(st.floats(0.4, 100), st.floats(0.01, 0.15), st.booleans())
def test_three_sums_give_the_plain_likelihood(fluence, relative_error, is_limit):
    check_against_the_plain_likelihood(fluence, relative_error, is_limit)


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="the likelihood is of second order in the fluence's error"
)
def test_three_sums_give_the_plain_likelihood_for_errors_of_a_fifth():
    for fluence in np.geomspace(0.4, 100, 12):
        check_against_the_plain_likelihood(fluence, 0.2, False)


@pytest.mark.parametrize(
    ("columns", "basis", "fluence"),
    [
        ({"fit_note": "so the fluence is a lower limit"}, "limit", 1e-6),
        ({"fit_note": "so the fluence is a lower limit", "fluence_bridged": 2e-6}, "fluence", 2e-6),
        ({"saturated": True, "fluence_bridged": 2e-6}, "limit", 2e-6),
        ({"fluence": None, "snr": 14.0}, "snr", 2 * THRESHOLD),
        ({"fluence": -1e-9, "snr": 14.0}, "snr", 2 * THRESHOLD),
        ({"fluence": None}, "none", THRESHOLD),
    ],
)
def test_what_is_used_when_a_fluence_is_missing_or_a_limit(columns, basis, fluence):
    row = slope_statistics(**{"fluence": 1e-6, "fluence_err_plus": 1e-8, "fluence_err_minus": 1e-8} | columns).iloc[0]
    assert row["basis"] == basis
    assert THRESHOLD * np.exp(row["mean"]) == pytest.approx(fluence, rel=1e-3)


def test_the_yield_of_one_threshold():
    curve = norm.cdf(np.log(COMPLETENESS_FLUENCES / THRESHOLD) / SCATTER)
    expected = (THRESHOLD / 1e-7) ** -SLOPES * np.exp((SLOPES * SCATTER) ** 2 / 2)
    assert mean_yield(curve, SLOPES, 1e-7) == pytest.approx(expected, rel=1e-6)


def test_the_limit_is_poissons():
    assert [count_limit(n, np.ones(3)) for n in (0, 1, 10)] == pytest.approx([2.303, 3.890, 15.407], abs=1e-3)
