import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl.config import Search
from magnetrawl.records import Boxcar
from magnetrawl.search import BLOCK_S, ChunkSearch, Recording, Scanner, Series, filter_series, series_of
from magnetrawl.search.matched_filter._series_filter import highest_snr_in_bins, margin_bins, reaches
from magnetrawl.search.matched_filter._statistic import corrected_for_skewness, statistic_for_sigma
from magnetrawl.timing import Intervals
from tests.support import twin
from tests.support.stage import DAY, GROUPS, Stage

FINE, COARSE = (tuple(map(Boxcar.of, widths)) for widths in ((0.003, 0.022, 0.073), (0.133, 1.086)))


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([FINE, COARSE]), st.sampled_from([30, 300, 30_000]))
def test_the_filter_is_eq1_at_every_step(seed, boxcars, level_hz):
    rng, bins_per_s, margin = np.random.default_rng(seed), boxcars[0].bins_per_s, margin_bins(boxcars)
    rate_hz, signals_hz = rng.uniform(0.1, 2, 20) * level_hz, rng.exponential(level_hz, (3, 20))
    counts = rng.poisson(rate_hz / bins_per_s, (2 * bins_per_s + 2 * margin, 20))
    counts[margin + bins_per_s] += rng.poisson(signals_hz[0] / 10)
    weights = np.log1p(signals_hz / rate_hz)
    totals = np.pad(np.cumsum((counts - rate_hz / bins_per_s) @ weights.T, axis=0), ((1, 0), (0, 0)))
    rates_hz = np.tile(rate_hz, (len(boxcars), 2, 1))
    series = Series(*(each.astype("f4") for each in (totals, rate_hz, weights, rates_hz, rates_hz, 0 * rates_hz)))

    for boxcar, sigmas in zip(boxcars, filter_series(boxcars, series), strict=True):
        assert sigmas.shape == (2 * bins_per_s // boxcar.stride_bins, 3)
        for step in (0, len(sigmas) // 2, len(sigmas) - 1, rng.integers(len(sigmas))):
            first = margin + step * boxcar.stride_bins - boxcar.width_bins // 2
            inside = counts[first : first + boxcar.width_bins]
            background = np.tile(rate_hz / bins_per_s, (len(inside), 1))
            for sigma, own, signal_hz in zip(sigmas[step], weights, signals_hz, strict=True):
                skewness = np.sum(background * own**3) / np.sum(background * own**2) ** 1.5
                plain = twin.poisson_sigma(twin.eq1(inside, background, signal_hz / bins_per_s), skewness)
                assert sigma == pytest.approx(plain, rel=2e-3, abs=2e-3)

    # The filter's two summaries: the highest SNR in each 10 ms, and the steps at which a template reaches 2σ.
    summaries = zip(highest_snr_in_bins(boxcars, 100, series), reaches(boxcars, series, 2.0), strict=True)
    for boxcar, sigmas, (binned_snr, is_reached) in zip(
        boxcars, filter_series(boxcars, series), summaries, strict=True
    ):
        highest, in_bins = np.asarray(sigmas).max(1), np.full(200, -np.inf)
        np.maximum.at(in_bins, np.arange(len(highest)) * boxcar.stride_bins * 100 // bins_per_s, highest)
        assert np.asarray(binned_snr) == pytest.approx(in_bins, rel=1e-3, abs=1e-3)
        is_clear = abs(highest - 2) > 2e-3
        assert np.array_equal(np.asarray(is_reached)[is_clear], highest[is_clear] > 2)


@given(st.floats(0.1, 300), st.floats(1e-3, 10), st.sampled_from(["f4", "f8"]))
def test_the_correction_for_skewness_has_its_inverse(sigma, skewness, precision):
    skewnesses = np.array([skewness], precision)
    statistic = statistic_for_sigma(sigma, skewnesses)
    assert twin.poisson_sigma(float(statistic[0]), skewness) == pytest.approx(sigma, rel=1e-3)
    assert corrected_for_skewness(statistic, skewnesses) == pytest.approx(sigma, rel=1e-3)


# More templates than groups are projected as a product of matrices, and fewer photon by photon.
@pytest.mark.parametrize(("boxcars", "n_templates"), [(FINE, 8), (COARSE, 8), (FINE, len(GROUPS) + 1)])
def test_the_filter_gives_the_blind_searchs_statistic_also_where_a_detector_stops(database, bank, boxcars, n_templates):
    stage = Stage.simulated(database, 60)
    stage.add_magnetar_burst(25, 30, t90_s=0.1)
    start_met, events = stage.zero_met + 20, stage.events()
    events[2] = events[2].during(~Intervals.of(start_met + 8, start_met + 30))
    recording, span = Recording(events, GROUPS), Intervals.of(start_met, start_met + BLOCK_S)
    templates = ChunkSearch(DAY, stage.attitude, bank, Search()).templates_for(recording, span)
    scanner = Scanner.around(start_met, start_met + BLOCK_S, recording, templates, Search(), context_s=40)
    signal_hz = np.asarray(templates.signal_hz[boxcars[-1].duration_s])[:n_templates]
    series = series_of(recording, scanner.photons, scanner.background, start_met, boxcars, signal_hz)

    for boxcar, sigmas in zip(boxcars, filter_series(boxcars, series), strict=True):
        for at_s in (0, 3.3, 5, 12.1, 15.9):
            step = round(at_s * boxcar.bins_per_s / boxcar.stride_bins)
            observed = scanner.observe(boxcar, np.array([start_met * boxcar.bins_per_s + step * boxcar.stride_bins]))
            for sigma, own in zip(np.asarray(sigmas)[step], series.weights.astype(float), strict=True):
                statistic = (
                    (observed.counts - observed.background)[0] @ own / np.sqrt(observed.background_variance[0] @ own**2)
                )
                skewness = observed.background[0] @ own**3 / (observed.background[0] @ own**2) ** 1.5
                assert sigma == pytest.approx(twin.poisson_sigma(statistic, skewness), rel=2e-3, abs=5e-3)
