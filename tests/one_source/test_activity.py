import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.integrate import quad

from magnetrawl.config import SourceSearch
from magnetrawl.search import population_of
from magnetrawl.stats import ACTIVITY_RATES_HZ, FAINTEST_SNR, MINUTES_PER_DAY, DailyPeaks, infer_activity
from magnetrawl.stats._activity import _transitions
from tests.support.sampling import sigmas

WHOLE_DAY_S = np.full(MINUTES_PER_DAY, 60.0)


def day_of(number, peaks, exposure_s=WHOLE_DAY_S):
    minutes, log_odds_s = np.reshape(peaks, (-1, 2)).T
    return DailyPeaks(number, exposure_s, minutes.astype(int), log_odds_s)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(0, 400))
def test_the_posterior_is_the_sum_over_all_histories(seed, gap_days):
    """Three minutes have data, two on one day and one later, so the histories of the rate can be listed."""
    rng = np.random.default_rng(seed)
    minutes, log_odds_s = (
        np.append(np.sort(rng.choice(1440, 2, replace=False)), rng.integers(1440)),
        rng.uniform(0, 15, 3),
    )
    exposures_s = [60.0 * np.isin(np.arange(1440), own) for own in (minutes[:2], minutes[2:])]
    peaks = np.column_stack([minutes, log_odds_s])
    found = infer_activity([day_of(7, peaks[:2], exposures_s[0]), day_of(8 + gap_days, peaks[2:], exposures_s[1])])

    odds = np.exp(log_odds_s)[:, None] * ACTIVITY_RATES_HZ
    likelihoods = np.exp(-60 * ACTIVITY_RATES_HZ) * (1 + odds)
    steps = [_transitions(float(wait)) for wait in np.diff(minutes / 1440 + [0, 0, 1 + gap_days])]
    histories = np.einsum(
        "a,a,ab,b,bc,c->abc", _transitions(1e4)[0], likelihoods[0], steps[0], likelihoods[1], steps[1], likelihoods[2]
    )
    histories /= histories.sum()
    plain = [np.einsum(f"abc,{axis}->", histories, own / (1 + own)) for axis, own in zip("abc", odds, strict=True)]
    assert np.concatenate([day.probability for day in found]) == pytest.approx(plain, rel=1e-5)


@pytest.mark.parametrize("per_day", [10, 3000])
def test_the_probabilities_hold_for_peaks_of_known_odds(per_day):
    """Noise peaks with a Bayes factor B are B times rarer than those of bursts, for each burst a second."""
    rng, days, is_burst = np.random.default_rng(per_day), [], []
    # The logs of the bursts' Bayes factors are spread evenly from 0 to 16.
    for number in range(30_000 // per_day // 10):
        bursts, noise = rng.uniform(0, 16, rng.poisson(per_day)), rng.exponential(size=rng.poisson(86400 / 16))
        log_odds_s = np.append(bursts, noise)
        days.append(DailyPeaks(number, WHOLE_DAY_S, rng.integers(1440, size=len(log_odds_s)), log_odds_s))
        is_burst.append(np.arange(len(log_odds_s)) < len(bursts))
    probability, is_burst = np.concatenate([day.probability for day in infer_activity(days)]), np.concatenate(is_burst)
    for low, high in ((0.1, 0.5), (0.5, 0.9), (0.9, 1)):
        own = (probability > low) & (probability <= high)
        error = np.sqrt(np.sum(probability[own] * (1 - probability[own])))
        assert abs(is_burst[own].sum() - probability[own].sum()) < sigmas(6) * error < 0.5 * own.sum()


def test_a_faint_peak_counts_in_a_storm_and_not_hours_or_days_from_it():
    storm = [(600 + minute // 10, 100) for minute in range(100)]
    days = [day_of(0, [(605, 3), (1200, 3), *storm]), day_of(3, [(605, 3)])]
    (in_it, hours_later, *_), (days_later,) = (day.probability for day in infer_activity(days))
    assert in_it > 0.6 > 0.01 > hours_later > days_later


@given(st.floats(3, 40), st.floats(0.3, 1.5))
def test_the_likelihood_ratio_is_averaged_over_a_power_law(snr, slope):
    def integrand(amplitude):
        return slope * FAINTEST_SNR**slope * amplitude ** (-1 - slope) * np.exp(-((amplitude - snr) ** 2) / 2)

    plain = snr**2 / 2 + np.log(quad(integrand, max(FAINTEST_SNR, snr - 8), snr + 8)[0])
    assert population_of(SourceSearch(snr_slope=slope)).log_likelihood_ratio(snr) == pytest.approx(plain, abs=0.04)
