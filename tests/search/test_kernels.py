"""Each compiled loop of the search compared with a plain reference implementation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl.config import Channels, Search
from magnetrawl.gbm import Groups
from magnetrawl.kernels import LANES
from magnetrawl.records import Boxcar
from magnetrawl.search import BOXCAR_MEASUREMENT, Recording, Scanner
from magnetrawl.search.matched_filter._drift import local_mean_and_deviation
from magnetrawl.search.matched_filter._statistic import corrected_for_skewness, rough_sigma
from magnetrawl.search.scan._full_bank import FullBankPass
from magnetrawl.search.scan._merge import highest_snr_inside
from magnetrawl.search.scan._photons import Photons
from magnetrawl.search.scan._screening import ScreeningPass, integer_weights, thinned
from magnetrawl.search.scan._screening_kernel import _set_thresholds, screen_bins
from magnetrawl.search.templates._prepared_bank import Templates
from magnetrawl.timing import Intervals
from tests.support import twin
from tests.support.stage import GROUPS, Stage


@pytest.fixture(scope="module")
def scene(database, bank):
    """Forty seconds with two bursts, in which one detector goes off."""
    stage = Stage.simulated(database, 40)
    stage.add_magnetar_burst(12, 12, 0.03)
    stage.add_magnetar_burst(25, 600, 0.05)
    events = stage.events()
    events[0] = events[0].between(0, stage.zero_met + 30.4567)
    recording = Recording(events, GROUPS)
    templates = Templates.of(bank, GROUPS, recording.edges_kev(recording.any_live), Search())
    return stage.zero_met, Scanner.around(stage.zero_met, stage.zero_met + 40, recording, templates, Search(), 120)


def plain_histogram(pieces, groups, start_met, seconds):
    """(milliseconds, groups and one for unused channels)."""
    counts = np.zeros((1000 * seconds, len(groups) + 1), int)
    for piece in pieces:
        row = np.floor(piece.met * 1000).astype(int) - 1000 * start_met
        inside = (row >= 0) & (row < len(counts))
        np.add.at(counts, (row[inside], groups.of_channel(piece.detector, piece.edges_kev)[piece.channel[inside]]), 1)
    return counts


@pytest.mark.parametrize("bands", [16, 40])
def test_counts_in_boxcars_are_those_of_a_histogram(scene, bands):
    zero_met, scanner = scene
    groups = Groups(Channels(nai_edges_kev=tuple(np.geomspace(8, 900, bands + 1))))
    photons = Photons.of(replace(scanner.recording, groups=groups), zero_met + 2, zero_met + 38)
    plain = plain_histogram(scanner.recording.pieces, groups, zero_met, 40)[:, :-1]
    for boxcar in map(Boxcar.of, (0.001, 0.004, 0.054, 0.098, 0.133, 6.573)):
        step = 1000 // boxcar.bins_per_s
        centres = np.random.default_rng(0).integers(6 * boxcar.bins_per_s, 34 * boxcar.bins_per_s, 30)
        expected = [plain[first * step :][: boxcar.width_bins * step].sum(0) for first in boxcar.first_bins(centres)]
        assert np.array_equal(photons.in_boxcars(boxcar, centres + zero_met * boxcar.bins_per_s), expected)
    with pytest.raises(IndexError):
        photons.in_boxcars(Boxcar.of(0.004), np.array([zero_met * 1000]))


def test_the_screening_pass_matches_a_matrix_product(scene):
    zero_met, scanner = scene
    rate_hz, sigma, photons = GROUPS.nominal_rates_hz, 3.0, scanner.photons
    weights = integer_weights(np.asarray(scanner.templates.signal_hz[0.022])[:96], rate_hz)
    moments_hz = np.array([rate_hz @ weights[:-1].astype(float) ** power for power in (1, 2, 3)])
    first = 1000 * (zero_met + 5) - photons.first_bin
    layout = np.array([[3, 1, 1, first, 0], [40, 20, 5, first, 0], [6570, 3280, 1000, first, 0]])
    periods, found = first + np.array([0, 12_345, 30_000]), np.empty((40_000, 3))
    both_periods = np.array([[moments_hz, moments_hz]], "f4")
    found = found[: screen_bins(photons.groups, photons.firsts, weights, periods, both_periods, layout, sigma, found)]

    counts = plain_histogram(scanner.recording.pieces, GROUPS, zero_met, 40)
    assert counts.sum(1).max() > 256, "a bin must be full enough to overflow 16 bits"
    totals = np.vstack([np.zeros(96), np.cumsum(counts @ weights.astype(float), axis=0)])
    for number, (width, lead, stride, _, _) in enumerate(layout):
        centres = np.arange(5000, 35_000, stride)
        mean, variance, third = moments_hz * width / 1000
        threshold = sigma + np.minimum(third / variance**1.5, 1) * (sigma**2 - 1) / 6
        height = ((totals[centres - lead + width] - totals[centres - lead] - mean) / np.sqrt(variance) - threshold).max(
            1
        )
        _, passed, spare = found[found[:, 0] == number].T
        rows = (passed.astype(int) - first) // stride
        assert set(np.flatnonzero(height > 0.01)) <= set(rows) <= set(np.flatnonzero(height > -0.01))
        assert spare == pytest.approx(height[rows], abs=0.01, rel=1e-4)
        assert len(rows) > 3


@given(st.floats(3, 5))
def test_the_screening_threshold_is_the_correction_for_skewness_within_a_fraction_of_its_margin(sigma):
    skewness, deviation = np.geomspace(1e-3, 1, LANES), 1000
    moments_hz = np.array([0 * skewness, deviation**2 + 0 * skewness, skewness * deviation**3], "f4")
    needed, per_sigma = np.empty(LANES, np.int32), np.empty(LANES, "f4")
    _set_thresholds(moments_hz, 1.0, sigma, needed, per_sigma)
    error = corrected_for_skewness(needed / deviation, skewness) - sigma
    assert abs(error[skewness < 0.3]).max() < 0.05
    assert abs(error).max() < Search().screening_margin_sigma / 4


def test_boxcars_in_which_a_detector_stops_pass_the_screening_and_no_more(scene):
    zero_met, scanner = scene
    screening = ScreeningPass(scanner.recording, scanner.photons, scanner.background, scanner.templates, Search())
    passed_ms = screening(zero_met + 30, zero_met + 33)[0] - 1000 * zero_met
    assert {30_455, 30_456, 30_457} <= set(passed_ms)
    assert len(passed_ms) < 20


def test_a_crowded_second_keeps_its_highest_boxcars_and_has_no_gap():
    centres, height = np.arange(2000, 3020), np.random.default_rng(0).uniform(size=1020)
    kept = np.sort(thinned(centres, height, 1000))
    assert set(centres[np.argsort(height[:1000])[-16:]]) | set(range(3000, 3020)) <= set(kept)
    assert len(kept) <= 68
    assert np.diff(kept).max() < 63


def test_the_full_bank_pass_ranks_templates_as_the_exact_eq1_does(scene):
    zero_met, scanner = scene
    boxcar, centres = Boxcar.of(0.022), 1000 * (zero_met + 12) + np.arange(0, 40, 2)
    observed = scanner.observe(boxcar, centres)
    rate_hz = scanner.background.rates(0.022).rate_hz[[zero_met + 12 - scanner.background.first_met] * len(centres)]
    ranking = FullBankPass(scanner.templates.signal_hz[0.022], 0)(observed, rate_hz)
    exact = np.asarray(rough_sigma(observed.counts, observed.background, scanner.weights(boxcar, zero_met + 12)))
    assert ranking.sigma == pytest.approx(exact.max(1), abs=0.01)
    assert np.take_along_axis(exact, ranking.templates, 1) == pytest.approx(-np.sort(-exact)[:, :4], abs=0.01)


def test_observed_arrays_leave_out_a_detector_while_it_is_off(scene):
    zero_met, scanner = scene
    observed = scanner.observe(Boxcar.of(1.0), 100 * zero_met + np.array([2000, 3050, 3500]))
    rates = [
        each[zero_met + np.array([20, 30, 35]) - scanner.background.first_met] for each in scanner.background.rates(1.0)
    ]
    assert observed.exposure_s[:, [0, 100]] == pytest.approx(np.array([[1, 1], [0.4567, 1], [0, 1]]), abs=1e-5)
    assert observed.background == pytest.approx(rates[0] * observed.exposure_s)
    extra_variance = rates[1][:, GROUPS.detector] * observed.exposure_s
    assert observed.background_variance == pytest.approx(observed.background * (1 + extra_variance))


def test_the_background_is_a_line_through_the_seconds_without_bursts(database):
    events = list(Stage.simulated(database, 60).background.values())
    zero_met, recording = round(events[0].live.starts[0]), Recording(events, GROUPS)
    background = Scanner.around(zero_met, zero_met + 60, recording, None, Search(), 120).background
    assert not len(background.excluded & Intervals.of(zero_met, zero_met + 20))
    by_second = plain_histogram(events, GROUPS, zero_met, 60).reshape(60, 1000, -1).sum(1)[:, :-1]
    seconds = np.r_[0:4, 7:17]
    line = np.polyfit(seconds - 5, by_second[seconds], 1)[1]
    fitted = background.rates(0.003).rate_hz[zero_met + 5 - background.first_met]
    assert fitted == pytest.approx(line, rel=0.002, abs=0.02)


@given(st.integers(0, 10**6), st.integers(6, 60), st.floats(-1, 3), st.floats(0.5, 3))
def test_the_drift_correction_matches_its_reference_implementation(seed, boxcars, mean, deviation):
    rng = np.random.default_rng(seed)
    values = rng.normal(mean, deviation, (boxcars, 5)) + 50 * (rng.uniform(size=(boxcars, 5)) < 0.05)
    assert np.array(local_mean_and_deviation(values)) == pytest.approx(np.array(twin.drift(values)), abs=1e-3)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(0, 50))
def test_the_highest_snr_inside_a_span(seed, count):
    rng, measurements = np.random.default_rng(seed), np.zeros(count, BOXCAR_MEASUREMENT)
    measurements["start_met"], measurements["snr"] = rng.integers(0, 40, count), rng.uniform(6, 20, count)
    measurements["stop_met"], starts = measurements["start_met"] + rng.integers(1, 6, count), np.arange(40.0)
    inside = (measurements["start_met"] >= starts[:, None]) & (measurements["stop_met"] <= starts[:, None] + 5)
    assert np.array_equal(
        highest_snr_inside(measurements, starts, starts + 5), (inside * measurements["snr"]).max(1, initial=0)
    )


def test_more_screening_templates_than_lanes_only_add_to_what_passes(scene):
    zero_met, scanner = scene
    few, many = (
        replace(scanner, settings=Search(screening_templates=count)).scan(zero_met + 11, zero_met + 14)
        for count in (10, 200)
    )
    assert np.sort(few, order="snr")[-1] == np.sort(many, order="snr")[-1]
    assert len(np.unique(many[["start_met", "stop_met"]])) == len(many) >= len(few)
