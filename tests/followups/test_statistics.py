"""False-alarm probabilities and stacks, on drawn numbers."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.stats import binom, norm

from magnetrawl.config import FollowupSearch
from magnetrawl.followups.scan._significance import WHOLE_SKY, NoiseTail, at_least_one, expected_false_alarms
from magnetrawl.followups.stacking._stack import StackedWindow, _limit_erg_cm2, stack

TAIL = NoiseTail(power=0, rate_hz=5e-4)
SETTINGS = FollowupSearch()


def highest_snrs(rng, *shape):
    """Draw the highest SNR in windows of 2 s, from noise that follows `TAIL` exactly."""
    return np.sqrt(np.maximum(25 - 2 * np.log(rng.exponential(size=shape) / (2 * TAIL.rate_hz)), 0))


@pytest.mark.parametrize("windows", [5, 30, 100])
def test_probabilities_are_never_too_small_and_nearly_uniform(windows):
    drawn = highest_snrs(np.random.default_rng(windows), 5000, windows + 1)
    found = np.array([at_least_one(expected_false_alarms(each[0], each[1:], 2, TAIL, 10).expected) for each in drawn])
    for threshold in (0.003, 0.01, 0.1, 0.5):
        # An off-source window of higher SNR overrules the model, so the smallest probabilities are a little too large.
        fewest = binom.ppf(1e-5, len(found), 0.7 * threshold)
        assert fewest <= (found < threshold).sum() <= binom.isf(1e-5, len(found), threshold)


@given(st.integers(0, 300), st.floats(0, 300), st.floats(0, 5))
def test_a_higher_snr_never_has_more_false_alarms(windows, snr, more):
    off_source = highest_snrs(np.random.default_rng(windows), windows)
    at_lower_snr, at_higher_snr = (
        expected_false_alarms(each, off_source, 2, WHOLE_SKY, 10).expected for each in (snr, snr + more)
    )
    assert 0 <= at_higher_snr <= at_lower_snr < np.inf


def test_a_heavy_tail_that_was_seen_counts():
    off_source = np.append(highest_snrs(np.random.default_rng(0), 95), [6.2, 6.1, 6.0, 5.9])
    assert at_least_one(expected_false_alarms(5.8, off_source, 2, TAIL, 10).expected) == pytest.approx(0.04)


def stacked_windows(rng, lags, excess):
    """Yield windows of Gaussian noise of unit variance, each with a burst of ten time bins at its own lag."""
    for lag in lags:
        series = np.array([rng.normal(size=200), np.ones(200), np.zeros(200), np.zeros(200)])
        series[0, lag : lag + 10] += excess
        yield StackedWindow(series, -100)


def test_a_stack_finds_what_its_windows_share_and_nothing_else():
    rng = np.random.default_rng(0)
    # Each burst has an SNR of 1.9, and together they have 12.
    aligned = stack(list(stacked_windows(rng, [130] * 40, 0.6)), SETTINGS, rng)
    assert aligned["false_alarm_probability"] < 1e-6
    assert aligned["lag_s"] == pytest.approx(0.35, abs=0.04)
    assert aligned["snr"] == pytest.approx(12, abs=4.5)
    # However bright, a burst in one window alone is in every shifted stack too.
    single = stack([*stacked_windows(rng, [130], 30), *stacked_windows(rng, [0] * 39, 0)], SETTINGS, rng)
    assert single["false_alarm_probability"] > 1e-4


@given(st.floats(2, 8), st.floats(0.01, 10), st.floats(0, 1))
def test_at_a_stacks_limit_the_stated_fraction_of_bursts_exceeds_its_snr(snr, information, spread):
    time_bin = np.array([[0], [information], [0], [spread * information]])
    fluence, variance = _limit_erg_cm2(time_bin, snr, SETTINGS) / 1e-8, 10 * information
    mean = fluence * information / np.sqrt(variance)
    deviation = np.sqrt(1 + fluence * spread * information / variance + (SETTINGS.area_error * mean) ** 2)
    # The search gains 0.25σ by its choice of boxcar.
    assert norm.sf(snr - 0.25, mean, deviation) == pytest.approx(SETTINGS.confidence, abs=1e-4)
